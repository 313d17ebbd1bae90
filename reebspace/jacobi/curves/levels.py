"""The critical points of one field on the levels of the other.

A level is stood in for by its *slab*: the vertices with an edge that crosses it. Each has the highest value that the
other field takes where its edges cross. Peaks of that are definite points, and the saddles where they end indefinite.
"""

import threading
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, record
from predicates.runtime.jit import inline, kernel
from reebspace.jacobi.curves.constants import AT_BOUNDARY, FOLLOWED, SHARP_TIP
from reebspace.mesh.graph import Graph, at_each_vertex, edges_of
from reebspace.mesh.merge_tree import NO_PEAK, MergeTree, merge_tree
from reebspace.run.threads import ThreadPool

DEFINITE, INDEFINITE = 0, 1
CRITICAL = record(
    level=np.int32,
    # 1 for the peaks of the field and -1 for its pits, with their saddles.
    sign=np.int32,
    kind=np.int32,
    # It lies on the edge from u to w, so far along.
    u=np.int32,
    w=np.int32,
    share=np.float64,
    # How steep the field of the levels is there: its greatest change along an edge.
    step=np.float64,
    on_boundary=np.bool_,
    # How far it is above the lowest point of the level.
    rise=np.float64,
    # The peak, or the one that ends here: its edge, its value times the sign, and how far it stands out on the level.
    peak_u=np.int32,
    peak_w=np.int32,
    height=np.float64,
    persistence=np.float64,
    is_highest=np.bool_,
    # How many records earlier that peak's own is.
    since_peak=np.int32,
)
#: For a vertex of a slab: the other end of the crossing edge with the highest value, that value, and how far along.
_CROSSING = record(other=np.int32, height=np.float64, share=np.float64, step=np.float64)


class Sweep(NamedTuple):
    """Two fields in shares of their ranges: the one that has the levels, and the one that is looked at on those."""

    graph: Graph
    across: Array
    along: Array
    level_count: int
    scale: float
    #: Of the mesh: 3, or 2 for a surface.
    dimension: int


@inline
def value_of(sweep: Sweep, level: int) -> float:
    return (level + 0.5) / sweep.level_count


def critical_points(sweep: Sweep, pool: ThreadPool) -> Array:
    """Records of CRITICAL, level by level."""
    graph, own = sweep.graph, threading.local()
    spans = np.empty((graph.size, 2), np.int16)
    at_each_vertex(pool, _find_spans, graph, sweep, spans)
    starts = np.zeros(sweep.level_count + 2, np.int64)
    _count_slabs(spans, starts)
    starts = np.cumsum(starts)
    members = np.empty(starts[-1], np.int32)
    _fill_slabs(spans, starts, members)

    def on_level(level: int) -> Array:
        if not hasattr(own, "numbers"):
            own.numbers = np.empty(graph.size, np.int32)
        vertices = members[starts[level] : starts[level + 1]]
        slab, crossings = _slab(sweep, level, vertices, spans, own.numbers)
        found = [_on_slab(sweep, slab, vertices, *side) for side in zip((1, -1), crossings, strict=True) if slab.size]
        points = np.concatenate([np.zeros(0, CRITICAL), *found])
        points["level"] = level
        return points

    return np.concatenate(pool.map("Sweeping the levels", on_level, range(sweep.level_count)))


def _slab(sweep: Sweep, level: int, vertices: Array, spans: Array, numbers: Array) -> tuple[Graph, Array]:
    """Its graph, and (2, n) its crossings: for the peaks, and for the pits."""
    graph = sweep.graph
    numbers[vertices] = kinds = np.arange(len(vertices), dtype=np.int32)
    offsets = np.empty(int(graph.degrees(vertices).sum()), np.int32)
    slab = Graph(kinds, np.zeros(len(vertices) + 1, np.int64), offsets, graph.on_boundary[vertices])
    crossings = np.empty((2, len(vertices)), _CROSSING)
    _link_slab(sweep, level, vertices, spans, numbers, slab, crossings[0], crossings[1])
    return slab._replace(offsets=offsets[: slab.starts[-1]]), crossings


