"""Features as one hierarchy.

They are numbered by falling significance, and each has a *parent*: the earlier one that it touches most. The cut with n
features is the cut with n + 1 after its last feature has gone to its parent.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.materials.contacts import summed
from reebspace.mesh.graph import OUTSIDE
from reebspace.mesh.stack import Stack
from reebspace.run.threads import ThreadPool

NO_PARENT = -1


class Hierarchy(NamedTuple):
    """One cut."""

    #: For each feature: its significance, its parent, and its material.
    significance: Array
    parents: Array
    materials: Array
    #: How many features the default cut has.
    default_count: int

    @property
    def size(self) -> int:
        return len(self.parents)


def with_outside(numbers: Array) -> Array:
    """A table of new labels, in which OUTSIDE stays."""
    return np.append(numbers, numbers.dtype.type(OUTSIDE))


def ranked(
    contacts: Array, significance: Array, materials: Array, is_used: Array | None = None
) -> tuple[Hierarchy, Array]:
    """From labels in any order, with their significances and materials. Also gives the feature of each label."""
    used = np.arange(len(significance)) if is_used is None else np.flatnonzero(is_used)
    order = used[np.argsort(-significance[used], kind="stable")]
    numbers = np.full(len(significance), OUTSIDE, np.int32)
    numbers[order] = np.arange(len(order))
    parents = parents_from(summed([contacts], numbers), len(order))
    return Hierarchy(significance[order], parents, materials[order], len(order)), numbers


def parents_from(contacts: Array, count: int) -> Array:
    """From the last feature back: its contacts become its parent's.

    One that touches no earlier one goes to the first.
    """
    edges_to: defaultdict[int, dict[int, int]] = defaultdict(dict)
    for earlier, later, edges in zip(*(contacts[name].tolist() for name in ("first", "second", "edges")), strict=True):
        edges_to[later][earlier] = edges
    parents = np.full(count, NO_PARENT, np.int32)
    for feature in range(count - 1, 0, -1):
        own = edges_to.pop(feature, {})
        parent = parents[feature] = min(own, key=lambda other: (-own[other], other), default=0)
        for other in own.keys() - {parent}:
            inherited, earlier = edges_to[max(other, parent)], min(other, parent)
            inherited[earlier] = inherited.get(earlier, 0) + own[other]
    return parents


def coarser(hierarchy: Hierarchy, count: int) -> tuple[Hierarchy, Array]:
    """The cut with fewer features, and where each feature has gone."""
    kept = np.arange(hierarchy.size, dtype=np.int32)
    for feature in range(count, hierarchy.size):
        kept[feature] = kept[hierarchy.parents[feature]]
    significance, parents, materials, default_count = hierarchy
    return Hierarchy(significance[:count], parents[:count], materials[:count], default_count), kept


def split_off(hierarchy: Hierarchy, parent: int, significance: float) -> Hierarchy:
    """The cut with one more feature, which comes out of another."""
    return hierarchy._replace(
        significance=np.append(hierarchy.significance, min(significance, hierarchy.significance[-1])),
        parents=np.append(hierarchy.parents, np.int32(parent)),
        materials=np.append(hierarchy.materials, hierarchy.materials[parent]),
    )


class MaterialRow(NamedTuple):
    """By default, the one material of a volume that is grouped into lobes. The names of the fields are stored."""

    name: str = ""
    #: Its centre in each field, if that field was used.
    a: float | None = None
    b: float | None = None
    separation: float | None = None


class Grouping(NamedTuple):
    features: Hierarchy
    #: For each vertex its feature, and its material; OUTSIDE beyond the window.
    labels: Stack
    materials: Stack
    material_rows: list[MaterialRow]
    #: Where the answer is doubtful.
    warnings: list[str]
    #: Those that the user gave to features.
    names: dict[int, str] = {}

    def cut_to(self, count: int, pool: ThreadPool) -> "Grouping":
        """With at most so many features. One that goes to its parent keeps its material."""
        if count >= self.features.size:
            return self
        features, numbers = coarser(self.features, count)
        return self._replace(features=features, labels=self.labels.mapped(with_outside(numbers), pool))


def find_background(shares: Array, features: Hierarchy, rows: list[MaterialRow]) -> Array:
    """For each feature, whether it only surrounds the others, given its share of the mesh's boundary.

    That is the one with most of the boundary, and the others of its material that reach the boundary. A pack of
    grains has no such feature, and there it is the material with the lowest values.
    """
    if len(rows) == 1:
        return shares > 1 / 2
    if shares.max() > 1 / 2:
        return (features.materials == features.materials[shares.argmax()]) & (shares > 0)
    return features.materials == min(range(len(rows)), key=lambda number: (rows[number].a, rows[number].b))
