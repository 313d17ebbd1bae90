"""Fiber surfaces, cut where their sheet changes.

Along a segment of the range, a fiber component starts at the first point or just past a Jacobi edge, and stays on one
sheet up to its next meeting. Each triangle that it passes on the way gives a strip of the surface in the next tet.
"""

from typing import NamedTuple

import numpy as np

from predicates.crossings import crosses
from predicates.orientation import is_left
from predicates.positions import fraction
from predicates.runtime.buffers import Array, join_records, record
from predicates.runtime.jit import helper, inline, kernel
from predicates.runtime.scratch import Full, Scratch
from reebspace.analysis.polylines import features_of, labelled_fiber, set_query_point
from reebspace.fibers.flood import next_meeting
from reebspace.fibers.front import BOUNDARY, Front, facing_forward, make_front, on_left, triangle_of
from reebspace.fibers.locate import track_component
from reebspace.fibers.trace import ANY, Level, level_at
from reebspace.mesh.complex import Complex, Triangle, apex, edge_triangle, is_ghost, spin
from reebspace.mesh.ring import BLADE, blade_of, counter_clockwise, opens_strand, read_ring
from reebspace.mesh.torus import Torus
from reebspace.run.errors import InputError
from reebspace.sheets.curves import VERTEX, Curves
from reebspace.sheets.measure import Frame, framed
from reebspace.sheets.solution import Solution
from reebspace.sheets.table import Place, sheet_at

#: A point of the domain, and how far along the segment its image lies.
_CORNER = record(x=np.float64, y=np.float64, z=np.float64, t=np.float64)
#: Where a component starts: a counter-clockwise triangle, its sheet, and the Jacobi edge just passed, or ANY.
_START = record(u=np.int32, w=np.int32, x=np.int32, dart=np.int32, sheet=np.int32, edge=np.int32, strand=np.int32)


class Triangles(NamedTuple):
    """A surface, with the fields of the public `FiberSurface`."""

    triangles: Array
    values: Array
    sheets: Array
    features: Array
    segments: Array


class _Cutter(NamedTuple):
    mesh: Complex
    frame: Frame
    #: Three coordinates for each site.
    positions: Array
    #: For each axis of a torus, after how many indices it wraps around; else zeros.
    periods: Array
    p: int
    q: int
    #: Scratch for one polygon, and the corners and sheets of the triangles so far.
    polygon: Array
    corners: Array
    sheets: Array


def fiber_surface(solution: Solution, polyline: Array, merged: Array | None) -> Triangles:
    """The surface over the points (n, 2) of the range."""
    data = solution.data
    positions = np.zeros((data.domain.site_count, 3))
    # On a torus the cutting is done in indices, where it is plain to see that a tet wraps around.
    torus = data.domain if isinstance(data.domain, Torus) else None
    positions[data.vertex_of_site >= 0] = (torus.indices if torus else data.domain.positions)(np.arange(len(data.a)))
    parts = [(np.zeros((0, 3, 3)), np.zeros((0, 3, 2)), np.zeros(0, np.int32), np.zeros(0, np.int32))]
    for number, ends in enumerate(zip(polyline[:-1], polyline[1:], strict=True)):
        if (near := _near_part(np.array(ends), data.bounds)) is not None:
            corners, sheets = _cut_segment(solution, positions, near)
            values = near[0] + corners[..., 3:] * (near[1] - near[0])
            parts.append((corners[..., :3], values, sheets, np.full(len(sheets), number, np.int32)))
    triangles, values, sheets, segments = map(np.concatenate, zip(*parts, strict=True))
    return Triangles(
        torus.at_indices(triangles) if torus else triangles, values, sheets, features_of(sheets, merged), segments
    )


def _near_part(ends: Array, bounds: tuple[float, float, float, float]) -> Array | None:
    """The part of a segment within half the data's size of it. `Bivariate.to_plane` would bend a longer one."""
    if not np.isfinite(ends).all():
        raise InputError("the polyline has a point that is not finite; give pairs of finite numbers")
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


