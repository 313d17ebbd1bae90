"""From the sheets that a user names to their solids, with solids.vtp and solids.csv; and sheets for export."""

import csv
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.contents import SHEETS, SOLID_FILES, SOLID_TABLE, SOLIDS, Contents
from reebspace.io.folder import ResultFolder
from reebspace.io.geometry import Geometry, write_geometry
from reebspace.io.tables import write_csv
from reebspace.mesh.shells import split_shell
from reebspace.mesh.stack import Stack, stacked
from reebspace.preimages.volumes import by_volume
from reebspace.results.exporting import Exportable
from reebspace.results.vtk_files import view_items
from reebspace.run.errors import InputError, shown
from reebspace.run.kernels import expect
from reebspace.run.machine import format_size, limit_for, resident_bytes
from reebspace.run.threads import ThreadPool
from reebspace.sheets.pictures import item_names, opacities_of, view_settings
from reebspace.sheets.record import SpaceRecord
from reebspace.sheets.solids.cutting import Surfaces, cut_solids
from reebspace.sheets.store import open_sheets, require_sheets
from reebspace.views.paraview.launching import write_view_script
from reebspace.views.pictures import LegendEntry, Picture
from reebspace.views.staging import SHOWN, stage

USUAL_COUNT = 20
#: What a triangle takes at the peak, until it is written; measured on results of millions.
_BYTES_PER_TRIANGLE = 150
#: Nodes are numbered with 32 bits, and a triangle brings up to three.
_MOST_TRIANGLES = 2**31 // 3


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
            LegendEntry(*item) for item in zip(item_names(self.space, shown), map(tuple, palette.tolist()), strict=True)
        ]
        pixels = stage(shells, np.zeros(len(shells), bool), atoms, palette).pixels
        return Picture(
            f"{self.space.origin.heading}the solids of {self.space.describe(len(shown))}", entries, None, pixels
        )


def find_solids(
    space: SpaceRecord, sheets: Any = None, max_memory: Any = None, check: Callable[[float], None] | None = None
) -> SolidsRecord:
    """`sheets` is None, "all" or ids. `check` is told the expected triangles, in place of a check of the memory."""
    ids = chosen_ids(space, sheets)
    places = np.full(len(space.areas), -1, np.int32)
    places[ids] = np.arange(len(ids))
    check = check or partial(_check_memory, limit_for(max_memory))
    expect("solids")
    with space.origin.pool.timed("solids"):
        surfaces = cut_solids(space.solution, np.append(places[space.groups], -1), len(ids), check, space.origin.pool)
    if not isinstance(sheets, str):
        return SolidsRecord(space, ids, surfaces)
    # A sheet whose area rounds to zero can still have a volume, where a field is all but constant.
    is_kept = np.arange(len(ids)) < len(space.largest_groups)
    is_kept[by_volume(surfaces.measures, 0)] = True
    return SolidsRecord(space, ids[is_kept], _only(surfaces, is_kept))


def chosen_ids(space: SpaceRecord, sheets: Any) -> Array:
    """Each once, in the given order."""
    groups, largest = space.groups, space.largest_groups
    if sheets is None:
        return largest[:USUAL_COUNT]
    if isinstance(sheets, str) and sheets == "all":
        return np.concatenate([largest, np.setdiff1d(groups, largest)])
    ids = list(sheets) if np.iterable(sheets) and not isinstance(sheets, str) else [sheets]
    for own in ids:
        if isinstance(own, bool) or not isinstance(own, int | np.integer):
            raise InputError(f"--sheets takes ids as in sheets.csv, or the word all; not {shown(own)}")
        if not 0 <= own < len(groups):
            raise InputError(f"there is no sheet {own}; the held ones go from 0 to {len(groups) - 1:,}")
        if groups[own] != own:
            raise InputError(f"sheet {own} has been merged into feature {groups[own]}; name that, as in features.csv")
    return np.array(list(dict.fromkeys(ids)), np.int64)


def _check_memory(limit: int, triangles: float) -> None:
    needed = resident_bytes() + triangles * _BYTES_PER_TRIANGLE
    if needed > limit or triangles > _MOST_TRIANGLES:
        raise InputError(
            f"these solids have about {float(f'{triangles:.2g}'):,.0f} triangles and need {format_size(needed)} of "
            f"memory, but {format_size(limit)} may be used; name fewer with --sheets, or compute with a --stride"
        )


def _only(surfaces: Surfaces, is_kept: Array) -> Surfaces:
    stays = is_kept.take(surfaces.owners)
    owners = (np.cumsum(is_kept, dtype=np.int32) - 1).take(surfaces.owners[stays])
    measures, areas = surfaces.measures[is_kept], surfaces.areas[is_kept]
    return Surfaces(surfaces.shell.only(stays), owners, surfaces.boundary[stays], measures, areas)


def solids_to_folder(folder: Path, sheets: Any, max_memory: str | None, pool: ThreadPool) -> SolidsRecord:
    """What `reebspace solids` does. The files go when the sheets are replaced."""
    require_sheets(folder)
    with ResultFolder(folder, SHEETS, SOLID_FILES, wait=True) as target:
        solids = find_solids(open_sheets(folder, pool, "solids"), sheets, max_memory)
        write_solids(solids, target)
        target.publish(adding=True)
    return solids


def write_solids(solids: SolidsRecord, target: ResultFolder) -> None:
    """Stage the two files, and a view script that shows them."""
    space, shown = solids.space, solids.ids[:SHOWN]
    solids.write(target.staging / SOLIDS)
    write_csv(target.staging / SOLID_TABLE, solids.table)
    items = view_items(shown, space.colours(shown), item_names(space, shown), solids.opacities[:SHOWN])
    own = {"shells": SOLIDS, "array": "sheet", "in_domain": items, "in_range": items}
    own["title"] = f"The solids of {space.title(len(shown))}"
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


def exportable_sheets(space: SpaceRecord) -> Exportable:
    """Where they are simplified, their groups."""
    count = len(space.areas)

    def solids(ids: Sequence[int] | None, with_normals: bool) -> Geometry:
        return find_solids(space, ids).geometry(with_normals)

    def labels() -> tuple[Stack, Array]:
        groups = space.segmentation.astype(np.int32)
        return stacked(groups, len(groups)), np.bincount(groups + 1, minlength=count + 1)[1:] > 0

    palette = space.colours(np.arange(count))
    return Exportable("sheet", space.solution.data, space.origin, [""] * count, palette, labels, solids)
