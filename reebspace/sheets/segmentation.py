"""The sheet of every vertex."""

import numpy as np

from predicates.orientation import precedes
from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.mesh.complex import Complex, is_ghost, spoke_number, spoke_number_back, spoke_range, spoke_triangle
from reebspace.mesh.fetching import fetch_spokes
from reebspace.mesh.union_find import find, unite
from reebspace.run.threads import ThreadPool, spans
from reebspace.sheets.fences import VERTEX, Fences, in_window
from reebspace.sheets.fibers.front import facing_forward
from reebspace.sheets.fibers.locate import (
    REGULAR_VERTEX,
    Walker,
    left_neighbour,
    locate,
    nearby_order,
    place_of_touch,
    right_triangle,
    walkers_for,
    wedge_at,
)
from reebspace.sheets.solution import Solution
from reebspace.sheets.table import sheet_at

NO_SHEET = -1


def segment(solution: Solution, pool: ThreadPool) -> Array:
    """For each vertex its sheet, or on a Jacobi edge the largest that it borders; NO_SHEET if that is not held."""
    mesh = solution.data.complex
    fences = solution.fences
    table = solution.table
    count = len(fences.singular)
    sheets = np.full(count, NO_SHEET, np.int32)
    parents = np.arange(count, dtype=np.int32)
    _label_jacobi_vertices(fences, table.arcs, sheets)
    regular = np.zeros(count, np.bool_)
    _mark_regular(mesh, fences, regular)
    # For each class, a vertex with a clear way to a Jacobi vertex, or else its leftmost, where a walk ends soonest.
    starts, exits = np.full((2, count), -1, np.int32)
    if solution.crossed is not None:
        _join_uncrossed(mesh, fences, regular, solution.crossed, parents, exits)
    _choose_starts(mesh, regular, parents, exits, starts)
    starts = starts[starts >= 0]
    walkers = walkers_for(solution)
    starts = starts[nearby_order(solution.data, solution.frame, starts, starts)]
    reached = np.empty(len(starts), np.int32)

    def walk(span: tuple[int, int]) -> None:
        part = slice(*span)
        walkers.run(
            lambda w: _walk(mesh, fences, w, table.arcs, table.first_arc, starts[part], exits, sheets, reached[part])
        )

    pool.map("Segmenting", walk, spans(len(starts), 256))
    _spread(starts, reached, parents, sheets, np.full(count, NO_SHEET, np.int32))
    return solution.data.domain.real_part(sheets).ravel()


@kernel
def _label_jacobi_vertices(fences: Fences, arcs: Array, sheets: Array) -> None:
    for index in range(len(arcs)):
        arc = arcs[index]
        for crossing, vertex in ((arc.start, fences.edges[arc.edge].p), (arc.stop, fences.edges[arc.edge].q)):
            if crossing == VERTEX and arc.edge < fences.jacobi_count and not 0 <= sheets[vertex] < arc.sheet:
                sheets[vertex] = arc.sheet


@kernel
def _mark_regular(mesh: Complex, fences: Fences, regular: Array) -> None:
    windowed = len(fences.edges) > fences.jacobi_count
    for site in range(len(regular)):
        if not (is_ghost(mesh, site) or fences.singular[site]):
            regular[site] = not windowed or in_window(mesh.plane, fences, site)


@kernel
def _join_uncrossed(
    mesh: Complex, fences: Fences, regular: Array, crossed: Array, parents: Array, exits: Array
) -> None:
    """Along an edge that meets no Jacobi edge the sheet stays. Note such edges to Jacobi vertices in `exits`."""
    for site in range(len(regular)):
        if regular[site]:
            fetch_spokes(mesh, site)
            for spoke in spoke_range(mesh, site):
                triangle = spoke_triangle(mesh, site, spoke)
                other = triangle.w
                joins = other < site and regular[other] and parents[other] != parents[site]
                if not (joins or fences.singular[other] and in_window(mesh.plane, fences, other)):
                    continue
                if not crossed[spoke_number(mesh, triangle)] | crossed[spoke_number_back(mesh, triangle)]:
                    if joins:
                        unite(parents, site, other)
                    else:
                        exits[site] = other


@kernel
def _choose_starts(mesh: Complex, regular: Array, parents: Array, exits: Array, starts: Array) -> None:
    for site in range(len(regular)):
        root = find(parents, site)
        best = starts[root]
        if regular[site] and (best < 0 or exits[site] >= 0 or (exits[best] < 0 and precedes(mesh.plane, site, best))):
            starts[root] = site


@kernel
def _walk(
    mesh: Complex,
    fences: Fences,
    walker: Walker,
    arcs: Array,
    first_arc: Array,
    starts: Array,
    exits: Array,
    sheets: Array,
    reached: Array,
) -> None:
    """Label each start, or note the regular vertex on its sheet that the walk reached first."""
    for index in range(len(starts)):
        p, touch = starts[index], -1
        if exits[p] >= 0:
            touch = wedge_at(
                mesh, fences, walker.star, p, facing_forward(mesh, p, exits[p], right_triangle(mesh, p, exits[p]))
            ).touch
        if touch >= 0:
            place = place_of_touch(walker.star, touch)
        else:
            q = left_neighbour(mesh, p)
            place = locate(mesh, fences, walker, p, q, right_triangle(mesh, p, q), exits[p] < 0)
        if place.edge == REGULAR_VERTEX:
            reached[index] = place.r
        else:
            reached[index], sheets[p] = p, sheet_at(mesh.plane, fences, arcs, first_arc, place)


@kernel
def _spread(starts: Array, reached: Array, parents: Array, sheets: Array, of_class: Array) -> None:
    for index in range(len(starts)):
        unite(parents, starts[index], reached[index])
    for site in range(len(sheets)):
        of_class[find(parents, site)] = max(of_class[find(parents, site)], sheets[site])
    for site in range(len(sheets)):
        sheets[site] = of_class[find(parents, site)]