def _cut_segment(solution: Solution, positions: Array, ends: Array) -> tuple[Array, Array]:
    mesh = solution.data.complex
    curves = solution.curves
    table = solution.table
    periods = solution.data.domain.periods if isinstance(solution.data.domain, Torus) else np.zeros(3, np.int64)
    with solution.query_lock:
        p, q = (set_query_point(solution, which, *end) for which, end in enumerate(ends))
        fiber, sheets = labelled_fiber(solution, p)
        first = np.full((len(sheets), 7), ANY, np.int32)
        first[:, :4] = fiber.triangles.view(np.int32).reshape(-1, 4)[fiber.starts[:-1]]
        first[:, 4] = sheets
        lists = Scratch(lambda scale: (np.empty(64 * scale, BLADE), np.empty(scale << 14, _START)))
        later = lists.run(lambda b: b[1][: _list_starts(mesh, curves, table.arcs, table.first_arc, p, q, *b)])
        starts = join_records([first.ravel(), later], _START)

        def cut(buffers: tuple[Front, Array, Array, Array], batch: Array) -> tuple[Array, Array]:
            front, blades, corners, labels = buffers
            front.status["recycle"] = False
            cutter = _Cutter(mesh, solution.frame, positions, periods, p, q, np.empty(32, _CORNER), corners, labels)
            count = _cut_components(cutter, curves, front, blades, batch)
            return corners[: 3 * count].view(np.float64).reshape(-1, 3, 4).copy(), labels[:count].copy()

        def make(n: int) -> tuple[Front, Array, Array, Array]:
            return (
                make_front(n, curves.strand_sizes),
                np.empty(64 * n, BLADE),
                np.empty(3 * n << 14, _CORNER),
                np.empty(n << 14, np.int32),
            )

        scratch = Scratch(make)
        pieces = [scratch.run(lambda b, at=at: cut(b, starts[at : at + 64])) for at in range(0, len(starts) + 1, 64)]  # type: ignore[misc]
    return np.concatenate([corners for corners, _ in pieces]), np.concatenate([labels for _, labels in pieces])


@kernel
def _list_starts(
    mesh: Complex, curves: Curves, arcs: Array, first_arc: Array, p: int, q: int, blades: Array, starts: Array
) -> int:
    """One start for each strand ahead of each Jacobi edge that crosses pq."""
    count = 0
    for number in range(curves.jacobi_count):
        edge = curves.edges[number]
        if not crosses(mesh.plane, p, q, edge.p, edge.q):
            continue
        ahead_left = is_left(mesh.plane, edge.p, edge.q, q)
        for position in range(read_ring(mesh, edge_triangle(mesh, edge.p, edge.q), blades)[0]):
            blade = blades[position]
            if blade.left == ahead_left and opens_strand(blades, position):
                if count == len(starts):
                    raise Full
                start = starts[count]
                start.u, start.w, start.x, start.dart = counter_clockwise(mesh, edge.p, edge.q, blade)
                start.edge = number
                start.strand = blade.strand
                start.sheet = sheet_at(mesh.plane, curves, arcs, first_arc, Place(number, blade.strand, p, q))
                count += 1
    return count


@kernel
def _cut_components(cutter: _Cutter, curves: Curves, front: Front, blades: Array, starts: Array) -> int:
    mesh = cutter.mesh
    p = cutter.p
    q = cutter.q
    count = 0
    for index in range(len(starts)):
        start = starts[index]
        level = Level(ANY, ANY, False)
        low = 0.0
        if start.edge != ANY:
            level = level_at(mesh, p, q, curves.edges[start.edge].p, curves.edges[start.edge].q, True)
            low = _along(cutter, level.r, level.l)
        track_component(
            mesh, front, p, q, level, facing_forward(mesh, p, q, Triangle(start.u, start.w, start.x, start.dart))
        )
        if start.edge != ANY and _least_strand(mesh, curves, front, blades, start.edge) < start.strand:
            continue
        last = next_meeting(mesh, curves, front, VERTEX)
        high = 1.0 if last == BOUNDARY else _along(cutter, front.nodes[last].r, front.nodes[last].l)
        for node in range(1, front.status[0].used):
            triangle = triangle_of(front, node)
            for _ in range(front.nodes[node].count):
                count = _add_strip(cutter, triangle, low, high, start.sheet, count)
                triangle = spin(mesh, triangle)
    return count


@inline
def _least_strand(mesh: Complex, curves: Curves, front: Front, blades: Array, number: int) -> int:
    """The least strand of an edge in the tracked component, which is cut once, from that strand."""
    p, q = curves.edges[number].p, curves.edges[number].q
    least, _ = read_ring(mesh, edge_triangle(mesh, p, q), blades)
    for node in range(1, front.status[0].used):
        triangle = triangle_of(front, node)
        for _ in range(front.nodes[node].count):
            u, w, x, _ = triangle
            if (u == p) + (w == p) + (x == p) + (u == q) + (w == q) + (x == q) == 2:
                least = min(least, blades[blade_of(blades, u + w + x - p - q)].strand)
            triangle = spin(mesh, triangle)
    return least


