"""Surfaces in space, drawn without a display: each into a depth buffer of its own, then blended from back to front."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.shells import Shell

#: The direction to the viewer, as in the ParaView scripts. z is up.
TOWARDS_VIEWER = (0.55, -1.0, 0.75)
#: The opacity of what would hide something else.
SEE_THROUGH = 0.22


class DepthLayer(NamedTuple):
    """The nearest part of one surface: the pixels that it covers, and its depth, its brightness and its colour at each.

    Colours are numbers in a palette.
    """

    pixels: Array
    depths: Array
    shades: Array
    colours: Array


class Camera(NamedTuple):
    """An orthographic view that fits some points into a square of `size` pixels."""

    #: Its rows point right, up and away.
    axes: Array
    centre: Array
    scale: float
    size: int

    def project(self, points: Array) -> Array:
        """(n, 3) pixels across and up, and the depth."""
        return (points - self.centre) @ self.axes.T * self.scale + (self.size / 2, self.size / 2, 0)


def camera_for(parts: list[Array], size: int, towards_viewer: Sequence[float] = TOWARDS_VIEWER) -> Camera:
    """For the points (n, 3) of some things."""
    points = np.concatenate([np.zeros((0, 3)), *parts])
    away = -np.array(towards_viewer) / np.linalg.norm(towards_viewer)
    right = np.cross(away, (0, 0, 1))
    right /= np.linalg.norm(right)
    axes = np.array([right, np.cross(right, away), away])
    seen = axes @ points.T if len(points) else np.zeros((3, 1))
    low, high = seen.min(axis=1), seen.max(axis=1)
    return Camera(axes, (low + high) / 2 @ axes, 0.94 * size / ((high - low)[:2].max() or 1.0), size)


def draw_layer(shell: Shell, camera: Camera, colours: Array | int) -> DepthLayer:
    """Lit from above and a little to the left of the viewer. It has one colour, or one for each triangle."""
    light = np.array([-0.35, 0.5, -0.8]) @ camera.axes
    brightness = 0.35 + 0.7 * np.abs(shell.normals() @ light)
    corners = np.ascontiguousarray(np.column_stack([camera.project(shell.points), brightness]))
    # Only the square around the surface is drawn, since there may be thousands of small ones.
    left, bottom = corners[:, :2].min(axis=0, initial=camera.size).clip(0).astype(int)
    corners[:, :2] -= left, bottom
    side = int(corners[:, :2].max(initial=0)) + 1
    depths, shades = np.full(side**2, np.inf, np.float32), np.zeros(side**2, np.float32)
    nearest = np.zeros(side**2, np.int32)
    _draw_triangles(corners, np.ascontiguousarray(shell.triangles, np.int32), side, depths, shades, nearest)
    drawn = np.flatnonzero(depths < np.inf)
    pixels = (drawn // side + bottom) * camera.size + drawn % side + left
    return DepthLayer(
        pixels, depths[drawn], shades[drawn], np.broadcast_to(colours, len(shell.triangles))[nearest[drawn]]
    )


def choose_opacities(layers: list[DepthLayer], kinds: Array, most: int, size: int) -> list[float]:
    """One of the first surfaces is see-through if it hides most of one of another kind that looks smaller."""
    opacities = [1.0] * len(layers)
    for number, layer in enumerate(layers[:most]):
        depths = np.full(size * size, np.inf, np.float32)
        depths[layer.pixels] = layer.depths
        others = (layers[other] for other in np.flatnonzero(kinds != kinds[number]))
        smaller = (other for other in others if 0 < len(other.pixels) < len(layer.pixels))
        if any(np.mean(depths[other.pixels] < other.depths) > 0.8 for other in smaller):
            opacities[number] = SEE_THROUGH
    return opacities


def blend(layers: list[DepthLayer], colours: Array, opacities: list[float], size: int) -> Array:
    """(size, size, 3) bytes on white, the lowest row first. There is an opacity for each colour."""
    image = np.full((size * size, 3), 255.0)
    if layers:
        pixels, depths, shades, owners = map(np.concatenate, zip(*layers, strict=True))
        order = np.argsort(-depths, kind="stable")
        _paint(pixels[order], shades[order], owners[order], colours.astype(float), np.array(opacities), image)
    return image.clip(0, 255).astype(np.uint8).reshape(size, size, 3)


@kernel
def _paint(pixels: Array, shades: Array, owners: Array, colours: Array, opacities: Array, image: Array) -> None:
    for index in range(len(pixels)):
        for channel in range(3):
            at, colour = 3 * pixels[index] + channel, shades[index] * colours[3 * owners[index] + channel]
            image[at] += opacities[owners[index]] * (colour - image[at])


@inline
def _twice_area(corners: Array, u: int, w: int, x: float, y: float) -> float:
    return (corners[w] - corners[u]) * (y - corners[u + 1]) - (corners[w + 1] - corners[u + 1]) * (x - corners[u])


@kernel
def _draw_triangles(corners: Array, triangles: Array, size: int, depths: Array, shades: Array, nearest: Array) -> None:
    """A corner is four numbers: across, up, depth and brightness."""
    for first in range(0, len(triangles), 3):
        u, w, x = 4 * triangles[first], 4 * triangles[first + 1], 4 * triangles[first + 2]
        area = _twice_area(corners, u, w, corners[x], corners[x + 1])
        left, right = min(corners[u], corners[w], corners[x]), max(corners[u], corners[w], corners[x])
        low, high = (
            min(corners[u + 1], corners[w + 1], corners[x + 1]),
            max(corners[u + 1], corners[w + 1], corners[x + 1]),
        )
        if not abs(area) > 0:
            continue
        for row in range(int(max(np.ceil(low), 0)), int(min(high + 1, size))):
            for column in range(int(max(np.ceil(left), 0)), int(min(right + 1, size))):
                of_u, of_w = (
                    _twice_area(corners, w, x, column, row) / area,
                    _twice_area(corners, x, u, column, row) / area,
                )
                of_x, pixel = 1 - of_u - of_w, row * size + column
                depth = of_u * corners[u + 2] + of_w * corners[w + 2] + of_x * corners[x + 2]
                if min(of_u, of_w, of_x) >= -1e-9 and depth < depths[pixel]:
                    depths[pixel], nearest[pixel] = depth, first // 3
                    shades[pixel] = of_u * corners[u + 3] + of_w * corners[w + 3] + of_x * corners[x + 3]
