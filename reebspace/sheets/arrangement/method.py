"""Runs the method: estimate, sweep, bridge the nested components, traverse."""

from typing import NamedTuple

import numpy as np

from predicates.abscissae import left_to_right
from predicates.runtime.buffers import Array
from predicates.runtime.scratch import Scratch
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.union_find import number_sets
from reebspace.run.errors import MemoryLimitError
from reebspace.run.machine import format_size, resident_bytes
from reebspace.run.threads import ThreadPool
from reebspace.sheets.arrangement.arcs import order_rings, tabulate
from reebspace.sheets.arrangement.dcel import Dcel, build_dcel, estimate_crossings
from reebspace.sheets.arrangement.passages import Incidence, find_edges, find_passages, make_incidence
from reebspace.sheets.arrangement.traversal import COUNTS, SIGHTING, TAG, VISIT, FiberGraph, Map, traverse
from reebspace.sheets.fences import Fences
from reebspace.sheets.measure import make_frame
from reebspace.sheets.solution import FaceCounts, Solution

#: The DCEL, the traversal's notes and the picture of the faces; the incidence tables; a regular edge's passage.
_BYTES_PER_CROSSING, _BYTES_PER_TET, _BYTES_PER_PASSAGE = 2000, 500, 8
_SAMPLED_EDGES = 20_000


class Traversed(NamedTuple):
    """A finished traversal. The arrangement's first segments are the Jacobi edges; `graph.parents` gives sheet ids."""

    solution: Solution
    plain: Dcel
    bridged: Dcel
    graph: FiberGraph


def _jacobi_pairs(fences: Fences) -> Array:
    return np.column_stack([fences.edges["p"], fences.edges["q"]])


def check_fits(data: Bivariate, fences: Fences, edge_count: int, all_edges: bool, limit: int) -> None:
    """Refuse at once if the crossings will not fit in memory."""
    mesh = data.complex
    random = np.random.default_rng(0)
    sites = random.choice(np.flatnonzero(data.vertex_of_site >= 0), _SAMPLED_EDGES)
    first, stop = mesh.spoke_start[sites & mesh.kind_mask], mesh.spoke_start[(sites & mesh.kind_mask) + 1]
    sample = np.column_stack([sites, sites + mesh.spokes["offset"][random.integers(first, stop)]])
    sample = sample[data.vertex_of_site[sample[:, 1]] >= 0]
    jacobi = _jacobi_pairs(fences)
    scale = edge_count / len(sample)
    passages = 0.0 if all_edges else estimate_crossings(data.plane, jacobi, sample) * scale
    crossings = (
        estimate_crossings(data.plane, *[sample if all_edges else jacobi] * 2) * (scale**2 if all_edges else 1) / 2
    )
    needed = (
        resident_bytes()
        + crossings * _BYTES_PER_CROSSING
        + passages * _BYTES_PER_PASSAGE
        + data.domain.tet_count * _BYTES_PER_TET
    )
    if needed > limit:
        raise MemoryLimitError(
            f"the arrangement would have about {float(f'{crossings:.2g}'):,.0f} crossings and need "
            f"{format_size(needed)}, and "
            f"the limit is {format_size(limit)}; use the default method (--method edges, without --verify)"
        )


def arrange(data: Bivariate, fences: Fences, all_edges: bool, pool: ThreadPool) -> tuple[Solution, FaceCounts]:
    """The sheets, and the faces of the arrangement of the Jacobi edges or of all edges."""
    traversed = traverse_faces(data, fences, all_edges, pool)
    with pool.timed("traversal"):
        return traversed.solution, _face_counts(traversed)


def traverse_faces(data: Bivariate, fences: Fences, all_edges: bool, pool: ThreadPool) -> Traversed:
    """Sweep and traverse."""
    with pool.timed("incidence"):
        incidence, pairs = make_incidence(data), _jacobi_pairs(fences)
        if all_edges:
            pairs = np.concatenate([pairs, np.delete(incidence.edges, find_edges(incidence, pairs), axis=0)])
    with pool.timed("plane sweep"):
        plain = bridged = pool.run("Sweeping the plane", lambda: build_dcel(data.plane, pairs))
        if len(plain.holes) > 1:
            pairs = np.concatenate([pairs, _bridges(plain)])
            bridged = pool.run("Bridging nested parts", lambda: build_dcel(data.plane, pairs))
    with pool.timed("traversal"):
        edges = find_edges(incidence, pairs)
        frame = make_frame(data, None)
        strands = order_rings(data.complex, fences, incidence, edges)
        graph = _walk(bridged, incidence, edges, pool)
        parents = graph.parents[: graph.counts["tags"][0]]
        table, ids = tabulate(bridged, fences, frame, incidence, edges, strands, graph, number_sets(parents))
        parents[:] = ids[parents]
    return Traversed(Solution(data, fences, frame, table), plain, bridged, graph)


def _bridges(arrangement: Dcel) -> Array:
    """Segments that connect the arrangement: from each part's leftmost point to the point before it.

    They need not be edges of the mesh: a segment that is none changes no fiber.
    """
    points = left_to_right(arrangement.plane, np.unique(arrangement.pairs).astype(np.int64))
    later = np.flatnonzero(np.isin(points, arrangement.origin[arrangement.holes ^ 1]))[1:]
    return np.column_stack([points[later - 1], points[later]]).astype(np.int32)


def _walk(arrangement: Dcel, incidence: Incidence, edges: Array, pool: ThreadPool) -> FiberGraph:
    outside = np.delete(np.arange(len(incidence.edges)), edges[edges >= 0])
    passages = find_passages(arrangement, incidence.edges, outside, pool)
    plan = Map(arrangement.origin, arrangement.next, arrangement.cycles, edges[arrangement.sources])
    triangles, halves = len(incidence.neighbours), len(arrangement.next)

    def make(scale: int) -> FiberGraph:
        lists = (
            np.empty(2 * scale * halves, TAG),
            *(np.empty(n, np.int32) for n in (2 * scale * halves, triangles, triangles + 1)),
        )
        return FiberGraph(
            np.zeros(1, COUNTS),
            np.full(triangles, -1, np.int32),
            *lists,
            np.empty(48 * scale * halves, SIGHTING),
            np.zeros(48 * scale * halves, np.bool_),
            np.zeros(halves, VISIT),
        )  # type: ignore[call-arg]

    def run(graph: FiberGraph) -> FiberGraph:
        traverse(
            incidence, plan, passages, graph, np.zeros(halves, np.bool_), np.empty(arrangement.face_count + 1, np.int32)
        )
        return graph

    return pool.run("Traversing faces", lambda: Scratch(make).run(run))


def _face_counts(traversed: Traversed) -> FaceCounts:
    solution, plain, bridged, graph = traversed
    # Bridges only subdivide: without the pieces that start at one, the two lists of pieces by segment agree.
    pieces = bridged.pieces[1][: bridged.pieces[0][len(plain.pairs)]]
    pieces = pieces[bridged.crossed_by[pieces] < len(plain.pairs)]
    components = np.zeros(plain.face_count, np.int32)
    for side in (0, 1):
        components[plain.face[2 * plain.pieces[1] + side]] = graph.visits["components"][2 * pieces + side]
    frame, points = solution.frame, solution.data.plane.points
    vertices = plain.with_crossings(np.column_stack([points["a"], points["b"]]) * frame[:2] - frame[2:4])
    halves = np.argsort(plain.face, kind="stable")[np.count_nonzero(plain.face == 0) :]
    return FaceCounts(
        vertices[np.column_stack([plain.origin[halves], plain.origin[halves ^ 1]])], plain.face[halves], components
    )
