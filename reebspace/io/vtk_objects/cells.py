"""Cuts VTK's cells into tets or triangles that conform across faces.

A face is fanned from its least vertex, and a cell is coned from its least vertex over the faces without it. Two
cells see the same ids on a common face, so they cut it alike, and no point is added. Under the scheme `tilt` the least
vertex is that with the least place, so that the order of the points does not matter.
"""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from reebspace.io.dataset import Array, CellBlock, Faces
from reebspace.run.errors import InputError

_TRIANGLE_STRIP, _PIXEL, _CONVEX_POINT_SET, _POLYHEDRON = 6, 8, 41, 42
#: Quadratic, triquadratic and Lagrange cells, whose nodes can be a whole lattice of values.
_LATTICE_TRIANGLES, _LATTICE_TETS, _LATTICE_HEXAHEDRA = (22, 69), (24, 71), (29, 72)
_LINEAR_BY_EDGES = {6: 10, 12: 12, 9: 13, 8: 14}
_TET: Faces = ((0, 1, 2), (0, 1, 3), (0, 2, 3), (1, 2, 3))
_VOXEL: Faces = ((0, 1, 3, 2), (4, 5, 7, 6), (0, 1, 5, 4), (2, 3, 7, 6), (0, 2, 6, 4), (1, 3, 7, 5))


class Cells(NamedTuple):
    """The cell arrays of a vtkUnstructuredGrid."""

    types: Array
    offsets: Array
    connectivity: Array


class Group(NamedTuple):
    """Cells of one form: their numbers, their (n, k) points, and their faces as columns of those.

    A surface cell is its own faces. `parts` is the same cell as linear cells on all its nodes, where there is such.
    """

    dimension: int
    numbers: Array
    nodes: Array
    faces: Faces
    parts: tuple[Faces, ...] | None = None
    is_polyhedral: bool = False


def cells_of(block: Any, cells: Cells, dropped: Array, blanked: Array) -> list[Group]:
    """Group the cells of a vtkUnstructuredGrid, but for the dropped ones and those with a blanked point."""
    sizes = np.diff(cells.offsets)
    ids = cells.connectivity
    if (
        (sizes < 0).any()
        or cells.offsets[-1] > len(ids)
        or (ids.size and not 0 <= ids.min() <= ids.max() < len(blanked))
    ):
        raise InputError("its cells name points that it does not have; export it again")
    # Half the bytes take half the time in each of the copies that follow.
    ids = ids.astype(np.int32 if len(blanked) < 2**31 else np.int64)
    # Cells of one form come in long runs.
    is_first = np.append(True, (cells.types[1:] != cells.types[:-1]) | (sizes[1:] != sizes[:-1]))
    groups = []
    for kind, size in sorted(set(zip(cells.types[is_first].tolist(), sizes[is_first].tolist(), strict=True))):
        numbers = np.flatnonzero((cells.types == kind) & (sizes == size) & ~dropped)
        if len(numbers) * size == len(ids):
            nodes = ids.reshape(len(numbers), size)
        else:
            nodes = sliding_window_view(ids, size)[cells.offsets[numbers]]
        if blanked.any():
            shown = ~blanked[nodes].any(axis=1)
            numbers, nodes = numbers[shown], nodes[shown]
        if kind in (_POLYHEDRON, _CONVEX_POINT_SET):
            groups += _polyhedra(block, numbers, nodes)
        elif len(numbers):
            groups.append(_group(block.GetCell(numbers[0]), numbers, nodes))
    return groups


def block_of_simplices(cells: Array) -> CellBlock:
    """Of tets (n, 4) or triangles (n, 3)."""
    return CellBlock(cells, (_TET if cells.shape[1] == 4 else ((0, 1, 2),),))


def block_of_grid(shape: tuple[int, int, int], hidden: Array | None) -> CellBlock:
    """The cubes of a grid, or the squares of a flat one, but for the hidden ones."""
    ids = np.arange(np.prod(shape), dtype=np.int32).reshape([size for size in shape[::-1] if size > 1])
    nodes = sliding_window_view(ids, (2,) * ids.ndim).reshape(-1, 2**ids.ndim)
    faces = _VOXEL if ids.ndim == 3 else _VOXEL[:1]
    return CellBlock(nodes if hidden is None else nodes[~hidden.ravel()], (faces,))


def _group(cell: Any, numbers: Array, nodes: Array) -> Group:
    from vtkmodules.vtkCommonDataModel import vtkGenericCell

    kind = cell.GetCellType()
    count = nodes.shape[1]
    dimension = cell.GetCellDimension()
    linear = vtkGenericCell()
    if dimension == 3:
        # A higher-order cell lists its corners first, as the linear cell with as many edges does.
        linear.SetCellType(kind if cell.IsLinear() else _LINEAR_BY_EDGES[cell.GetNumberOfEdges()])
        if count < linear.GetNumberOfPoints():
            raise InputError(
                f"a cell of type {kind} has {count} points and not {linear.GetNumberOfPoints()}; export it again"
            )
        # With its own node numbers as ids, the cell tells its faces as columns.
        for node in range(linear.GetNumberOfPoints()):
            linear.GetPointIds().SetId(node, node)
        faces = tuple(_corners(linear.GetFace(face)) for face in range(linear.GetNumberOfFaces()))
    elif kind == _TRIANGLE_STRIP:
        faces = tuple((node, node + 1, node + 2) for node in range(count - 2))
    else:
        faces = (_corner_order(cell),) if dimension == 2 else ()
    return Group(dimension, numbers, nodes, faces, (faces,) if cell.IsLinear() else _lattice_parts(cell, count))


