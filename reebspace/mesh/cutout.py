"""Which points of its input a cropped or strided grid has."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array


class Cutout(NamedTuple):
    """Each has three numbers, for x, y and z."""

    #: The points that the input stores along each axis, and how many of them stay.
    whole: list[int]
    shape: list[int]
    #: The stored index of the first that stays, and the step to the next. That is negative on a reversed axis.
    first: list[int]
    step: list[int]

    @property
    def is_whole(self) -> bool:
        return self.shape == self.whole and self.step == [1, 1, 1]

    def input_ids(self, ids: Array) -> Array:
        """The id -1 stays."""
        indices = np.unravel_index(np.maximum(ids, 0), self.shape, order="F")
        stored = [first + step * index for first, step, index in zip(self.first, self.step, indices, strict=True)]
        return np.where(ids < 0, -1, np.ravel_multi_index(stored, self.whole, order="F"))

    def nearest_indices(self) -> list[Array]:
        """For each axis and each stored index, that of the nearest point that stays; or -1 beyond the cutout."""
        nearest = []
        for whole, size, first, step in zip(*self, strict=True):
            # After the last point of a stride come some that no later one is nearer to.
            steps = (np.arange(whole) - first) / step
            nearest.append(np.where((steps >= 0) & (steps < size), np.minimum(steps + 0.5, size - 1), -1).astype(int))
        return nearest

    def nearest_ids(self, input_ids: Array) -> Array:
        stored = np.unravel_index(input_ids, self.whole, order="F")
        indices = np.array([nearest[own] for nearest, own in zip(self.nearest_indices(), stored, strict=True)])
        return np.where((indices < 0).any(axis=0), -1, np.ravel_multi_index(tuple(indices), self.shape, "clip", "F"))
