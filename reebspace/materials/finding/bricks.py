"""The material of every vertex of a large grid, brick by brick.

A label depends only on the values within LABEL_REACH, and a wall more for each thin material. So with
that halo the bricks do not show.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.stored_volumes import Box, slices_of
from reebspace.materials.constants import WALL_REACH
from reebspace.materials.finding.centres import LABEL_REACH, MATERIAL, Materials, label_vertices, second_choices
from reebspace.materials.finding.plateaus import Cleaned, clean_like
from reebspace.materials.slabs import LABELLING, Slabs
from reebspace.mesh.bivariate import is_uniform
from reebspace.mesh.graph import Graph, grid_graph
from reebspace.mesh.scan import Volume
from reebspace.mesh.stack import Stack, piled, stacked
from reebspace.run.blocks import check_room, through_blocks
from reebspace.run.threads import ThreadPool

#: The most points of a brick along x, y and z. Its halo adds half as many again.
BRICK = (256, 128, 128)


class _Brick(NamedTuple):
    own: Box
    held: Box


def choices_of(graph: Graph, cleaned: Cleaned, materials: Materials, labels: Array, pool: ThreadPool) -> list[Array]:
    """The labels; and the second choices, if there are enough materials for one to lie between two others."""
    return [labels, second_choices(graph, cleaned, materials, labels, pool)] if len(materials.centres) > 2 else [labels]


def label_volume(data: Volume, slabs: Slabs, model: Cleaned, materials: Materials) -> list[Stack]:
    """`choices_of` all vertices."""
    assert is_uniform(data.domain)
    nx, ny, _ = shape = data.domain.shape
    columns, rows, heights = (_cut(size, most) for size, most in zip(shape, BRICK, strict=True))
    owns = [(i, j, k) for k in heights for j in rows for i in columns]
    bricks = [_Brick(own, _with_halo(own, shape, LABEL_REACH + WALL_REACH * len(materials.thin))) for own in owns]
    size = 2 * np.dtype(MATERIAL).itemsize * nx * ny * len(heights[-1])
    check_room(size, slabs.limit, "labelling materials")
    found = through_blocks(
        slabs.pool,
        slabs.limit - size,
        LABELLING,
        _label_brick,
        lambda brick: (brick, data.values_in(brick.held, model.axes), model.bare(), materials),
        bricks,
        max(math.prod(map(len, brick.held)) for brick in bricks),
    )
    stacks = []
    for layers in heights:
        slab = np.empty((2, len(layers), ny, nx), MATERIAL)
        for j, i in itertools.product(rows, columns):
            choices = next(found)
            slab[: len(choices), :, j.start : j.stop, i.start : i.stop] = choices
        stacks.append([stacked(own, nx * ny) for own in slab[: len(choices)]])
    return [piled(own) for own in zip(*stacks, strict=True)]


def _cut(size: int, most: int) -> list[range]:
    count = -(-size // most)
    return [range(size * number // count, size * (number + 1) // count) for number in range(count)]


def _with_halo(box: Box, shape: tuple[int, int, int], reach: int) -> Box:
    i, j, k = (
        range(max(own.start - reach, 0), min(own.stop + reach, size)) for own, size in zip(box, shape, strict=True)
    )
    return i, j, k


def _label_brick(brick: _Brick, fields: list[Array], model: Cleaned, materials: Materials) -> Array:
    nx, ny, nz = map(len, brick.held)
    graph, pool = grid_graph((nx, ny, nz)), ThreadPool(1)
    cleaned = clean_like(model, graph, fields, pool)
    choices = choices_of(graph, cleaned, materials, label_vertices(graph, cleaned, materials, pool), pool)
    i, j, k = (range(own.start - held.start, own.stop - held.start) for own, held in zip(*brick, strict=True))
    return np.stack([own.reshape(nz, ny, nx)[slices_of((i, j, k))] for own in choices])
