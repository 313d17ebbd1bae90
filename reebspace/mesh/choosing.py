"""From a dataset and the spellings of two fields to a checked mesh with those fields."""

import numpy as np

from reebspace.io.dataset import Dataset
from reebspace.io.fields import Fields, Speller
from reebspace.io.sources import open_source
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.selection import select
from reebspace.run.errors import InputError, MemoryLimitError
from reebspace.run.memory import limit_for, resident_bytes, spell_size
from reebspace.run.options import Options

#: Up to the Jacobi set of a noisy field: for a point of a grid, and for a listed tet.
_BYTES_PER_POINT, _BYTES_PER_TET = 200, 550


def choose_fields(dataset: Dataset, fields: Fields, options: Options) -> Bivariate:
    """The mesh with its two fields, cut down and repaired as the options say."""
    if fields is None and len(dataset.arrays) == 2:
        fields = list(dataset.arrays)
    if fields is None or isinstance(fields, str) or len(fields) != 2:
        raise InputError(f"name two fields; the input has {', '.join(map(repr, dataset.arrays)) or 'no arrays'}")
    _check_memory(dataset, options)
    a_name, b_name = (field if isinstance(field, str) else default for field, default in zip(fields, "ab", strict=True))
    for name, field in zip((a_name, b_name), fields, strict=True):
        if not isinstance(field, str):
            if np.size(field) != dataset.point_count:
                raise InputError(
                    f"field {name} has {np.size(field):,} values; pass one for each of the "
                    f"{dataset.point_count:,} points"
                )
            dataset.arrays[name] = np.array(field).ravel()
    plain = Options(
        dims=options.dims, dtype=options.dtype, merge_points=options.merge_points, max_memory=options.max_memory
    )
    speller = Speller(dataset, options.smooth, lambda path: open_source(path, plain))
    return select(dataset, speller.scalar(a_name), speller.scalar(b_name), (a_name, b_name), options)


def _check_memory(dataset: Dataset, options: Options) -> None:
    size: float
    if dataset.cells is not None:
        size = len(dataset.cells) * _BYTES_PER_TET
        fix = "resample it to a grid"
    else:
        points = dataset.point_count if options.crop is None else np.prod(np.abs(np.diff(options.crop)[::2]) + 1.0)
        each = _BYTES_PER_POINT if dataset.hidden is None else 5 * _BYTES_PER_TET
        size = min(points, dataset.point_count) / options.stride**3 * each
        fix = "use --stride or --crop"
    needed = resident_bytes() + size
    limit = limit_for(options.max_memory)
    if needed > limit:
        raise MemoryLimitError(
            f"this mesh needs about {spell_size(needed)} of memory and the limit is {spell_size(limit)}; "
            f"raise --max-memory, or {fix}"
        )
