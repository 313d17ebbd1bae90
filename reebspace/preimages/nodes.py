"""The points of a preimage. Each is named by where it lies, so that tets agree on it without comparing floats."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from predicates.directions import turn
from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.jit import helper, inline, kernel
from predicates.runtime.scratch import Full, Scratch
from reebspace.mesh.equal_rows import number_rows
from reebspace.preimages.course import Course, height_over
from reebspace.preimages.index import Groups, RangeIndex
from reebspace.run.threads import ThreadPool, spans

NONE = -1
#: A vertex u; or where the edge from u on the right to w on the left crosses the side `tag`; or the point of the
#: triangle u < w < x that maps to the corner `tag`. The fields that do not apply are NONE.
NODE = record(u=np.int32, w=np.int32, x=np.int32, tag=np.int32)
_USED = record(nodes=np.int64, triangles=np.int64)


class SurfaceWorkspace(NamedTuple):
    """One thread's buffers for a stretch of surface, in which a node may be listed more than once."""

    used: Array
    nodes: Array
    #: Three nodes for each triangle, the side that it maps to, and the `tet_key` of its tet. A cap has NONE for both.
    triangles: Array
    sides: Array
    tets: Array


class WeldedSurface(NamedTuple):
    """A welded surface, with the same four fields."""

    nodes: Array
    triangles: Array
    sides: Array
    tets: Array


class Placed(NamedTuple):
    """For each node: (n, 3) its position, (n, 2) its image, and the vertex that it is nearest to."""

    points: Array
    values: Array
    vertices: Array


def make_surface_workspace(scale: int) -> SurfaceWorkspace:
    size = scale << 18
    return SurfaceWorkspace(
        np.zeros(1, _USED), np.empty(size, NODE), np.empty(6 * size, np.int32), *np.empty((2, 2 * size), np.int32)
    )


def weave(jobs: Sequence[Callable[[SurfaceWorkspace], None]], pool: ThreadPool) -> WeldedSurface:
    """Run the jobs on all threads, and weld what they make."""
    workspaces = Scratch(make_surface_workspace)
    welded = weld(pool.map("Cutting the tets", lambda job: workspaces.run(lambda buffers: run_job(job, buffers)), jobs))
    return welded._replace(nodes=as_nodes(welded.nodes))


def run_job(job: Callable[[SurfaceWorkspace], None], buffers: SurfaceWorkspace) -> WeldedSurface:
    """The stretch of surface that a job makes, with its nodes as rows."""
    buffers.used[0] = 0, 0
    job(buffers)
    nodes, triangles = buffers.used.tolist()[0]
    return WeldedSurface(
        as_rows(buffers.nodes[:nodes]).copy(),
        buffers.triangles[: 3 * triangles].reshape(-1, 3).copy(),
        buffers.sides[:triangles].copy(),
        buffers.tets[:triangles].copy(),
    )


def weld(stretches: Sequence[WeldedSurface], width: int = 4) -> WeldedSurface:
    """Stretches as one, in which equal nodes are one. Nodes are rows of so many integers."""
    stretches = [
        *stretches,
        WeldedSurface(np.zeros((0, width), np.int32), np.zeros((0, 3), np.int32), *np.zeros((2, 0), np.int32)),
    ]
    numbers, nodes = number_rows(np.concatenate([stretch.nodes for stretch in stretches]))
    owns = np.split(numbers, np.cumsum([len(stretch.nodes) for stretch in stretches]))
    triangles = np.concatenate([own.take(stretch.triangles) for own, stretch in zip(owns, stretches, strict=False)])
    sides, tets = (np.concatenate(column) for column in zip(*(stretch[2:] for stretch in stretches), strict=True))
    return WeldedSurface(nodes, triangles, sides, tets)


def as_rows(nodes: Array) -> Array:
    return nodes.view(np.int32).reshape(-1, 4)


def as_nodes(rows: Array) -> Array:
    return np.ascontiguousarray(rows, np.int32).view(NODE).ravel()


def on_torus(index: RangeIndex, nodes: Array) -> Array:
    """The nodes as rows, in which the copies of one node at two sides of a periodic box are equal."""
    rows = as_rows(nodes).copy()
    if index.embedding.originals is not None:
        rows[:, :3] = np.sort(np.append(index.embedding.originals, NONE)[rows[:, :3]], axis=1)
    return rows


