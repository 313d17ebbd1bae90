"""The volume of each sheet, without bias, from the sheets of a sample of points in the mesh.

A tet is *calm* if its four vertices are on no Jacobi edge and on one sheet. It counts for that sheet in full, and a
thin sample corrects that for the few that another sheet reaches into. The other tets are *rough*, and are sampled
evenly by volume. Both samples grow until the large sheets are known well enough. The points are fixed, so every run
gives the same numbers.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from predicates.orientation import is_left
from predicates.plane import POINT
from predicates.runtime.buffers import Array, join_records, record
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.complex import Complex, Triangle, edge_triangle, mirror, spin
from reebspace.mesh.tets import sample_weights
from reebspace.run.threads import ThreadPool, spans
from reebspace.sheets.fences import Fences, in_window
from reebspace.sheets.fibers.locate import REGULAR_VERTEX, Walker, locate, walkers_for
from reebspace.sheets.solution import Solution
from reebspace.sheets.table import sheet_at

#: The most points that the whole mesh can get: if all its tets were rough, and if all were calm.
_DENSEST, _DENSEST_CALM = 1 << 19, 1 << 15
#: A sample starts with one in so many of those. A long run can afford more: one point for so many of its sheets.
_FIRST_STRIDE, _SHEETS_PER_POINT = 32, 64
#: So can a small mesh, whose fibers are short.
_SMALL_TETS, _POINTS_OF_SMALL, _CALM_POINTS_OF_SMALL = 100_000, 1 << 16, 1 << 13
#: A sheet with this share of the mesh is known to this standard error.
_LARGE, _WANTED_ERROR = 0.01, 0.02
_NONE = -1
#: The sites of a tet.
_TET = record(u=np.int32, w=np.int32, x=np.int32, y=np.int32)


class Volumes(NamedTuple):
    """For each held sheet, the estimate and its standard error."""

    volumes: Array
    errors: Array


class _Sites(NamedTuple):
    """What the kernels know of the mesh's vertices."""

    #: For each vertex its site; and for each site its sheet if it is on no Jacobi edge, else _NONE.
    of_vertex: Array
    sheets: Array


class _Draw(NamedTuple):
    """The tets that hold the sample's points, once for each point, and the volumes that those stand for."""

    calm: Array
    rough: Array
    #: Of the calm tets of each sheet, and of all rough ones.
    calm_volumes: Array
    rough_volume: float


def estimate_volumes(solution: Solution, labels: Array, mesh_volume: float, pool: ThreadPool) -> Volumes:
    """`labels` are the sheets of the vertices. A tet that maps to a line or a point belongs to no sheet."""
    held = len(solution.table.areas)
    if not (held and 0 < mesh_volume < np.inf):
        return Volumes(np.zeros(held), np.zeros(held))
    site_of_vertex = np.flatnonzero(solution.data.vertex_of_site >= 0).astype(np.int32)
    sites = _Sites(site_of_vertex, np.full(len(solution.fences.singular), _NONE, np.int32))
    sites.sheets[site_of_vertex] = np.where(solution.fences.singular[site_of_vertex], _NONE, labels)
    draw = _draw(solution, sites, mesh_volume, pool)

    calm, rough = (_Sample(partial(_sheets_at, solution, sites, tets, pool)) for tets in (draw.calm, draw.rough))
    is_small = solution.data.domain.tet_count < _SMALL_TETS
    least_points = max(solution.table.count / _SHEETS_PER_POINT, _POINTS_OF_SMALL if is_small else 0)
    while rough.stride > 1 and _DENSEST / rough.stride < least_points:
        rough.refine()
    while is_small and _DENSEST_CALM / calm.stride < _CALM_POINTS_OF_SMALL:
        calm.refine()
    while True:
        expected = sites.sheets[draw.calm["u"][:: calm.stride]]
        # Only these need sums, of perhaps millions.
        sheets = np.sort(np.unique_counts(np.concatenate([[_NONE], expected, calm.found, rough.found])).values)[1:]
        moved = _corrections(expected, calm.found, mesh_volume / _DENSEST_CALM * calm.stride, sheets)
        sampled = _estimate(rough.found, draw.rough_volume, sheets)
        volumes = draw.calm_volumes[sheets] + moved.volumes + sampled.volumes
        errors = np.hypot(moved.errors, sampled.errors)
        may_be_large = volumes + 2 * errors >= _LARGE * mesh_volume
        is_vague = may_be_large & (errors > _WANTED_ERROR * volumes.clip(_LARGE * mesh_volume))
        is_calms_fault = moved.errors[is_vague] > sampled.errors[is_vague]
        coarse = [own for own, is_at_fault in ((calm, is_calms_fault), (rough, ~is_calms_fault)) if is_at_fault.any()]
        if not any(own.stride > 1 for own in coarse):
            break
        next(own for own in coarse if own.stride > 1).refine()
    # What the calm sample has missed can be as much as one point's share.
    errors = np.maximum(errors, np.minimum(mesh_volume / _DENSEST_CALM * calm.stride, volumes))
    # A sheet that no point has hit may still be as large as one point's share.
    result = Volumes(draw.calm_volumes, np.full(held, mesh_volume / _DENSEST * rough.stride))
    result.volumes[sheets], result.errors[sheets] = volumes.clip(0), errors.clip(result.errors[0])
    return result


