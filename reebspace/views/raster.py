"""Images of the range: the continuous scatterplot, curves, and the areas that sheets cover."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, stack
from predicates.runtime.intrinsics import select
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.scan import Scan
from reebspace.mesh.tets import sample_weights
from reebspace.run.threads import ThreadPool

_LEAST_SAMPLES, _LEAST_LAYERS = 4_000_000, 12
_SAMPLES_AT_ONCE, _OUTSIDE = 64, -1
#: One coordinate of the four corners of a tet.
_Corners = tuple[float, float, float, float]


class Canvas(NamedTuple):
    """A rectangle of the range, and its pixels."""

    a0: float
    a1: float
    b0: float
    b1: float
    width: int
    height: int

    def along(self, axis: int, values: Array) -> Array:
        """Values of field 0 or 1 in pixel units."""
        low = self[2 * axis]
        high = self[2 * axis + 1]
        size = self[4 + axis]
        # Halved first, since a difference of two float64s can overflow.
        scaled = np.multiply(values, 0.5, dtype=np.float64)
        scaled -= low / 2
        with np.errstate(over="ignore"):
            scaled /= max(high / 2 - low / 2, 5e-324)
            scaled *= size
        return scaled

    def pixels(self, points: Array) -> Array:
        """Points (..., 2) of the range in pixel units."""
        return np.stack([self.along(axis, points[..., axis]) for axis in range(2)], axis=-1)


def canvas_around(bounds: tuple[float, ...], width: int, height: int) -> Canvas:
    """A canvas on (a0, a1, b0, b1). A constant field gets some room."""
    sides = []
    for low, high in (bounds[:2], bounds[2:]):
        room = 0.0 if low < high else abs(low) / 16 or 1.0
        sides += [low - room, high + room]
    return Canvas(sides[0], sides[1], sides[2], sides[3], width, height)


def _blank(height: int, width: int, dtype: type) -> Array:
    """For adding to. A page of `np.zeros` that is first read and then written is fetched from the system twice."""
    return np.full((height, width), 0, dtype)


def scatterplot(data: Bivariate, canvas: Canvas, pool: ThreadPool, samples: int = _LEAST_SAMPLES) -> Array:
    """The volume of the domain that maps to each pixel, by a fixed quasi-random sample of every tet."""
    pixels = np.empty((len(data.a), 2), np.float32)
    for axis, values in enumerate((data.a, data.b)):
        pixels[:, axis] = canvas.along(axis, values).clip(-1e7, 1e7)
    per_tet = max(samples / data.domain.tet_count - 1, 0.2)

    def splat(batch: range) -> Array:
        image = _blank(canvas.height, canvas.width, np.float64)
        (tets, volumes) = data.domain.batch(batch)
        _splat(pixels, tets, volumes, np.empty(len(tets)), per_tet * len(tets), canvas.width, image)
        return image

    total = np.zeros((canvas.height, canvas.width))
    batches = data.domain.tet_batches()
    for start in range(0, len(batches), 8):
        for _, image in sorted(pool.unordered(splat, batches[start : start + 8]), key=lambda done: done[0].start):
            total += image
    return total


def sampled_scatterplot(scan: Scan, canvas: Canvas, pool: ThreadPool) -> Array:
    """The same from some evenly spread layers of cubes. A coarser copy would have other walls, and so other arcs."""
    nx, ny, nz = scan.domain.shape
    count = min(max(_LEAST_SAMPLES // (5 * nx * ny), _LEAST_LAYERS), nz - 1)

    def of_layer(k: int) -> Array:
        a, b = scan.values_in((range(nx), range(ny), range(k, k + 2)), (0, 1))
        return scatterplot(Bivariate(replace(scan.domain, shape=(nx, ny, 2)), a, b), canvas, ThreadPool(1), 0)

    layers = [(2 * number + 1) * (nz - 1) // (2 * count) for number in range(count)]
    return np.sum(list(pool.in_order(of_layer, layers)), axis=0) * ((nz - 1) / count)


def quantiles(values: Array, *shares: float) -> list[float]:
    """The nearest values. NumPy's own function imports its masked arrays, which takes longer than a picture."""
    return np.sort(values)[[round(share * (len(values) - 1)) for share in shares]].tolist()


def line_counts(segments: Array, canvas: Canvas) -> Array:
    """How many of the segments (n, 2, 2) pass each pixel."""
    image = _blank(canvas.height, canvas.width, np.float32)
    _draw_lines(np.ascontiguousarray(canvas.pixels(segments)), canvas.width, image)
    return image


def coverage(outline: Array, canvas: Canvas) -> Array:
    """Whether a sheet, given by its outline (n, 2, 2), covers the centre of each pixel."""
    steps = _blank(canvas.height + 1, canvas.width, np.int16)
    _draw_steps(np.ascontiguousarray(canvas.pixels(outline)), canvas.width, steps)
    return steps[:-1] > 0


