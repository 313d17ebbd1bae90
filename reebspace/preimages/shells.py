"""Labelled surfaces, and a smooth, light, closed one around each feature."""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, part
from predicates.runtime.jit import inline, kernel
from reebspace.io.vtk_objects.contouring import contour_volume, soften
from reebspace.mesh.bivariate import Domain
from reebspace.mesh.embedding import is_mirrored
from reebspace.mesh.grid import Grid
from reebspace.mesh.tets import Simplices
from reebspace.preimages.course import box_course
from reebspace.preimages.index import build_index
from reebspace.preimages.parts import select_parts
from reebspace.run.crew import Crew

_MOST_TRIANGLES = 150_000
_FITTING_ROUNDS, _VOLUME_TOLERANCE = 5, 0.002


class Shell(NamedTuple):
    """Points (n, 3), and triangles (m, 3) that face outwards."""

    points: Array
    triangles: Array

    def normals(self) -> Array:
        """(n, 3) at the points, of length one."""
        normals = np.zeros(self.points.shape)
        _add_normals(np.ascontiguousarray(self.points, float), np.ascontiguousarray(self.triangles, np.int32), normals)
        lengths = np.sqrt(np.einsum("ij,ij->i", normals, normals))[:, None]
        return np.divide(normals, lengths, out=np.tile([0.0, 0.0, 1.0], (len(normals), 1)), where=lengths > 0)

    def areas(self) -> Array:
        """Of the triangles."""
        return self._measures()[:, 0]

    def volume(self) -> float:
        return float(self._measures()[:, 1].sum())

    def _measures(self) -> Array:
        measures, points = (
            np.empty((len(self.triangles), 2)),
            np.ascontiguousarray(self.points - self.points[:1], float),
        )
        _measure_triangles(points, np.ascontiguousarray(self.triangles, np.int32), measures)
        return measures

    def only(self, chosen: Array) -> "Shell":
        """Some of the triangles, with just their points."""
        triangles, is_used = self.triangles.compress(chosen, axis=0), np.zeros(len(self.points), np.bool_)
        is_used[triangles] = True
        return Shell(self.points.compress(is_used, axis=0), (np.cumsum(is_used, dtype=np.int32) - 1).take(triangles))


NO_SHELL = Shell(np.zeros((0, 3)), np.zeros((0, 3), np.int32))


def split_shell(whole: Shell, owners: Array, most: int) -> list[Shell]:
    """A shell for each of the first owners, and one for all others."""
    capped, shells = np.minimum(owners, most), []
    ordered = whole.triangles.take(np.argsort(capped.astype(np.int16), kind="stable"), axis=0)
    numbers = np.empty(len(whole.points), np.int32)
    for triangles in np.split(ordered, np.cumsum(np.bincount(capped)))[:-1]:
        # Of the corners at one point, just the last finds its own place written there. That costs no pass over all
        # points.
        corners, places = triangles.ravel(), np.arange(triangles.size, dtype=np.int32)
        numbers[corners] = places
        used = corners[numbers[corners] == places]
        numbers[used] = places[: len(used)]
        shells.append(Shell(whole.points.take(used, axis=0), numbers.take(triangles)))
    return shells


def ball(centre: Array, radius: float) -> Shell:
    rings, around = 12, 20
    up, turn = np.meshgrid(np.linspace(0, np.pi, rings + 1), np.arange(around) * 2 * np.pi / around, indexing="ij")
    directions = np.stack([np.sin(up) * np.cos(turn), np.sin(up) * np.sin(turn), np.cos(up)], axis=-1).reshape(-1, 3)
    here = np.arange(rings * around)
    beside = here - here % around + (here + 1) % around
    triangles = np.column_stack([here, here + around, beside + around, here, beside + around, beside])
    return Shell(centre + radius * directions, triangles.reshape(-1, 3))


