"""Bodies: the connected pieces of materials, parted at their necks, and without specks.

This is a watershed of the distance to the material's border. Each peak of that distance starts a body, with the radius
of the ball that fits there. Two bodies are one unless what joins them is a neck: both thinner and narrower than they
are. So grains that touch come apart, and a plate or a ring that only gets thinner does not.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import inline, kernel
from reebspace.grouping.constants import LEAST_BODY, NECK
from reebspace.grouping.graph import Graph, border_edges, distinct_pairs, edges_of, numbered, summits
from reebspace.mesh.bivariate import Domain
from reebspace.mesh.grid import Grid
from reebspace.mesh.torus import Torus
from reebspace.mesh.union_find import connect
from reebspace.run.crew import Crew

_NO_SOURCE = -1


class Space(NamedTuple):
    """Where the vertices of a graph are, in units that make the mesh about one across."""

    #: (n, 3) float32.
    positions: Array
    #: The length after which each axis wraps around; infinite if it does not.
    periods: Array
    #: The volume around each vertex, shared among its edges.
    volumes: Array


def space_of(domain: Domain, vertices: Array | slice = slice(None)) -> Space:
    """A uniform grid is taken along its own axes, as if they were square."""
    periods = np.full(3, np.inf)
    if isinstance(domain, Grid) and domain.points is None:
        steps = np.abs(domain.spacing) / (np.abs(domain.spacing * domain.shape).max() or 1.0)
        positions = np.empty((*domain.shape[::-1], 3), np.float32)
        for axis, indices in enumerate(np.indices(domain.shape[::-1], sparse=True)[::-1]):
            positions[..., axis] = indices * steps[axis]
        periods = np.where(domain.periodic, steps * domain.shape, np.inf) if isinstance(domain, Torus) else periods
        volumes = np.full(domain.vertex_count, steps.prod(), np.float32)
    else:
        points = domain.positions(np.arange(domain.vertex_count))
        size = np.ptp(points, axis=0).max() or 1.0
        positions = ((points - points.min(axis=0)) / size).astype(np.float32)
        volumes = (domain.vertex_volumes() / size**3).astype(np.float32)
    return Space(np.ascontiguousarray(positions.reshape(-1, 3)[vertices]), periods, volumes[vertices])


class _Joints(NamedTuple):
    """Where two parts touch: the area, and the greatest distance to the border of the material there."""

    first: Array
    second: Array
    areas: Array
    depths: Array

    def between(self, numbers: Array) -> "_Joints":
        """Once the parts have these new numbers."""
        first, second = numbers.take(self.first), numbers.take(self.second)
        apart = first != second
        first, second, places = distinct_pairs(first[apart], second[apart])
        depths = np.zeros(len(first))
        np.maximum.at(depths, places, self.depths[apart])
        return _Joints(first, second, np.bincount(places, self.areas[apart], len(first)), depths)


def find_bodies(graph: Graph, space: Space, materials: Array, crew: Crew) -> tuple[Array, Array]:
    """The body of each vertex, and the material of each body. A speck takes that of the body that it goes to."""
    depths = border_distances(graph, space, materials)
    # Equal distances are common. Counting later vertices a little higher lets one climb on across a level stretch.
    tips, parts = numbered(summits(graph, depths * (1 + np.arange(graph.size) * (1e-9 / graph.size)), materials, crew))
    near, far = border_edges(graph, parts)
    areas = np.empty(len(near))
    _measure_edges(graph, space, near, far, areas)
    joints = _Joints(near, far, areas, np.minimum(depths[near], depths[far]).astype(float)).between(parts)
    radii, kinds, sizes = depths[tips], materials[tips], np.bincount(parts)
    owners = np.arange(len(tips), dtype=np.int32)
    steps = np.cbrt(np.bincount(parts, space.volumes) / sizes)
    for choose in (partial(_across_no_neck, steps), _out_of_specks):
        while len((moves := choose(joints, radii, kinds, sizes))[0]):
            # Each part moves to one of a higher rank, which is what stays of every set that this joins.
            sets = connect(len(owners), *moves)
            stays = np.zeros(len(owners), np.int32)
            staying = np.setdiff1d(np.arange(len(owners)), moves[0], assume_unique=True)
            stays[sets[staying]] = staying
            goals = stays[sets]
            owners, joints, sizes = goals[owners], joints.between(goals), np.bincount(goals, sizes, len(goals))
    kept, bodies = np.unique(owners, return_inverse=True)
    return bodies.astype(np.int32).take(parts), kinds[kept]


def _across_no_neck(steps: Array, joints: _Joints, radii: Array, kinds: Array, sizes: Array) -> tuple[Array, Array]:
    """Each part that has a wide joint to a thicker one of its material, and the one with the widest."""
    thinner, thicker = _by_rank(joints, radii)
    widths = np.maximum(np.sqrt(joints.areas / np.pi), joints.depths)
    is_wide = widths >= NECK * radii[thinner]
    # Along an even rod, the depth wavers by up to a step of the mesh.
    is_wide |= joints.depths > radii[thinner] - steps[thinner]
    return _best_moves(thinner, thicker, widths, is_wide & (kinds[thinner] == kinds[thicker]))


def _out_of_specks(joints: _Joints, radii: Array, kinds: Array, sizes: Array) -> tuple[Array, Array]:
    """Each speck, and the larger part that it touches most; one of its own material if there is any."""
    smaller, larger = _by_rank(joints, sizes)
    scores = joints.areas + (kinds[smaller] == kinds[larger]) * joints.areas.sum()
    return _best_moves(smaller, larger, scores, sizes[smaller] < LEAST_BODY)


def _by_rank(joints: _Joints, ranks: Array) -> tuple[Array, Array]:
    is_first_lower = ranks[joints.first] < ranks[joints.second]
    return np.where(is_first_lower, joints.first, joints.second), np.where(is_first_lower, joints.second, joints.first)


def _best_moves(movers: Array, goals: Array, scores: Array, is_allowed: Array) -> tuple[Array, Array]:
    order = np.flatnonzero(is_allowed)
    order = order[np.argsort(-scores[order], kind="stable")]
    movers, firsts = np.unique(movers[order], return_index=True)
    return movers, goals[order[firsts]]


def border_distances(graph: Graph, space: Space, labels: Array) -> Array:
    """For each vertex, about how far the nearest one with another label, or on the boundary, is; 1 if there is none.

    Each vertex hands its nearest on to its neighbours. Unlike a library's distance transform, that works on any mesh.
    """
    squares, sources = np.ones(graph.size, np.float32), np.full(graph.size, _NO_SOURCE, np.int32)
    _spread_sources(
        graph, space, labels, squares, sources, np.empty(graph.size + 1, np.int32), np.zeros(graph.size, np.bool_)
    )
    return np.sqrt(squares)


@inline
def _squared_length(space: Space, one: int, other: int) -> float:
    total = 0.0
    for axis in range(3):
        offset = abs(space.positions[3 * one + axis] - space.positions[3 * other + axis])
        total += min(offset, space.periods[axis] - offset) ** 2
    return total


@kernel
def _spread_sources(
    graph: Graph, space: Space, labels: Array, squares: Array, sources: Array, queue: Array, is_queued: Array
) -> None:
    """The queue is a ring. A vertex enters it whenever it learns of a nearer source."""
    head, tail = 0, 0
    for vertex in range(len(labels)):
        for edge in edges_of(graph, vertex):
            other = graph.others[edge]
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
            other = graph.others[edge]
            is_news = labels[other] == labels[vertex] and sources[other] != sources[vertex]
            if is_news and _offer(space, other, sources[vertex], squares, sources) and not is_queued[other]:
                queue[tail], is_queued[other] = other, True
                tail = tail + 1 if tail + 1 < len(queue) else 0


@inline
def _offer(space: Space, vertex: int, source: int, squares: Array, sources: Array) -> bool:
    """Take a source if it is nearer by more than rounding."""
    square = _squared_length(space, vertex, source)
    is_nearer = sources[vertex] == _NO_SOURCE or square < squares[vertex] * (1 - 1e-5)
    if is_nearer:
        squares[vertex], sources[vertex] = square, source
    return is_nearer


@kernel
def _measure_edges(graph: Graph, space: Space, first: Array, second: Array, areas: Array) -> None:
    """The area that a cut edge stands for. A surface cuts an edge of length l and volume v once in each 2 v / l."""
    for edge in range(len(first)):
        volume = 0.0
        for vertex in (first[edge], second[edge]):
            volume += space.volumes[vertex] / (graph.starts[vertex + 1] - graph.starts[vertex])
        areas[edge] = 2 * volume / max(np.sqrt(_squared_length(space, first[edge], second[edge])), 1e-30)
