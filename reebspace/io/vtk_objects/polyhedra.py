"""Cuts polyhedra with hanging nodes, as octree meshers write them.

Coning such a cell from one of its corners gives flat tets, over faces in the corner's plane, and two cells can give the
same one. So each gets a point at its centre, and so does each face that a fan from a corner might not cut well.
"""

import numpy as np

from reebspace.io.dataset import Array, Dataset
from reebspace.io.vtk_objects.cells import Group, simplices

#: A volume or an area below this share of the product of its edges is flat, to the digits of float32.
_FLAT = 1e-6


def is_sound(points: Array, tets: Array) -> bool:
    """Whether no tet is flat and no triangle lies in more than two."""
    edges = points[tets[:, 1:]].astype(float) - points[tets[:, :1]]
    if (np.abs(np.linalg.det(edges)) <= _FLAT * np.linalg.norm(edges, axis=2).prod(axis=1)).any():
        return False
    faces = np.sort(tets, axis=1)[:, [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]].reshape(-1, 3)
    faces = faces[np.lexsort(faces.T)]
    return not (faces[2:] == faces[:-2]).all(axis=1).any()


class _Centres:
    """New points, each the mean of a set of old ones."""

    def __init__(self, first: int) -> None:
        self._first = first
        self._numbers: dict[tuple[int, ...], int] = {}

    def of(self, sets: Array) -> Array:
        """(n, 1) the point for each row of old ones. Two cells get the same point for their common face."""
        keys = map(tuple, np.sort(sets, axis=1).tolist())
        numbers = [self._numbers.setdefault(key, self._first + len(self._numbers)) for key in keys]
        return np.array(numbers, np.int64).reshape(-1, 1)

    def extend(self, values: Array) -> Array:
        """An array over the old points, with the means for the new ones."""
        sizes = np.array([len(key) for key in self._numbers])
        members = np.array([point for key in self._numbers for point in key])
        sums = np.add.reduceat(values[members].astype(float), np.cumsum(sizes) - sizes)
        return np.concatenate([values, (sums.T / sizes).T])


def cut_at_centres(dataset: Dataset, groups: list[Group]) -> None:
    """Cut the dataset's cells again, and add the points that this needs."""
    assert dataset.points is not None
    centres, tets = _Centres(len(dataset.points)), []
    for group in groups:
        if not group.is_polyhedral:
            tets.append(simplices(group.nodes, group.faces, 3))
            continue
        apexes = centres.of(group.nodes)
        for face in group.faces:
            corners = group.nodes[:, face]
            starred = _needs_centre(dataset.points, corners)
            middles, plain = centres.of(corners[starred]), corners[~starred]
            for side in range(len(face)):
                tets.append(np.hstack([apexes[starred], middles, corners[starred][:, [side - 1, side]]]))
            # As `simplices` does, fan from the least vertex, so that an ordinary neighbour cuts the face alike.
            plain = np.take_along_axis(
                plain, (plain.argmin(axis=1)[:, None] + np.arange(len(face))) % len(face), axis=1
            )
            tets += [np.hstack([apexes[~starred], plain[:, [0, at, at + 1]]]) for at in range(1, len(face) - 1)]
    count = len(dataset.points)
    dataset.cells, dataset.uncut = np.concatenate(tets), []
    if dataset.pieces is not None:
        dataset.pieces = centres.extend(dataset.pieces).round().astype(int)
    dataset.points = centres.extend(dataset.points)
    dataset.arrays = {name: centres.extend(values) for name, values in dataset.arrays.items()}
    dataset.notes.append(
        f"Added {len(dataset.points) - count:,} points at the centres of polyhedra and of their faces."
    )


def _needs_centre(points: Array, corners: Array) -> Array:
    """A face with over four corners does, and so does a triangle with a hanging node."""
    if corners.shape[1] != 4:
        return np.full(len(corners), corners.shape[1] > 4)
    sides = points[np.roll(corners, 1, axis=1)].astype(float) - points[corners]
    lengths = np.linalg.norm(sides, axis=2)
    turns = np.linalg.norm(np.cross(sides, np.roll(sides, 1, axis=1)), axis=2)
    return (turns <= 100 * _FLAT * lengths * np.roll(lengths, 1, axis=1)).any(axis=1)
