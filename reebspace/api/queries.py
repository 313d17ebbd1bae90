"""Fibers and fiber surfaces as users see them."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.api.displayed import Displayed, read_back
from reebspace.io.geometry import Geometry, write_geometry
from reebspace.plots.axes import Picture
from reebspace.plots.colours import colours
from reebspace.plots.features import SHOWN, draw_lines, stage
from reebspace.preimages.shells import Shell, split_shell


@dataclass(frozen=True, eq=False, repr=False)
class Fibers(Displayed):
    """Fiber components, k of them, as `fiber`, the methods of that name and `ReebSpace.sheet_fibers` give them.

    Attributes:
        polylines: A list of k arrays (n, 3) of points in the domain. A loop ends with its first point.
        sheets: (k,) the sheet of each, or -1 if that is not held or there is no Reeb space.
        features: (k,) the feature: the sheet unless that is simplified; of `Features`, the one that has most of it.
        values: (k, 2) the point (a, b) of the range.
        closed: (k,) whether it is a loop.
        colors: (k, 3) bytes, or None for those of the features' numbers.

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
    colors: Array | None = None

    def __repr__(self) -> str:
        return f"<Fibers: {len(self.polylines):,} components, {np.count_nonzero(self.closed):,} closed>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .vtp, .ply or .obj, as the extension says."""
        points = np.concatenate([np.zeros((0, 3)), *self.polylines])
        offsets = np.cumsum([len(line) for line in self.polylines], dtype=np.int64)
        arrays = {"sheet": self.sheets, "feature": self.features, "color": _palette(self.features, self.colors)}
        arrays |= {"range_point": self.values, "closed": self.closed}
        write_geometry(Path(path), Geometry(points, np.arange(len(points)), {}, arrays, offsets))

    def to_pyvista(self) -> Any:
        """The lines, with the arrays of the .vtp. It needs the extra `notebook`."""
        return read_back(lambda folder: self.save(folder / "fiber.vtp"), "*.vtp")

    def _columns(self) -> dict[str, Array]:
        lengths = np.array([np.linalg.norm(np.diff(line, axis=0), axis=1).sum() for line in self.polylines])
        columns = {"sheet": self.sheets, "feature": self.features, "a": self.values[:, 0], "b": self.values[:, 1]}
        return columns | {"closed": self.closed, "length": lengths}

    def _picture(self) -> Picture:
        return Picture(repr(self)[1:-1], [], None, draw_lines(self.polylines, _palette(self.features, self.colors)))


@dataclass(frozen=True, eq=False, repr=False)
class FiberSurface(Displayed):
    """The preimage of a polyline as n triangles, as `fiber_surface` and the methods of that name give it.

    The triangles face the side that maps to the right of the polyline.

    Attributes:
        triangles: (n, 3, 3) their corners in the domain.
        values: (n, 3, 2) the images of those.
        sheets: (n,) the sheet of each, or -1 if that is not held or there is no Reeb space.
        features: (n,) the feature: the sheet unless that is simplified; of `Features`, that of the nearest vertex.
        segments: (n,) the segment of the polyline.
        faces: (n, 3) a number from 0 for each corner, which the triangles around one point share.
        colors: (n, 3) bytes, or None for those of the features' numbers.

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
    faces: Array | None = None
    colors: Array | None = None

    def __repr__(self) -> str:
        return f"<FiberSurface: {len(self.triangles):,} triangles>"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a .vtp, .ply, .stl or .obj, as the extension says: welded, and with normals."""
        shell, values = self._welded()
        arrays = {"sheet": self.sheets, "feature": self.features, "color": _palette(self.features, self.colors)}
        point_data = {"range_point": values, "Normals": shell.normals().astype(np.float32)}
        write_geometry(Path(path), Geometry(*shell, point_data, arrays | {"segment": self.segments}))

    def to_pyvista(self) -> Any:
        """The surface, with the arrays of the .vtp. It needs the extra `notebook`."""
        return read_back(lambda folder: self.save(folder / "surface.vtp"), "*.vtp")

    def _welded(self) -> tuple[Shell, Array]:
        """The surface, and the image of each of its points."""
        faces = np.arange(3 * len(self.triangles)).reshape(-1, 3) if self.faces is None else self.faces
        corners = np.zeros(faces.max(initial=-1) + 1, np.int64)
        corners[faces.ravel()] = np.arange(faces.size)
        return Shell(self.triangles.reshape(-1, 3)[corners], faces), self.values.reshape(-1, 2)[corners]

    def _columns(self) -> dict[str, Array]:
        u, w, x = self.triangles.transpose(1, 0, 2)
        areas = np.linalg.norm(np.cross(w - u, x - u), axis=1) / 2
        return {"sheet": self.sheets, "feature": self.features, "segment": self.segments, "area": areas}

    def _picture(self) -> Picture:
        _, firsts, owners = np.unique(self.features, return_index=True, return_inverse=True)
        shells = split_shell(self._welded()[0], owners, SHOWN - 1)
        palette = _palette(self.features, self.colors)[firsts]
        return Picture(repr(self)[1:-1], [], None, stage(shells, np.zeros(SHOWN, bool), None, palette).pixels)


def _palette(features: Array, given: Array | None) -> Array:
    return colours(features) if given is None else given
