"""The form of a net, and the compact blocks of tets that it is built in. Those do not depend on the threads."""

import functools
import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from predicates.lattice import Lattice
from predicates.runtime.buffers import Array, record
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.bivariate import Domain
from reebspace.mesh.complex import FACES
from reebspace.mesh.gluing import OPEN, faces_across
from reebspace.mesh.grid import Grid
from reebspace.mesh.tets import signed_volumes
from reebspace.mesh.torus import Torus

NO_NODE = -1
#: A node before it has its final number.
NODE = record(cell=np.int32, volume=np.float32)
#: Cubes along the side of a grid's block. It is even, so that all blocks of one shape have the same tets.
_SIDE = 24
BLOCK_TETS = 5 * _SIDE**3


class Net(NamedTuple):
    """Nodes over the cells of a lattice, and their links. The cell in column i and row j is number j * size + i."""

    lattice: Lattice
    #: Cell c has the nodes from first_node[c] up to first_node[c + 1].
    first_node: Array
    #: For each node, an estimate of its volume, as a share of that of all nodes.
    volumes: Array
    #: Node n is linked to linked[first_link[n]:first_link[n + 1]]: once to each, in the cell to its right or above it.
    first_link: Array
    linked: Array
    #: For each vertex of the mesh its node, or NO_NODE outside the lattice.
    vertex_nodes: Array

    def cells(self) -> Array:
        """The cell of each node."""
        return np.repeat(np.arange(len(self.first_node) - 1, dtype=np.int32), np.diff(self.first_node))

    def link_starts(self) -> Array:
        """For each entry of `linked`, the node at the link's other end."""
        return np.repeat(np.arange(len(self.volumes), dtype=np.int32), np.diff(self.first_link))


def group_links(pairs: Array, node_count: int) -> tuple[Array, Array]:
    """`first_link` and `linked`, from a flat list of pairs that may repeat."""
    first_link, linked = np.zeros(node_count + 2, np.int32), np.empty(len(pairs) // 2, np.int32)
    _sort_by_start(pairs, first_link, linked)
    return without_repeats(first_link[:-1], linked)


def without_repeats(first_link: Array, linked: Array) -> tuple[Array, Array]:
    """The same links, each once. Both arrays are changed."""
    count = _drop_repeats(first_link, linked, np.full(len(first_link), NO_NODE, np.int32))
    return first_link, linked[:count].copy()


@inline
def count_to_starts(counts: Array) -> None:
    """The middle step of a counting sort: group g was counted at g + 2, and is then filled from the place at g + 1."""
    for group in range(2, len(counts)):
        counts[group] += counts[group - 1]


@kernel
def _sort_by_start(pairs: Array, first_link: Array, linked: Array) -> None:
    for index in range(0, len(pairs), 2):
        first_link[pairs[index] + 2] += 1
    count_to_starts(first_link)
    for index in range(0, len(pairs), 2):
        linked[first_link[pairs[index] + 1]] = pairs[index + 1]
        first_link[pairs[index] + 1] += 1


@kernel
def _drop_repeats(first_link: Array, linked: Array, seen_from: Array) -> int:
    count = 0
    for node in range(len(first_link) - 1):
        start, stop = first_link[node], first_link[node + 1]
        first_link[node] = count
        for index in range(start, stop):
            other = linked[index]
            linked[count] = other
            count += seen_from[other] != node
            seen_from[other] = node
    first_link[len(first_link) - 1] = count
    return count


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
