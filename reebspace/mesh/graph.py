"""The vertices of a mesh with their neighbours, and the few things that all steps of the grouping do with them."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, part
from predicates.runtime.intrinsics import select
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.bivariate import Domain
from reebspace.mesh.embedding import boundary_triangles
from reebspace.mesh.equal_rows import first_equal
from reebspace.mesh.gluing import sorted_edges
from reebspace.mesh.grid import Grid
from reebspace.mesh.torus import Torus
from reebspace.run.threads import ThreadPool, spans

#: The label of a vertex outside the window.
OUTSIDE = -1
_GRID_KINDS = 1 << 6
#: As `for_each` gives them: they have a length, and can be indexed.
Offsets = Any


class Graph(NamedTuple):
    """Vertex v is of the kind k = kinds[v], and has the neighbours v + offsets[starts[k]:starts[k + 1]].

    On a grid those are the six along its axes, and the kind says only at which sides the vertex is. On any other mesh
    each vertex is a kind of its own.
    """

    kinds: Array
    starts: Array
    offsets: Array
    on_boundary: Array

    @property
    def size(self) -> int:
        return len(self.on_boundary)

    def degrees(self, vertices: Array) -> Array:
        return self.starts[self.kinds[vertices] + 1] - self.starts[self.kinds[vertices]]

    def edges_from(self, vertices: Array) -> tuple[Array, Array]:
        """Each of some vertices once for each of its neighbours, and those."""
        counts = self.degrees(vertices)
        places = np.repeat(self.starts[self.kinds[vertices]] - np.cumsum(counts) + counts, counts)
        near = np.repeat(vertices, counts)
        return near, near + self.offsets[places + np.arange(len(places))]

    def repeated(self, count: int) -> "Graph":
        """So many copies, which do not touch."""
        return self._replace(kinds=np.tile(self.kinds, count), on_boundary=np.tile(self.on_boundary, count))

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
    offsets = (far - near)[np.argsort(near, kind="stable")].astype(np.int32)
    return Graph(np.arange(len(on_boundary), dtype=np.int32), starts.astype(np.int64), offsets, on_boundary)


def grid_graph(shape: tuple[int, int, int], periodic: tuple[bool, bool, bool] = (False, False, False)) -> Graph:
    """A kind has two bits for each axis: whether the vertex is the first along it, and whether the last."""
    ends = [(indices == 0) | (indices == indices.max()) << 1 for indices in np.indices(shape[::-1], sparse=True)[::-1]]
    i, j, k = (own.astype(np.int32) << 2 * axis for axis, own in enumerate(ends))
    on_boundary = np.zeros(shape[::-1], np.bool_)
    for axis, wraps in enumerate(periodic[::-1]):
        np.moveaxis(on_boundary, axis, 0)[[0, -1]] |= not wraps and on_boundary.shape[axis] > 1
    return Graph((i | j | k).ravel(), *_grid_edges(shape, periodic), on_boundary.ravel())


def _grid_edges(shape: tuple[int, int, int], periodic: tuple[bool, bool, bool]) -> tuple[Array, Array]:
    steps = np.outer([1, shape[0], shape[0] * shape[1]], [-1, 1]).ravel()
    is_at_end = np.arange(_GRID_KINDS)[:, None] >> np.arange(6) & 1 == 1
    offsets = np.where(is_at_end, steps * (1 - np.repeat(shape, 2)), steps)
    is_edge = ~is_at_end | np.repeat(periodic, 2)
    return np.concatenate([[0], np.cumsum(is_edge.sum(axis=1))]), offsets[is_edge].astype(np.int32)


@inline
def edges_of(graph: Graph, vertex: int) -> range:
    """The places in `graph.offsets` of a vertex's edges."""
    kind = graph.kinds[vertex]
    return range(graph.starts[kind], graph.starts[kind + 1])


@inline
def degree(graph: Graph, vertex: int) -> int:
    return graph.starts[graph.kinds[vertex] + 1] - graph.starts[graph.kinds[vertex]]


