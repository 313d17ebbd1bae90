"""Slices through a volume: which vertex each pixel shows, and pictures of a field with labels over it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.bivariate import Bivariate, Domain
from reebspace.mesh.grid import Grid
from reebspace.mesh.overlaps import nearest_vertices
from reebspace.mesh.tets import barycentric
from reebspace.views.pictures import Slice
from reebspace.views.raster import quantiles

#: A slice of a grid has at most so many pixels each way. Any other mesh is sampled at so many along its longest side.
_MOST_PIXELS, _SAMPLES = 512, 160
#: So many vertices are enough to choose a slice and its shades.
_MOST_VERTICES = 200_000
#: A label's colour covers so much of the grey, but for its rim.
_TINT = 0.25
#: The side of a slice in a picture.
_SIDE = 288
#: A pixel on a face between two tets must be in one of them.
_ROUNDING = 1e-9
#: For each axis, those that run across and up in a slice.
_IN_PLANE = ((1, 2), (0, 2), (0, 1))


class Slicer:
    """A grid is sliced along its own axes. In any other mesh a pixel shows a corner of the tet that it is in."""

    def __init__(self, domain: Domain, strides: Sequence[int] = (1, 1, 1)) -> None:
        """If the grid is a coarser copy, its slices are named by the indices of the whole."""
        self.domain, self._strides = domain, strides
        if isinstance(domain, Grid):
            self.counts = np.array(domain.shape)
            middle, steps = (self.counts - 1) // 2, np.array([1, domain.shape[0], domain.shape[0] * domain.shape[1]])
            corners = domain.positions(middle @ steps + np.r_[0, steps])
            self.lengths = np.linalg.norm(corners[1:] - corners[0], axis=1) * self.counts
        else:
            # NumPy is slow along rows of three, so here each axis is a row.
            self._axes = np.ascontiguousarray(domain.points.T, float)
            self._low, self.lengths = self._axes.min(axis=1), np.ptp(self._axes, axis=1)
            self.counts = np.rint(_SAMPLES * self.lengths / (self.lengths.max() or 1.0)).astype(int).clip(1)

    def name_of(self, axis: int, index: int) -> str:
        if isinstance(self.domain, Grid):
            return f"{'ijk'[axis]} = {index * self._strides[axis]}"
        return f"{'xyz'[axis]} = {self._along(axis)[index]:.4g}"

    def aspect(self, axis: int) -> float:
        """The height of a slice over its width, within limits that keep a thin one visible."""
        across, up = self.lengths[list(_IN_PLANE[axis])]
        return float(np.clip(up / across if across else 1.0, 1 / 8, 8))

    def _along(self, axis: int) -> Array:
        return self._low[axis] + (np.arange(self.counts[axis]) + 0.5) * self.lengths[axis] / self.counts[axis]

    def vertices(self, axis: int, index: int) -> Array:
        """(rows, columns), the lowest row first; -1 outside the mesh."""
        across, up = _IN_PLANE[axis]
        if isinstance(self.domain, Grid):
            steps = np.cumprod([1, *self.counts[:2]])
            columns, rows = (np.arange(0, size, size // _MOST_PIXELS + 1) for size in self.counts[[across, up]])
            return index * steps[axis] + columns * steps[across] + rows[:, None] * steps[up]
        # In pixels across and up, and then the distance from the plane.
        sizes = np.where(self.lengths > 0, self.lengths / self.counts, 1.0)
        planes = ((across, 0), (up, 0), (axis, index))
        spots = np.column_stack([(self._axes[own] - self._along(own)[at]) / sizes[own] for own, at in planes])
        nearest = np.full((self.counts[up], self.counts[across]), -1)
        _claim_pixels(spots, np.ascontiguousarray(self.domain.cells, np.int32), nearest.shape[1], nearest)
        return nearest

    def indices_of(self, vertices: Array) -> Array:
        """(n, 3) the slices that pass nearest to vertices."""
        if isinstance(self.domain, Grid):
            return np.column_stack(np.unravel_index(vertices, self.domain.shape, order="F"))
        shares = (self.domain.points[vertices] - self._low) / np.where(self.lengths > 0, self.lengths, 1)
        return np.minimum(shares * self.counts, self.counts - 1).astype(int)

    def places_of(self, positions: Array) -> list[list[int] | None]:
        """The same for points; None for one outside the mesh."""
        vertices = nearest_vertices(self.domain, positions)
        places = self.indices_of(vertices.clip(0)).tolist()
        return [place if vertex >= 0 else None for vertex, place in zip(vertices, places, strict=True)]

    def middle_of(self, vertices: Array) -> list[int] | None:
        """The slices through the one of them that is nearest to their middle."""
        if not len(vertices):
            return None
        indices = self.indices_of(vertices[_sample(len(vertices))])
        return indices[np.linalg.norm(indices - np.median(indices, axis=0), axis=1).argmin()].tolist()

    def telling_indices(self, labels: Array, is_shown: Array) -> list[int]:
        """For each axis, the slice with most of the shown labels, where a small one counts for more than its volume."""
        vertices = _sample(len(labels))
        vertices = vertices[np.append(is_shown, False)[labels[vertices]]]
        if not len(vertices):
            return (self.counts // 2).tolist()
        weights = 1 / np.sqrt(np.bincount(labels[vertices])[labels[vertices]])
        indices = self.indices_of(vertices)
        # The outer slices of a scan are often its worst.
        middles = [np.sin(np.pi * (np.arange(count) + 0.5) / count) ** 0.5 for count in self.counts]
        return [
            int((np.bincount(own, weights, len(middle)) * middle).argmax())
            for own, middle in zip(indices.T, middles, strict=True)
        ]


@kernel
def _claim_pixels(spots: Array, tets: Array, width: int, nearest: Array) -> None:
    """A pixel within a tet shows the corner that has the greatest weight there. Its centre is at (column, row, 0)."""
    for first in range(0, len(tets), 4):
        corners = tets[first], tets[first + 1], tets[first + 2], tets[first + 3]
        below, above = _extent(spots, corners, 2)
        if below > 0 or above < 0:
            continue
        (left, right), (bottom, top) = _extent(spots, corners, 0), _extent(spots, corners, 1)
        for row in range(int(max(bottom, 0)), int(min(top + 1, len(nearest) // width))):
            for column in range(int(max(left, 0)), int(min(right + 1, width))):
                u, w, x, y = barycentric(spots, corners, (float(column), float(row), 0.0))
                if min(u, w, x, y) >= -_ROUNDING:
                    most = max(u, w, x, y)
                    nearest[row * width + column] = corners[0 if most == u else 1 if most == w else 2 + (most != x)]


@inline
def _extent(spots: Array, corners: tuple[int, int, int, int], axis: int) -> tuple[float, float]:
    u, w = spots[3 * corners[0] + axis], spots[3 * corners[1] + axis]
    x, y = spots[3 * corners[2] + axis], spots[3 * corners[3] + axis]
    return min(u, w, x, y), max(u, w, x, y)


def _sample(count: int) -> Array:
    return (
        np.arange(count) if count <= _MOST_VERTICES else np.random.default_rng(0).integers(count, size=_MOST_VERTICES)
    )


class Shades(NamedTuple):
    """The values of a field that are black and white."""

    low: float
    high: float

    def of(self, field: Array, vertices: Array) -> Array:
        """Bytes. What is outside the mesh is white."""
        shares = (field[vertices].astype(float) / 2 - self.low / 2) / (self.high / 2 - self.low / 2 or 1.0)
        return np.where(vertices < 0, 255, 255 * shares.clip(0, 1)).astype(np.uint8)


def shades_for(field: Array) -> Shades:
    """A few far values do not darken the rest."""
    low, high = quantiles(field[_sample(len(field))], 0.001, 0.999)
    return Shades(low, high) if low < high else Shades(float(field.min()), float(field.max()))


def slice_pictures(
    data: Bivariate, labels: Array, palette: Array, is_shown: Array, strides: Sequence[int] = (1, 1, 1)
) -> list[Slice]:
    """Three slices of each field. `palette` and `is_shown` have a row for each label from 0."""
    slicer, pictures = Slicer(data.domain, strides), []
    shades = shades_for(data.a), shades_for(data.b)
    for axis, index in enumerate(slicer.telling_indices(labels, is_shown)):
        vertices = _enlarged(slicer.vertices(axis, index), slicer.aspect(axis))
        own = np.where(vertices < 0, -1, labels[vertices])
        tinted = np.flatnonzero(np.append(is_shown, False).take(own))
        covers, tints = _covers(own).take(tinted), palette.take(own.take(tinted), axis=0).astype(float)
        for name, field, shade in zip(data.names, (data.a, data.b), shades, strict=True):
            pixels = shade.of(field, vertices)[..., None].repeat(3, axis=2)
            _blend(pixels, tinted, covers, tints)
            pictures.append(Slice(f"{name[:32]}, {slicer.name_of(axis, index)}", pixels))
    return pictures[::2] + pictures[1::2]


def _enlarged(vertices: Array, aspect: float) -> Array:
    height, width = round(_SIDE * min(aspect, 1)), round(_SIDE * min(1 / aspect, 1))
    return vertices[np.arange(height)[:, None] * len(vertices) // height, np.arange(width) * vertices.shape[1] // width]


def _covers(labels: Array) -> Array:
    padded = np.pad(labels, 1, "edge")
    is_inner = (
        (padded[:-2, 1:-1] == labels)
        & (padded[2:, 1:-1] == labels)
        & (padded[1:-1, :-2] == labels)
        & (padded[1:-1, 2:] == labels)
    )
    return np.where(is_inner, _TINT, 1.0)


@kernel
def _blend(pixels: Array, tinted: Array, covers: Array, tints: Array) -> None:
    for index in range(len(tinted)):
        for channel in range(3):
            grey = pixels[3 * tinted[index] + channel]
            pixels[3 * tinted[index] + channel] = int(grey + covers[index] * (tints[3 * index + channel] - grey))
