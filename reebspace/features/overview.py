"""overview.png: the continuous scatterplot, with the largest sheets and the Jacobi curves over it."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from predicates.buffers import Array
from reebspace.features.colours import colours
from reebspace.features.raster import Canvas, coverage, line_counts
from reebspace.sheets.measure import true_points
from reebspace.sheets.solution import Solution

WIDTH, HEIGHT = 880, 700
SHOWN = 12
_MOST_LINES = 100_000
_DEFINITE, _INDEFINITE = (0.1, 0.2, 0.55), (0.6, 0.05, 0.05)


def draw_overview(path: Path, solution: Solution, canvas: Canvas, density: Array, merged: Array | None, title: str) -> None:
    """Draw on a canvas of WIDTH by HEIGHT; `density` has half as many pixels each way."""
    image = np.repeat(np.repeat(_shades(density), 2, axis=0), 2, axis=1)[..., None].repeat(3, axis=2)
    _paint_jacobi(image, solution, canvas)
    count = int(np.count_nonzero(solution.table.areas[:SHOWN]))
    segments, sheets = solution.outlines(0, count)
    segments = true_points(solution.frame, segments)
    names = np.arange(count) if merged is None else merged[:count]
    for sheet, colour in enumerate(colours(names) / 255):
        inside = coverage(segments[sheets == sheet], canvas)
        image[inside] += 0.4 * (colour - image[inside])
        image[line_counts(segments[sheets == sheet], canvas) > 0] = 0.8 * colour
    legend = {f"{'sheet' if merged is None else 'feature'} {name}": colours(name) / 255 for name in names}
    _frame_and_save(path, (255 * image).astype(np.uint8), canvas, solution.data.names, legend, title)


def _shades(density: Array) -> Array:
    """White where there is no volume, darker with its logarithm."""
    levels = np.log(density[density > 0])
    if not len(levels):
        return np.ones(density.shape, np.float32)
    low, high = np.percentile(levels, [1, 99.9])
    shades = np.ones(density.shape, np.float32)
    shades[density > 0] = 0.95 - 0.65 * np.clip((levels - low) / max(high - low, 1.0), 0, 1)
    return shades


def _paint_jacobi(image: Array, solution: Solution, canvas: Canvas) -> None:
    data, edges = solution.data, solution.skeleton.edges[: solution.skeleton.count]
    numbers = np.flatnonzero(edges["active"])
    edges = edges.take(numbers[:: len(numbers) // _MOST_LINES + 1])
    ends = data.vertex_of_site[np.column_stack([edges["p"], edges["q"]])]
    segments = np.stack([data.a[ends], data.b[ends]], axis=-1).astype(float)
    for chosen, colour in ((edges["ends"] == 0, _DEFINITE), (edges["ends"] > 0, _INDEFINITE)):
        counts = line_counts(segments[chosen], canvas)
        if (drawn := counts > 0).any():
            # Where curves crowd, each is fainter, so that noisy data does not turn into one solid colour.
            crowd = np.percentile(counts[drawn], 90)
            opacity = (0.6 if crowd < 8 else 0.3) * (1 - np.exp(-2 * counts[drawn] / crowd))
            image[drawn] += opacity[:, None] * (colour - image[drawn])


def _axis(name: str, low: float, high: float) -> tuple[str, float, float]:
    """Matplotlib cannot place ticks near the ends of float64, or between nearly equal numbers."""
    if high / 2 - low / 2 < 1e-12 * max(abs(low), abs(high)):
        name, low, high = f"{name} - {low!r}", 0.0, high - low
    size = max(abs(low), abs(high))
    if 1e-100 < size < 1e100:
        return name, low, high
    power = max(math.floor(math.log10(size)), -308)
    return f"{name} / 1e{power}", low / 10.0**power, high / 10.0**power


def _frame_and_save(path: Path, image: Array, canvas: Canvas, names: tuple[str, str], legend: dict[str, Any], title: str) -> None:
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    (a_name, *a_range), (b_name, *b_range) = _axis(names[0], canvas.a0, canvas.a1), _axis(names[1], canvas.b0, canvas.b1)
    figure = Figure((12, 8.2), 100)
    axes = figure.add_axes((100 / 1200, 65 / 820, WIDTH / 1200, HEIGHT / 820))
    axes.imshow(image, origin="lower", extent=(*a_range, *b_range), aspect="auto", interpolation="nearest")  # type: ignore[arg-type]
    axes.set_xlabel(a_name, parse_math=False)
    axes.set_ylabel(b_name, parse_math=False)
    axes.set_title(title, parse_math=False)
    handles = [
        *(Patch(color=colour, label=label) for label, colour in legend.items()),
        Line2D([], [], color=_DEFINITE, label="definite edges"),
        Line2D([], [], color=_INDEFINITE, label="indefinite edges"),
        Patch(color="0.55", label="volume (log)"),
    ]
    axes.legend(handles=handles, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    save_figure(figure, path)


def save_figure(figure: Any, path: Path) -> None:
    """Write a PNG. A name in a script that the font lacks shows as boxes, which is not worth a warning."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(path, format="png", pil_kwargs={"compress_level": 1})
