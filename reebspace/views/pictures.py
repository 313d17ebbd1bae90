"""Frames images with axes and a legend.

Pillow draws the files. With Matplotlib, which draws the figures of `plot()`, a small run would take twice as long.
"""

import functools
import importlib.util
import io
import math
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from predicates.runtime.buffers import Array

Colour = tuple[int, ...]
_LEFT, _TOP, _RIGHT, _BOTTOM = 110, 50, 200, 70
_INK = (20, 20, 20)


class Axis(NamedTuple):
    """A name and the values at the two ends."""

    name: str
    low: float
    high: float


class LegendEntry(NamedTuple):
    """A line of a legend."""

    text: str
    colour: Colour
    #: A small square picture, the lowest row first.
    thumbnail: Array | None = None


class Panel(NamedTuple):
    """An image of the range: (height, width, 3) bytes, the lowest row first."""

    pixels: Array
    x: Axis
    y: Axis


class Slice(NamedTuple):
    """Pixels as those of a panel."""

    title: str
    pixels: Array


class Picture(NamedTuple):
    """What a result looks like in the range, in space, or in both."""

    title: str
    legend: list[LegendEntry]
    range: Panel | None
    #: Pixels as those of a panel.
    space: Array | None = None
    slices: Sequence[Slice] = ()


