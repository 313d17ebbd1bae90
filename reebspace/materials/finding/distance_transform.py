"""The *depth* of a vertex: its distance to the nearest one that has another label, or that is on the boundary.

On a uniform grid this is the exact distance transform, one axis after the other (Maurer, Qi and Raghavan, 2003). Only
the pass along z leaves a slab, and all it needs is how far each column goes on. No library's transform takes that.
On any other mesh each vertex hands its nearest on to its neighbours.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, part
from predicates.runtime.intrinsics import select
from predicates.runtime.jit import helper, inline, kernel
from reebspace.materials.slabs import Slab
from reebspace.materials.space import VertexSpace, squared_length
from reebspace.mesh.graph import Graph, edges_of
from reebspace.mesh.stack import Stack, stacked

_NO_SOURCE = -1
#: So many columns of a layer are copied out together, which fills the cache lines that are read.
_STRIP = 16


def runs_beyond(labels: Stack, slabs: list[Slab], sign: int) -> dict[int, Stack]:
    """By each slab's first layer: the depths along z, towards the bottom, in the lowest layer that it holds.

    With the sign -1, towards the top in the highest.
    """
    wanted = [(slab.held[::sign][0], slab.own.start) for slab in slabs[::sign]]
    heights = range(len(labels.layers))[::sign]
    runs, before = np.zeros(labels.size, np.int32), labels.layer(heights[0])
    found: dict[int, Stack] = {}
    for height in heights[: heights.index(wanted[-1][0]) + 1]:
        if height != heights[0]:
            _go_on(before, before := labels.layer(height), runs)
        found |= {first: stacked(runs, labels.size) for own, first in wanted if own == height}
    return found


@inline
def _longer(run: int, is_same: bool) -> int:
    return select(is_same, run + 1, 1)


@kernel
def _go_on(before: Array, labels: Array, runs: Array) -> None:
    for place in range(len(runs)):
        runs[place] = _longer(runs[place], before[place] == labels[place])


def grid_distance_transform(labels: Array, shape: tuple[int, int], steps: Array, below: Array, above: Array) -> Array:
    """The depth of each point in some whole layers of (nx, ny) points. `below` and `above` are their `runs_beyond`."""
    depths, longest = np.empty(len(labels), np.float32), max(shape)
    _squares_along_z(labels, below, above, steps[2], depths)
    line = _Line(np.empty(longest + 2), np.empty(longest + 2))
    strip = np.empty(_STRIP * shape[1], np.float32), np.empty(_STRIP * shape[1], labels.dtype)
    _squares_in_layers(labels, shape[0], shape[1], steps, line, *strip, depths)
    return np.sqrt(depths, out=depths)


@kernel
def _squares_along_z(labels: Array, below: Array, above: Array, step: float, squares: Array) -> None:
    """It uses up the runs."""
    plane = len(below)
    for first in range(0, len(labels), plane):
        if first:
            _go_on(part(labels, first - plane, first), part(labels, first, first + plane), below)
        for place in range(plane):
            squares[first + place] = below[place]
    for first in range(len(labels) - plane, -1, -plane):
        if first + plane < len(labels):
            _go_on(part(labels, first + plane, first + 2 * plane), part(labels, first, first + plane), above)
        for place in range(plane):
            squares[first + place] = (min(squares[first + place], float(above[place])) * step) ** 2


class _Line(NamedTuple):
    """The parabolas that are lowest somewhere along a line: where each has its foot, and how high that is."""

    places: Array
    heights: Array


@kernel
def _squares_in_layers(
    labels: Array, nx: int, ny: int, steps: Array, line: _Line, strip: Array, strip_labels: Array, squares: Array
) -> None:
    for first in range(0, len(labels), nx * ny):
        for row in range(first, first + nx * ny, nx):
            _lower_along(part(labels, row, row + nx), steps[0], line, part(squares, row, row + nx))
        for left in range(first, first + nx, _STRIP):
            width = min(_STRIP, first + nx - left)
            for j in range(ny):
                for i in range(width):
                    strip[i * ny + j], strip_labels[i * ny + j] = squares[left + j * nx + i], labels[left + j * nx + i]
            for top in range(0, width * ny, ny):
                _lower_along(part(strip_labels, top, top + ny), steps[1], line, part(strip, top, top + ny))
            for j in range(ny):
                for i in range(width):
                    squares[left + j * nx + i] = strip[i * ny + j]


@helper
def _lower_along(labels: Array, step: float, line: _Line, squares: Array) -> None:
    """Let each point take the least of another's square plus their squared distance, within its run of one label."""
    squares[0] = squares[len(squares) - 1] = 0.0
    start = 0
    while start < len(labels):
        count = _add_parabola(line, 0, (start - 1) * step, 0.0) if start else 0
        stop = start
        while stop < len(labels) and labels[stop] == labels[start]:
            count = _add_parabola(line, count, stop * step, squares[stop])
            stop += 1
        if stop < len(labels):
            count = _add_parabola(line, count, stop * step, 0.0)
        lowest = 0
        for index in range(start, stop):
            while lowest + 1 < count and _height(line, lowest + 1, index * step) < _height(line, lowest, index * step):
                lowest += 1
            squares[index] = _height(line, lowest, index * step)
        start = stop


