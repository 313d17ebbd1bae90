"""Meshes given as lists of tets or triangles."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from predicates.runtime.buffers import Array, part
from predicates.runtime.intrinsics import select
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.adjacency import listed_tables
from reebspace.mesh.locality import keys_of_points, order_of
from reebspace.run.threads import ThreadPool

Vector = tuple[float, float, float]


def signed_volumes(points: Array, tets: Array) -> Array:
    """The volume of each tet, negative if it is inside out."""
    volumes = np.empty(len(tets))
    _find_volumes(np.ascontiguousarray(points, float), np.ascontiguousarray(tets, np.int32), volumes)
    return volumes


def turned_inside_out(tets: Array, chosen: Array) -> Array:
    """A copy in which the chosen ones have their first two corners swapped."""
    _swap_first_corners(turned := tets.astype(np.int32, order="C"), chosen)
    return turned


def quarters(tets: Array, volumes: Array, count: int) -> Array:
    """For each of `count` vertices, a quarter of the volumes of its tets."""
    _add_quarters(np.ascontiguousarray(tets, np.int32), np.ascontiguousarray(volumes, float), sums := np.zeros(count))
    return sums


@dataclass(frozen=True, eq=False)
class Simplices:
    """Points and the cells on them: consistently oriented tets that passed `validity`, or triangles.

    Kernels use the vertices' own numbers as sites, and one more for the ghost.
    """

    points: Array
    cells: Array
    #: For each vertex, its id in the input. The copies of a split vertex share one; -1 splits an edge.
    sources: Array
    #: How many points the input has, those that were left out included; 0 if that is not known.
    source_count: int = 0
    #: If points were joined: for each id, that of the point that stands for it.
    twins: Array | None = None

    @property
    def vertex_count(self) -> int:
        return len(self.points)

    @property
    def tet_count(self) -> int:
        return len(self.cells) if self.cells.shape[1] == 4 else 0

    @property
    def site_count(self) -> int:
        return len(self.points) + 1

    def real_part(self, per_site: Array) -> Array:
        """A view of the real vertices, in order, of an array over the sites."""
        return per_site[: len(self.points)]

    @property
    def id_count(self) -> int:
        return self.source_count or int(self.sources.max()) + 1

    def vertex_ids(self, vertices: Array) -> Array:
        """The ids by which the user knows the vertices."""
        return self.sources[vertices]

    def by_vertex_id(self, labels: Array) -> Array:
        """Labels of the vertices, at their ids.

        A point that was left out gets -1, a joined one its twin's, and a split one its first copy's.
        """
        ids, firsts = np.unique(self.sources, return_index=True)
        placed = np.full(self.id_count, -1, labels.dtype)
        placed[ids[ids >= 0]] = labels[firsts[ids >= 0]]
        return placed if self.twins is None else placed[self.twins]

    def positions(self, vertices: Array) -> Array:
        """The (n, 3) coordinates of vertices."""
        return self.points[vertices]

    def cell_positions(self, cells: Array) -> Array:
        """(n, k, 3) the corners of edges, triangles or tets (n, k)."""
        return self.positions(cells.ravel()).reshape(*cells.shape, 3)

    def list_tets(self) -> Array:
        """The (n, 4) vertex ids of the tets."""
        return self.cells

    def tet_batches(self) -> list[range]:
        """Parts of 200,000 tets, for `batch`."""
        return [range(start, start + 200_000) for start in range(0, self.tet_count, 200_000)]

    def batch(self, numbers: range) -> tuple[Array, Array]:
        """Some tets and their volumes."""
        tets = self.cells[numbers.start : numbers.stop]
        return tets, np.abs(signed_volumes(self.points, tets))

    def vertex_volumes(self) -> Array:
        """For each vertex, a quarter of the volume of its tets."""
        return quarters(*self.batch(range(self.tet_count)), self.vertex_count)

    def local_keys(self) -> Array:
        """For each vertex, its place on a curve through space."""
        return self._local_keys

    @cached_property
    def _local_keys(self) -> Array:
        return keys_of_points(self.points)

    @cached_property
    def table_order(self) -> Array:
        """For each tet of the `Complex`, its number in `cells`."""
        return order_of(self.local_keys().take(self.cells[:, 0]))

    def tables(self, pool: ThreadPool) -> tuple[Array, Array, Array, int]:
        """The fields of `Complex` after its plane."""
        return listed_tables(self.cells, self.table_order, self.vertex_count, pool)


@kernel
def _swap_first_corners(tets: Array, chosen: Array) -> None:
    for tet in range(len(chosen)):
        u, w = tets[4 * tet], tets[4 * tet + 1]
        tets[4 * tet], tets[4 * tet + 1] = select(chosen[tet], w, u), select(chosen[tet], u, w)


@kernel
def _add_quarters(tets: Array, volumes: Array, sums: Array) -> None:
    for corner in range(len(tets)):
        sums[tets[corner]] += volumes[corner // 4] / 4


@kernel
def _find_volumes(points: Array, tets: Array, volumes: Array) -> None:
    for tet in range(len(volumes)):
        own = part(tets, 4 * tet, 4 * tet + 4)
        u, w, x = _between(points, own[0], own[1]), _between(points, own[0], own[2]), _between(points, own[0], own[3])
        volumes[tet] = _triple(u, w, x) / 6


@inline
def barycentric(points: Array, tet: tuple[int, int, int, int], at: Vector) -> tuple[float, float, float, float]:
    """The weights of a tet's corners in a point. A flat tet holds no point, so its weights are negative."""
    u, w = _offset(points, tet[0], at), _offset(points, tet[1], at)
    x, y = _offset(points, tet[2], at), _offset(points, tet[3], at)
    # The volumes of the four tets between the point and the faces.
    a, b, c, d = _triple(w, x, y), _triple(u, y, x), _triple(u, w, y), _triple(u, x, w)
    total = a + b + c + d
    return (a / total, b / total, c / total, d / total) if total != 0 else (-1.0, -1.0, -1.0, -1.0)


@inline
def _triple(u: Vector, w: Vector, x: Vector) -> float:
    normal = u[1] * w[2] - u[2] * w[1], u[2] * w[0] - u[0] * w[2], u[0] * w[1] - u[1] * w[0]
    return normal[0] * x[0] + normal[1] * x[1] + normal[2] * x[2]


@inline
def _offset(points: Array, vertex: int, origin: Vector) -> Vector:
    return points[3 * vertex] - origin[0], points[3 * vertex + 1] - origin[1], points[3 * vertex + 2] - origin[2]


@inline
def _between(points: Array, first: int, second: int) -> Vector:
    return _offset(points, second, (points[3 * first], points[3 * first + 1], points[3 * first + 2]))


@inline
def sample_weights(sample: int) -> tuple[float, float, float]:
    """Three of the four barycentric coordinates of a point in a sequence that fills a tet evenly.

    Three numbers of an additive recurrence, sorted, cut the unit into four uniform weights.
    """
    r, s, t = sample * 0xD1B54A33 & 0xFFFFFFFF, sample * 0xABC98389 & 0xFFFFFFFF, sample * 0x8CB92BA7 & 0xFFFFFFFF
    low, high = min(r, s, t), max(r, s, t)
    return low / 2**32, (r + s + t - 2 * low - high) / 2**32, (2**32 - high) / 2**32
