"""Writes the files of a folder of features."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array, record
from reebspace.grouping.hierarchy import with_outside
from reebspace.io.contents import EDITS
from reebspace.io.folder import ResultFolder
from reebspace.io.tables import write_csv, write_graphml, write_rows
from reebspace.io.vtkxml import Packed, write_image
from reebspace.mesh.scan import Scan
from reebspace.mesh.stack import Stack
from reebspace.paraview.launching import write_view_script
from reebspace.plots.axes import Picture, picture_png
from reebspace.plots.colours import colours
from reebspace.plots.features import SHOWN, features_picture
from reebspace.plots.slices import slice_pictures
from reebspace.results.domain_files import write_atoms, write_labelled_mesh, write_shells
from reebspace.results.feature_records import FeaturesRecord
from reebspace.results.feature_store import write_stores
from reebspace.results.range_files import range_settings, view_items, write_footprints, write_scatterplot
from reebspace.results.summary import write_summary
from reebspace.results.user_work import EditList, specimen_of
from reebspace.results.versions import EDITS_VERSION
from reebspace.run.errors import counted

#: The columns of the table that the graph's nodes have too.
_NODE_COLUMNS = ("volume", "area", "significance", "material", "material_name", "name")
_COLOUR = record(red=np.uint8, green=np.uint8, blue=np.uint8)


def node_columns(features: FeaturesRecord) -> dict[str, Array]:
    return {name: features.table[name] for name in _NODE_COLUMNS if name in features.table}


def write_features(features: FeaturesRecord, target: ResultFolder) -> None:
    """Stage all files."""
    source, folder, crew = features.source, target.staging, features.source.origin.crew
    with crew.timed("measuring"):
        # These have threads of their own.
        features.table  # noqa: B018
    with crew.timed("surfaces"):
        features.shells  # noqa: B018
    with crew.timed("picture"):
        write_scatterplot(source.density, source.canvas, folder)
    with crew.timed("writing"):
        crew.map(
            "Writing",
            lambda write: write(features, folder),
            [_write_overview, _write_arrays, write_surfaces, _write_tables],
        )
    write_view_script(target, _view_settings(features))
    write_summary(features.summary(), folder)


def write_surfaces(features: FeaturesRecord, folder: Path) -> None:
    ids, columns = (
        np.arange(features.count),
        {"material": features.table["material"], "background": features.is_background},
    )
    write_shells(folder / "features.vtp", features.shells, ids, colours(ids), columns, _names(features))


def _write_overview(features: FeaturesRecord, folder: Path) -> None:
    (folder / "overview.png").write_bytes(picture_png(picture_of(features)))


def write_mesh(features: FeaturesRecord, folder: Path) -> None:
    """That of a large result has only the labels and their colours, compressed."""
    data, grouping, crew = features.source.data, features.grouping, features.source.origin.crew
    kinds, palette = (
        with_outside(np.arange(len(grouping.material_rows), dtype=np.int32)),
        colours(with_outside(np.arange(features.count))),
    )
    if isinstance(data, Scan):
        stacks = {"feature": grouping.labels, "material": grouping.materials.mapped(kinds, crew)}
        arrays = {name: _packed(own, "Int32", 1) for name, own in stacks.items()}
        arrays["color"] = _packed(grouping.labels.mapped(palette.view(_COLOUR).ravel(), crew), "UInt8", 3)
        grid = data.domain
        write_image(
            folder / "features.vti", grid.shape, grid.origin, grid.spacing, grid.direction, arrays, _names(features)
        )
    else:
        colour = grouping.labels.whole(palette.view(_COLOUR).ravel()).view(np.uint8).reshape(-1, 3)
        own = {"feature": features.labels, "material": grouping.materials.whole(kinds), "color": colour}
        write_labelled_mesh(data, own, folder, "features", _names(features))


def _packed(stack: Stack, type_name: str, components: int) -> Packed:
    size = stack.size * stack.dtype.itemsize
    return Packed(type_name, components, size * len(stack.layers), stack.layers, size)


def _names(features: FeaturesRecord) -> dict[str, list[str]]:
    """The field data of the VTK files."""
    texts = {"material_name": features.material_names, "feature_name": features.names}
    return {name: own for name, own in texts.items() if any(own)}


def _write_arrays(features: FeaturesRecord, folder: Path) -> None:
    write_mesh(features, folder)
    write_atoms(features.source.data, folder)
    write_stores(features, folder)
    if features.edits:
        write_edits(features, folder)


def _write_tables(features: FeaturesRecord, folder: Path) -> None:
    write_csv(folder / "features.csv", features.table)
    write_rows(
        folder / "materials.csv", list(features.materials[0]), [list(row.values()) for row in features.materials]
    )
    first, second, edges = features.touching
    write_graphml(folder / "features.graphml", node_columns(features), first, second, {"contact": edges})
    ids = np.arange(features.count)
    write_footprints(folder / "features_range.vtp", features.footprints, ids, colours(ids))


def write_edits(features: FeaturesRecord, folder: Path) -> None:
    origin = features.source.origin
    listed = EditList([edit._asdict() for edit in features.edits], specimen_of(origin), origin.options.frame)
    (folder / EDITS).write_text(edits_text(listed), encoding="ascii")


def edits_text(listed: EditList) -> str:
    """That of an edits.json."""
    made_on = {"frame": listed.frame, "input": listed.specimen and listed.specimen._asdict()}
    return json.dumps({"format_version": EDITS_VERSION, **made_on, "edits": listed.edits}, indent=1) + "\n"


def names_of(features: FeaturesRecord) -> list[str]:
    """For each feature its own name, or else its material's, or an empty one."""
    materials = [features.grouping.material_rows[own].name for own in features.grouping.features.materials]
    return [name or other for name, other in zip(features.names, materials, strict=True)]