class _Sample:
    """The sheets that were `found` at the points 0, stride, 2 * stride, and so on."""

    def __init__(self, sheets_at: Callable[[int, int], Array]) -> None:
        self._sheets_at = sheets_at
        self.stride, self.found = _FIRST_STRIDE, sheets_at(0, _FIRST_STRIDE)

    def refine(self) -> None:
        between = self._sheets_at(self.stride // 2, self.stride)
        self.stride, self.found = self.stride // 2, np.insert(self.found, np.arange(1, len(between) + 1), between)


def _count(found: Array, sheets: Array) -> Array:
    return np.bincount(np.searchsorted(sheets, found[found != _NONE]), minlength=len(sheets))


def _corrections(expected: Array, found: Array, share: float, sheets: Array) -> Volumes:
    """Each point of a calm tet that is on another sheet moves its share of the volume there."""
    lost, won = (_count(own[expected != found], sheets) for own in (expected, found))
    return Volumes(share * (won - lost), share * np.sqrt(won + lost))


def _estimate(found: Array, volume: float, sheets: Array) -> Volumes:
    """Points follow each other through the mesh, so a sheet is uncertain only where their sheets change."""
    share, changes = volume / max(len(found), 1), np.flatnonzero(np.diff(found))
    at_changes = _count(np.append(found[changes], found[changes + 1]), sheets)
    return Volumes(share * _count(found, sheets), share * np.sqrt(at_changes / 2))


def _draw(solution: Solution, sites: _Sites, mesh_volume: float, pool: ThreadPool) -> _Draw:
    domain, points = solution.data.domain, solution.data.plane.points
    spacings = mesh_volume / _DENSEST_CALM, mesh_volume / _DENSEST

    def of_batch(batch: range) -> tuple[Array, Array, Array, Array, float]:
        tets, volumes = domain.batch(batch)
        calm, rough = (np.empty(int(volumes.sum() / spacing) + 2, _TET) for spacing in spacings)
        run_sheets, run_volumes = np.empty(len(tets), np.int32), np.empty(len(tets))
        start = np.random.default_rng(batch.start).random()
        *counts, runs, rough_volume = _choose_tets(
            points, sites, tets, volumes, spacings, start, calm, rough, run_sheets, run_volumes
        )
        return calm[: counts[0]], rough[: counts[1]], run_sheets[:runs].copy(), run_volumes[:runs].copy(), rough_volume

    calm, rough, sheets, volumes, rough_volumes = zip(*pool.in_order(of_batch, domain.tet_batches()), strict=True)
    calm_volumes = np.bincount(np.concatenate(sheets), np.concatenate(volumes), len(solution.table.areas)).astype(float)
    return _Draw(join_records(list(calm), _TET), join_records(list(rough), _TET), calm_volumes, sum(rough_volumes))


@kernel
def _choose_tets(
    points: Array,
    sites: _Sites,
    tets: Array,
    volumes: Array,
    spacings: tuple[float, float],
    start: float,
    calm: Array,
    rough: Array,
    run_sheets: Array,
    run_volumes: Array,
) -> tuple[int, int, int, float]:
    """Lay the tets of each kind end to end, and take one at each spacing. Runs of calm tets on one sheet are summed."""
    calm_count = rough_count = runs = 0
    calm_volume = rough_volume = 0.0
    for tet in range(len(volumes)):
        u, w = sites.of_vertex[tets[4 * tet]], sites.of_vertex[tets[4 * tet + 1]]
        x, y = sites.of_vertex[tets[4 * tet + 2]], sites.of_vertex[tets[4 * tet + 3]]
        if _area(points, u, w, x) == 0 and _area(points, u, w, y) == 0 and _area(points, u, x, y) == 0:
            continue
        sheet = sites.sheets[u]
        if sheet != _NONE and sheet == sites.sheets[w] == sites.sheets[x] == sites.sheets[y]:
            if runs == 0 or run_sheets[runs - 1] != sheet:
                run_sheets[runs], run_volumes[runs] = sheet, 0.0
                runs += 1
            run_volumes[runs - 1] += volumes[tet]
            calm_volume += volumes[tet]
            calm_count = _take(calm, calm_count, calm_volume / spacings[0] - start, u, w, x, y)
        else:
            rough_volume += volumes[tet]
            rough_count = _take(rough, rough_count, rough_volume / spacings[1] - start, u, w, x, y)
    return calm_count, rough_count, runs, rough_volume


@inline
def _area(points: Array, u: int, w: int, x: int) -> float:
    """Twice that of a triangle of the range, in floats. It only weighs the sample, and decides no sheet."""
    p, q, r = points[u], points[w], points[x]
    return (q.a - p.a) * (r.b - p.b) - (q.b - p.b) * (r.a - p.a)


@inline
def _take(chosen: Array, count: int, due: float, u: int, w: int, x: int, y: int) -> int:
    while count < due:
        chosen[count].u, chosen[count].w, chosen[count].x, chosen[count].y = u, w, x, y
        count += 1
    return count


def _sheets_at(solution: Solution, sites: _Sites, tets: Array, pool: ThreadPool, first: int, stride: int) -> Array:
    """Those of the sample's points with the numbers first, first + stride, and so on."""
    numbers, whole, table = np.arange(first, len(tets), stride), solution.data.complex, solution.table
    # The points get ids after all others, so the exact predicates take them like any vertex.
    points, tilts = (
        join_records([own, np.zeros(len(numbers), POINT)], POINT) if len(own) else own
        for own in (whole.plane.points, whole.plane.tilts)
    )
    mesh = whole._replace(plane=whole.plane._replace(points=points, tilts=tilts))
    found = np.empty(len(numbers), np.int32)
    walkers, fences, first_id = walkers_for(solution), solution.fences, len(whole.plane.points)

    def find(span: tuple[int, int]) -> None:
        own, start = slice(*span), first_id + span[0]
        walkers.run(
            lambda walker: _find_sheets(
                mesh, fences, walker, table.arcs, table.first_arc, sites, tets, numbers[own], start, found[own]
            )
        )

    list(pool.in_order(find, spans(len(numbers), 1024)))
    return found


@kernel
def _find_sheets(
    mesh: Complex,
    fences: Fences,
    walker: Walker,
    arcs: Array,
    first_arc: Array,
    sites: _Sites,
    tets: Array,
    numbers: Array,
    first_id: int,
    found: Array,
) -> None:
    points = mesh.plane.points
    for index in range(len(numbers)):
        tet, point = tets[numbers[index]], first_id + index
        u, w, x, y = points[tet.u], points[tet.w], points[tet.x], points[tet.y]
        first, second, third = sample_weights(numbers[index] + 1)
        points[point].a = y.a + first * (u.a - y.a) + second * (w.a - y.a) + third * (x.a - y.a)
        points[point].b = y.b + first * (u.b - y.b) + second * (w.b - y.b) + third * (x.b - y.b)
        triangle, found[index] = _face_over(mesh, (tet.u, tet.w, tet.x, tet.y), point), _NONE
        if triangle.dart >= 0 and in_window(mesh.plane, fences, point):
            place = locate(mesh, fences, walker, point, _nearest_corner(points, triangle, point), triangle, True)
            if place.edge == REGULAR_VERTEX:
                found[index] = sites.sheets[place.r]
            else:
                found[index] = sheet_at(mesh.plane, fences, arcs, first_arc, place)


@inline
def _face_over(mesh: Complex, tet: tuple[int, int, int, int], point: int) -> Triangle:
    """A face that covers the point, counter-clockwise. Its dart is -1 if rounding has moved the point off the tet."""
    for face in range(4):
        u, w, x = tet[face], tet[(face + 1) & 3], tet[(face + 2) & 3]
        left = is_left(mesh.plane, u, w, point)
        if left == is_left(mesh.plane, w, x, point) and left == is_left(mesh.plane, x, u, point):
            triangle = edge_triangle(mesh, u, w)
            while triangle.x != x:
                triangle = spin(mesh, triangle)
            return triangle if left else mirror(mesh, triangle)
    return Triangle(-1, -1, -1, -1)


@inline
def _nearest_corner(points: Array, triangle: Triangle, point: int) -> int:
    """That with the greatest weight in the point. The way there is the shortest for its fiber."""
    u, w, x, _ = triangle
    of_u, of_w, of_x = _area(points, point, w, x), _area(points, u, point, x), _area(points, u, w, point)
    return u if of_u >= max(of_w, of_x) else w if of_w >= of_x else x
