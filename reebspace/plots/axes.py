"""Frames an image with axes and a legend. It uses Pillow: importing Matplotlib takes longer than a small run."""

import importlib.util
import math
from pathlib import Path
from typing import Any, NamedTuple

from predicates.runtime.buffers import Array

Colour = tuple[int, ...]
_LEFT, _TOP, _RIGHT, _BOTTOM = 110, 50, 200, 70
_INK = (20, 20, 20)


class Axis(NamedTuple):
    """A name and the values at the two ends."""

    name: str
    low: float
    high: float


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
    path: Path, pixels: Array, x: Axis, y: Axis, title: str, legend: dict[str, Colour], beside: Array | None = None
) -> None:
    """Write a PNG of (height, width, 3) bytes, whose first row is the lowest, and of another such picture beside it."""
    from PIL import Image, ImageDraw

    height, width, _ = pixels.shape
    right = _LEFT + width
    bottom = _TOP + height
    small = _font(13)
    large = _font(16)
    after_legend = right + max(_RIGHT, 70 + int(max(map(small.getlength, legend), default=0)))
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
    for row, (text, colour) in enumerate(legend.items()):
        pen.rectangle((right + 20, _TOP + 24 * row, right + 46, _TOP + 24 * row + 13), colour)
        pen.text((right + 56, _TOP + 24 * row + 7), text, _INK, small, "lm")
    pen.text((_LEFT + width / 2, _TOP / 2), _one_line(title), _INK, large, "mm")
    pen.text((_LEFT + width / 2, bottom + 46), _one_line(x.name), _INK, large, "mm")
    label = Image.new("RGB", (height, 24), "white")
    ImageDraw.Draw(label).text((height / 2, 12), _one_line(y.name), _INK, large, "mm")
    page.paste(label.rotate(90, expand=True), (4, _TOP))
    page.save(path, "PNG", compress_level=1)


def _one_line(text: str) -> str:
    return " ".join(text.encode(errors="replace").decode().split())[:200]