def _on_slab(sweep: Sweep, slab: Graph, vertices: Array, sign: int, crossings: Array) -> Array:
    heights = np.ascontiguousarray(crossings["height"])
    tree = merge_tree(slab, heights, ThreadPool(1))
    # A peak that never ends is alone on its piece of the level, and stands out from the lowest of all.
    ends = tree.saddles != NO_PEAK
    persistence = heights[tree.tips] - np.where(ends, heights[tree.saddles], heights.min())
    is_followed = (persistence >= FOLLOWED * sweep.scale) | ~ends
    is_flat, reaches_boundary = _shapes(sweep, slab, heights, tree, is_followed)
    peaks = np.flatnonzero(is_followed & ~is_flat)
    # On a surface a level is a line, where the saddle between two peaks is a pit.
    joined = peaks[ends[peaks]] if sweep.dimension == 3 else peaks[:0]
    owners, nodes = np.concatenate([peaks, joined]), np.concatenate([tree.tips[peaks], tree.saddles[joined]])
    points = np.zeros(len(nodes), CRITICAL)
    points["sign"], points["kind"][len(peaks) :] = sign, INDEFINITE
    points["u"], points["w"] = vertices[nodes], crossings["other"][nodes]
    points["share"], points["step"] = crossings["share"][nodes], crossings["step"][nodes]
    points["on_boundary"] = np.concatenate([reaches_boundary[peaks], _are_near_boundary(slab, tree.saddles[joined])])
    tips, points["rise"] = tree.tips[owners], heights[nodes] - heights.min()
    points["peak_u"], points["peak_w"], points["height"] = vertices[tips], crossings["other"][tips], heights[tips]
    points["persistence"], points["is_highest"] = persistence[owners], owners == 0
    points["since_peak"] = np.arange(len(owners)) - np.searchsorted(peaks, owners)
    return points


def _shapes(sweep: Sweep, slab: Graph, heights: Array, tree: MergeTree, is_followed: Array) -> tuple[Array, Array]:
    """For each peak that is followed: whether it is a plateau, which has no place; and whether it is on the boundary.

    Down to a quarter of the scale, a round peak has a quarter of the area that it has down to the scale, or on a line
    half the length. A plateau has all of it. The bound is half way between, as a ratio.
    """
    owners = np.where(is_followed, np.arange(len(is_followed)), tree.parents)
    while (owners != (further := owners[owners])).any():
        owners = further
    owners = owners[tree.basins]
    depths = (heights[tree.tips][owners] - heights) / sweep.scale
    tip, body = (np.bincount(owners[depths <= depth], minlength=len(is_followed)) for depth in (1 / 4, 1))
    is_flat = (tip > SHARP_TIP) & (tip > body / 2 ** ((sweep.dimension - 1) / 2))
    return is_flat, np.bincount(owners[(depths <= AT_BOUNDARY) & slab.on_boundary], minlength=len(is_followed)) > 0


def _are_near_boundary(slab: Graph, nodes: Array) -> Array:
    near, far = slab.edges_from(nodes)
    return slab.on_boundary[nodes] | np.isin(nodes, near[slab.on_boundary[far]])


@inline
def _levels_below(sweep: Sweep, value: float) -> int:
    """How many levels a value is not below."""
    return min(max(int(value * sweep.level_count + 0.5), 0), sweep.level_count)


@kernel
def _find_spans(graph: Graph, start: int, stop: int, sweep: Sweep, spans: Array) -> None:
    """For each vertex, from which level up to which it is in the slab."""
    for vertex in range(start, stop):
        low = high = sweep.across[vertex]
        for edge in edges_of(graph, vertex):
            low, high = (
                min(low, sweep.across[vertex + graph.offsets[edge]]),
                max(high, sweep.across[vertex + graph.offsets[edge]]),
            )
        spans[2 * vertex], spans[2 * vertex + 1] = _levels_below(sweep, low), _levels_below(sweep, high)


@kernel
def _count_slabs(spans: Array, starts: Array) -> None:
    """Two places on, so that filling leaves each slab's start in its own place."""
    for vertex in range(len(spans) // 2):
        for level in range(spans[2 * vertex], spans[2 * vertex + 1]):
            starts[level + 2] += 1


@kernel
def _fill_slabs(spans: Array, starts: Array, members: Array) -> None:
    for vertex in range(len(spans) // 2):
        for level in range(spans[2 * vertex], spans[2 * vertex + 1]):
            members[starts[level + 1]] = vertex
            starts[level + 1] += 1


@kernel
def _link_slab(
    sweep: Sweep, level: int, vertices: Array, spans: Array, numbers: Array, slab: Graph, peaks: Array, pits: Array
) -> None:
    count = 0
    for node in range(len(vertices)):
        vertex = vertices[node]
        peaks[node].height = pits[node].height = -np.inf
        step, is_above = 0.0, _levels_below(sweep, sweep.across[vertex]) > level
        for edge in edges_of(sweep.graph, vertex):
            other = vertex + sweep.graph.offsets[edge]
            if spans[2 * other] <= level < spans[2 * other + 1]:
                slab.offsets[count] = numbers[other] - node
                count += 1
            if (_levels_below(sweep, sweep.across[other]) > level) != is_above:
                change = sweep.across[other] - sweep.across[vertex]
                share = (value_of(sweep, level) - sweep.across[vertex]) / change
                height = sweep.along[vertex] + share * (sweep.along[other] - sweep.along[vertex])
                _keep_higher(peaks, node, other, height, share)
                _keep_higher(pits, node, other, -height, share)
                step = max(step, abs(change))
        peaks[node].step = pits[node].step = step
        slab.starts[node + 1] = count


@inline
def _keep_higher(crossings: Array, node: int, other: int, height: float, share: float) -> None:
    if height > crossings[node].height:
        crossings[node].other, crossings[node].height, crossings[node].share = other, height, share
