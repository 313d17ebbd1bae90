"""Surfaces of triangles: their normals and measures, and parting and joining them by labels."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, part
from predicates.runtime.jit import inline, kernel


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
        return self.measures()[:, 0]

    def volume(self) -> float:
        return float(self.measures()[:, 1].sum())

    def measures(self) -> Array:
        """(n, 2) for each triangle its area, and its share of the volume."""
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
        [
            np.zeros((0, 3), np.int32),
            *(shell.triangles + np.int32(at) for shell, at in zip(shells, starts, strict=False)),
        ]
    )
    owners = np.repeat(np.arange(len(shells), dtype=np.int32), [len(shell.triangles) for shell in shells])
    return Shell(points, triangles), owners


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
