"""Structured grids, five tets a cube, with no stored tets or adjacency."""

import collections
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, aligned_zeros
from reebspace.mesh.complex import DART, DART_CORNERS, SPOKE
from reebspace.mesh.locality import keys_of_grid
from reebspace.mesh.tets import quarters, signed_volumes
from reebspace.run.threads import ThreadPool

Index = tuple[int, int, int]


def cube_tets(parity: int) -> Array:
    """The corners (5, 4, 3) of the positive tets of a cube whose first corner has the given parity of i + j + k."""
    corners = np.array(list(itertools.product((0, 1), repeat=3)))
    even = corners[(corners.sum(axis=1) + parity) % 2 == 0]
    odd = corners[(corners.sum(axis=1) + parity) % 2 == 1]
    tets = np.array([even, *([tip, *even[np.abs(even - tip).sum(axis=1) == 1]] for tip in odd)])
    edges = tets[:, 1:] - tets[:, :1]
    negative = (np.cross(edges[:, 0], edges[:, 1]) * edges[:, 2]).sum(axis=1) < 0
    tets[negative] = tets[negative][:, [1, 0, 2, 3]]
    return tets


@dataclass(frozen=True, eq=False)
class Grid:
    """A grid of shape (nx, ny, nz), x fastest. It is uniform unless `points` gives every position.

    Kernels number the vertices of a padded grid, in the same order; a *site* is such a number.
    """

    shape: Index
    origin: Array = field(default_factory=lambda: np.zeros(3))
    spacing: Array = field(default_factory=lambda: np.ones(3))
    direction: Array = field(default_factory=lambda: np.eye(3))
    points: Array | None = None

    @property
    def vertex_count(self) -> int:
        return math.prod(self.shape)

    @property
    def tet_count(self) -> int:
        return 5 * math.prod(n - 1 for n in self.shape)

    @property
    def padded(self) -> Index:
        """The shape with its ghosts. Odd lengths give a site the parity of its i + j + k."""
        nx, ny, nz = self.shape
        return nx + 2 | 1, ny + 2 | 1, nz + 2

    @property
    def site_count(self) -> int:
        return math.prod(self.padded)

    def real_part(self, per_site: Array) -> Array:
        """A view of the real vertices, in order, of an array over the sites."""
        nx, ny, nz = self.shape
        return per_site[: self.site_count].reshape(self.padded[::-1])[1 : nz + 1, 1 : ny + 1, 1 : nx + 1]

    @property
    def id_count(self) -> int:
        return self.vertex_count

    def vertex_ids(self, vertices: Array) -> Array:
        """The ids by which the user knows the vertices."""
        return vertices

    def by_vertex_id(self, labels: Array) -> Array:
        return labels

    def positions(self, vertices: Array) -> Array:
        """The (n, 3) coordinates of vertices."""
        if self.points is not None:
            return self.points[vertices]
        rows, i = np.divmod(vertices, self.shape[0])
        steps = self.direction * self.spacing
        # The start of each row is worked out once, unless there are fewer vertices than rows.
        is_few = len(rows) < self.shape[1] * self.shape[2]
        k, j = np.divmod(rows if is_few else np.arange(self.shape[1] * self.shape[2]), self.shape[1])
        result = self.origin + np.outer(j, steps[:, 1]) + np.outer(k, steps[:, 2])
        result = result if is_few else result.take(rows, axis=0)
        for axis in np.flatnonzero(steps[:, 0]):
            result[:, axis] += steps[axis, 0] * i
        return result

    def cell_positions(self, cells: Array) -> Array:
        """(n, k, 3) the corners of edges, triangles or tets (n, k)."""
        return self.positions(cells.ravel()).reshape(*cells.shape, 3)

    def list_tets(self, layers: range | None = None) -> Array:
        """The (n, 4) vertex ids of the tets, cube by cube, in the given layers of cubes or in all."""
        nx, ny, nz = self.shape
        layers = range(nz - 1) if layers is None else layers
        k, j, i = np.ogrid[layers.start : layers.stop, : ny - 1, : nx - 1]
        offsets = np.array([cube_tets(parity) @ [1, nx, nx * ny] for parity in (0, 1)], np.int32)
        tets = offsets.reshape(2, -1).take(((i + j + k) & 1).ravel(), axis=0)
        tets += (i + nx * (j + ny * k)).astype(np.int32).reshape(-1, 1)
        return tets.reshape(-1, 4)

    def list_triangles(self) -> Array:
        """The (n, 3) vertex ids of a flat grid's triangles, square by square, with alternating diagonals."""
        ids = np.arange(self.vertex_count, dtype=np.int32).reshape([size for size in self.shape[::-1] if size > 1])
        corners = np.stack([ids[:-1, :-1], ids[:-1, 1:], ids[1:, :-1], ids[1:, 1:]], axis=-1)
        even = np.indices(corners.shape[:2]).sum(axis=0)[..., None] % 2 == 0
        return np.where(even, corners[..., [0, 1, 3, 0, 3, 2]], corners[..., [0, 1, 2, 1, 3, 2]]).reshape(-1, 3)

    def tet_batches(self) -> list[range]:
        """Parts of about 200,000 tets, for `batch`."""
        layers = self.shape[2] - 1
        size = max(1, 200_000 * layers // self.tet_count)
        return [range(start, min(start + size, layers)) for start in range(0, layers, size)]

    def batch(self, layers: range) -> tuple[Array, Array]:
        """Some tets and their volumes."""
        tets = self.list_tets(layers)
        if self.points is not None:
            return tets, np.abs(signed_volumes(self.points, tets))
        return tets, np.tile(np.array([2, 1, 1, 1, 1]) * (self.cube_volume / 6), len(tets) // 5)

    @property
    def cube_volume(self) -> float:
        return abs(np.linalg.det(self.direction) * self.spacing.prod())

    def vertex_volumes(self) -> Array:
        """For each vertex, a quarter of the volume of its tets."""
        if self.points is not None:
            return sum(quarters(*self.batch(layers), self.vertex_count) for layers in self.tet_batches())  # type: ignore[return-value]
        return self.volumes_in(range(self.shape[2]))

    def volumes_in(self, layers: range) -> Array:
        """Those of the vertices in some layers of a uniform grid."""
        k, j, i = np.ogrid[:2, : self.shape[1], : self.shape[0]]
        cubes = math.prod(2 - (index == 0) - (index == index.max()) for index in (j, i))
        # An even corner is in the central tet of a cube and in three others; an odd one is in one.
        at_end = cubes * np.where((i + j + k) % 2, 1, 5) * (self.cube_volume / 24)
        heights = np.array(layers)
        is_inner = (heights > 0) & (heights < self.shape[2] - 1)
        return np.concatenate([at_end, 2 * at_end]).take(heights % 2 + 2 * is_inner, axis=0).ravel()

    def local_keys(self) -> Array:
        """For each vertex, its place on a curve through space."""
        return keys_of_grid(self.shape)

    def tables(self, pool: ThreadPool) -> tuple[Array, Array, Array, int]:
        """The fields of `Complex` after its plane."""
        px, py, _ = self.padded
        steps = np.array([1, px, px * py])
        # A real cube of parity 0 has its first corner at the odd site (1, 1, 1).
        tets = np.concatenate([(cube_tets(parity) + [1 + parity, 1, 1]) @ steps for parity in (0, 1)]).tolist()
        darts = {
            16 * number + dart: [tet[corner] for corner in corners]
            for number, tet in enumerate(tets)
            for dart, corners in DART_CORNERS.items()
        }
        by_shape = {(u % 2, w - u, x - u): dart for dart, (u, w, x, _) in darts.items()}
        rings = collections.Counter(shape[:2] for shape in by_shape)
        edges = {(kind, offset): (offset, third, dart) for (kind, offset, third), dart in sorted(by_shape.items())}
        table, numbers = aligned_zeros(16 * len(tets), DART), {edge: number for number, edge in enumerate(edges)}
        for dart, (u, w, x, y) in darts.items():
            turn, edge = by_shape[u % 2, w - u, y - u], (u % 2, w - u)
            turned_u, *_, turned_apex = darts[turn]
            table[dart] = turn, turned_apex - turned_u - (y - u), numbers[edge], rings[edge]
            table[dart | 3] = u + w + x - 3 * y, y - min(u, w, x), 0, 0
        starts = np.array([0, sum(kind == 0 for kind, _ in edges), len(edges)], np.int64)
        return table, starts, np.array(list(edges.values()), SPOKE), 1


class Cutout(NamedTuple):
    """Each has three numbers, for x, y and z."""

    #: The points that the input stores along each axis, and how many of them stay.
    whole: list[int]
    shape: list[int]
    #: The stored index of the first that stays, and the step to the next. That is negative on a reversed axis.
    first: list[int]
    step: list[int]

    @property
    def is_whole(self) -> bool:
        return self.shape == self.whole and self.step == [1, 1, 1]

    def input_ids(self, ids: Array) -> Array:
        """The id -1 stays."""
        indices = np.unravel_index(np.maximum(ids, 0), self.shape, order="F")
        stored = [first + step * index for first, step, index in zip(self.first, self.step, indices, strict=True)]
        return np.where(ids < 0, -1, np.ravel_multi_index(stored, self.whole, order="F"))

    def nearest_indices(
        self, crop: Sequence[int] | None = None, periodic: Sequence[bool] = (False,) * 3
    ) -> list[Array]:
        """For each axis and each stored index, that of the nearest point that stays; or -1 outside the crop."""
        nearest = []
        for axis, (whole, size, first, step) in enumerate(zip(*self, strict=True)):
            offsets = (np.arange(whole) - first) * np.sign(step)
            length = crop[2 * axis + 1] - crop[2 * axis] if crop and not periodic[axis] else whole
            indices = (2 * offsets + abs(step) - 1) // (2 * abs(step))
            indices = indices % size if periodic[axis] else np.minimum(indices, size - 1)
            nearest.append(np.where((offsets >= 0) & (offsets <= length), indices, -1))
        return nearest

    def nearest_ids(self, input_ids: Array, crop: Sequence[int] | None) -> Array:
        stored = np.unravel_index(input_ids, self.whole, order="F")
        indices = np.array([nearest[own] for nearest, own in zip(self.nearest_indices(crop), stored, strict=True)])
        return np.where((indices < 0).any(axis=0), -1, np.ravel_multi_index(tuple(indices), self.shape, "clip", "F"))
