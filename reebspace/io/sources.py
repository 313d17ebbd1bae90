"""From whatever the user hands over to a dataset."""

import logging
import os
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from reebspace.io.dataset import Dataset
from reebspace.io.formats import read_file
from reebspace.io.readers.arrays import as_array, from_arrays
from reebspace.io.reading import read_in_child
from reebspace.run.errors import InputError
from reebspace.run.machine import limit_for
from reebspace.run.options import InputOptions

_log = logging.getLogger("reebspace")
#: A path; a VTK, PyVista or xarray dataset; arrays (a, b) or (points, tets); or a mapping of names to arrays.
Source = Any


_is_isolated = threading.Event()


def read_in_this_process() -> None:
    """For a process whose crash harms no other. A child for each file would take longer than a small dataset."""
    _is_isolated.set()


def is_path(source: Source) -> bool:
    return isinstance(source, str | os.PathLike)


def open_source(source: Source, options: InputOptions, quietly: bool = False, lazily: bool = False) -> Dataset:
    """The dataset of a source, in its true place. What the reader has to say about it is logged, unless `quietly`.

    `lazily`, large volumes stay in their files where the format allows it.
    """
    if is_path(source) and _is_isolated.is_set():
        dataset = read_file(Path(source), options, limit_for(options.max_memory))
    elif is_path(source):
        dataset = read_in_child(Path(source), options)
    else:
        _refuse_options_for_files(source, options)
        dataset = _in_memory(source, options)
    dataset = dataset if lazily else dataset.loaded(limit_for(options.max_memory))
    if quietly:
        return dataset
    if (is_path(source) or _is_xarray(source)) and (unknown := options.picked.keys() - dataset.choices.keys()):
        fix = f"it has {', '.join(dataset.choices)}" if dataset.choices else "drop --pick"
        raise InputError(f"the input has no {min(unknown)!r} to pick from; {fix}")
    for note in dataset.notes:
        _log.info("%s", note)
    for warning in dataset.warnings:
        _log.warning("%s", warning)
    return dataset


def _refuse_options_for_files(source: Source, options: InputOptions) -> None:
    for name in ("dims", "dtype", "pair") if _is_xarray(source) else ("dims", "dtype", "pair", "time", "pick"):
        if getattr(options, name) != getattr(InputOptions(), name):
            raise InputError(f"the option '{name}' does not apply to data in memory; drop it")


def _is_xarray(source: Source) -> bool:
    return type(source).__module__.startswith("xarray")


def _in_memory(source: Source, options: InputOptions) -> Dataset:
    if hasattr(source, "IsA"):
        from reebspace.io.vtk_objects.convert import from_vtk

        return from_vtk(source, options)
    if _is_xarray(source):
        from reebspace.io.readers.netcdf import from_xarray

        return from_xarray(source, options, limit_for(options.max_memory))
    if isinstance(source, np.ndarray):
        return from_arrays({"value": source})
    if isinstance(source, Mapping):
        return from_arrays(source)
    if isinstance(source, tuple | list) and len(source) == 2:
        first, second = map(as_array, source)
        listed = first.ndim == second.ndim == 2 and first.shape[1] == 3 and second.shape[1] == 4
        return from_arrays(dict(zip(("points", "tets") if listed else ("a", "b"), (first, second), strict=True)))
    raise InputError(
        f"cannot use a {type(source).__name__}; pass a path, a VTK, PyVista or xarray dataset, (a, b) or (points, tets)"
    )
