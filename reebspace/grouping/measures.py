"""What there is to say of each feature: its size, its place in the domain and in the range, and its nuclei."""

import math
from typing import NamedTuple

import numpy as np

from predicates.lattice import Lattice
from predicates.runtime.buffers import Array
from predicates.runtime.jit import inline, kernel
from reebspace.grouping.graph import OUTSIDE, Graph, edges_of, find_pieces
from reebspace.io.elements import symbol
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.overlaps import nearest_vertices
from reebspace.run.crew import spans

#: The five coordinates of a vertex, in the domain and in the range.
_COORDINATES = "xyzab"
#: Footprints are drawn on the lattice, unless that is finer than this.
_MOST_CELLS = 128
#: With fewer vertices than this for each cell, the edges alone would leave holes.
_COARSE = 32
#: The cells of all footprints together. With thousands of features they get coarser.
_MOST_WEIGHTS = 1 << 25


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


def find_footprints(data: Bivariate, graph: Graph, labels: Array, count: int, lattice: Lattice) -> Footprints:
    """Each edge is drawn into the range, each half for the feature at its end. So are the faces of a coarse mesh."""
    lattice = lattice._replace(size=min(lattice.size, _MOST_CELLS, max(math.isqrt(_MOST_WEIGHTS // max(count, 1)), 4)))
    places = np.empty((len(labels), 2), np.float32)
    for axis, (values, low, high) in enumerate(((data.a, lattice.a0, lattice.a1), (data.b, lattice.b0, lattice.b1))):
        places[:, axis] = (
            (values.astype(np.float64).clip(low, high) / 2 - low / 2) / (high / 2 - low / 2) * lattice.size
        )
    weights = np.zeros((count, lattice.size, lattice.size), np.int32)
    places = places.clip(0, lattice.size - 0.01)
    _draw_edges(graph, labels, places, lattice.size, weights)
    for batch in data.domain.tet_batches() if len(labels) < _COARSE * lattice.size**2 else ():
        _fill_faces(data.domain.batch(batch)[0].astype(np.int32), labels, places, lattice.size, weights)  # type: ignore[arg-type]
    return Footprints(lattice, weights)


def measure(data: Bivariate, graph: Graph, labels: Array, count: int) -> dict[str, Array]:
    """Columns with a row for each feature. A vertex weighs a quarter of each of its tets."""
    sums = np.zeros((count, 4))
    low, high = np.full((count, 5), np.inf), np.full((count, 5), -np.inf)
    volumes = data.domain.vertex_volumes()
    for start, stop in spans(len(labels), 1 << 18):
        part = slice(start, stop)
        positions = np.ascontiguousarray(data.domain.positions(np.arange(start, stop)), float)
        _add_up(
            labels[part],
            volumes[part],
            positions,
            data.a[part].astype(float),
            data.b[part].astype(float),
            sums,
            low,
            high,
        )
    centroids = np.divide(sums[:, 1:], sums[:, :1], out=(low + high)[:, :3] / 2, where=sums[:, :1] > 0)
    columns = {"volume": sums[:, 0], **dict(zip("xyz", centroids.T, strict=True))}
    for index, name in enumerate(_COORDINATES):
        columns |= {f"{name}_min": low[:, index], f"{name}_max": high[:, index]}
    columns["vertices"] = np.bincount(labels + 1, minlength=count + 1)[1:]
    columns["pieces"] = np.bincount(find_pieces(graph, labels)[1] + 1, minlength=count + 1)[1:]
    return columns


def integrate(volumes: Array, labels: Array, fields: list[Array], count: int) -> tuple[Array, Array]:
    """(features, fields) the integrals and the standard deviations, with a volume for each vertex."""
    integrals, deviations = np.zeros((2, len(fields), count))
    for field, own, spreads in zip(fields, integrals, deviations, strict=True):
        _add_moments(volumes, labels, np.ascontiguousarray(field, float), np.zeros(count), own, spreads)
    return integrals.T, deviations.T


@kernel
def _add_moments(volumes: Array, labels: Array, field: Array, totals: Array, sums: Array, spreads: Array) -> None:
    """In two passes, so that a small deviation is not lost beside a large mean."""
    for vertex in range(len(labels)):
        if labels[vertex] != OUTSIDE:
            totals[labels[vertex]] += volumes[vertex]
            sums[labels[vertex]] += volumes[vertex] * field[vertex]
    for vertex in range(len(labels)):
        label = labels[vertex]
        if label != OUTSIDE:
            spreads[label] += volumes[vertex] * (field[vertex] - sums[label] / totals[label]) ** 2
    for label in range(len(totals)):
        spreads[label] = np.sqrt(spreads[label] / totals[label])


def nuclei_inside(data: Bivariate, labels: Array, count: int) -> Array:
    """For each feature, the atoms whose nearest vertex it has, as in "O3 H5".

    They are numbered from 1, as in the file.
    """
    assert data.atoms is not None
    names: list[list[str]] = [[] for _ in range(count + 1)]
    vertices = nearest_vertices(data.domain, data.atoms.positions)
    for index, (number, vertex) in enumerate(zip(data.atoms.numbers.tolist(), vertices, strict=True), 1):
        names[OUTSIDE if vertex < 0 else labels[vertex]].append(f"{symbol(number)}{index}")
    return np.array([" ".join(own) for own in names[:count]], object)


@kernel
def _add_up(
    labels: Array, volumes: Array, positions: Array, a: Array, b: Array, sums: Array, low: Array, high: Array
) -> None:
    for vertex in range(len(labels)):
        label = labels[vertex]
        if label == OUTSIDE:
            continue
        sums[4 * label] += volumes[vertex]
        for axis in range(3):
            sums[4 * label + 1 + axis] += volumes[vertex] * positions[3 * vertex + axis]
            _widen(low, high, 5 * label + axis, positions[3 * vertex + axis])
        _widen(low, high, 5 * label + 3, a[vertex])
        _widen(low, high, 5 * label + 4, b[vertex])


@inline
def _widen(low: Array, high: Array, index: int, value: float) -> None:
    low[index], high[index] = min(low[index], value), max(high[index], value)


@kernel
def _draw_edges(graph: Graph, labels: Array, places: Array, size: int, weights: Array) -> None:
    for vertex in range(len(labels)):
        for edge in edges_of(graph, vertex):
            if graph.others[edge] > vertex:
                _draw_edge(vertex, graph.others[edge], labels, places, size, weights)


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
