"""tracks.png: each track as a band along time, as wide as its volume, joining and parting."""

from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from reebspace.plots.colours import colours
from reebspace.plots.saving import save_figure

_LABELLED = 40
#: The gaps between the bands of the fullest step, together, as a share of its volume.
_GAPS = 0.35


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
    title = "Tracks, as wide as their volume; a pale stretch is a jump" + ", and the background is left out" * (
        len(shown) < len(graph)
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
