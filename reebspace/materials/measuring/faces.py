"""The *faces* of labels on a grid: the sides of their vertices' cubes that face another label, or the outside.

Counting them would give a ball half as much area again as it has. So each counts by the slant of the surface there,
which is the Sobel gradient of the label at the two vertices. Balls, slanted cubes and plates come within 2 to 4%.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import helper, inline, kernel
from reebspace.materials.slabs import Slab
from reebspace.mesh.graph import OUTSIDE
from reebspace.mesh.grid import Grid

#: Sobel's weights across an edge. Along it, for the sum of its two ends, they are these for the slope and the mean.
_ACROSS, _SLOPE_ALONG, _MEAN_ALONG = (1, 2, 1), (-1, -1, 1, 1), (1, 3, 3, 1)


class FaceSums(NamedTuple):
    """For each label."""

    counts: Array
    #: Of its surface, if the grid is uniform.
    areas: Array
    #: (n, 3) the least and the greatest indices of its vertices.
    low: Array
    high: Array

    @staticmethod
    def empty(count: int) -> "FaceSums":
        return FaceSums(np.zeros(count, int), np.zeros(count), np.full((count, 3), 2**31), np.full((count, 3), -1))

    def only(self, labels: Array) -> "FaceSums":
        return FaceSums(*(own[labels] for own in self))

    def add(self, labels: Array, other: "FaceSums") -> None:
        self.counts[labels] += other.counts
        self.areas[labels] += other.areas
        self.low[labels] = np.minimum(self.low[labels], other.low)
        self.high[labels] = np.maximum(self.high[labels], other.high)


class _Frame(NamedTuple):
    #: For each axis: the points of the whole grid, and from one to the next in the labels.
    sizes: Array
    strides: Array
    #: The labels start at this vertex of the grid.
    first: int
    #: Row n is the normal of a face across axis n, times its area.
    normals: Array


def sum_faces(slab: Slab, labels: Array, count: int) -> FaceSums:
    """Of the edges from a slab's own vertices to later ones. It needs a halo of two."""
    grid, sums = slab.domain, FaceSums.empty(count)
    assert isinstance(grid, Grid)
    i, j, k = (grid.direction * grid.spacing).T
    (nx, ny, _), first = grid.shape, slab.held.start * slab.plane
    frame = _Frame(np.array(grid.shape), np.array([1, nx, nx * ny]), first, np.cross([j, k, i], [k, i, j]) * 1.0)
    _sum_faces(frame, slab.start, slab.stop, labels, sums)
    return sums


@kernel
def _sum_faces(frame: _Frame, start: int, stop: int, labels: Array, sums: FaceSums) -> None:
    nx, ny, nz = frame.sizes[0], frame.sizes[1], frame.sizes[2]
    for row in range(start, stop, nx):
        k, j = divmod((frame.first + row) // nx, ny)
        is_outer = j == 0 or j == ny - 1 or k == 0 or k == nz - 1
        for i in range(nx):
            vertex, label = row + i, labels[row + i]
            is_inner = not is_outer and 0 < i < nx - 1
            if not (is_inner and labels[vertex + 1] == labels[vertex + nx] == labels[vertex + nx * ny] == label):
                _add_faces_at(frame, labels, vertex, (i, j, k), sums)


@helper
def _add_faces_at(frame: _Frame, labels: Array, vertex: int, at: tuple[int, int, int], sums: FaceSums) -> None:
    for axis in range(3):
        # Cubes at the boundary are cut in half.
        share = _share(frame, at, (axis + 1) % 3) * _share(frame, at, (axis + 2) % 3)
        if _share(frame, at, axis) < 1:
            _add_face(sums, labels[vertex], at, share * _area(frame, axis, (1, 0, 0)))
        if at[axis] + 1 < frame.sizes[axis] and labels[vertex + frame.strides[axis]] != labels[vertex]:
            own, other = _gradients(frame, labels, vertex, at, axis)
            beyond = at[0] + (axis == 0), at[1] + (axis == 1), at[2] + (axis == 2)
            _add_face(sums, labels[vertex], at, share * _area(frame, axis, own))
            _add_face(sums, labels[vertex + frame.strides[axis]], beyond, share * _area(frame, axis, other))


@inline
def _share(frame: _Frame, at: tuple[int, int, int], axis: int) -> float:
    return 1.0 if 0 < at[axis] < frame.sizes[axis] - 1 else 0.5


@inline
def _add_face(sums: FaceSums, label: int, at: tuple[int, int, int], area: float) -> None:
    if label != OUTSIDE:
        sums.counts[label] += 1
        sums.areas[label] += area
        for axis in range(3):
            sums.low[3 * label + axis] = min(sums.low[3 * label + axis], at[axis])
            sums.high[3 * label + axis] = max(sums.high[3 * label + axis], at[axis])


@inline
def _offsets(frame: _Frame, at: tuple[int, int, int], axis: int) -> tuple[int, int, int, int]:
    """To the vertices from one before to two after. Beyond the grid, the last one stands in."""
    stride, room = frame.strides[axis], frame.sizes[axis] - 1 - at[axis]
    return -min(at[axis], 1) * stride, 0, min(room, 1) * stride, min(room, 2) * stride


@inline
def _gradients(
    frame: _Frame, labels: Array, vertex: int, at: tuple[int, int, int], axis: int
) -> tuple[tuple[int, int, int], tuple[int, int, int]]:
    """Of the labels at the two ends of an edge: along its axis, and along the next two."""
    along, second, third = (
        _offsets(frame, at, axis),
        _offsets(frame, at, (axis + 1) % 3),
        _offsets(frame, at, (axis + 2) % 3),
    )
    near, far = labels[vertex], labels[vertex + along[2]]
    own = other = (0, 0, 0)
    for v in range(3):
        for u in range(3):
            line = vertex + second[u] + third[v]
            own = _plus_line(own, labels, line, along, near, u, v)
            other = _plus_line(other, labels, line, along, far, u, v)
    return own, other


@inline
def _plus_line(
    gradient: tuple[int, int, int],
    labels: Array,
    line: int,
    along: tuple[int, int, int, int],
    label: int,
    u: int,
    v: int,
) -> tuple[int, int, int]:
    """Add the four vertices beside an edge, at the place (u, v) of the three by three around it."""
    slope = mean = 0
    for step in range(4):
        is_in = labels[line + along[step]] == label
        slope, mean = slope + is_in * _SLOPE_ALONG[step], mean + is_in * _MEAN_ALONG[step]
    return (
        gradient[0] + slope * _ACROSS[u] * _ACROSS[v],
        gradient[1] + mean * (u - 1) * _ACROSS[v],
        gradient[2] + mean * _ACROSS[u] * (v - 1),
    )


@inline
def _area(frame: _Frame, axis: int, gradient: tuple[int, int, int]) -> float:
    """A plane with this gradient crosses each axis's edges in proportion to that component, and they share its area."""
    total = abs(gradient[0]) + abs(gradient[1]) + abs(gradient[2])
    square = 0.0
    for row in range(3):
        component = (gradient[0] + (total == 0)) * frame.normals[3 * axis + row]
        component += gradient[1] * frame.normals[3 * ((axis + 1) % 3) + row]
        component += gradient[2] * frame.normals[3 * ((axis + 2) % 3) + row]
        square += component * component
    return np.sqrt(square) / max(total, 1)
