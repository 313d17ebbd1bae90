"""A dataset as plain arrays: what every reader gives, before fields are chosen."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


@dataclass(eq=False)
class Dataset:
    """A grid, if it has a `shape` (nx, ny, nz); otherwise tets or triangles on `points`."""

    #: Point arrays, (n,) or (n, components), x fastest.
    arrays: dict[str, Array]
    shape: tuple[int, int, int] | None = None
    #: The first point of a uniform grid, its spacing, and its axes as columns.
    origin: Array = field(default_factory=lambda: np.zeros(3))
    spacing: Array = field(default_factory=lambda: np.ones(3))
    direction: Array = field(default_factory=lambda: np.eye(3))
    #: A uniform grid's true steps as columns, for gradients, where ParaView shows it with other ones.
    true_steps: Array | None = None
    #: The positions of all points, unless the grid is uniform.
    points: Array | None = None
    cells: Array | None = None
    #: For a grid with ghost or blanked cells: which cells those are, indexed [z, y, x].
    hidden: Array | None = None
    #: The arrays that were averaged from cell data.
    from_cells: set[str] = field(default_factory=set)
    times: list[float] = field(default_factory=list)
    #: All files that were read, and what the user should hear about them.
    files: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def point_count(self) -> int:
        return math.prod(self.shape) if self.shape else len(self.coordinates())

    def coordinates(self) -> Array:
        """The (n, 3) positions of all points."""
        return self.points if self.points is not None else np.column_stack([self.coordinate(axis) for axis in range(3)])

    def coordinate(self, axis: int) -> Array:
        """One coordinate of all points."""
        if self.points is not None:
            return self.points[:, axis]
        assert self.shape is not None
        k, j, i = np.ogrid[: self.shape[2], : self.shape[1], : self.shape[0]]
        steps = self.direction[axis] * self.spacing
        return (self.origin[axis] + (steps[0] * i + steps[1] * j + steps[2] * k)).ravel()
