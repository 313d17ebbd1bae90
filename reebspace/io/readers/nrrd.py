"""NRRD, by pynrrd. VTK's reader takes a short or rotated first axis for components."""

import io
import math
import re
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import nrrd
import numpy as np
from nrrd.errors import NRRDError

from reebspace.io.dataset import Array, Dataset
from reebspace.io.limits import DEFLATE_RATIO, check_claim, head
from reebspace.io.readers.arrays import from_arrays, from_stored, stored_volume
from reebspace.io.stored_volumes import Layer, StoredVolume, gunzipped, is_large
from reebspace.io.text import decoded, has_mark, without_mark
from reebspace.io.times import choose_step
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions

Header = dict[str, Any]
#: Without a word from the header, a first axis up to this long holds components, as a tensor's nine do.
_MOST_COMPONENTS = 9


class _Axes(NamedTuple):
    """The file's axes, fastest first, by what they stand for."""

    space: list[int]
    time: list[int]
    components: list[int]


def read(path: Path, options: InputOptions, memory: int) -> Dataset:
    """One array, named as in ParaView."""
    try:
        header, values, data = _read_values(path, memory)
    except NRRDError as error:
        raise ValueError(error) from None
    axes = _sort_axes(header)
    if len(axes.space) > 3 or len(axes.time) > 1:
        raise InputError(f"it has {len(axes.space)} axes in space; mark the others with `kinds`, or export one volume")
    step = choose_step(_times(header, axes.time[0]) if axes.time else [0.0], options.time)
    if isinstance(values, StoredVolume):
        dataset = from_stored({"ImageFile": values})
    else:
        sizes = [values.shape[axis] for axis in axes.space]
        volumes = values.transpose(*axes.time, *axes.space[::-1], *axes.components)
        volume = volumes.reshape(len(step.times), *[*sizes, 1, 1][2::-1], -1)[step.index]
        dataset = from_arrays({"ImageFile": volume if axes.components else volume[..., 0]})
    dataset.files.append(str(data))
    _place(dataset, header, axes.space)
    return step.note_on(dataset) if axes.time else dataset


def _read_values(path: Path, memory: int) -> tuple[Header, Array | StoredVolume, Path]:
    """The header, the values indexed by the file's axes, and the file that has them."""
    start = without_mark(path.read_bytes()) if has_mark(head(path)) else None
    with path.open("rb") if start is None else io.BytesIO(start) as file:
        header, data = nrrd.read_header(file), path
        # pynrrd drops what is not ASCII from the header, and so from the name of the data.
        if {"data file", "datafile"} & header.keys():
            name = re.findall(rb"(?m)^data ?file:\s*(.*?)\s*$", start or head(path))[0]
            data = path.parent / decoded(name)
            header.pop("datafile", None)
            header["data file"] = str(data.absolute())
        encoding, count = header["encoding"].lower(), math.prod(map(int, header["sizes"]))
        ratio = 1 if encoding in ("raw", "ascii", "text", "txt") else DEFLATE_RATIO if "gz" in encoding else math.inf
        stays = is_large(count) and _is_plain_volume(header) and (start is None or data != path)
        check_claim(count, data.stat().st_size * ratio, math.inf if stays else memory)
        if stays:
            return header, _stored(header, data.absolute(), file.tell() if data == path else 0, ratio), data
        return header, nrrd.read_data(header, file, str(path)), data


def _is_plain_volume(header: Header) -> bool:
    """Whether it has just three axes in space, and its numbers lie where they can be found without reading them."""
    is_binary = header["encoding"].lower() in ("raw", "gz", "gzip")
    skips_lines = header.get("line skip", header.get("lineskip", 0))
    is_findable = header["encoding"].lower() == "raw" or _byte_skip(header) >= 0
    return is_binary and is_findable and not skips_lines and len(header["sizes"]) == len(_sort_axes(header).space) == 3


def _byte_skip(header: Header) -> int:
    """-1 says that the values end with the file."""
    return int(header.get("byte skip") or header.get("byteskip") or 0)


def _stored(header: Header, path: Path, start: int, ratio: float) -> StoredVolume:
    """The values follow the byte `start`, compressed by at most a ratio."""
    # pynrrd knows the many names of the types. It is asked to read one value.
    one: Header = {key: header[key] for key in ("type", "endian") if key in header}
    one |= {"dimension": 1, "sizes": np.array([1]), "encoding": "raw", "byte skip": -1}
    kind = nrrd.read_data(one, io.BytesIO(bytes(8))).dtype
    size, skip = math.prod(map(int, header["sizes"])) * kind.itemsize, _byte_skip(header)
    check_claim(size + max(skip, 0), (path.stat().st_size - start) * ratio, math.inf)
    if ratio > 1:
        return stored_volume(header["sizes"], Layer(path, skip, kind), partial(gunzipped, path, start))
    return stored_volume(header["sizes"], Layer(path, start + skip if skip >= 0 else path.stat().st_size - size, kind))


def _sort_axes(header: Header) -> _Axes:
    sizes, axes = header["sizes"], _Axes([], [], [])
    kinds = [kind.lower() for kind in header.get("kinds", ["???"] * len(sizes))]
    steps = _steps(header)
    for axis, kind in enumerate(kinds):
        # An axis with no step among others that have one does not run through space.
        stepless = np.isnan(steps[axis]).all() and np.isfinite(steps).any() and len(sizes) > 3
        if kind == "time":
            axes.time.append(axis)
        elif kind in ("domain", "space") or (kind in ("???", "none") and not stepless):
            axes.space.append(axis)
        else:
            axes.components.append(axis)
    if len(axes.space) == 4:
        first = axes.space[0]
        unsaid = kinds[first] in ("???", "none") and np.isnan(steps[first]).all()
        if unsaid and sizes[first] <= _MOST_COMPONENTS:
            axes.components.append(axes.space.pop(0))
        else:
            axes.time.append(axes.space.pop())
    return axes


def _steps(header: Header) -> Array:
    """A row for each axis: its direction, or only its spacing, or NaN."""
    if "space directions" in header:
        return np.array(header["space directions"], float)
    return np.array(header.get("spacings", [math.nan] * len(header["sizes"])), float)[:, None]


def _times(header: Header, axis: int) -> list[float]:
    step = float(np.nan_to_num(_steps(header)[axis, -1])) or 1.0
    first = float(header["space origin"][3]) if len(header.get("space origin", ())) > 3 else 0.0
    return [first + index * step for index in range(header["sizes"][axis])]


def _place(dataset: Dataset, header: Header, axes: list[int]) -> None:
    steps = _steps(header)[axes]
    if "space directions" in header:
        columns = steps.T[:3]
        dataset.spacing[: len(axes)] = np.linalg.norm(columns, axis=0)
        dataset.direction[: len(columns), : len(axes)] = columns / dataset.spacing[: len(axes)]
    else:
        dataset.spacing[: len(axes)] = np.nan_to_num(steps[:, 0], nan=1.0)
    origin = header.get("space origin", [])[:3]
    dataset.origin[: len(origin)] = origin
    dataset.is_placed = bool({"space directions", "spacings", "space origin"} & header.keys())
    dataset.unit = next(filter(None, header.get("space units", [])), None)
    # The space is named like "left-posterior-superior", or like "LPS".
    space = header.get("space", "").upper()
    letters = "".join(word[:1] for word in space.split("-")) if "-" in space else space
    dataset.anatomy = letters[:3] if letters[:3] in ("RAS", "LAS", "LPS") else None
