"""The table of sheets and their arcs, and how to find the sheet at a place on a Jacobi edge.

An *arc* is a stretch of a fence with a sheet on one side. A *seam* has the same sheet on both.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from predicates.crossings import crosses_later
from predicates.orientation import is_left
from predicates.plane import Plane
from predicates.runtime.buffers import Array, prefetch, record
from predicates.runtime.intrinsics import float_bits
from predicates.runtime.jit import helper, kernel
from reebspace.run.threads import ThreadPool, spans
from reebspace.sheets.fences import VERTEX, Fences

#: A stretch of an edge, from one crossing edge (or VERTEX) to another, with a sheet on one side. `strand` is the least
#: strand of that fiber component. A `seam` has the same sheet on its other side, so it is no part of the outline.
ARC = record(
    edge=np.int32, start=np.int32, stop=np.int32, sheet=np.int32, strand=np.uint16, left=np.bool_, seam=np.bool_
)
#: The strand of an arc on the window's side that ends at a Jacobi edge; nothing looks it up.
NO_STRAND = 2**16 - 1
AT_START, AT_STOP = -1, -2
_ALL_BUT_SIGN = 2**63 - 1
_LOOK_AHEAD, _LEAST_SHARE, _MOST_SHARES = 16, 1 << 20, 8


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
    # Each index replaces the last bits of its area, so one sort of numbers gives nearly the whole order. Areas that
    # agree in the other bits are put in order afterwards.
    index_bits = len(areas).bit_length()
    order, alike = np.empty(len(areas), np.int64), np.zeros(len(areas), np.bool_)
    _pack_areas(np.ascontiguousarray(areas), index_bits, order)
    order.sort()
    _unpack_indices(order, index_bits, alike)
    unsure = order[alike]
    order[alike] = unsure[np.lexsort((keys[unsure], -areas[unsure]))]
    return order


@kernel
def _pack_areas(areas: Array, index_bits: int, packed: Array) -> None:
    """The numbers rise as the areas fall."""
    for index in range(len(areas)):
        bits = float_bits(areas[index] + 0.0)
        falling = bits & _ALL_BUT_SIGN if bits < 0 else ~bits
        packed[index] = falling >> index_bits << index_bits | index


@kernel
def _unpack_indices(packed: Array, index_bits: int, alike: Array) -> None:
    """Leave only the indices, and mark the neighbours whose other bits agree."""
    for place in range(1, len(packed)):
        if packed[place] >> index_bits == packed[place - 1] >> index_bits:
            alike[place - 1] = alike[place] = True
    for place in range(len(packed)):
        packed[place] &= (1 << index_bits) - 1


def group_arcs(lists: list[Array], sheet_of_patch: Array, edge_count: int, pool: ThreadPool) -> tuple[Array, Array]:
    """Put lists of arcs together by edge, keeping their order otherwise, and replace their patches by sheet ids."""
    shares = _equal_shares(lists, pool.cores)
    counts = np.zeros((len(shares), edge_count), np.int64)

    def count(share: int) -> None:
        for arcs in shares[share]:
            _count_by_edge(arcs, counts[share])

    list(pool.in_order(count, range(len(shares))))
    first_arc = np.concatenate([[0], np.cumsum(counts.sum(axis=0))])
    targets = first_arc[:-1] + np.cumsum(counts, axis=0) - counts
    grouped = np.empty(first_arc[-1], ARC)

    def deal(share: int) -> None:
        for arcs in shares[share]:
            _deal_by_edge(arcs, sheet_of_patch, targets[share], grouped)

    list(pool.in_order(deal, range(len(shares))))
    return grouped, first_arc


def _equal_shares(lists: list[Array], threads: int) -> list[list[Array]]:
    """Cut lists, as if they were one, into a share for each thread. Each share has a counter for every edge."""
    starts = np.cumsum([0, *map(len, lists)]).tolist()
    size = max(-(-starts[-1] // min(threads, _MOST_SHARES)), _LEAST_SHARE)
    return [
        [arcs[max(low - start, 0) : max(high - start, 0)] for arcs, start in zip(lists, starts, strict=False)]
        for low, high in spans(starts[-1], size)
    ]


@kernel
def _count_by_edge(arcs: Array, counts: Array) -> None:
    for index in range(len(arcs)):
        counts[arcs[index].edge] += 1


@kernel
def _deal_by_edge(arcs: Array, sheet_of_patch: Array, targets: Array, grouped: Array) -> None:
    """`targets` has for each edge the place of its next arc."""
    for index in range(len(arcs)):
        # Both are far in memory, and each would otherwise be waited for in turn.
        coming = arcs[min(index + _LOOK_AHEAD, len(arcs) - 1)]
        prefetch(grouped, targets[coming.edge])
        prefetch(sheet_of_patch, coming.sheet)
        arc = arcs[index]
        target = targets[arc.edge]
        grouped[target] = arc
        grouped[target].sheet = sheet_of_patch[arc.sheet]
        targets[arc.edge] = target + 1


@helper
def sheet_at(plane: Plane, fences: Fences, arcs: Array, first_arc: Array, place: Place) -> int:
    """The sheet at a place, or -1 if it is not held."""
    edge = fences.edges[place.edge]
    for index in range(first_arc[place.edge], first_arc[place.edge + 1]):
        arc = arcs[index]
        if arc.strand != place.strand:
            continue
        if place.r < 0:
            if arc.start == edge.enter if place.r == AT_START else arc.stop == edge.leave:
                return arc.sheet
        elif arc.stop == VERTEX or _is_before(plane, fences, place, arc.stop):
            return arc.sheet if arc.start == VERTEX or not _is_before(plane, fences, place, arc.start) else -1
    return -1


@helper
def _is_before(plane: Plane, fences: Fences, place: Place, crossing: int) -> bool:
    edge, other = fences.edges[place.edge], fences.edges[crossing]
    if min(place.r, place.s) == min(other.p, other.q) and max(place.r, place.s) == max(other.p, other.q):
        # A fiber that moves along a Jacobi edge is just to its right.
        return not is_left(plane, place.r, place.s, edge.p)
    return crosses_later(plane, edge.p, edge.q, other.p, other.q, place.r, place.s)
