"""The connected parts of a polygon's preimage, each with its closed surface.

Within a tet, each piece of the preimage is a ball, whose outside is held together by its walls and by its stretches
of the tet's edges. So the parts are what the triangles and those stretches connect. That also joins a cavity's
surface to the part around it.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import helper, kernel
from reebspace.mesh.equal_rows import first_equal
from reebspace.mesh.union_find import connect, number_sets, unite
from reebspace.preimages.caps import cap_jobs
from reebspace.preimages.course import WITHIN, Course, is_crossed_first, is_inside, is_left_of, place_of_crossing
from reebspace.preimages.index import Groups, RangeIndex, pattern_of, vertex_of
from reebspace.preimages.integrals import Interior
from reebspace.preimages.nodes import NONE, WeldedSurface, on_torus, place_nodes, weave
from reebspace.preimages.volumes import by_volume, measure_parts
from reebspace.preimages.walls import may_meet, wall_jobs
from reebspace.run.threads import ThreadPool

#: What is known of a vertex: whether it maps into the polygon, and if so, whether one of its edges leaves and returns.
_INSIDE, _DOUBTFUL = 1, 2


class Selection(NamedTuple):
    """Parts, largest first."""

    #: (n, 3) points, (n, 2) their images, and (m, 3) triangles that face outwards, with the part of each.
    points: Array
    values: Array
    triangles: Array
    owners: Array
    #: A record of `measure_parts` for each part.
    measures: Array
    #: For each vertex of the mesh its part, or -1.
    labels: Array
    interior: Interior


def select_parts(index: RangeIndex, course: Course, least_volume: float, pool: ThreadPool) -> Selection:
    chosen = index.groups_meeting(course.points)
    marks = np.zeros(len(index.tables.points), np.uint8)
    _mark_inside(index.tables, course, chosen, marks)
    welded = weave([*wall_jobs(index, course), *cap_jobs(index, course, marks)], pool)
    points, values, _ = place_nodes(index, course, welded.nodes, pool)
    node_parts, vertex_parts, count = _connect(index, course, chosen, marks, welded)
    triangles = np.ascontiguousarray(welded.triangles[:, ::-1]) if index.embedding.is_mirrored else welded.triangles
    measures = measure_parts(points, triangles, node_parts, count)
    order = by_volume(measures, least_volume)
    ranks = np.full(count + 1, NONE, np.int32)
    ranks[order] = np.arange(len(order))
    labels, node_parts = ranks.take(vertex_parts), ranks.take(node_parts)
    interior = Interior(course, chosen, labels, welded.tets, triangles, values, node_parts)
    if (originals := index.embedding.originals) is not None:
        labels = labels[np.unique(originals, return_index=True)[1]]
    if len(order) < count:
        is_kept = node_parts != NONE
        triangles = (np.cumsum(is_kept, dtype=np.int32) - 1).take(triangles.compress(is_kept[triangles[:, 0]], axis=0))
        points, values, node_parts = (array.compress(is_kept, axis=0) for array in (points, values, node_parts))
    return Selection(points, values, triangles, node_parts.take(triangles[:, 0]), measures[order], labels, interior)


def _connect(
    index: RangeIndex, course: Course, chosen: Array, marks: Array, welded: WeldedSurface
) -> tuple[Array, Array, int]:
    """The part of each node and of each vertex, and how many there are. Every part has a node."""
    parents = np.arange(len(welded.nodes) + len(marks), dtype=np.int32)
    _join_triangles(welded, parents)
    _join_stretches(welded.nodes, _next_crossings(index, course, welded.nodes), marks, parents)
    _join_vertices(index.tables, course, chosen, marks, len(welded.nodes), parents)
    if index.embedding.originals is not None:
        twins = first_equal(on_torus(index, welded.nodes))
        parents = connect(len(parents), np.r_[: len(parents), : len(twins)], np.r_[parents, twins])
    number_sets(parents)
    node_parts = parents[: len(welded.nodes)]
    return node_parts, np.where(marks, parents[len(welded.nodes) :], NONE), int(node_parts.max(initial=-1)) + 1


def _next_crossings(index: RangeIndex, course: Course, nodes: Array) -> Array:
    """For each node on an edge, the next one on the way into the polygon, or NONE."""
    crossings = np.flatnonzero((nodes["w"] != NONE) & (nodes["x"] == NONE))
    u, w = nodes["u"].take(crossings), nodes["w"].take(crossings)
    edges = first_equal(np.column_stack([np.minimum(u, w), np.maximum(u, w)]))
    shared = np.flatnonzero(np.bincount(edges).take(edges) > 1)
    order = shared[np.argsort(edges[shared], kind="stable")]
    goals = np.full(len(nodes), NONE, np.int32)
    _find_next_crossings(index.tables, course, nodes, crossings[order], edges[order], goals)
    return goals


@kernel
def _mark_inside(tables: Groups, course: Course, chosen: Array, marks: Array) -> None:
    """A group that no side comes near is inside or outside as a whole."""
    for number in range(len(chosen)):
        group = tables.groups[chosen[number]]
        pattern, is_near, is_in = pattern_of(tables, group), False, False
        for side in range(course.side_count):
            is_near |= may_meet(course, side, group)
        for own in range(len(pattern.offsets)):
            if is_near or own == 0:
                is_in = is_inside(course, tables.points[vertex_of(pattern, own)])
            marks[vertex_of(pattern, own)] = is_in


@kernel
def _join_triangles(welded: WeldedSurface, parents: Array) -> None:
    for first in range(0, len(welded.triangles), 3):
        u, w, x = welded.triangles[first], welded.triangles[first + 1], welded.triangles[first + 2]
        if not parents[u] == parents[w] == parents[x]:
            unite(parents, unite(parents, u, w), x)


@kernel
def _find_next_crossings(
    tables: Groups, course: Course, nodes: Array, order: Array, edges: Array, goals: Array
) -> None:
    """From each crossing, go on into the polygon, to the next one on the same edge. `order` lists them edge by edge."""
    first = 0
    for position in range(len(order)):
        first = first if edges[position] == edges[first] else position
        node, nearest = nodes[order[position]], NONE
        start, other = tables.points[node.u], first
        while other < len(order) and edges[other] == edges[first]:
            side = nodes[order[other]].tag
            is_ahead = other != position and is_crossed_first(course, node.tag, side, start)
            if is_ahead and (nearest == NONE or is_crossed_first(course, side, nodes[nearest].tag, start)):
                nearest = order[other]
            other += 1
        goals[order[position]] = nearest


@kernel
def _join_stretches(nodes: Array, goals: Array, marks: Array, parents: Array) -> None:
    """Join each crossing to the next one, or else to the end of its edge; and each node at a vertex to that."""
    for number in range(len(nodes)):
        node = nodes[number]
        if goals[number] != NONE:
            unite(parents, number, goals[number])
        elif node.x == NONE:
            unite(parents, number, len(nodes) + (node.u if node.w == NONE else node.w))
        if node.w != NONE and node.x == NONE and marks[node.u] and marks[node.w]:
            marks[node.u] = marks[node.w] = _INSIDE | _DOUBTFUL


@kernel
def _join_vertices(
    tables: Groups, course: Course, chosen: Array, marks: Array, first_item: int, parents: Array
) -> None:
    """Along the edges that stay inside."""
    for number in range(len(chosen)):
        pattern = pattern_of(tables, tables.groups[chosen[number]])
        for edge in range(0, len(pattern.edges), 2):
            u, w = vertex_of(pattern, pattern.edges[edge]), vertex_of(pattern, pattern.edges[edge + 1])
            both = marks[u] & marks[w]
            is_apart = both and parents[first_item + u] != parents[first_item + w]
            if is_apart and not (both & _DOUBTFUL and _is_crossed(tables, course, u, w)):
                unite(parents, first_item + u, first_item + w)


@helper
def _is_crossed(tables: Groups, course: Course, u: int, w: int) -> bool:
    """For an edge with both ends inside, each way in has a way out, so one direction is enough."""
    p, q = tables.points[u], tables.points[w]
    for side in range(course.side_count):  # noqa: SIM110
        if (
            is_left_of(course, side, q) > is_left_of(course, side, p)
            and place_of_crossing(course, side, p, q) == WITHIN
        ):
            return True
    return False
