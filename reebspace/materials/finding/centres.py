"""The material of each vertex, given their centres."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import inline, kernel
from reebspace.materials.constants import LEAST_NOISE, LEAST_SEPARATION, ROUNDS, WALL_REACH
from reebspace.materials.finding.peaks import Scatter
from reebspace.materials.finding.plateaus import Cleaned
from reebspace.materials.finding.wall_sides import (
    UNDECIDED,
    Metric,
    Thin,
    border_thin,
    cost_of,
    label_walls,
    nearer,
    nearest_to,
)
from reebspace.mesh.graph import Graph, Offsets, at_each_vertex, for_each, is_inside
from reebspace.run.threads import ThreadPool

#: A vertex whose neighbours all have one label takes that, unless its value speaks against it by this log-likelihood.
#: It is one for each neighbour of a grid.
_VOTES = 6.0
#: The type of a vertex's material.
MATERIAL = np.int16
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
    thin: Sequence[Thin] = ()

    def stored(self) -> dict[str, Any]:
        return {
            "axes": self.axes,
            "centres": self.centres.tolist(),
            "spreads": self.spreads.tolist(),
            "names": self.names,
            "thin": [list(own) for own in self.thin],
        }

    def without(self, number: int) -> "Materials":
        return self._replace(centres=np.delete(self.centres, number, axis=0), names=self.names[1:])


def restored_materials(saved: dict[str, Any]) -> Materials:
    return Materials(
        list(saved["axes"]),
        np.array(saved["centres"], float),
        np.array(saved["spreads"], float),
        list(saved["names"]),
        [Thin(*own) for own in saved.get("thin", ())],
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
            if len(centres) > len(shared.centres):
                shared = Materials(
                    shared.axes, centres[np.lexsort(centres.T[::-1])], shared.spreads, [""] * len(centres)
                )
    return shared


def metric_of(materials: Materials, cleaned: Cleaned) -> Metric:
    centres = np.zeros((len(materials.centres), 2))
    centres[:, : len(cleaned.axes)] = (materials.centres - cleaned.lows) / cleaned.noises
    # The field that is most even within the materials counts in deviations of its noise, and the other for less.
    spreads = np.maximum(materials.spreads / cleaned.noises, 1)
    weight_a, weight_b = (*((spreads.min() / spreads) ** 2 / 2).tolist(), 0.0)[:2]
    return Metric(centres, weight_a, weight_b)


def label_vertices(graph: Graph, cleaned: Cleaned, materials: Materials, pool: ThreadPool) -> Array:
    """A vertex takes the nearest centre. One in a wall has only the choice between the wall's two sides."""
    metric, (nearest, labels) = metric_of(materials, cleaned), np.empty((2, graph.size), MATERIAL)
    at_each_vertex(pool, _take_nearest, graph, cleaned.records, metric, nearest)
    label_walls(graph, cleaned, metric, nearest, labels, pool)
    for _ in range(ROUNDS):
        nearest, labels = labels, nearest
        at_each_vertex(pool, _vote, graph, cleaned.records, metric, nearest, labels)
    for thin in materials.thin:
        nearest, labels = labels, nearest
        border_thin(graph, cleaned, thin, nearest, labels, pool)
    return labels


def second_choices(graph: Graph, cleaned: Cleaned, materials: Materials, labels: Array, pool: ThreadPool) -> Array:
    """For each vertex the nearest of the other materials beside it, or its own if there is none."""
    choices = np.empty_like(labels)
    at_each_vertex(pool, _take_second, graph, cleaned.records, metric_of(materials, cleaned), labels, choices)
    return choices


@kernel
def _take_nearest(graph: Graph, start: int, stop: int, values: Array, metric: Metric, labels: Array) -> None:
    for vertex in range(start, stop):
        labels[vertex] = nearest_to(metric, values[vertex].a, values[vertex].b)


@inline
def _second_for_one(vertex: int, offsets: Offsets, arguments: tuple[Array, Metric, Array, Array]) -> None:
    values, metric, labels, choices = arguments
    best = UNDECIDED
    for edge in range(0 if is_inside(vertex, offsets, labels) else len(offsets)):
        if labels[vertex + offsets[edge]] != labels[vertex]:
            best = nearer(metric, values[vertex], best, labels[vertex + offsets[edge]])
    choices[vertex] = labels[vertex] if best == UNDECIDED else best


@kernel
def _take_second(graph: Graph, start: int, stop: int, values: Array, metric: Metric, labels: Array, out: Array) -> None:
    for_each(graph, start, stop, _second_for_one, (values, metric, labels, out))


@inline
def _cost_among(vertex: int, offsets: Offsets, values: Array, metric: Metric, labels: Array, label: int) -> float:
    alike = 0
    for edge in range(len(offsets)):
        alike += labels[vertex + offsets[edge]] == label
    return cost_of(metric, values[vertex], label) - _VOTES * alike / len(offsets)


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
