"""Walks the faces of a connected arrangement, keeping the fiber graph, and joins its components into sheets.

The walk goes around a face, and through each piece that leads to a face not yet seen, and back. It stands just past the
left end of a piece. Each component of the fiber graph has a label; labels of one sheet are merged by union-find. The
first visit to a piece notes a triangle of each component, by which the visit from the other side recognises them.
"""

from typing import NamedTuple

import numpy as np

from predicates.buffers import Array, record
from predicates.full import Full
from predicates.jit import helper, inline, kernel
from reebspace.arrangement.incidence import Incidence
from reebspace.arrangement.passages import Passages
from reebspace.mesh.classes import unite

#: A component: one of its triangles, its place among the present ones, and when it was last marked.
LABEL = record(triangle=np.int32, place=np.int32, mark=np.int32)
#: A component as it was seen, by one of its triangles.
SIGHTING = record(triangle=np.int32, label=np.int32)
#: For a half-edge: its sightings of the components that touch its segment, from `start`; then, on the first visit to
#: its piece, those of the others; and how many components its face has.
VISIT = record(start=np.int64, touching=np.int32, others=np.int32, components=np.int32, done=np.bool_)
COUNTS = record(labels=np.int64, present=np.int64, sightings=np.int64, marks=np.int64)
_INACTIVE, _UNLABELLED = -1, -2


class Graph(NamedTuple):
    """The fiber graph, and what has been seen of it."""

    counts: Array
    #: For each triangle, the label of its component, or _INACTIVE.
    label_of: Array
    labels: Array
    parents: Array
    present: Array
    queue: Array
    sightings: Array
    visits: Array


class Map(NamedTuple):
    """The arrangement: `origin`, `next` and the least half-edge of the cycle for each half-edge; and for each piece
    the mesh edge that it lies on, or -1."""

    origin: Array
    next: Array
    cycles: Array
    edge_of_piece: Array


@kernel
def traverse(mesh: Incidence, plan: Map, passages: Passages, graph: Graph, entered: Array, stack: Array) -> None:
    """Start below the first piece, where there is no fiber. `entered` is false for each half-edge."""
    half, depth = 1, 0
    stack[0], entered[plan.cycles[half]] = half, True
    _visit(mesh, plan, graph, half)
    while True:
        if not entered[plan.cycles[half ^ 1]]:
            half, depth = half ^ 1, depth + 1
            stack[depth], entered[plan.cycles[half]] = half, True
            _cross(mesh, graph, plan.edge_of_piece[half >> 1])
            _visit(mesh, plan, graph, half)
            continue
        half = _advance(mesh, plan, passages, graph, half)
        if half != stack[depth]:
            _visit(mesh, plan, graph, half)
            continue
        if depth == 0:
            return
        _recognise(graph, half, True)
        _recognise(graph, half ^ 1, False)
        half, depth = half ^ 1, depth - 1
        _cross(mesh, graph, plan.edge_of_piece[half >> 1])
        _recognise(graph, half, True)


@inline
def _ring(mesh: Incidence, edge: int) -> range:
    return range(mesh.ring_start[edge], mesh.ring_start[edge + 1]) if edge >= 0 else range(0, 0)


@inline
def _pass(mesh: Incidence, graph: Graph, edge: int) -> None:
    """Cross a regular edge: the triangles on its other side take the label of those on this side."""
    label = _INACTIVE
    for place in _ring(mesh, edge):
        label = max(label, graph.label_of[mesh.ring[place]])
    for place in _ring(mesh, edge):
        triangle = mesh.ring[place]
        if graph.label_of[triangle] == _INACTIVE:
            graph.label_of[triangle], graph.labels[label].triangle = label, triangle
        else:
            graph.label_of[triangle] = _INACTIVE


@inline
def _advance(mesh: Incidence, plan: Map, passages: Passages, graph: Graph, half: int) -> int:
    """Walk on to the next half-edge of the face."""
    following, vertex = plan.next[half], plan.origin[half ^ 1]
    if half & 1 == 0:
        for place in range(passages.bounds[half], passages.bounds[half + 1]):
            _pass(mesh, graph, passages.crossed[place])
    if vertex + 1 < len(passages.ray_start):
        first, stop = passages.ray_start[vertex], passages.ray_start[vertex + 1]
        ray = first
        while passages.rays[ray].half_edge != half ^ 1:
            ray += 1
        while True:
            ray = first if ray + 1 == stop else ray + 1
            if passages.rays[ray].half_edge == following:
                break
            _pass(mesh, graph, passages.rays[ray].edge)
    if following & 1:
        for place in range(passages.bounds[following] - 1, passages.bounds[following - 1] - 1, -1):
            _pass(mesh, graph, passages.crossed[place])
    return following


