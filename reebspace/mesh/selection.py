"""From a dataset and its two fields to the part of it that is computed on."""

from dataclasses import replace

import numpy as np

from reebspace.io.dataset import Array, Dataset
from reebspace.io.far_values import is_usable
from reebspace.io.remarks import add_notes
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.budget import check_cells_fit
from reebspace.mesh.grid import Cutout, Grid
from reebspace.mesh.joining.seams import Seams
from reebspace.mesh.torus import LEAST_PERIOD, Torus
from reebspace.mesh.validity import MAX_TETS, kind_of_cells, repair
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions


def select(
    dataset: Dataset, a: Array, b: Array, names: tuple[str, str], options: InputOptions, seams: Seams
) -> Bivariate:
    """Crop, stride, drop cells and repair, as the options say. The dataset's notes get each repair."""
    arrays = [a, b, *dataset.arrays.values()]
    cells, cutout, twins = dataset.cells, None, seams.twins
    if dataset.shape is None:
        points = dataset.coordinates()
    else:
        box, shape = _box(dataset.shape, options), dataset.shape
        cutout = _cutout(dataset, box)
        arrays = [_cut(values, shape, box) for values in arrays]
        grid, hidden = _cut_grid(dataset, box), _cut_hidden(dataset, box)
        with_holes = hidden is not None or (options.drop_nan and not _usable(arrays).all())
        if any(dataset.periodic):
            grid = _torus(grid, dataset, box, with_holes, options)
        joined = seams.join_grid(grid, hidden, lambda values: _cut(values, shape, box))
        if any(dataset.periodic) or (min(grid.shape) > 1 and not with_holes and joined is None):
            extras = dict(zip(dataset.arrays, arrays[2:], strict=True))
            return Bivariate(grid, arrays[0], arrays[1], names, options.scheme, extras, dataset.atoms, cutout)
        if joined is None:
            fix = "use --stride or --crop; a grid with cells left out takes many times the memory of a whole one"
            check_cells_fit(grid.tet_count or 2 * grid.vertex_count, options, fix)
            points, cells = grid.positions(np.arange(grid.vertex_count)), _grid_cells(grid, hidden, dataset)
        else:
            points, cells, twins = joined.border.points, joined.border.simplices, joined.twins
            arrays = list(map(joined.carry, arrays))
    assert cells is not None
    if options.drop_nan:
        is_dropped = np.count_nonzero(~_usable(arrays)[cells], axis=1) > 0
        cells = _without(cells, is_dropped, "have NaN, infinity or a fill value", dataset)
    if not np.isfinite(points).all() and not np.isfinite(points[cells]).all():
        raise InputError("some points of the mesh have NaN or infinite coordinates; remove their cells")
    repaired = repair(points, cells, twins)
    add_notes(dataset, repaired.notes)
    a, b, *others = map(repaired.carry, arrays)
    extras = dict(zip(dataset.arrays, others, strict=True))
    return Bivariate(repaired.mesh, a, b, names, options.scheme, extras, dataset.atoms, cutout, dataset.kept_points)


def select_grid(dataset: Dataset, options: InputOptions) -> tuple[Grid, Cutout]:
    """What `select` makes of a grid's points."""
    assert dataset.shape is not None
    box = _box(dataset.shape, options)
    return _cut_grid(dataset, box), _cutout(dataset, box)


def _torus(grid: Grid, dataset: Dataset, box: list[range], with_holes: bool, options: InputOptions) -> Torus:
    assert dataset.shape is not None
    if with_holes:
        raise InputError(
            "--periodic needs a whole grid, and this one has cells left out; fill them, or drop the option"
        )
    for axis, size, indices, wraps in zip("xyz", dataset.shape, box, dataset.periodic, strict=True):
        if wraps and len(indices) * indices.step != size:
            raise InputError(
                f"the periodic {axis} axis has {size} points; keep it whole, with a --stride that divides {size}"
            )
        if wraps and len(indices) < LEAST_PERIOD:
            raise InputError(
                f"a periodic axis needs {LEAST_PERIOD} points, and {axis} has {len(indices)}; leave it out"
            )
    torus = Torus(grid.shape, grid.origin, grid.spacing, grid.direction, None, dataset.periodic)
    if torus.tet_count > MAX_TETS:
        raise InputError(f"the periodic grid has {torus.tet_count:,} tets and the limit is {MAX_TETS:,}; use --stride")
    check_cells_fit(torus.tet_count, options, "use --stride")
    return torus


