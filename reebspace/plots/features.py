"""The overview of features: their footprints on the continuous scatterplot, and beside that the features in space."""

from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.analysis.measures import Footprints
from reebspace.analysis.shells import Shell
from reebspace.plots.axes import Axis, Entry, save_framed
from reebspace.plots.colours import colours
from reebspace.plots.overview import shades_of
from reebspace.plots.scene import blend, camera_for, choose_opacities, draw_layer

#: Each of the two pictures is a square of so many pixels, and the scatterplot has half as many each way.
SIZE = 768
#: As many as the legend has room for.
SHOWN = 32
_THUMBNAIL = 44


class Staging(NamedTuple):
    """The picture in space, and the opacity that it gives each feature."""

    pixels: Array
    opacities: list[float]


def stage(shells: list[Shell], is_background: Array) -> Staging:
    """A feature that fills the boundary of the mesh is left out, unless it is the only one."""
    numbers = [number for number in range(min(len(shells), SHOWN)) if not is_background[number]] or [0]
    points = np.concatenate([shells[number].points for number in numbers])
    camera = camera_for(points, SIZE)
    layers = [draw_layer(shells[number], camera) for number in numbers]
    chosen = dict(zip(numbers, choose_opacities(layers, SIZE), strict=True))
    pixels = blend(layers, colours(np.array(numbers)), list(chosen.values()), SIZE)
    return Staging(pixels, [chosen.get(number, 0.0) for number in range(min(len(shells), SHOWN))])


def paint_footprints(density: Array, footprints: Footprints) -> Array:
    """(SIZE, SIZE, 3) bytes, the lowest row first. `density` is the scatterplot on the lattice's rectangle."""
    grey = np.repeat(np.repeat(shades_of(density), 2, axis=0), 2, axis=1)[..., None]
    cells = np.arange(SIZE) * footprints.lattice.size // SIZE
    owners = footprints.owners(SHOWN)
    tints = np.where(owners[..., None] >= 0, 0.7 * colours(owners) + 0.3 * 255, 255)
    return (tints[cells][:, cells] * (0.3 + 0.7 * grey)).astype(np.uint8)


def _thumbnail(mask: Array, colour: Array) -> Array:
    cells = np.arange(_THUMBNAIL) * len(mask) // _THUMBNAIL
    # A small footprint must not fall between the pixels.
    pixels = np.maximum.reduceat(np.maximum.reduceat(mask, cells, axis=0), cells, axis=1)
    return np.where(pixels[..., None], colour, np.uint8(240))


def draw_features(
    path: Path | BinaryIO,
    density: Array,
    footprints: Footprints,
    staging: Staging,
    names: tuple[str, str],
    title: str,
    labels: list[str],
) -> None:
    """`labels` has the legend's text for each feature. Footprints hide each other, so the legend has each one whole."""
    a0, a1, b0, b1, _ = footprints.lattice
    masks = footprints.masks
    entries = [
        Entry(text, tuple(colours(feature).tolist()), _thumbnail(masks[feature], colours(feature)))
        for feature, text in enumerate(labels[:SHOWN])
    ]
    image = paint_footprints(density, footprints)
    save_framed(path, image, Axis(names[0], a0, a1), Axis(names[1], b0, b1), title, entries, staging.pixels)
