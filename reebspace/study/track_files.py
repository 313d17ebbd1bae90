"""The files of a study's tracks: tables, a graph, a picture, and surfaces in the tracks' colours."""

from collections import defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from reebspace.io.folder import ResultFolder, add_file
from reebspace.io.tables import write_rows
from reebspace.io.vtk_objects.polygons import read_polygons
from reebspace.io.vtkxml import collection_text, write_polydata
from reebspace.results.snapshot import read_snapshot
from reebspace.run.errors import printable
from reebspace.run.options import SheetOptions
from reebspace.run.threads import ThreadPool
from reebspace.study.sheet_matching import SHEET_TRACK_COLUMNS, link_groups, link_sheets, read_groups, sheet_track_rows
from reebspace.study.tracks import EVENT_COLUMNS, TRACK_COLUMNS, event_rows, follow, track_rows
from reebspace.views.colours import colours
from reebspace.views.paraview.launching import write_view_script
from reebspace.views.pictures import save_figure

#: For each file of a step, its copy with the tracks, which the collection of the first one's name plays.
_TRACKED = {"features.vtp": "tracked.vtp", "features_range.vtp": "tracked_range.vtp", "parts.vtp": "tracked.vtp"}
_LABELLED = 40
#: The gaps between the bands of the fullest step, together, as a share of its volume.
_GAPS = 0.35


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
    ThreadPool().map("Tracks", lambda job: job(), jobs)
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


def _order_of_tracks(graph: Any) -> list[int]:
    """From the bottom up. A track lies beside the one that it split from, or else the one that it merges into."""
    track, hosts = dict(graph.nodes(data="track")), {}
    for kind in ("merge", "split"):
        for earlier, later, own in graph.edges(data="kind"):
            if own == kind:
                guest, host = (earlier, later) if kind == "merge" else (later, earlier)
                hosts[track[guest]] = track[host]
    guests = defaultdict(list)
    order: dict[int, None] = {}
    for guest, host in sorted(hosts.items(), reverse=True):
        guests[host].append(guest)
    # Tracks that are each other's hosts have no root, and come last.
    waiting = sorted(set(track.values()), key=lambda number: (number in hosts, number), reverse=True)
    while waiting:
        if (number := waiting.pop()) not in order:
            order[number] = None
            waiting += guests[number]
    return list(order)


def _stack(graph: Any) -> dict[Any, tuple[float, float]]:
    """The bottom and the top of each node."""
    places = {track: place for place, track in enumerate(_order_of_tracks(graph))}
    steps = defaultdict(list)
    for node in sorted(graph, key=lambda node: places[graph.nodes[node]["track"]]):
        steps[node[0]].append(node)
    volume = dict(graph.nodes(data="volume"))
    fullest = max((sum(map(volume.__getitem__, nodes)) for nodes in steps.values()), default=0)
    gap, spans = _GAPS * fullest / max(map(len, steps.values()), default=1), {}
    for nodes in steps.values():
        bottom = -(sum(map(volume.__getitem__, nodes)) + gap * (len(nodes) - 1)) / 2
        for node in nodes:
            spans[node] = (bottom, bottom + volume[node])
            bottom += volume[node] + gap
    return spans


def _share_of(
    graph: Any, spans: dict[Any, tuple[float, float]], node: Any, others: Any, other: Any
) -> tuple[float, float]:
    """The stretch of a node that the link to one of its neighbours on one side takes."""
    ordered = sorted(others, key=spans.__getitem__)
    ends = np.cumsum([0, *(graph.nodes[each]["volume"] for each in ordered)])
    low, high = np.interp(ends[ordered.index(other) :][:2], [0, ends[-1]], spans[node])
    return low, high


def draw_tracks(path: Path, graph: Any, times: dict[int, float]) -> None:
    """A background would dwarf the rest, and is left out unless it is all there is."""
    from matplotlib.collections import PolyCollection
    from matplotlib.figure import Figure

    shown = graph.subgraph(node for node, is_background in graph.nodes(data="is_background") if not is_background)
    shown = (shown if len(shown) else graph).copy()
    spans, half = _stack(shown), 0.12 * min(np.diff(sorted(set(times.values()))), default=1)
    ease = (1 - np.cos(np.linspace(0, np.pi, 16))) / 2
    shapes, tracks, opacities = [], [], []
    for earlier, later, kind in shown.edges(data="kind"):
        start = _share_of(shown, spans, earlier, shown.succ[earlier], later)
        stop = _share_of(shown, spans, later, shown.pred[later], earlier)
        along = np.linspace(times[earlier[0]] + half, times[later[0]] - half, len(ease))
        low, high = (np.column_stack([along, start[end] + ease * (stop[end] - start[end])]) for end in (0, 1))
        shapes.append(np.vstack([low, high[::-1]]))
        tracks.append(shown.nodes[earlier if kind == "merge" else later]["track"])
        opacities.append(0.25 if kind == "jump" else 0.7)
    for (step, feature), (bottom, top) in spans.items():
        left, right = times[step] - half, times[step] + half
        shapes.append(np.array([(left, bottom), (right, bottom), (right, top), (left, top)]))
        tracks.append(shown.nodes[step, feature]["track"])
        opacities.append(1.0)
    figure = Figure((12, 6.5), layout="constrained")
    axes, palette = figure.subplots(), np.column_stack([colours(np.array(tracks, int)) / 255, opacities])
    axes.add_collection(PolyCollection(shapes, facecolors=palette, edgecolors=palette, linewidths=0.4))
    axes.autoscale_view()
    _label(axes, shown, spans, times)
    title = "Tracks, as wide as their volume; a pale stretch is a jump" + (
        ", and the background is left out" if len(shown) < len(graph) else ""
    )
    axes.set(title=title, xlabel="time", ylabel="volume (only widths count)")
    save_figure(figure, path)


def _label(axes: Any, graph: Any, spans: dict[Any, tuple[float, float]], times: dict[int, float]) -> None:
    """Each track's number, where it is widest, if there is room."""
    widest = {graph.nodes[node]["track"]: node for node in sorted(graph, key=lambda node: graph.nodes[node]["volume"])}
    least = np.ptp(axes.get_ylim()) / _LABELLED
    for track, node in widest.items():
        if graph.nodes[node]["volume"] > least or len(widest) < 10:
            box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
            axes.text(times[node[0]], sum(spans[node]) / 2, str(track), ha="center", va="center", bbox=box)
