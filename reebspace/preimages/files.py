"""Puts parts into a folder, opens them again, and hands them to studies and to other programs."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.contents import PART_FILES, PARTS, Contents
from reebspace.io.folder import ResultFolder, protect_inputs
from reebspace.io.geometry import Geometry, write_geometry
from reebspace.io.origin import Origin
from reebspace.io.tables import write_csv
from reebspace.io.vtkxml import write_polydata
from reebspace.mesh.loading import start_again
from reebspace.mesh.overlaps import sampling_of
from reebspace.mesh.stack import Stack, stacked
from reebspace.nearby.method import nearby_map
from reebspace.preimages.probe import Probe
from reebspace.preimages.record import PartsRecord, selected
from reebspace.results.commands import Command
from reebspace.results.exporting import Exportable, chosen_to_export, coloured_surfaces
from reebspace.results.snapshot import Snapshot, write_snapshot
from reebspace.results.summary import write_summary
from reebspace.results.vtk_files import range_settings, view_items, write_atoms, write_scatterplot
from reebspace.run.errors import InputError, counted
from reebspace.run.kernels import expect
from reebspace.run.keywords import restored
from reebspace.run.options import InputOptions
from reebspace.run.threads import ThreadPool
from reebspace.views.colours import colours
from reebspace.views.paraview.launching import write_view_script
from reebspace.views.pictures import picture_png
from reebspace.views.staging import SHOWN


def parts_to_folder(command: Command, region: dict[str, Any], open_probe: Callable[..., "Probe"]) -> "PartsRecord":
    """What `reebspace select` does. `region` has `box`, `polygon`, `min_volume`, and perhaps `integrate`.

    `open_probe` opens the input, which may be a saved result of any kind.
    """
    with command.target(PARTS, PART_FILES) as target:
        probe = open_probe(command.path, command.fields, command.options, command.pool, region.get("integrate", ()))
        protect_inputs(command.folder, probe.origin.paths)
        parts = selected(probe, **region)
        write_parts(parts, target)
        if command.in_study:
            write_snapshot(snapshot_of_parts(parts), target.staging)
        target.publish()
        return parts


def open_parts(folder: Path, pool: ThreadPool) -> "PartsRecord":
    """A folder of parts has no copy of its data, so they are selected again."""
    summary = Contents(folder).summary(PARTS)
    try:
        options, names = summary["options"], summary["fields"]
        region = options.get("box"), options.get("polygon"), options["min_volume"]
        origin = Origin(summary["input"], summary["input_files"], restored(InputOptions, options), pool, {})
    except (LookupError, TypeError, AttributeError):
        raise InputError(f"the summary of the parts in {folder} is damaged; run `reebspace select` again") from None
    expect("queries")
    data, origin = start_again(origin, names, f"opening the parts in {folder}")
    if "tolerance" in summary:
        data = nearby_map(data, origin, summary["tolerance"])
    return selected(Probe(data, origin), *region)


def write_part_geometry(parts: PartsRecord, folder: Path) -> None:
    write_geometry(folder / "parts.vtp", parts.geometry())
    write_csv(folder / "parts.csv", parts.table)
    outline = parts.region.outline(parts.probe.data.bounds)
    write_polydata(folder / "region.vtp", outline, "Lines", np.r_[: len(outline), 0][None], {}, {})


def write_parts(parts: PartsRecord, target: ResultFolder) -> None:
    """Stage all files."""
    data, pool, folder = parts.probe.data, parts.probe.origin.pool, target.staging
    parts.table  # noqa: B018 (it has its own time)
    with pool.timed("writing"):
        write_part_geometry(parts, folder)
        write_atoms(data, folder)
    with pool.timed("picture"):
        write_scatterplot(parts.density, parts.canvas, folder)
        (folder / "overview.png").write_bytes(picture_png(parts.picture()))
    shown = view_items(range(SHOWN), parts.palette, parts.texts, parts.staging.opacities)
    if parts.count >= SHOWN:
        shown[-1]["last"] = parts.count - 1
    settings = {"shells": "parts.vtp", "array": "part", "in_domain": shown, "in_range": []}
    settings["title"] = counted(parts.count, "part")
    write_view_script(target, range_settings(data.names, parts.canvas) | settings)
    write_summary(parts.summary(), folder)


def snapshot_of_parts(found: PartsRecord) -> Snapshot:
    data, selection = found.probe.data, found.selection
    table = found.table | {
        "is_background": np.zeros(found.count, np.bool_),
        "material": np.zeros(found.count, np.int32),
    }
    # The extremes of a part's values are on its surface, or at its vertices.
    inside, corners = np.flatnonzero(selection.labels >= 0), selection.triangles[:, 0]
    owners = np.concatenate([selection.labels[inside], selection.owners])
    for axis, (name, field) in enumerate((("a", data.a), ("b", data.b))):
        values = np.concatenate([field[inside], selection.values[corners, axis]])
        table[f"{name}_min"], table[f"{name}_max"] = np.full(found.count, np.inf), np.full(found.count, -np.inf)
        np.minimum.at(table[f"{name}_min"], owners, values)
        np.maximum.at(table[f"{name}_max"], owners, values)
    return Snapshot(sampling_of(data.domain), selection.labels, table)


def exportable_parts(parts: PartsRecord) -> Exportable:
    selection, is_usual = parts.selection, np.ones(parts.count, np.bool_)

    def surfaces(ids: Sequence[int] | None, _: bool) -> Geometry:
        stays = np.isin(selection.owners, chosen_to_export("part", is_usual, ids))
        return coloured_surfaces("part", parts.shell.only(stays), selection.owners[stays])

    def labels() -> tuple[Stack, Array]:
        return stacked(selection.labels.astype(np.int32), len(selection.labels)), is_usual

    palette = colours(np.arange(parts.count))
    return Exportable("part", parts.probe.data, parts.probe.origin, [""] * parts.count, palette, labels, surfaces)
