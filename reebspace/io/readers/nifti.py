"""NIfTI-1 and NIfTI-2. VTK's reader drops the true place, and nibabel would be an extra for a core format."""

import gzip
import math
import struct
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from reebspace.io.dataset import Array, Dataset, Placement, placement_of
from reebspace.io.limits import DEFLATE_RATIO, check_claim, head
from reebspace.io.readers.arrays import from_arrays, from_stored, stored_volume
from reebspace.io.stored_volumes import Layer, gunzipped, is_large
from reebspace.io.text import GZIP_MAGIC, unpacked
from reebspace.io.times import choose_step
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions

#: By datatype code. Complex numbers and colours are components.
_TYPES = {
    **{2: "u1", 4: "i2", 8: "i4", 16: "f4", 64: "f8", 256: "i1", 512: "u2", 768: "u4", 1024: "i8", 1280: "u8"},
    **{32: "2f4", 1792: "2f8", 128: "3u1", 2304: "4u1"},
}
_COLOUR_TYPES = (128, 2304)
#: By the size of the header: the format and the offset of each field of `_Header`.
_LAYOUTS = {
    348: (("8h", 40), ("h", 70), ("8f", 76), ("f", 108), ("2f", 112), ("2h", 252), ("6f", 256), ("12f", 280)),
    540: (("8q", 16), ("h", 12), ("8d", 104), ("q", 168), ("2d", 176), ("2i", 344), ("6d", 352), ("12d", 400)),
}
#: Likewise for the code of the units, whose lowest three bits are that of length.
_UNIT_CODES = {348: ("B", 123), 540: ("i", 500)}
_UNITS = {1: "m", 2: "mm", 3: "um"}


class _Header(NamedTuple):
    dim: Array
    datatype: Array
    pixdim: Array
    vox_offset: Array
    #: The slope and the intercept.
    scaling: Array
    #: Whether the qform is given, and whether the sform is.
    codes: Array
    #: Three components of a quaternion, and an origin.
    qform: Array
    #: Three rows of an affine matrix.
    sform: Array


def read(path: Path, options: InputOptions, memory: int) -> Dataset:
    """One array, named as in ParaView. Positions are the sform's, or else the qform's."""
    content = _start_of(path)
    order, size = _byte_order(content)
    header = _Header(*(np.array(struct.unpack_from(order + form, content, at)) for form, at in _LAYOUTS[size]))
    sizes, first = _layout(path, header, order, size)
    step = choose_step([index * (float(header.pixdim[4]) or 1.0) for index in range(sizes[3])], options.time)
    spacing = np.where(np.isfinite(header.pixdim[1:4]) & (header.pixdim[1:4] != 0), header.pixdim[1:4], 1.0)
    origin, steps = _affine(header, spacing)
    # VTK turns the slices of a left-handed image around. Vertex ids are VTK's, so the same is done here.
    is_reversed = header.pixdim[0] < 0
    if is_reversed:
        origin = origin + steps[:, 2] * (sizes[2] - 1)
        steps = steps * (1, 1, -1)
    dataset = _read_step(sizes, first, step.index, -1 if is_reversed else 1, memory)
    dataset.place(placement_of(origin, steps))
    dataset.show_at(Placement(np.zeros(3), spacing, np.eye(3)))
    dataset.is_reversed = bool(is_reversed)
    dataset.unit = _UNITS.get(struct.unpack_from(order + _UNIT_CODES[size][0], content, _UNIT_CODES[size][1])[0] & 7)
    dataset.anatomy = "RAS" if header.codes.any() else None
    return step.note_on(dataset) if sizes[3] > 1 else dataset


def _byte_order(content: bytes) -> tuple[str, int]:
    for order in "<>":
        if (size := struct.unpack_from(order + "i", content)[0]) in _LAYOUTS:
            return order, size
    raise ValueError("it does not start like a NIfTI file")


