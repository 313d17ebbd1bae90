"""The files and the picture of a folder of features, and features for studies and for export."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array, record
from reebspace.io.contents import EDITS
from reebspace.io.folder import ResultFolder
from reebspace.io.geometry import Geometry
from reebspace.io.tables import write_csv, write_graphml, write_rows
from reebspace.io.vtkxml import Packed, write_image, write_polydata
from reebspace.materials.hierarchy import with_outside
from reebspace.materials.measuring.footprints import Footprints
from reebspace.materials.measuring.surfaces import shells_around
from reebspace.materials.record import FeaturesRecord
from reebspace.materials.store import write_stores
from reebspace.materials.user_work import EditList, specimen_of
from reebspace.mesh.overlaps import sampling_of
from reebspace.mesh.scan import Scan
from reebspace.mesh.shells import join_shells
from reebspace.mesh.stack import Stack
from reebspace.results.exporting import Exportable, chosen_to_export, coloured_surfaces
from reebspace.results.snapshot import SNAPSHOT_COLUMNS, Snapshot
from reebspace.results.summary import write_summary
from reebspace.results.versions import EDITS_VERSION
from reebspace.results.vtk_files import (
    range_settings,
    view_items,
    write_atoms,
    write_labelled_mesh,
    write_scatterplot,
    write_shells,
)
from reebspace.run.errors import counted
from reebspace.views.colours import colours
from reebspace.views.paraview.launching import write_view_script
from reebspace.views.pictures import LegendEntry, Picture, picture_png
from reebspace.views.range_images import panel_of, shades_of
from reebspace.views.raster import Canvas
from reebspace.views.slices import slice_pictures
from reebspace.views.staging import SHOWN, SIZE, Staging

#: The columns of the table that the graph's nodes have too.
_NODE_COLUMNS = ("volume", "area", "significance", "material", "material_name", "name")
_COLOUR = record(red=np.uint8, green=np.uint8, blue=np.uint8)
_THUMBNAIL = 44


def node_columns(features: FeaturesRecord) -> dict[str, Array]:
    return {name: features.table[name] for name in _NODE_COLUMNS if name in features.table}


def write_features(features: FeaturesRecord, target: ResultFolder) -> None:
    """Stage all files."""
    source, folder, pool = features.source, target.staging, features.source.origin.pool
    with pool.timed("measuring"):
        # These have threads of their own.
        features.table  # noqa: B018
    with pool.timed("surfaces"):
        features.shells  # noqa: B018
    with pool.timed("picture"):
        write_scatterplot(source.density, source.canvas, folder)
    with pool.timed("writing"):
        pool.map(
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
    data, grouping, pool = features.source.data, features.grouping, features.source.origin.pool
    kinds, palette = (
        with_outside(np.arange(len(grouping.material_rows), dtype=np.int32)),
        colours(with_outside(np.arange(features.count))),
    )
    if isinstance(data, Scan):
        stacks = {"feature": grouping.labels, "material": grouping.materials.mapped(kinds, pool)}
        arrays = {name: _packed(own, "Int32", 1) for name, own in stacks.items()}
        arrays["color"] = _packed(grouping.labels.mapped(palette.view(_COLOUR).ravel(), pool), "UInt8", 3)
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
        texts[feature] += " " + " ".join(names[:3]) + (" ..." if len(names) > 3 else "")
    for feature, opacity in enumerate(features.staging.opacities):
        texts[feature] = texts[feature].strip() + (" (not drawn)" if opacity == 0 else "")
    return texts


def picture_of(features: FeaturesRecord) -> Picture:
    source, texts = features.source, legend_texts(features)
    kinds = f" of {len(features.materials)} materials" if len(features.materials) > 1 else ""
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


def paint_footprints(density: Array, footprints: Footprints) -> Array:
    """(SIZE, SIZE, 3) bytes, the lowest row first. `density` is the scatterplot on the lattice's rectangle."""
    grey = np.repeat(np.repeat(shades_of(density), 2, axis=0), 2, axis=1)[..., None]
    cells = np.arange(SIZE) * footprints.lattice.size // SIZE
    claims = footprints._replace(weights=footprints.weights[:SHOWN]).claims
    owners = np.where(claims.any(axis=0), claims.argmax(axis=0), -1)
    tints = np.where(owners[..., None] >= 0, 0.7 * colours(owners) + 0.3 * 255, 255)
    return (tints[cells][:, cells] * (0.3 + 0.7 * grey)).astype(np.uint8)


def _thumbnail(mask: Array, colour: Array) -> Array:
    cells = np.arange(_THUMBNAIL) * len(mask) // _THUMBNAIL
    # A small footprint must not fall between the pixels.
    pixels = np.maximum.reduceat(np.maximum.reduceat(mask, cells, axis=0), cells, axis=1)
    return np.where(pixels[..., None], colour, np.uint8(240))


def features_picture(
    density: Array, footprints: Footprints, staging: Staging, names: tuple[str, str], title: str, labels: list[str]
) -> Picture:
    """`labels` has the legend's text for each feature. Footprints hide each other, so the legend has each one whole."""
    masks = footprints._replace(weights=footprints.weights[:SHOWN]).masks
    entries = [
        LegendEntry(text, tuple(colours(feature).tolist()), _thumbnail(masks[feature], colours(feature)))
        for feature, text in enumerate(labels[:SHOWN])
    ]
    if len(labels) > SHOWN:
        entries[-1] = LegendEntry(f"{len(labels) - SHOWN + 1:,} more", tuple(colours(-1).tolist()))
    canvas = Canvas(*footprints.lattice[:4], SIZE, SIZE)
    return Picture(title, entries, panel_of(paint_footprints(density, footprints), canvas, names), staging.pixels)


def write_footprints(path: Path, footprints: "Footprints", ids: Array, palette: Array) -> None:
    """A rectangle for each run of cells in a row, with the id of its footprint in the cell array `feature`."""
    steps = np.diff(footprints.masks.astype(np.int8), axis=2, prepend=0, append=0)
    owners, rows, starts = np.nonzero(steps > 0)
    stops = np.nonzero(steps < 0)[2]
    columns = np.column_stack([starts, stops, stops, starts]).ravel()
    points = footprints.corners(columns, (rows[:, None] + (0, 0, 1, 1)).ravel())
    arrays = {"feature": ids.astype(np.int32)[owners], "color": palette[owners]}
    write_polydata(path, points, "Polys", np.arange(len(points)).reshape(-1, 4), {}, arrays)


def snapshot_of_features(found: FeaturesRecord) -> Snapshot:
    table = {name: found.table[name] for name in (*SNAPSHOT_COLUMNS, "material")} | {
        "is_background": found.is_background
    }
    return Snapshot(sampling_of(found.source.data.domain), found.labels, table)


def exportable_features(features: FeaturesRecord) -> Exportable:
    source, labels = features.source, features.grouping.labels

    def surfaces(ids: Sequence[int] | None, _: bool) -> Geometry:
        chosen = chosen_to_export("feature", ~features.is_background, ids)
        shell, places = join_shells(shells_around(source.slabs, labels, features.shapes, chosen))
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
