"""TIFF stacks, by tifffile: one file with many pages, a set of OME files, or a folder with a file for each slice."""

import contextlib
import itertools
import logging
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from reebspace.io.dataset import Array, Dataset, place_by_coordinates
from reebspace.io.limits import check_claim, corrupt
from reebspace.io.readers.arrays import from_arrays, from_stored
from reebspace.io.readers.tiff_folders import Layout, layout_of, slice_files
from reebspace.io.readers.tiff_metadata import Scale, calibration, ome_companion, ome_files, scale_of
from reebspace.io.remarks import Remarks
from reebspace.io.stored_volumes import Layer, StoredVolume, is_large
from reebspace.io.times import choose_step
from reebspace.run.errors import InputError, optional_module
from reebspace.run.options import InputOptions

_AXES = "TCZYXS"


class _Stack(NamedTuple):
    #: Indexed [t, channel, z, y, x, sample]. In a large stack each plane is one `Page`.
    values: Array
    scale: Scale
    #: All that were read for it.
    files: list[Path]


class _Complaints(logging.Handler):
    """Of a file that is cut short, tifffile only logs that pages are missing."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.ERROR or "shape" in record.getMessage() or "offset" in record.getMessage():
            raise InputError(corrupt(record.getMessage()))


def read(path: Path, options: InputOptions, memory: int) -> Dataset:
    """Rows are y as they are stored. Channels are arrays of their own, and the samples of a colour are components."""
    remarks = Remarks(options.picked)
    files = slice_files(path) if path.is_dir() else [path]
    with _opened(files[0]) as file:
        is_one_set = len(ome_files(file, files[0])) >= len(files)
    layout = Layout([[files[:1]]], [0]) if is_one_set else layout_of(files, remarks)
    if len(layout.files) > 1:
        step = choose_step(list(map(float, range(len(layout.files)))), options.time)
        stack, index = _read_files(layout.files[step.index], remarks, memory), 0
    else:
        stack = _read_files(layout.files[0], remarks, memory)
        step = choose_step(list(map(float, range(len(stack.values)))), options.time)
        index = step.index
    dataset = _dataset_of(stack.values[index], stack.scale)
    _place(dataset, stack.scale, layout.heights, remarks)
    dataset.files = list(map(str, stack.files))
    remarks.onto(dataset)
    return step.note_on(dataset) if len(step.times) > 1 else dataset


def _dataset_of(channels: Array, scale: Scale) -> Dataset:
    names = ["value"] if len(channels) == 1 else [f"channel_{index}" for index in range(len(channels))]
    if channels.dtype == object:
        dataset = from_stored(
            {name: volume_of(list(own.flat), _opened) for name, own in zip(names, channels, strict=True)}
        )
    else:
        dataset = from_arrays(dict(zip(names, channels[..., 0] if channels.shape[-1] == 1 else channels, strict=True)))
    if len(names) > 1:
        dataset.aliases = {own: name for own, name in zip(scale.channel_names, names, strict=False) if own}
    return dataset


def _place(dataset: Dataset, scale: Scale, heights: list[int], remarks: Remarks) -> None:
    assert dataset.shape is not None
    dataset.origin, dataset.spacing = scale.origin.copy(), scale.spacing.copy()
    dataset.unit, dataset.placed_by, dataset.is_placed = scale.unit, scale.source, scale.is_of_volume
    if scale.assumed_depth and dataset.shape[2] > 1:
        remarks.notes.append(scale.assumed_depth)
    if heights != list(range(len(heights))):
        indices = np.ix_(heights, range(dataset.shape[1]), range(dataset.shape[0]))[::-1]
        place_by_coordinates(dataset, [scale.origin[axis] + scale.spacing[axis] * indices[axis] for axis in range(3)])


def _read_files(channels: list[list[Path]], remarks: Remarks, memory: int) -> _Stack:
    """The files of one time step: for each channel, its slices."""
    share = memory // sum(map(len, channels))
    stacks = [[_read_stack(file, remarks, share, len(files)) for file in files] for files in channels]
    flat = [stack for own in stacks for stack in own]
    first = flat[0]
    if len(flat) == 1:
        return first
    for stack in flat:
        if _extent(stack) != _extent(first) or (len(stacks[0]) > 1 and stack.values.shape[2] > 1):
            raise InputError(
                f"{stack.files[0].name} is no slice like {first.files[0].name}; name one stack, or use "
                "`reebspace batch`"
            )
        if not np.allclose(stack.scale.spacing, first.scale.spacing, atol=0):
            remarks.warnings.append(f"The files differ in their pixel size; that of {first.files[0].name} is used.")
    values = np.concatenate([np.concatenate([stack.values for stack in own], axis=2) for own in stacks], axis=1)
    return _Stack(values, first.scale, [file for stack in flat for file in stack.files])


def _extent(stack: _Stack) -> tuple[int, ...]:
    return stack.values.shape + (stack.values.flat[0].shape if stack.values.dtype == object else ())


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    library = optional_module("tifffile", "TIFF")
    handler, log = _Complaints(), logging.getLogger("tifffile")
    log.addHandler(handler)
    try:
        with library.TiffFile(path) as file:
            companion = ome_companion(file, path)
        with library.TiffFile(path, omexml=companion) as file:
            yield file
    except (ImportError, ValueError) as error:
        if "imagecodecs" in str(error):
            optional_module("imagecodecs", "its compression")
        raise
    except RuntimeError as error:
        # The errors of imagecodecs.
        raise ValueError(error) from None
    finally:
        log.removeHandler(handler)


def _read_stack(path: Path, remarks: Remarks, memory: int, slices: int) -> _Stack:
    """It is one of so many `slices` of a volume."""
    with _opened(path) as file:
        files = ome_files(file, path)
        held = sum(own.stat().st_size for own in files)
        chosen = _chosen_series(file, remarks)
        is_plain = all(series.keyframe.compression == 1 and series.keyframe.bitspersample % 8 == 0 for series in chosen)
        size = sum(math.prod(series.shape) * series.dtype.itemsize for series in chosen)
        stays = (
            is_large(slices * sum(map(_points_of, chosen))) and len(files) == 1 and all(map(has_plain_pages, chosen))
        )
        check_claim(size, held if is_plain else math.inf, math.inf if stays else memory)
        if chosen[0].kind == "ome" and chosen[0].dataoffset is None and any(page is None for page in chosen[0]):
            raise InputError("its OME metadata lists planes that no file has; export it again")
        convert = calibration(file, chosen[0].dtype, remarks)
        read = (pages_of(file, series, path, convert) if stays else series.asarray() for series in chosen)
        parts = [_in_order(own, series.axes, remarks) for own, series in zip(read, chosen, strict=True)]
        values = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=2)
        return _Stack(
            values if stays or convert is None else convert(values), scale_of(file, chosen[0], remarks), files
        )


def _points_of(series: Any) -> int:
    """In one channel at one time."""
    return math.prod(size for size, axis in zip(series.shape, series.axes, strict=True) if axis not in "TCS")


def _chosen_series(file: Any, remarks: Remarks) -> list[Any]:
    """One; or, of a stack that was appended in pieces, all, since each piece is a series."""
    every = file.series
    labels = list(map(str, range(len(every))))
    largest = max(range(len(every)), key=lambda index: math.prod(every[index].shape))
    planes = {(series.keyframe.imagewidth, series.keyframe.imagelength, series.dtype) for series in every}
    are_slices = all(len(series.axes.removesuffix("S")) <= 3 and not {"T", "C"} & set(series.axes) for series in every)
    if (
        len(every) == 1
        or file.is_ome
        or len(planes) > 1
        or not are_slices
        or remarks.asked("series", labels) is not None
    ):
        return [every[remarks.pick("series", labels, largest)]]
    if any(len(series.axes.removesuffix("S")) == 3 for series in every):
        remarks.notes.append(f"Took its {len(every)} series for pieces of one stack; --pick series=N reads one alone.")
    return list(every)


def _in_order(values: Array, axes: str, remarks: Remarks) -> Array:
    letters = list(axes)
    if "Z" not in letters:
        _choose_slices(letters, remarks)
    for index in reversed(range(len(letters))):
        if letters[index] not in _AXES:
            labels = list(map(str, range(values.shape[index])))
            values = values.take(remarks.pick(f"axis{index}", labels), index)
            del letters[index]
    missing = [axis for axis in _AXES if axis not in letters]
    values = values.reshape(values.shape + (1,) * len(missing))
    return values.transpose([(letters + missing).index(axis) for axis in _AXES])


def _choose_slices(letters: list[str], remarks: Remarks) -> None:
    """Rename an axis to Z, if one can be."""
    # Pages that nothing names are slices. So are planes of samples, which NumPy stacks of 3 or 4 slices become.
    if unnamed := [index for index, axis in enumerate(letters[:-1]) if axis not in "TCYX"]:
        letters[unnamed[-1]] = "Z"
        return
    others = {name: axis for name, axis in (("channels", "C"), ("times", "T")) if axis in letters}
    if others and (asked := remarks.asked("slices", list(others))) is not None:
        letters[letters.index(list(others.values())[asked])] = "Z"
    elif others:
        name = next(iter(others))
        remarks.notes.append(f"Its pages are {name}, says the file; if they are slices, add --pick slices={name}.")


@dataclass(frozen=True)
class Page:
    #: Its offset is -1 if its pixels do not lie in the file as they are.
    layer: Layer
    #: Its rows and columns; and its series and its number in that.
    shape: tuple[int, ...]
    series: int
    number: int


def has_plain_pages(series: Any) -> bool:
    """Whether each page is one plane with one number for a pixel."""
    return series.axes.endswith("YX") and series.keyframe.shape == series.shape[-2:] and series.dtype.kind in "iuf"


def pages_of(file: Any, series: Any, path: Path, convert: Callable[[Array], Array] | None) -> Array:
    """An array with the axes of the series, in which each plane is a single `Page`."""
    kind, number = series.dtype.newbyteorder(file.byteorder), file.series.index(series)
    size, pages = math.prod(series.shape[-2:]) * kind.itemsize, np.empty((*series.shape[:-2], 1, 1), object)
    for index in range(pages.size):
        offset = -1 if series.dataoffset is None else series.dataoffset + index * size
        pages.flat[index] = Page(Layer(path.absolute(), offset, kind, convert), series.shape[-2:], number, index)
    return pages


def volume_of(pages: list[Page], opened: Callable[[Path], AbstractContextManager[Any]]) -> StoredVolume:
    ny, nx = pages[0].shape
    if all(page.layer.offset >= 0 for page in pages):
        return StoredVolume(nx, ny, [page.layer for page in pages])
    offsets = itertools.accumulate((nx * ny * page.layer.dtype.itemsize for page in pages), initial=0)
    layers = [page.layer._replace(offset=offset) for page, offset in zip(pages, offsets, strict=False)]
    return StoredVolume(nx, ny, layers, partial(_decoded, pages, opened))


def _decoded(pages: list[Page], opened: Callable[[Path], AbstractContextManager[Any]]) -> Iterator[bytes]:
    for path, own in itertools.groupby(pages, lambda page: page.layer.path):
        with opened(path) as file:
            for page in own:
                yield file.asarray(page.number, series=page.series).astype(page.layer.dtype, copy=False).tobytes()
