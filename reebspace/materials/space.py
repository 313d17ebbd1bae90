"""Lengths, areas and volumes on a graph, in units that make the mesh about one across.

A uniform grid is taken along its own axes, as if they were square.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.bivariate import Domain
from reebspace.mesh.graph import Graph, degree, edges_of
from reebspace.mesh.grid import Grid
from reebspace.mesh.torus import Torus

#: Areas and volumes are summed as whole numbers of these, so that the order of the terms does not matter.
AREA_QUANTUM, VOLUME_QUANTUM = 2.0**-46, 2.0**-60


class VertexSpace(NamedTuple):
    """Where the vertices are."""

    #: (n, 3) float32.
    positions: Array
    #: The length after which each axis wraps around; infinite if it does not.
    periods: Array


class Shares(NamedTuple):
    """In quanta: the volume of each kind of vertex, and for each of the graph's offsets the area of such an edge.

    A surface cuts an edge of length l and volume v once in each 2 v / l of its area.
    """

    volumes: Array
    areas: Array


def steps_of(grid: Grid) -> Array:
    return np.abs(grid.spacing) / (np.abs(grid.spacing * grid.shape).max() or 1.0)


def space_of(domain: Domain, vertices: Array) -> VertexSpace:
    if isinstance(domain, Grid) and domain.points is None:
        steps = steps_of(domain)
        positions = np.empty((len(vertices), 3), np.float32)
        for axis, indices in enumerate(np.unravel_index(vertices, domain.shape, order="F")):
            positions[:, axis] = indices * steps[axis]
        wraps = domain.periodic if isinstance(domain, Torus) else False
        return VertexSpace(positions, np.where(wraps, steps * domain.shape, np.inf))
    points = domain.positions(np.arange(domain.vertex_count))
    return VertexSpace(
        ((points[vertices] - points.min(axis=0)) / _size_of(points)).astype(np.float32), np.full(3, np.inf)
    )


def _size_of(points: Array) -> float:
    return float(np.ptp(points, axis=0).max() or 1.0)


def grid_shares(grid: Grid, graph: Graph) -> Shares:
    """For a graph of whole layers. The volume of a vertex is that of three edges."""
    steps, reach = steps_of(grid), np.abs(graph.offsets)
    lengths = steps[(reach >= grid.shape[0]).astype(int) + (reach >= grid.shape[0] * grid.shape[1])]
    areas = 2 * steps.prod() / 3 / np.maximum(lengths, 1e-30)
    return Shares(_quanta(np.full(len(graph.starts), steps.prod()), VOLUME_QUANTUM), _quanta(areas, AREA_QUANTUM))


def mesh_shares(domain: Domain, graph: Graph, space: VertexSpace) -> Shares:
    """For a graph in which each vertex is a kind of its own."""
    volumes = domain.vertex_volumes() / _size_of(domain.positions(np.arange(domain.vertex_count))) ** 3
    areas = np.empty(len(graph.offsets))
    _measure_edges(graph, space, volumes, areas)
    return Shares(_quanta(volumes, VOLUME_QUANTUM), _quanta(areas.clip(max=1), AREA_QUANTUM))


def _quanta(values: Array, quantum: float) -> Array:
    return np.ceil(values / quantum).astype(np.int64).clip(1)


@inline
def squared_length(space: VertexSpace, one: int, other: int) -> float:
    total = 0.0
    for axis in range(3):
        offset = abs(space.positions[3 * one + axis] - space.positions[3 * other + axis])
        total += min(offset, space.periods[axis] - offset) ** 2
    return total


@kernel
def _measure_edges(graph: Graph, space: VertexSpace, volumes: Array, areas: Array) -> None:
    for vertex in range(len(volumes)):
        for edge in edges_of(graph, vertex):
            other = vertex + graph.offsets[edge]
            volume = volumes[vertex] / degree(graph, vertex) + volumes[other] / degree(graph, other)
            areas[edge] = 2 * volume / max(np.sqrt(squared_length(space, vertex, other)), 1e-30)
