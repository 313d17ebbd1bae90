"""TIFF stacks, by tifffile: one file with many pages, or a folder with a file for each slice."""

import logging
import math
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from reebspace.io.dataset import Array, Dataset
from reebspace.io.limits import check_claim
from reebspace.io.readers.arrays import from_arrays
from reebspace.io.times import choose_step, natural_key
from reebspace.run.errors import InputError
from reebspace.run.extras import optional_module
from reebspace.run.options import InputOptions


class _Complaints(logging.Handler):
    """Of a file that is cut short, tifffile only logs that pages are missing."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.ERROR or "shape" in record.getMessage() or "offset" in record.getMessage():
            raise InputError(f"it is truncated or corrupt ({record.getMessage()[:200]}); copy or export it again")


def slice_files(folder: Path) -> list[Path]:
    """The TIFF files of a folder, in natural order."""
    files = (file for file in folder.iterdir() if file.suffix.lower() in (".tif", ".tiff"))
    return sorted((file for file in files if not file.name.startswith(".")), key=natural_key)


def read(path: Path, options: InputOptions, memory: int) -> Dataset:
    """Rows are y as they are stored. Channels are arrays of their own, and the samples of a colour are components."""
    files = slice_files(path) if path.is_dir() else [path]
    handler, log = _Complaints(), logging.getLogger("tifffile")
    log.addHandler(handler)
    try:
        stacks, spacings, units = zip(*(_read_stack(file, memory // len(files)) for file in files), strict=True)
    finally:
        log.removeHandler(handler)
    for file, stack in zip(files, stacks, strict=True):
        if len(files) > 1 and (stack.shape != stacks[0].shape or stack.shape[2] > 1):
            raise InputError(f"{file.name} is no slice like {files[0].name}; name one stack, or use `reebspace batch`")
    step = choose_step(list(map(float, range(len(stacks[0])))), options.time)
    channels = np.concatenate([stack[step.index] for stack in stacks], axis=1)
    channels = channels[..., 0] if channels.shape[-1] == 1 else channels
    names = ["value"] if len(channels) == 1 else [f"channel_{index}" for index in range(len(channels))]
    dataset = from_arrays(dict(zip(names, channels, strict=True)))
    if spacings[0] is not None:
        dataset.spacing, dataset.unit, dataset.is_placed = spacings[0], units[0], True
    dataset.files = list(map(str, files))
    return step.note_on(dataset) if len(step.times) > 1 else dataset


def _read_stack(path: Path, memory: int) -> tuple[Array, Array | None, str | None]:
    """Values indexed [t, channel, z, y, x, sample], and the spacing and its unit if ImageJ or OME gave them."""
    library = optional_module("tifffile", "TIFF")
    try:
        with library.TiffFile(path) as file:
            series = file.series[0]
            size = math.prod(series.shape) * series.dtype.itemsize
            check_claim(size, path.stat().st_size if series.keyframe.compression == 1 else math.inf, memory)
            values, axes = series.asarray(), series.axes
            # A stack that was written a page at a time has a series for each.
            if axes in ("YX", "YXS") and all(other.shape == series.shape for other in file.series):
                values, axes = np.stack([other.asarray() for other in file.series]), "Z" + axes
            return _in_order(values, axes), *_spacing(file)
    except (ImportError, ValueError) as error:
        if "imagecodecs" in str(error):
            raise InputError("its compression needs another package; run: pip install imagecodecs") from None
        raise


def _in_order(values: Array, axes: str) -> Array:
    if "Z" not in axes:
        # Pages that nothing names are slices. So are planes of samples, which NumPy stacks of 3 or 4 slices become.
        unnamed = [axis for axis in axes[:-1] if axis not in "TCYX"]
        axes = axes.replace(unnamed[-1], "Z", 1) if unnamed else axes
    if set(axes) - set("TCZYXS") or len(set(axes)) < len(axes):
        raise InputError(f"its axes are {axes}; save it as an ImageJ or OME stack, which names them")
    missing = "".join(axis for axis in "TCZYXS" if axis not in axes)
    return values.reshape(values.shape + (1,) * len(missing)).transpose([(axes + missing).index(a) for a in "TCZYXS"])


def _spacing(file: Any) -> tuple[Array | None, str | None]:
    if file.is_ome:
        pixels = next(ElementTree.fromstring(file.ome_metadata).iterfind(".//{*}Pixels")).attrib
        if "PhysicalSizeX" in pixels:
            return np.array([float(pixels.get(f"PhysicalSize{axis}", 1)) for axis in "XYZ"]), pixels.get(
                "PhysicalSizeXUnit", "um"
            )
    if file.is_imagej and {"unit", "spacing"} & file.imagej_metadata.keys():
        across, down = file.pages[0].resolution
        return np.array(
            [1 / across, 1 / down, float(file.imagej_metadata.get("spacing", 1))]
        ), file.imagej_metadata.get("unit")
    return None, None
