"""NumPy arrays and their files, and raw volumes."""

import math
import re
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from predicates.plane import unmasked
from reebspace.io.dataset import Array, Dataset
from reebspace.io.limits import DEFLATE_RATIO, check_claim
from reebspace.io.stored_volumes import Layer, StoredVolume, is_large
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions

_TYPE_ALIASES = {
    "uchar": "uint8",
    "char": "int8",
    "float": "float32",
    "ushort": "uint16",
    "uint": "uint32",
    "int": "int32",
}
_RAW_SIZES = re.compile(r"(?<!\d)(\d+)x(\d+)(?:x(\d+))?")
_RAW_TYPE = re.compile(r"(?<![a-z])(u?int(?:8|16|32|64)|float(?:16|32|64))")


def from_arrays(arrays: Mapping[str, Any]) -> Dataset:
    """Named arrays indexed [z, y, x]; or `points` with `tets` or `triangles`, and arrays over those points."""
    named = {str(name): _native(as_array(array)) for name, array in arrays.items()}
    if "points" in named and ("tets" in named or "triangles" in named):
        return _listed_mesh(named)
    placement = {
        name: named.pop(name).astype(float) for name in ("origin", "spacing") if np.shape(named.get(name, ())) == (3,)
    }
    grids = {name: array for name, array in named.items() if 2 <= array.ndim <= 4 and array.dtype.kind in "biuf"}
    shapes = {array.shape[:3] for array in grids.values()}
    if len(shapes) != 1 or not math.prod(next(iter(shapes))):
        found = ", ".join(f"{name} {array.shape} {array.dtype}" for name, array in named.items()) or "nothing"
        raise InputError(f"expected real arrays of one shape (nz, ny, nx), or points and tets, but found {found}")
    nx, ny, nz = (*shapes.pop()[::-1], 1)[:3]
    flat = {name: array.reshape(nx * ny * nz, *array.shape[3:]) for name, array in grids.items()}
    return Dataset(flat, (nx, ny, nz), is_placed=bool(placement), **placement)  # type: ignore[arg-type]


def as_array(values: Any) -> Array:
    """An array of the caller's. What is masked becomes NaN."""
    try:
        return unmasked(values)
    except ValueError as error:
        raise InputError(f"cannot use an array: {error}; pass arrays of float64") from None


def _native(array: Array) -> Array:
    """A copy, so that a result stays whole if the caller's array changes."""
    return array.astype(array.dtype.newbyteorder("="), order="C")


def _listed_mesh(named: dict[str, Array]) -> Dataset:
    kind, width = ("tets", 4) if "tets" in named else ("triangles", 3)
    points = named.pop("points")
    cells = named.pop(kind)
    if points.ndim != 2 or points.shape[1] != 3 or points.dtype.kind not in "iuf":
        raise InputError(f"points must be numbers of shape (n, 3), not {points.dtype} {points.shape}")
    if cells.ndim != 2 or cells.shape[1] != width or cells.dtype.kind not in "iu":
        raise InputError(f"{kind} must be integers of shape (n, {width}), not {cells.dtype} {cells.shape}")
    if cells.size and not 0 <= cells.min() <= cells.max() < len(points):
        raise InputError(f"the {kind} name a point outside 0 to {len(points) - 1}; check the connectivity")
    arrays = {name: array for name, array in named.items() if array.shape[:1] == (len(points),) and array.ndim <= 2}
    return Dataset(arrays, points=points, cells=cells)


def from_stored(volumes: dict[str, StoredVolume]) -> Dataset:
    return Dataset(dict(volumes), next(iter(volumes.values())).shape, is_placed=False)


def stored_volume(sizes: Sequence[int], first: Layer, unpack: Any = None) -> StoredVolume:
    """A grid (nx, ny, nz) that is stored in one piece, x fastest."""
    nx, ny, nz = map(int, sizes)
    size = nx * ny * first.dtype.itemsize
    return StoredVolume(nx, ny, [first._replace(offset=first.offset + k * size) for k in range(nz)], unpack)


def _npy_header(file: Any) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
    """The shape, whether the first axis is the fastest, and the type."""
    version = np.lib.format.read_magic(file)
    read_header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    return read_header(file)


def read_npy(path: Path, options: InputOptions, memory: int) -> Dataset:
    """One array, named `value`."""
    with path.open("rb") as file:
        (shape, is_fortran, dtype), start = _npy_header(file), file.tell()
    stays = is_large(math.prod(shape)) and len(shape) == 3 and not is_fortran and dtype.kind in "biuf"
    check_claim(math.prod(shape) * dtype.itemsize, path.stat().st_size, math.inf if stays else memory)
    if stays:
        return from_stored({"value": stored_volume(shape[::-1], Layer(path.absolute(), start, dtype))})
    return from_arrays({"value": np.load(path, allow_pickle=False)})


def read_npz(path: Path, options: InputOptions, memory: int) -> Dataset:
    """Named arrays, as for `from_arrays`."""
    with zipfile.ZipFile(path) as archive:
        for member in archive.infolist():
            with archive.open(member) as file:
                shape, _, dtype = _npy_header(file)
            capacity = min(member.file_size, DEFLATE_RATIO * member.compress_size)
            check_claim(math.prod(shape) * dtype.itemsize, capacity, memory)
    with np.load(path, allow_pickle=False) as arrays:
        dataset = from_arrays(dict(arrays))
        geometry = {"origin", "spacing", "points", "tets", "triangles"}
        if others := [name for name in arrays if name not in dataset.arrays and name not in geometry]:
            dataset.notes.append(f"Left out {', '.join(others)}: no number for each point.")
        return dataset


def describes_itself(path: Path) -> bool:
    """Whether a raw file's name gives its sizes and its type."""
    return bool(_RAW_SIZES.search(path.stem.lower()) and _RAW_TYPE.search(path.stem.lower()))


def read_raw(path: Path, options: InputOptions, memory: int) -> Dataset:
    """Bare values, x fastest, little-endian unless the type says otherwise."""
    sizes, named_type = _RAW_SIZES.search(path.stem.lower()), _RAW_TYPE.search(path.stem.lower())
    dims = options.dims or (sizes and [int(size or 1) for size in sizes.groups()]) or None
    dtype = options.dtype or (named_type and named_type[1])
    if not dims or not dtype:
        raise InputError(
            "a raw file has no header; add --dims NX NY NZ and --dtype, or name it like a_64x64x32_uint8.raw"
        )
    try:
        kind = np.dtype(_TYPE_ALIASES.get(dtype, dtype))
    except TypeError:
        kind = np.dtype(object)
    if kind.kind not in "iuf":
        raise InputError(f"'{dtype}' is not a number type; use one like uint8, int16, float32, or '>u2' for big-endian")
    wanted = math.prod(dims) * kind.itemsize
    size = path.stat().st_size
    if wanted != size:
        shape = "x".join(map(str, dims))
        raise InputError(
            f"it has {size:,} bytes, but {shape} values of {kind.name} take {wanted:,}; check --dims and --dtype"
        )
    if is_large(math.prod(dims)):
        return from_stored({"value": stored_volume(dims, Layer(path.absolute(), 0, kind))})
    check_claim(wanted, size, memory)
    return from_arrays({"value": np.fromfile(path, kind).reshape(dims[::-1])})
