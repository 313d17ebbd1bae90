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
    """Each edge of the mesh is drawn into the range, each half for the feature at its end."""
    lattice = lattice._replace(size=min(lattice.size, _MOST_CELLS, max(math.isqrt(_MOST_WEIGHTS // max(count, 1)), 4)))
    places = np.empty((len(labels), 2), np.float32)
    for axis, (values, low, high) in enumerate(((data.a, lattice.a0, lattice.a1), (data.b, lattice.b0, lattice.b1))):
        places[:, axis] = (
            (values.astype(np.float64).clip(low, high) / 2 - low / 2) / (high / 2 - low / 2) * lattice.size
        )
    weights = np.zeros((count, lattice.size, lattice.size), np.int32)
    _draw_edges(graph, labels, places.clip(0, lattice.size - 0.01), lattice.size, weights)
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
