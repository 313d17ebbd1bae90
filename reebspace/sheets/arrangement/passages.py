"""The mesh edges outside the arrangement that a walk along it passes: across each piece, and around each point."""

from typing import NamedTuple

import numpy as np

from predicates.crossings import crosses, crosses_later
from predicates.orientation import is_left, precedes
from predicates.plane import Plane
from predicates.positions import fraction_bounds
from predicates.runtime.buffers import Array, part, record
from predicates.runtime.jit import helper, inline, kernel
from predicates.runtime.scratch import Full, Scratch
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.equal_rows import first_equal
from reebspace.mesh.gluing import sorted_faces
from reebspace.run.threads import ThreadPool, spans
from reebspace.sheets.arrangement.dcel import Dcel

_BOX = record(a0=np.float64, a1=np.float64, b0=np.float64, b1=np.float64)
_HIT = record(at=np.float64, error=np.float64, edge=np.int32, u=np.int32, w=np.int32)
#: A direction from a point: towards `vertex`, along a mesh edge outside the arrangement or else along a half-edge.
RAY = record(vertex=np.int32, edge=np.int32, half_edge=np.int32)
_BLOCK = 32


class Passages(NamedTuple):
    """Piece i is crossed, left to right, by the edges crossed[bounds[2i]:bounds[2i + 1]].

    Point v has the rays rays[ray_start[v]:ray_start[v + 1]], clockwise.
    """

    crossed: Array
    bounds: Array
    rays: Array
    ray_start: Array


class _Others(NamedTuple):
    """The edges outside the arrangement, with a box around the image of each block of them."""

    numbers: Array
    pairs: Array
    boxes: Array


