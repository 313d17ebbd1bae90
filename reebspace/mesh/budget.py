"""Refuses a mesh that will not fit the memory, before it is built."""

import numpy as np

from reebspace.io.dataset import Dataset
from reebspace.run.errors import MemoryLimitError
from reebspace.run.machine import format_size, limit_for, resident_bytes
from reebspace.run.options import InputOptions

#: Up to the Jacobi set of a noisy field: for a point of a whole grid, and for a listed tet or triangle.
BYTES_PER_POINT, _BYTES_PER_CELL = 200, 550
CUT_DOWN = "use --stride or --crop"


def check_mesh_fits(dataset: Dataset, options: InputOptions, bytes_per_point: float) -> None:
    """By what is known before the fields are."""
    if dataset.cells is not None:
        check_cells_fit(len(dataset.cells), options, "resample it to a grid")
        return
    points = dataset.point_count if options.crop is None else np.prod(np.abs(np.diff(options.crop)[::2]) + 1.0)
    check_points_fit(min(points, dataset.point_count) / options.stride**3, bytes_per_point, options, CUT_DOWN)


def check_points_fit(count: float, bytes_per_point: float, options: InputOptions, fix: str) -> None:
    _check(count * bytes_per_point, options, fix)


def check_cells_fit(count: int, options: InputOptions, fix: str) -> None:
    """Listed cells take many times the memory of a whole grid's."""
    _check(count * _BYTES_PER_CELL, options, fix)


def _check(size: float, options: InputOptions, fix: str) -> None:
    needed, limit = resident_bytes() + size, limit_for(options.max_memory)
    if needed > limit:
        raise MemoryLimitError(
            f"this mesh needs about {format_size(needed)} of memory and the limit is {format_size(limit)}; "
            f"raise --max-memory, or {fix}"
        )
