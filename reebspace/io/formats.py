"""Which reader takes which file."""

import os
import struct
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path

from reebspace.io.dataset import Dataset
from reebspace.io.limits import corrupt
from reebspace.io.text import plain_copy
from reebspace.io.times import pick_time, series_steps
from reebspace.run.errors import InputError
from reebspace.run.options import Options

_XML = ".vti .vtu .vtr .vts .vtp .pvti .pvtu .pvtr .pvts .pvtp .vtm .vtmb"
FORMATS = {
    suffix: kind
    for kind, suffixes in {
        "xml": _XML,
        "series": ".pvd",
        "legacy": ".vtk",
        "hdf": ".vtkhdf .hdf",
        "exodus": ".e .ex2 .exo .exii .g",
        "nrrd": ".nrrd .nhdr",
        "meta": ".mha .mhd",
        "nifti": ".nii .nii.gz",
        "cube": ".cube .cub",
        "npy": ".npy",
        "npz": ".npz",
        "raw": ".raw",
    }.items()
    for suffix in suffixes.split()
}
_UNREADABLE = (
    ValueError,
    LookupError,
    EOFError,
    StopIteration,
    struct.error,
    zlib.error,
    zipfile.BadZipFile,
    SyntaxError,
)


def split_name(path: Path) -> tuple[str, str | None]:
    """A file's name without its extension, and its kind if it has a known one."""
    suffix = ".nii.gz" if path.name.lower().endswith(".nii.gz") else path.suffix.lower()
    return path.name[: len(path.name) - len(suffix)], FORMATS.get(suffix)


def read_file(path: Path, options: Options, memory: int) -> Dataset:
    """Read a file in this process. Every way of failing that can be caught is an InputError."""
    try:
        return _read(path, options, memory)
    except InputError as error:
        raise type(error)(f"cannot read {path}: {error}") from None
    except FileNotFoundError as error:
        own = error.filename is None or Path(error.filename) == path
        cause = (
            "no such file; check the path"
            if own
            else f"it needs {Path(error.filename).name}, which is missing; put it back"
        )
    except MemoryError:
        cause = "it does not fit in memory; cut it down in the program that wrote it"
    except (OSError, *_UNREADABLE) as error:
        system = isinstance(error, OSError) and error.strerror
        cause = f"{system}; check the path and its permissions" if system else corrupt(str(error))
    raise InputError(f"cannot read {path}: {cause}")


def _read(path: Path, options: Options, memory: int) -> Dataset:
    from reebspace.io import arrays

    if path.is_dir():
        raise InputError("it is a folder; name a file in it, or use `reebspace batch`")
    size = path.stat().st_size
    kind = split_name(path)[1] or ("raw" if options.dims else None)
    if kind is None:
        raise InputError(
            f"its extension is none of {' '.join(FORMATS)}; convert it, or add --dims and --dtype if it is raw"
        )
    if not size:
        raise InputError("it is empty; copy or export it again")
    if kind == "series":
        dataset = _read_step(path, options, memory)
    elif kind == "raw":
        dataset = arrays.read_raw(path, memory, options.dims, options.dtype)
    elif kind in ("npy", "npz"):
        dataset = arrays.read_npy(path, memory) if kind == "npy" else arrays.read_npz(path, memory)
    else:
        with plain_copy(path) as plain:
            dataset = _read_with_header(plain, kind, options, memory)
            dataset.files = [os.path.realpath(file) for file in dataset.files if Path(file) != plain]
    if options.time is not None and not dataset.times:
        raise InputError("it has no time steps; drop --time")
    dataset.files = list(dict.fromkeys([os.path.abspath(path), *dataset.files]))
    return dataset


def _read_with_header(path: Path, kind: str, options: Options, memory: int) -> Dataset:
    if kind == "nrrd":
        from nrrd.errors import NRRDError

        from reebspace.io.arrays import read_nrrd

        try:
            return read_nrrd(path, memory)
        except NRRDError as error:
            raise ValueError(error) from None
    from reebspace.io.readers import read_with_vtk

    return read_with_vtk(path, kind, options, memory)


def _read_step(path: Path, options: Options, memory: int) -> Dataset:
    steps = series_steps(path)
    times = sorted({time for time, _ in steps})
    index, notes = pick_time(times, options.time)
    parts = [file for time, file in steps if time == times[index]]
    if len(parts) > 1 or split_name(parts[0])[1] == "series":
        raise InputError("a step of it is not one dataset; save the series as .vtm or .pvtu files")
    dataset = read_file(parts[0], replace(options, time=None), memory)
    dataset.times = times
    dataset.notes = notes + dataset.notes
    return dataset
