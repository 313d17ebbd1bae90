"""Cuts a mesh into compact blocks of tets. They are the same for any number of threads."""

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.mesh.bivariate import Domain
from reebspace.mesh.complex import FACES
from reebspace.mesh.gluing import OPEN, faces_across
from reebspace.mesh.grid import Grid
from reebspace.mesh.tets import signed_volumes
from reebspace.mesh.torus import Torus

#: Cubes along the side of a grid's block. It is even, so that all blocks of one shape have the same tets.
_SIDE = 24
BLOCK_TETS = 5 * _SIDE**3


class Block(NamedTuple):
    """Some tets, with their own numbers for their vertices."""

    #: For each of those numbers, the vertex of the mesh.
    vertices: Array
    #: (n, 4) in the block's numbers, and (n,) their volumes.
    tets: Array
    volumes: Array
    #: Face f of tet t is number 4t + f, and lacks corner f. For each: the same face of the other tet, or OPEN.
    across: Array
    #: The open faces, in rising order.
    open_faces: Array

    def open_triangles(self) -> Array:
        """(k, 3) the open faces as rising vertices of the mesh."""
        corners = self.tets[self.open_faces[:, None] // 4, np.array(FACES)[self.open_faces % 4]]
        return np.sort(self.vertices[corners], axis=1)


def plan_blocks(domain: Domain) -> list[Callable[[], Block]]:
    """For each block, a function that makes it."""
    if isinstance(domain, Grid) and not isinstance(domain, Torus):
        firsts = itertools.product(*(range(0, size - 1, _SIDE) for size in domain.shape[::-1]))
        return [functools.partial(_grid_block, domain, first[::-1]) for first in firsts]
    tets, volumes = map(np.concatenate, zip(*map(domain.batch, domain.tet_batches()), strict=True))  # type: ignore[arg-type]
    parts = _halve(np.arange(len(tets)), domain.positions(tets[:, 0]).astype(np.float32))
    return [functools.partial(_listed_block, tets, volumes, part) for part in parts]


def _connected(vertices: Array, tets: Array, volumes: Array) -> Block:
    across = faces_across(tets)
    return Block(vertices, tets, volumes, across, np.flatnonzero(across == OPEN))


@functools.lru_cache(16)
def _unit_block(shape: tuple[int, int, int]) -> Block:
    grid = Grid(shape)
    tets, volumes = grid.batch(range(shape[2] - 1))
    # Within a cube, from its first corner to its last: then each tet has faces that earlier ones have labelled.
    heights = (grid.positions(tets.ravel()) @ (1, 2, 4)).reshape(-1, 5, 4).sum(axis=2)
    order = (np.argsort(heights, axis=1, kind="stable") + 5 * np.arange(len(heights))[:, None]).ravel()
    return _connected(np.zeros(0, np.int32), tets[order], volumes[order])


def _grid_block(grid: Grid, first: tuple[int, ...]) -> Block:
    i, j, k = (
        np.arange(at, min(at + _SIDE + 1, size), dtype=np.int32) for at, size in zip(first, grid.shape, strict=True)
    )
    vertices = (i + grid.shape[0] * (j[:, None] + grid.shape[1] * k[:, None, None])).ravel()
    unit = _unit_block((len(i), len(j), len(k)))
    if grid.points is None:
        return unit._replace(vertices=vertices, volumes=unit.volumes * grid.cube_volume)
    return unit._replace(vertices=vertices, volumes=np.abs(signed_volumes(grid.points[vertices], unit.tets)))


def _halve(numbers: Array, places: Array) -> list[Array]:
    """Split at the median of the longest side until the parts are small. Each part is in order along that side."""
    own = places[numbers]
    ordered = numbers[np.argsort(own[:, np.ptp(own, axis=0).argmax()], kind="stable")]
    if len(numbers) <= BLOCK_TETS:
        return [ordered]
    return [part for half in np.array_split(ordered, 2) for part in _halve(half, places)]


def _listed_block(tets: Array, volumes: Array, numbers: Array) -> Block:
    vertices, own = np.unique(tets[numbers], return_inverse=True)
    return _connected(vertices, own.reshape(-1, 4).astype(np.int32), volumes[numbers])
