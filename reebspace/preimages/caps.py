"""The parts of the mesh's boundary triangles that map into a polygon.

The border of such a cap follows the triangle's own border while that is inside, and else runs along a *chord*, where a
wall meets the triangle. Its nodes are those of the walls, so the two together are closed.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, part, record
from predicates.runtime.jit import helper, inline, kernel
from reebspace.preimages.course import (
    BEFORE,
    WITHIN,
    Course,
    beyond_box,
    end_of,
    is_crossed_first,
    is_left_of,
    place_of_crossing,
)
from reebspace.preimages.index import Groups, RangeIndex
from reebspace.preimages.nodes import (
    NONE,
    SurfaceWorkspace,
    add_corner_node,
    add_node,
    make_surface_workspace,
    share_of,
    weights_of,
)
from reebspace.preimages.patches import Patch, add_bead, fill_loop, make_patch, start_patch

_FACES_IN_A_JOB = 1 << 15
#: Brings corners to a size at which a product of four stays finite.
_TO_UNITS = 2.0**-256
#: A place on the border of a cap: its node, the next stop, and the triangle's edge that it lies on, if any.
_STOP = record(node=np.int32, following=np.int32, edge=np.int32)
#: Stops 0 to 2 are the triangle's vertices. Each side then has three: its first corner, where the triangle's border
#: leaves the polygon through it, and where that enters.
_CORNER, _EXIT, _ENTRY = 0, 1, 2


class _Workspace(NamedTuple):
    stops: Array
    #: The stops that the triangle at hand uses, those on its border in order around it, and one loop.
    used: Array
    around: Array
    patch: Patch


def cap_jobs(index: RangeIndex, course: Course, inside: Array) -> list[Callable[[SurfaceWorkspace], None]]:
    """`inside` says for each vertex whether it maps into the polygon. The triangles have NONE for their side."""
    size, triangles = 3 + 3 * course.side_count, index.boundary

    def cap(start: int, buffers: SurfaceWorkspace) -> None:
        work = _Workspace(np.empty(size, _STOP), np.empty(size, np.int32), np.empty(size, np.int32), make_patch(size))
        _cap_triangles(index.tables, course, triangles[start : start + _FACES_IN_A_JOB], inside, work, buffers)

    return [functools.partial(cap, start) for start in range(0, len(triangles), _FACES_IN_A_JOB)]


@kernel
def _cap_triangles(
    tables: Groups, course: Course, triangles: Array, inside: Array, work: _Workspace, buffers: SurfaceWorkspace
) -> None:
    for first in range(0, len(triangles), 3):
        triangle, count = part(triangles, first, first + 3), 0
        for side in range(course.side_count):
            count = _add_chord(tables, course, triangle, side, work, buffers, count)
        count = _follow_border(tables, course, triangle, inside, work, buffers, count)
        for position in range(count):
            _take_loop(tables, course, triangle, work, buffers, work.used[position])
            fill_loop(work.patch, buffers)


@inline
def _stop_of(side: int, kind: int) -> int:
    return 3 + 3 * side + kind


@helper
def _add_chord(
    tables: Groups, course: Course, triangle: Array, side: int, work: _Workspace, buffers: SurfaceWorkspace, count: int
) -> int:
    """Link the two stops of a side's chord, if it has one. Returns the new count of stops in use."""
    p, q = course.points[side], course.points[end_of(course, side)]
    beyond, mask = -1, 0
    for corner in range(3):
        beyond &= beyond_box(p, q, tables.points[triangle[corner]])
    for corner in range(0 if beyond else 3):
        mask |= is_left_of(course, side, tables.points[triangle[corner]]) << corner
    if mask in (0, 7):
        return count
    start, stop = NONE, NONE
    for edge in range(3):
        is_left, is_next_left = mask >> edge & 1, mask >> (edge + 1) % 3 & 1
        if is_left != is_next_left:
            found = _end_of_chord(tables, course, triangle, side, edge, _EXIT if is_left else _ENTRY, work, buffers)
            start, stop = (found, stop) if is_left else (start, found)
    if start == stop:
        return count
    # A corner starts one chord and stops another, and gets its node here as the start.
    if start % 3 == _CORNER:
        work.stops[start].node = add_corner_node(buffers, triangle[0], triangle[1], triangle[2], start // 3 - 1)
        work.stops[start].edge = NONE
    work.stops[start].following = stop
    work.used[count], work.used[count + 1] = start, stop
    return count + 1 + (stop % 3 != _CORNER)


@inline
def _end_of_chord(
    tables: Groups,
    course: Course,
    triangle: Array,
    side: int,
    edge: int,
    kind: int,
    work: _Workspace,
    buffers: SurfaceWorkspace,
) -> int:
    """The stop where an edge crosses a side, or else that of the corner at which the side falls short of it."""
    here, following = triangle[edge], triangle[(edge + 1) % 3]
    right, left = (following, here) if kind == _EXIT else (here, following)
    place = place_of_crossing(course, side, tables.points[right], tables.points[left])
    if place != WITHIN:
        return _stop_of(side if place == BEFORE else end_of(course, side), _CORNER)
    stop = work.stops[_stop_of(side, kind)]
    stop.node, stop.edge = add_node(buffers, right, left, NONE, side), edge
    return _stop_of(side, kind)


@helper
def _follow_border(
    tables: Groups,
    course: Course,
    triangle: Array,
    inside: Array,
    work: _Workspace,
    buffers: SurfaceWorkspace,
    count: int,
) -> int:
    """Link each vertex that is inside, and each entry, to the next stop around the triangle."""
    size, chord_stops = 0, count
    for edge in range(3):
        if inside[triangle[edge]]:
            work.stops[edge].node = add_node(buffers, triangle[edge], NONE, NONE, NONE)
            work.used[count] = work.around[size] = edge
            count += 1
            size += 1
        first, start = size, tables.points[triangle[edge]]
        for position in range(chord_stops):
            stop, at = work.used[position], size
            if work.stops[stop].edge == edge:
                while at > first and is_crossed_first(course, stop // 3 - 1, work.around[at - 1] // 3 - 1, start):
                    work.around[at] = work.around[at - 1]
                    at -= 1
                work.around[at] = stop
                size += 1
    for position in range(size):
        if work.around[position] < 3 or work.around[position] % 3 == _ENTRY:
            work.stops[work.around[position]].following = work.around[(position + 1) % size]
    return count


@helper
def _take_loop(
    tables: Groups, course: Course, triangle: Array, work: _Workspace, buffers: SurfaceWorkspace, stop: int
) -> None:
    """Move the loop through a stop into the patch, which stays empty if it has been taken."""
    start_patch(work.patch, NONE, NONE)
    while work.stops[stop].following != NONE:
        node = buffers.nodes[work.stops[stop].node]
        weights = weights_of(tables, course, node)
        x, y = share_of(node, weights, triangle[1]), share_of(node, weights, triangle[2])
        add_bead(work.patch, work.stops[stop].node, x, y)
        following = work.stops[stop].following
        work.stops[stop].following = NONE
        stop = following


def triangles_of(course: Course) -> Array:
    """(n, 3) the corners of counter-clockwise triangles that fill a polygon."""
    buffers = make_surface_workspace(1)
    # Its details may be tiny beside its size, and none is rounding.
    _fill_polygon(course, make_patch(course.side_count, slack=0), buffers)
    return buffers.triangles[: 3 * buffers.used["triangles"][0]].reshape(-1, 3)


@kernel
def _fill_polygon(course: Course, patch: Patch, buffers: SurfaceWorkspace) -> None:
    for corner in range(course.side_count):
        point = course.points[corner]
        add_bead(patch, corner, point.a * _TO_UNITS, point.b * _TO_UNITS)
    fill_loop(patch, buffers)
