"""The material of each vertex, given their centres."""

from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, Record
from predicates.runtime.jit import inline, kernel
from reebspace.grouping.constants import LEAST_NOISE, LEAST_SEPARATION, ROUNDS
from reebspace.grouping.graph import Graph, at_each_vertex, border_edges, edges_of, find_pieces, summits
from reebspace.grouping.peaks import Scatter
from reebspace.grouping.plateaus import Cleaned
from reebspace.run.crew import Crew

#: A vertex whose neighbours all have one label takes that, unless its value speaks against it by this log-likelihood.
#: It is one for each neighbour of a grid.
_VOTES = 6.0


class Materials(NamedTuple):
    """What the materials are, in the fields' own units. With this, they are the same in every step of a study."""

    #: Which fields tell them apart: 0 for a and 1 for b. The arrays have a column for each.
    axes: list[int]
    centres: Array
    #: How much each field varies within a material. It is the unit in which the nearest centre is found.
    spreads: Array
    names: list[str]

    def stored(self) -> dict[str, Any]:
        return {
            "axes": self.axes,
            "centres": self.centres.tolist(),
            "spreads": self.spreads.tolist(),
            "names": self.names,
        }

    def without(self, number: int) -> "Materials":
        return self._replace(centres=np.delete(self.centres, number, axis=0), names=self.names[1:])


def restored_materials(saved: dict[str, Any]) -> Materials:
    return Materials(
        list(saved["axes"]), np.array(saved["centres"], float), np.array(saved["spreads"], float), list(saved["names"])
    )


def unnamed_materials(axes: list[int], centres: Array, scatter: Scatter) -> Materials:
    """In the order of their values."""
    centres = centres[np.lexsort(centres.T[::-1])]
    owners = scatter.nearest(centres)
    spreads = [scatter.only(owners == number).spread_about(centre) for number, centre in enumerate(centres)]
    return Materials(axes, centres, np.mean(spreads, axis=0), [""] * len(centres))


def shared_materials(steps: list[Materials], may_add: bool) -> Materials:
    """Those of the first step that has the most. Another step adds one that they would take for a second of its own."""
    shared = max(steps, key=lambda own: len(own.centres))
    for own in steps if may_add else ():
        if own.axes == shared.axes:
            units = np.maximum(shared.spreads, LEAST_NOISE * np.ptp([*own.centres, *shared.centres], axis=0)).clip(
                1e-300
            )
            distances = np.linalg.norm((own.centres[:, None] - shared.centres) / units, axis=2)
            nearest, least = distances.argmin(axis=1), distances.min(axis=1)
            is_second = ((nearest[:, None] == nearest) & (least[:, None] > least)).any(axis=1)
            centres = np.vstack([shared.centres, own.centres[is_second & (least > 2 * LEAST_SEPARATION)]])
            shared = shared._replace(centres=centres[np.lexsort(centres.T[::-1])], names=[""] * len(centres))
    return shared


class Metric(NamedTuple):
    """The centres as `Cleaned` has its values, two numbers each, and the weight of each field's squared difference."""

    centres: Array
    weight_a: float
    weight_b: float


def metric_of(materials: Materials, cleaned: Cleaned) -> Metric:
    centres = np.zeros((len(materials.centres), 2))
    centres[:, : len(cleaned.axes)] = (materials.centres - cleaned.lows) / cleaned.noises
    # The field that is most even within the materials counts in deviations of its noise, and the other for less.
    spreads = np.maximum(materials.spreads / cleaned.noises, 1)
    weight_a, weight_b = (*((spreads.min() / spreads) ** 2 / 2).tolist(), 0.0)[:2]
    return Metric(centres, weight_a, weight_b)


