"""Writes the files of a folder of features."""

from pathlib import Path
from typing import Any

import numpy as np

from reebspace.io.folder import ResultFolder
from reebspace.io.tables import write_csv, write_graphml
from reebspace.io.vtkxml import write_polydata
from reebspace.paraview.launching import write_view_script
from reebspace.plots.colours import colours
from reebspace.plots.features import draw_features
from reebspace.results.domain_files import write_atoms, write_labelled_mesh, write_shells
from reebspace.results.feature_records import FeaturesRecord
from reebspace.results.feature_store import write_stores
from reebspace.results.range_files import range_settings, write_scatterplot
from reebspace.results.summary import write_summary

#: The columns of the table that the graph's nodes have too.
NODE_COLUMNS = ("volume", "area", "significance")


def write_features(features: FeaturesRecord, target: ResultFolder) -> None:
    """Stage all files."""
    source, folder, crew = features.source, target.staging, features.source.origin.crew
    with crew.timed("picture"):
        write_scatterplot(source.density, source.canvas, folder)
    with crew.timed("writing"):
        # The surfaces have threads of their own, and the other steps wait mostly for memory or the disk.
        crew.map("Writing", lambda write: write(features, folder), [_write_surfaces, _write_arrays])
    with crew.timed("picture"):
        draw_overview(features, folder / "overview.png")
    write_view_script(target, _view_settings(features))
    write_summary(features.summary(), folder)


def _write_surfaces(features: FeaturesRecord, folder: Path) -> None:
    write_shells(folder / "features.vtp", features.shells, "feature")


def _write_arrays(features: FeaturesRecord, folder: Path) -> None:
    data, labels, table = features.source.data, features.grouping.labels, features.table
    write_labelled_mesh(data, {"feature": labels, "color": colours(labels)}, folder, "features")
    write_atoms(data, folder)
    write_csv(folder / "features.csv", table)
    first, second, edges = features.touching
    write_graphml(
        folder / "features.graphml", {name: table[name] for name in NODE_COLUMNS}, first, second, {"contact": edges}
    )
    _write_footprints(features, folder / "features_range.vtp")
    write_stores(features, folder)


def _write_footprints(features: FeaturesRecord, path: Path) -> None:
    """A rectangle for each run of cells in a row."""
    footprints = features.footprints
    steps = np.diff(footprints.masks.astype(np.int8), axis=2, prepend=0, append=0)
    owners, rows, starts = np.nonzero(steps > 0)
    stops = np.nonzero(steps < 0)[2]
    columns = np.column_stack([starts, stops, stops, starts]).ravel()
    points = footprints.corners(columns, (rows[:, None] + (0, 0, 1, 1)).ravel())
    arrays = {"feature": owners.astype(np.int32), "color": colours(owners)}
    write_polydata(path, points, "Polys", np.arange(len(points)).reshape(-1, 4), {}, arrays)


def legend_texts(features: FeaturesRecord) -> list[str]:
    """For each feature: its number, its share of the volume, and its nuclei."""
    shares = features.table["volume"] / (features.table["volume"].sum() or 1.0)
    texts = [f"{feature}: {100 * share:.2g}%".replace("1e+02", "100") for feature, share in enumerate(shares)]
    for feature, nuclei in enumerate(features.table.get("nuclei", ())):
        names = nuclei.split()
        texts[feature] += " " + " ".join(names[:3]) + " ..." * (len(names) > 3)
    for feature, opacity in enumerate(features.staging.opacities):
        texts[feature] = texts[feature].strip() + " (not drawn)" * (opacity == 0)
    return texts


def draw_overview(features: FeaturesRecord, path: Path) -> None:
    source = features.source
    name = Path(source.origin.input).name + ": " if source.origin.input else ""
    title = f"{name}{features.count} features at scale {features.scale.scale:g}, with their shares of the volume"
    texts = legend_texts(features)
    draw_features(path, source.density, features.footprints, features.staging, source.data.names, title, texts)


def _view_settings(features: FeaturesRecord) -> dict[str, Any]:
    texts = legend_texts(features)
    shown = [
        {"id": feature, "colour": (colours(feature) / 255).tolist(), "opacity": opacity, "text": texts[feature]}
        | {"rank": feature}
        for feature, opacity in enumerate(features.staging.opacities)
    ]
    by_area = sorted(shown, key=lambda feature: -features.table["area"][feature["id"]])
    settings = {"shells": "features.vtp", "array": "feature", "in_domain": shown, "in_range": by_area}
    return (
        range_settings(features.source.data.names, features.source.canvas) | settings | {"fills": "features_range.vtp"}
    )
