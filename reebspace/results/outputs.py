"""Writes the files of a Reeb space."""

from pathlib import Path
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.analysis.attachments import attachments_among
from reebspace.analysis.filling import fill
from reebspace.io.folder import ResultFolder
from reebspace.io.tables import write_csv, write_graphml
from reebspace.io.vtkxml import write_image, write_polydata
from reebspace.paraview.launching import VIEW_SCRIPT, script_text
from reebspace.plots.axes import ticks
from reebspace.plots.colours import colours
from reebspace.plots.overview import HEIGHT, SHOWN, WIDTH, draw_overview
from reebspace.plots.raster import Canvas, canvas_around, scatterplot
from reebspace.results.domain_files import write_labelled_mesh
from reebspace.results.jacobi_files import write_jacobi
from reebspace.results.names import STORE
from reebspace.results.records import SpaceRecord
from reebspace.results.store import write_store
from reebspace.results.summary import space_summary, write_summary
from reebspace.sheets.measure import true_points


def write_outputs(space: SpaceRecord, target: ResultFolder, with_jacobi: bool) -> None:
    """Stage all files. Without `with_jacobi`, the Jacobi set is staged already, as it was before simplifying."""
    folder = target.staging
    crew = space.origin.crew
    simplification = space.simplification
    if with_jacobi or simplification:
        write_jacobi(space.jacobi, folder, simplification.bounding if simplification else None)
    with crew.timed("writing"):
        _write_sheets(space, folder)
        if simplification:
            _write_features(space, folder)
        if space.faces is not None:
            _write_arrangement(space, folder)
        write_store(space, folder / STORE)
    segmentation = None
    if space.labels is not None:
        with crew.timed("segmentation"):
            segmentation = _write_segmentation(space, folder)
    with crew.timed("graph"):
        _write_graph(space, folder)
    with crew.timed("picture"):
        canvas = _write_pictures(space, folder)
        settings = _view_settings(space, canvas, segmentation) | {"folder": str(target.path.resolve())}
        (folder / VIEW_SCRIPT).write_text(script_text("view_script.py", settings), encoding="utf-8")
    write_summary(space_summary(space), folder)


