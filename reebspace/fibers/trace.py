"""Traces a fiber, tet to tet, over one point of the segment, and adds its triangles to the front."""

from typing import NamedTuple

from predicates.crossings import is_later
from predicates.orientation import is_left
from predicates.positions import Spot, fraction_bounds, passes_spot, spot_on
from predicates.runtime.buffers import Array
from predicates.runtime.intrinsics import select
from predicates.runtime.jit import helper, inline
from predicates.runtime.scratch import Full
from reebspace.fibers.front import BOUNDARY, Front, add_node, link_nodes, on_left
from reebspace.mesh.complex import Complex, Triangle, apex, is_ghost, mirror, prefetch_beyond, rotate_dart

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
    count, reached = _walk(mesh, front.runs, front.status[0].p, front.status[0].q, level, goal, start, forward)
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


@inline
def _walk(
    mesh: Complex, runs: Array, p: int, q: int, level: Level, goal: Goal, start: Triangle, forward: bool
) -> tuple[int, Triangle]:
    """Fill `runs` from index 1. Which way the fiber turns is a coin toss, so the loop selects and does not branch."""
    at, error = (0.0, 0.0) if level.r == ANY else fraction_bounds(mesh.plane, p, q, level.r, level.l)
    spot = spot_on(mesh.plane, p, q, at, error)
    r, left, x = start.u, start.w, start.x
    # Against the flow the dart is (l, r, x), which faces the other tet.
    dart = start.dart if forward else mirror(mesh, start).dart
    x_left = on_left(mesh, p, q, x)
    count = 0
    length = 0
    while True:
        y = apex(mesh, Triangle(r, left, x, dart))
        prefetch_beyond(mesh, Triangle(r, left, x, dart) if forward else Triangle(left, r, x, dart), y)
        if is_ghost(mesh, y):
            return count, Triangle(r, left, x, -1)
        y_left = on_left(mesh, p, q, y)
        # The fiber stays at the edge rl unless y's edge to the other side is ahead. Then it leaves by a face with x
        # and y, whose edge is xy if that is ahead too.
        near, far = select(y_left, r, y), select(y_left, y, left)
        across_r, across_left = select(y_left, x, y), select(y_left, y, x)
        moves = _is_ahead(mesh, p, q, level, spot, near, far, True)
        by_xy = _is_ahead(mesh, p, q, level, spot, across_r, across_left, moves & (x_left != y_left))
        # A move keeps one end of the edge rl, and the vertex that it leaves behind may become the new x.
        keeps_r = y_left != by_xy
        dart = _next_dart(mesh, dart, moves, keeps_r == forward, by_xy)
        x_after_move = select(by_xy, select(keeps_r, r, left), x)
        x = select(moves, x_after_move, y)
        x_left = select(moves, x_left != by_xy, y_left) != 0
        r = select(moves, select(by_xy, across_r, near), r)
        left = select(moves, select(by_xy, across_left, far), left)
        if (left == goal.l) & ((goal.r == ANY) | (r == goal.r)) & ((goal.x == ANY) | (x == goal.x)):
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


@inline
def _next_dart(mesh: Complex, dart: int, moves: bool, keeps_first: bool, by_xy: bool) -> int:
    """From (s, t, x) with apex y: (s, t, y), or the face with s or that with t, starting with its new edge.

    The face with s is (s, y, x), or (y, x, s) if its edge is xy. The face with t is (y, t, x), or (x, y, t).
    """
    steps_before = select(moves, select(keeps_first, 2, 1), 0)
    steps_after = select(moves, select(keeps_first == by_xy, 2, 1), 0)
    return rotate_dart(mesh.turns[rotate_dart(dart, steps_before)], steps_after)


@inline
def _is_ahead(mesh: Complex, p: int, q: int, level: Level, spot: Spot, r: int, left: int, wanted: bool) -> bool:
    """Whether the answer is `wanted` and the edge from r to `left` crosses the line later than the level."""
    certain, ahead = passes_spot(mesh.plane, r, left, spot)
    if wanted & (not certain):
        return _is_ahead_exactly(mesh, p, q, level, r, left)
    return wanted & ahead


@helper
def _is_ahead_exactly(mesh: Complex, p: int, q: int, level: Level, r: int, left: int) -> bool:
    if left == p or left == q:  # noqa: SIM109
        return left == q
    if level.r == ANY:
        return is_left(mesh.plane, r, left, p)
    if r == level.r and left == level.l:
        return not level.passed
    return is_later(mesh.plane, p, q, r, left, level.r, level.l)
