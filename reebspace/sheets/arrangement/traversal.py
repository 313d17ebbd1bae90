"""Walks the faces of a connected arrangement, keeping the fiber graph, and joins its components into sheets.

The walk goes around a face, and through each piece that leads to a face not yet seen, and back. It stands just past the
left end of a piece. Each component of the fiber graph has a tag; tags of one sheet are merged by union-find. The
first visit to a piece notes a triangle of each component, by which the visit from the other side recognises them.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, record
from predicates.runtime.jit import helper, inline, kernel
from predicates.runtime.scratch import Full
from reebspace.mesh.union_find import unite
from reebspace.sheets.arrangement.passages import Incidence, Passages

#: A component: one of its triangles, its place among the present ones, and when it was last marked.
TAG = record(triangle=np.int32, place=np.int32, mark=np.int32)
#: A component as it was seen, by one of its triangles.
SIGHTING = record(triangle=np.int32, tag=np.int32)
#: For a half-edge: its sightings of the components that touch its segment, from `start`; then, on the first visit to
#: its piece, those of the others; and how many components its face has.
VISIT = record(start=np.int64, touching=np.int32, others=np.int32, components=np.int32, done=np.bool_)
COUNTS = record(tags=np.int64, present=np.int64, sightings=np.int64, marks=np.int64)
_INACTIVE, _UNTAGGED = -1, -2


class FiberGraph(NamedTuple):
    """The fiber graph, and what has been seen of it."""

    counts: Array
    #: For each triangle, the tag of its component, or _INACTIVE.
    tag_of: Array
    tags: Array
    parents: Array
    present: Array
    queue: Array
    sightings: Array
    #: For each sighting, whether its component touches the next half-edge of the face too. It starts as False.
    met: Array
    visits: Array


class Map(NamedTuple):
    """The arrangement: `origin`, `next` and the least half-edge of the cycle for each half-edge; and for each piece
    the mesh edge that it lies on, or -1."""

    origin: Array
    next: Array
    cycles: Array
    edge_of_piece: Array


@kernel
def traverse(mesh: Incidence, plan: Map, passages: Passages, graph: FiberGraph, entered: Array, stack: Array) -> None:
    """Start below the first piece, where there is no fiber. `entered` is false for each half-edge."""
    half, depth = 1, 0
    stack[0] = half
    entered[plan.cycles[half]] = True
    _visit(mesh, plan, graph, half)
    while True:
        if not entered[plan.cycles[half ^ 1]]:
            half, depth = half ^ 1, depth + 1
            stack[depth] = half
            entered[plan.cycles[half]] = True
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
def _pass(mesh: Incidence, graph: FiberGraph, edge: int) -> None:
    """Cross a regular edge: the triangles on its other side take the tag of those on this side."""
    tag = _INACTIVE
    for place in _ring(mesh, edge):
        tag = max(tag, graph.tag_of[mesh.ring[place]])
    for place in _ring(mesh, edge):
        triangle = mesh.ring[place]
        if graph.tag_of[triangle] == _INACTIVE:
            graph.tag_of[triangle], graph.tags[tag].triangle = tag, triangle
        else:
            graph.tag_of[triangle] = _INACTIVE


@inline
def _advance(mesh: Incidence, plan: Map, passages: Passages, graph: FiberGraph, half: int) -> int:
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
    else:
        _note_meetings(mesh, graph, half, plan.edge_of_piece[following >> 1])
    if following & 1:
        for place in range(passages.bounds[following] - 1, passages.bounds[following - 1] - 1, -1):
            _pass(mesh, graph, passages.crossed[place])
    return following


@inline
def _note_meetings(mesh: Incidence, graph: FiberGraph, half: int, crossing: int) -> None:
    """At the crossing where a half-edge ends: which of its components touch the crossing edge as well."""
    counts, visit = graph.counts[0], graph.visits[half]
    counts.marks += 1
    for place in _ring(mesh, crossing):
        _mark(graph, graph.tag_of[mesh.ring[place]])
    for place in range(visit.start, visit.start + visit.touching):
        if graph.tags[graph.tag_of[graph.sightings[place].triangle]].mark == counts.marks:
            graph.met[place] = True


@inline
def _mark(graph: FiberGraph, tag: int) -> bool:
    """Mark a component, and return whether that is new since `counts.marks` was raised."""
    fresh = tag >= 0 and graph.tags[tag].mark != graph.counts[0].marks
    if fresh:
        graph.tags[tag].mark = graph.counts[0].marks
    return fresh


@helper
def _cross(mesh: Incidence, graph: FiberGraph, edge: int) -> None:
    """Cross a segment of the arrangement, and search anew for the components that touch it."""
    counts = graph.counts[0]
    counts.marks += 1
    for place in _ring(mesh, edge):
        tag = graph.tag_of[mesh.ring[place]]
        graph.tag_of[mesh.ring[place]] = _UNTAGGED if tag == _INACTIVE else _INACTIVE
        if _mark(graph, tag):
            counts.present -= 1
            moved = graph.present[graph.tags[tag].place] = graph.present[counts.present]
            graph.tags[moved].place = graph.tags[tag].place
    for place in _ring(mesh, edge):
        if graph.tag_of[mesh.ring[place]] == _UNTAGGED:
            _search(mesh, graph, mesh.ring[place])


@inline
def _search(mesh: Incidence, graph: FiberGraph, seed: int) -> None:
    """Give a new tag to the component of a triangle."""
    counts, tag = graph.counts[0], graph.counts[0].tags
    if tag == len(graph.tags):
        raise Full
    graph.tags[tag].triangle = seed
    graph.tags[tag].place = counts.present
    graph.tags[tag].mark = 0
    graph.parents[tag], graph.present[counts.present] = tag, tag
    counts.tags = tag + 1
    counts.present = counts.present + 1
    graph.tag_of[seed] = tag
    graph.queue[0] = seed
    head = 0
    tail = 1
    while head < tail:
        for place in range(6 * graph.queue[head], 6 * graph.queue[head] + 6):
            triangle = graph.queue[tail] = mesh.neighbours[place]
            known = graph.tag_of[triangle]
            joins = (known != _INACTIVE) & (known != tag)
            graph.tag_of[triangle] = known + joins * (tag - known)
            tail = tail + joins
        head += 1


@inline
def _sight(graph: FiberGraph, triangle: int, tag: int) -> None:
    count = graph.counts[0].sightings
    if count == len(graph.sightings):
        raise Full
    graph.sightings[count].triangle, graph.sightings[count].tag = triangle, tag
    graph.counts[0].sightings += 1


@helper
def _visit(mesh: Incidence, plan: Map, graph: FiberGraph, half: int) -> None:
    """Rings are in the order of their strands, so a component is sighted in its least strand."""
    counts, visit = graph.counts[0], graph.visits[half]
    counts.marks += 1
    visit.start = counts.sightings
    visit.components = counts.present
    visit.done = True
    for place in _ring(mesh, plan.edge_of_piece[half >> 1]):
        if _mark(graph, graph.tag_of[mesh.ring[place]]):
            _sight(graph, mesh.ring[place], graph.tag_of[mesh.ring[place]])
    visit.touching = counts.sightings - visit.start
    opposite = graph.visits[half ^ 1]
    if opposite.done:
        if visit.touching == 1 and opposite.touching == 1:
            unite(graph.parents, graph.sightings[visit.start].tag, graph.sightings[opposite.start].tag)
        _recognise(graph, half ^ 1, False)
        return
    for place in range(counts.present):
        if _mark(graph, graph.present[place]):
            _sight(graph, graph.tags[graph.present[place]].triangle, graph.present[place])
    visit.others = counts.sightings - visit.start - visit.touching


@helper
def _recognise(graph: FiberGraph, half: int, touching: bool) -> None:
    """Merge the tags that a visit saw here, of the touching components or of the others, with the present ones."""
    visit = graph.visits[half]
    first = visit.start if touching else visit.start + visit.touching
    for place in range(first, first + (visit.touching if touching else visit.others)):
        seen, tag = graph.sightings[place].tag, graph.tag_of[graph.sightings[place].triangle]
        if seen != tag:
            unite(graph.parents, seen, tag)
