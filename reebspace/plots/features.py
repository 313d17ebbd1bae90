"""The overview of features: their footprints on the continuous scatterplot, and beside that the features in space."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.analysis.measures import Footprints
from reebspace.analysis.shells import Shell
from reebspace.plots.axes import Axis, save_framed
from reebspace.plots.colours import colours
from reebspace.plots.overview import rim_of, shades_of
from reebspace.plots.scene import blend, camera_for, choose_opacities, draw_layer

#: Each of the two pictures is a square of so many pixels, and the scatterplot has half as many each way.
SIZE = 768
#: As many as the legend has room for.
SHOWN = 32


class Staging(NamedTuple):
    """The picture in space, and the opacity that it gives each feature."""

    pixels: Array
    opacities: list[float]


def stage(shells: list[Shell], is_background: Array) -> Staging:
    """A feature that fills the boundary of the mesh is left out, unless it is the only one."""
    numbers = [number for number in range(min(len(shells), SHOWN)) if not is_background[number]] or [0]
    points = np.concatenate([shells[number].points for number in numbers])
    camera = camera_for(points.min(axis=0), points.max(axis=0), SIZE)
    layers = [draw_layer(shells[number], camera) for number in numbers]
    chosen = dict(zip(numbers, choose_opacities(layers, SIZE), strict=True))
    pixels = blend(layers, colours(np.array(numbers)), list(chosen.values()), SIZE)
    return Staging(pixels, [chosen.get(number, 0.0) for number in range(min(len(shells), SHOWN))])


def draw_features(
    path: Path,
    density: Array,
    footprints: Footprints,
    staging: Staging,
    names: tuple[str, str],
    title: str,
    labels: list[str],
) -> None:
    """`density` is the scatterplot on the lattice's rectangle, and `labels` has the legend's text for each feature."""
    grey = np.repeat(np.repeat(shades_of(density), 2, axis=0), 2, axis=1)[..., None]
    cells = np.arange(SIZE) * footprints.lattice.size // SIZE
    masks, weights = footprints.masks[:SHOWN], footprints.weights[:SHOWN]
    # Where footprints overlap, a cell takes the colour of the feature that has the greatest share of itself there.
    shares = masks * (weights + 0.5) / np.maximum(weights.sum(axis=(1, 2), keepdims=True), 1)
    tints = np.where(masks.any(axis=0)[..., None], 0.5 * colours(shares.argmax(axis=0)) + 128, 255)
    image = (tints[cells][:, cells] * (0.35 + 0.65 * grey)).astype(np.uint8)
    for feature in np.argsort(-masks.sum(axis=(1, 2)), kind="stable"):
        image[rim_of(masks[feature][cells][:, cells])] = 0.85 * colours(feature)
    a0, a1, b0, b1, _ = footprints.lattice
    legend = {text: tuple(colours(feature).tolist()) for feature, text in enumerate(labels[:SHOWN])}
    save_framed(path, image, Axis(names[0], a0, a1), Axis(names[1], b0, b1), title, legend, staging.pixels)