def ticks(low: float, high: float) -> list[tuple[float, str]]:
    """Round values between two numbers: how far along each is, and its text."""
    half = high / 2 - low / 2
    if not half > max(1e-15 * abs(low), 1e-300):
        return [(0.0, f"{low:.6g}"), (1.0, f"{high:.6g}")]
    unit = 10.0 ** math.floor(math.log10(half / 4))
    step = next(unit * factor for factor in (1, 2, 5, 10, 20) if unit * factor >= half / 4)
    digits = max(math.ceil(math.log10(max(abs(low), abs(high)) / step)) + 1, 5)
    values = [index * step for index in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return [((value / 2 - low / 2) / half, f"{value:.{digits}g}") for value in values]


@functools.cache
def _font_file() -> Path:
    """Matplotlib's font has Greek and Cyrillic; Pillow's own has Latin only."""
    matplotlib = importlib.util.find_spec("matplotlib")
    return Path(matplotlib and matplotlib.origin or "").parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"


def _font(size: int) -> Any:
    return ImageFont.truetype(_font_file(), size)


def png_of(pixels: Array) -> bytes:
    """The file for (height, width, 3) bytes, the top row first."""
    Image.fromarray(pixels).save(file := io.BytesIO(), "PNG", compress_level=1)
    return file.getvalue()


def picture_png(picture: Picture) -> bytes:
    """A PNG file with the range, the legend and the space, side by side, and the slices below."""
    images = [pixels for pixels in (picture.range and picture.range.pixels, picture.space) if pixels is not None]
    height, width, _ = images[0].shape
    right = _LEFT + width if picture.range else 0
    key = _draw_legend(picture.legend, height, _font(13))
    after_legend = right + max(_RIGHT, 30 + key.width)
    page = Image.new("RGB", (after_legend + height * (picture.space is not None), _TOP + height + _BOTTOM), "white")
    if picture.range:
        _draw_panel(page, picture.range)
    if picture.space is not None:
        page.paste(Image.fromarray(picture.space[::-1]), (after_legend, _TOP))
    page.paste(key, (right + 20, _TOP))
    middle = _LEFT + width / 2 if picture.range else page.width / 2
    ImageDraw.Draw(page).text((middle, _TOP / 2), _one_line(picture.title), _INK, _font(16), "mm")
    page = _with_slices(page, picture.slices) if picture.slices else page
    return png_of(np.asarray(page))


def _with_slices(page: Any, slices: Sequence[Slice]) -> Any:
    """In one row if the page is wide enough, and else in two."""
    width, height = (max(own.pixels.shape[axis] for own in slices) + gap for axis, gap in ((1, 16), (0, 36)))
    columns = len(slices) if len(slices) * width <= page.width else len(slices) // 2
    whole = Image.new("RGB", (max(page.width, columns * width), page.height + len(slices) // columns * height), "white")
    whole.paste(page)
    for number, (title, pixels) in enumerate(slices):
        left, top = 8 + number % columns * (whole.width // columns), page.height + number // columns * height
        ImageDraw.Draw(whole).text((left, top + 10), _one_line(title), _INK, _font(13), "lm")
        whole.paste(Image.fromarray(pixels[::-1]), (left, top + 22))
    return whole


def _draw_panel(page: Any, panel: Panel) -> None:
    pixels, x, y = panel
    height, width, _ = pixels.shape
    right, bottom = _LEFT + width, _TOP + height
    small, large, pen = _font(13), _font(16), ImageDraw.Draw(page)
    page.paste(Image.fromarray(pixels[::-1]), (_LEFT, _TOP))
    pen.rectangle((_LEFT - 1, _TOP - 1, right, bottom), outline=_INK)
    for share, text in ticks(x.low, x.high):
        pen.line((_LEFT + share * width, bottom, _LEFT + share * width, bottom + 5), _INK)
        pen.text((_LEFT + share * width, bottom + 9), text, _INK, small, "ma")
    for share, text in ticks(y.low, y.high):
        pen.line((_LEFT - 6, bottom - share * height, _LEFT - 1, bottom - share * height), _INK)
        pen.text((_LEFT - 9, bottom - share * height), text, _INK, small, "rm")
    pen.text((_LEFT + width / 2, bottom + 46), _one_line(x.name), _INK, large, "mm")
    label = Image.new("RGB", (height, 24), "white")
    ImageDraw.Draw(label).text((height / 2, 12), _one_line(y.name), _INK, large, "mm")
    page.paste(label.rotate(90, expand=True), (4, _TOP))


def as_figure(picture: Picture) -> Any:
    """A Matplotlib figure. The axes of the range are in the fields' units, so that users can draw on them."""
    from matplotlib import pyplot
    from matplotlib.patches import Patch

    count = (picture.range is not None) + (picture.space is not None)
    figure, panels = pyplot.subplots(1, count, figsize=(2 + 5 * count, 5), layout="constrained", squeeze=False)
    if picture.range:
        pixels, x, y = picture.range
        panels[0, 0].imshow(pixels, origin="lower", extent=(*x[1:], *y[1:]), aspect="auto")
        panels[0, 0].set_xlabel(x.name, parse_math=False)
        panels[0, 0].set_ylabel(y.name, parse_math=False)
    if picture.space is not None:
        panels[0, -1].imshow(picture.space, origin="lower")
        panels[0, -1].set_axis_off()
    if handles := [Patch(color="#" + bytes(entry.colour).hex(), label=entry.text) for entry in picture.legend]:
        figure.legend(handles=handles, loc="outside right upper", ncols=math.ceil(len(handles) / 18), frameon=False)
    figure.suptitle(picture.title, parse_math=False)
    return figure


def _draw_legend(entries: list[LegendEntry], height: int, font: Any) -> Any:
    """In as many columns as it takes."""
    side = max((len(entry.thumbnail) for entry in entries if entry.thumbnail is not None), default=0)
    line = max(side + 4, 24)
    rows = height // line
    width = side + 50 + int(max((font.getlength(entry.text) for entry in entries), default=0))
    key = Image.new("RGB", (width * math.ceil(len(entries) / rows), height), "white")
    pen = ImageDraw.Draw(key)
    for index, entry in enumerate(entries):
        left, top = index // rows * width, index % rows * line
        if entry.thumbnail is not None:
            key.paste(Image.fromarray(entry.thumbnail[::-1]), (left, top))
        middle = top + max(side, 14) // 2
        pen.rectangle((left + side + 4, middle - 7, left + side + 26, middle + 6), entry.colour)
        pen.text((left + side + 34, middle), entry.text, _INK, font, "lm")
    return key


def _one_line(text: str) -> str:
    return " ".join(text.encode(errors="replace").decode().split())[:200]


def save_figure(figure: Any, path: Path, **options: Any) -> None:
    """The options are those of `savefig`."""
    with warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which is not worth a warning.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(path, **options)
