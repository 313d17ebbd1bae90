"""Walks along the fiber over one point of a segment, from tet to tet, and leaves a `Trail`.

Each step waits for the last, and for a point from far memory. So a step starts loading the three points that may come
next, and where both ends of a piece are known, two walks take turns.
"""

from typing import NamedTuple

from predicates.crossings import is_later
from predicates.fans import Fan, Offset, fan_sides, make_fan, offset_of, widened, with_corner
from predicates.orientation import is_left
from predicates.plane import Plane
from predicates.positions import Spot, passes_spot
from predicates.runtime.buffers import Array, Record, part, prefetch
from predicates.runtime.intrinsics import rarely, select
from predicates.runtime.jit import helper, inline
from reebspace.fibers.front import Front, on_left
from reebspace.fibers.trail import Trail, note_triangle
from reebspace.fibers.turns import FIRST_UPSTREAM, FIRST_X_LEFT, TURNS_PER_POSE, Y_LEFT
from reebspace.mesh.complex import Complex, Triangle, apex, is_ghost, mirror, rotate_dart

ANY = -1


class Level(NamedTuple):
    """A point of the segment: just before or just after the segment rl crosses; just past p if r is ANY."""

    r: int
    l: int  # noqa: E741
    passed: bool


class Goal(NamedTuple):
    """The triangles (r, l, x) at which a trace stops. ANY matches any r or x."""

    r: int
    l: int  # noqa: E741
    x: int


class Station(NamedTuple):
    """The point of pq over which the fiber lies: exactly, and in floats."""

    p: int
    q: int
    level: Level
    spot: Spot


class Pen(NamedTuple):
    """The tip of a walk: a triangle, whose corners are in the slots of its trail."""

    #: The places of those corners.
    fan: Fan
    #: Its dart, which faces the way of the walk; the apex of that; and its pose.
    dart: int
    y: int
    pose: int
    #: The sum of the corners, by which nearly all triangles differ.
    total: int
    #: How many triangles and runs the trail has.
    length: int
    runs: int


@inline
def pen_at(mesh: Complex, trail: Trail, station: Station, start: Triangle, forward: bool) -> Pen:
    """Begin a walk at a triangle (r, l, x), which will not be part of the trail."""
    facing = start if forward else mirror(mesh, start)
    u, w, x, dart = facing
    trail.slots[0], trail.slots[1], trail.slots[2] = u, w, x
    fan = make_fan(mesh.plane, station.p, station.q, station.spot, (u, w, x))
    pose = FIRST_X_LEFT * on_left(mesh, station.p, station.q, x) + FIRST_UPSTREAM * (not forward)
    return Pen(fan, dart, apex(mesh, facing), pose, u + w + x, 0, 0)


@helper
def walk(
    mesh: Complex, front: Front, trail: Trail, station: Station, reach: Offset, pen: Pen, goal: Goal
) -> tuple[bool, Pen]:
    """Go on to a goal, if the boundary does not come first. The goal is noted just past the end of the trail."""
    while True:
        is_inside, pen, reach = _step(mesh, front, trail, station, reach, pen)
        if not is_inside:
            return False, pen
        pose, slots = front.poses[pen.pose], trail.slots
        if rarely(slots[pose.l] == goal.l) and goal.r in (ANY, slots[pose.r]) and goal.x in (ANY, slots[pose.x]):
            return True, _without_last(trail, pen)


@inline
def walk_together(
    mesh: Complex, front: Front, station: Station, reach: Offset, down: Pen, up: Pen
) -> tuple[bool, Pen, Pen, Offset]:
    """Walk with the flow and against it in turns, until the two meet or one is at the boundary. Says which it was."""
    downstream, upstream = front.downstream, front.upstream
    while True:
        is_inside, down, reach = _step(mesh, front, downstream, station, reach, down)
        if not is_inside:
            return False, down, up, reach
        if rarely(down.total == up.total) and _have_same_ends(downstream.slots, upstream.slots):
            return True, _without_last(downstream, down), up, reach
        is_inside, up, reach = _step(mesh, front, upstream, station, reach, up)
        if not is_inside:
            return False, down, up, reach
        if rarely(down.total == up.total) and _have_same_ends(downstream.slots, upstream.slots):
            return True, down, _without_last(upstream, up), reach


