"""VTK's grids, and images that tile a box, as datasets without their ghost layers."""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from reebspace.io.dataset import Array, Dataset
from reebspace.io.vtk_objects.arrays import to_numpy, view_of
from reebspace.io.vtk_objects.pieces import note_partial, note_shadowed
from reebspace.run.errors import InputError

#: Older writers have the second array in place of the first: how many layers a point or cell lies outside its piece.
GHOSTS, GHOST_LEVELS = "vtkGhostType", "vtkGhostLevels"
#: Flags of that array: a copy of a point or cell that another piece owns; a duplicate, refined or hidden cell; and a
#: hidden point.
DUPLICATE, DROPPED_CELL, HIDDEN_POINT = 1, 1 | 8 | 32, 2


def named_arrays(attributes: Any, count: int) -> dict[str, Array]:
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
    return with_ghost_flags(arrays)


def grid_shape(block: Any) -> tuple[int, int, int] | None:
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


def from_grid(block: Any) -> Dataset:
    shape = grid_shape(block)
    assert shape is not None
    grid = Dataset(named_arrays(block.GetPointData(), math.prod(shape)), shape)
    _place(grid, block)
    _absorb_cell_data(grid, named_arrays(block.GetCellData(), block.GetNumberOfCells()))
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
        grid.points, grid.is_curvilinear = to_numpy(block.GetPoints().GetData()), True
    if grid.points is not None and len(grid.points) != grid.point_count:
        raise InputError(f"it has {len(grid.points):,} points and not {grid.point_count:,}; export it again")


def _absorb_cell_data(grid: Dataset, cell_arrays: dict[str, Array]) -> None:
    """Note the hidden cells, and average the other cells' arrays to the points."""
    assert grid.shape is not None
    shape = grid.shape[::-1]
    hidden = np.zeros([max(size - 1, 1) for size in shape], bool)
    if GHOSTS in cell_arrays:
        hidden |= (cell_arrays.pop(GHOSTS) & DROPPED_CELL).reshape(hidden.shape) != 0
    if GHOSTS in grid.arrays:
        for view in _corner_views((grid.arrays.pop(GHOSTS) & HIDDEN_POINT).reshape(shape) != 0):
            hidden |= view
    grid.hidden = hidden if hidden.any() else None

    def spread(per_cell: Array) -> Array:
        total = np.zeros((*shape, per_cell.shape[-1]))
        for view in _corner_views(total):
            view += np.where(hidden[..., None], 0, per_cell)
        return total

    note_shadowed(grid, cell_arrays)
    wanted = {name: values for name, values in cell_arrays.items() if name not in grid.arrays}
    counts = np.maximum(spread(np.ones(1)), 1) if wanted else 1
    for name, values in wanted.items():
        grid.arrays[name] = (spread(values.reshape(*hidden.shape, -1)) / counts).reshape(-1, *values.shape[1:])
        grid.from_cells.add(name)


def from_tiles(blocks: list[Any]) -> Dataset | None:
    """One grid, if the blocks are images that cover a box of a common lattice."""
    if not all(block.IsA("vtkImageData") for block in blocks):
        return None
    tiles = [Dataset({}, grid_shape(block)) for block in blocks]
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
    note_partial(whole, (name for name in whole.arrays if not all(_has_array(block, name) for block in blocks)))
    return whole


def _has_array(block: Any, name: str) -> bool:
    return bool(block.GetPointData().HasArray(name) or block.GetCellData().HasArray(name))


def _paste(blocks: list[Any], starts: Array, shape: tuple[int, int, int], less: int) -> tuple[dict[str, Array], bool]:
    """The point (`less` 0) or cell (1) arrays of tiles on the whole grid, and whether the tiles cover it."""
    full = [max(size - less, 1) for size in shape[::-1]]
    covered = np.zeros(full, bool)
    pasted: dict[str, Array] = {}
    for block, start in zip(blocks, starts, strict=True):
        sizes = [max(size - less, 1) for size in (grid_shape(block) or ())[::-1]]
        box = tuple(slice(at, at + size) for at, size in zip(start[::-1], sizes, strict=True))
        arrays = named_arrays(block.GetCellData() if less else block.GetPointData(), math.prod(sizes))
        flags = arrays.pop(GHOSTS, np.zeros(math.prod(sizes), np.uint8)).reshape(sizes)
        own = flags & (DROPPED_CELL if less else HIDDEN_POINT) == 0
        if not less:
            own &= (flags & DUPLICATE == 0) | ~covered[box]
        for name, values in arrays.items():
            if name not in pasted:
                is_whole = all(_has_array(other, name) for other in blocks)
                pasted[name] = np.full((*full, *values.shape[1:]), values.dtype.type(0) if is_whole else np.nan)
            pasted[name][box][own] = values.reshape(pasted[name][box].shape)[own]
        covered[box] |= own
    return {name: values.reshape(-1, *values.shape[3:]) for name, values in pasted.items()}, bool(covered.all())


def with_ghost_flags(arrays: dict[str, Array]) -> dict[str, Array]:
    """The arrays of some points or cells, with flags in place of levels."""
    if GHOST_LEVELS in arrays:
        arrays.setdefault(GHOSTS, np.where(arrays.pop(GHOST_LEVELS) > 0, DUPLICATE, 0).astype(np.uint8))
    return arrays


def restore_owners(whole: Any, pieces: Iterable[Any]) -> None:
    """Give each point and cell the values of the piece that owns it. VTK leaves those of any piece, flags included."""
    extent = np.reshape(whole.GetExtent(), (3, 2))[::-1]
    for piece in pieces:
        part = np.reshape(piece.GetExtent(), (3, 2))[::-1] - extent[:, :1]
        for target, source, more in (
            (whole.GetPointData(), piece.GetPointData(), 1),
            (whole.GetCellData(), piece.GetCellData(), 0),
        ):
            ghosts = {name: view_of(source.GetArray(name)) for name in (GHOSTS, GHOST_LEVELS) if source.HasArray(name)}
            if not ghosts:
                continue
            shape, sizes = (np.maximum(box[:, 1] - box[:, 0] + more, 1) for box in (extent, part))
            owned = np.flatnonzero(with_ghost_flags(ghosts)[GHOSTS] & DUPLICATE == 0)
            places = np.ravel_multi_index(tuple(np.unravel_index(owned, sizes) + part[:, :1]), shape)
            for array in filter(None, map(source.GetArray, range(source.GetNumberOfArrays()))):
                if target.HasArray(array.GetName()):
                    view_of(target.GetArray(array.GetName()))[places] = view_of(array)[owned]
