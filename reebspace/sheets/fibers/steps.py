"""Walks along the fiber over one point of a segment, from tet to tet, and leaves a `Trail`.

Each step waits for the last, and for a point from far memory. So a step starts loading the three points that may come
next, and where both ends of a piece are known, two walks take turns.
"""

from typing import NamedTuple

from predicates.crossings import is_later
from predicates.fans import Fan, Reach, Sides, fan_sides, first_reach, make_fan, target_at, widened, with_corner
from predicates.orientation import is_left
from predicates.positions import Spot
from predicates.runtime.buffers import Record, part, prefetch
from predicates.runtime.intrinsics import rarely, select
from predicates.runtime.jit import helper, inline
from predicates.runtime.quads import Quad, lane_of, quad, spread, with_lanes
from predicates.runtime.scratch import Full
from reebspace.mesh.complex import Complex, Triangle, apex, corner_sum, is_ghost, mirror
from reebspace.mesh.fetching import fetch_beyond, is_listed
from reebspace.sheets.fibers.front import on_left
from reebspace.sheets.fibers.trail import Trail, middle_of, note_triangle
from reebspace.sheets.fibers.turns import (
    FIRST_UPSTREAM,
    FIRST_X_LEFT,
    NEEDED_SHIFT,
    ROWS_PER_POSE,
    TURNS_PER_ROW,
    Y_LEFT,
)

ANY = -1


class Level(NamedTuple):
    """A point of the segment: just before or just after the segment rl crosses; just past p if r is ANY."""

    r: int
    l: int  # noqa: E741
    passed: bool


class Target(NamedTuple):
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
    origins: Fan


class Pen(NamedTuple):
    """The tip of a walk: a triangle."""

    #: Its corners, in the three slots of `turns`; and their places. As floats, they stay in one register.
    slots: Quad
    fan: Fan
    #: Its dart, which faces the way of the walk; the apex of that; and its pose.
    dart: int
    y: int
    pose: int
    #: The `corner_sum` of the tet ahead.
    total: int


class TetStep(NamedTuple):
    """Through one tet."""

    #: If not, the tet is outside the mesh, and nothing else counts.
    is_inside: bool
    pen: Pen
    reach: Reach
    #: The dart that turns into the pen's; and 1 if the pen's triangle starts a run, else 0.
    leaving: int
    starts_run: int


class Walked(NamedTuple):
    """How many triangles a walk has noted in the trail, and in how many runs."""

    length: int
    runs: int


@inline
def pen_at(mesh: Complex, station: Station, start: Triangle, forward: bool) -> Pen:
    """Begin a walk at a triangle (r, l, x), which will not be part of the trail."""
    facing = start if forward else mirror(mesh, start)
    u, w, x, dart = facing
    fan = make_fan(mesh.plane, station.origins, (u, w, x), station.q)
    pose = FIRST_X_LEFT * on_left(mesh, station.p, station.q, x) + FIRST_UPSTREAM * (not forward)
    y = apex(mesh, facing)
    return Pen(quad(float(u), float(w), float(x), 0.0), fan, dart, y, pose, u + w + x + y)


@inline
def corners_of(trail: Trail, pen: Pen) -> Target:
    pose = trail.poses[pen.pose]
    return Target(int(lane_of(pen.slots, pose.r)), int(lane_of(pen.slots, pose.l)), int(lane_of(pen.slots, pose.x)))


@helper
def walk(
    mesh: Complex, trail: Trail, station: Station, reach: Reach, pen: Pen, walked: Walked, forward: bool, goal: Target
) -> tuple[Walked, Target]:
    """Go on to a goal, which is returned and not noted; or to the boundary, and return NOWHERE."""
    while True:
        step = _step(mesh, trail, station, reach, pen)
        if not step.is_inside:
            return walked, Target(ANY, ANY, ANY)
        # A triangle that becomes a goal does so by its new corner.
        if rarely((pen.y == goal.r) | (pen.y == goal.l) | (pen.y == goal.x)):
            corners = corners_of(trail, step.pen)
            if corners.l == goal.l and goal.r in (ANY, corners.r) and goal.x in (ANY, corners.x):
                return walked, corners
        walked = _noted(trail, walked, step, forward)
        pen, reach = step.pen, step.reach


@inline
def walk_together(mesh: Complex, trail: Trail, station: Station, down: Pen, up: Pen) -> tuple[bool, Walked, Walked]:
    """Walk with the flow and against it in turns, until the two meet or both are at the boundary. Says which it was."""
    reach = widened(first_reach(station.spot, down.fan), station.spot, up.fan)
    downstream = upstream = Walked(0, 0)
    while True:
        if _face_each_other(down, up):
            return True, downstream, upstream
        step = _step(mesh, trail, station, reach, down)
        if not step.is_inside:
            break
        downstream = _noted(trail, downstream, step, True)
        down, reach = step.pen, step.reach
        if _face_each_other(down, up):
            return True, downstream, upstream
        step = _step(mesh, trail, station, reach, up)
        if not step.is_inside:
            break
        upstream = _noted(trail, upstream, step, False)
        up, reach = step.pen, step.reach
    nowhere = Target(ANY, ANY, ANY)
    downstream, _ = walk(mesh, trail, station, reach, down, downstream, True, nowhere)
    upstream, _ = walk(mesh, trail, station, reach, up, upstream, False, nowhere)
    return False, downstream, upstream


