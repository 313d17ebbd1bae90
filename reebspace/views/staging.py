"""Pictures in space of some surfaces or lines, among their atoms; and of the region that they map into."""

from typing import NamedTuple

import numpy as np
from PIL import Image, ImageDraw

from predicates.runtime.buffers import Array
from reebspace.io.dataset import Atoms
from reebspace.io.elements import element_colours, radii
from reebspace.mesh.shells import Shell, ball, join_shells
from reebspace.views.colours import colours
from reebspace.views.pictures import Panel
from reebspace.views.range_images import backdrop, panel_of, rim_of
from reebspace.views.raster import canvas_around, coverage
from reebspace.views.scene import Camera, DepthLayer, blend, camera_for, choose_opacities, draw_layer

#: Each of the two pictures is a square of so many pixels, and the scatterplot has half as many each way.
SIZE = 768
#: As many as the legend has room for.
SHOWN = 32
#: Further surfaces are drawn together, one layer for each kind.
_MOST_LAYERS = 256
_REGION = (230, 90, 0)


class Staging(NamedTuple):
    """The picture in space, and the opacity that it gives each feature."""

    pixels: Array
    opacities: list[float]


def stage(
    shells: list[Shell],
    is_background: Array,
    atoms: Atoms | None = None,
    palette: Array | None = None,
    kinds: Array | None = None,
) -> Staging:
    """The background is left out, unless it is alone. Colours go by number, or by `palette`.

    Those of one kind, such as the grains of a pack, may hide each other.
    """
    count = len(shells)
    numbers = np.flatnonzero(~is_background[:count] | is_background[:count].all())
    balls, ball_colours = atom_shells(atoms)
    camera = camera_for([own.points for own in (*(shells[number] for number in numbers), *balls)], SIZE)
    kinds = np.arange(count).clip(max=_MOST_LAYERS) if kinds is None else kinds
    alone, crowd = numbers[:_MOST_LAYERS], numbers[_MOST_LAYERS:]
    groups = [*alone[:, None], *(crowd[kinds[crowd] == kind] for kind in np.unique(kinds[crowd]))]
    layers = [_layer_of(shells, group, camera) for group in groups]
    opacities = np.zeros(count)
    chosen = choose_opacities(layers, kinds[[group[0] for group in groups]], SHOWN, SIZE)
    for group, opacity in zip(groups, chosen, strict=True):
        opacities[group] = opacity
    layers += [draw_layer(ball, camera, count + number) for number, ball in enumerate(balls)]
    own = colours(np.arange(count)) if palette is None else palette[:count]
    pixels = blend(layers, np.vstack([own, ball_colours]), [*opacities, *[1.0] * len(balls)], SIZE)
    return Staging(pixels, opacities.tolist())


def _layer_of(shells: list[Shell], numbers: Array, camera: Camera) -> DepthLayer:
    if len(numbers) == 1:
        return draw_layer(shells[numbers[0]], camera, numbers[0])
    whole, places = join_shells([shells[number] for number in numbers])
    return draw_layer(whole, camera, numbers[places])


def atom_shells(atoms: Atoms | None) -> tuple[list[Shell], Array]:
    """Small balls, as one shell for each element, and (n, 3) the colours of those."""
    if atoms is None:
        return [], np.zeros((0, 3), np.uint8)
    elements = np.unique(atoms.numbers)
    shells = [
        join_shells([ball(centre, radius) for centre in atoms.positions[atoms.numbers == element]])[0]
        for element, radius in zip(elements, 0.3 * radii(elements) * atoms.angstrom, strict=True)
    ]
    return shells, element_colours(elements)


def region_panel(density: Array, outline: Array, bounds: tuple[float, ...], names: tuple[str, str]) -> Panel:
    """The scatterplot on `bounds`, with a counter-clockwise polygon (n, 2) marked."""
    image, canvas = backdrop(density), canvas_around(bounds, SIZE, SIZE)
    covered = coverage(np.stack([outline, np.roll(outline, -1, axis=0)], axis=1), canvas)
    image[covered.ravel()] *= np.array(_REGION) / 255 * 0.3 + 0.7
    image[rim_of(covered).ravel()] = _REGION
    return panel_of(image, canvas, names)


def draw_lines(lines: list[Array], palette: Array) -> Array:
    """Polylines (n, 3) in space, each in its colour."""
    camera = camera_for(lines, SIZE)
    image = Image.new("RGB", (SIZE, SIZE), "white")
    pen = ImageDraw.Draw(image)
    for line, colour in zip(lines, palette.tolist(), strict=True):
        pen.line(camera.project(line)[:, :2].ravel().tolist(), tuple(colour), 2)
    return np.asarray(image)
