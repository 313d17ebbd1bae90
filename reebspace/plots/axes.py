"""Frames an image with axes and a legend. It uses Pillow: importing Matplotlib takes longer than a small run."""

import importlib.util
import math
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from predicates.runtime.buffers import Array

Colour = tuple[int, ...]
_LEFT, _TOP, _RIGHT, _BOTTOM = 110, 50, 200, 70
_INK = (20, 20, 20)


class Axis(NamedTuple):
    """A name and the values at the two ends."""

    name: str
    low: float
    high: float


class Entry(NamedTuple):
    """A line of a legend."""

    text: str
    colour: Colour
    #: A small square picture, the lowest row first.
    thumbnail: Array | None = None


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


def _font(size: int) -> Any:
    from PIL import ImageFont

    # Matplotlib's font has Greek and Cyrillic; Pillow's own has Latin only.
    matplotlib = importlib.util.find_spec("matplotlib")
    path = Path(matplotlib and matplotlib.origin or "").parent / "mpl-data/fonts/ttf/DejaVuSans.ttf"
    return ImageFont.truetype(path, size) if path.is_file() else ImageFont.load_default(size)


def save_framed(
    path: Path | BinaryIO, pixels: Array, x: Axis, y: Axis, title: str, legend: list[Entry], beside: Array | None = None
) -> None:
    """Write a PNG of (height, width, 3) bytes, whose first row is the lowest, and of another such picture beside it."""
    from PIL import Image, ImageDraw

    height, width, _ = pixels.shape
    right = _LEFT + width
    bottom = _TOP + height
    small = _font(13)
    large = _font(16)
    key = _draw_legend(legend, height, small)
    after_legend = right + max(_RIGHT, 30 + key.width)
    page = Image.new("RGB", (after_legend + (0 if beside is None else beside.shape[1]), bottom + _BOTTOM), "white")
    if beside is not None:
        page.paste(Image.fromarray(beside[::-1]), (after_legend, _TOP))
    page.paste(Image.fromarray(pixels[::-1]), (_LEFT, _TOP))
    pen = ImageDraw.Draw(page)
    pen.rectangle((_LEFT - 1, _TOP - 1, right, bottom), outline=_INK)
    for share, text in ticks(x.low, x.high):
        pen.line((_LEFT + share * width, bottom, _LEFT + share * width, bottom + 5), _INK)
        pen.text((_LEFT + share * width, bottom + 9), text, _INK, small, "ma")
    for share, text in ticks(y.low, y.high):
        pen.line((_LEFT - 6, bottom - share * height, _LEFT - 1, bottom - share * height), _INK)
        pen.text((_LEFT - 9, bottom - share * height), text, _INK, small, "rm")
    page.paste(key, (right + 20, _TOP))
    pen.text((_LEFT + width / 2, _TOP / 2), _one_line(title), _INK, large, "mm")
    pen.text((_LEFT + width / 2, bottom + 46), _one_line(x.name), _INK, large, "mm")
    label = Image.new("RGB", (height, 24), "white")
    ImageDraw.Draw(label).text((height / 2, 12), _one_line(y.name), _INK, large, "mm")
    page.paste(label.rotate(90, expand=True), (4, _TOP))
    page.save(path, "PNG", compress_level=1)


def _draw_legend(entries: list[Entry], height: int, font: Any) -> Any:
    """In as many columns as it takes."""
    from PIL import Image, ImageDraw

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
