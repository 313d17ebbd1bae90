"""Fiber surfaces, cut where their sheet changes.

Along a segment of the range, a fiber component starts at the first point or just past a Jacobi edge, and stays on one
sheet up to its next meeting. That is a *run*. Each tet that it passes on the way gives a strip of the surface.
"""

from functools import partial

import numpy as np

from predicates.crossings import crosses
from predicates.orientation import is_left
from predicates.runtime.buffers import Array, join_records, record
from predicates.runtime.jit import inline, kernel
from predicates.runtime.scratch import Full, Scratch
from reebspace.derived.polylines import groups_of, labelled_fiber, set_query_point
from reebspace.derived.strips import CORNER, STRIP, Segment, along, cut_strips, distinct, is_wanted
from reebspace.fibers.flood import next_meeting
from reebspace.fibers.front import BOUNDARY, Front, facing_forward, make_front, triangle_of
from reebspace.fibers.locate import track_component
from reebspace.fibers.steps import ANY, Level
from reebspace.fibers.trace import level_at
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.complex import Complex, Triangle, apex, edge_triangle, is_ghost, spin
from reebspace.mesh.equal_rows import number_rows
from reebspace.mesh.ring import BLADE, blade_of, counter_clockwise, opens_strand, read_ring
from reebspace.mesh.torus import Torus
from reebspace.preimages.answers import Triangles
from reebspace.sheets.fences import VERTEX, Fences
from reebspace.sheets.solution import Solution
from reebspace.sheets.table import Place, sheet_at

#: Where a component starts: a counter-clockwise triangle, its sheet, and the Jacobi edge just passed, or ANY.
_START = record(u=np.int32, w=np.int32, x=np.int32, dart=np.int32, sheet=np.int32, edge=np.int32, strand=np.int32)


def fiber_surface(solution: Solution, polyline: Array, merged: Array | None) -> Triangles:
    """The surface over the points (n, 2) of the range."""
    data = solution.data
    parts = [(np.zeros(0, CORNER), np.zeros((0, 2)), np.zeros(0, np.int32), np.zeros(0, np.int32))]
    moves = np.flatnonzero((polyline[1:] != polyline[:-1]).any(axis=1))
    for position, number in enumerate(moves):
        if (near := _near_part(polyline[number : number + 2], data.bounds)) is not None:
            corners, sheets = _cut_segment(solution, near)
            values = near[0] + corners["t"][:, None] * (near[1] - near[0])
            # One number says where a corner is along the polyline, so that two segments agree on their common end.
            corners["t"] = position + np.where(corners["is_cut"], corners["t"], 0)
            if (polyline[0] == polyline[-1]).all():
                corners["t"] %= len(moves)
            parts.append((corners, values, sheets, np.full(len(sheets), number, np.int32)))
    corners = join_records([part[0] for part in parts], CORNER)
    values, sheets, segments = (np.concatenate([part[index] for part in parts]) for index in (1, 2, 3))
    triangles, faces, is_mirrored = _placed(data, corners)
    values = values.reshape(-1, 3, 2)
    for array in (triangles, values, faces):
        array[is_mirrored] = array[is_mirrored, ::-1]
    return Triangles(triangles, values, sheets, groups_of(sheets, merged), segments, faces)


def _placed(data: Bivariate, corners: Array) -> tuple[Array, Array, Array]:
    """(n, 3, 3) the triangles, (n, 3) the numbers of their welded points, and whether their tets are negative."""
    tets, weights = data.vertex_of_site[corners["tet"][::3]], corners["weights"].reshape(-1, 3, 4)
    places = data.domain.cell_positions(tets)
    names = [corners["sites"], corners["t"].copy().view(np.int32).reshape(-1, 2)]
    if isinstance(data.domain, Torus):
        # A point that is drawn at both sides of the box is two points.
        names.append((weights @ data.domain.cell_indices(tets)).reshape(-1, 3) > data.domain.periods - 0.5)
    faces = number_rows(np.concatenate(names, axis=1))[0].reshape(-1, 3)
    return weights @ places, faces, np.linalg.det(places[:, 1:] - places[:, :1]) < 0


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