def label_vertices(graph: Graph, cleaned: Cleaned, materials: Materials, crew: Crew) -> Array:
    """A vertex takes the nearest centre. One in a wall has only the choice of the materials on the wall's two sides."""
    metric, nearest = metric_of(materials, cleaned), np.empty(graph.size, np.int32)
    at_each_vertex(crew, _take_nearest, graph, cleaned.records, metric, nearest)
    labels = None
    for values, walls in zip(cleaned.values.T, cleaned.walls, strict=True):
        for heights in (values, -values):
            side = nearest.take(summits(graph, heights, walls.view(np.int8) - 1, crew))
            labels = side if labels is None else labels
            at_each_vertex(crew, _take_nearer, graph, cleaned.records, metric, side, labels)
    assert labels is not None
    for _ in range(ROUNDS):
        before, labels = labels, np.empty_like(labels)
        at_each_vertex(crew, _vote, graph, cleaned.records, metric, before, labels)
    return labels


def without_wall_pieces(graph: Graph, cleaned: Cleaned, materials: Materials, labels: Array) -> Array:
    """A piece with no inside, between a lower material and a higher one, is their wall. It goes to those two."""
    if len(materials.centres) < 3:
        return labels
    pieces, kinds = find_pieces(graph, labels)
    near, far = border_edges(graph, labels)
    near, far = np.concatenate([near, far]), np.concatenate([far, near])
    is_inside = ~graph.on_boundary
    is_inside[near] = False
    is_wall = np.bincount(pieces[is_inside], minlength=len(kinds)) == 0
    near, far = near[is_wall[pieces[near]]], far[is_wall[pieces[near]]]
    for rises in (materials.centres[labels[far]] > materials.centres[labels[near]]).T:
        is_wall &= (np.bincount(pieces[near], rises, len(kinds)) > 0) & (
            np.bincount(pieces[near], ~rises, len(kinds)) > 0
        )
    near, far = near[is_wall[pieces[near]]], far[is_wall[pieces[near]]]
    sides = np.zeros((len(kinds), len(materials.centres)), np.bool_)
    sides[pieces[near], labels[far]] = True
    metric, relabelled = metric_of(materials, cleaned), labels.copy()
    offsets = cleaned.records.view(np.float32).reshape(-1, 1, 2)[near] - metric.centres
    relabelled[near] = np.where(sides[pieces[near]], offsets**2 @ (metric.weight_a, metric.weight_b), np.inf).argmin(
        axis=1
    )
    return relabelled


@inline
def _cost(metric: Metric, value: Record, label: int) -> float:
    a, b = value.a - metric.centres[2 * label], value.b - metric.centres[2 * label + 1]
    return metric.weight_a * a * a + metric.weight_b * b * b


@kernel
def _take_nearest(graph: Graph, start: int, stop: int, values: Array, metric: Metric, labels: Array) -> None:
    for vertex in range(start, stop):
        best = 0
        for label in range(1, len(metric.centres) // 2):
            if _cost(metric, values[vertex], label) < _cost(metric, values[vertex], best):
                best = label
        labels[vertex] = best


@kernel
def _take_nearer(
    graph: Graph, start: int, stop: int, values: Array, metric: Metric, offers: Array, labels: Array
) -> None:
    for vertex in range(start, stop):
        if _cost(metric, values[vertex], offers[vertex]) < _cost(metric, values[vertex], labels[vertex]):
            labels[vertex] = offers[vertex]


@inline
def _cost_among(graph: Graph, vertex: int, values: Array, metric: Metric, labels: Array, label: int) -> float:
    alike, count = 0, 0
    for edge in edges_of(graph, vertex):
        alike += labels[graph.others[edge]] == label
        count += 1
    return _cost(metric, values[vertex], label) - _VOTES * alike / count


@kernel
def _vote(graph: Graph, start: int, stop: int, values: Array, metric: Metric, before: Array, after: Array) -> None:
    """One round of iterated conditional modes on a Potts model, among the labels of the neighbours."""
    for vertex in range(start, stop):
        best = before[vertex]
        for edge in edges_of(graph, vertex):
            label = before[graph.others[edge]]
            if label != best:
                cost = _cost_among(graph, vertex, values, metric, before, label)
                best = label if cost < _cost_among(graph, vertex, values, metric, before, best) else best
        after[vertex] = best
