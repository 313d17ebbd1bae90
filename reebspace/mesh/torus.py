"""Periodic grids. Their cells are listed, since the tables of a whole grid need constant differences of ids."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.mesh.grid import Grid, cube_tets
from reebspace.mesh.tets import Simplices, quarters, signed_volumes
from reebspace.run.threads import ThreadPool

#: With fewer points around, two edges would have the same ends.
LEAST_PERIOD = 3


@dataclass(frozen=True, eq=False)
class Torus(Grid):
    """A uniform grid with one more layer of cubes, from its last points to its first, along each periodic axis.

    The five tets of a cube alternate, which closes up only after an even number of cubes. So if a period is odd, every
    cube has the same six tets around its long diagonal, as in TTK. Sites are numbered as for `Simplices`.
    """

    periodic: tuple[bool, bool, bool] = (True, True, True)

    @property
    def _cubes(self) -> list[int]:
        return [max(size - (not wraps), 1) for size, wraps in zip(self.shape, self.periodic, strict=True)]

    @cached_property
    def _patterns(self) -> Array:
        """(2, cells, corners, 3) the cells of an even and of an odd cube, or square."""
        axes = np.eye(3, dtype=int)[np.greater(self.shape, 1)]
        if any(wraps and size % 2 for size, wraps in zip(self.shape, self.periodic, strict=True)):
            paths = np.array([np.cumsum([(0, 0, 0), *steps], axis=0) for steps in itertools.permutations(axes)])
            if len(axes) == 3:
                turned = signed_volumes(paths.reshape(-1, 3), np.arange(24).reshape(6, 4)) < 0
                paths[turned] = paths[turned][:, [1, 0, 2, 3]]
            return np.array([paths, paths])
        if len(axes) == 3:
            return np.array([cube_tets(0), cube_tets(1)])
        square = np.array([(0, 0, 0), axes[0], axes[1], axes[0] + axes[1]])
        return square[[[[0, 1, 3], [0, 3, 2]], [[0, 1, 2], [1, 3, 2]]]]

    @property
    def tet_count(self) -> int:
        return self._patterns.shape[1] * math.prod(self._cubes) if min(self.shape) > 1 else 0

    @property
    def site_count(self) -> int:
        return self.vertex_count + 1

    @property
    def periods(self) -> Array:
        return np.multiply(self.shape, self.periodic)

    def real_part(self, per_site: Array) -> Array:
        return per_site[: self.vertex_count]

    def list_tets(self, layers: range | None = None) -> Array:
        """The (n, 4) vertex ids of the tets, or the (n, 3) of a flat grid's triangles, cube by cube."""
        cubes_x, cubes_y, cubes_z = self._cubes
        k, j, i = np.meshgrid(
            range(cubes_z) if layers is None else layers, range(cubes_y), range(cubes_x), indexing="ij"
        )
        parity, stride = ((i + j + k) & 1).ravel(), 1
        cells = np.zeros((len(parity), *self._patterns.shape[1:3]), np.int32)
        for axis, (first, size) in enumerate(zip((i, j, k), self.shape, strict=True)):
            cells += (first.reshape(-1, 1, 1) + self._patterns[parity, ..., axis]) % size * stride
            stride *= size
        return cells.reshape(-1, cells.shape[2])

    def tet_batches(self) -> list[range]:
        layers = self._cubes[2]
        size = max(1, 200_000 * layers // self.tet_count)
        return [range(start, min(start + size, layers)) for start in range(0, layers, size)]

    def batch(self, layers: range) -> tuple[Array, Array]:
        tets = self.list_tets(layers)
        shares = np.ones(6) if self._patterns.shape[1] == 6 else np.array([2, 1, 1, 1, 1])
        return tets, np.tile(shares * (self.cube_volume / 6), len(tets) // len(shares))

    def vertex_volumes(self) -> Array:
        return np.sum([quarters(*self.batch(layers), self.vertex_count) for layers in self.tet_batches()], axis=0)

    def indices(self, vertices: Array) -> Array:
        """(..., 3) their i, j and k."""
        return np.stack(np.unravel_index(vertices, self.shape, order="F"), axis=-1)

    def cell_indices(self, cells: Array) -> Array:
        """A cell that wraps around is put at the far side of the box, one step beyond the last points."""
        indices = self.indices(cells)
        return indices + self.periods * (indices.max(axis=1, keepdims=True) - indices > 1)

    def cell_positions(self, cells: Array) -> Array:
        return self.at_indices(self.cell_indices(cells))

    def at_indices(self, indices: Array) -> Array:
        """The positions of (..., 3) indices, whole or not."""
        return self.origin + indices @ (self.direction * self.spacing).T

    def without_jumps(self, line: Array) -> Array:
        """A polyline (n, 3) that goes on into the next copy of the box, in place of jumping back across it."""
        steps = self.direction * self.spacing
        moves = np.diff(line, axis=0, prepend=line[:1]) @ np.linalg.inv(steps).T
        # Two points of one tet are at most a step apart, and after a jump at least two.
        jumps = np.sign(moves) * (np.abs(moves) > 1.5) * self.periods
        return line - np.cumsum(jumps, axis=0) @ steps.T

    def tables(self, pool: ThreadPool) -> tuple[Array, Array, Array, int]:
        vertices = np.arange(self.vertex_count)
        return Simplices(self.positions(vertices), self.list_tets(), vertices).tables(pool)
