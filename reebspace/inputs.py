"""From whatever the user hands over to a dataset, and on to a mesh with two fields."""

import importlib
import logging
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from reebspace.errors import InputError, MemoryLimitError
from reebspace.io.arrays import from_arrays
from reebspace.io.dataset import Array, Dataset
from reebspace.io.fields import Speller
from reebspace.io.reading import Reading
from reebspace.memory import limit_for, resident_bytes, spell_size
from reebspace.options import Options

if TYPE_CHECKING:
    from reebspace.mesh.bivariate import Bivariate

_log = logging.getLogger("reebspace")
#: A path; a VTK or PyVista dataset; arrays (a, b) or (points, tets); or a mapping of names to arrays.
Source = Any
#: Two spellings of fields or arrays of values; None for a source that has just two arrays.
Fields = Sequence[str | Array] | None
#: Up to the Jacobi set of a noisy field: for a point of a grid, and for a listed tet.
_BYTES_PER_POINT, _BYTES_PER_TET = 200, 550


def is_path(source: Source) -> bool:
    return isinstance(source, str | os.PathLike)


def open_source(source: Source, options: Options) -> Dataset:
    """The dataset of a source. What the reader has to say about it is logged."""
    if is_path(source):
        with Reading(Path(source), options, limit_for(options.max_memory)) as reading:
            # Numba takes longer to load than most files do.
            importlib.import_module("predicates.jit").warm_up()
            dataset = reading.result()
    else:
        dataset = _in_memory(source, options)
    for note in dataset.notes:
        _log.info("%s", note)
    for warning in dataset.warnings:
        _log.warning("%s", warning)
    return dataset


def _in_memory(source: Source, options: Options) -> Dataset:
    if hasattr(source, "IsA"):
        from reebspace.io.convert import from_vtk

        return from_vtk(source, options.merge_points)
    if isinstance(source, np.ndarray):
        return from_arrays({"value": source})
    if isinstance(source, Mapping):
        return from_arrays(source)
    if isinstance(source, tuple | list) and len(source) == 2:
        first, second = map(np.asarray, source)
        listed = first.ndim == second.ndim == 2 and first.shape[1] == 3 and second.shape[1] == 4
        return from_arrays(dict(zip(("points", "tets") if listed else ("a", "b"), (first, second), strict=True)))
    raise InputError(
        f"cannot use a {type(source).__name__}; pass a path, a VTK or PyVista dataset, (a, b) or (points, tets)"
    )


def choose_fields(dataset: Dataset, fields: Fields, options: Options) -> "Bivariate":
    """The mesh with its two fields, cut down and repaired as the options say."""
    from reebspace.mesh.selection import select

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
        size, fix = len(dataset.cells) * _BYTES_PER_TET, "resample it to a grid"
    else:
        points = dataset.point_count if options.crop is None else np.prod(np.abs(np.diff(options.crop)[::2]) + 1.0)
        each = _BYTES_PER_POINT if dataset.hidden is None else 5 * _BYTES_PER_TET
        size, fix = min(points, dataset.point_count) / options.stride**3 * each, "use --stride or --crop"
    needed, limit = resident_bytes() + size, limit_for(options.max_memory)
    if needed > limit:
        raise MemoryLimitError(
            f"this mesh needs about {spell_size(needed)} of memory and the limit is {spell_size(limit)}; "
            f"raise --max-memory, or {fix}"
        )