def _corner_order(polygon: Any) -> tuple[int, ...]:
    return (0, 1, 3, 2) if polygon.GetCellType() == _PIXEL else tuple(range(polygon.GetNumberOfEdges()))


def _corners(polygon: Any) -> tuple[int, ...]:
    return tuple(polygon.GetPointId(corner) for corner in _corner_order(polygon))


def _lattice_nodes(cell: Any, count: int) -> dict[tuple[int, ...], int]:
    """The node at each place of the lattice that has `count` places in the cell; empty if there is no such lattice."""
    flat = cell.GetCellDimension() == 2
    cubic = cell.GetCellType() in _LATTICE_HEXAHEDRA
    for order in range(1, 16):
        places = [
            (i, j, k)
            for i, j, k in np.ndindex(order + 1, order + 1, 1 if flat else order + 1)
            if cubic or i + j + k <= order
        ]
        if len(places) == count:
            weights = np.zeros((count, count))
            for place, row in zip(places, weights, strict=True):
                cell.InterpolateFunctions(np.divide(place, order), row)
            return (
                dict(zip(places, weights.argmax(axis=1).tolist(), strict=True))
                if np.allclose(weights.max(axis=1), 1)
                else {}
            )
    return {}


def _lattice_parts(cell: Any, count: int) -> tuple[Faces, ...] | None:
    kind = cell.GetCellType()
    node_at = _lattice_nodes(cell, count) if kind in (*_LATTICE_TRIANGLES, *_LATTICE_TETS, *_LATTICE_HEXAHEDRA) else {}
    shapes: list[tuple[Sequence[tuple[int, ...]], Faces]]
    if kind in _LATTICE_HEXAHEDRA:
        shapes = [(list(itertools.product((0, 1), repeat=3)), _VOXEL)]
    elif kind in _LATTICE_TRIANGLES:
        shapes = [
            (corners, ((0, 1, 2),))
            for corners in ([(0, 0, 0), (1, 0, 0), (0, 1, 0)], [(1, 1, 0), (1, 0, 0), (0, 1, 0)])
        ]
    else:
        # Each cube of the lattice is a tet, an octahedron and another tet.
        low, high = [(1, 0, 0), (0, 1, 0), (0, 0, 1)], [(0, 1, 1), (1, 0, 1), (1, 1, 0)]
        shapes = [
            ([(0, 0, 0), *low], _TET),
            ([(1, 1, 1), *high], _TET),
            (low + high, tuple(itertools.product((0, 3), (1, 4), (2, 5)))),
        ]
    parts = []
    for (i, j, k), (corners, faces) in itertools.product(node_at, shapes):
        nodes = [node_at.get((i + di, j + dj, k + dk), -1) for di, dj, dk in corners]
        if -1 not in nodes:
            parts.append(tuple(tuple(nodes[corner] for corner in face) for face in faces))
    return tuple(parts) or None


def _polyhedra(block: Any, numbers: Array, nodes: Array) -> list[Group]:
    alike = defaultdict(list)
    for row, number in enumerate(numbers.tolist()):
        cell = block.GetCell(number)
        column = {node: index for index, node in enumerate(nodes[row].tolist())}
        faces = (_corners(cell.GetFace(face)) for face in range(cell.GetNumberOfFaces()))
        alike[tuple(tuple(column[node] for node in face) for face in faces)].append(row)
    return [Group(3, numbers[rows], nodes[rows], faces, (faces,), True) for faces, rows in alike.items()]


def cut_blocks(blocks: list[CellBlock], dimension: int, places: Array | None = None) -> Array:
    """The tets (dimension 3) or triangles (2) of all cells. `places` order the vertices, by z, y and then x."""
    if places is not None and any(block.nodes.shape[1] > dimension + 1 for block in blocks):
        by_place = np.lexsort(places.T).astype(blocks[0].nodes.dtype)
        ranks = np.empty_like(by_place)
        ranks[by_place] = np.arange(len(by_place))
        return by_place[cut_blocks([block._replace(nodes=ranks[block.nodes]) for block in blocks], dimension)]
    return np.concatenate([simplices(block.nodes, faces, dimension) for block in blocks for faces in block.parts])


def simplices(nodes: Array, faces: Faces, dimension: int) -> Array:
    """The tets (dimension 3) or triangles (2) of cells with the given faces."""
    columns = sorted({column for face in faces for column in face})
    if len(columns) == dimension + 1:
        return nodes if nodes.shape[1] == len(columns) else nodes[:, columns]
    least = nodes[:, columns].min(axis=1, keepdims=True)
    pieces = []
    for face in faces:
        ids = nodes[:, face]
        ids = np.take_along_axis(ids, (ids.argmin(axis=1)[:, None] + np.arange(len(face))) % len(face), axis=1)
        for corner in range(1, len(face) - 1):
            triangles = ids[:, [0, corner, corner + 1]]
            pieces.append(np.hstack([least, triangles]) if dimension == 3 else triangles)
    # This drops the faces with the least vertex, and what collapsed cells leave flat.
    cells = np.concatenate(pieces)
    return cells[(np.diff(np.sort(cells, axis=1), axis=1) != 0).all(axis=1)]
