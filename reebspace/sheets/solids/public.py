"""The solids of sheets as users see them."""

import os
from pathlib import Path
from typing import Any

from predicates.runtime.buffers import Array
from reebspace.results.public import Displayed, read_back
from reebspace.run.errors import InputError
from reebspace.sheets.solids.files import SolidsRecord
from reebspace.views.pictures import Picture


class Solids(Displayed):
    """The exact shapes in space of n = `len(...)` sheets, as `ReebSpace.solids` gives them.

    Example:
        >>> solids = space.solids()
        >>> solids.sheets.tolist(), (solids.volumes / solids.volumes.sum()).round(3).tolist()
        ([0, 1, 2], [0.675, 0.2, 0.125])
    """

    def __init__(self, record: SolidsRecord) -> None:
        self._record = record

    def __len__(self) -> int:
        return len(self._record.ids)

    def __repr__(self) -> str:
        return f"<Solids of {len(self):,} sheets: {len(self._record.surfaces.owners):,} triangles>"

    @property
    def sheets(self) -> Array:
        """(n,) the sheet of each solid; its feature, if the result is simplified."""
        return self._record.ids

    @property
    def volumes(self) -> Array:
        """(n,) their exact volumes."""
        return self.table["volume"]

    @property
    def table(self) -> dict[str, Array]:
        """The columns of solids.csv, each (n,): `sheet`, `volume`, `surface_area`, `x`, `y`, `z` and `area`."""
        return self._record.table

    def surface(self, sheet: int | None = None) -> tuple[Array, Array]:
        """The closed surface of one sheet's solid, or of all.

        Returns:
            Points (k, 3), and triangles (m, 3) of their numbers, which face outwards.
        """
        surfaces = self._record.surfaces
        if sheet is None:
            return surfaces.shell
        if sheet not in self.sheets:
            raise InputError(f"sheet {sheet} is not among these solids; name it in `solids`")
        return surfaces.shell.only(self.sheets.take(surfaces.owners) == sheet)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the surfaces as .vtp, .ply, .stl or .obj, as the extension says."""
        self._record.write(Path(path))

    def to_pyvista(self) -> Any:
        """The surfaces, with the cell arrays `sheet` and `boundary`. It needs the extra `notebook`."""
        return read_back(lambda folder: self.save(folder / "solids.vtp"), "*.vtp")

    def _columns(self) -> dict[str, Array]:
        return self.table

    def _picture(self) -> Picture:
        return self._record.picture()
