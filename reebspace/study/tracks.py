"""Follows features or parts through a study: their tracks, their events, and the graph of both."""

import itertools
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from reebspace.results.snapshot import Snapshot
from reebspace.study.matching import Link, followed, link_steps

_SCORES = ("shared_volume", "domain_overlap", "range_overlap")
_NODE_COLUMNS = ("step", "input", "feature", "track", "volume", "x", "y", "z")
TRACK_COLUMNS = (*_NODE_COLUMNS, "previous_feature", "match", *_SCORES)
EVENT_COLUMNS = ("step", "event", "from", "to")
#: What a node has of these, of the table of its step.
_MEASURES = ("volume", "x", "y", "z", "is_background", "area")
_CONTINUING = ("overlap", "jump")
Linker = Callable[[Snapshot, Snapshot, int | None], list[Link]]


def follow(steps: Iterable[tuple[int, str, Snapshot]], most: int | None, find_links: Linker = link_steps) -> Any:
    """The tracking graph, from the index, input and snapshot of each step that succeeded. It lists the indices."""
    import networkx

    graph: Any = networkx.DiGraph(steps=[])
    before, new_tracks = None, itertools.count()
    last: list[tuple[int, int]] = []
    for step, name, after in steps:
        links: list[Link] = [] if before is None else find_links(before, after, most)
        nodes = [(step, own) for own in after.table.get("feature", np.arange(len(after.table["volume"]))).tolist()]
        tracks = {link.later: graph.nodes[last[link.earlier]]["track"] for link in links if link.kind in _CONTINUING}
        for row in followed(after, most).tolist():
            track = tracks[row] if row in tracks else next(new_tracks)
            numbers = {column: after.table[column][row].item() for column in _MEASURES if column in after.table}
            graph.add_node(nodes[row], step=step, input=name, feature=nodes[row][1], track=track, **numbers)
        for link in links:
            scores = {score: getattr(link, score) for score in _SCORES}
            graph.add_edge(last[link.earlier], nodes[link.later], kind=link.kind, **scores)
        graph.graph["steps"].append(step)
        before, last = after, nodes
    return graph


def track_rows(graph: Any) -> list[list[Any]]:
    """Those of feature_tracks.csv."""
    rows = []
    for node, own in graph.nodes.items():
        matches = [(earlier, link) for earlier, link in graph.pred[node].items() if link["kind"] != "merge"]
        match: list[Any] = [""] * (2 + len(_SCORES))
        for (_, feature), link in matches:
            match = [feature, link["kind"], *(float(f"{link[score]:.6g}") for score in _SCORES)]
        rows.append([*(own[column] for column in _NODE_COLUMNS), *match])
    return rows


def event_rows(graph: Any) -> list[tuple[Any, ...]]:
    """Those of events.csv, whose `from` and `to` are tracks."""
    steps, track = graph.graph["steps"], dict(graph.nodes(data="track"))
    following = dict(zip(steps, steps[1:], strict=False))
    events: list[tuple[Any, ...]] = []
    for earlier, later, kind in graph.edges(data="kind"):
        if kind not in _CONTINUING:
            events.append((later[0], kind, track[earlier], track[later]))
    for node in graph:
        if node[0] != steps[0] and not graph.pred[node]:
            events.append((node[0], "birth", "", track[node]))
        if node[0] in following and not graph.succ[node]:
            events.append((following[node[0]], "death", track[node], ""))
    return sorted(events, key=lambda event: event[:2])
