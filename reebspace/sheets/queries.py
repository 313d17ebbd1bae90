"""Fibers and fiber surfaces with their sheets. A surface is the walls of all runs along a polyline."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from predicates.plane import Plane
from predicates.positions import fraction, weight
from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from predicates.runtime.scratch import Scratch
from reebspace.mesh.complex import QUERY_POINT, Complex, Triangle
from reebspace.mesh.embedding import are_mirrored
from reebspace.mesh.equal_rows import number_rows
from reebspace.mesh.torus import Torus
from reebspace.preimages.nodes import NONE, WeldedSurface, as_nodes
from reebspace.preimages.probe import Polylines, Triangles
from reebspace.preimages.regions import checked_point
from reebspace.run.threads import ThreadPool, spans
from reebspace.sheets.fences import Fences, in_window
from reebspace.sheets.fibers.covering import Fiber, fiber_over
from reebspace.sheets.fibers.locate import Walker, locate, walkers_for
from reebspace.sheets.filling import fill
from reebspace.sheets.measure import true_points
from reebspace.sheets.rings import rings_of
from reebspace.sheets.simplification import groups_of
from reebspace.sheets.solids.marks import AXES, SitePlaces, mark_runs, placed, space_of, weld_placed
from reebspace.sheets.solids.runs import runs_along
from reebspace.sheets.solids.walls import Plan, cut_walls, make_workspace
from reebspace.sheets.solution import Solution
from reebspace.sheets.table import sheet_at

_RUNS_IN_A_JOB = 64


def set_query_point(solution: Solution, which: int, a: float, b: float) -> int:
    """Put a point of the range into spare point 0 or 1, and return its id. The caller holds the query lock."""
    point = solution.data.domain.site_count + QUERY_POINT + which
    solution.data.plane.points[point] = solution.data.to_plane(*checked_point((a, b)))
    return point


def labelled_fiber(solution: Solution, point: int) -> tuple[Fiber, Array]:
    """The fiber over a query point, and the sheet of each component."""
    mesh = solution.data.complex
    fences = solution.fences
    table = solution.table
    fiber = fiber_over(mesh, len(fences.singular), point)
    sheets = np.full(len(fiber.closed), -1, np.int32)
    walkers_for(solution).run(
        lambda w: _find_sheets(mesh, fences, w, table.arcs, table.first_arc, point, fiber, sheets)
    )
    return fiber, sheets


def fibers_at(
    solution: Solution, points: Sequence[Sequence[float]], merged: Array | None, only: int | None = None
) -> Polylines:
    """The components over some points of the range; with `only`, just those on that sheet."""
    data = solution.data
    polylines = []
    rows = []
    for a, b in points:
        with solution.query_lock:
            point = set_query_point(solution, 0, a, b)
            fiber, sheets = labelled_fiber(solution, point)
            weights = np.empty((len(fiber.triangles), 3))
            _weigh(data.plane, point, fiber.triangles, weights)
        vertices = data.vertex_of_site[fiber.triangles.view(np.int32).reshape(-1, 4)[:, :3]]
        positions = (data.domain.cell_positions(vertices) * weights[..., None]).sum(axis=1)
        for start, stop, sheet, closed in zip(fiber.starts[:-1], fiber.starts[1:], sheets, fiber.closed, strict=True):
            if only is None or sheet == only:
                line = np.concatenate([positions[start:stop], positions[start : start + closed]])
                polylines.append(data.domain.without_jumps(line) if isinstance(data.domain, Torus) else line)
                rows.append((sheet, closed, a, b))
    table = np.array(rows, float).reshape(-1, 4)
    sheets = table[:, 0].astype(np.int32)
    return Polylines(polylines, sheets, groups_of(sheets, merged), table[:, 2:], table[:, 1] != 0)


def points_across(solution: Solution, sheet: int, count: int) -> Array:
    """Points of the range spread evenly over a sheet."""
    triangles, _ = fill(rings_of(solution, solution.outline_arcs(sheet, sheet + 1))).with_area()
    u, w = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    running = np.cumsum(u[:, 0] * w[:, 1] - u[:, 1] * w[:, 0])
    steps = np.arange(count) + 0.5
    chosen = np.searchsorted(running, steps / count * running[-1])
    s, t = (steps[:, None] * [0.7548776662, 0.5698402910] % 1).T[..., None]
    return true_points(solution.frame, triangles[chosen, 0] + np.sqrt(s) * (t * u[chosen] + (1 - t) * w[chosen]))


@kernel
def _find_sheets(
    mesh: Complex,
    fences: Fences,
    walker: Walker,
    arcs: Array,
    first_arc: Array,
    point: int,
    fiber: Fiber,
    sheets: Array,
) -> None:
    if in_window(mesh.plane, fences, point):
        for index in range(len(sheets)):
            first = fiber.triangles[fiber.starts[index]]
            place = locate(mesh, fences, walker, point, first.u, Triangle(first.u, first.w, first.x, first.dart), False)
            sheets[index] = sheet_at(mesh.plane, fences, arcs, first_arc, place)


@kernel
def _weigh(plane: Plane, point: int, triangles: Array, weights: Array) -> None:
    for index in range(len(triangles)):
        u, w, x = triangles[index].u, triangles[index].w, triangles[index].x
        weights[3 * index] = weight(plane, u, w, x, point)
        weights[3 * index + 1] = weight(plane, w, x, u, point)
        weights[3 * index + 2] = weight(plane, x, u, w, point)


class _Stretch(NamedTuple):
    """A part of the surface over one segment."""

    #: Placed, and with the sheets of its triangles for their sides.
    welded: WeldedSurface
    #: (n, 3, 2) the images of its triangles.
    values: Array
    segment: int


def fiber_surface(solution: Solution, polyline: Array, merged: Array | None, pool: ThreadPool) -> Triangles:
    """The surface over the points (n, 2) of the range."""
    data, space, stretches = solution.data, space_of(solution.data), []
    for number in range(len(polyline) - 1):
        if (near := _near_part(polyline[number : number + 2], data.bounds)) is not None:
            stretches += _cut_segment(solution, space, near, number, pool)
    welded, _, is_proper = weld_placed([own.welded for own in stretches])
    values = np.concatenate([np.zeros((0, 3, 2)), *(own.values for own in stretches)])[is_proper]
    segments = np.repeat([own.segment for own in stretches], [len(own.values) for own in stretches])[is_proper]
    triangles, sheets = welded.triangles[is_proper], welded.sides[is_proper]
    is_mirrored = are_mirrored(data.domain, welded.tets[is_proper])
    for array in (triangles, values):
        array[is_mirrored] = array[is_mirrored, ::-1]
    faces = number_rows(triangles.reshape(-1, 1))[0].reshape(-1, 3)
    return Triangles(
        welded.nodes[triangles], values, sheets, groups_of(sheets, merged), segments.astype(np.int32), faces
    )


def _near_part(ends: Array, bounds: tuple[float, float, float, float]) -> Array | None:
    """The part of a segment within half the data's size of it. `Bivariate.to_plane` would bend a longer one."""
    box = np.reshape(bounds, (2, 2))
    first = 0.0
    last = 1.0
    for (low, high), start, stop in zip(box, *ends, strict=True):
        low, high = low - (high - low) / 2, high + (high - low) / 2
        if start != stop:
            enter, leave = sorted([(low - start) / (stop - start), (high - start) / (stop - start)])
            first, last = max(first, enter), min(last, leave)
        elif not low <= start <= high:
            return None
    if first >= last or (ends[0] == ends[1]).all():
        return None
    return np.array([ends[0] + first * (ends[1] - ends[0]), ends[1] - (1 - last) * (ends[1] - ends[0])])


