"""The names and places of the nodes on the surfaces of sheets.

A node is a vertex, an edge or a triangle of the mesh with a tag, and the tag stands for a *mark*: the line that crosses
the edge, or the point of the range that the triangle's node maps to. Each node has one name, whichever wall comes to
it, so the surfaces close exactly. Places are those in the limit of no perturbation, where some nodes fall together.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from predicates.limits import crossing_weights
from predicates.plane import Plane
from predicates.positions import fraction, weight
from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.jit import helper, inline, kernel
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.equal_rows import number_rows
from reebspace.mesh.torus import Torus
from reebspace.preimages.nodes import NONE, WeldedSurface, as_nodes, mix, weld
from reebspace.sheets.fences import VERTEX

#: Nothing, the point p, the line pq, or the crossing of pq and rs; with NONE for the rest. Solids share no node, so it
#: has the number of its solid too. The first marks are the empty ones, in the order of the solids.
_MARK = record(solid=np.int32, p=np.int32, q=np.int32, r=np.int32, s=np.int32)
#: The tags that a run needs: for vertices, for its line, for its two ends, and for the lines that cross there.
_TAGS = record(**dict.fromkeys(("vertex", "line", "start", "stop", "start_line", "stop_line"), np.int32))
#: A tag is the number of a mark and then a bit for each periodic axis on which the node is drawn at the far side.
AXES, ALL_AXES = 3, 7
#: A placed node as a row of integers: the bits of its coordinates, and its solid.
PLACED_WIDTH = 7


class SitePlaces(NamedTuple):
    """Where the sites are."""

    positions: Array
    #: For each site, a bit for each periodic axis on which it is in the first layer; then three for the last layer.
    layers: Array
    #: For each axis, the way once around.
    periods: Array


def space_of(data: Bivariate) -> SitePlaces:
    domain, vertices = data.domain, np.maximum(data.vertex_of_site, 0)
    layers, periods = np.zeros(len(vertices), np.uint8), np.zeros((AXES, 3))
    if isinstance(domain, Torus):
        indices, bits = domain.indices(vertices), np.multiply(domain.periodic, (1, 2, 4))
        layers[:] = (indices == 0) @ bits + (indices == domain.periods - 1) @ (bits << AXES)
        periods = domain.at_indices(np.diag(domain.periods)) - domain.origin
    return SitePlaces(np.ascontiguousarray(domain.positions(vertices), float), layers, periods)


def mark_runs(runs: Array, edges: Array, solids: Array, solid_count: int) -> tuple[Array, Array]:
    """All marks, and the tags of each run, given the fences and the solid of each."""
    nothing = np.full((len(runs), 2), NONE)
    line = np.sort([runs["p"], runs["q"]], axis=0).T
    ends = np.vstack([np.sort([edges["p"], edges["q"]], axis=0).T, [NONE, NONE]])
    start, stop = ends[runs["start"]], ends[runs["stop"]]

    def corner(fence: Array, other: Array, point: Array) -> Array:
        is_first = (line[:, :1] < other[:, :1]) | (fence == VERTEX)[:, None]
        pairs = np.where(is_first, np.hstack([line, other]), np.hstack([other, line]))
        pairs[fence == VERTEX, :2] = np.column_stack([point, nothing[:, 0]])[fence == VERTEX]
        return pairs

    kinds = [np.hstack([nothing, nothing]), np.hstack([line, nothing])]
    kinds += [corner(runs["start"], start, runs["p"]), corner(runs["stop"], stop, runs["q"])]
    kinds += [np.hstack([start, nothing]), np.hstack([stop, nothing])]
    empty = np.column_stack([np.arange(solid_count), np.full((solid_count, 4), NONE)])
    numbers, marks = number_rows(np.vstack([empty, *(np.column_stack([solids, own]) for own in kinds)], dtype=np.int32))
    tags = np.ascontiguousarray(numbers[solid_count:].reshape(len(kinds), -1).T << AXES)
    return marks.view(_MARK).ravel(), tags.view(_TAGS).ravel()


@inline
def last_layers(space: SitePlaces, u: int, w: int, x: int) -> int:
    """The periodic axes on which any of three sites is in the last layer."""
    return (space.layers[u] | space.layers[w] | space.layers[x]) >> AXES


@inline
def first_layers(space: SitePlaces, u: int, w: int, x: int) -> int:
    """The periodic axes on which all three are in the first layer."""
    return space.layers[u] & space.layers[w] & space.layers[x] & ALL_AXES


@inline
def _sites_of(node: Record) -> tuple[int, int, int]:
    """With u in place of those that it lacks."""
    return node.u, node.u if node.w == NONE else node.w, node.u if node.x == NONE else node.x


@inline
def has_site(node: Record, site: int) -> bool:
    return (node.u == site) | (node.w == site) | (node.x == site)


@inline
def _rename(node: Record, u: int, w: int, tag: int) -> None:
    """As a node on the edge uw; or at u, if w is NONE."""
    node.u, node.w = (u, w) if w == NONE else (min(u, w), max(u, w))
    node.x, node.tag = NONE, tag


@inline
def settle(space: SitePlaces, marks: Array, run: Record, tags: Record, wraps: int, node: Record) -> None:
    """Give a node that the cutter made its one name: by the least face of the mesh that it lies on.

    `wraps` has the periodic axes on which its tet reaches around.
    """
    is_start = node.tag == tags.start
    if node.x == NONE:
        is_vertex = node.w in (run.p, run.q)
        _rename(node, node.w, NONE if is_vertex else node.u, tags.vertex if is_vertex else tags.line)
    elif (run.start if is_start else run.stop) == VERTEX:
        if has_site(node, run.p if is_start else run.q):
            _rename(node, run.p if is_start else run.q, NONE, tags.vertex)
    else:
        crossing = tags.start_line if is_start else tags.stop_line
        other = marks[crossing >> AXES]
        if has_site(node, run.p) and has_site(node, run.q):
            _rename(node, run.p, run.q, crossing)
        elif has_site(node, other.p) and has_site(node, other.q):
            _rename(node, other.p, other.q, tags.line)
    if wraps:
        u, w, x = _sites_of(node)
        node.tag |= wraps & first_layers(space, u, w, x)


@helper
def weights_at(plane: Plane, marks: Array, node: Record) -> tuple[float, float]:
    """The shares of w and of x in a node. The rest is u's."""
    mark = marks[node.tag >> AXES]
    if node.w == NONE:
        return 0.0, 0.0
    if node.x == NONE:
        return fraction(plane, node.u, node.w, mark.p, mark.q), 0.0
    if mark.q == NONE:
        return weight(plane, node.w, node.x, node.u, mark.p), weight(plane, node.x, node.u, node.w, mark.p)
    return crossing_weights(plane, (mark.p, mark.q, mark.r, mark.s), node.u, node.w, node.x)


