"""The solids of some sheets, with solids.vtp and solids.csv."""

import csv
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.derived.solids import Surfaces
from reebspace.io.contents import SHEETS, SOLID_TABLE, SOLIDS, Contents
from reebspace.io.folder import ResultFolder
from reebspace.io.geometry import Geometry, write_geometry
from reebspace.io.tables import write_csv
from reebspace.paraview.launching import write_view_script
from reebspace.plots.axes import Entry, Picture
from reebspace.plots.features import SHOWN, stage
from reebspace.preimages.shells import split_shell
from reebspace.results.outputs import item_names, opacities_of, view_settings
from reebspace.results.range_files import view_items
from reebspace.results.records import SpaceRecord
from reebspace.run.errors import InputError


@dataclass(eq=False)
class SolidsRecord:
    space: SpaceRecord
    #: The sheet of each solid; or its group, if they are simplified.
    ids: Array
    surfaces: Surfaces

    @property
    def table(self) -> dict[str, Array]:
        """The columns of solids.csv."""
        measures = self.surfaces.measures
        # What has no volume has no centroid.
        centroid = {axis: np.where(measures["volume"] > 0, measures[axis], np.nan) for axis in "xyz"}
        columns = {"sheet": self.ids, "volume": measures["volume"].copy(), "surface_area": self.surfaces.areas}
        return columns | centroid | {"area": self.space.by_group(self.space.areas)[self.ids]}

    @property
    def opacities(self) -> list[float]:
        return opacities_of(self.space, self.ids, self.surfaces.measures["volume"])

    def geometry(self, with_normals: bool) -> Geometry:
        """Solids have sharp edges, and look best without normals."""
        shell, owners = self.surfaces.shell, self.surfaces.owners
        cells = {"sheet": self.ids.astype(np.int32).take(owners), "boundary": self.surfaces.boundary}
        cells["color"] = self.space.colours(self.ids).take(owners, axis=0)
        return Geometry(*shell, {"Normals": shell.normals().astype(np.float32)} if with_normals else {}, cells)

    def write(self, path: Path) -> None:
        write_geometry(path, self.geometry(with_normals=path.suffix.lower() in (".ply", ".obj")))

    def picture(self) -> Picture:
        shown = self.ids[:SHOWN]
        shells = split_shell(self.surfaces.shell, self.surfaces.owners, SHOWN)[: len(shown)]
        palette, atoms = self.space.colours(shown), self.space.solution.data.atoms
        entries = [
            Entry(*item) for item in zip(item_names(self.space, shown), map(tuple, palette.tolist()), strict=True)
        ]
        pixels = stage(shells, np.zeros(len(shells), bool), atoms, palette).pixels
        return Picture(
            f"{self.space.origin.heading}the solids of {self.space.describe(len(shown))}", entries, None, pixels
        )


def write_solids(solids: SolidsRecord, target: ResultFolder) -> None:
    """Stage the two files, and a view script that shows them."""
    space, shown = solids.space, solids.ids[:SHOWN]
    solids.write(target.staging / SOLIDS)
    write_csv(target.staging / SOLID_TABLE, solids.table)
    items = view_items(shown, space.colours(shown), item_names(space, shown), solids.opacities[:SHOWN])
    own = {"shells": SOLIDS, "array": "sheet", "in_domain": items, "in_range": items}
    own["title"] = f"The solids of {space.describe(len(shown))}"
    write_view_script(target, view_settings(space, None) | own)


def saved_solid_ids(folder: Path) -> list[int] | None:
    """The sheets that `reebspace solids` was last asked for in a folder, if it was."""
    path = Contents(folder).file(SHEETS, SOLID_TABLE)
    if SOLID_TABLE not in Contents(folder).results.get(SHEETS, {}):
        return None
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            return [int(row["sheet"]) for row in csv.DictReader(file)]
    except (OSError, ValueError, LookupError, TypeError, csv.Error):
        raise InputError(f"{path} is missing or damaged; run `reebspace solids` again") from None