def _usable(arrays: list[Array]) -> Array:
    return is_usable(arrays[0]) & is_usable(arrays[1])


def _without(cells: Array, dropped: Array, reason: str, dataset: Dataset) -> Array:
    if dropped.all():
        raise InputError(f"all cells {reason}; check the input and the fields")
    if dropped.any():
        add_notes(dataset, [f"Left out {dropped.sum():,} {kind_of_cells(cells)} that {reason}."])
    return cells[~dropped]


def _box(shape: tuple[int, int, int], options: InputOptions) -> list[range]:
    """The indices that stay, for x, y and z."""
    crop = options.crop or [index for size in shape for index in (0, size - 1)]
    box = []
    for axis, size, low, high in zip("xyz", shape, crop[::2], crop[1::2], strict=True):
        if not low <= high < size:
            raise InputError(
                f"--crop {low} {high} does not fit the {axis} axis; use rising indices from 0 to {size - 1}"
            )
        if 0 < high - low < options.stride:
            raise InputError(f"--stride {options.stride} leaves one point on the {axis} axis; use {high - low} or less")
        box.append(range(low, high + 1, options.stride))
    if sum(len(indices) > 1 for indices in box) < 2:
        raise InputError("the grid is a line or a point; it needs at least two points on two axes")
    return box


def _cutout(dataset: Dataset, box: list[range]) -> Cutout:
    whole = list(dataset.stored_shape or dataset.shape or ())
    first, step = [indices.start for indices in box], [indices.step for indices in box]
    if dataset.is_reversed:
        first[2], step[2] = whole[2] - 1 - first[2], -step[2]
    return Cutout(whole, list(map(len, box)), first, step)


def _cut(values: Array, shape: tuple[int, int, int], box: list[range]) -> Array:
    slices = tuple(slice(indices.start, indices.stop, indices.step) for indices in box[::-1])
    return np.ascontiguousarray(values.reshape(*shape[::-1], *values.shape[1:])[slices]).reshape(-1, *values.shape[1:])


def _cut_grid(dataset: Dataset, box: list[range]) -> Grid:
    assert dataset.shape is not None
    nx, ny, nz = map(len, box)
    origin = dataset.origin + dataset.direction @ (dataset.spacing * [indices.start for indices in box])
    grid = Grid((nx, ny, nz), origin, dataset.spacing * box[0].step, dataset.direction)
    if not np.isfinite([*origin, *grid.spacing, *grid.direction.flat]).all():
        raise InputError("the grid's origin, spacing or direction is not finite; correct its header")
    return (
        grid if dataset.points is None else replace(grid, points=_cut(dataset.points, dataset.shape, box).astype(float))
    )


def _cut_hidden(dataset: Dataset, box: list[range]) -> Array | None:
    """A coarse cell is hidden if any cell in it is."""
    hidden = dataset.hidden
    if hidden is None:
        return None
    for axis, indices in enumerate(box[::-1]):
        first = min(indices[0], hidden.shape[axis] - 1)
        inside = np.take(hidden, range(first, max(indices[-1], first + 1)), axis=axis)
        hidden = np.logical_or.reduceat(inside, np.arange(0, inside.shape[axis], indices.step), axis=axis)
    return hidden if hidden.any() else None


def _grid_cells(grid: Grid, hidden: Array | None, dataset: Dataset) -> Array:
    cells = grid.list_tets() if min(grid.shape) > 1 else grid.list_triangles()
    if hidden is None:
        return cells
    return _without(
        cells, np.repeat(hidden.ravel(), len(cells) // hidden.size), "are in ghost or blanked cells", dataset
    )
