"""Traces a piece of the fiber over one point of the segment, and adds its triangles to the front."""

from typing import NamedTuple

from predicates.fans import first_reach, origins_of
from predicates.orientation import is_left
from predicates.positions import fraction_bounds, spot_on
from predicates.runtime.intrinsics import select
from predicates.runtime.jit import helper, inline
from reebspace.mesh.complex import Complex, Triangle
from reebspace.sheets.fibers.front import BOUNDARY, Front, fill_node, leaves_by, line_of, link_nodes, take_nodes
from reebspace.sheets.fibers.horizon import draw_horizon_in
from reebspace.sheets.fibers.steps import ANY, Level, Station, Target, Walked, pen_at, walk, walk_together
from reebspace.sheets.fibers.trail import middle_of, noted_triangle, run_length


class Piece(NamedTuple):
    """The nodes of a trace, BOUNDARY if there are none, and the goal it reached; all ANY if it left the mesh."""

    first: int
    last: int
    reached: Target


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
    spot = spot_on(mesh.plane, p, q, at, error)
    return Station(p, q, level, spot, origins_of(mesh.plane, p, spot)), at


@helper
def trace(mesh: Complex, front: Front, level: Level, goal: Target, start: Triangle, forward: bool, path: int) -> Piece:
    """Follow the fiber from `start`, which is not included, with the flow or against it.

    The piece's nodes are linked with the flow, and to BOUNDARY at both ends.
    """
    station, at = _station_at(mesh, front, level)
    pen = pen_at(mesh, station, start, forward)
    reach = first_reach(station.spot, pen.fan)
    walked, reached = walk(mesh, front.trail, station, reach, pen, Walked(0, 0), forward, goal)
    draw_horizon_in(front, at, walked.runs)
    last = _add_runs(mesh, front, walked, forward, path, BOUNDARY)
    return Piece(_finish_piece(front, last), last, reached)


@helper
def trace_between(mesh: Complex, front: Front, level: Level, start: Triangle, stop: Triangle, path: int) -> Bridge:
    """`trace` from both ends at once, which is quicker. The two triangles have the same edge rl.

    The fiber from `start` must reach `stop`, unless both lead to the boundary.
    """
    station, at = _station_at(mesh, front, level)
    down, up = pen_at(mesh, station, start, True), pen_at(mesh, station, stop, False)
    is_whole, downstream, upstream = walk_together(mesh, front.trail, station, down, up)
    draw_horizon_in(front, at, downstream.runs + upstream.runs)
    middle = _add_runs(mesh, front, downstream, True, path, BOUNDARY)
    outward = _finish_piece(front, middle)
    if is_whole and upstream.runs:
        upstream = _without_shared_run(front, upstream, middle)
    last = _add_runs(mesh, front, upstream, False, path, middle if is_whole else BOUNDARY)
    inward = _finish_piece(front, last)
    return Bridge(inward if is_whole else outward, last, is_whole)


@inline
def _finish_piece(front: Front, last: int) -> int:
    """End a list that has just been built onto BOUNDARY, and return its first node."""
    link_nodes(front, last, BOUNDARY)
    return front.nodes[BOUNDARY].next


@inline
def _without_shared_run(front: Front, upstream: Walked, middle: int) -> Walked:
    """Two walks may meet within a run. Then all of it goes to the node `middle`, the last one downstream."""
    position = middle_of(front.trail) - upstream.runs
    tip = noted_triangle(front.trail, position)
    is_shared = leaves_by(front, middle, tip.u, tip.w)
    front.nodes[middle].count += is_shared * run_length(front.trail, position)
    return Walked(upstream.length, upstream.runs - is_shared)


@inline
def _add_runs(mesh: Complex, front: Front, walked: Walked, forward: bool, path: int, last: int) -> int:
    """Continue a list after `last` with a node for each run of a walk, and return its last node."""
    trail, status = front.trail, front.status[0]
    first = middle_of(trail) - select(forward, 0, walked.runs)
    # With the flow, this is where the last run ends. Against it, that is the middle, whose distance is always 0.
    trail.runs[first + walked.runs].distance = select(forward, walked.length, 0)
    status.tracked += walked.length
    indices = take_nodes(front, walked.runs)
    line, horizon, waking = line_of(front), status.horizon, status.waking
    for run in range(walked.runs):
        index, triangle = indices[run], noted_triangle(trail, first + run)
        at = fill_node(mesh, front, line, index, triangle, run_length(trail, first + run), path)
        link_nodes(front, last, index)
        last = index
        front.waking[waking] = index
        waking += at <= horizon
    status.waking = waking
    return last
