"""Stands in for the pixels of a large TIFF stack, so that its pages are put in order without being read."""

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from reebspace.io.dataset import Array
from reebspace.io.stored_volumes import Layer, StoredVolume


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
