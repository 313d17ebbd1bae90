"""VTK's data objects as datasets: a grid where they form one, else joined cells."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from reebspace.io.cells import Cells, cells_of
from reebspace.io.dataset import Array, Dataset
from reebspace.io.pieces import Piece, coincident_points, join_pieces
from reebspace.run.errors import InputError

_GHOSTS = "vtkGhostType"
# Flags of vtkGhostType: a duplicate, refined or hidden cell; a hidden point.
_DROPPED_CELL, _HIDDEN_POINT = 1 | 8 | 32, 2


def from_vtk(data: Any, merge_points: bool = False, in_pieces: bool = False) -> Dataset:
    """Convert a VTK or PyVista dataset, or a collection of them. `in_pieces`: it was appended from several."""
    blocks = [block for block in _leaves(data) if block.GetNumberOfPoints() and block.GetNumberOfCells()]
    if not blocks:
        raise InputError("it has no cells; check that the export included a mesh")
    if len(blocks) > 1 and (tiled := _tiled_images(blocks)):
        return tiled
    if len(blocks) == 1 and _shape(blocks[0]):
        grid = _grid(blocks[0])
        repeated = (
            coincident_points(grid.points) if blocks[0].IsA("vtkStructuredGrid") and grid.points is not None else []
        )
        if not (repeated and merge_points):
            grid.warnings += repeated
            return grid
    return join_pieces([_piece(block) for block in blocks], merge_points, in_pieces or len(blocks) > 1)


def _leaves(data: Any) -> Iterator[Any]:
    if data is not None and data.IsA("vtkCompositeDataSet"):
        cursor = data.NewIterator()
        cursor.InitTraversal()
        while not cursor.IsDoneWithTraversal():
            yield from _leaves(cursor.GetCurrentDataObject())
            cursor.GoToNextItem()
    elif data is not None and data.IsA("vtkDataSet"):
        yield data


def to_numpy(array: Any) -> Array:
    """A copy of a VTK array."""
    from vtkmodules.util.numpy_support import vtk_to_numpy

    if array.IsA("vtkBitArray"):
        return np.array([array.GetValue(index) for index in range(array.GetNumberOfValues())], np.uint8)
    return np.array(vtk_to_numpy(array))


def _arrays(attributes: Any, count: int) -> dict[str, Array]:
    arrays = {}
    for index in range(attributes.GetNumberOfArrays()):
        if (array := attributes.GetArray(index)) is not None:
            name = array.GetName() or f"array {index}"
            name = name.decode("latin-1") if isinstance(name, bytes) else name
            if array.GetNumberOfTuples() != count:
                raise InputError(
                    f"the array '{name}' has {array.GetNumberOfTuples():,} values and not {count:,}; export it again"
                )
            arrays[name] = to_numpy(array)
    return arrays


def _shape(block: Any) -> tuple[int, int, int] | None:
    if not any(block.IsA(kind) for kind in ("vtkImageData", "vtkRectilinearGrid", "vtkStructuredGrid")):
        return None
    nx, ny, nz = (np.diff(block.GetExtent())[::2] + 1).tolist()
    return nx, ny, nz


def _corner_views(per_point: Array) -> Iterator[Array]:
    """For each corner of a grid's cells, the view of a [z, y, x] array at that corner of every cell."""
    for corner in np.ndindex(*(min(size, 2) for size in per_point.shape[:3])):
        yield per_point[
            tuple(slice(at, at + max(size - 1, 1)) for at, size in zip(corner, per_point.shape, strict=False))
        ]


def _grid(block: Any) -> Dataset:
    shape = _shape(block)
    assert shape is not None
    grid = Dataset(_arrays(block.GetPointData(), math.prod(shape)), shape)
    _place(grid, block)
    _absorb_cell_data(grid, _arrays(block.GetCellData(), block.GetNumberOfCells()))
    return grid


def _place(grid: Dataset, block: Any) -> None:
    if block.IsA("vtkImageData"):
        matrix = block.GetDirectionMatrix()
        grid.direction = np.array([[matrix.GetElement(row, column) for column in range(3)] for row in range(3)])
        grid.spacing = np.array(block.GetSpacing())
        grid.origin = block.GetOrigin() + grid.direction @ (grid.spacing * block.GetExtent()[::2])
    elif block.IsA("vtkRectilinearGrid"):
        axes = [to_numpy(getattr(block, f"Get{axis}Coordinates")()) for axis in "ZYX"]
        grid.points = np.stack(np.meshgrid(*axes, indexing="ij")[::-1], axis=-1).reshape(-1, 3)
    else:
        grid.points = to_numpy(block.GetPoints().GetData())
    if grid.points is not None and len(grid.points) != grid.point_count:
        raise InputError(f"it has {len(grid.points):,} points and not {grid.point_count:,}; export it again")


