"""The form of a grouping."""

from typing import NamedTuple

from predicates.runtime.buffers import Array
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