@inline
def add_node(buffers: SurfaceWorkspace, u: int, w: int, x: int, tag: int) -> int:
    number = buffers.used[0].nodes
    if number == len(buffers.nodes):
        raise Full
    buffers.used[0].nodes += 1
    node = buffers.nodes[number]
    node.u, node.w, node.x = u, w, x
    node.tag = tag
    return number


@inline
def add_corner_node(buffers: SurfaceWorkspace, u: int, w: int, x: int, corner: int) -> int:
    number = add_node(buffers, u, w, x, corner)
    set_corner_node(buffers.nodes[number], u, w, x, corner)
    return number


@inline
def set_corner_node(node: Record, u: int, w: int, x: int, corner: int) -> None:
    """For three vertices in any order."""
    node.u, node.x = min(u, w, x), max(u, w, x)
    node.w = u + w + x - node.u - node.x
    node.tag = corner


@inline
def add_triangle(buffers: SurfaceWorkspace, first: int, second: int, third: int, side: int, tet: int) -> None:
    number = buffers.used[0].triangles
    if number == len(buffers.sides):
        raise Full
    buffers.used[0].triangles += 1
    buffers.triangles[3 * number], buffers.triangles[3 * number + 1], buffers.triangles[3 * number + 2] = (
        first,
        second,
        third,
    )
    buffers.sides[number], buffers.tets[number] = side, tet


@helper
def weights_of(tables: Groups, course: Course, node: Record) -> tuple[float, float]:
    """The shares of w and of x in a node. The rest is u's."""
    if node.w == NONE:
        return 0.0, 0.0
    u, w = tables.points[node.u], tables.points[node.w]
    if node.x == NONE:
        below = height_over(course, node.tag, u)
        return below / (below - height_over(course, node.tag, w)), 0.0
    x, corner = tables.points[node.x], course.points[node.tag]
    of_w, of_x = turn(x, u, corner), turn(u, w, corner)
    total = turn(w, x, corner) + of_w + of_x
    return of_w / total, of_x / total


@inline
def share_of(node: Record, weights: tuple[float, float], vertex: int) -> float:
    """That of any vertex in a node, given those of its w and x."""
    of_w, of_x = weights
    return (1 - of_w - of_x) * (node.u == vertex) + of_w * (node.w == vertex) + of_x * (node.x == vertex)


def place_nodes(index: RangeIndex, course: Course, nodes: Array, pool: ThreadPool) -> Placed:
    placed = Placed(np.empty((len(nodes), 3)), np.empty((len(nodes), 2)), np.empty(len(nodes), np.int32))

    def place(span: tuple[int, int]) -> None:
        own = slice(*span)
        _place(index.tables, course, nodes[own], Placed(*(array[own] for array in placed)))
        np.ldexp(placed.values[own], np.negative(index.shifts, dtype=np.int32), out=placed.values[own])

    pool.map("Placing the points", place, spans(len(nodes), 1 << 15))
    originals = index.embedding.originals
    return placed if originals is None else placed._replace(vertices=originals[placed.vertices])


@kernel
def _place(tables: Groups, course: Course, nodes: Array, placed: Placed) -> None:
    for number in range(len(nodes)):
        node = nodes[number]
        of_w, of_x = weights_of(tables, course, node)
        u, w, x = node.u, max(node.w, 0), max(node.x, 0)
        for axis in range(3):
            at = tables.positions[3 * u + axis], tables.positions[3 * w + axis], tables.positions[3 * x + axis]
            placed.points[3 * number + axis] = mix(at, of_w, of_x)
        p, q, r = tables.points[u], tables.points[w], tables.points[x]
        placed.values[2 * number] = mix((p.a, q.a, r.a), of_w, of_x)
        placed.values[2 * number + 1] = mix((p.b, q.b, r.b), of_w, of_x)
        placed.vertices[number] = u if 1 - of_w - of_x >= max(of_w, of_x) else w if of_w >= of_x else x


@inline
def mix(values: tuple[float, float, float], of_w: float, of_x: float) -> float:
    """A value that all three share comes out exactly."""
    return values[0] + of_w * (values[1] - values[0]) + of_x * (values[2] - values[0])
