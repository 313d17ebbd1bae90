"""Traces a piece of the fiber over one point of the segment, and adds its triangles to the front."""

from typing import NamedTuple

from predicates.fans import first_reach, offset_of, widened
from predicates.orientation import is_left
from predicates.positions import fraction_bounds, spot_on
from predicates.runtime.jit import helper, inline
from reebspace.fibers.front import BOUNDARY, Front, add_node, leaves_by, link_nodes
from reebspace.fibers.horizon import draw_horizon_in
from reebspace.fibers.steps import ANY, Goal, Level, Pen, Station, pen_at, walk, walk_together
from reebspace.fibers.trail import Trail, noted_triangle
from reebspace.mesh.complex import Complex, Triangle, mirror


class Piece(NamedTuple):
    """The nodes of a trace, BOUNDARY if there are none, and the goal it reached; its dart is -1 if it left the mesh."""

    first: int
    last: int
    reached: Triangle


class Bridge(NamedTuple):
    """The fiber from one triangle to another: the node after the one, and the node before the other, or BOUNDARY."""

    first: int
    last: int
    #: If not, it is two pieces, one out of the mesh and one into it.
    is_whole: bool


@helper
def level_at(mesh: Complex, p: int, q: int, u: int, w: int, passed: bool) -> Level:
    """The level at which the segment uw crosses."""
    return Level(w, u, passed) if is_left(mesh.plane, p, q, u) else Level(u, w, passed)


@inline
def _station_at(mesh: Complex, front: Front, level: Level) -> tuple[Station, float]:
    """Also returns how far along the segment that is."""
    p, q = front.status[0].p, front.status[0].q
    at, error = (0.0, 0.0) if level.r == ANY else fraction_bounds(mesh.plane, p, q, level.r, level.l)
    return Station(p, q, level, spot_on(mesh.plane, p, q, at, error)), at


@helper
def trace(mesh: Complex, front: Front, level: Level, goal: Goal, start: Triangle, forward: bool, path: int) -> Piece:
    """Follow the fiber from `start`, which is not included, with the flow or against it.

    The piece's nodes are linked with the flow, and to BOUNDARY at both ends.
    """
    station, at = _station_at(mesh, front, level)
    reach = first_reach(mesh.plane, station.p, station.q, station.spot, (start.u, start.w, start.x))
    trail = front.downstream if forward else front.upstream
    has_arrived, pen = walk(mesh, front, trail, station, reach, pen_at(mesh, trail, station, start, forward), goal)
    draw_horizon_in(front, at, pen.runs)
    last = _add_downstream(mesh, front, pen, path) if forward else _add_upstream(mesh, front, pen, path, BOUNDARY)
    reached = noted_triangle(trail, front.poses, pen.length) if has_arrived else Triangle(ANY, ANY, ANY, -1)
    return Piece(_finish_piece(front, last), last, reached)


@helper
def trace_between(mesh: Complex, front: Front, level: Level, start: Triangle, stop: Triangle, path: int) -> Bridge:
    """`trace` from both ends at once, which is quicker. The two triangles have the same edge rl.

    The fiber from `start` must reach `stop`, unless both lead to the boundary.
    """
    station, at = _station_at(mesh, front, level)
    reach = first_reach(mesh.plane, station.p, station.q, station.spot, (start.u, start.w, start.x))
    reach = widened(reach, offset_of(mesh.plane, station.spot, stop.x))
    down = pen_at(mesh, front.downstream, station, start, True)
    up = pen_at(mesh, front.upstream, station, stop, False)
    is_whole, down, up, reach = walk_together(mesh, front, station, reach, down, up)
    if not is_whole:
        nowhere = Goal(ANY, ANY, ANY)
        _, down = walk(mesh, front, front.downstream, station, reach, down, nowhere)
        _, up = walk(mesh, front, front.upstream, station, reach, up, nowhere)
    draw_horizon_in(front, at, down.runs + up.runs)
    middle = _add_downstream(mesh, front, down, path)
    outward = _finish_piece(front, middle)
    last = _add_upstream(mesh, front, up, path, middle if is_whole else BOUNDARY)
    inward = _finish_piece(front, last)
    return Bridge(inward if is_whole else outward, last, is_whole)


@inline
def _finish_piece(front: Front, last: int) -> int:
    """End a list that has just been built onto BOUNDARY, and return its first node."""
    link_nodes(front, last, BOUNDARY)
    return front.nodes[BOUNDARY].next


@inline
def _close_trail(front: Front, trail: Trail, pen: Pen) -> None:
    trail.starts[pen.runs] = pen.length
    front.status[0].tracked += pen.length


@inline
def _add_downstream(mesh: Complex, front: Front, pen: Pen, path: int) -> int:
    """Start a list with a node for each run of the downstream trail, and return its last node."""
    trail = front.downstream
    _close_trail(front, trail, pen)
    last = BOUNDARY
    for run in range(pen.runs):
        start, stop = trail.starts[run], trail.starts[run + 1]
        index = add_node(mesh, front, noted_triangle(trail, front.poses, start), stop - start, path)
        link_nodes(front, last, index)
        last = index
    return last


@inline
def _add_upstream(mesh: Complex, front: Front, pen: Pen, path: int, last: int) -> int:
    """Continue a list after `last` with the runs of the upstream trail, from its tip back, and return its last node."""
    trail, runs = front.upstream, pen.runs
    _close_trail(front, trail, pen)
    if runs:
        # Two walks may meet within a run.
        tip = noted_triangle(trail, front.poses, pen.length - 1)
        is_shared = leaves_by(front, last, tip.u, tip.w)
        front.nodes[last].count += is_shared * (pen.length - trail.starts[runs - 1])
        runs -= is_shared
    for run in range(runs - 1, -1, -1):
        start, stop = trail.starts[run], trail.starts[run + 1]
        r, left, x, dart = noted_triangle(trail, front.poses, stop - 1)
        index = add_node(mesh, front, mirror(mesh, Triangle(left, r, x, dart)), stop - start, path)
        link_nodes(front, last, index)
        last = index
    return last
