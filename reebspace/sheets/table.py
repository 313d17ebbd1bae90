"""The table of sheets and their arcs, and how to find the sheet at a place on a Jacobi edge."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from predicates.crossings import crosses_later
from predicates.plane import Plane
from predicates.runtime.buffers import Array, record
from predicates.runtime.jit import helper, kernel
from reebspace.sheets.curves import VERTEX, Curves

#: A stretch of an edge, from one crossing edge (or VERTEX) to another, with a sheet on one side. `strand` is the least
#: strand of that fiber component. A `seam` has the same sheet on its other side, so it is no part of the outline.
ARC = record(
    edge=np.int32, start=np.int32, stop=np.int32, sheet=np.int32, strand=np.uint16, left=np.bool_, seam=np.bool_
)
#: The strand of an arc on the window's side that ends at a Jacobi edge; nothing looks it up.
NO_STRAND = 2**16 - 1
AT_START, AT_STOP = -1, -2


class Place(NamedTuple):
    """A fiber component beside an edge: by its least strand, where the segment rs crosses, or AT_START or AT_STOP."""

    edge: int
    strand: int
    r: int
    s: int


@dataclass(eq=False)
class SheetTable:
    """The totals over all sheets, and the sheets that are held, largest first."""

    #: All sheets, and those of them without area.
    count: int
    zero_area_count: int
    #: In the frame, as are `areas`.
    total_area: float
    areas: Array
    #: By edge, and in the order of their stops along it. Edge e has the arcs from first_arc[e] up to first_arc[e + 1].
    arcs: Array
    first_arc: Array


def rank_sheets(areas: Array, keys: Array) -> Array:
    """The order of sheets: by falling area, then by key."""
    # Sorting is ten times as fast as `argsort`. So each index replaces the last bits of its area, and areas that agree
    # in the other bits are put in order afterwards.
    index_bits = (1 << len(areas).bit_length()) - 1
    packed = (0.0 - areas).view(np.int64) & ~index_bits | np.arange(len(areas))
    packed.view(np.float64).sort()
    order = packed & index_bits
    is_like_next = (packed[1:] ^ packed[:-1]) & ~index_bits == 0
    alike = np.flatnonzero(np.append(is_like_next, False) | np.append(False, is_like_next)) if len(order) else order
    unsure = order[alike]
    order[alike] = unsure[np.lexsort((keys[unsure], -areas[unsure]))]
    return order


def group_arcs(arcs: Array, sheet_of_patch: Array, edge_count: int) -> tuple[Array, Array]:
    """Sort arcs by edge, keeping their order otherwise, and replace their patches by sheet ids."""
    grouped = np.empty_like(arcs)
    first_arc = np.zeros(edge_count + 2, np.int64)
    _group(arcs, sheet_of_patch.astype(np.int32), grouped, first_arc)
    return grouped, first_arc[:-1]


@kernel
def _group(arcs: Array, sheet_of_patch: Array, grouped: Array, first_arc: Array) -> None:
    for index in range(len(arcs)):
        first_arc[arcs[index].edge + 2] += 1
    for edge in range(2, len(first_arc)):
        first_arc[edge] += first_arc[edge - 1]
    for index in range(len(arcs)):
        target = first_arc[arcs[index].edge + 1]
        grouped[target] = arcs[index]
        grouped[target].sheet = sheet_of_patch[arcs[index].sheet]
        first_arc[arcs[index].edge + 1] += 1


@helper
def sheet_at(plane: Plane, curves: Curves, arcs: Array, first_arc: Array, place: Place) -> int:
    """The sheet at a place, or -1 if it is not held."""
    edge = curves.edges[place.edge]
    for index in range(first_arc[place.edge], first_arc[place.edge + 1]):
        arc = arcs[index]
        if arc.strand != place.strand:
            continue
        if place.r < 0:
            if arc.start == edge.enter if place.r == AT_START else arc.stop == edge.leave:
                return arc.sheet
        elif arc.stop == VERTEX or _is_before(plane, curves, place, arc.stop):
            return arc.sheet if arc.start == VERTEX or not _is_before(plane, curves, place, arc.start) else -1
    return -1


@helper
def _is_before(plane: Plane, curves: Curves, place: Place, crossing: int) -> bool:
    edge, other = curves.edges[place.edge], curves.edges[crossing]
    return crosses_later(plane, edge.p, edge.q, other.p, other.q, place.r, place.s)
