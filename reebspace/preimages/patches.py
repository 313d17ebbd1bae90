"""Fills a flat region with triangles, given its border as directed sides in any order. It may have holes and pinches.

Each step takes one triangle off the region, by gift wrapping, as for a constrained Delaunay triangulation. Floats only
choose the triangles. Whatever they choose, the triangles' borders add up to the given one, so a surface stays closed
and keeps its volume.
"""

import math
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.jit import helper, inline
from predicates.runtime.scratch import Full
from reebspace.preimages.nodes import NONE, SurfaceWorkspace, add_triangle

#: A node, where it is in the plane, and the first bead in that place, which stands in for it.
_BEAD = record(node=np.int32, stand_in=np.int32, x=np.float64, y=np.float64)
#: From one bead to another, with the region on the left.
_SIDE = record(start=np.int32, stop=np.int32)
_STATUS = record(beads=np.int64, sides=np.int64, side=np.int64, tet=np.int64, slack=np.float64)
#: Within a triangle of the mesh, places that differ by less than this share of it may differ by rounding alone.
ROUNDING = 1e-9


class Patch(NamedTuple):
    status: Array
    beads: Array
    sides: Array


def make_patch(size: int, slack: float = ROUNDING) -> Patch:
    """With room for so many beads. Those within `slack` of each other, or of a side, get triangles without area."""
    return Patch(np.array([(0, 0, NONE, NONE, slack)], _STATUS), np.empty(size, _BEAD), np.empty(4 * size, _SIDE))


@inline
def start_patch(patch: Patch, side: int, tet: int) -> None:
    """Its triangles will have this side and tet in the buffers. All its beads must be added before its border."""
    status = patch.status[0]
    status.beads, status.sides, status.side, status.tet = 0, 0, side, tet


@helper
def add_bead(patch: Patch, node: int, x: float, y: float) -> int:
    status = patch.status[0]
    number = status.beads
    if number == len(patch.beads):
        raise Full
    status.beads += 1
    bead = patch.beads[number]
    bead.node, bead.stand_in, bead.x, bead.y = node, number, x, y
    for earlier in range(number):
        other = patch.beads[earlier]
        if other.stand_in == earlier and max(abs(other.x - x), abs(other.y - y)) <= status.slack:
            bead.stand_in = earlier
    return number


@helper
def add_side(patch: Patch, start: int, stop: int, buffers: SurfaceWorkspace) -> None:
    """Lead it between stand-ins, and through every bead that lies on it. Then sides that overlap cancel.

    The ways from a bead to its stand-in and back need no sides, since the border leaves a bead as often as it comes.
    """
    here, goal = patch.beads[start].stand_in, patch.beads[stop].stand_in
    _emit(patch, buffers, start, stop, goal)
    _emit(patch, buffers, start, goal, here)
    while here != goal:
        following = _next_on_the_way(patch, here, goal)
        _emit(patch, buffers, here, goal, following)
        _put_side(patch, here, following)
        here = following


@helper
def fill_patch(patch: Patch, buffers: SurfaceWorkspace, is_two_sided: bool) -> None:
    """In a two-sided one, regions may lie on the right of their borders. Their triangles face the other way."""
    status = patch.status[0]
    # A true region has fewer triangles. Beyond that, rounding has misled the steps, and any triangle will do.
    allowed = 3 * status.sides
    while status.sides:
        status.sides -= 1
        start, stop = patch.sides[status.sides].start, patch.sides[status.sides].stop
        tip = NONE
        if allowed > 0 and status.sides > 2:
            is_right = is_two_sided and _winding_on_left(patch, start, stop) <= 0
            tip = _best_tip(patch, stop if is_right else start, start if is_right else stop)
        if tip == NONE:
            tip = _bead_after(patch, stop)
        allowed -= 1
        _emit(patch, buffers, start, stop, tip)
        _put_side(patch, start, tip)
        _put_side(patch, tip, stop)


@inline
def _emit(patch: Patch, buffers: SurfaceWorkspace, first: int, second: int, third: int) -> None:
    if first != second and second != third and third != first:
        beads, status = patch.beads, patch.status[0]
        add_triangle(buffers, beads[first].node, beads[second].node, beads[third].node, status.side, status.tet)


