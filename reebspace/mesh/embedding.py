"""A domain as a plain body in space: one position for each vertex, one handedness for all tets, and a boundary."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.mesh.bivariate import Domain
from reebspace.mesh.gluing import OPEN, faces_across
from reebspace.mesh.grid import Grid
from reebspace.mesh.tets import Simplices, signed_volumes
from reebspace.mesh.torus import Torus
from reebspace.mesh.union_find import connect
from reebspace.run.errors import InputError

#: Face f of a positive tet lacks corner f, and runs counter-clockwise as seen from outside.
OUTWARD_FACES = np.array([(1, 2, 3), (0, 3, 2), (0, 1, 3), (0, 2, 1)], np.int8)


class Embedding(NamedTuple):
    #: Never a torus: that is cut open, with a copy of its first layer of vertices after the last.
    mesh: Domain
    #: Whether its tets are negative in space, as those of a left-handed grid are.
    is_mirrored: bool
    #: If it was cut open: for each vertex, that of the torus.
    originals: Array | None = None

    def spread(self, values: Array) -> Array:
        """Values on the domain's vertices, on those here."""
        return values if self.originals is None else values[self.originals]


def embedding_of(domain: Domain) -> Embedding:
    if not domain.tet_count:
        raise InputError("this needs a volume, and the input is a surface or a 2D image; use `reebspace jacobi`")
    if isinstance(domain, Torus):
        return _cut_open(domain)
    if isinstance(domain, Grid):
        return Embedding(domain, is_mirrored(domain))
    # The tets of one component agree with each other, but may all be inside out.
    tets = domain.cells
    components = connect(domain.vertex_count, np.repeat(tets[:, 0], 3), tets[:, 1:].ravel())[tets[:, 0]]
    is_turned = np.bincount(components, signed_volumes(domain.points, tets))[components] < 0
    tets = np.where(is_turned[:, None], tets[:, [1, 0, 2, 3]], tets)
    return Embedding(Simplices(domain.points, tets, domain.sources), False)


def is_mirrored(grid: Grid) -> bool:
    """Whether its axes are left-handed, as judged at its middle."""
    nx, ny, _ = grid.shape
    middle = (np.array(grid.shape) - 1) // 2 @ (1, nx, nx * ny)
    axes = grid.positions(middle + np.array([0, 1, nx, nx * ny]))
    return bool(np.linalg.det(axes[1:] - axes[0]) < 0)


def are_mirrored(domain: Domain, tets: Array) -> Array:
    """Whether tets, by their numbers in the tables of the `Complex`, are negative in space."""
    if isinstance(domain, Grid):
        return np.full(len(tets), is_mirrored(domain))
    return signed_volumes(domain.points, domain.cells[domain.table_order[tets]]) < 0


def _cut_open(torus: Torus) -> Embedding:
    shape = [size + wraps for size, wraps in zip(torus.shape, torus.periodic, strict=True)]
    indices = np.indices(shape[::-1]).reshape(3, -1)[::-1]
    originals = np.ravel_multi_index(tuple(indices), torus.shape, "wrap", "F")
    tets = torus.cell_indices(torus.list_tets()) @ (1, shape[0], shape[0] * shape[1])
    return Embedding(
        Simplices(torus.at_indices(indices.T), tets.astype(np.int32), originals), is_mirrored(torus), originals
    )


def boundary_triangles(mesh: Domain) -> Array:
    """(n, 3) vertices, facing outwards if the tets are positive. The mesh is no torus."""
    if not isinstance(mesh, Grid):
        outer = np.flatnonzero(faces_across(mesh.cells) == OPEN)
        return mesh.cells[outer[:, None] // 4, OUTWARD_FACES[outer % 4]].astype(np.int32)
    return np.concatenate([_side_of_grid(mesh.shape, axis, is_far) for axis in range(3) for is_far in (False, True)])


def _side_of_grid(shape: tuple[int, int, int], axis: int, is_far: bool) -> Array:
    steps, across, up = (1, shape[0], shape[0] * shape[1]), (axis + 1) % 3, (axis + 2) % 3
    depth = is_far * (shape[axis] - 1)
    i, j = np.indices((shape[across] - 1, shape[up] - 1)).reshape(2, -1, 1)
    square = np.array([0, steps[across], steps[across] + steps[up], steps[up]])
    # The diagonal of a square joins its even corners.
    halves = np.where((i + j + depth) % 2, square[[0, 1, 3, 1, 2, 3]], square[[0, 1, 2, 0, 2, 3]])
    triangles = (halves + i * steps[across] + j * steps[up] + depth * steps[axis]).reshape(-1, 3).astype(np.int32)
    return triangles if is_far else triangles[:, ::-1]
