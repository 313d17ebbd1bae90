"""VTK's data objects as datasets: a grid where they form one, else joined cells."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from reebspace.io.dataset import Array, Dataset
from reebspace.io.vtk_objects.arrays import to_numpy, view_of
from reebspace.io.vtk_objects.cells import Cells, cells_of
from reebspace.io.vtk_objects.grids import (
    DROPPED_CELL,
    GHOSTS,
    HIDDEN_POINT,
    from_grid,
    from_tiles,
    grid_shape,
    named_arrays,
)
from reebspace.io.vtk_objects.pieces import MeshPiece, join_pieces
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions

_REFINED = (
    "it is an AMR dataset, whose levels would not join without cracks; resample it first, for example with ParaView's "
    "Resample To Image"
)


def from_vtk(data: Any, options: InputOptions, in_pieces: bool = False) -> Dataset:
    """Convert a VTK or PyVista dataset, or a collection of them. `in_pieces`: it was appended from several."""
    blocks = [block for block in _leaves(data) if block.GetNumberOfPoints() and block.GetNumberOfCells()]
    if not blocks:
        raise InputError("it has no cells; check that the export included a mesh")
    _refuse_refined(blocks)
    blocks, notes = layered(blocks)
    dataset = _from_blocks(blocks, options, in_pieces)
    dataset.notes += notes
    return dataset


def _from_blocks(blocks: list[Any], options: InputOptions, in_pieces: bool) -> Dataset:
    if len(blocks) > 1 and (tiled := from_tiles(blocks)):
        return tiled
    if len(blocks) == 1 and grid_shape(blocks[0]):
        return from_grid(blocks[0])
    return join_pieces([_piece(block) for block in blocks], options, in_pieces)


def from_cells(
    points: Array,
    cells: list[tuple[int, Array]],
    point_arrays: dict[str, Array],
    cell_arrays: dict[str, Array],
    options: InputOptions,
) -> Dataset:
    """A mesh from blocks of cells, as for `unstructured_grid`."""
    piece = _piece(unstructured_grid(points, cells))._replace(point_arrays=point_arrays, cell_arrays=cell_arrays)
    return join_pieces([piece], options, False)


def unstructured_grid(points: Array, cells: list[tuple[int, Array]]) -> Any:
    """A vtkUnstructuredGrid from blocks of cells, each a VTK cell type with rows of point numbers."""
    from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkUnstructuredGrid

    types = np.concatenate([np.full(len(rows), kind, np.uint8) for kind, rows in cells])
    offsets = np.cumsum(np.concatenate([[0], *(np.full(len(rows), rows.shape[1]) for _, rows in cells)]))
    ids = np.concatenate([rows.ravel() for _, rows in cells])
    block, listed, places = vtkUnstructuredGrid(), vtkCellArray(), vtkPoints()
    listed.SetData(*(numpy_to_vtkIdTypeArray(array.astype(np.int64), deep=True) for array in (offsets, ids)))
    places.SetData(numpy_to_vtk(np.ascontiguousarray(points), deep=True))
    block.SetPoints(places)
    block.SetCells(numpy_to_vtk(types, deep=True), listed)
    return block


def _refuse_refined(blocks: list[Any]) -> None:
    """Images of different spacings that touch are levels of refinement, however the file calls them."""
    images = [block for block in blocks if block.IsA("vtkImageData")]
    if len(images) < 2:
        return
    spacings = np.array([image.GetSpacing() for image in images])
    low, high = np.array([image.GetBounds() for image in images]).reshape(-1, 3, 2).transpose(2, 0, 1)
    for spacing, first, last in zip(spacings, low, high, strict=True):
        gaps = np.maximum(low - last, first - high) / np.abs(spacing)
        if ((gaps < 1e-3).all(axis=1) & ~np.isclose(spacings, spacing, rtol=1e-4, atol=0).all(axis=1)).any():
            raise InputError(_REFINED)


def _leaves(data: Any) -> Iterator[Any]:
    if isinstance(data, list):
        for part in data:
            yield from _leaves(part)
    elif data is not None and data.IsA("vtkHyperTreeGrid"):
        raise InputError(_REFINED)
    elif data is not None and data.IsA("vtkCompositeDataSet"):
        cursor = data.NewIterator()
        cursor.InitTraversal()
        while not cursor.IsDoneWithTraversal():
            yield from _leaves(cursor.GetCurrentDataObject())
            cursor.GoToNextItem()
    elif data is not None and data.IsA("vtkDataSet"):
        yield data


def _piece(block: Any) -> MeshPiece:
    if not block.IsA("vtkUnstructuredGrid"):
        from vtkmodules.vtkFiltersCore import vtkAppendFilter

        appender = vtkAppendFilter()
        appender.SetOutputPointsPrecision(appender.DOUBLE_PRECISION)
        appender.AddInputData(block)
        appender.Update()
        block = appender.GetOutput()
    points = to_numpy(block.GetPoints().GetData())
    point_arrays = named_arrays(block.GetPointData(), len(points))
    cell_arrays = named_arrays(block.GetCellData(), block.GetNumberOfCells())
    dropped = cell_arrays.pop(GHOSTS, np.zeros(block.GetNumberOfCells(), np.uint8)) & DROPPED_CELL != 0
    blanked = point_arrays.pop(GHOSTS, np.zeros(len(points), np.uint8)) & HIDDEN_POINT != 0
    # These are views, of which the groups keep nothing.
    connectivity = view_of(block.GetCells().GetConnectivityArray())
    offsets = view_of(block.GetCells().GetOffsetsArray())
    types = to_numpy(block.GetCellTypes() if _types_take_no_argument() else block.GetCellTypesArray())
    groups = cells_of(block, Cells(types, offsets, connectivity), dropped, blanked)
    ids = block.GetPointData().GetGlobalIds()
    return MeshPiece(points, None if ids is None else to_numpy(ids), point_arrays, cell_arrays, groups)


def _types_take_no_argument() -> bool:
    from vtkmodules.vtkCommonCore import vtkVersion

    return (vtkVersion.GetVTKMajorVersion(), vtkVersion.GetVTKMinorVersion()) >= (9, 6)


def layered(blocks: list[Any]) -> tuple[list[Any], list[str]]:
    """One block for each mesh, with the arrays of all that repeat it; and notes of the names that clash."""
    meshes: dict[tuple[Any, ...], list[Any]] = {}
    notes = []
    for block in blocks:
        outline = (block.GetClassName(), block.GetNumberOfPoints(), block.GetNumberOfCells(), block.GetBounds())
        alike = meshes.setdefault(outline, [])
        index = next((index for index, other in enumerate(alike) if _is_same_mesh(block, other)), None)
        if index is None:
            alike.append(block)
            continue
        # The caller's own object stays as it is.
        joined = block.NewInstance()
        joined.ShallowCopy(alike[index])
        notes += _add_arrays(joined.GetPointData(), block.GetPointData())
        notes += _add_arrays(joined.GetCellData(), block.GetCellData())
        alike[index] = joined
    return [block for alike in meshes.values() for block in alike], notes


def _is_same_mesh(one: Any, other: Any) -> bool:
    """For two of one class, size and bounds."""
    if one.IsA("vtkUnstructuredGrid") or one.IsA("vtkPolyData"):
        cells = [own.GetCells() if own.IsA("vtkUnstructuredGrid") else own.GetPolys() for own in (one, other)]
        if not _are_equal(cells[0].GetConnectivityArray(), cells[1].GetConnectivityArray()):
            return False
    elif one.GetExtent() != other.GetExtent():
        return False
    return not one.IsA("vtkPointSet") or _are_equal(one.GetPoints().GetData(), other.GetPoints().GetData())


def _are_equal(one: Any, other: Any) -> bool:
    return np.array_equal(to_numpy(one), to_numpy(other), equal_nan=True)


def _add_arrays(target: Any, source: Any) -> list[str]:
    notes = []
    for array in filter(None, map(source.GetArray, range(source.GetNumberOfArrays()))):
        name, known = array.GetName(), target.GetArray(array.GetName() or "")
        if known is not None and _are_equal(known, array):
            continue
        if known is not None:
            number = next(number for number in range(2, 1 << 30) if not target.HasArray(f"{name}_{number}"))
            original, array = array, array.NewInstance()
            array.DeepCopy(original)
            array.SetName(f"{name}_{number}")
            notes.append(f"Another block on the same mesh has an array {name} too; it is called {name}_{number}.")
        target.AddArray(array)
    return notes
