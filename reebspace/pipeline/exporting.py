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
from reebspace.io.label_maps import InputGrid
from reebspace.io.origin import Origin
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
Record = FeaturesRecord | PartsRecord | SpaceRecord


class _Items(NamedTuple):
    """What the three kinds of results have in common."""

    kind: str
    data: Volume
    origin: Origin
    #: For each vertex its id, or -1.
    labels: Stack
    #: For each id: its name, its colour, and whether it is exported unless others are asked for.
    names: list[str]
    palette: Array
    is_usual: Array
    #: The surfaces of some ids as one, and for each triangle the place of its id among those. Sheets have solids.
    surfaces: Callable[[Array], tuple[Shell, Array]] | None = None


def export(record: Record, path: Path, ids: Sequence[int] | None = None, force: bool = False) -> list[Path]:
    """Write the given ids, or all but the background, in the format that the name ends in. Returns the files.

    They replace only earlier exports; with `force`, any file but an input.
    """
    suffix = suffix_of(path)
    table = None if suffix in geometry.SUFFIXES else table_for(path, suffix)
    for own in filter(None, (path, table)):
        if isinstance(record, FeaturesRecord):
            protect(own, record.source.origin, record.options.seed_files or ())
        else:
            protect(own, record.origin if isinstance(record, SpaceRecord) else record.probe.origin)
    if not force:
        require_own_export(path)
    if table is None:
        geometry.write_geometry(path, _surfaces_of(record, ids, suffix))
        return [path]
    if not force:
        require_own_table(table, path)
    items = _items_of(record)
    chosen = _chosen(items, ids)
    volume, grid = _on_input_grid(items, chosen)
    rows = [
        (label, own, items.names[own] or f"{items.kind} {own}", *items.palette[own])
        for label, own in enumerate(chosen.tolist(), 1)
    ]
    with replacing(table) as new_table, replacing(path) as new_map:
        write_rows(new_table, TABLE_COLUMNS, rows)
        label_maps.write_label_map(new_map, volume, grid, checksum(new_table))
    return [path, table]


def _surfaces_of(record: Record, ids: Sequence[int] | None, suffix: str) -> geometry.Geometry:
    if isinstance(record, SpaceRecord):
        return find_solids(record, ids or None).geometry(with_normals=suffix in (".ply", ".obj"))
    items = _items_of(record)
    assert items.surfaces is not None
    shell, places = items.surfaces(chosen := _chosen(items, ids))
    cells = {items.kind: chosen[places].astype(np.int32), "color": items.palette[chosen[places]]}
    return geometry.Geometry(*shell, {"Normals": shell.normals().astype(np.float32)}, cells)


def suffix_of(path: Path) -> str:
    known = (*label_maps.SUFFIXES, *geometry.SUFFIXES)
    if not (suffix := next((own for own in known if path.name.lower().endswith(own)), None)):
        raise InputError(
            f"{path} must end in {', '.join(label_maps.SUFFIXES)} for labels, "
            f"or in {', '.join(geometry.SUFFIXES)} for surfaces"
        )
    return suffix


def _items_of(record: Record) -> _Items:
    if isinstance(record, SpaceRecord):
        return _sheets(record)
    palette = colours(np.arange(record.count))
    if isinstance(record, PartsRecord):
        names, is_usual = [""] * record.count, np.ones(record.count, np.bool_)
        probe, surfaces = record.probe, lambda ids: _some_parts(record, ids)
        labels = _as_one_layer(record.selection.labels)
        return _Items("part", probe.data, probe.origin, labels, names, palette, is_usual, surfaces)
    source, labels = record.source, record.grouping.labels
    surfaces = lambda ids: join_shells(shells_around(source.tiers, labels, record.shapes, ids))  # noqa: E731
    return _Items(
        "feature", source.data, source.origin, labels, names_of(record), palette, ~record.is_background, surfaces
    )


def _as_one_layer(labels: Array) -> Stack:
    return stacked(labels.astype(np.int32), len(labels))


def _some_parts(parts: PartsRecord, ids: Array) -> tuple[Shell, Array]:
    places = _places(ids, parts.count)[parts.selection.owners]
    return parts.shell.only(places >= 0), places[places >= 0]


def _sheets(space: SpaceRecord) -> _Items:
    """Where they are simplified, their groups."""
    if space.labels is None:
        raise InputError("these sheets have no segmentation; compute them again without --no-segmentation")
    data, labels, count = space.solution.data, space.segmentation, len(space.areas)
    is_usual = np.bincount(labels + 1, minlength=count + 1)[1:] > 0
    return _Items(
        "sheet", data, space.origin, _as_one_layer(labels), [""] * count, space.colours(np.arange(count)), is_usual
    )


def _places(ids: Array, count: int) -> Array:
    """For each id up to `count`, and for -1, its place among some; or -1."""
    places = np.full(count + 1, -1, np.int32)
    places[ids] = np.arange(len(ids))
    return places


def _chosen(items: _Items, ids: Sequence[int] | None) -> Array:
    for own in ids or ():
        if not (isinstance(own, int | np.integer) and 0 <= own < len(items.names)):
            raise InputError(f"there is no {items.kind} {own!r}; choose one from 0 to {len(items.names) - 1}")
    chosen = np.unique(ids) if ids else np.flatnonzero(items.is_usual)
    if not len(chosen):
        _log.warning("There is no %s but the background, so the file is empty.", items.kind)
    return chosen


def _on_input_grid(items: _Items, chosen: Array) -> tuple[Array, InputGrid]:
    """The labels from 1 for the chosen ids, indexed [z, y, x] as the input is stored."""
    data, origin = items.data, items.origin
    if "input_grid" not in origin.facts:
        # Results from before version 0.3 do not say where they lie in their input.
        data, origin = start_again(origin, data.names, "a label map")
    if not origin.facts["input_grid"] or data.cutout is None:
        raise InputError(
            "a label map needs a uniform grid, and this input is none; export surfaces, or use the .vtu file"
        )
    places, kind = _places(chosen, len(items.names)), np.min_scalar_type(len(chosen))
    if isinstance(data.domain, Grid):
        volume = items.labels.whole((places + 1).astype(kind))
    else:
        volume = (data.domain.by_vertex_id(items.labels.whole(places)) + 1).astype(kind)
    volume = volume.reshape(data.cutout.shape[::-1])
    if not data.cutout.is_whole:
        indices = data.cutout.nearest_indices(origin.options.crop, origin.options.periodic_axes)[::-1]
        volume = volume[np.ix_(*indices)]
        for axis, own in enumerate(indices):
            np.moveaxis(volume, axis, 0)[own < 0] = 0
    return volume, InputGrid(**origin.facts["input_grid"] | {"anatomy": label_maps.anatomy_of(origin, "world")})