@inline
def _have_same_ends(one: Array, other: Array) -> bool:
    """Whether two triangles have the same least and greatest corner. With the same sum, they are one."""
    same_least = min(one[0], one[1], one[2]) == min(other[0], other[1], other[2])
    return same_least & (max(one[0], one[1], one[2]) == max(other[0], other[1], other[2]))


@inline
def _without_last(trail: Trail, pen: Pen) -> Pen:
    """Take the last triangle off the trail."""
    was_alone = trail.starts[pen.runs - 1] == pen.length - 1
    return Pen(pen.fan, pen.dart, pen.y, pen.pose, pen.total, pen.length - 1, pen.runs - was_alone)


@inline
def _fetch_ahead(mesh: Complex, pen: Pen) -> None:
    """Start loading the apexes of the three tets that may come next; and their darts, unless they are a grid's few."""
    face = part(mesh.darts, pen.dart & ~3, pen.dart | 3)
    for rotation in range(3):
        prefetch(mesh.plane.points, pen.y + face[rotation].leap)
    if mesh.kind_mask < 0:
        for rotation in range(3):
            prefetch(mesh.darts, face[rotation].turn)


@inline
def _step(
    mesh: Complex, front: Front, trail: Trail, station: Station, reach: Offset, pen: Pen
) -> tuple[bool, Pen, Offset]:
    """Pass the next tet, unless it is outside the mesh. Which way the fiber turns is a coin toss, so no branch asks."""
    _fetch_ahead(mesh, pen)
    target = offset_of(mesh.plane, station.spot, pen.y)
    wider = widened(reach, target)
    is_certain, sides = fan_sides(pen.fan, target, station.spot, wider)
    if rarely(not is_certain):
        if is_ghost(mesh, pen.y):
            return False, pen, reach
        sides = _exact_sides(mesh, station, front.poses[pen.pose], trail.slots, pen.y)
    turn = front.turns[TURNS_PER_POSE * pen.pose + sides]
    slot, pose, starts_run = turn.slot, turn.pose, turn.moves | (pen.length == 0)
    leaving = mesh.darts[rotate_dart(pen.dart, turn.rotation)]
    dart, y = leaving.turn, pen.y + leaving.leap
    trail.slots[slot] = pen.y
    u, w, x = trail.slots[0], trail.slots[1], trail.slots[2]
    note_triangle(trail, pen.length, (u, w, x), dart, pose)
    # Written always, and kept only if a run starts here.
    trail.starts[pen.runs] = pen.length
    fan = with_corner(pen.fan, slot, target)
    return True, Pen(fan, dart, y, pose, u + w + x, pen.length + 1, pen.runs + starts_run), wider


@helper
def _exact_sides(mesh: Complex, station: Station, pose: Record, slots: Array, y: int) -> int:
    """Those bits of `fan_sides` that the turn depends on: the side of y, and of its edges that cross the segment."""
    y_left = on_left(mesh, station.p, station.q, y)
    sides = Y_LEFT * y_left
    across = select(y_left, pose.r, pose.l)
    moves = _is_ahead(mesh, station, slots[across], y, y_left)
    # An edge from right to left is ahead if the spot is on its left.
    sides |= (moves == y_left) << across
    if moves and pose.x_left != y_left:
        sides |= (_is_ahead(mesh, station, slots[pose.x], y, y_left) == y_left) << pose.x
    return sides


@inline
def _is_ahead(mesh: Complex, station: Station, corner: int, y: int, y_left: bool) -> bool:
    """Whether the edge from a corner to y, on the other side of the line, crosses it later than the level."""
    p, q, level, spot = station
    r, left = select(y_left, corner, y), select(y_left, y, corner)
    if r == level.r and left == level.l:
        return not level.passed
    certain, ahead = passes_spot(mesh.plane, r, left, spot)
    return ahead if certain else _is_ahead_exactly(mesh.plane, p, q, level, r, left)


@helper
def _is_ahead_exactly(plane: Plane, p: int, q: int, level: Level, r: int, left: int) -> bool:
    if left == p or left == q:  # noqa: SIM109
        return left == q
    if level.r == ANY:
        return is_left(plane, r, left, p)
    return is_later(plane, p, q, r, left, level.r, level.l)