@inline
def _mark(graph: Graph, label: int) -> bool:
    """Mark a component, and return whether that is new since `counts.marks` was raised."""
    fresh = label >= 0 and graph.labels[label].mark != graph.counts[0].marks
    if fresh:
        graph.labels[label].mark = graph.counts[0].marks
    return fresh


@helper
def _cross(mesh: Incidence, graph: Graph, edge: int) -> None:
    """Cross a segment of the arrangement, and search anew for the components that touch it."""
    counts = graph.counts[0]
    counts.marks += 1
    for place in _ring(mesh, edge):
        label = graph.label_of[mesh.ring[place]]
        graph.label_of[mesh.ring[place]] = _UNLABELLED if label == _INACTIVE else _INACTIVE
        if _mark(graph, label):
            counts.present -= 1
            moved = graph.present[graph.labels[label].place] = graph.present[counts.present]
            graph.labels[moved].place = graph.labels[label].place
    for place in _ring(mesh, edge):
        if graph.label_of[mesh.ring[place]] == _UNLABELLED:
            _search(mesh, graph, mesh.ring[place])


@inline
def _search(mesh: Incidence, graph: Graph, seed: int) -> None:
    """Give a new label to the component of a triangle."""
    counts, label = graph.counts[0], graph.counts[0].labels
    if label == len(graph.labels):
        raise Full
    graph.labels[label].triangle, graph.labels[label].place, graph.labels[label].mark = seed, counts.present, 0
    graph.parents[label], graph.present[counts.present] = label, label
    counts.labels, counts.present = label + 1, counts.present + 1
    graph.label_of[seed], graph.queue[0], head, tail = label, seed, 0, 1
    while head < tail:
        for place in range(6 * graph.queue[head], 6 * graph.queue[head] + 6):
            triangle = graph.queue[tail] = mesh.neighbours[place]
            known = graph.label_of[triangle]
            joins = (known != _INACTIVE) & (known != label)
            graph.label_of[triangle], tail = known + joins * (label - known), tail + joins
        head += 1


@inline
def _sight(graph: Graph, triangle: int, label: int) -> None:
    count = graph.counts[0].sightings
    if count == len(graph.sightings):
        raise Full
    graph.sightings[count].triangle, graph.sightings[count].label = triangle, label
    graph.counts[0].sightings += 1


@helper
def _visit(mesh: Incidence, plan: Map, graph: Graph, half: int) -> None:
    """Rings are in the order of their strands, so a component is sighted in its least strand."""
    counts, visit = graph.counts[0], graph.visits[half]
    counts.marks += 1
    visit.start, visit.components, visit.done = counts.sightings, counts.present, True
    for place in _ring(mesh, plan.edge_of_piece[half >> 1]):
        if _mark(graph, graph.label_of[mesh.ring[place]]):
            _sight(graph, mesh.ring[place], graph.label_of[mesh.ring[place]])
    visit.touching = counts.sightings - visit.start
    opposite = graph.visits[half ^ 1]
    if opposite.done:
        if visit.touching == 1 and opposite.touching == 1:
            unite(graph.parents, graph.sightings[visit.start].label, graph.sightings[opposite.start].label)
        _recognise(graph, half ^ 1, False)
        return
    for place in range(counts.present):
        if _mark(graph, graph.present[place]):
            _sight(graph, graph.labels[graph.present[place]].triangle, graph.present[place])
    visit.others = counts.sightings - visit.start - visit.touching


@helper
def _recognise(graph: Graph, half: int, touching: bool) -> None:
    """Merge the labels that a visit saw here, of the touching components or of the others, with the present ones."""
    visit = graph.visits[half]
    first = visit.start if touching else visit.start + visit.touching
    for place in range(first, first + (visit.touching if touching else visit.others)):
        seen, label = graph.sightings[place].label, graph.label_of[graph.sightings[place].triangle]
        if seen != label:
            unite(graph.parents, seen, label)
