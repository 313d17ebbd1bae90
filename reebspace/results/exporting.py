"""Hands features, parts or sheets on to other programs: as a label map on the input's grid, or as surfaces."""

import logging
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io import geometry, label_maps
from reebspace.io.contents import Contents
from reebspace.io.folder import replacing
from reebspace.io.geometry import Geometry
from reebspace.io.label_maps import InputGrid
from reebspace.io.origin import Origin, Stamp, has_content
from reebspace.io.seals import checksum, sealed_table
from reebspace.io.tables import write_rows
from reebspace.mesh.grid import Grid
from reebspace.mesh.loading import start_again
from reebspace.mesh.scan import Volume
from reebspace.mesh.shells import Shell
from reebspace.mesh.stack import Stack
from reebspace.run.errors import InputError
from reebspace.views.colours import colours

_log = logging.getLogger("reebspace")
TABLE_COLUMNS = ("label", "id", "name", "red", "green", "blue")


class Exportable(NamedTuple):
    """What features, parts and sheets have in common."""

    kind: str
    data: Volume
    origin: Origin
    #: For each id: its name and its colour.
    names: list[str]
    palette: Array
    #: For each vertex its id, or -1; and for each id whether it is exported unless others are asked for.
    labels: Callable[[], tuple[Stack, Array]]
    #: The surfaces of the ids that the user has named, if any; and whether with normals.
    surfaces: Callable[[Sequence[int] | None, bool], Geometry]
    seed_files: Sequence[Stamp] = ()


def export(items: Exportable, path: Path, ids: Sequence[int] | None = None, force: bool = False) -> list[Path]:
    """Write the given ids, or all but the background, in the format that the name ends in. Returns the files.

    They replace only earlier exports; with `force`, any file but an input.
    """
    suffix = suffix_of(path)
    table = None if suffix in geometry.SUFFIXES else table_for(path, suffix)
    for own in filter(None, (path, table)):
        protect(own, items.origin, items.seed_files)
    if not force:
        require_own_export(path)
    if table is None:
        geometry.write_geometry(path, items.surfaces(ids or None, suffix in (".ply", ".obj")))
        return [path]
    if not force:
        require_own_table(table, path)
    labels, is_usual = items.labels()
    chosen = chosen_to_export(items.kind, is_usual, ids)
    volume, grid = _on_input_grid(items, labels, chosen)
    rows = [
        (label, own, items.names[own] or f"{items.kind} {own}", *items.palette[own])
        for label, own in enumerate(chosen.tolist(), 1)
    ]
    with replacing(table) as new_table, replacing(path) as new_map:
        write_rows(new_table, TABLE_COLUMNS, rows)
        label_maps.write_label_map(new_map, volume, grid, checksum(new_table))
    return [path, table]


def coloured_surfaces(kind: str, shell: Shell, owners: Array) -> Geometry:
    """`owners` has the id of each triangle."""
    cells = {kind: owners.astype(np.int32), "color": colours(owners)}
    return Geometry(*shell, {"Normals": shell.normals().astype(np.float32)}, cells)


def suffix_of(path: Path) -> str:
    known = (*label_maps.SUFFIXES, *geometry.SUFFIXES)
    if not (suffix := next((own for own in known if path.name.lower().endswith(own)), None)):
        raise InputError(
            f"{path} must end in {', '.join(label_maps.SUFFIXES)} for labels, "
            f"or in {', '.join(geometry.SUFFIXES)} for surfaces"
        )
    return suffix


def chosen_to_export(kind: str, is_usual: Array, ids: Sequence[int] | None) -> Array:
    for own in ids or ():
        if not (isinstance(own, int | np.integer) and 0 <= own < len(is_usual)):
            raise InputError(f"there is no {kind} {own!r}; choose one from 0 to {len(is_usual) - 1}")
    chosen = np.unique(ids) if ids else np.flatnonzero(is_usual)
    if not len(chosen):
        _log.warning("There is no %s but the background, so the file is empty.", kind)
    return chosen


