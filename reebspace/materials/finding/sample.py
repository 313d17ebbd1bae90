"""The vertices on which the materials are found: all of them, or of a large grid some *bricks* at full resolution.

A coarser copy would have other noise, and no thin walls or small grains. Most bricks are spread evenly. The others are
those that are least like any brick so far, so that a material which fills a thousandth of the volume is seen too.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.materials.slabs import Slabs
from reebspace.mesh.bivariate import is_uniform
from reebspace.mesh.graph import Graph, grid_graph
from reebspace.mesh.grid import Grid
from reebspace.mesh.scan import Volume, preview_box, preview_of

#: A grid with more vertices is sampled.
MOST_UNSAMPLED = 1 << 22
#: The side of a brick; and how many are spread evenly, and how many are unusual ones.
SIDE, _EVEN, _UNUSUAL = 32, 48, 16
#: Steps by these shares of the three sides fill a box evenly (Roberts's sequence).
_STEPS = 1.2207440846057595 ** -np.arange(1, 4)


class Sample(NamedTuple):
    graph: Graph
    fields: list[Array]
    #: Vertices that are a fair draw from the whole.
    typical: Array
    #: None if this is every vertex in the window. Else for each brick, how much it counts.
    weights: Array | None = None

    def weights_at(self, vertices: Array) -> Array | float:
        return 1.0 if self.weights is None else self.weights[vertices * len(self.weights) // self.graph.size]


def take_sample(data: Volume, slabs: Slabs, inside: Array | None) -> Sample:
    """`inside` says which vertices are in the window, unless all are."""
    domain = data.domain
    if inside is None and is_uniform(domain) and domain.vertex_count > MOST_UNSAMPLED:
        corners, weights = _choose_bricks(data, domain)
        graph, fields = bricks_at(data, corners, SIDE, (0, 1), slabs)
        even = graph._replace(on_boundary=graph.on_boundary[: graph.size // len(corners) * _EVEN])
        return Sample(graph, fields, even.sample(), weights)
    return whole_sample(data, slabs, inside)


def whole_sample(data: Volume, slabs: Slabs, inside: Array | None) -> Sample:
    graph, fields = slabs.graph, data.values_in(None, (0, 1))
    if inside is not None:
        graph, fields = graph.within(inside), [field[inside] for field in fields]
    return Sample(graph, fields, graph.sample())


def bricks_at(data: Volume, corners: Array, side: int, axes: Sequence[int], slabs: Slabs) -> tuple[Graph, list[Array]]:
    """Some fields on cubes of a grid, one after the other. `corners` has the (n, 3) indices at which they start."""
    assert is_uniform(data.domain)
    nx, ny, nz = (min(side, size) for size in data.domain.shape)
    boxes = [(range(i, i + nx), range(j, j + ny), range(k, k + nz)) for i, j, k in corners.tolist()]
    values = slabs.pool.map("Sampling", lambda box: data.values_in(box, axes), boxes)
    return grid_graph((nx, ny, nz)).repeated(len(boxes)), [np.concatenate(own) for own in zip(*values, strict=True)]


def _choose_bricks(data: Volume, grid: Grid) -> tuple[Array, Array]:
    """Their corners and weights. An unusual one stands for the cells of the grid that are most like it."""
    counts = -(-np.array(grid.shape) // SIDE)
    traits = _traits_of_cells(data, grid, counts)
    places = (0.5 + np.arange(_EVEN)[:, None] * _STEPS) % 1
    chosen = np.ravel_multi_index(tuple((places * counts).astype(int).T), counts, order="F").tolist()
    distances, nearest = np.full(len(traits), np.inf), np.zeros(len(traits), int)
    for number in range(_EVEN + _UNUSUAL):
        if number >= _EVEN:
            chosen.append(int(distances.argmax()))
        own = np.square(traits - traits[chosen[number]]).sum(axis=1)
        nearest[own < distances] = number
        distances = np.minimum(distances, own)
    weights = np.bincount(nearest, minlength=len(chosen)) * _EVEN / len(traits)
    weights[:_EVEN] = 1
    corners = np.column_stack(np.unravel_index(chosen, counts, order="F")) * SIDE
    is_new = weights > 0
    return np.minimum(corners, np.maximum(np.subtract(grid.shape, SIDE), 0))[is_new], weights[is_new].clip(max=1)


def _traits_of_cells(data: Volume, grid: Grid, counts: Array) -> Array:
    """For each cell of SIDE points a side: the mean, the least and the greatest of each field, in its range."""
    preview, box = preview_of(data), preview_box(grid)
    starts = [
        np.searchsorted(own, np.arange(count) * SIDE).clip(max=len(own) - 1)
        for own, count in zip(box, counts, strict=True)
    ]
    columns = []
    for field, low, high in ((preview.a, *preview.bounds[:2]), (preview.b, *preview.bounds[2:])):
        volume = (field / 2 - low / 2).reshape([len(own) for own in box[::-1]]) / (high / 2 - low / 2 or 1.0)
        columns += [_reduced(how, volume, starts) for how in (np.minimum, np.maximum)]
        sizes = [np.diff(own, append=len(kept)).clip(1) for own, kept in zip(starts, box, strict=True)]
        columns.append(_reduced(np.add, volume, starts) / np.ravel(math.prod(np.ix_(*sizes[::-1]))))
    return np.column_stack(columns)


def _reduced(how: np.ufunc, volume: Array, starts: list[Array]) -> Array:
    for axis, own in zip((2, 1, 0), starts, strict=True):
        volume = how.reduceat(volume, own, axis)
    return volume.ravel()
