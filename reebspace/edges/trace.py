"""Traces a fiber, tet to tet, over one point of the segment, and adds its triangles to the front."""

from typing import NamedTuple

from predicates.crossings import is_later
from predicates.jit import helper, inline
from predicates.orientation import is_left
from reebspace.edges.front import Front, add_node, is_due, link, on_left
from reebspace.mesh.complex import Complex, Triangle, apex, is_ghost, mirror, rotate_dart

ANY = -1


class Level(NamedTuple):
    """A point of the segment: just before or just after the segment rl crosses; just past p if r is ANY."""

    r: int
    l: int  # noqa: E741
    passed: bool


class Goal(NamedTuple):
    """The triangles at which a trace stops, in the form of a node. ANY matches any vertex."""

    r: int
    l: int  # noqa: E741
    x: int


@helper
def level_at(mesh: Complex, p: int, q: int, u: int, w: int, passed: bool) -> Level:
    """The level at which the segment uw crosses."""
    return Level(w, u, passed) if is_left(mesh.plane, p, q, u) else Level(u, w, passed)


@inline
def _is_ahead(mesh: Complex, p: int, q: int, level: Level, r: int, left: int) -> bool:
    """Whether the edge from r to `left` crosses the line later than the level."""
    if left == p or left == q:  # noqa: SIM109
        return left == q
    if level.r == ANY:
        return is_left(mesh.plane, r, left, p)
    if r == level.r and left == level.l:
        return not level.passed
    return is_later(mesh.plane, p, q, r, left, level.r, level.l)


@inline
def _reaches(goal: Goal, r: int, left: int, x: int) -> bool:
    return left == goal.l and (goal.r == ANY or r == goal.r) and (goal.x == ANY or x == goal.x)


@helper
def trace(
    mesh: Complex, front: Front, level: Level, goal: Goal, start: Triangle, forward: bool, tail: int, path: int
) -> tuple[int, Triangle]:
    """Follow the fiber from `start`, which has the form of a node, with the flow or against it.

    New nodes are chained on from the node `tail`. Returns the last of them, and the goal that was reached, whose dart
    is -1 if the fiber left the mesh instead.
    """
    p, q = front.status[0].p, front.status[0].q
    r, left, x = start.u, start.w, start.x
    # Against the flow the dart is (l, r, x), which faces the other tet.
    dart = start.dart if forward else mirror(mesh, start).dart
    x_left, due = on_left(mesh, p, q, x), is_due(mesh, q, r, left)
    while True:
        y = apex(mesh, Triangle(r, left, x, dart))
        if is_ghost(mesh, y):
            return tail, Triangle(r, left, x, -1)
        y_left = on_left(mesh, p, q, y)
        new_r, new_left = (r, y) if y_left else (y, left)
        if not _is_ahead(mesh, p, q, level, new_r, new_left):
            x, x_left, dart = y, y_left, mesh.turns[dart]
        else:
            # Leave by the face that keeps r or the one that keeps l. Either holds x and y.
            keep_r, through_xy = y_left, False
            if x_left != y_left:
                across_r, across_left = (x, y) if y_left else (y, x)
                through_xy = _is_ahead(mesh, p, q, level, across_r, across_left)
                if through_xy:
                    keep_r, new_r, new_left = not y_left, across_r, across_left
            dart = _through_face(mesh, dart, keep_r == forward, through_xy)
            if through_xy:
                x, x_left = (r if keep_r else left), not keep_r
            r, left = new_r, new_left
            due = is_due(mesh, q, r, left)
        if _reaches(goal, r, left, x):
            return tail, Triangle(r, left, x, dart)
        triangle = Triangle(r, left, x, dart) if forward else mirror(mesh, Triangle(left, r, x, dart))
        index = add_node(front, triangle, path, due)
        if forward:
            link(front, tail, index)
        else:
            link(front, index, tail)
        tail = index


@inline
def _through_face(mesh: Complex, dart: int, keep_first: bool, through_xy: bool) -> int:
    """From (s, t, x) with apex y, the dart of the face with s or of that with t, starting with its new edge.

    The face with s is (s, y, x), or (y, x, s) if its edge is xy. The face with t is (y, t, x), or (x, y, t).
    """
    beyond = mesh.turns[rotate_dart(dart, 1 + keep_first)]
    return rotate_dart(beyond, 1 + (keep_first == through_xy))
