"""NIfTI-1 and NIfTI-2, whose headers nibabel reads. VTK's reader drops the true place."""

import gzip
import itertools
import math
import struct
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from nibabel.nifti1 import Nifti1Header, data_type_codes
from nibabel.nifti2 import Nifti2Header

from reebspace.io.dataset import Array, Dataset, Placement, placement_of
from reebspace.io.limits import DEFLATE_RATIO, check_claim, head
from reebspace.io.readers.arrays import from_arrays, from_stored, stored_volume
from reebspace.io.stored_volumes import Layer, gunzipped, is_large
from reebspace.io.text import GZIP_MAGIC, unpacked
from reebspace.io.times import choose_step
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions

_UNITS = {1: "m", 2: "mm", 3: "um"}


def read(path: Path, options: InputOptions, memory: int) -> Dataset:
    """One array, named as in ParaView. Positions are the sform's, or else the qform's."""
    header = _header_of(path)
    sizes, first = _layout(path, header)
    pixdim = header["pixdim"].astype(float)
    step = choose_step([index * (float(pixdim[4]) or 1.0) for index in range(sizes[3])], options.time)
    spacing = np.where(np.isfinite(pixdim[1:4]) & (pixdim[1:4] != 0), pixdim[1:4], 1.0)
    # VTK turns the slices of a left-handed image around. Vertex ids are VTK's, so the same is done here.
    is_reversed = bool(pixdim[0] < 0)
    header["pixdim"][:4] = -1 if is_reversed else 1, *np.abs(spacing)
    is_placed = header["sform_code"] > 0 or header["qform_code"] > 0
    affine = header.get_best_affine() if is_placed else np.diag([*spacing, 1])
    origin, steps = affine[:3, 3], affine[:3, :3]
    if is_reversed:
        origin = origin + steps[:, 2] * (sizes[2] - 1)
        steps = steps * (1, 1, -1)
    dataset = _read_step(sizes, first, step.index, -1 if is_reversed else 1, memory)
    dataset.place(placement_of(origin, steps))
    dataset.show_at(Placement(np.zeros(3), spacing, np.eye(3)))
    dataset.is_reversed = is_reversed
    dataset.unit = _UNITS.get(int(header["xyzt_units"]) & 7)
    dataset.anatomy = "RAS" if is_placed else None
    return step.note_on(dataset) if sizes[3] > 1 else dataset


def _header_of(path: Path) -> Any:
    with gzip.open(path) if _is_packed(path) else path.open("rb") as file:
        start = file.read(Nifti2Header.sizeof_hdr)
    for kind, order in itertools.product((Nifti1Header, Nifti2Header), "<>"):
        if len(start) >= kind.sizeof_hdr == struct.unpack_from(f"{order}i", start)[0]:
            return kind(start[: kind.sizeof_hdr], order, check=False)
    raise ValueError("it does not start like a NIfTI file")


def _is_packed(path: Path) -> bool:
    return head(path).startswith(GZIP_MAGIC)


def _layout(path: Path, header: Any) -> tuple[list[int], Layer]:
    """The sizes of x, y, z, time and the further dimensions; and the first layer."""
    rank, code = int(header["dim"][0]), int(header["datatype"])
    sizes = [*header["dim"][1 : rank + 1].tolist(), 1, 1, 1, 1]
    if not 1 <= rank <= 7 or min(sizes) < 1:
        raise ValueError(f"its header has the sizes {header['dim'].tolist()}")
    # The least claim comes first: a header that is absurd in its sizes often is so in its type too.
    capacity = path.stat().st_size * (DEFLATE_RATIO if _is_packed(path) else 1)
    check_claim(math.prod(sizes), capacity, math.inf)
    kind = header.get_data_dtype() if code in data_type_codes.value_set() else np.dtype("V0")
    # Colours and complex numbers are components.
    parts = len(kind.names) if kind.names else 2 if kind.kind == "c" else 1
    if not 0 < kind.itemsize <= 8 * parts:
        raise InputError(f"its datatype {code} is none that holds numbers of up to 64 bits; convert it to float64")
    scaling = None if kind.names else _scaling(header)
    if parts > 1:
        kind = np.dtype(("u1" if kind.names else f"{header.endianness}f{kind.itemsize // 2}", parts))
    start = max(header.get_data_offset(), header.sizeof_hdr + 4)
    check_claim(start + math.prod(sizes) * kind.itemsize, capacity, math.inf)
    return sizes, Layer(path.absolute(), start, kind, scaling)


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


def _scaling(header: Any) -> Callable[[Array], Array] | None:
    """A slope that is zero or not finite means that there is none."""
    slope, intercept = np.nan_to_num([header["scl_slope"], header["scl_inter"]], posinf=0, neginf=0).tolist()
    if not slope or (slope, intercept) == (1, 0):
        return None
    return partial(_scaled, slope, intercept)


def _scaled(slope: float, intercept: float, stored: Array) -> Array:
    return stored.astype(np.float64) * slope + intercept