@helper
def _put_side(patch: Patch, start: int, stop: int) -> None:
    status = patch.status[0]
    for index in range(status.sides):
        if patch.sides[index].start == stop and patch.sides[index].stop == start:
            status.sides -= 1
            patch.sides[index] = patch.sides[status.sides]
            return
    if status.sides == len(patch.sides):
        raise Full
    patch.sides[status.sides].start, patch.sides[status.sides].stop = start, stop
    status.sides += 1


@inline
def _area(p: Record, q: Record, r: Record) -> float:
    return (q.x - p.x) * (r.y - p.y) - (q.y - p.y) * (r.x - p.x)


@inline
def _dot(p: Record, q: Record, r: Record) -> float:
    """Of the ways from p to q and to r."""
    return (q.x - p.x) * (r.x - p.x) + (q.y - p.y) * (r.y - p.y)


@inline
def _next_on_the_way(patch: Patch, here: int, goal: int) -> int:
    p, q, best = patch.beads[here], patch.beads[goal], goal
    square = nearest = _dot(p, q, q)
    width = patch.status[0].slack * math.sqrt(square)
    for number in range(patch.status[0].beads):
        bead = patch.beads[number]
        is_on_line = bead.stand_in == number and abs(_area(p, q, bead)) <= width
        # Each step must bring the goal nearer, or two beads could hand the way back and forth.
        if is_on_line and 0 < _dot(p, q, bead) < nearest and _dot(q, bead, bead) < square:
            best, nearest = number, _dot(p, q, bead)
    return best


@inline
def _bead_after(patch: Patch, bead: int) -> int:
    index = 0
    while patch.sides[index].start != bead:
        index += 1
    return patch.sides[index].stop


@inline
def _winding_on_left(patch: Patch, start: int, stop: int) -> int:
    """How often the border winds around a point just left of a side, by a ray from its middle. It is off the list."""
    p, q, winding = patch.beads[start], patch.beads[stop], 0
    middle = _dot(p, q, q) / 2
    for index in range(patch.status[0].sides):
        r, s = patch.beads[patch.sides[index].start], patch.beads[patch.sides[index].stop]
        from_r, from_s = _dot(p, q, r) - middle, _dot(p, q, s) - middle
        if (from_r > 0) != (from_s > 0) and _area(p, q, r) * abs(from_s) + _area(p, q, s) * abs(from_r) > 0:
            winding += 1 if from_r > 0 else -1
    return winding


@inline
def _best_tip(patch: Patch, start: int, stop: int) -> int:
    """Of the beads on the left that both ends see, the one with the widest angle. Its triangle is empty."""
    p, q, best, least = patch.beads[start], patch.beads[stop], NONE, math.inf
    for index in range(patch.status[0].sides):
        tip = patch.sides[index].start
        r = patch.beads[tip]
        area = 0.0 if tip in (start, stop) else _area(p, q, r)
        if area > 0 and _dot(r, p, q) / area < least and _sees(patch, start, tip) and _sees(patch, stop, tip):
            best, least = tip, _dot(r, p, q) / area
    return best


@helper
def _sees(patch: Patch, one: int, other: int) -> bool:
    p, q = patch.beads[one], patch.beads[other]
    for index in range(patch.status[0].sides):
        side = patch.sides[index]
        r, s = patch.beads[side.start], patch.beads[side.stop]
        if side.start in (one, other) or side.stop in (one, other):
            continue
        # Between collinear sides the areas are rounding, so they must also overlap.
        is_apart = max(_dot(p, q, r), _dot(p, q, s)) <= 0 or max(_dot(q, p, r), _dot(q, p, s)) <= 0
        if not is_apart and _area(p, q, r) * _area(p, q, s) < 0 and _area(r, s, p) * _area(r, s, q) < 0:
            return False
    return True


@inline
def fill_loop(patch: Patch, buffers: SurfaceWorkspace) -> None:
    """Fill a patch whose border runs through its beads in their order."""
    count = patch.status[0].beads
    if count == 3:
        _emit(patch, buffers, 0, 1, 2)
        return
    for bead in range(count):
        add_side(patch, bead, (bead + 1) % count, buffers)
    fill_patch(patch, buffers, False)
