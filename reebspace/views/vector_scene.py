"""A solid in space as a vector drawing, among the atoms or in a box.

Its millions of triangles would make a file that nothing opens. So it is rendered, and its shades are traced.
"""

import itertools
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.dataset import Atoms
from reebspace.io.elements import element_colours, radii
from reebspace.mesh.shells import Shell
from reebspace.views.scene import Camera, draw_layer

SIZE = 400
_BRIGHTNESSES = np.linspace(0.35, 1.0, 12)
#: Two atoms get a stick if they are nearer than this times the sum of their radii, as in most viewers.
_BONDED = 1.25
_MOST_ATOMS = 500


def frame_points(solids: list[Shell], atoms: Atoms | None) -> Array:
    """What the camera must hold: the atoms and the solids; without atoms, the corners of the box around the solids."""
    points = np.concatenate([np.zeros((0, 3)), *(solid.points for solid in solids)])
    if atoms is not None:
        return np.concatenate([points, atoms.positions])
    ends = np.array([points.min(axis=0), points.max(axis=0)]) if len(points) else np.zeros((2, 3))
    return np.array(list(itertools.product(*ends.T)))


def draw_scene(axes: Any, solid: Shell, colour: Array, camera: Camera, frame: Array, atoms: Atoms | None) -> None:
    shades, depths = np.zeros(SIZE * SIZE), np.full(SIZE * SIZE, np.inf)
    if len(solid.triangles):
        layer = draw_layer(solid, camera, 0)
        shades[layer.pixels], depths[layer.pixels] = layer.shades, layer.depths
    _draw_bands(axes, shades.reshape(SIZE, SIZE), colour / 255)
    if atoms is None:
        _draw_box(axes, frame, camera)
    elif len(atoms.numbers) <= _MOST_ATOMS:
        _draw_atoms(axes, atoms, camera, depths.reshape(SIZE, SIZE))
    axes.set(xlim=(0, SIZE), ylim=(0, SIZE), aspect="equal")
    axes.set_axis_off()


def _draw_bands(axes: Any, shades: Array, colour: Array) -> None:
    """Each band is painted over all darker ones, so no crack shows between them."""
    shades = _softened(shades)
    for floor, brightness in zip([_BRIGHTNESSES[0] / 2, *_BRIGHTNESSES[1:]], _BRIGHTNESSES, strict=True):
        if shades.max() > floor:
            axes.contourf(shades, [floor, 2], colors=[(colour * (brightness + 0.03)).clip(0, 1)], zorder=2)


def _softened(image: Array) -> Array:
    """Without the steps of the pixels."""
    for _ in range(2):
        padded = np.pad(image, ((1, 1), (0, 0)))
        image = (padded[:-2] + 2 * image + padded[2:]).T / 4
    return image


def _draw_box(axes: Any, corners: Array, camera: Camera) -> None:
    """The edges behind the solid, which are all but those at the nearest corner. One along each axis has its name."""
    from matplotlib.collections import LineCollection

    seen = camera.project(corners)
    nearest, lowest = int(seen[:, 2].argmin()), int(seen[:, 1].argmin())
    edges = [(one, one | bit) for one in range(8) for bit in (1, 2, 4) if not one & bit]
    lines = [seen[list(edge), :2] for edge in edges if nearest not in edge]
    axes.add_collection(LineCollection(lines, colors="0.7", linewidths=0.5, zorder=1))
    for name, bit, corner in (("x", 4, lowest), ("y", 2, lowest), ("z", 1, int(seen[:, 0].argmin()))):
        middle = seen[[corner, corner ^ bit], :2].mean(axis=0) - SIZE / 2
        place = SIZE / 2 + middle * (1 + 0.04 * SIZE / max(float(np.linalg.norm(middle)), 1.0))
        axes.text(*place, name, fontsize=7, color="0.4", ha="center", va="center")


def _draw_atoms(axes: Any, atoms: Atoms, camera: Camera, depths: Array) -> None:
    """Balls and sticks, over the solid. The balls that it hides are faint."""
    from matplotlib.collections import EllipseCollection, LineCollection

    seen, sizes = camera.project(atoms.positions), radii(atoms.numbers) * atoms.angstrom
    distances = np.linalg.norm(atoms.positions[:, None] - atoms.positions, axis=2)
    bonds = np.argwhere(np.triu(distances < _BONDED * (sizes[:, None] + sizes), 1))
    axes.add_collection(LineCollection(list(seen[bonds, :2]), colors="0.25", linewidths=0.8, alpha=0.6, zorder=3))
    order = np.argsort(-seen[:, 2])
    columns, rows = seen[order, :2].round().astype(int).clip(0, SIZE - 1).T
    widths, opacities = 0.5 * camera.scale * sizes[order], np.where(depths[rows, columns] < seen[order, 2], 0.45, 1.0)
    placing = {"units": "xy", "offsets": seen[order, :2], "offset_transform": axes.transData, "zorder": 4}
    balls = EllipseCollection(widths, widths, 0, linewidths=0.4, clip_on=False, **placing)
    balls.set(facecolor=element_colours(atoms.numbers[order]) / 255, edgecolor="0.2", alpha=opacities)
    axes.add_collection(balls)