def _cut_segment(solution: Solution, ends: Array) -> tuple[Array, Array]:
    """Three records of CORNER for each triangle, and its sheet."""
    mesh, fences, table = solution.data.complex, solution.fences, solution.table
    with solution.query_lock:
        p, q = (set_query_point(solution, which, *end) for which, end in enumerate(ends))
        segment = Segment(mesh, solution.frame, p, q)
        fiber, sheets = labelled_fiber(solution, p)
        first = np.full((len(sheets), 7), ANY, np.int32)
        first[:, :4] = fiber.triangles.view(np.int32).reshape(-1, 4)[fiber.starts[:-1]]
        first[:, 4] = sheets
        lists = Scratch(lambda scale: (np.empty(64 * scale, BLADE), np.empty(scale << 14, _START)))
        later = lists.run(lambda b: b[1][: _list_starts(mesh, fences, table.arcs, table.first_arc, p, q, *b)])
        starts = join_records([first.ravel(), later], _START)

        def follow(buffers: tuple[Front, Array, Array], at: int) -> Array:
            front, blades, strips = buffers
            front.status["recycle"] = False
            found = strips[: _list_strips(segment, fences, front, blades, starts[at : at + 64], strips)]
            found["run"] += at
            return distinct(found)

        scratch = Scratch(lambda n: (make_front(n, fences), np.empty(64 * n, BLADE), np.empty(n << 14, STRIP)))
        batches = [scratch.run(partial(follow, at=at)) for at in range(0, len(starts) + 1, 64)]
        return cut_strips(segment, distinct(join_records(batches, STRIP)))


@kernel
def _list_starts(
    mesh: Complex, fences: Fences, arcs: Array, first_arc: Array, p: int, q: int, blades: Array, starts: Array
) -> int:
    """One start for each strand ahead of each Jacobi edge that crosses pq."""
    count = 0
    for number in range(fences.jacobi_count):
        edge = fences.edges[number]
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
                start.sheet = sheet_at(mesh.plane, fences, arcs, first_arc, Place(number, blade.strand, p, q))
                count += 1
    return count


@kernel
def _list_strips(segment: Segment, fences: Fences, front: Front, blades: Array, starts: Array, strips: Array) -> int:
    """A tet is listed for each of its faces through which the run enters it."""
    mesh, _, p, q = segment
    count = 0
    for index in range(len(starts)):
        start = starts[index]
        level = Level(ANY, ANY, False)
        low = 0.0
        if start.edge != ANY:
            level = level_at(mesh, p, q, fences.edges[start.edge].p, fences.edges[start.edge].q, True)
            low = along(segment, level.r, level.l)
        track_component(
            mesh, front, p, q, level, facing_forward(mesh, p, q, Triangle(start.u, start.w, start.x, start.dart))
        )
        if start.edge != ANY and _least_strand(mesh, fences, front, blades, start.edge) < start.strand:
            continue
        last = next_meeting(mesh, fences, front, VERTEX)
        high = 1.0 if last == BOUNDARY else along(segment, front.nodes[last].r, front.nodes[last].l)
        for node in range(1, front.status[0].used):
            triangle = triangle_of(front, node)
            for _ in range(front.nodes[node].count):
                if count == len(strips):
                    raise Full
                strip = strips[count]
                strip.u, strip.w, strip.x, _ = triangle
                strip.y, strip.run, strip.sheet = apex(mesh, triangle), index, start.sheet
                strip.low, strip.high = low, high
                count += not is_ghost(mesh, strip.y) and is_wanted(segment, strip)
                triangle = spin(mesh, triangle)
    return count


@inline
def _least_strand(mesh: Complex, fences: Fences, front: Front, blades: Array, number: int) -> int:
    """The least strand of an edge in the tracked component, which is cut once, from that strand."""
    p, q = fences.edges[number].p, fences.edges[number].q
    least, _ = read_ring(mesh, edge_triangle(mesh, p, q), blades)
    for node in range(1, front.status[0].used):
        triangle = triangle_of(front, node)
        for _ in range(front.nodes[node].count):
            u, w, x, _ = triangle
            if (u == p) + (w == p) + (x == p) + (u == q) + (w == q) + (x == q) == 2:
                least = min(least, blades[blade_of(blades, u + w + x - p - q)].strand)
            triangle = spin(mesh, triangle)
    return least
