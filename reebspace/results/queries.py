"""Fibers and fiber surfaces as users see them."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.folder import replacing
from reebspace.io.vtkxml import write_polydata
from reebspace.plots.colours import colours


@dataclass(frozen=True, eq=False)
class Fibers:
    """Fiber components, k of them, as `ReebSpace.fiber` and `ReebSpace.sheet_fibers` give them.

    Attributes:
        polylines: A list of k arrays (n, 3) of points in the domain. A loop ends with its first point.
        sheets: (k,) the sheet of each, or -1 if that is not held.
        features: (k,) the feature, which is the sheet unless the result is simplified.
        values: (k, 2) the point (a, b) of the range.
        closed: (k,) whether it is a loop.

    Example:
        >>> fibers = space.fiber(2, -1)
        >>> fibers.polylines[0].shape, fibers.closed.tolist()
        ((3, 3), [False])
    """

    polylines: list[Array]
    sheets: Array
    features: Array
    values: Array
    closed: Array

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .vtp."""
        points = np.concatenate([np.zeros((0, 3)), *self.polylines])
        offsets = np.cumsum([len(line) for line in self.polylines], dtype=np.int64)
        arrays = {"sheet": self.sheets, "feature": self.features, "color": colours(self.features)}
        arrays |= {"range_point": self.values, "closed": self.closed}
        with replacing(Path(path)) as temporary:
            write_polydata(temporary, points, "Lines", np.arange(len(points)), {}, arrays, offsets)


@dataclass(frozen=True, eq=False)
class FiberSurface:
    """The preimage of a polyline as n triangles, as `ReebSpace.fiber_surface` gives it.

    Attributes:
        triangles: (n, 3, 3) their corners in the domain.
        values: (n, 3, 2) the images of those.
        sheets: (n,) the sheet of each, or -1 if that is not held.
        features: (n,) the feature, which is the sheet unless the result is simplified.
        segments: (n,) the segment of the polyline.

    Example:
        >>> surface = space.fiber_surface([(1.5, -5), (1.5, 5)])
        >>> surface.values[0, :, 0].tolist()
        [1.5, 1.5, 1.5]
    """

    triangles: Array
    values: Array
    sheets: Array
    features: Array
    segments: Array

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .vtp."""
        points = self.triangles.reshape(-1, 3)
        cells = np.arange(3 * len(self.triangles)).reshape(-1, 3)
        arrays = {
            "sheet": self.sheets,
            "feature": self.features,
            "color": colours(self.features),
            "segment": self.segments,
        }
        with replacing(Path(path)) as temporary:
            write_polydata(temporary, points, "Polys", cells, {"range_point": self.values.reshape(-1, 2)}, arrays)