def _cut_segment(solution: Solution, space: SitePlaces, ends: Array, number: int, pool: ThreadPool) -> list[_Stretch]:
    mesh, workspaces = solution.data.complex, Scratch(make_workspace)
    with solution.query_lock:
        p, q = (set_query_point(solution, which, *end) for which, end in enumerate(ends))
        runs = runs_along(solution, p, q, None, pool)
        marks, tags = mark_runs(runs, solution.fences.edges, np.zeros(len(runs), np.int32), 1)
        plan = Plan(mesh, solution.fences, space, marks, runs, tags, np.arange(len(runs) + 1), np.zeros(0, np.bool_))

        def cut(span: tuple[int, int]) -> _Stretch:
            welded = workspaces.run(partial(cut_walls, plan, np.arange(*span)))[0]
            shares = np.empty(len(welded.nodes))
            _find_shares(mesh.plane, marks, as_nodes(welded.nodes), p, q, shares)
            values = ends[0] + shares[welded.triangles, None] * (ends[1] - ends[0])
            welded = welded._replace(sides=runs["sheet"][welded.sides])
            return _Stretch(placed(mesh.plane, space, marks, welded), values, number)

        return pool.map("Cutting the tets", cut, spans(len(runs), _RUNS_IN_A_JOB))


@kernel
def _find_shares(plane: Plane, marks: Array, nodes: Array, p: int, q: int, shares: Array) -> None:
    """How far from p to q the image of each node is."""
    for index in range(len(nodes)):
        node = nodes[index]
        mark = marks[node.tag >> AXES]
        if node.x == NONE:
            shares[index] = fraction(plane, p, q, node.u, node.w)
        elif mark.q == NONE:
            shares[index] = mark.p == q
        else:
            # The query's points have the highest ids, so the crossing edge comes first in the mark.
            shares[index] = fraction(plane, p, q, mark.p, mark.q)