def _write_cells(path: Path, kind: str, shapes: Array, cell_data: dict[str, Array]) -> None:
    """Write segments or triangles (n, k, 2) of the range."""
    cells = np.arange(shapes.size // 2).reshape(shapes.shape[:2])
    write_polydata(path, shapes.reshape(-1, 2), kind, cells, {}, cell_data)


def _write_sheets(space: SpaceRecord, folder: Path) -> None:
    count = space.exported_count
    frame = space.solution.frame
    features = space.features

    def arrays(sheets: Array) -> dict[str, Array]:
        return {
            "sheet": sheets,
            "area": space.areas[sheets],
            "feature": features[sheets],
            "color": colours(features[sheets]),
        }

    segments, sheets = space.solution.outlines(0, count)
    solid = space.solution.table.areas[sheets] > 0
    triangles, owners = fill(segments[solid], sheets[solid])
    _write_cells(folder / "sheets.vtp", "Polys", true_points(frame, triangles), arrays(owners))
    segments = true_points(frame, segments)
    _write_cells(folder / "sheet_boundaries.vtp", "Lines", segments, arrays(sheets))
    columns = {"sheet": np.arange(count), "area": space.areas[:count]}
    if space.labels is not None:
        columns |= {"vertices": space.vertex_counts[:count], "volume": space.volumes[:count]}
    starts = np.searchsorted(sheets, np.arange(count))
    for axis, name in enumerate("ab"):
        # Outlines are closed, so the first points of their segments are all their points.
        columns[f"{name}_min"] = np.minimum.reduceat(segments[:, 0, axis], starts)
        columns[f"{name}_max"] = np.maximum.reduceat(segments[:, 0, axis], starts)
    write_csv(folder / "sheets.csv", columns | {"feature": features[:count]})


def _by_feature(space: SpaceRecord, values: Array) -> Array:
    return np.bincount(space.features, values, len(values))


def _largest_features(space: SpaceRecord) -> Array:
    """The features with an area, largest first."""
    areas = _by_feature(space, space.solution.table.areas)
    solid = np.flatnonzero(areas)
    return solid[np.argsort(-areas[solid], kind="stable")]


def _write_features(space: SpaceRecord, folder: Path) -> None:
    ids = _largest_features(space)[: space.exported_count]
    columns = {"feature": ids, "area": _by_feature(space, space.areas)[ids], "sheets": np.bincount(space.features)[ids]}
    if space.labels is not None:
        columns["vertices"] = _by_feature(space, space.vertex_counts)[ids].astype(np.int64)
        columns["volume"] = _by_feature(space, space.volumes)[ids]
    write_csv(folder / "features.csv", columns)


def _write_arrangement(space: SpaceRecord, folder: Path) -> None:
    assert space.faces is not None
    triangles, faces = fill(space.faces.segments, space.faces.faces)
    arrays = {"fiber_components": space.faces.components[faces], "face": faces}
    _write_cells(folder / "arrangement.vtp", "Polys", true_points(space.solution.frame, triangles), arrays)


def _write_segmentation(space: SpaceRecord, folder: Path) -> str:
    labels = space.segmentation
    own = {"sheet": labels, "color": colours(labels)}
    if space.simplification and space.labels is not None:
        own["original_sheet"] = space.labels
    return write_labelled_mesh(space.solution.data, own, folder, "segmentation")


def _write_graph(space: SpaceRecord, folder: Path) -> None:
    count = space.exported_count
    first, second, length, domain_length = attachments_among(space.solution, count)
    edges = {"length": length, "domain_length": domain_length}
    write_graphml(folder / "sheets.graphml", {"area": space.areas[:count]}, first, second, edges)


def _write_pictures(space: SpaceRecord, folder: Path) -> Canvas:
    data, origin = space.solution.data, space.origin
    bounds = data.bounds
    if origin.options.window is not None:
        low = np.repeat(bounds[::2], 2)
        high = np.repeat(bounds[1::2], 2)
        bounds = tuple(np.clip(origin.options.window, low, high).tolist())
    canvas = canvas_around(bounds, WIDTH, HEIGHT)
    coarse = canvas_around(bounds, WIDTH // 2, HEIGHT // 2)
    density = scatterplot(data, coarse, origin.crew)
    steps = np.array(
        [coarse.a1 / coarse.width - coarse.a0 / coarse.width, coarse.b1 / coarse.height - coarse.b0 / coarse.height]
    )
    first = [*(np.array([coarse.a0, coarse.b0]) + steps / 2), 0]
    write_image(
        folder / "scatterplot.vti",
        (*density.shape[::-1], 1),
        first,
        [*steps, 1],
        np.eye(3),
        {"volume": density.ravel()},
    )
    name = Path(origin.input).name + ": " if origin.input else ""
    title = f"{name}{space.solution.table.count:,} sheets, {space.jacobi.count:,} Jacobi edges"
    draw_overview(folder / "overview.png", space.solution, canvas, density, space.merged, title)
    return canvas


def _view_settings(space: SpaceRecord, canvas: Canvas, segmentation: str | None) -> dict[str, Any]:
    ids = _largest_features(space) if space.simplification else np.arange(np.count_nonzero(space.areas[:SHOWN]))
    shown = [{"id": int(feature), "colour": (colours(feature) / 255).tolist()} for feature in ids[:SHOWN]]
    in_domain = []
    if segmentation:
        counts = _by_feature(space, space.vertex_counts)
        # A feature with more of the domain than of the range is background, and would hide the others.
        vertices = counts[ids[:SHOWN]]
        areas = _by_feature(space, space.solution.table.areas)[ids[:SHOWN]]
        opacities = np.where(vertices * areas.sum() > areas * vertices.sum(), 0.08, 1.0).tolist()
        in_domain = [
            {**feature, "opacity": opacity}
            for feature, opacity in zip(shown, opacities, strict=True)
            if counts[feature["id"]]
        ]
    return {
        "fields": list(space.solution.data.names),
        "range": list(canvas[:4]),
        "a_labels": [float(text) for _, text in ticks(canvas.a0, canvas.a1)],
        "windowed": space.origin.options.window is not None,
        "jacobi_edges": space.jacobi.count,
        "segmentation": segmentation,
        "in_range": shown,
        "in_domain": in_domain,
    }
