"""Puts the arrays of a second file on the points of the input, by where those truly are."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reebspace.io.dataset import ANGSTROMS, Array, Dataset, flattened
from reebspace.run.errors import InputError

#: Points are the same if they are within this share of a grid's step, which covers the digits that headers lose.
_STEP_SHARE = 0.01
#: On other meshes: this share of the largest coordinate, which covers float32 and six printed digits.
_DIGITS = 1e-5


class _Turn(NamedTuple):
    """One of the 48 ways to store a grid: its axes [z, y, x] in another order, and then each forwards or backwards."""

    axes: tuple[int, ...]
    signs: tuple[int, ...]

    def of_arrays(self, grid: Dataset, memory: int) -> dict[str, Array]:
        """Volumes that need no turning can stay in their files."""
        if self == _TURNS[0]:
            return grid.arrays
        return {name: flattened(self.apply(grid.as_volume(own))) for name, own in grid.loaded(memory).arrays.items()}

    def apply(self, volume: Array) -> Array:
        turned = volume.transpose(*self.axes, *range(3, volume.ndim))
        return turned[tuple(slice(None, None, sign) for sign in self.signs)]


_TURNS = [
    _Turn(axes, signs) for axes in itertools.permutations(range(3)) for signs in itertools.product((1, -1), repeat=3)
]


def in_stored_order(dataset: Dataset, values: Array) -> Array:
    """From the order of the file to that of the dataset's points, or back."""
    return flattened(dataset.as_volume(values)[::-1]) if dataset.is_reversed else values


def paired(dataset: Dataset, other: Dataset, memory: int) -> Dataset:
    """The mesh of `dataset` with the arrays of `other`."""
    # Only formats that are read whole repeat their ends.
    if not dataset.repeats_ends and other.repeats_ends and other.point_count != dataset.point_count:
        other = without_repeated_ends(other, dataset.periodic if any(dataset.periodic) else (True, True, True))
    other = other if dataset.shape and other.shape else other.loaded(memory)
    arrays = (_by_position if dataset.is_placed and other.is_placed else _by_index)(dataset, other, memory)
    if arrays is None:
        raise InputError(
            f"{other.files[0]} ({_describe(other)}) is not on the same mesh as "
            f"{dataset.files[0] if dataset.files else 'the input'} ({_describe(dataset)}); resample it onto the "
            "input first"
        )
    return replace(
        dataset, arrays=arrays, aliases=other.aliases, from_cells=other.from_cells, density_unit=other.density_unit
    )


def without_repeated_ends(grid: Dataset, axes: tuple[bool, bool, bool]) -> Dataset:
    """The grid without its last layer along some axes."""
    assert grid.shape is not None
    nx, ny, nz = (size - dropped for size, dropped in zip(grid.shape, axes, strict=True))
    arrays = {name: flattened(grid.as_volume(values)[:nz, :ny, :nx]) for name, values in grid.arrays.items()}
    return replace(grid, arrays=arrays, shape=(nx, ny, nz), repeats_ends=False, stored_shape=grid.shape)


def _by_index(dataset: Dataset, other: Dataset, memory: int) -> dict[str, Array] | None:
    if dataset.point_count != other.point_count or (dataset.shape and other.shape and dataset.shape != other.shape):
        return None
    if dataset.shape and other.shape:
        return _Turn((0, 1, 2), (1 if dataset.is_reversed == other.is_reversed else -1, 1, 1)).of_arrays(other, memory)
    return {name: in_stored_order(dataset, in_stored_order(other, values)) for name, values in other.arrays.items()}


def _by_position(dataset: Dataset, other: Dataset, memory: int) -> dict[str, Array] | None:
    if dataset.point_count != other.point_count:
        return None
    for one, two, factors in _readings(dataset, other):
        if one.shape is None or two.shape is None:
            points = one.coordinates()
            if np.allclose(
                points, two.coordinates() * factors, rtol=_DIGITS, atol=_DIGITS * np.ptp(points, axis=0).max()
            ):
                return other.arrays
        elif turn := _matching_turn(one, two, factors):
            return turn.of_arrays(other, memory)
    return None


def _readings(dataset: Dataset, other: Dataset) -> Iterator[tuple[Dataset, Dataset, Array]]:
    """The ways in which two files may mean the same place, best first, with the factors for the second's
    coordinates.
    """
    factors = np.full(
        3,
        ANGSTROMS[other.unit] / ANGSTROMS[dataset.unit]
        if dataset.unit in ANGSTROMS and other.unit in ANGSTROMS
        else 1.0,
    )
    if dataset.anatomy and other.anatomy and dataset.anatomy != other.anatomy:
        yield dataset, other, factors * np.where(np.array(list(dataset.anatomy)) == list(other.anatomy), 1, -1)
    yield dataset, other, factors
    # A file with no convention of its own may have been saved from ParaView or from here, in the frame `grid`.
    if any(part.shown is None and not part.anatomy and part.unit not in ANGSTROMS for part in (dataset, other)):
        yield dataset.in_frame("grid"), other.in_frame("grid"), np.ones(3)


def _matching_turn(dataset: Dataset, other: Dataset, factors: Array) -> _Turn | None:
    """How to store the second grid so that its points are those of the first. Corners decide for uniform grids."""
    assert dataset.shape is not None and other.shape is not None
    if dataset.points is None and other.points is None:
        points, others = _corners(dataset), _corners(other) * factors
        most = _STEP_SHARE * np.abs(dataset.spacing[np.greater(dataset.shape, 1)]).min(initial=np.inf)
    else:
        points, others = dataset.as_volume(dataset.coordinates()), other.as_volume(other.coordinates() * factors)
        most = _DIGITS * np.abs(points).max()
    for turn in _TURNS:
        fits = tuple(other.shape[::-1][axis] for axis in turn.axes) == dataset.shape[::-1]
        if fits and np.abs(turn.apply(others) - points).max() <= most:
            return turn
    return None


def _corners(grid: Dataset) -> Array:
    """(2, 2, 2, 3), indexed [z, y, x]."""
    indices = np.indices((2, 2, 2)).T * np.subtract(grid.shape or 0, 1)
    return grid.origin + indices @ grid.placement.steps.T


def _describe(dataset: Dataset) -> str:
    size = " x ".join(map(str, dataset.shape)) if dataset.shape else f"{dataset.point_count:,}"
    if not dataset.is_placed:
        return f"{size} points"
    ends = (_corners(dataset) if dataset.points is None else dataset.points).reshape(-1, 3)[[0, -1]]
    first, last = (" ".join(f"{value:g}" for value in end) for end in ends)
    return f"{size} points from {first} to {last}"
