"""From the sheets that a user names to their solids, and into a folder."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.derived.solids import Surfaces, cut_solids
from reebspace.io.contents import SHEETS, SOLID_FILES
from reebspace.io.folder import ResultFolder
from reebspace.pipeline.kernels import expect
from reebspace.pipeline.opening import open_sheets, require_sheets
from reebspace.preimages.volumes import by_volume
from reebspace.results.records import SpaceRecord
from reebspace.results.solid_files import SolidsRecord, write_solids
from reebspace.run.crew import Crew
from reebspace.run.errors import InputError, shown
from reebspace.run.memory import limit_for, resident_bytes, spell_size

USUAL_COUNT = 20
#: What a triangle takes at the peak, until it is written; measured on results of millions.
_BYTES_PER_TRIANGLE = 150
#: Nodes are numbered with 32 bits, and a triangle brings up to three.
_MOST_TRIANGLES = 2**31 // 3


def find_solids(
    space: SpaceRecord, sheets: Any = None, max_memory: Any = None, check: Callable[[float], None] | None = None
) -> SolidsRecord:
    """`sheets` is None, "all" or ids. `check` is told the expected triangles, in place of a check of the memory."""
    ids = chosen_ids(space, sheets)
    places = np.full(len(space.areas), -1, np.int32)
    places[ids] = np.arange(len(ids))
    check = check or partial(_check_memory, limit_for(max_memory))
    expect("solids")
    with space.origin.crew.timed("solids"):
        surfaces = cut_solids(space.solution, np.append(places[space.groups], -1), len(ids), check, space.origin.crew)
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
            f"these solids have about {float(f'{triangles:.2g}'):,.0f} triangles and need {spell_size(needed)} of "
            f"memory, but {spell_size(limit)} may be used; name fewer with --sheets, or compute with a --stride"
        )


def _only(surfaces: Surfaces, is_kept: Array) -> Surfaces:
    stays = is_kept.take(surfaces.owners)
    owners = (np.cumsum(is_kept, dtype=np.int32) - 1).take(surfaces.owners[stays])
    measures, areas = surfaces.measures[is_kept], surfaces.areas[is_kept]
    return Surfaces(surfaces.shell.only(stays), owners, surfaces.boundary[stays], measures, areas)


def solids_to_folder(folder: Path, sheets: Any, max_memory: str | None, crew: Crew) -> SolidsRecord:
    """What `reebspace solids` does. The files go when the sheets are replaced."""
    require_sheets(folder)
    with ResultFolder(folder, SHEETS, SOLID_FILES, wait=True) as target:
        solids = find_solids(open_sheets(folder, crew, "solids"), sheets, max_memory)
        write_solids(solids, target)
        target.publish(adding=True)
    return solids
