"""Fibers as polylines, each component with its sheet."""

from collections.abc import Sequence

import numpy as np

from predicates.plane import Plane
from predicates.positions import weight
from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.derived.filling import fill
from reebspace.derived.rings import rings_of
from reebspace.derived.simplification import groups_of
from reebspace.fibers.covering import Fiber, fiber_over
from reebspace.fibers.locate import Walker, locate
from reebspace.fibers.walkers import walkers_for
from reebspace.mesh.complex import QUERY_POINT, Complex, Triangle
from reebspace.mesh.torus import Torus
from reebspace.preimages.answers import Polylines
from reebspace.preimages.regions import checked_point
from reebspace.sheets.fences import Fences, in_window
from reebspace.sheets.measure import true_points
from reebspace.sheets.solution import Solution
from reebspace.sheets.table import sheet_at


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
