"""Traces a fiber, tet to tet, over one point of the segment, and adds its triangles to the front."""

from typing import NamedTuple

from predicates.crossings import is_later
from predicates.orientation import is_left
from predicates.plane import Plane
from predicates.positions import Spot, fan_at_spot, fraction_bounds, passes_spot, spot_on
from predicates.runtime.buffers import Array
from predicates.runtime.intrinsics import rarely, select
from predicates.runtime.jit import helper, inline
from predicates.runtime.scratch import Full
from reebspace.fibers.front import BOUNDARY, Front, add_node, draw_horizon_in, link_nodes, on_left
from reebspace.mesh.complex import Complex, Exits, Triangle, apex, exits_of, is_ghost, mirror, rotate_dart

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


class Piece(NamedTuple):
    """The nodes of a trace, BOUNDARY if there are none, and the goal it reached; its dart is -1 if it left the mesh."""

    first: int
    last: int
    reached: Triangle


@helper
def level_at(mesh: Complex, p: int, q: int, u: int, w: int, passed: bool) -> Level:
    """The level at which the segment uw crosses."""
    return Level(w, u, passed) if is_left(mesh.plane, p, q, u) else Level(u, w, passed)


@helper
def trace(mesh: Complex, front: Front, level: Level, goal: Goal, start: Triangle, forward: bool, path: int) -> Piece:
    """Follow the fiber from `start`, which is not included, with the flow or against it.

    The piece's nodes are linked with the flow, and to BOUNDARY at both ends.
    """
    p, q = front.status[0].p, front.status[0].q
    at, error = (0.0, 0.0) if level.r == ANY else fraction_bounds(mesh.plane, p, q, level.r, level.l)
    spot = spot_on(mesh.plane, p, q, at, error)
    # With a constant direction, each of the two loops is compiled without the other's cases.
    if forward:
        count, reached = _walk(mesh, front.runs, p, q, level, spot, goal, start, True)
    else:
        count, reached = _walk(mesh, front.runs, p, q, level, spot, goal, start, False)
    draw_horizon_in(front, at, count)
    first = last = BOUNDARY
    for position in range(count):
        run = front.runs[1 + position if forward else count - position]
        triangle = Triangle(run.r, run.l, run.x, run.dart)
        if not forward:
            triangle = mirror(mesh, Triangle(run.l, run.r, run.x, run.dart))
        index = add_node(mesh, front, triangle, run.count, path)
        front.status[0].tracked += run.count
        link_nodes(front, last, index)
        first, last = first if position else index, index
    link_nodes(front, last, BOUNDARY)
    return Piece(first, last, reached)


class _Turn(NamedTuple):
    """How the fiber passes a tet that it enters by (r, l, x), and whose apex is y.

    It stays at the edge rl unless y's edge to the other side of the line is ahead. Then it *moves*: it leaves by a face
    with x and y, whose edge is xy if that is ahead too.
    """

    y_left: bool
    moves: bool
    by_xy: bool


@inline
def _walk(
    mesh: Complex, runs: Array, p: int, q: int, level: Level, spot: Spot, goal: Goal, start: Triangle, forward: bool
) -> tuple[int, Triangle]:
    """Fill `runs` from index 1. Which way the fiber turns is a coin toss, so the loop selects and does not branch."""
    r, left, x = start.u, start.w, start.x
    # Against the flow the dart is (l, r, x), which faces the other tet.
    dart = start.dart if forward else mirror(mesh, start).dart
    x_left = on_left(mesh, p, q, x)
    y = apex(mesh, Triangle(r, left, x, dart))
    count = 0
    length = 0
    while not is_ghost(mesh, y):
        exits = exits_of(mesh, Triangle(r, left, x, dart) if forward else Triangle(left, r, x, dart), y)
        y_left, moves, by_xy = _turn(mesh, p, q, level, spot, (r, left, x), x_left, y)
        # A move keeps one end of the edge rl, and the vertex that it leaves behind may become the new x.
        keeps_r = y_left != by_xy
        dart, beyond = _take_exit(exits, moves, keeps_r == forward, by_xy)
        lost, added = select(keeps_r, r, left), select(by_xy, x, select(y_left, r, left))
        x = select(moves, select(by_xy, lost, x), y)
        x_left = (moves & (x_left != by_xy)) | (y_left & (not moves))
        r, left = select(moves, select(y_left, added, y), r), select(moves, select(y_left, y, added), left)
        y = beyond
        if rarely(left == goal.l) and (goal.r == ANY or r == goal.r) and (goal.x == ANY or x == goal.x):  # noqa: SIM109
            return count, Triangle(r, left, x, dart)
        fresh = moves | (count == 0)
        count = count + fresh
        length = select(fresh, 1, length + 1)
        if count == len(runs):
            raise Full
        # A run is named by its first triangle along the flow; the others go to the unused index 0.
        run = runs[select(fresh | (not forward), count, 0)]
        run.r, run.l, run.x, run.dart = r, left, x, dart
        runs[count].count = length
    return count, Triangle(r, left, x, -1)


@inline
def _turn(
    mesh: Complex, p: int, q: int, level: Level, spot: Spot, entry: tuple[int, int, int], x_left: bool, y: int
) -> _Turn:
    """All three edges to y are tested at once, so that no test waits for the answer of another."""
    y_left = on_left(mesh, p, q, y)
    fan = fan_at_spot(mesh.plane, entry, y, spot)
    # An edge from right to left is ahead if the spot is on its left.
    moves = (y_left & fan.first) | ((not y_left) & (not fan.second))
    xy_ahead = fan.third == y_left
    if rarely(not fan.is_certain):
        r, left, x = entry
        moves = _is_ahead(mesh, p, q, level, spot, select(y_left, r, y), select(y_left, y, left))
        if moves and x_left != y_left:
            xy_ahead = _is_ahead(mesh, p, q, level, spot, select(y_left, x, y), select(y_left, y, x))
    return _Turn(y_left, moves, moves & (x_left != y_left) & xy_ahead)


@inline
def _take_exit(exits: Exits, moves: bool, keeps_first: bool, by_xy: bool) -> tuple[int, int]:
    """From (s, t, x) with apex y: the dart of the next triangle, starting with its edge, and the apex of that.

    That is (s, t, y) without a move. The face with s is (s, y, x), or (y, x, s) if its edge is xy. The face with t is
    (y, t, x), or (x, y, t).
    """
    moved = rotate_dart(select(keeps_first, exits.with_u.dart, exits.with_w.dart), 1 + (keeps_first == by_xy))
    beyond = select(keeps_first, exits.with_u.apex, exits.with_w.apex)
    return select(moves, moved, exits.with_both.dart), select(moves, beyond, exits.with_both.apex)


@inline
def _is_ahead(mesh: Complex, p: int, q: int, level: Level, spot: Spot, r: int, left: int) -> bool:
    """Whether the edge from r to `left` crosses the line later than the level."""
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