@inline
def for_each(graph: Graph, start: int, stop: int, visit: Callable[..., None], arguments: Any) -> None:
    """In a kernel: `visit(vertex, offsets, arguments)` for some vertices, with the offsets of their neighbours.

    The inner vertices of a grid's row get theirs as one tuple, so that the processor can take several at once.
    """
    while start < stop:
        kind, end = graph.kinds[start], start + 1
        while end < stop and graph.kinds[end] == kind:
            end += 1
        offsets = part(graph.offsets, graph.starts[kind], graph.starts[kind + 1])
        if len(offsets) == 6:
            six = offsets[0], offsets[1], offsets[2], offsets[3], offsets[4], offsets[5]
            for vertex in range(start, end):
                visit(vertex, six, arguments)
        else:
            for vertex in range(start, end):
                visit(vertex, offsets, arguments)
        start = end


@inline
def is_inside(vertex: int, offsets: Offsets, labels: Array) -> bool:
    """Whether all neighbours have the vertex's label. Most do, and it takes no branch to find that."""
    differences = 0
    for edge in range(len(offsets)):
        differences |= labels[vertex + offsets[edge]] ^ labels[vertex]
    return differences == 0


def at_each_vertex(pool: ThreadPool, step: Callable[..., None], graph: Graph, *arguments: Any) -> None:
    """Run a kernel (graph, start, stop, ...) that writes only at the vertices from start to stop, on all threads."""
    list(pool.in_order(lambda span: step(graph, *span, *arguments), spans(graph.size, 1 << 18)))


def summits(graph: Graph, heights: Array, pool: ThreadPool) -> Array:
    """For each vertex, where it ends if it keeps stepping to its highest neighbour while that is higher."""
    ends = np.empty(graph.size, np.int32)
    at_each_vertex(pool, _step_up, graph, np.ascontiguousarray(heights, float), ends)
    follow(ends)
    return ends


@kernel
def _step_up(graph: Graph, start: int, stop: int, heights: Array, ends: Array) -> None:
    for vertex in range(start, stop):
        best, highest = vertex, heights[vertex]
        for edge in edges_of(graph, vertex):
            other = vertex + graph.offsets[edge]
            best, highest = select(heights[other] > highest, other, best), max(highest, heights[other])
        ends[vertex] = best


@kernel
def follow(ends: Array) -> None:
    """Replace each item's next by the last of its chain, which is its own next."""
    for item in range(len(ends)):
        last = item
        while ends[last] != last:
            last = ends[last]
        while ends[item] != last:
            following = ends[item]
            ends[item] = last
            item = following


def numbered(ends: Array) -> tuple[Array, Array]:
    """The distinct ends of `summits`, and for each vertex the number of its end among them."""
    is_end = ends == np.arange(len(ends), dtype=np.int32)
    return np.flatnonzero(is_end), (np.cumsum(is_end, dtype=np.int32) - 1).take(ends)


def border_edges(graph: Graph, labels: Array) -> tuple[Array, Array]:
    """The two ends of each edge whose labels differ, once."""
    # Enough for a grid and for a mesh. Memory that is never written is never taken from the system.
    first, second = np.empty((2, 3 * graph.size + len(graph.offsets) // 2 + 1), np.int32)
    count = _list_borders(graph, labels.astype(np.int32, copy=False), first, second)
    return first[:count], second[:count]


@kernel
def _list_borders(graph: Graph, labels: Array, first: Array, second: Array) -> int:
    count = 0
    for vertex in range(len(labels)):
        for edge in edges_of(graph, vertex):
            other = vertex + graph.offsets[edge]
            first[count], second[count] = vertex, other
            count += (other > vertex) & (labels[other] != labels[vertex])
    return count


def distinct_pairs(first: Array, second: Array) -> tuple[Array, Array, Array]:
    """The distinct pairs of numbers from 0, the lesser first; and for each given pair its place among them."""
    keys, places = np.unique(
        np.minimum(first, second).astype(np.int64) << 32 | np.maximum(first, second), return_inverse=True
    )
    return keys >> 32, keys & 0xFFFFFFFF, places
