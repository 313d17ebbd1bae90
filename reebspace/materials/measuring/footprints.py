"""*Footprints*: where in the range each feature lies. Edges are drawn there, each half for the feature at its end."""

import math
from typing import NamedTuple

import numpy as np

from predicates.lattice import Lattice
from predicates.runtime.buffers import Array
from predicates.runtime.intrinsics import scramble
from predicates.runtime.jit import inline, kernel
from reebspace.materials.slabs import Slab
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.graph import OUTSIDE, Graph, Offsets, for_each, is_inside

#: Footprints are drawn on the lattice, unless that is finer than this.
_MOST_CELLS = 128
#: With fewer vertices than this for each cell, the edges alone would leave holes. With more, some of them are enough.
_ENOUGH = 32
#: The cells of all footprints together. With thousands of features they get coarser.
_MOST_WEIGHTS = 1 << 23


class Footprints(NamedTuple):
    """Where in the range each feature lies."""

    lattice: Lattice
    #: (features, rows, columns) how much of each feature's edges pass each cell.
    weights: Array

    @property
    def masks(self) -> Array:
        """The cells that are passed, and gaps of one cell between those."""
        passed = np.pad(self.weights > 0, ((0, 0), (1, 1), (1, 1)))
        between = (passed[:, 1:-1, :-2] & passed[:, 1:-1, 2:]) | (passed[:, :-2, 1:-1] & passed[:, 2:, 1:-1])
        return passed[:, 1:-1, 1:-1] | between

    @property
    def claims(self) -> Array:
        """Where footprints overlap, the feature with the greatest claim is shown. It is zero outside a footprint.

        By weight alone a large feature would hide a small one everywhere, and by share of its own weight the reverse.
        """
        return self.masks * (self.weights + 0.5) / np.sqrt(self.weights.sum(axis=(1, 2), keepdims=True) + 1)

    @property
    def areas(self) -> Array:
        a0, a1, b0, b1, size = self.lattice
        with np.errstate(over="ignore"):
            return self.masks.sum(axis=(1, 2)) * (a1 / size - a0 / size) * (b1 / size - b0 / size)

    def corners(self, columns: Array, rows: Array) -> Array:
        """(n, 2) the points of the range at corners of the lattice."""
        a0, a1, b0, b1, size = self.lattice
        return np.column_stack([np.linspace(a0, a1, size + 1)[columns], np.linspace(b0, b1, size + 1)[rows]])


class Brush(NamedTuple):
    """What footprints are drawn with."""

    lattice: Lattice
    #: For each feature a power of two: one in so many of its vertices has its edges drawn.
    thinning: Array


