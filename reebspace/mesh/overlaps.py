"""How much volume the labelled sets of two meshes share. Each vertex stands for the space around it."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.mesh.bivariate import Domain
from reebspace.mesh.gluing import EDGES
from reebspace.mesh.grid import Grid
from reebspace.mesh.torus import Torus


class Sampling(NamedTuple):
    """The vertices of a mesh, without its cells. Either the first three fields are None, or the others are."""

    #: Of a uniform grid: its shape, its first point, and its three steps as columns.
    shape: Array | None
    origin: Array | None
    steps: Array | None
    #: For each vertex: its position, its volume, and the length of its longest edge.
    points: Array | None
    weights: Array | None
    reaches: Array | None

    def _grid(self) -> Grid:
        assert self.shape is not None and self.origin is not None and self.steps is not None
        return Grid(tuple(self.shape.tolist()), self.origin, np.ones(3), self.steps)

    def positions(self, vertices: Array) -> Array:
        return self._grid().positions(vertices) if self.points is None else self.points[vertices]

    def volumes(self) -> Array:
        """On a grid a vertex has a cube, or the part of it that is inside."""
        if self.weights is not None:
            return self.weights
        x, y, z = (np.r_[0.5, np.ones(size - 2), 0.5] for size in self._grid().shape)
        return (self._grid().cube_volume * z[:, None, None] * y[:, None] * x).ravel()

    def nearest(self, positions: Array) -> Array:
        """For each of (n, 3) positions its vertex, or -1 if it is outside the mesh."""
        if self.points is None or self.reaches is None:
            grid = self._grid()
            indices = np.rint((positions - grid.origin) @ np.linalg.pinv(grid.direction).T).astype(int)
            is_inside = ((indices >= 0) & (indices < grid.shape)).all(axis=1)
            return np.where(is_inside, np.ravel_multi_index(tuple(indices.T), grid.shape, "clip", "F"), -1)
        from scipy.spatial import KDTree

        distances, vertices = KDTree(self.points, balanced_tree=False).query(positions)
        return np.where(distances <= self.reaches[vertices], vertices, -1)


def sampling_of(domain: Domain) -> Sampling:
    if isinstance(domain, Grid) and domain.points is None:
        return Sampling(np.array(domain.shape), domain.origin, domain.direction * domain.spacing, None, None, None)
    points, reaches = domain.positions(np.arange(domain.vertex_count)), np.zeros(domain.vertex_count)
    for batch in domain.tet_batches():
        edges = domain.batch(batch)[0][:, EDGES].reshape(-1, 2)  # type: ignore[arg-type]
        lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
        np.maximum.at(reaches, edges.ravel(), np.repeat(lengths, 2))
    return Sampling(None, None, None, points, domain.vertex_volumes(), reaches)


class Overlaps(NamedTuple):
    """The pairs of labels that share any volume, and that volume."""

    first: Array
    second: Array
    shared: Array


def find_overlaps(one: Sampling, labels: Array, other: Sampling, other_labels: Array) -> Overlaps:
    """The label -1 is none. Where the meshes differ, the vertices of the finer one are looked up in the other."""
    if len(labels) < len(other_labels):
        second, first, shared = find_overlaps(other, other_labels, one, labels)
        return Overlaps(first, second, shared)
    vertices = np.flatnonzero(labels >= 0)
    is_same = all(map(np.array_equal, one, other))  # type: ignore[arg-type]
    there = np.append(other_labels, -1)[vertices if is_same else other.nearest(one.positions(vertices))]
    width = int(other_labels.max()) + 2
    pairs, weights = labels[vertices].astype(np.int64) * width + there + 1, one.volumes()[vertices]
    if pairs.max(initial=0) < len(labels):
        sums = np.bincount(pairs, weights)
        distinct = np.arange(len(sums))
    else:
        distinct, numbers = np.unique(pairs, return_inverse=True)
        sums = np.bincount(numbers, weights)
    first, second = np.divmod(distinct, width)
    is_pair = (second > 0) & (sums > 0)
    return Overlaps(first[is_pair], second[is_pair] - 1, sums[is_pair])


def nearest_vertices(domain: Domain, positions: Array) -> Array:
    """For each of (n, 3) positions its vertex, or -1 if it is outside the mesh. A periodic grid has no outside."""
    if isinstance(domain, Torus):
        steps = domain.direction * domain.spacing
        indices = np.rint((positions - domain.origin) @ np.linalg.pinv(steps).T)
        positions = domain.origin + np.where(domain.periodic, indices % domain.shape, indices) @ steps.T
    return sampling_of(domain).nearest(positions)
