"""The triangles on the boundary of a mesh."""

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.mesh.bivariate import Domain
from reebspace.mesh.gluing import OPEN, faces_across
from reebspace.mesh.grid import Grid

#: Face f of a positive tet lacks corner f, and runs counter-clockwise as seen from outside.
OUTWARD_FACES = np.array([(1, 2, 3), (0, 3, 2), (0, 1, 3), (0, 2, 1)], np.int8)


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