@inline
def _face_each_other(one: Pen, other: Pen) -> bool:
    """Whether both are about to enter the same tet."""
    return rarely(one.total == other.total) and one.dart >> 4 == other.dart >> 4


@inline
def _noted(trail: Trail, walked: Walked, step: TetStep, forward: bool) -> Walked:
    """Add the triangle of a step. It is written always, and kept only if it is its run's first along the fiber."""
    if walked.length == middle_of(trail):
        raise Full
    after, pen = Walked(walked.length + 1, walked.runs + step.starts_run), step.pen
    if forward:
        note_triangle(trail, middle_of(trail) + walked.runs, pen.slots, pen.dart, pen.pose, walked.length)
    else:
        note_triangle(trail, middle_of(trail) - after.runs, pen.slots, step.leaving, pen.pose, -after.length)
    return after


@inline
def _fetch_ahead(mesh: Complex, pen: Pen) -> None:
    """Start loading the apexes of the three tets that may come next, and what is likely to be needed after those."""
    face, around = part(mesh.darts, pen.dart & ~3, pen.dart | 3), part(mesh.plane.points, pen.y, pen.y + 1)
    for rotation in range(3):
        prefetch(around, face[rotation].leap)
    if is_listed(mesh):
        fetch_beyond(mesh, pen.dart)
    else:
        # A grid's points lie in lines, and fibers tend to go on in their direction.
        for rotation in range(3):
            prefetch(around, 2 * face[rotation].leap)


@inline
def _step(mesh: Complex, trail: Trail, station: Station, reach: Reach, pen: Pen) -> TetStep:
    """Pass the next tet. Which way the fiber turns is a coin toss, so no branch asks."""
    _fetch_ahead(mesh, pen)
    target = target_at(mesh.plane, station.origins, pen.y)
    sides = fan_sides(pen.fan, target, reach)
    row = TURNS_PER_ROW * (ROWS_PER_POSE * pen.pose + (pen.dart & 3))
    left = sides.left
    # Equal values make many sides unsure, and often those do not bear on the turn.
    if rarely(sides.unsure & trail.turns[row + left].lanes >> NEEDED_SHIFT != 0):
        if is_ghost(mesh, pen.y):
            return TetStep(False, pen, reach, 0, 0)
        reach = widened(reach, station.spot, target)
        left = _exact_sides(mesh, station, trail.poses[pen.pose], corners_of(trail, pen), pen.y, sides)
    turn = trail.turns[row + left]
    leaving = (pen.dart & ~3) + turn.rotation
    dart, y = mesh.darts[leaving].turn, pen.y + mesh.darts[leaving].leap
    slots = with_lanes(pen.slots, turn.lanes, spread(float(pen.y)))
    fan = with_corner(pen.fan, turn.lanes, target)
    following = Pen(slots, fan, dart, y, turn.pose, corner_sum(mesh, dart, y))
    return TetStep(True, following, reach, leaving, turn.starts_run)


@helper
def _exact_sides(mesh: Complex, station: Station, pose: Record, corners: Target, y: int, sides: Sides) -> int:
    """Decide the unsure sides that the turn depends on: that of y, and those of its edges that cross the segment."""
    y_left = on_left(mesh, station.p, station.q, y) if sides.unsure & Y_LEFT else sides.left & Y_LEFT != 0
    left = sides.left & ~sides.unsure | Y_LEFT * y_left
    across, corner = select(y_left, pose.r, pose.l), select(y_left, corners.r, corners.l)
    # An edge from right to left is ahead if the spot is on its left.
    if sides.unsure >> across & 1:
        left |= (_is_ahead(mesh, station, corner, y, y_left) == y_left) << across
    moves = (left >> across & 1) == y_left
    if moves & (pose.x_left != y_left) & (sides.unsure >> pose.x & 1 == 1):
        left |= (_is_ahead(mesh, station, corners.x, y, y_left) == y_left) << pose.x
    return left


@inline
def _is_ahead(mesh: Complex, station: Station, corner: int, y: int, y_left: bool) -> bool:
    """Whether the edge from a corner to y, on the other side of the line, crosses it later than the level."""
    p, q, level = station.p, station.q, station.level
    r, left = select(y_left, corner, y), select(y_left, y, corner)
    if r == level.r and left == level.l:
        return not level.passed
    if left == p or left == q:  # noqa: SIM109
        return left == q
    if level.r == ANY:
        return is_left(mesh.plane, r, left, p)
    return is_later(mesh.plane, p, q, r, left, level.r, level.l)
