"""The material of each vertex, given their centres."""

from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, Record
from predicates.runtime.intrinsics import select
from predicates.runtime.jit import inline, kernel
from reebspace.grouping.constants import LEAST_NOISE, LEAST_SEPARATION, ROUNDS, WALL_REACH
from reebspace.grouping.graph import Graph, Offsets, at_each_vertex, edges_of, for_each, is_inside
from reebspace.grouping.peaks import Scatter
from reebspace.grouping.plateaus import Cleaned
from reebspace.run.crew import Crew

#: A vertex whose neighbours all have one label takes that, unless its value speaks against it by this log-likelihood.
#: It is one for each neighbour of a grid.
_VOTES = 6.0
#: The type of a vertex's material.
MATERIAL = np.int16
_UNDECIDED = -1
#: A second choice depends on the values up to so many steps away: the spikes, the averages, a wall, the votes, and one.
LABEL_REACH = 1 + ROUNDS + WALL_REACH + ROUNDS + 1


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
    metric, (nearest, labels) = metric_of(materials, cleaned), np.empty((2, graph.size), MATERIAL)
    at_each_vertex(crew, _take_nearest, graph, cleaned.records, metric, nearest)
    # With two fields, one that has no wall at a vertex leaves it its nearest centre.
    is_wall, pairs = np.logical_and.reduce(cleaned.walls), cleaned.records.view(np.float32)
    labels[:] = np.where(is_wall, _UNDECIDED, nearest)
    for column, walls in enumerate(cleaned.walls):
        at_each_vertex(
            crew, _take_sides, graph, _Walls(pairs, column, walls, is_wall), cleaned.records, metric, nearest, labels
        )
    for _ in range(ROUNDS):
        nearest, labels = labels, nearest
        at_each_vertex(crew, _vote, graph, cleaned.records, metric, nearest, labels)
    return labels


def second_choices(graph: Graph, cleaned: Cleaned, materials: Materials, labels: Array, crew: Crew) -> Array:
    """For each vertex the nearest of the other materials beside it, or its own if there is none."""
    choices = np.empty_like(labels)
    at_each_vertex(crew, _take_second, graph, cleaned.records, metric_of(materials, cleaned), labels, choices)
    return choices


@inline
def _cost(metric: Metric, value: Record, label: int) -> float:
    a, b = value.a - metric.centres[2 * label], value.b - metric.centres[2 * label + 1]
    return metric.weight_a * a * a + metric.weight_b * b * b


@kernel
def _take_nearest(graph: Graph, start: int, stop: int, values: Array, metric: Metric, labels: Array) -> None:
    for vertex in range(start, stop):
        best, least = 0, _cost(metric, values[vertex], 0)
        for label in range(1, len(metric.centres) // 2):
            cost = _cost(metric, values[vertex], label)
            best, least = select(cost < least, label, best), min(cost, least)
        labels[vertex] = best


class _Walls(NamedTuple):
    """Those of one field, which is a column of `Cleaned.records`; and where all fields have one."""

    pairs: Array
    column: int
    of_field: Array
    of_all: Array


@inline
def _side_of_wall(graph: Graph, walls: _Walls, vertex: int, sign: float) -> int:
    """Where the steepest way up, or with the sign -1 down, leaves the wall."""
    for _ in range(WALL_REACH):
        best, highest = vertex, sign * walls.pairs[2 * vertex + walls.column]
        for edge in edges_of(graph, vertex):
            other = vertex + graph.offsets[edge]
            height = sign * walls.pairs[2 * other + walls.column]
            best, highest = select(height > highest, other, best), max(highest, height)
        vertex = best
        if not walls.of_field[vertex]:
            break
    return vertex


@inline
def _nearer(metric: Metric, value: Record, label: int, offer: int) -> int:
    return offer if label == _UNDECIDED or _cost(metric, value, offer) < _cost(metric, value, label) else label


@kernel
def _take_sides(
    graph: Graph, start: int, stop: int, walls: _Walls, values: Array, metric: Metric, nearest: Array, labels: Array
) -> None:
    for vertex in range(start, stop):
        if walls.of_all[vertex]:
            for sign in (1.0, -1.0):
                side = nearest[_side_of_wall(graph, walls, vertex, sign)]
                labels[vertex] = _nearer(metric, values[vertex], labels[vertex], side)


@inline
def _second_for_one(vertex: int, offsets: Offsets, arguments: tuple[Array, Metric, Array, Array]) -> None:
    values, metric, labels, choices = arguments
    best = _UNDECIDED
    for edge in range(0 if is_inside(vertex, offsets, labels) else len(offsets)):
        if labels[vertex + offsets[edge]] != labels[vertex]:
            best = _nearer(metric, values[vertex], best, labels[vertex + offsets[edge]])
    choices[vertex] = labels[vertex] if best == _UNDECIDED else best


@kernel
def _take_second(graph: Graph, start: int, stop: int, values: Array, metric: Metric, labels: Array, out: Array) -> None:
    for_each(graph, start, stop, _second_for_one, (values, metric, labels, out))


@inline
def _cost_among(vertex: int, offsets: Offsets, values: Array, metric: Metric, labels: Array, label: int) -> float:
    alike = 0
    for edge in range(len(offsets)):
        alike += labels[vertex + offsets[edge]] == label
    return _cost(metric, values[vertex], label) - _VOTES * alike / len(offsets)


@inline
def _vote_on_one(vertex: int, offsets: Offsets, arguments: tuple[Array, Metric, Array, Array]) -> None:
    values, metric, before, after = arguments
    best = before[vertex]
    for edge in range(0 if is_inside(vertex, offsets, before) else len(offsets)):
        label = before[vertex + offsets[edge]]
        if label != best:
            cost = _cost_among(vertex, offsets, values, metric, before, label)
            best = label if cost < _cost_among(vertex, offsets, values, metric, before, best) else best
    after[vertex] = best


@kernel
def _vote(graph: Graph, start: int, stop: int, values: Array, metric: Metric, before: Array, after: Array) -> None:
    """One round of iterated conditional modes on a Potts model, among the labels of the neighbours."""
    for_each(graph, start, stop, _vote_on_one, (values, metric, before, after))