def join_shells(shells: list[Shell]) -> tuple[Shell, Array]:
    """All as one, and for each triangle the number of its shell."""
    starts = np.cumsum([0, *(len(shell.points) for shell in shells)])
    points = np.concatenate([np.zeros((0, 3)), *(shell.points for shell in shells)])
    triangles = np.concatenate(
        [np.zeros((0, 3), int), *(shell.triangles + at for shell, at in zip(shells, starts, strict=False))]
    )
    owners = np.repeat(np.arange(len(shells), dtype=np.int32), [len(shell.triangles) for shell in shells])
    return Shell(points, triangles), owners


def shells_around(domain: Domain, labels: Array, count: int, crew: Crew) -> list[Shell]:
    """For each label from 0, the surface around its vertices, half way to the others. It holds their volume."""
    volumes = np.bincount(labels + 1, domain.vertex_volumes(), count + 1)[1:]
    if isinstance(domain, Grid):
        volume, boxes = labels.reshape(domain.shape[::-1]), _boxes(labels, domain.shape, count)

        def surround(label: int) -> Shell:
            box = tuple(slice(*ends) for ends in boxes[label, ::-1])
            return _on_grid(domain, volume[box] == label, boxes[label, :, 0], volumes[label])
    else:
        # Each tet once for each label of its corners.
        pairs = np.unique(labels[domain.cells].astype(np.int64) << 32 | np.arange(len(domain.cells))[:, None])
        starts = np.searchsorted(pairs >> 32, np.arange(count + 1))

        def surround(label: int) -> Shell:
            tets = domain.cells[pairs[starts[label] : starts[label + 1]] & 0xFFFFFFFF]
            shell = _on_tets(domain.points, tets, labels, label)
            return _holding(shell, volumes[label], lambda points: Shell(points, shell.triangles))

    return crew.map("Surfaces", lambda label: surround(label) if volumes[label] else NO_SHELL, range(count))


def _boxes(labels: Array, shape: tuple[int, int, int], count: int) -> Array:
    """(count, 3, 2) for each label and axis, its first index and the one after its last."""
    boxes = np.tile(np.array([max(shape), 0]), (count, 3, 1))
    _widen_boxes(labels.astype(np.int32, copy=False), shape[0], shape[1], boxes)
    return boxes


