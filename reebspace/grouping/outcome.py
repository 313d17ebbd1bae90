"""The form of a grouping, and which of its features are background."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.grouping.graph import OUTSIDE, Graph
from reebspace.grouping.hierarchy import Hierarchy


class MaterialRow(NamedTuple):
    """By default, the one material of a volume that is grouped into lobes. The names of the fields are stored."""

    name: str = ""
    #: Its centre in each field, if that field was used.
    a: float | None = None
    b: float | None = None
    separation: float | None = None


class Grouping(NamedTuple):
    features: Hierarchy
    #: For each vertex its material, or OUTSIDE.
    materials: Array
    material_rows: list[MaterialRow]
    #: Where the answer is doubtful.
    warnings: list[str]
    #: Those that the user gave to features.
    names: dict[int, str] = {}


def find_background(graph: Graph, grouping: Grouping) -> Array:
    """For each feature, whether it only surrounds the others.

    That is the one with most of the mesh's boundary, and the others of its material that reach the boundary. A pack of
    grains has no such feature, and there it is the material with the lowest values.
    """
    features, rows = grouping.features, grouping.material_rows
    outer = features.labels[graph.on_boundary] if graph.on_boundary.any() else features.labels
    shares = np.bincount(outer[outer != OUTSIDE], minlength=features.size) / len(outer)
    if len(rows) == 1:
        return shares > 1 / 2
    if shares.max() > 1 / 2:
        return (features.materials == features.materials[shares.argmax()]) & (shares > 0)
    return features.materials == min(range(len(rows)), key=lambda number: (rows[number].a, rows[number].b))
