"""Writes what the page shows as a folder for ParaView, with the commands that give the same."""

import shlex
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from reebspace.api.queries import Fibers
from reebspace.explore.scenes import Scene
from reebspace.io.contents import EXPORT
from reebspace.io.folder import ResultFolder
from reebspace.paraview.launching import write_view_script
from reebspace.plots.raster import Canvas
from reebspace.results.domain_files import write_atoms, write_shells
from reebspace.results.names import EXPORT_VERSION
from reebspace.results.part_files import PartsRecord, write_part_geometry
from reebspace.results.range_files import range_settings, view_items, write_footprints
from reebspace.results.stored_options import stored
from reebspace.results.summary import origin_summary, write_summary


class Shown(NamedTuple):
    scene: Scene
    #: For each item; zero if it is hidden.
    opacities: list[float]
    #: The point of the fiber, and the polygon's parts, if there are any.
    at: tuple[float, float] | None
    parts: PartsRecord | None


def export(shown: Shown, words: list[str], folder: Path) -> list[str]:
    """`words` name the data on a command line. Returns the commands."""
    probe, commands = shown.scene.probe, _commands(shown, words)
    with ResultFolder(folder, EXPORT, (), inputs=probe.origin.paths) as target:
        write_view_script(target, _write_items(shown, target.staging))
        write_atoms(probe.data, target.staging)
        if shown.at is not None:
            labels = None if shown.scene.features is None else shown.scene.features.labels
            Fibers(*probe.fibers(shown.at, labels)).save(target.staging / "fiber.vtp")
        if shown.parts is not None:
            write_part_geometry(shown.parts, target.staging)
        text = "".join(f"{command}\n" for command in commands)
        (target.staging / "commands.txt").write_text(text, encoding="utf-8", errors="surrogateescape")
        summary = {"format_version": EXPORT_VERSION, "written_by": "explore", "commands": commands}
        write_summary(
            origin_summary(probe.origin, probe.data.names, stored(probe.origin.options)) | summary, target.staging
        )
        target.publish()
    return commands


def _write_items(shown: Shown, folder: Path) -> dict[str, Any]:
    """Returns the settings of the view script."""
    scene, rows = shown.scene, np.flatnonzero(shown.opacities)
    ids, palette = scene.ids[rows], scene.palette[rows]
    write_shells(folder / "features.vtp", [scene.shells[row] for row in rows], ids, palette)
    footprints = scene.footprints._replace(weights=scene.footprints.weights[rows])
    write_footprints(folder / "features_range.vtp", footprints, ids, palette)
    items = view_items(
        ids, palette, [f"{scene.kind} {number}" for number in ids], [shown.opacities[row] for row in rows]
    )
    settings = {"shells": "features.vtp", "fills": "features_range.vtp", "in_domain": items, "in_range": items}
    return range_settings(scene.probe.data.names, Canvas(*footprints.lattice[:4], 1, 1)) | settings


def _commands(shown: Shown, words: list[str]) -> list[str]:
    commands: list[list[Any]] = []
    if (features := shown.scene.features) is not None:
        grouping = ["--scale", features.options.scale, "--by", features.options.by, "--count", features.count]
        grouping += ["--materials", features.options.materials] * bool(features.options.materials)
        if "--fields" in words:
            window = features.options.window
            grouping += ["--resolution", features.options.resolution, *(["--window", *window] if window else [])]
        commands.append(["features", *words, *grouping, "-o", "shown_features"])
        # The others take the data from there, and the fiber its labels too.
        words = ["shown_features"]
    if shown.parts is not None:
        polygon = np.ravel(shown.parts.region.polygon).tolist()  # type: ignore[arg-type]
        least = ["--min-volume", shown.parts.min_volume] if shown.parts.min_volume else []
        commands.append(["select", *words, "--polygon", *polygon, *least, "-o", "shown_parts"])
    if shown.at is not None:
        commands.append(["fiber", *words, "--at", *shown.at, "-o", "shown_fiber.vtp"])
    return [shlex.join(["reebspace", *map(str, command)]) for command in commands]
