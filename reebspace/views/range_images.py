"""Pictures of the range: the continuous scatterplot, with Jacobi edges or a region over it."""

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.mesh.bivariate import Bivariate
from reebspace.views.pictures import Axis, LegendEntry, Panel, Picture
from reebspace.views.raster import Canvas, line_counts, quantiles, tint

WIDTH, HEIGHT = 880, 700
SHOWN = 12
#: Smaller sheets than these, and more lines, would add nothing that can be seen.
MOST_SHEETS, _MOST_LINES = 200_000, 100_000
DEFINITE, INDEFINITE = (25, 50, 140), (150, 15, 15)
#: The share of the pixels that lines may have, to be drawn bold.
_MOST_BOLD = 0.04
JACOBI_LEGEND = [
    LegendEntry("definite edges", DEFINITE),
    LegendEntry("indefinite edges", INDEFINITE),
    LegendEntry("volume (log)", (140, 140, 140)),
]


def jacobi_picture(
    data: Bivariate, ends: Array, definite: Array, canvas: Canvas, density: Array, title: str
) -> Picture:
    """The same for edges alone, given their (n, 2) vertices."""
    image = backdrop(density)
    paint_jacobi(image, data, thinned(ends), thinned(definite), canvas)
    return Picture(title, JACOBI_LEGEND, panel_of(image, canvas, data.names))


def thinned(edges: Array) -> Array:
    return edges[:: len(edges) // _MOST_LINES + 1]


def backdrop(density: Array) -> Array:
    """(pixels, 3) the scatterplot in grey, at twice its size."""
    return (255 * shades_of(density)).repeat(2 * 3, axis=1).repeat(2, axis=0).reshape(-1, 3)


def panel_of(image: Array, canvas: Canvas, names: tuple[str, str]) -> Panel:
    pixels = image.astype(np.uint8).reshape(canvas.height, canvas.width, 3)
    return Panel(pixels, Axis(names[0], canvas.a0, canvas.a1), Axis(names[1], canvas.b0, canvas.b1))


def rim_of(covered: Array) -> Array:
    """The outermost two pixels of a region."""
    padded = np.pad(covered, 2)
    return covered & ~(padded[:-4, 2:-2] & padded[4:, 2:-2] & padded[2:-2, :-4] & padded[2:-2, 4:])


def shades_of(density: Array) -> Array:
    """White where there is no volume, darker with its logarithm."""
    levels = np.log(density[density > 0])
    if not len(levels):
        return np.ones(density.shape, np.float32)
    low, high = quantiles(levels, 0.01, 0.999)
    shades = np.ones(density.shape, np.float32)
    shades[density > 0] = 0.95 - 0.65 * np.clip((levels - low) / max(high - low, 1.0), 0, 1)
    return shades


def paint_jacobi(
    image: Array, data: Bivariate, ends: Array, definite: Array, canvas: Canvas, is_bold: bool = False
) -> None:
    segments = np.stack([data.a[ends], data.b[ends]], axis=-1).astype(float)
    for chosen, colour in ((definite, DEFINITE), (~definite, INDEFINITE)):
        counts = line_counts(segments[chosen], canvas).ravel()
        # Where there is room, bold lines are solid and two pixels wide.
        if is_bold and np.count_nonzero(counts) < _MOST_BOLD * len(counts):
            is_drawn = np.pad(counts.reshape(canvas.height, canvas.width) > 0, ((1, 0), (1, 0)))
            image[(is_drawn[1:, 1:] | is_drawn[:-1, 1:] | is_drawn[1:, :-1]).ravel()] = colour
        elif len(drawn := np.flatnonzero(counts > 0)):
            # Where curves crowd, each is fainter, so that noisy data does not turn into one solid colour.
            (crowd,) = quantiles(counts[drawn], 0.9)
            opacity = (0.6 if crowd < 8 else 0.3) * (1 - np.exp(-2 * counts[drawn] / crowd))
            tint(image, drawn, opacity, colour)
