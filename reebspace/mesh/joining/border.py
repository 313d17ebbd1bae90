"""The outside of a mesh of tets or triangles, and how near two points on it must be to count as one."""

import itertools
from functools import cached_property

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.mesh.equal_rows import first_equal, pair_up
from reebspace.mesh.gluing import OPEN, faces_across
from reebspace.mesh.joining.boxes import BoxTree
from reebspace.mesh.union_find import connect

#: Rounding moves a point by at most this share of the mesh's size: a unit in the last of six printed digits.
_PRINTED = 2e-5
#: It also moves a point by at most this share of its shortest edge. A mesh with more would be visibly distorted.
NEAR = 0.01
#: An edge below this share of the coordinates is what float64 arithmetic leaves of zero, as in sin(2 pi).
_ARITHMETIC = 1e-13


class Border:
    """The facets that lie in only one simplex: triangles of tets, or edges of triangles."""

    def __init__(self, points: Array, simplices: Array) -> None:
        self.points, self.simplices = points, simplices
        width = simplices.shape[1]
        # Facet f of a simplex lacks its corner f.
        others = np.array([[corner for corner in range(width) if corner != own] for own in range(width)])
        if width == 4:
            is_open = faces_across(simplices) == OPEN
        else:
            is_open = pair_up(first_equal(np.sort(simplices[:, others].reshape(-1, 2), axis=1))) < 0
        #: For each facet its simplex, its vertices, and the vertex of its simplex that it lacks.
        self.owners, lacking = np.divmod(np.flatnonzero(is_open), width)
        self.facets = simplices[self.owners[:, None], others[lacking]]
        self.apexes = simplices[self.owners, lacking]

    @cached_property
    def vertices(self) -> Array:
        return np.flatnonzero(np.bincount(self.facets.ravel()))

    @cached_property
    def components(self) -> Array:
        """For each point, the least one that cells connect it to."""
        first, others = self.simplices[:, 0], self.simplices[:, 1:]
        return connect(len(self.points), np.repeat(first, others.shape[1]), others.ravel())

    @cached_property
    def _last_digit(self) -> float:
        """As a share of a coordinate, in the type that the points were stored in."""
        own = self.points[self.vertices]
        with np.errstate(over="ignore"):
            return float(np.finfo(np.float32 if (own.astype(np.float32) == own).all() else float).eps)

    @cached_property
    def _largest(self) -> float:
        return float(np.abs(self.points[self.vertices]).max())

    @cached_property
    def _rounding(self) -> float:
        """Far from the origin, as at map coordinates, files have more digits than six."""
        size = min(self._largest, 10 * np.ptp(self.points[self.vertices], axis=0).max())
        return max(_PRINTED * size, 4 * self._last_digit * self._largest)

    @cached_property
    def _edge_lengths(self) -> tuple[Array, Array]:
        """For each point its shortest and its longest edge, but for edges that have collapsed, as along an axis."""
        shortest, longest = self._edges_above(np.full(len(self.points), -1.0))
        tiny = np.minimum(self._rounding, NEAR * longest)
        if not (is_thin := shortest <= tiny).any():
            return shortest, longest
        return self._edges_above(np.where(self._in_thin_layers(is_thin, tiny), _ARITHMETIC * self._largest, tiny))

    def _edges_above(self, floors: Array) -> tuple[Array, Array]:
        shortest, longest = np.full(len(self.points), np.inf), np.zeros(len(self.points))
        squares = np.copysign(floors**2, floors)
        _measure_edges(self.points, self.simplices, self.simplices.shape[1], squares, shortest, longest)
        return np.sqrt(shortest), np.sqrt(longest)

    def _in_thin_layers(self, is_thin: Array, tiny: Array) -> Array:
        """For each point, whether its tiny edges are real. Those of a boundary layer fill a surface, an axis's a line.

        So a layer has simplices with a tiny edge at every corner, of which only one is their own.
        """
        simplices = self.simplices[is_thin[self.simplices].sum(axis=1) > 1]
        edges = simplices[:, list(itertools.combinations(range(simplices.shape[1]), 2))]
        lengths = np.linalg.norm(self.points[edges[..., 0]] - self.points[edges[..., 1]], axis=2)
        is_tiny = lengths <= tiny[edges].max(axis=2)
        clusters = connect(len(self.points), *edges[is_tiny].T)
        in_layer = is_thin[simplices].all(axis=1) & (is_tiny.sum(axis=1) == 1)
        return np.isin(clusters, clusters[simplices[in_layer]])

    @cached_property
    def reaches(self) -> Array:
        """For each point, how far rounding may have moved it. It is NaN for a point without a real edge."""
        shortest = self._edge_lengths[0]
        return np.where(shortest < np.inf, np.minimum(self._rounding, NEAR * shortest), np.nan)

    def reaches_by_axis(self, vertices: Array) -> Array:
        """(n, 3) the same. Along a boundary layer, the last digit of a coordinate can exceed the layer's thickness."""
        longest = self._edge_lengths[1][vertices, None]
        digits = 2 * self._last_digit * np.abs(self.points[vertices])
        return np.maximum(self.reaches[vertices, None], np.minimum(digits, NEAR * longest))


@kernel
def _measure_edges(points: Array, cells: Array, width: int, floors: Array, shortest: Array, longest: Array) -> None:
    """All lengths are squared. Only those above a point's floor count for its shortest."""
    for cell in range(len(cells) // width):
        for corner in range(width * cell + 1, width * cell + width):
            for other in range(width * cell, corner):
                u, w, square = cells[corner], cells[other], 0.0
                for axis in range(3):
                    square += (points[3 * u + axis] - points[3 * w + axis]) ** 2
                for end in (u, w):
                    longest[end] = max(longest[end], square)
                    if square > floors[end]:
                        shortest[end] = min(shortest[end], square)


def find_twins(border: Border) -> Array:
    """For each point, the least one that is in its place."""
    vertices = border.vertices[~np.isnan(border.reaches[border.vertices])]
    if not len(vertices):
        return np.arange(len(border.points))
    # Equal points are searched for only once, since a pole can have thousands. Adding zero makes -0.0 plain.
    equal = vertices[first_equal((border.points[vertices] + 0.0).view(np.int32))]
    distinct = vertices[equal == vertices]
    points, reaches = border.points[distinct], border.reaches_by_axis(distinct)
    first, second = BoxTree(np.hstack([points, points])).overlapping(np.hstack([points - reaches, points + reaches]))
    # Each must be in the other's reach: a coarse block's point is near many of a fine block's.
    is_mutual = (np.abs(points[first] - points[second]) <= reaches[second]).all(axis=1)
    pairs = np.append(equal, distinct[first[is_mutual]]), np.append(vertices, distinct[second[is_mutual]])
    return connect(len(border.points), *pairs)
