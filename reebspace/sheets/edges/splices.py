"""Splices: pairs of places that lie on one sheet for a reason that no meeting shows.

The strands that bound one wedge are spliced. So is the leftmost point of a hole to some place further left, and the two
ends of a stretch of the window's border.
"""

import numpy as np

from predicates.orientation import is_left
from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.jit import inline, kernel
from predicates.runtime.scratch import Full
from reebspace.mesh.complex import Complex, Triangle, edge_triangle
from reebspace.mesh.ring import counter_clockwise, opens_strand, read_ring
from reebspace.mesh.union_find import find
from reebspace.sheets.fences import Fences, in_window
from reebspace.sheets.fibers.locate import Walker, locate, place_of_touch, right_triangle, walk_side
from reebspace.sheets.fibers.steps import ANY, Level
from reebspace.sheets.fibers.trace import level_at
from reebspace.sheets.fibers.wedges import find_wedges
from reebspace.sheets.table import AT_START, AT_STOP, Place

#: A *tip* is the start or the stop of a strand: twice the strand's number among all, plus 1 for the stop.
#: A splice joins a tip to a `Place`.
SPLICE = record(tip=np.int32, edge=np.int32, strand=np.int32, r=np.int32, s=np.int32)
_PENDING = -1


@inline
def tip_of(fences: Fences, place: Place) -> int:
    return 2 * (fences.edges[place.edge].base + place.strand) + (place.r == AT_STOP)


@inline
def _add(splices: Array, count: int, tip: int, place: Place) -> int:
    if count == len(splices):
        raise Full
    splices[count].tip = tip
    _point_at(splices[count], place)
    return count + 1


@inline
def _point_at(splice: Record, place: Place) -> None:
    splice.edge, splice.strand, splice.r, splice.s = place


@kernel
def splice_at_vertices(mesh: Complex, fences: Fences, walker: Walker, vertices: Array, splices: Array) -> int:
    """Write the splices at the given vertices of Jacobi edges, and return how many there are."""
    star, count = walker.star, 0
    for index in range(len(vertices)):
        v = vertices[index]
        if not in_window(mesh.plane, fences, v):
            continue
        find_wedges(mesh, fences, star, v)
        for number in range(star.counts[0].touches):
            wedge = star.wedges[find(star.parents, star.touches[number].tile)]
            tip = tip_of(fences, place_of_touch(star, number))
            if number != wedge.touch:
                count = _add(splices, count, tip, place_of_touch(star, wedge.touch))
            elif wedge.ray >= 0 and not wedge.bounded_left:
                count = _add(splices, count, tip, Place(_PENDING, 0, v, star.rays[wedge.ray].vertex))
    # The walks from holes come last, since they use the star too.
    for index in range(count):
        splice = splices[index]
        if splice.edge == _PENDING:
            _point_at(
                splice,
                locate(mesh, fences, walker, splice.r, splice.s, right_triangle(mesh, splice.r, splice.s), False),
            )
    return count


@kernel
def splice_along_border(
    mesh: Complex, fences: Fences, walker: Walker, departures: Array, splices: Array, owners: Array
) -> int:
    """Write a splice for each fiber that leaves a departure counter-clockwise, and in `owners` that departure."""
    count = 0
    for index in range(len(departures)):
        start, first = departures[index], count
        if start.edge < 0:
            triangle = Triangle(start.u, start.w, start.x, start.dart)
            place = walk_side(mesh, fences, walker, start.side, Level(ANY, ANY, False), triangle)
            count = _add(splices, count, start.tip, place)
        else:
            count = _splice_cut_edge(mesh, fences, walker, start, splices, count)
        for position in range(first, count):
            owners[position] = index
    return count


@inline
def _splice_cut_edge(mesh: Complex, fences: Fences, walker: Walker, start: Record, splices: Array, count: int) -> int:
    """Walk on along the side from each strand ahead of the edge that it cuts."""
    edge = fences.edges[start.edge]
    side = fences.edges[start.side]
    blades = walker.star.blades
    level = level_at(mesh, side.p, side.q, edge.p, edge.q, True)
    ahead_left = is_left(mesh.plane, edge.p, edge.q, side.q)
    for position in range(read_ring(mesh, edge_triangle(mesh, edge.p, edge.q), blades)[0]):
        blade = blades[position]
        if blade.left == ahead_left and opens_strand(blades, position):
            here = Place(start.edge, blade.strand, AT_START if edge.enter == start.side else AT_STOP, 0)
            there = walk_side(mesh, fences, walker, start.side, level, counter_clockwise(mesh, edge.p, edge.q, blade))
            count = _add(splices, count, tip_of(fences, here), there)
    return count
