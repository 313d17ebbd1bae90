"""Hands features, parts or sheets on to other programs: as a label map on the input's grid, or as surfaces."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.grouping.surfaces import shells_around
from reebspace.io import geometry, label_maps
from reebspace.io.folder import replacing
from reebspace.io.geometry import Geometry
from reebspace.io.label_maps import InputGrid
from reebspace.io.origin import Origin, Stamp
from reebspace.io.seals import checksum
from reebspace.io.tables import write_rows
from reebspace.mesh.grid import Grid
from reebspace.mesh.scan import Volume
from reebspace.mesh.stack import Stack, stacked
from reebspace.pipeline.overwriting import TABLE_COLUMNS, protect, require_own_export, require_own_table, table_for
from reebspace.pipeline.solids import find_solids
from reebspace.pipeline.start import start_again
from reebspace.plots.colours import colours
from reebspace.preimages.shells import Shell, join_shells
from reebspace.results.feature_files import names_of
from reebspace.results.feature_records import FeaturesRecord
from reebspace.results.part_files import PartsRecord
from reebspace.results.records import SpaceRecord
from reebspace.run.errors import InputError

_log = logging.getLogger("reebspace")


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


def exportable_features(features: FeaturesRecord) -> Exportable:
    source, labels = features.source, features.grouping.labels

    def surfaces(ids: Sequence[int] | None, _: bool) -> Geometry:
        chosen = chosen_to_export("feature", ~features.is_background, ids)
        shell, places = join_shells(shells_around(source.tiers, labels, features.shapes, chosen))
        return coloured_surfaces("feature", shell, chosen[places])

    return Exportable(
        "feature",
        source.data,
        source.origin,
        names_of(features),
        colours(np.arange(features.count)),
        lambda: (labels, ~features.is_background),
        surfaces,
        features.options.seed_files or (),
    )


def exportable_parts(parts: PartsRecord) -> Exportable:
    selection, is_usual = parts.selection, np.ones(parts.count, np.bool_)

    def surfaces(ids: Sequence[int] | None, _: bool) -> Geometry:
        stays = np.isin(selection.owners, chosen_to_export("part", is_usual, ids))
        return coloured_surfaces("part", parts.shell.only(stays), selection.owners[stays])

    def labels() -> tuple[Stack, Array]:
        return stacked(selection.labels.astype(np.int32), len(selection.labels)), is_usual

    palette = colours(np.arange(parts.count))
    return Exportable("part", parts.probe.data, parts.probe.origin, [""] * parts.count, palette, labels, surfaces)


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