def _on_input_grid(items: Exportable, labels: Stack, chosen: Array) -> tuple[Array, InputGrid]:
    """The labels from 1 for the chosen ids, indexed [z, y, x] as the input is stored."""
    data, origin = items.data, items.origin
    if "input_grid" not in origin.facts:
        # Results from before version 0.3 do not say where they lie in their input.
        data, origin = start_again(origin, data.names, "a label map")
    if not origin.facts["input_grid"] or data.cutout is None:
        raise InputError(
            "a label map needs a uniform grid, and this input is none; export surfaces, or use the .vtu file"
        )
    places, kind = np.full(len(items.names) + 1, -1, np.int32), np.min_scalar_type(len(chosen))
    places[chosen] = np.arange(len(chosen))
    if isinstance(data.domain, Grid):
        volume = labels.whole((places + 1).astype(kind))
    else:
        volume = (data.domain.by_vertex_id(labels.whole(places)) + 1).astype(kind)
    volume = volume.reshape(data.cutout.shape[::-1])
    if not data.cutout.is_whole:
        indices = data.cutout.nearest_indices(origin.options.crop, origin.options.periodic_axes)[::-1]
        volume = volume[np.ix_(*indices)]
        for axis, own in enumerate(indices):
            np.moveaxis(volume, axis, 0)[own < 0] = 0
    return volume, InputGrid(**origin.facts["input_grid"] | {"anatomy": label_maps.anatomy_of(origin, "world")})


def protect(path: Path, origin: Origin, seed_files: Sequence[Stamp] = ()) -> None:
    """Refuse a file that cannot or must not be written. An input that has moved is known by its content."""
    stamps = [*origin.files, *seed_files]
    inputs = [*(stamp["path"] for stamp in stamps), origin.input or ""]
    if path.is_file() and (
        any(os.path.exists(own) and os.path.samefile(path, own) for own in inputs)
        or any(has_content(path, stamp) for stamp in stamps)
    ):
        raise InputError(f"this would replace the input {path}; choose another name")
    if path.name in Contents(path.parent).files:
        raise InputError(f"this would replace {path}, which is part of a result; choose another name")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"cannot write to {path}: it is a folder, or in none that exists; choose another name")


def require_own_export(path: Path) -> None:
    if os.path.lexists(path) and sealed_table(path) is None:
        raise InputError(
            f"this would replace {path}, which is no export of reebspace or has been changed since; choose another "
            "name, or add --force"
        )


def table_for(path: Path, suffix: str) -> Path:
    """labels.csv for labels.nrrd, unless that is another map's table. Then it is labels.nrrd.csv."""
    stem = path.name[: -len(suffix)]
    short = path.with_name(f"{stem}.csv")
    if _long_table(path).exists():
        return _long_table(path)
    if not short.is_file() or not os.access(short, os.R_OK):
        return short
    maps = {f"{stem}{own}".lower() for own in label_maps.SUFFIXES} - {path.name.lower()}
    others = [own for own in path.parent.iterdir() if own.name.lower() in maps and not _long_table(own).exists()]
    # A map without a seal may be an export of an earlier version, or one that was painted on.
    is_own = path.is_file() and sealed_table(path) == checksum(short)
    is_taken = any(sealed_table(other) is not None or not is_own for other in others)
    return _long_table(path) if is_taken else short


def _long_table(path: Path) -> Path:
    return path.with_name(f"{path.name}.csv")


def require_own_table(table: Path, path: Path) -> None:
    """The user did not name it. It must be as it was written for this map, or the table of a map that is gone."""
    if not os.path.lexists(table):
        return
    is_table = os.access(table, os.R_OK) and table.read_bytes().startswith(",".join(TABLE_COLUMNS).encode())
    if not (is_table and (not path.exists() or sealed_table(path) == checksum(table))):
        raise InputError(
            f"the table of the labels would replace {table}, which is yours or has been changed; move that, choose "
            "another name, or add --force"
        )
