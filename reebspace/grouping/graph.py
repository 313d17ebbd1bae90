"""The vertices of a mesh with their neighbours, and the few things that all steps of the grouping do with them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.bivariate import Domain
from reebspace.mesh.boundary import boundary_triangles
from reebspace.mesh.equal_rows import first_equal
from reebspace.mesh.grid import Grid
from reebspace.mesh.simplex_parts import sorted_edges
from reebspace.mesh.torus import Torus
from reebspace.mesh.union_find import number_sets, unite
from reebspace.run.crew import Crew, spans

#: The label of a vertex outside the window.
OUTSIDE = -1


class Graph(NamedTuple):
    """Vertex v has the neighbours others[starts[v]:starts[v + 1]]. On a grid, those are the six along its axes."""

    starts: Array
    others: Array
    on_boundary: Array

    @property
    def size(self) -> int:
        return len(self.on_boundary)

    def edges_from(self, vertices: Array) -> tuple[Array, Array]:
        """Each of some vertices once for each of its neighbours, and those."""
        counts = self.starts[vertices + 1] - self.starts[vertices]
        places = np.repeat(self.starts[vertices] - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
        return np.repeat(vertices, counts), self.others[places]

    def sample(self, most: int = 200_000) -> Array:
        """Enough vertices for statistics, scattered so that they fall into no step with a grid's rows."""
        if self.size <= most:
            return np.arange(self.size)
        return np.sort((np.arange(most) * 0.6180339887498949 % 1 * self.size).astype(np.int64))

    def within(self, is_kept: Array) -> "Graph":
        """Some of the vertices, numbered afresh. Those that lose a neighbour are on the boundary."""
        near, far = self.edges_from(np.flatnonzero(is_kept))
        numbers, on_boundary, stays = np.cumsum(is_kept, dtype=np.int32) - 1, self.on_boundary.copy(), is_kept[far]
        on_boundary[near[~stays]] = True
        return _from_edges(numbers[near[stays]], numbers[far[stays]], on_boundary[is_kept])


