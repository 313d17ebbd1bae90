"""The files of a study's tracks: tables, a graph, a picture, and surfaces in the tracks' colours."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from reebspace.io.folder import ResultFolder, add_file
from reebspace.io.tables import write_rows
from reebspace.io.vtk_objects.polygons import read_polygons
from reebspace.io.vtkxml import collection_text, write_polydata
from reebspace.paraview.launching import write_view_script
from reebspace.plots.bands import draw_tracks
from reebspace.plots.colours import colours
from reebspace.results.snapshot import read_snapshot
from reebspace.run.crew import Crew
from reebspace.run.errors import printable
from reebspace.run.options import SheetOptions
from reebspace.study.group_tracks import SHEET_TRACK_COLUMNS, link_groups, link_sheets, read_groups, sheet_track_rows
from reebspace.study.tracks import EVENT_COLUMNS, TRACK_COLUMNS, event_rows, follow, track_rows

#: For each file of a step, its copy with the tracks, which the collection of the first one's name plays.
_TRACKED = {"features.vtp": "tracked.vtp", "features_range.vtp": "tracked_range.vtp", "parts.vtp": "tracked.vtp"}


def write_tracks(target: ResultFolder, rows: dict[int, dict[str, Any]], kind: str, most: int | None) -> None:
    """`rows` are those of study.csv that succeeded, by step."""
    folders = {step: target.path / row["folder"] for step, row in rows.items()}
    graph = follow(((step, row["input"], read_snapshot(folders[step])) for step, row in rows.items()), most)
    nodes: dict[int, list[dict[str, Any]]] = {step: [] for step in rows}
    for (step, _), node in graph.nodes.items():
        nodes[step].append(node)
    names = [name for name in _TRACKED if name.startswith(kind)]
    jobs = [partial(_write_graph_files, target.staging, graph, rows)]
    for name in names:
        files = [(row["time"], f"{row['folder']}/{_TRACKED[name]}") for row in rows.values()]
        (target.staging / name).with_suffix(".pvd").write_text(collection_text(files), encoding="utf-8")
    jobs += [partial(_copy_with_tracks, folders[step], kind, names, nodes[step]) for step in rows]
    Crew().map("Tracks", lambda job: job(), jobs)
    write_view_script(target, {"series": Path(names[0]).with_suffix(".pvd").name, "title": f"The {kind} of each step"})


def write_sheet_tracks(target: ResultFolder, rows: dict[int, dict[str, Any]], options: SheetOptions, most: int) -> None:
    """Merges and splits are followed only for simplified sheets, and it takes their volumes."""
    has_events = options.simplify is not None and options.segmentation
    steps = ((step, row["input"], read_groups(target.path / row["folder"], most)) for step, row in rows.items())
    graph = follow(steps, most, link_groups if has_events else link_sheets)
    if has_events:
        _write_graph_files(target.staging, graph, rows)
    write_rows(target.staging / "tracks.csv", SHEET_TRACK_COLUMNS, sheet_track_rows(graph))


def _write_graph_files(folder: Path, graph: Any, rows: dict[int, dict[str, Any]]) -> None:
    write_rows(folder / "feature_tracks.csv", TRACK_COLUMNS, track_rows(graph))
    write_rows(folder / "events.csv", EVENT_COLUMNS, event_rows(graph))
    _write_graph(folder / "tracks.graphml", graph)
    draw_tracks(folder / "tracks.png", graph, {step: row["time"] for step, row in rows.items()})


def _write_graph(path: Path, graph: Any) -> None:
    import networkx

    named = networkx.relabel_nodes(graph, lambda node: f"{node[0]}:{node[1]}")
    named.graph = {"format_version": 1}
    for node in named.nodes.values():
        node["input"] = printable(node["input"])
    networkx.write_graphml_xml(named, path)


def _copy_with_tracks(folder: Path, kind: str, names: list[str], nodes: list[dict[str, Any]]) -> None:
    for name in names:
        add_file(folder, kind, _TRACKED[name], partial(_write_copy, folder / name, nodes))


def _write_copy(source: Path, nodes: list[dict[str, Any]], path: Path) -> None:
    surface = read_polygons(source)
    name = "feature" if "feature" in surface.cell_data else "part"
    owners = surface.cell_data[name]
    tracks, is_background = np.full(owners.max(initial=0) + 1, -1, np.int32), np.zeros(owners.max(initial=0) + 1, bool)
    for node in nodes:
        if node["feature"] < len(tracks):
            tracks[node["feature"]], is_background[node["feature"]] = node["track"], node["is_background"]
    arrays = {
        "color": colours(tracks)[owners],
        "track": tracks[owners],
        name: owners,
        "background": is_background[owners],
    }
    write_polydata(path, surface.points, "Polys", surface.cells, surface.point_data, arrays, surface.offsets)