def tint(image: Array, pixels: Array, opacities: Array, colour: Any) -> None:
    """Blend a colour over some rows of a (pixels, 3) image."""
    _tint(image, pixels, opacities.astype(float, copy=False), np.array(colour, float))


@kernel
def _tint(image: Array, pixels: Array, opacities: Array, colour: Array) -> None:
    for index in range(len(pixels)):
        for channel in range(3):
            at = 3 * pixels[index] + channel
            image[at] += opacities[index] * (colour[channel] - image[at])


@inline
def _is_on_canvas(width: int, height: int, x: float, y: float) -> bool:
    return (x >= 0) & (x <= width) & (y >= 0) & (y <= height)


@inline
def _pixel_at(width: int, height: int, x: float, y: float) -> int:
    """The far sides of the canvas belong to its last pixels."""
    return min(int(y), height - 1) * width + min(int(x), width - 1)


@inline
def _corner_pixels(pixels: Array, tets: Array, tet: int, axis: int) -> _Corners:
    u, w, x, y = tets[4 * tet], tets[4 * tet + 1], tets[4 * tet + 2], tets[4 * tet + 3]
    return pixels[2 * u + axis], pixels[2 * w + axis], pixels[2 * x + axis], pixels[2 * y + axis]


@kernel
def _splat(pixels: Array, tets: Array, volumes: Array, sizes: Array, budget: float, width: int, image: Array) -> None:
    """Each tet gets one sample, and a share of the budget by the size of its image."""
    total = 1.0
    height = len(image) // width
    for tet in range(len(volumes)):
        a, b = _corner_pixels(pixels, tets, tet, 0), _corner_pixels(pixels, tets, tet, 1)
        run = min(max(a[0], a[1], a[2], a[3]), width) - max(min(a[0], a[1], a[2], a[3]), 0)
        rise = abs(b[0] - b[1]) + abs(b[2] - b[3]) + abs(b[0] - b[2])
        sizes[tet] = max(run + 1, 0) * (min(rise, height) + 1)
        total += sizes[tet]
    sample, hits = 1, stack(_SAMPLES_AT_ONCE)
    for tet in range(len(volumes)):
        a, b = _corner_pixels(pixels, tets, tet, 0), _corner_pixels(pixels, tets, tet, 1)
        count = 1 + int(sizes[tet] * (budget / total))
        share, stop = volumes[tet] / count, sample + count
        while sample < stop:
            # The pixels are found first and added to afterwards, since the finding alone runs in vector instructions.
            block = min(stop - sample, _SAMPLES_AT_ONCE)
            for index in range(block):
                hits[index] = _pixel_of_sample(a, b, sample + index, width, height)
            for index in range(block):
                if hits[index] != _OUTSIDE:
                    image[hits[index]] += share
            sample += block


@inline
def _pixel_of_sample(a: _Corners, b: _Corners, sample: int, width: int, height: int) -> int:
    first, second, third = sample_weights(sample)
    x = a[3] + first * (a[0] - a[3]) + second * (a[1] - a[3]) + third * (a[2] - a[3])
    y = b[3] + first * (b[0] - b[3]) + (second * (b[1] - b[3]) + third * (b[2] - b[3]))
    return select(_is_on_canvas(width, height, x, y), _pixel_at(width, height, x, y), _OUTSIDE)


@kernel
def _draw_lines(ends: Array, width: int, image: Array) -> None:
    height = len(image) // width
    for line in range(0, len(ends), 4):
        run = ends[line + 2] - ends[line]
        rise = ends[line + 3] - ends[line + 1]
        steps = int(min(max(abs(run), abs(rise)), 16.0 * width)) + 1
        for step in range(steps):
            x, y = ends[line] + run * step / steps, ends[line + 1] + rise * step / steps
            if _is_on_canvas(width, height, x, y):
                image[_pixel_at(width, height, x, y)] += 1.0


@kernel
def _draw_steps(ends: Array, width: int, steps: Array) -> None:
    """Winding numbers: in each column, add 1 above a lower boundary and take 1 above an upper one."""
    for line in range(0, len(ends), 4):
        x0 = ends[line]
        y0 = ends[line + 1]
        x1 = ends[line + 2]
        y1 = ends[line + 3]
        for column in range(int(max(min(x0, x1) + 0.5, 0)), int(min(max(x0, x1) + 0.5, width))):
            y = y0 + (column + 0.5 - x0) / (x1 - x0) * (y1 - y0)
            steps[int(min(max(y + 0.5, 0), len(steps) // width - 1)) * width + column] += 1 if x0 < x1 else -1
    for pixel in range(width, len(steps)):
        steps[pixel] += steps[pixel - width]