def brush_for(lattice: Lattice, sizes: Array) -> Brush:
    """For features of so many vertices."""
    size = min(lattice.size, _MOST_CELLS, max(math.isqrt(_MOST_WEIGHTS // max(len(sizes), 1)), 4))
    thinning = 2 ** np.log2(np.maximum(sizes / (_ENOUGH * size**2), 1)).astype(int)
    return Brush(lattice._replace(size=size), thinning)


def draw_edges(slab: Slab, labels: Array, a: Array, b: Array, brush: Brush) -> Array:
    """The weights from a slab's own vertices, and from their edges to later ones."""
    size = brush.lattice.size
    weights, places = np.zeros((len(brush.thinning), size, size), np.int32), _places(a, b, brush.lattice)
    _draw_edges(slab.graph(), slab.start, slab.stop, (slab.held.start * slab.plane, labels, places, brush, weights))
    return weights


def is_coarse(vertex_count: int, lattice: Lattice) -> bool:
    return vertex_count < _ENOUGH * lattice.size**2


def fill_faces(data: Bivariate, labels: Array, footprints: Footprints) -> None:
    """Add the triangles of a coarse mesh."""
    lattice, weights = footprints
    places = _places(data.a.astype(float), data.b.astype(float), lattice)
    for batch in data.domain.tet_batches():
        _fill_faces(data.domain.batch(batch)[0].astype(np.int32), labels, places, lattice.size, weights)  # type: ignore[arg-type]


def _places(a: Array, b: Array, lattice: Lattice) -> Array:
    """(n, 2) in cells."""
    places = np.empty((len(a), 2), np.float32)
    _place(a, lattice.a0, lattice.a1, lattice.size, 0, places)
    _place(b, lattice.b0, lattice.b1, lattice.size, 1, places)
    return places


@kernel
def _place(values: Array, low: float, high: float, size: int, axis: int, places: Array) -> None:
    for vertex in range(len(values)):
        share = (min(max(values[vertex], low), high) / 2 - low / 2) / (high / 2 - low / 2)
        places[2 * vertex + axis] = min(share * size, size - 0.01) if share > 0 else 0.0


@kernel
def _draw_edges(graph: Graph, start: int, stop: int, arguments: tuple[int, Array, Array, Brush, Array]) -> None:
    for_each(graph, start, stop, _draw_at, arguments)


@inline
def _draw_at(vertex: int, offsets: Offsets, arguments: tuple[int, Array, Array, Brush, Array]) -> None:
    """The labels start at the vertex `first` of the mesh. Every vertex marks at least its own cell."""
    first, labels, places, brush, weights = arguments
    label, size, thinning = labels[vertex], brush.lattice.size, 1
    if label != OUTSIDE:
        weights[(label * size + int(places[2 * vertex + 1])) * size + int(places[2 * vertex])] += 1
        thinning = brush.thinning[label]
    is_drawn = scramble(first + vertex) & thinning - 1 == 0
    # An edge to another feature is always drawn, since that may be a small one.
    if is_drawn or not is_inside(vertex, offsets, labels):
        for edge in range(len(offsets)):
            if offsets[edge] > 0 and (is_drawn or labels[vertex + offsets[edge]] != label):
                _draw_edge(vertex, vertex + offsets[edge], labels, places, size, weights)


@inline
def _draw_edge(u: int, w: int, labels: Array, places: Array, size: int, weights: Array) -> None:
    x, y = places[2 * u], places[2 * u + 1]
    run, rise = places[2 * w] - x, places[2 * w + 1] - y
    steps = int(max(abs(run), abs(rise))) + 1
    for step in range(steps + 1):
        share = step / steps
        label = labels[u] if share < 0.5 else labels[w]
        if label != OUTSIDE:
            weights[(label * size + int(y + share * rise)) * size + int(x + share * run)] += 1


@kernel
def _fill_faces(tets: Array, labels: Array, places: Array, size: int, weights: Array) -> None:
    """Three faces of a tet cover its image."""
    for first in range(0, len(tets), 4):
        for corner in range(3):
            _fill_face(
                tets[first + 3], tets[first + corner], tets[first + (corner + 1) % 3], labels, places, size, weights
            )


@inline
def _twice_area(places: Array, u: int, w: int, x: float, y: float) -> float:
    return (places[2 * w] - places[2 * u]) * (y - places[2 * u + 1]) - (places[2 * w + 1] - places[2 * u + 1]) * (
        x - places[2 * u]
    )


@inline
def _cells_between(places: Array, u: int, w: int, x: int, axis: int) -> range:
    """Those whose middles are within a triangle's extent along an axis."""
    low = min(places[2 * u + axis], places[2 * w + axis], places[2 * x + axis])
    return range(int(low + 0.5), int(max(places[2 * u + axis], places[2 * w + axis], places[2 * x + axis]) + 0.5))


@inline
def _fill_face(u: int, w: int, x: int, labels: Array, places: Array, size: int, weights: Array) -> None:
    """A cell in it goes to the feature of the nearest corner."""
    area = _twice_area(places, u, w, places[2 * x], places[2 * x + 1])
    for row in _cells_between(places, u, w, x, 1):
        for column in _cells_between(places, u, w, x, 0):
            of_u = _twice_area(places, w, x, column + 0.5, row + 0.5) / area
            of_w = _twice_area(places, x, u, column + 0.5, row + 0.5) / area
            of_x = 1 - of_u - of_w
            label = labels[u if of_u >= max(of_w, of_x) else w if of_w >= of_x else x]
            if of_u >= 0 and of_w >= 0 and of_x >= 0 and label != OUTSIDE:
                cell = (label * size + row) * size + column
                weights[cell] = max(weights[cell], 1)