def placed(plane: Plane, space: SitePlaces, marks: Array, welded: WeldedSurface) -> WeldedSurface:
    """A stretch whose nodes are rows of PLACED_WIDTH, in place of their names."""
    points, nodes = np.empty((len(welded.nodes), 3)), as_nodes(welded.nodes)
    _place(plane, space, marks, nodes, points)
    return welded._replace(nodes=np.column_stack([points.view(np.int32), marks["solid"].take(nodes["tag"] >> AXES)]))


def weld_placed(stretches: Sequence[WeldedSurface]) -> tuple[WeldedSurface, Array, Array]:
    """Weld stretches where they have equal places.

    Returns all as one with (n, 3) points for nodes, the solid of each point, and which triangles keep three corners.
    """
    welded = weld(stretches, PLACED_WIDTH)
    u, w, x = welded.triangles.T
    points = np.ascontiguousarray(welded.nodes[:, :-1]).view(float)
    return welded._replace(nodes=points), welded.nodes[:, -1].copy(), (u != w) & (w != x) & (x != u)


@kernel
def _place(plane: Plane, space: SitePlaces, marks: Array, nodes: Array, points: Array) -> None:
    for number in range(len(nodes)):
        node = nodes[number]
        of_w, of_x = weights_at(plane, marks, node)
        u, w, x = _sites_of(node)
        wraps = node.tag & ALL_AXES | last_layers(space, u, w, x)
        for axis in range(3):
            at = (
                _coordinate(space, u, axis, wraps),
                _coordinate(space, w, axis, wraps),
                _coordinate(space, x, axis, wraps),
            )
            # A node at a vertex must be exactly there; and adding zero leaves no negative zero.
            points[3 * number + axis] = (at[1] if of_w == 1 else at[2] if of_x == 1 else mix(at, of_w, of_x)) + 0.0


@inline
def _coordinate(space: SitePlaces, site: int, axis: int, wraps: int) -> float:
    value = space.positions[3 * site + axis]
    for around in range(AXES if wraps else 0):
        if (wraps & space.layers[site]) >> around & 1:
            value += space.periods[3 * around + axis]
    return value
