"""Selected parts as users see them."""

import os
from pathlib import Path
from typing import Any

from predicates.runtime.buffers import Array
from reebspace.api.displayed import Labelled, read_back
from reebspace.io.contents import PART_FILES, PARTS
from reebspace.io.folder import ResultFolder
from reebspace.io.geometry import SUFFIXES, write_geometry
from reebspace.mesh.bivariate import Bivariate
from reebspace.pipeline.exporting import Exportable, exportable_parts
from reebspace.plots.axes import Picture
from reebspace.results.part_files import PartsRecord, write_parts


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
