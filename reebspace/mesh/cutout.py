"""Which points of its input a cropped or strided grid has."""

from collections.abc import Sequence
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

    def nearest_indices(
        self, crop: Sequence[int] | None = None, periodic: Sequence[bool] = (False,) * 3
    ) -> list[Array]:
        """For each axis and each stored index, that of the nearest point that stays; or -1 outside the crop."""
        nearest = []
        for axis, (whole, size, first, step) in enumerate(zip(*self, strict=True)):
            offsets = (np.arange(whole) - first) * np.sign(step)
            length = crop[2 * axis + 1] - crop[2 * axis] if crop and not periodic[axis] else whole
            indices = (2 * offsets + abs(step) - 1) // (2 * abs(step))
            indices = indices % size if periodic[axis] else np.minimum(indices, size - 1)
            nearest.append(np.where((offsets >= 0) & (offsets <= length), indices, -1))
        return nearest

    def nearest_ids(self, input_ids: Array, crop: Sequence[int] | None) -> Array:
        stored = np.unravel_index(input_ids, self.whole, order="F")
        indices = np.array([nearest[own] for nearest, own in zip(self.nearest_indices(crop), stored, strict=True)])
        return np.where((indices < 0).any(axis=0), -1, np.ravel_multi_index(tuple(indices), self.shape, "clip", "F"))
