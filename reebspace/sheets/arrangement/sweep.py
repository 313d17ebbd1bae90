"""The Bentley-Ottmann sweep, which cuts segments into pieces and links their half-edges.

Under the perturbation no two events have the same abscissa and no three segments meet but at a common vertex, so
there is no special case. Piece i has the half-edges 2i, left to right with its face above, and 2i + 1.
"""

from typing import NamedTuple

import numpy as np

from predicates.abscissae import left_to_right
from predicates.plane import Plane
from predicates.runtime.buffers import Array, record
from predicates.runtime.jit import inline, kernel
from predicates.runtime.scratch import Full, Scratch
from reebspace.sheets.arrangement.events import EVENT, FIRST, Events, cancel, comes_before, schedule
from reebspace.sheets.arrangement.status import NIL, NODE, SEGMENT, Status, insert, remove

CROSSING = record(lower=np.int32, upper=np.int32)
#: The vertex of a half-edge's start is a point's id, or the number of points plus that of a crossing.
HALF_EDGE = record(origin=np.int32, next=np.int32)
#: At a point where no segment ends: the half-edge that passes it on the left, and the next one below, or -1.
#: They border the same face.
DROP = record(half_edge=np.int32, below=np.int32)
_USED = record(pieces=np.int64, crossings=np.int64, drops=np.int64)


class Swept(NamedTuple):
    """What the sweep writes."""

    used: Array
    half_edges: Array
    #: The segment of each piece.
    sources: Array
    crossings: Array
    drops: Array


def sweep(plane: Plane, pairs: Array, expected_crossings: int) -> tuple[Array, Swept]:
    """Sweep distinct segments (n, 2). Returns them directed left to right, and the result."""
    points = left_to_right(plane, np.unique(pairs).astype(np.int64))
    ranks = np.zeros(len(plane.points), np.int64)
    ranks[points] = np.arange(len(points))
    pairs = np.where(ranks[pairs[:, :1]] < ranks[pairs[:, 1:]], pairs, pairs[:, ::-1]).astype(np.int32)
    starting, ending = np.argsort(ranks[pairs[:, 0]]), np.argsort(ranks[pairs[:, 1]])

    def make(scale: int) -> Swept:
        crossings = scale * (expected_crossings + 64)
        pieces = len(pairs) + 2 * crossings
        if 2 * pieces + len(plane.points) >= 2**31:
            raise MemoryError("the arrangement has over 2^31 half-edges")
        arrays = np.empty(2 * pieces, HALF_EDGE), np.empty(pieces, np.int32), np.empty(crossings, CROSSING)
        return Swept(np.zeros(1, _USED), *arrays, np.empty(len(points), DROP))

    def run(out: Swept) -> Swept:
        segments = np.zeros(len(pairs), SEGMENT)
        segments["p"], segments["q"] = pairs.T
        status = Status(plane, segments, np.zeros(len(pairs) + 1, NODE))
        events = Events(np.zeros(len(pairs) + 2, EVENT), np.zeros(1, np.int64))
        _sweep(status, events, points, starting, ending, np.empty(len(pairs), np.int64), out)
        pieces, crossings, drops = out.used.tolist()[0]
        return Swept(
            out.used, out.half_edges[: 2 * pieces], out.sources[:pieces], out.crossings[:crossings], out.drops[:drops]
        )

    return pairs, Scratch(make).run(run)