def graph_of(domain: Domain) -> Graph:
    if isinstance(domain, Grid):
        return grid_graph(domain.shape, domain.periodic if isinstance(domain, Torus) else (False, False, False))
    on_boundary = np.zeros(domain.vertex_count, np.bool_)
    if domain.tet_count:
        firsts = first_equal(pairs := sorted_edges(domain.cells))
        on_boundary[boundary_triangles(domain)] = True
    else:
        firsts = first_equal(pairs := np.sort(domain.cells[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1))
        on_boundary[pairs[np.bincount(firsts, minlength=len(pairs)) == 1]] = True
    pairs = pairs[firsts == np.arange(len(pairs))]
    return _from_edges(pairs.ravel(), pairs[:, ::-1].ravel(), on_boundary)


def _from_edges(near: Array, far: Array, on_boundary: Array) -> Graph:
    starts = np.concatenate([[0], np.cumsum(np.bincount(near, minlength=len(on_boundary)))])
    return Graph(starts.astype(np.int64), far[np.argsort(near, kind="stable")].astype(np.int32), on_boundary)


def grid_graph(shape: tuple[int, int, int], periodic: tuple[bool, bool, bool] = (False, False, False)) -> Graph:
    on_boundary = np.zeros(shape[::-1], np.bool_)
    for axis, wraps in enumerate(periodic[::-1]):
        np.moveaxis(on_boundary, axis, 0)[[0, -1]] |= not wraps and on_boundary.shape[axis] > 1
    graph = Graph(
        np.zeros(on_boundary.size + 1, np.int64), np.empty(6 * on_boundary.size, np.int32), on_boundary.ravel()
    )
    _list_grid_edges(np.array(shape), np.array(periodic), graph)
    return graph._replace(others=graph.others[: graph.starts[-1]])


@kernel
def _list_grid_edges(shape: Array, periodic: Array, graph: Graph) -> None:
    count, vertex = 0, 0
    for k in range(shape[2]):
        for j in range(shape[1]):
            for i in range(shape[0]):
                for axis, (index, step) in enumerate(((i, 1), (j, shape[0]), (k, shape[0] * shape[1]))):
                    last = shape[axis] - 1
                    graph.others[count] = vertex - step if index else vertex + last * step
                    count += periodic[axis] or index > 0
                    graph.others[count] = vertex + step if index < last else vertex - last * step
                    count += periodic[axis] or index < last
                vertex += 1
                graph.starts[vertex] = count


@inline
def edges_of(graph: Graph, vertex: int) -> range:
    """The places in `graph.others` of a vertex's neighbours."""
    return range(graph.starts[vertex], graph.starts[vertex + 1])


def at_each_vertex(crew: Crew, step: Callable[..., None], graph: Graph, *arguments: Any) -> None:
    """Run a kernel (graph, start, stop, ...) that writes only at the vertices from start to stop, on all threads."""
    list(crew.in_order(lambda span: step(graph, *span, *arguments), spans(graph.size, 1 << 18)))


def summits(graph: Graph, heights: Array, zones: Array | None, crew: Crew) -> Array:
    """For each vertex, where it ends if it keeps stepping to its highest neighbour while that is higher.

    With `zones`, a number for each vertex, a step never leaves a zone, and a vertex of a negative zone does not move.
    A step into a negative zone is allowed.
    """
    ends, zones = np.empty(graph.size, np.int32), np.zeros(graph.size, np.int8) if zones is None else zones
    at_each_vertex(crew, _step_up, graph, np.ascontiguousarray(heights, float), zones.astype(np.int32), ends)
    _follow(ends)
    return ends


@kernel
def _step_up(graph: Graph, start: int, stop: int, heights: Array, zones: Array, ends: Array) -> None:
    for vertex in range(start, stop):
        best, zone = vertex, zones[vertex]
        if zone >= 0:
            for edge in edges_of(graph, vertex):
                other = graph.others[edge]
                if heights[other] > heights[best] and (zones[other] == zone or zones[other] < 0):
                    best = other
        ends[vertex] = best


@kernel
def _follow(ends: Array) -> None:
    for vertex in range(len(ends)):
        last = vertex
        while ends[last] != last:
            last = ends[last]
        while ends[vertex] != last:
            following = ends[vertex]
            ends[vertex] = last
            vertex = following


def numbered(ends: Array) -> tuple[Array, Array]:
    """The distinct ends of `summits`, and for each vertex the number of its end among them."""
    is_end = ends == np.arange(len(ends), dtype=np.int32)
    return np.flatnonzero(is_end), (np.cumsum(is_end, dtype=np.int32) - 1).take(ends)


def find_pieces(graph: Graph, labels: Array) -> tuple[Array, Array]:
    """The piece of each vertex, a connected set with one label; and the label of each piece."""
    pieces = np.arange(len(labels), dtype=np.int32)
    _join_alike(graph, labels.astype(np.int32, copy=False), pieces)
    piece_labels = np.empty(number_sets(pieces), labels.dtype)
    piece_labels[pieces] = labels
    return pieces, piece_labels


@kernel
def _join_alike(graph: Graph, labels: Array, parents: Array) -> None:
    for vertex in range(len(labels)):
        for edge in edges_of(graph, vertex):
            other = graph.others[edge]
            if other < vertex and labels[other] == labels[vertex] and parents[other] != parents[vertex]:
                unite(parents, vertex, other)


def border_edges(graph: Graph, labels: Array) -> tuple[Array, Array]:
    """The two ends of each edge whose labels differ, once."""
    # Memory that is never written is never taken from the system.
    first, second = np.empty((2, len(graph.others) // 2 + 1), np.int32)
    count = _list_borders(graph, labels.astype(np.int32, copy=False), first, second)
    return first[:count], second[:count]


@kernel
def _list_borders(graph: Graph, labels: Array, first: Array, second: Array) -> int:
    count = 0
    for vertex in range(len(labels)):
        for edge in edges_of(graph, vertex):
            other = graph.others[edge]
            first[count], second[count] = vertex, other
            count += (other > vertex) & (labels[other] != labels[vertex])
    return count


def distinct_pairs(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """The distinct pairs of numbers from 0, the lesser first; and for each given pair its place among them."""
    keys, places = np.unique(
        np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second), return_inverse=True
    )
    return keys >> 32, keys & 0xFFFFFFFF, places


def touching(graph: Graph, labels: Array) -> tuple[Array, Array, Array]:
    """The pairs of labels that touch, and the number of edges between each two. OUTSIDE touches nothing."""
    near, far = (labels.take(ends) for ends in border_edges(graph, labels))
    inside = (near != OUTSIDE) & (far != OUTSIDE)
    first, second, places = distinct_pairs(near[inside], far[inside])
    return first, second, np.bincount(places, minlength=len(first))