def _start_of(path: Path) -> bytes:
    with gzip.open(path) if _is_packed(path) else path.open("rb") as file:
        return file.read(max(_LAYOUTS))


def _is_packed(path: Path) -> bool:
    return head(path).startswith(GZIP_MAGIC)


def _layout(path: Path, header: _Header, order: str, size: int) -> tuple[list[int], Layer]:
    """The sizes of x, y, z, time and the further dimensions; and the first layer."""
    rank, code = int(header.dim[0]), int(header.datatype[0])
    sizes = [*header.dim[1 : rank + 1].tolist(), 1, 1, 1, 1]
    if not 1 <= rank <= 7 or min(sizes) < 1:
        raise ValueError(f"its header has the sizes {header.dim.tolist()}")
    # The least claim comes first: a header that is absurd in its sizes often is so in its type too.
    capacity = path.stat().st_size * (DEFLATE_RATIO if _is_packed(path) else 1)
    check_claim(math.prod(sizes), capacity, math.inf)
    if code not in _TYPES:
        raise InputError(f"its datatype {code} is none that holds numbers of up to 64 bits; convert it to float64")
    kind, start = np.dtype(order + _TYPES[code]), max(int(header.vox_offset[0]), size + 4)
    check_claim(start + math.prod(sizes) * kind.itemsize, capacity, math.inf)
    return sizes, Layer(path.absolute(), start, kind, _scaling(header))


def _read_step(sizes: list[int], first: Layer, step: int, sign: int, memory: int) -> Dataset:
    """With the sign -1, the slices are turned around."""
    path, start, kind, _ = first
    points = math.prod(sizes[:3])
    if is_large(points) and math.prod(sizes[4:]) == 1 and not kind.shape:
        unpack = partial(gunzipped, path) if _is_packed(path) else None
        volume = stored_volume(sizes[:3], first._replace(offset=start + step * points * kind.itemsize), unpack)
        return from_stored({"NIFTI": replace(volume, layers=volume.layers[::sign])})
    content = unpacked(path, memory)
    check_claim(start + math.prod(sizes) * kind.itemsize, len(content), memory)
    values = np.frombuffer(content, kind, math.prod(sizes), start)
    # The dimensions after time are components, like the parts of one value.
    volumes = np.moveaxis(values.reshape(math.prod(sizes[4:]), *sizes[3::-1], -1), 0, -2).reshape(*sizes[3::-1], -1)
    chosen = volumes[step, ::sign]
    return from_arrays({"NIFTI": first.values(chosen[..., 0] if chosen.shape[-1] == 1 else chosen)})


def _scaling(header: _Header) -> Callable[[Array], Array] | None:
    """A slope that is zero or not finite means that there is none."""
    slope, intercept = np.nan_to_num(header.scaling, posinf=0, neginf=0).tolist()
    if not slope or (slope, intercept) == (1, 0) or header.datatype[0] in _COLOUR_TYPES:
        return None
    return partial(_scaled, slope, intercept)


def _scaled(slope: float, intercept: float, stored: Array) -> Array:
    return stored.astype(np.float64) * slope + intercept


def _affine(header: _Header, spacing: Array) -> tuple[Array, Array]:
    """The first point, and the steps as columns."""
    if header.codes[1] > 0:
        rows = header.sform.reshape(3, 4)
        return rows[:, 3], rows[:, :3]
    if header.codes[0] <= 0:
        return np.zeros(3), np.diag(spacing)
    axis = header.qform[:3]
    # The first component follows from the others. Within the rounding of float32, it is zero: half a turn.
    real = math.sqrt(rest) if (rest := 1 - axis @ axis) > 4e-7 else 0.0
    axis = axis if real else axis / np.linalg.norm(axis)
    rotation = (real**2 - axis @ axis) * np.eye(3) + 2 * np.outer(axis, axis) + 2 * real * np.cross(np.eye(3), axis)
    return header.qform[3:], rotation * np.abs(spacing) * (1, 1, -1 if header.pixdim[0] < 0 else 1)