@kernel
def _sweep(
    status: Status, events: Events, points: Array, starting: Array, ending: Array, around: Array, out: Swept
) -> None:
    segments = status.segments
    nodes = status.nodes
    started = 0
    ended = 0
    for position in range(len(points)):
        point = points[position]
        while comes_before(status, events, point):
            _cross(status, events, out)
        # `around` collects the half-edges that leave the point, clockwise: those to the left, bottom up, come first.
        count, below = 0, NIL
        if ended < len(ending) and segments[ending[ended]].q == point:
            below, count = _end_segments(status, events, segments[ending[ended]].node, around, out)
            ended += count
        first, fresh = started, 0
        while started < len(starting) and segments[starting[started]].p == point:
            index = insert(status, starting[started])
            below = nodes[index].below if started == first else below
            started, fresh = started + 1, fresh + 1
        if fresh:
            _start_pieces(status, events, point, segments[starting[first]].node, around, count + fresh, out)
            if count == 0:
                drop = out.drops[out.used[0].drops]
                drop.half_edge = around[0]
                drop.below = -1 if below == NIL else 2 * segments[nodes[below].segment].piece
                out.used[0].drops += 1
        schedule(status, events, below)
        for index in range(count + fresh):
            out.half_edges[around[index] ^ 1].next = around[(index + 1) % (count + fresh)]


@inline
def _new_piece(status: Status, out: Swept, number: int, origin: int) -> int:
    """Start a piece of a segment, and return its forward half-edge."""
    piece = status.segments[number].piece = out.used[0].pieces
    out.used[0].pieces += 1
    out.sources[piece], out.half_edges[2 * piece].origin = number, origin
    return 2 * piece


@inline
def _end_segments(status: Status, events: Events, index: int, around: Array, out: Swept) -> tuple[int, int]:
    """Remove the segments that end where that of a node does. Returns the node below them, and their number."""
    segments = status.segments
    nodes = status.nodes
    count = 0
    point = segments[nodes[index].segment].q
    while nodes[index].below != NIL and segments[nodes[nodes[index].below].segment].q == point:
        index = nodes[index].below
    below = nodes[index].below
    while index != NIL and segments[nodes[index].segment].q == point:
        around[count] = 2 * segments[nodes[index].segment].piece + 1
        out.half_edges[around[count]].origin = point
        cancel(status, events, index)
        remove(status, index)
        index, count = nodes[index].above, count + 1
    return below, count


@inline
def _start_pieces(
    status: Status, events: Events, point: int, index: int, around: Array, count: int, out: Swept
) -> None:
    """Start the pieces of the segments inserted at a point, bottom up, and fill `around` backwards from `count`."""
    segments, nodes = status.segments, status.nodes
    while nodes[index].below != NIL and segments[nodes[nodes[index].below].segment].p == point:
        index = nodes[index].below
    # The event below still names the old neighbour, with which one of the new segments may be paired now.
    cancel(status, events, nodes[index].below)
    while index != NIL and segments[nodes[index].segment].p == point:
        count -= 1
        around[count] = _new_piece(status, out, nodes[index].segment, point)
        schedule(status, events, index)
        index = nodes[index].above


@inline
def _cross(status: Status, events: Events, out: Swept) -> None:
    event = events.heap[FIRST]
    used = out.used[0]
    nodes = status.nodes
    half_edges = out.half_edges
    index, rising, falling = event.node, event.lower, event.upper
    if used.crossings == len(out.crossings):
        raise Full
    out.crossings[used.crossings].lower, out.crossings[used.crossings].upper = rising, falling
    vertex = len(status.plane.points) + used.crossings
    upper_index = nodes[index].above
    used.crossings += 1
    from_below, from_above = 2 * status.segments[rising].piece, 2 * status.segments[falling].piece
    half_edges[from_below + 1].origin = half_edges[from_above + 1].origin = vertex
    down, up = _new_piece(status, out, falling, vertex), _new_piece(status, out, rising, vertex)
    half_edges[from_below].next = from_above + 1
    half_edges[from_above].next = up
    half_edges[up + 1].next = down
    half_edges[down + 1].next = from_below + 1
    nodes[index].segment, nodes[upper_index].segment = falling, rising
    status.segments[falling].node, status.segments[rising].node = index, upper_index
    cancel(status, events, index)
    schedule(status, events, nodes[index].below)
    schedule(status, events, upper_index)