@kernel
def _widen_boxes(labels: Array, nx: int, ny: int, boxes: Array) -> None:
    for row in range(len(labels) // nx):
        for i in range(nx):
            label = labels[row * nx + i]
            if label >= 0:
                for axis, index in enumerate((i, row % ny, row // ny)):
                    at = 6 * label + 2 * axis
                    boxes[at], boxes[at + 1] = min(boxes[at], index), max(boxes[at + 1], index + 1)


def _on_tets(points: Array, tets: Array, labels: Array, label: int) -> Shell:
    vertices, own = np.unique(tets, return_inverse=True)
    near = Simplices(points[vertices], own.reshape(-1, 4).astype(np.int32), vertices)
    index = build_index(near, (labels[vertices] == label).astype(float), np.zeros(len(vertices)))
    half = select_parts(index, box_course(index, np.array([0.5, np.inf, -np.inf, np.inf])), 0, Crew(1))
    return Shell(*soften(half.points, half.triangles, _MOST_TRIANGLES))


def _on_grid(grid: Grid, box: Array, first: Array, volume: float) -> Shell:
    """`box` says which vertices are inside, from the indices `first` on."""
    # A surface with too many triangles is made from coarser cubes.
    padded = np.pad(box, 1)
    faces = sum(np.count_nonzero(np.diff(padded, axis=axis)) for axis in range(3))
    factor = math.ceil(math.sqrt(2 * faces / _MOST_TRIANGLES))
    counts = _block_sums(box, factor)
    # The level that keeps the volume; a thin sheet would vanish at one half.
    fullest = np.cumsum(np.bincount(counts.ravel(), minlength=factor**3 + 1)[::-1])
    level = min(factor**3 - int(np.searchsorted(fullest, np.count_nonzero(box) / factor**3)), factor**3 // 2 + 1) - 0.5
    points, triangles = contour_volume(counts, max(level, 0.5))
    indices = points * factor + (factor - 1) / 2 + first
    last = np.subtract(grid.shape, 1)
    return _holding(Shell(indices, triangles), volume, lambda moved: _placed(grid, moved.clip(0, last), triangles))


def _holding(shell: Shell, volume: float, place: Callable[[Array], Shell]) -> Shell:
    """Smoothing shrinks what is small or thin. This moves the points along their normals until the volume is right.

    `place` puts them into the domain. The way is found by the secant method.
    """
    normals, placed = shell.normals(), place(shell.points)
    # No further than the mean thickness, beyond which a surface would pass through itself.
    reach = abs(shell.volume()) / (shell.areas().sum() or 1.0) * 2
    way, error = 0.0, placed.volume() / volume - 1
    following = -error * reach / 2
    for _ in range(_FITTING_ROUNDS):
        if abs(error) < _VOLUME_TOLERANCE or (following := float(np.clip(following, -reach / 2, reach))) == way:
            break
        placed = place(shell.points + following * normals)
        next_error = placed.volume() / volume - 1
        step = next_error * (following - way) / (next_error - error or np.inf)
        way, error, following = following, next_error, following - step
    return placed


def _block_sums(inside: Array, factor: int) -> Array:
    padded = np.pad(inside, [(0, -size % factor) for size in inside.shape])
    sums = np.zeros([size // factor for size in padded.shape], np.int32)
    for k, j, i in itertools.product(range(factor), repeat=3):
        sums += padded[k::factor, j::factor, i::factor]
    return sums


def _placed(grid: Grid, indices: Array, triangles: Array) -> Shell:
    """From (n, 3) indices to the domain. A left-handed grid turns the triangles over."""
    nx, ny, _ = grid.shape
    if grid.points is None:
        points = grid.origin + indices @ (grid.direction * grid.spacing).T
    else:
        first = np.minimum(indices.astype(int), np.subtract(grid.shape, 2))
        points = np.zeros(indices.shape)
        for corner in itertools.product((0, 1), repeat=3):
            weights = np.where(corner, indices - first, 1 - (indices - first)).prod(axis=1, keepdims=True)
            points += weights * grid.points[(first + corner) @ (1, nx, nx * ny)]
    return Shell(points, triangles[:, ::-1] if is_mirrored(grid) else triangles)


@inline
def twice_area_along(points: Array, triangle: Array, axis: int) -> float:
    """One component of the cross product of a triangle's sides."""
    u, w, x, i, j = 3 * triangle[0], 3 * triangle[1], 3 * triangle[2], (axis + 1) % 3, (axis + 2) % 3
    product = (points[w + i] - points[u + i]) * (points[x + j] - points[u + j])
    return product - (points[w + j] - points[u + j]) * (points[x + i] - points[u + i])


@kernel
def _add_normals(points: Array, triangles: Array, normals: Array) -> None:
    """Add each triangle's normal, weighted by its area, to its corners."""
    for first in range(0, len(triangles), 3):
        for axis in range(3):
            component = twice_area_along(points, part(triangles, first, first + 3), axis)
            for corner in range(3):
                normals[3 * triangles[first + corner] + axis] += component


@kernel
def _measure_triangles(points: Array, triangles: Array, measures: Array) -> None:
    """For each, its area and the volume of the cone from the origin to it."""
    for number in range(len(triangles) // 3):
        triangle, square, cone = part(triangles, 3 * number, 3 * number + 3), 0.0, 0.0
        for axis in range(3):
            component = twice_area_along(points, triangle, axis)
            square += component * component
            cone += component * points[3 * triangle[0] + axis]
        measures[2 * number], measures[2 * number + 1] = np.sqrt(square) / 2, cone / 6