def _absorb_cell_data(grid: Dataset, cell_arrays: dict[str, Array]) -> None:
    """Note the hidden cells, and average the other cells' arrays to the points."""
    assert grid.shape is not None
    shape = grid.shape[::-1]
    hidden = np.zeros([max(size - 1, 1) for size in shape], bool)
    if _GHOSTS in cell_arrays:
        hidden |= (cell_arrays.pop(_GHOSTS) & _DROPPED_CELL).reshape(hidden.shape) != 0
    if _GHOSTS in grid.arrays:
        for view in _corner_views((grid.arrays.pop(_GHOSTS) & _HIDDEN_POINT).reshape(shape) != 0):
            hidden |= view
    grid.hidden = hidden if hidden.any() else None

    def spread(per_cell: Array) -> Array:
        total = np.zeros((*shape, per_cell.shape[-1]))
        for view in _corner_views(total):
            view += np.where(hidden[..., None], 0, per_cell)
        return total

    wanted = {name: values for name, values in cell_arrays.items() if name not in grid.arrays}
    counts = np.maximum(spread(np.ones(1)), 1) if wanted else 1
    for name, values in wanted.items():
        grid.arrays[name] = (spread(values.reshape(*hidden.shape, -1)) / counts).reshape(-1, *values.shape[1:])
        grid.from_cells.add(name)


def _tiled_images(blocks: list[Any]) -> Dataset | None:
    """One grid, if the blocks are images that cover a box of a common lattice."""
    if not all(block.IsA("vtkImageData") for block in blocks):
        return None
    tiles = [Dataset({}, _shape(block)) for block in blocks]
    for tile, block in zip(tiles, blocks, strict=True):
        _place(tile, block)
    steps = tiles[0].direction * tiles[0].spacing
    offsets = np.array([np.linalg.lstsq(steps, tile.origin - tiles[0].origin)[0] for tile in tiles])
    if np.abs(offsets - offsets.round()).max() > 1e-4 or any(
        (tile.direction * tile.spacing != steps).any() for tile in tiles
    ):
        return None
    starts = (offsets - offsets.min(axis=0)).round().astype(int)
    nx, ny, nz = (starts + [tile.shape for tile in tiles]).max(axis=0).tolist()
    if nx * ny * nz > sum(tile.point_count for tile in tiles):
        return None
    whole = Dataset({}, (nx, ny, nz), tiles[0].origin - steps @ starts[0], tiles[0].spacing, tiles[0].direction)
    whole.arrays, covered = _paste(blocks, starts, (nx, ny, nz), 0)
    cell_arrays, cells_covered = _paste(blocks, starts, (nx, ny, nz), 1)
    if not (covered and cells_covered):
        return None
    _absorb_cell_data(whole, cell_arrays)
    return whole


def _paste(blocks: list[Any], starts: Array, shape: tuple[int, int, int], less: int) -> tuple[dict[str, Array], bool]:
    """The point (`less` 0) or cell (1) arrays of tiles on the whole grid, and whether the tiles cover it."""
    full = [max(size - less, 1) for size in shape[::-1]]
    covered = np.zeros(full, bool)
    pasted: dict[str, Array] = {}
    for number, (block, start) in enumerate(zip(blocks, starts, strict=True)):
        sizes = [max(size - less, 1) for size in (_shape(block) or ())[::-1]]
        box = tuple(slice(at, at + size) for at, size in zip(start[::-1], sizes, strict=True))
        arrays = _arrays(block.GetCellData() if less else block.GetPointData(), math.prod(sizes))
        flags = arrays.pop(_GHOSTS, np.zeros(math.prod(sizes), np.uint8)).reshape(sizes)
        own = flags & (_DROPPED_CELL if less else _HIDDEN_POINT) == 0
        if number == 0:
            pasted = {name: np.zeros((*full, *values.shape[1:]), values.dtype) for name, values in arrays.items()}
        pasted = {name: target for name, target in pasted.items() if name in arrays}
        for name, target in pasted.items():
            target[box][own] = arrays[name].reshape(target[box].shape)[own]
        covered[box] |= own
    return {name: values.reshape(-1, *values.shape[3:]) for name, values in pasted.items()}, bool(covered.all())


def _piece(block: Any) -> Piece:
    if not block.IsA("vtkUnstructuredGrid"):
        from vtkmodules.vtkFiltersCore import vtkAppendFilter

        appender = vtkAppendFilter()
        appender.SetOutputPointsPrecision(appender.DOUBLE_PRECISION)
        appender.AddInputData(block)
        appender.Update()
        block = appender.GetOutput()
    points = to_numpy(block.GetPoints().GetData())
    point_arrays = _arrays(block.GetPointData(), len(points))
    cell_arrays = _arrays(block.GetCellData(), block.GetNumberOfCells())
    dropped = cell_arrays.pop(_GHOSTS, np.zeros(block.GetNumberOfCells(), np.uint8)) & _DROPPED_CELL != 0
    blanked = point_arrays.pop(_GHOSTS, np.zeros(len(points), np.uint8)) & _HIDDEN_POINT != 0
    connectivity = to_numpy(block.GetCells().GetConnectivityArray())
    offsets = to_numpy(block.GetCells().GetOffsetsArray())
    types = to_numpy(block.GetCellTypes() if _types_take_no_argument() else block.GetCellTypesArray())
    groups = cells_of(block, Cells(types, offsets, connectivity), dropped, blanked)
    ids = block.GetPointData().GetGlobalIds()
    return Piece(points, None if ids is None else to_numpy(ids), point_arrays, cell_arrays, groups)


def _types_take_no_argument() -> bool:
    from vtkmodules.vtkCommonCore import vtkVersion

    return (vtkVersion.GetVTKMajorVersion(), vtkVersion.GetVTKMinorVersion()) >= (9, 6)
