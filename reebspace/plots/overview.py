"""overview.png: the continuous scatterplot, with the largest sheets and the Jacobi curves over it."""

from pathlib import Path

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.plots.axes import Axis, save_framed
from reebspace.plots.colours import colours
from reebspace.plots.raster import Canvas, coverage, line_counts
from reebspace.sheets.measure import true_points
from reebspace.sheets.solution import Solution

WIDTH, HEIGHT = 880, 700
SHOWN = 12
_MOST_LINES = 100_000
_DEFINITE, _INDEFINITE = (25, 50, 140), (150, 15, 15)


def draw_overview(
    path: Path, solution: Solution, canvas: Canvas, density: Array, merged: Array | None, title: str
) -> None:
    """Draw on a canvas of WIDTH by HEIGHT; `density` has half as many pixels each way."""
    image = np.repeat(np.repeat(255 * _shades(density), 2, axis=0), 2, axis=1).reshape(-1, 1).repeat(3, axis=1)
    _paint_jacobi(image, solution, canvas)
    count = int(np.count_nonzero(solution.table.areas[:SHOWN]))
    segments, sheets = solution.outlines(0, count)
    segments = true_points(solution.frame, segments)
    names = np.arange(count) if merged is None else merged[:count]
    for sheet, colour in enumerate(colours(names).astype(np.float32)):
        inside = np.flatnonzero(coverage(segments[sheets == sheet], canvas))
        image[inside] = 0.6 * image.take(inside, axis=0) + 0.4 * colour
        image[np.flatnonzero(line_counts(segments[sheets == sheet], canvas) > 0)] = 0.8 * colour
    legend = {
        f"{'sheet' if merged is None else 'feature'} {name}": tuple(colours(name).tolist()) for name in names.tolist()
    }
    legend |= {"definite edges": _DEFINITE, "indefinite edges": _INDEFINITE, "volume (log)": (140, 140, 140)}
    x, y = Axis(solution.data.names[0], canvas.a0, canvas.a1), Axis(solution.data.names[1], canvas.b0, canvas.b1)
    save_framed(path, image.astype(np.uint8).reshape(HEIGHT, WIDTH, 3), x, y, title, legend)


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
    data, edges = solution.data, solution.curves.edges[: solution.curves.jacobi_count]
    numbers = np.flatnonzero(edges["active"])
    edges = edges.take(numbers[:: len(numbers) // _MOST_LINES + 1])
    ends = data.vertex_of_site[np.column_stack([edges["p"], edges["q"]])]
    segments = np.stack([data.a[ends], data.b[ends]], axis=-1).astype(float)
    for chosen, colour in ((edges["ends"] == 0, _DEFINITE), (edges["ends"] > 0, _INDEFINITE)):
        counts = line_counts(segments[chosen], canvas).ravel()
        if len(drawn := np.flatnonzero(counts > 0)):
            # Where curves crowd, each is fainter, so that noisy data does not turn into one solid colour.
            crowd = np.percentile(counts[drawn], 90)
            opacity = (0.6 if crowd < 8 else 0.3) * (1 - np.exp(-2 * counts[drawn] / crowd))
            image[drawn] += opacity[:, None] * (colour - image[drawn])
