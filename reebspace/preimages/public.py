"""The functions `select`, `fiber` and `fiber_surface`, and their results as users see them."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.contents import PART_FILES, PARTS
from reebspace.io.fields import Fields
from reebspace.io.folder import ResultFolder
from reebspace.io.geometry import SUFFIXES, Geometry, write_geometry
from reebspace.io.sources import Source
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.shells import Shell, split_shell
from reebspace.preimages.files import exportable_parts, write_parts
from reebspace.preimages.probe import Probe
from reebspace.preimages.record import PartsRecord, selected
from reebspace.results.exporting import Exportable
from reebspace.results.public import Displayed, Labelled, read_back, reading_options, started
from reebspace.run.keywords import InputKeywords
from reebspace.run.options import InputOptions
from reebspace.views.colours import colours
from reebspace.views.pictures import Picture
from reebspace.views.staging import SHOWN, draw_lines, stage


def _probe(source: Source, fields: Fields, options: InputOptions, integrate: Any = ()) -> "Probe":
    data, origin = started("queries", source, fields, options, None, integrate)
    return Probe(data, origin)


def select(
    source: Source,
    fields: Fields = None,
    *,
    box: Sequence[float] | None = None,
    polygon: Any = None,
    min_volume: float = 0.0,
    integrate: Sequence[str] = (),
    **options: Unpack[InputKeywords],
) -> "Parts":
    """The connected parts of a volume whose values lie in a region of the range, or on its border.

    Args:
        source: As for `compute`.
        fields: As for `compute`.
        box: (a0, a1, b0, b1), any of which may be infinite.
        polygon: In place of a box: (n, 2) corners, in order around it.
        min_volume: Smaller parts are left out.
        integrate: As for `features`. Over a part, the integral of a linear field is exact.
        **options: The options of `reebspace select`, such as `stride=2`.

    Example:
        >>> len(reebspace.select("data/blobs.vti", ("temperature", "height"), box=(305, 400, -2, 2)))
        3
    """
    reading = reading_options("select", options)
    return Parts(selected(_probe(source, fields, reading, integrate), box, polygon, min_volume, integrate))


def fiber(source: Source, fields: Fields = None, *, at: Sequence[float], **options: Unpack[InputKeywords]) -> "Fibers":
    """The points of a volume that have two given values, with no Reeb space.

    Args:
        source: As for `compute`.
        fields: As for `compute`.
        at: The point (a, b) of the range.
        **options: As for `select`.

    Example:
        >>> reebspace.fiber("data/blobs.vti", ("temperature", "height"), at=(300, 0))
        <Fibers: 3 components, 3 closed>
    """
    reading = reading_options("fiber", options)
    return Fibers(*_probe(source, fields, reading).fibers(at))


def fiber_surface(
    source: Source, fields: Fields = None, *, polyline: Any, **options: Unpack[InputKeywords]
) -> "FiberSurface":
    """The points of a volume whose values lie on a polyline, with no Reeb space.

    Args:
        source: As for `compute`.
        fields: As for `compute`.
        polyline: (n, 2) points of the range.
        **options: As for `select`.

    Example:
        >>> line = [(300, 0), (300, 1)]
        >>> surface = reebspace.fiber_surface("data/blobs.vti", ("temperature", "height"), polyline=line)
        >>> set(surface.values[..., 0].round(9).ravel().tolist())
        {300.0}
    """
    reading = reading_options("fiber_surface", options)
    return FiberSurface(*_probe(source, fields, reading).surface(polyline))


class Parts(Labelled):
    """The n = `len(...)` connected parts of what maps into a region, largest first, as `select` gives them.

    Example:
        Two slabs of a box, whose first field is the distance from its middle:

        >>> import numpy as np
        >>> z, y, x = np.indices((2, 2, 6))
        >>> parts = reebspace.select((abs(x - 2), y), box=(1.5, np.inf, 0, 1))
        >>> parts, parts.table["volume"].round(9).tolist(), parts.labels[:6].tolist()
        (<Parts of ('a', 'b'): 2 parts>, [1.5, 0.5], [1, -1, -1, -1, 0, 0])
    """

    def __init__(self, record: PartsRecord) -> None:
        self._record = record

    def __len__(self) -> int:
        return self._record.count

    def __repr__(self) -> str:
        return f"<Parts of {self._record.probe.data.names}: {len(self):,} parts>"

    @property
    def table(self) -> dict[str, Array]:
        """The columns of parts.csv, each (n,): `part`, `volume`, `surface_area`, `x`, `y`, `z` and more."""
        return dict(self._record.table)

    @property
    def labels(self) -> Array:
        """For each vertex id, its part, or -1."""
        return self._data().domain.by_vertex_id(self._record.selection.labels)

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return self._record.summary()

    def surface(self, part: int | None = None) -> tuple[Array, Array]:
        """The closed surface of one part, or of all.

        Returns:
            Points (k, 3), and triangles (m, 3) of their numbers, which face outwards.
        """
        shell = self._record.shell
        return shell if part is None else shell.only(self._record.selection.owners == range(len(self))[part])

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write all files, as `reebspace select` does; or just the surfaces.

        Args:
            path: A folder, or a file that ends in .vtp, .ply, .stl or .obj.
        """
        if Path(path).suffix.lower() in SUFFIXES:
            write_geometry(Path(path), self._record.geometry())
            return
        with ResultFolder(Path(path), PARTS, PART_FILES, inputs=self._record.probe.origin.paths) as target:
            write_parts(self._record, target)
            target.publish()

    def to_pyvista(self) -> Any:
        """The surfaces, with the cell array `part`. It needs the extra `notebook`."""
        return read_back(lambda folder: self.save(folder / "parts.vtp"), "*.vtp")

    def _data(self) -> Bivariate:
        return self._record.probe.data

    def _exportable(self) -> Exportable:
        return exportable_parts(self._record)

    def _columns(self) -> dict[str, Array]:
        return self.table

    def _picture(self) -> Picture:
        return self._record.picture()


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