@inline
def _height(line: _Line, parabola: int, place: float) -> float:
    return line.heights[parabola] + (line.places[parabola] - place) ** 2


@inline
def _add_parabola(line: _Line, count: int, place: float, height: float) -> int:
    """The last one goes if the new one and the one before it are lower everywhere."""
    while count >= 2:
        near, far = line.places[count - 1] - line.places[count - 2], place - line.places[count - 1]
        if (near + far) * (line.heights[count - 1] - near * far) <= far * line.heights[count - 2] + near * height:
            break
        count -= 1
    line.places[count], line.heights[count] = place, height
    return count + 1


def mesh_distance_transform(graph: Graph, space: VertexSpace, labels: Array) -> Array:
    """Nearly the true ones; 1 where there is no other label and no boundary."""
    squares, sources = np.ones(graph.size, np.float32), np.full(graph.size, _NO_SOURCE, np.int32)
    queue, is_queued = np.empty(graph.size + 1, np.int32), np.zeros(graph.size, np.bool_)
    _spread_sources(graph, space, labels, squares, sources, queue, is_queued)
    return np.sqrt(squares)


@kernel
def _spread_sources(
    graph: Graph, space: VertexSpace, labels: Array, squares: Array, sources: Array, queue: Array, is_queued: Array
) -> None:
    """The queue is a ring. A vertex enters it whenever it learns of a nearer source."""
    head, tail = 0, 0
    for vertex in range(len(labels)):
        for edge in edges_of(graph, vertex):
            other = vertex + graph.offsets[edge]
            if labels[other] != labels[vertex]:
                _offer(space, vertex, other, squares, sources)
        if graph.on_boundary[vertex]:
            _offer(space, vertex, vertex, squares, sources)
        if sources[vertex] != _NO_SOURCE:
            queue[tail], is_queued[vertex] = vertex, True
            tail += 1
    while head != tail:
        vertex = queue[head]
        head = head + 1 if head + 1 < len(queue) else 0
        is_queued[vertex] = False
        for edge in edges_of(graph, vertex):
            other = vertex + graph.offsets[edge]
            is_news = labels[other] == labels[vertex] and sources[other] != sources[vertex]
            if is_news and _offer(space, other, sources[vertex], squares, sources) and not is_queued[other]:
                queue[tail], is_queued[other] = other, True
                tail = tail + 1 if tail + 1 < len(queue) else 0


@inline
def _offer(space: VertexSpace, vertex: int, source: int, squares: Array, sources: Array) -> bool:
    """Take a source if it is nearer by more than rounding."""
    square = squared_length(space, vertex, source)
    is_nearer = sources[vertex] == _NO_SOURCE or square < squares[vertex] * (1 - 1e-5)
    if is_nearer:
        squares[vertex], sources[vertex] = square, source
    return is_nearer
