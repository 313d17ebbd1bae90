"""Writes what the page shows as a folder for ParaView, with the commands that give the same."""

import shlex
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from reebspace.explore.scenes import Scene
from reebspace.explore.tabs import PageStep
from reebspace.io.contents import EDITS, EXPORT
from reebspace.io.folder import ResultFolder
from reebspace.materials.files import write_edits, write_footprints
from reebspace.materials.record import FeaturesRecord
from reebspace.materials.seed_files import seed_table_text
from reebspace.preimages.files import write_part_geometry
from reebspace.preimages.public import Fibers
from reebspace.preimages.record import PartsRecord
from reebspace.results.summary import origin_summary, write_summary
from reebspace.results.versions import EXPORT_VERSION
from reebspace.results.vtk_files import range_settings, view_items, write_atoms, write_shells
from reebspace.run.keywords import stored
from reebspace.views.colours import WARM_COUNT, warm_colours
from reebspace.views.paraview.launching import write_view_script
from reebspace.views.raster import Canvas

_SEEDS = "seeds.csv"


class Shown(NamedTuple):
    scene: Scene
    #: For each item; zero if it is hidden.
    opacities: list[float]
    #: The point of the fiber, and the polygon's parts, if there are any.
    at: tuple[float, float] | None
    parts: PartsRecord | None


def export(shown: Shown, step: PageStep, folder: Path) -> list[str]:
    """Returns the commands."""
    probe, commands = shown.scene.probe, _commands(shown, step, folder)
    with ResultFolder(folder, EXPORT, (), inputs=probe.origin.paths) as target:
        write_view_script(target, _write_items(shown, target.staging))
        write_atoms(probe.data, target.staging)
        if shown.scene.features is not None:
            _write_steering(shown.scene.features, target.staging)
        if shown.at is not None:
            labels = None if shown.scene.features is None else shown.scene.features.preview[1]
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
    names = scene.columns.get("name", [""] * len(scene.ids))
    items = view_items(
        ids,
        palette,
        [f"{scene.kind} {number} {names[row]}".strip() for number, row in zip(ids, rows, strict=True)],
        [shown.opacities[row] for row in rows],
    )
    settings = {"shells": "features.vtp", "fills": "features_range.vtp", "in_domain": items, "in_range": items}
    settings |= {"noun": scene.kind, "title": scene.heading, "polygon_parts": _legend_of(shown.parts)}
    return range_settings(scene.probe.data.names, Canvas(*footprints.lattice[:4], 1, 1)) | settings


def _legend_of(parts: PartsRecord | None) -> list[dict[str, Any]]:
    """The largest of a polygon's parts, in the page's colours. The last entry has all the others."""
    count = parts.count if parts else 0
    numbers = np.arange(min(count, WARM_COUNT))
    texts = [f"part {number} of the polygon" for number in numbers]
    items = view_items(numbers, warm_colours(numbers), texts, [1.0] * len(numbers))
    if count > WARM_COUNT:
        items[-1] |= {"last": count - 1, "text": f"{count - WARM_COUNT + 1:,} more parts of the polygon"}
    return items


def _write_steering(features: FeaturesRecord, folder: Path) -> None:
    """The files that the commands read."""
    write_edits(features, folder)
    if isinstance(seeds := features.options.seeds, dict):
        (folder / _SEEDS).write_text(seed_table_text(seeds), encoding="utf-8")


def _feature_commands(features: FeaturesRecord, words: list[str], folder: Path) -> list[list[Any]]:
    options = features.options
    grouping = [
        "--scale",
        options.scale,
        "--by",
        options.by,
        "--count",
        (features.unedited or features.grouping).features.size,
    ]
    if options.seeds:
        grouping += ["--seeds", folder / _SEEDS]
    elif options.materials or not ("--fields" in words or options.study_materials):
        grouping += ["--materials", options.materials or 0]
    if "--fields" in words:
        grouping += ["--resolution", options.resolution] if options.resolution else []
        grouping += ["--window", *options.window] if options.window else []
        grouping += [word for field in options.integrate for word in ("--integrate", field)]
    # Also without edits: the folders of these commands may have some that the page has undone.
    return [
        ["features", *words, *grouping, "-o", "shown_features"],
        ["edit", "shown_features", "--replay", folder / EDITS],
    ]


def _commands(shown: Shown, step: PageStep, folder: Path) -> list[str]:
    words, scene = step.words, shown.scene
    if scene.features is not None:
        commands = _feature_commands(scene.features, words, folder)
        # The others take the data from there, and the fiber its labels too.
        words = ["shown_features"]
    elif scene.kind != "part" and not any(len(shell.triangles) for shell in scene.shells):
        commands = [["view", step.folder, "--sheets"]]
    elif not any(shown.opacities):
        commands = []
    else:
        ids = [word for own in scene.ids[np.flatnonzero(shown.opacities)] for word in ("--id", own)]
        is_sheets = "area" in scene.columns
        commands = [["export", step.folder, "shown_items.vtp", *(["--sheets"] if is_sheets else []), *ids]]
    if shown.parts is not None:
        polygon = np.ravel(shown.parts.region.polygon).tolist()  # type: ignore[arg-type]
        least = ["--min-volume", shown.parts.min_volume] if shown.parts.min_volume else []
        commands.append(["select", *words, "--polygon", *polygon, *least, "-o", "shown_parts"])
    if shown.at is not None:
        commands.append(["fiber", *words, "--at", *shown.at, "-o", "shown_fiber.vtp"])
    return [shlex.join(["reebspace", *map(str, command)]) for command in commands]
