"""Features as one hierarchy.

They are numbered by falling significance, and each has a *parent*: the earlier one that it touches most. The cut with n
features is the cut with n + 1 after its last feature has gone to its parent.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.grouping.graph import OUTSIDE, Graph, touching

NO_PARENT = -1


class Hierarchy(NamedTuple):
    """One cut."""

    #: For each vertex its feature, or OUTSIDE.
    labels: Array
    #: For each feature: its significance, its parent, and its material.
    significance: Array
    parents: Array
    materials: Array
    #: How many features the default cut has.
    default_count: int

    @property
    def size(self) -> int:
        return len(self.parents)


def ranked(graph: Graph, labels: Array, significance: Array, materials: Array) -> Hierarchy:
    """From labels in any order, with the significance and the material of each. One without vertices is dropped."""
    used = np.flatnonzero(np.bincount(labels, minlength=len(significance)))
    order = used[np.argsort(-significance[used], kind="stable")]
    numbers = np.empty(len(significance), np.int32)
    numbers[order] = np.arange(len(order))
    labels = numbers.take(labels)
    return Hierarchy(labels, significance[order], _parents(graph, labels, len(order)), materials[order], len(order))


def _parents(graph: Graph, labels: Array, count: int) -> Array:
    """From the last feature back: its contacts become its parent's.

    One that touches no earlier one goes to the first.
    """
    contacts: list[Counter[int]] = [Counter() for _ in range(count)]
    for earlier, later, edges in zip(*(column.tolist() for column in touching(graph, labels)), strict=True):
        contacts[later][earlier] = edges
    parents = np.full(count, NO_PARENT, np.int32)
    for feature in range(count - 1, 0, -1):
        own = contacts.pop()
        parent = parents[feature] = min(own, key=lambda other: (-own[other], other), default=0)
        for other in own.keys() - {parent}:
            contacts[max(other, parent)][min(other, parent)] += own[other]
    return parents


def coarser(hierarchy: Hierarchy, count: int) -> Hierarchy:
    """The cut with fewer features."""
    kept = np.append(np.arange(hierarchy.size, dtype=np.int32), np.int32(OUTSIDE))
    for feature in range(count, hierarchy.size):
        kept[feature] = kept[hierarchy.parents[feature]]
    labels, significance, parents, materials, default_count = hierarchy
    return Hierarchy(kept.take(labels), significance[:count], parents[:count], materials[:count], default_count)


def split_off(hierarchy: Hierarchy, vertices: Array, parent: int, significance: float) -> Hierarchy:
    """The cut with one more feature, which takes some vertices of another. The labels are changed in place."""
    hierarchy.labels[vertices] = hierarchy.size
    return hierarchy._replace(
        significance=np.append(hierarchy.significance, min(significance, hierarchy.significance[-1])),
        parents=np.append(hierarchy.parents, np.int32(parent)),
        materials=np.append(hierarchy.materials, hierarchy.materials[parent]),
    )


def renumbered(graph: Graph, hierarchy: Hierarchy, numbers: Array, gone: int) -> Hierarchy:
    """Without one feature, given the new number of each. That of the one that is gone may be OUTSIDE."""
    labels, count = np.append(numbers, np.int32(OUTSIDE)).take(hierarchy.labels), hierarchy.size - 1
    significance, materials = np.delete(hierarchy.significance, gone), np.delete(hierarchy.materials, gone)
    return Hierarchy(labels, significance, _parents(graph, labels, count), materials, hierarchy.default_count)