@helper
def _along(cutter: _Cutter, r: int, left: int) -> float:
    """The fraction of pq at which an edge crosses its line."""
    plane, frame = cutter.mesh.plane, cutter.frame
    p = framed(plane, frame, cutter.p)
    q = framed(plane, frame, cutter.q)
    start = framed(plane, frame, r)
    stop = framed(plane, frame, left)
    s = fraction(plane, r, left, cutter.p, cutter.q)
    a, b = (1 - s) * start.a + s * stop.a, (1 - s) * start.b + s * stop.b
    return ((a - p.a) * (q.a - p.a) + (b - p.b) * (q.b - p.b)) / ((q.a - p.a) ** 2 + (q.b - p.b) ** 2)


@helper
def _set_corner(cutter: _Cutter, tet: tuple[int, int, int, int], index: int, r: int, left: int) -> None:
    """A corner of the polygon: where the surface cuts the tet's edge from r to `left`."""
    s = fraction(cutter.mesh.plane, r, left, cutter.p, cutter.q)
    corner = cutter.polygon[index]
    corner.x = (1 - s) * _coordinate(cutter, tet, r, 0) + s * _coordinate(cutter, tet, left, 0)
    corner.y = (1 - s) * _coordinate(cutter, tet, r, 1) + s * _coordinate(cutter, tet, left, 1)
    corner.z = (1 - s) * _coordinate(cutter, tet, r, 2) + s * _coordinate(cutter, tet, left, 2)
    corner.t = _along(cutter, r, left)


@inline
def _coordinate(cutter: _Cutter, tet: tuple[int, int, int, int], vertex: int, axis: int) -> float:
    """As `Torus.cell_positions` gives it."""
    own = cutter.positions[3 * vertex + axis]
    if cutter.periods[axis]:
        for other in tet:
            if cutter.positions[3 * other + axis] - own > 1:
                return own + cutter.periods[axis]
    return own


@inline
def _add_strip(cutter: _Cutter, triangle: Triangle, low: float, high: float, sheet: int, count: int) -> int:
    """Add the part of the next tet's section that the fiber sweeps while it passes the triangle (r, l, x)."""
    mesh = cutter.mesh
    polygon = cutter.polygon
    (r, left, x, _) = triangle
    y = apex(mesh, triangle)
    if is_ghost(mesh, y):
        return count
    x_left, y_left = on_left(mesh, cutter.p, cutter.q, x), on_left(mesh, cutter.p, cutter.q, y)
    tet = (r, left, x, y)
    _set_corner(cutter, tet, 0, r, left)
    _set_corner(cutter, tet, 1, r if x_left else x, x if x_left else left)
    low = max(low, polygon[1].t)
    high = min(high, polygon[0].t)
    size = 3 + (x_left != y_left)
    if high <= low:
        return count
    if size == 4:
        _set_corner(cutter, tet, 2, y if x_left else x, x if x_left else y)
    _set_corner(cutter, tet, size - 1, r if y_left else y, y if y_left else left)
    size = _clip(polygon, 8, _clip(polygon, 0, size, low, 1.0), high, -1.0)
    for corner in range(17, 15 + size):
        if count == len(cutter.sheets):
            raise Full
        cutter.corners[3 * count] = polygon[16]
        cutter.corners[3 * count + 1] = polygon[corner]
        cutter.corners[3 * count + 2] = polygon[corner + 1]
        cutter.sheets[count] = sheet
        count = count + 1
    return count


@helper
def _clip(polygon: Array, first: int, size: int, bound: float, sign: float) -> int:
    """Write the part of the polygon at `first` with sign * (t - bound) >= 0 eight places further on."""
    count = 0
    for index in range(size):
        here, following = polygon[first + index], polygon[first + (index + 1) % size]
        if sign * (here.t - bound) >= 0:
            polygon[first + 8 + count] = here
            count = count + 1
        if (here.t - bound) * (following.t - bound) < 0:
            s, cut = (bound - here.t) / (following.t - here.t), polygon[first + 8 + count]
            cut.x, cut.y = here.x + s * (following.x - here.x), here.y + s * (following.y - here.y)
            cut.z = here.z + s * (following.z - here.z)
            cut.t = bound
            count = count + 1
    return count
