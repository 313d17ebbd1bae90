"""Ties: pairs of places that lie on one sheet for a reason that no meeting shows.

The strands that bound one wedge are tied. So is the leftmost point of a hole to some place further left, and the two
ends of a stretch of the window's border.
"""

import numpy as np

from predicates.buffers import Array, Record, record
from predicates.full import Full
from predicates.jit import inline, kernel
from predicates.orientation import is_left
from reebspace.edges.locate import Walker, locate, place_of_touch, right_triangle, walk_side
from reebspace.edges.trace import ANY, Level, level_at
from reebspace.edges.wedges import find_wedges
from reebspace.mesh.classes import find
from reebspace.mesh.complex import Complex, Triangle, edge_triangle
from reebspace.mesh.ring import counter_clockwise, opens_strand, read_ring
from reebspace.sheets.skeleton import Skeleton, in_window
from reebspace.sheets.table import AT_START, AT_STOP, Place

#: A *tip* is the start or the stop of a strand: twice the strand's number among all, plus 1 for the stop.
#: A tie joins a tip to a `Place`.
TIE = record(tip=np.int32, edge=np.int32, strand=np.int32, r=np.int32, s=np.int32)
#: Where a stretch of the border starts: a side, and an edge that crosses it or else a triangle over its first corner.
DEPARTURE = record(side=np.int32, edge=np.int32, tip=np.int32, u=np.int32, w=np.int32, x=np.int32, dart=np.int32)
_PENDING = -1


@inline
def tip_of(skeleton: Skeleton, place: Place) -> int:
    return 2 * (skeleton.edges[place.edge].base + place.strand) + (place.r == AT_STOP)


@inline
def _add(ties: Array, count: int, tip: int, place: Place) -> int:
    if count == len(ties):
        raise Full
    ties[count].tip = tip
    _point_at(ties[count], place)
    return count + 1


@inline
def _point_at(tie: Record, place: Place) -> None:
    tie.edge, tie.strand, tie.r, tie.s = place


@kernel
def tie_vertices(mesh: Complex, skeleton: Skeleton, walker: Walker, vertices: Array, ties: Array) -> int:
    """Write the ties at the given vertices of Jacobi edges, and return how many there are."""
    star, count = walker.star, 0
    for index in range(len(vertices)):
        v = vertices[index]
        if not in_window(mesh.plane, skeleton, v):
            continue
        find_wedges(mesh, skeleton, star, v)
        for number in range(star.counts[0].touches):
            wedge = star.wedges[find(star.parents, star.touches[number].cell)]
            tip = tip_of(skeleton, place_of_touch(star, number))
            if number != wedge.touch:
                count = _add(ties, count, tip, place_of_touch(star, wedge.touch))
            elif wedge.ray >= 0 and not wedge.bounded_left:
                count = _add(ties, count, tip, Place(_PENDING, 0, v, star.rays[wedge.ray].vertex))
    # The walks from holes come last, since they use the star too.
    for index in range(count):
        tie = ties[index]
        if tie.edge == _PENDING:
            _point_at(tie, locate(mesh, skeleton, walker, tie.r, tie.s, right_triangle(mesh, tie.r, tie.s), False))
    return count


@kernel
def tie_border(mesh: Complex, skeleton: Skeleton, walker: Walker, departures: Array, ties: Array, owners: Array) -> int:
    """Write a tie for each fiber that leaves a departure counter-clockwise, and in `owners` that departure."""
    count = 0
    for index in range(len(departures)):
        start, first = departures[index], count
        if start.edge < 0:
            triangle = Triangle(start.u, start.w, start.x, start.dart)
            place = walk_side(mesh, skeleton, walker, start.side, Level(ANY, ANY, False), triangle)
            count = _add(ties, count, start.tip, place)
        else:
            count = _tie_cut_edge(mesh, skeleton, walker, start, ties, count)
        for position in range(first, count):
            owners[position] = index
    return count


@inline
def _tie_cut_edge(mesh: Complex, skeleton: Skeleton, walker: Walker, start: Record, ties: Array, count: int) -> int:
    """Walk on along the side from each strand ahead of the edge that it cuts."""
    edge, side, blades = skeleton.edges[start.edge], skeleton.edges[start.side], walker.star.blades
    level = level_at(mesh, side.p, side.q, edge.p, edge.q, True)
    ahead_left = is_left(mesh.plane, edge.p, edge.q, side.q)
    for position in range(read_ring(mesh, edge_triangle(mesh, edge.p, edge.q), blades)[0]):
        blade = blades[position]
        if blade.left == ahead_left and opens_strand(blades, position):
            here = Place(start.edge, blade.strand, AT_START if edge.enter == start.side else AT_STOP, 0)
            there = walk_side(mesh, skeleton, walker, start.side, level, counter_clockwise(mesh, edge.p, edge.q, blade))
            count = _add(ties, count, tip_of(skeleton, here), there)
    return count