def find_passages(arrangement: Dcel, edges: Array, outside: Array, pool: ThreadPool) -> Passages:
    """`edges` are all mesh edges, and `outside` the numbers of those that are not in the arrangement."""
    plane, (first_piece, pieces) = arrangement.plane, arrangement.pieces
    others = _Others(outside, edges[outside], np.empty(-(-len(outside) // _BLOCK), _BOX))
    starts = np.arange(0, 2 * len(outside), 2 * _BLOCK)
    for axis in "ab":
        values = plane.points[axis][others.pairs.ravel()]
        others.boxes[axis + "0"] = np.minimum.reduceat(values, starts)
        others.boxes[axis + "1"] = np.maximum.reduceat(values, starts)
    counts = np.zeros(len(pieces), np.int64)
    crossed_by = arrangement.crossed_by[pieces]
    scratch = Scratch(lambda scale: np.empty(scale << 16, _HIT))

    def search(span: tuple[int, int]) -> Array:
        return scratch.run(
            lambda hits: hits["edge"][
                : _list_hits(plane, others, arrangement.pairs, first_piece, crossed_by, *span, hits, counts)
            ].copy()
        )

    crossed = np.concatenate(pool.map("Crossing regular edges", search, spans(len(arrangement.pairs), 16)))
    bounds = np.empty((len(pieces), 2), np.int64)
    bounds[pieces] = np.column_stack([np.cumsum(counts) - counts, np.cumsum(counts)])
    return Passages(crossed, bounds, *_rays(arrangement, others))


def _rays(arrangement: Dcel, others: _Others) -> tuple[Array, Array]:
    count = len(arrangement.plane.points)
    halves = np.flatnonzero(arrangement.origin < count)
    used = np.zeros(count, bool)
    used[arrangement.origin[halves]] = True
    tips = np.flatnonzero(used[others.pairs.ravel()])
    points = np.concatenate([arrangement.origin[halves], others.pairs.ravel()[tips]])
    rays = np.full(len(points), -1, RAY)
    rays["vertex"] = np.concatenate(
        [arrangement.pairs[arrangement.sources[halves // 2], 1 - halves % 2], others.pairs.ravel()[tips ^ 1]]
    )
    rays["half_edge"][: len(halves)], rays["edge"][len(halves) :] = halves, others.numbers[tips // 2]
    rays = rays.take(np.argsort(points))
    ray_start = np.append(0, np.cumsum(np.bincount(points, minlength=count)))
    _sort_rays(arrangement.plane, rays, ray_start, np.empty(1, RAY))
    return rays, ray_start


@kernel
def _sort_rays(plane: Plane, rays: Array, ray_start: Array, held: Array) -> None:
    for point in range(len(ray_start) - 1):
        for index in range(ray_start[point] + 1, ray_start[point + 1]):
            held[0] = rays[index]
            hole = index
            while hole > ray_start[point] and _is_clockwise_of(plane, point, rays[hole - 1].vertex, held[0].vertex):
                rays[hole] = rays[hole - 1]
                hole = hole - 1
            rays[hole] = held[0]


@inline
def _is_clockwise_of(plane: Plane, point: int, first: int, second: int) -> bool:
    """Whether the ray to `first` comes later than that to `second`, clockwise from straight up."""
    first_left = precedes(plane, first, point)
    return first_left if first_left != precedes(plane, second, point) else is_left(plane, point, first, second)


@kernel
def _list_hits(
    plane: Plane,
    others: _Others,
    pairs: Array,
    first_piece: Array,
    crossed_by: Array,
    start: int,
    stop: int,
    hits: Array,
    counts: Array,
) -> int:
    """List the edges that cross each segment, in order, and count them for each of its pieces."""
    total = 0
    for segment in range(start, stop):
        p = pairs[2 * segment]
        q = pairs[2 * segment + 1]
        first = total
        total = _gather(plane, others, p, q, hits, total)
        _sort_hits(plane, p, q, part(hits, first, total + 1))
        for piece in range(first_piece[segment], first_piece[segment + 1]):
            count = total - first
            if piece + 1 < first_piece[segment + 1]:
                r = pairs[2 * crossed_by[piece + 1]]
                s = pairs[2 * crossed_by[piece + 1] + 1]
                count = 0
                while first + count < total and crosses_later(
                    plane, p, q, r, s, hits[first + count].u, hits[first + count].w
                ):
                    count += 1
            counts[piece] = count
            first = first + count
    return total


@inline
def _gather(plane: Plane, others: _Others, p: int, q: int, hits: Array, count: int) -> int:
    start, stop = plane.points[p], plane.points[q]
    low, high = min(start.b, stop.b), max(start.b, stop.b)
    for block in range(len(others.boxes)):
        box = others.boxes[block]
        if (box.a0 <= stop.a) & (box.a1 >= start.a) & (box.b0 <= high) & (box.b1 >= low):
            for index in range(_BLOCK * block, min(_BLOCK * (block + 1), len(others.numbers))):
                u, w = others.pairs[2 * index], others.pairs[2 * index + 1]
                if crosses(plane, p, q, u, w):
                    if count + 1 == len(hits):
                        raise Full
                    hit = hits[count]
                    hit.edge = others.numbers[index]
                    hit.u = u
                    hit.w = w
                    hit.at, hit.error = fraction_bounds(plane, p, q, u, w)
                    count += 1
    return count


@helper
def _sort_hits(plane: Plane, p: int, q: int, hits: Array) -> None:
    """Shell sort, of all but the last element, which is scratch."""
    count = len(hits) - 1
    gap = len(hits)
    held = hits[count]
    while gap > 1:
        gap = max(gap * 10 // 23, 1)
        for index in range(gap, count):
            hits[count] = hits[index]
            hole = index
            while hole >= gap:
                other = hits[hole - gap]
                clear = abs(other.at - held.at) > other.error + held.error
                if not (other.at > held.at if clear else crosses_later(plane, p, q, other.u, other.w, held.u, held.w)):
                    break
                hits[hole] = other
                hole = hole - gap
            hits[hole] = held


class Incidence(NamedTuple):
    """All in sites."""

    #: (n, 2) in rising order. Edge e has the triangles ring[ring_start[e]:ring_start[e + 1]], whose third vertices
    #: are at the same places in `thirds`.
    edges: Array
    ring_start: Array
    ring: Array
    thirds: Array
    #: For each triangle, the six others in its two tets; itself in place of those of a missing tet.
    neighbours: Array


def make_incidence(data: Bivariate) -> Incidence:
    """List them."""
    tets = np.flatnonzero(data.vertex_of_site >= 0).astype(np.int32)[data.domain.list_tets()]
    faces = sorted_faces(tets)
    first = first_equal(faces)
    leading = first == np.arange(len(first))
    numbers = (np.cumsum(leading, dtype=np.int32) - 1)[first]
    triangles = faces[leading]
    neighbours = np.repeat(np.arange(len(triangles), dtype=np.int32), 6).reshape(-1, 2, 3)
    neighbours[numbers, (~leading).astype(int)] = numbers.reshape(-1, 4)[
        :, [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]
    ].reshape(-1, 3)
    corners = triangles[:, [[0, 1, 2], [0, 2, 1], [1, 2, 0]]].reshape(-1, 3)
    keys = edge_keys(corners[:, :2])
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    edges = np.ascontiguousarray(corners[order[starts], :2])
    return Incidence(edges, np.append(starts, len(order)), (order // 3).astype(np.int32), corners[order, 2], neighbours)


def edge_keys(pairs: Array) -> Array:
    """A number for each pair of sites, whichever way round."""
    return np.minimum(*pairs.T).astype(np.int64) << 32 | np.maximum(*pairs.T)


def find_edges(incidence: Incidence, pairs: Array) -> Array:
    """The edge of each pair of sites, or -1."""
    keys = edge_keys(incidence.edges)
    wanted = edge_keys(pairs)
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, places, -1)