def legend_texts(features: FeaturesRecord) -> list[str]:
    """For each feature: its number, its share of the volume, its name or its material's, and its nuclei."""
    shares = features.table["volume"] / (features.table["volume"].sum() or 1.0)
    texts = [f"{feature}: {100 * share:.2g}%".replace("1e+02", "100") for feature, share in enumerate(shares)]
    for feature, name in enumerate(names_of(features)):
        texts[feature] += f" {name[:24]}".rstrip()
    for feature, nuclei in enumerate(features.table.get("nuclei", ())):
        names = nuclei.split()
        texts[feature] += " " + " ".join(names[:3]) + " ..." * (len(names) > 3)
    for feature, opacity in enumerate(features.staging.opacities):
        texts[feature] = texts[feature].strip() + " (not drawn)" * (opacity == 0)
    return texts


def picture_of(features: FeaturesRecord) -> Picture:
    source, texts = features.source, legend_texts(features)
    kinds = f" of {len(features.materials)} materials" * (len(features.materials) > 1)
    title = counted(features.count, "feature") + kinds
    title += f" at scale {features.options.scale:g}, with their shares of the volume"
    picture = features_picture(
        source.density, features.footprints, features.staging, source.data.names, source.origin.heading + title, texts
    )
    palette = colours(np.arange(features.count))
    return picture._replace(
        slices=slice_pictures(*features.preview, palette, ~features.is_background, source.preview_strides)
    )


def _view_settings(features: FeaturesRecord) -> dict[str, Any]:
    ids = np.arange(min(features.count, SHOWN))
    shown = view_items(ids, colours(ids), legend_texts(features), features.staging.opacities)
    by_area = sorted(shown, key=lambda feature: -features.table["area"][feature["id"]])
    settings: dict[str, Any] = {
        "title": counted(features.count, "feature"),
        "shells": "features.vtp",
        "fills": "features_range.vtp",
        "in_domain": shown,
        "in_range": by_area,
    }
    if features.count > SHOWN:
        settings["others"] = [SHOWN, features.count - 1]
    return range_settings(features.source.data.names, features.source.canvas) | settings
