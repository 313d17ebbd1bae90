"""The crossings ahead of the sweep line: a heap with one entry at most for each pair of neighbouring segments."""

from typing import NamedTuple

import numpy as np

from predicates.abscissae import abscissa_bounds, crossing_follows_crossing, crossing_follows_point
from predicates.crossings import crosses_later
from predicates.orientation import is_left, precedes
from predicates.runtime.buffers import Array, record
from predicates.runtime.jit import helper, inline
from reebspace.sheets.arrangement.status import NIL, Status

#: The segment of `node` rises through the one above it, at an abscissa between `low` and `high`.
EVENT = record(low=np.float64, high=np.float64, node=np.int32, lower=np.int32, upper=np.int32)
#: The heap starts at index 1, so that a node's `event` is 0 if it has none. Index 0 holds the entry being moved.
_HELD, FIRST = 0, 1


class Events(NamedTuple):
    """The heap, and in one number its length."""

    heap: Array
    size: Array


@inline
def _is_later(status: Status, events: Events, first: int, second: int) -> bool:
    one, other = events.heap[first], events.heap[second]
    if (one.low > other.high) | (one.high < other.low):
        return one.low > other.high
    return _is_later_exactly(status, one.lower, one.upper, other.lower, other.upper)


@helper
def _is_later_exactly(status: Status, lower: int, upper: int, other_lower: int, other_upper: int) -> bool:
    e = status.segments[lower]
    f = status.segments[upper]
    g = status.segments[other_lower]
    h = status.segments[other_upper]
    if upper == other_lower:
        return crosses_later(status.plane, f.p, f.q, e.p, e.q, h.p, h.q)
    if lower == other_upper:
        return crosses_later(status.plane, e.p, e.q, f.p, f.q, g.p, g.q)
    return crossing_follows_crossing(status.plane, (f.p, f.q, e.p, e.q), (h.p, h.q, g.p, g.q))


@inline
def comes_before(status: Status, events: Events, point: int) -> bool:
    """Whether there is a crossing left of a point."""
    first, a = events.heap[FIRST], status.plane.points[point].a
    if events.size[0] == 0 or first.low > a:
        return False
    lower, upper = status.segments[first.lower], status.segments[first.upper]
    if first.high < a or point == lower.q or point == upper.q:  # noqa: SIM109
        return True
    return not crossing_follows_point(status.plane, upper.p, upper.q, lower.p, lower.q, point)


@inline
def _move(status: Status, events: Events, source: int, target: int) -> None:
    events.heap[target] = events.heap[source]
    status.nodes[events.heap[target].node].event = target


@helper
def _settle(status: Status, events: Events, hole: int) -> None:
    """Put the held entry into the heap, which has a hole."""
    while hole > FIRST and _is_later(status, events, hole >> 1, _HELD):
        _move(status, events, hole >> 1, hole)
        hole >>= 1
    while 2 * hole <= events.size[0]:
        child = 2 * hole
        child += child < events.size[0] and _is_later(status, events, child, child + 1)
        if not _is_later(status, events, _HELD, child):
            break
        _move(status, events, child, hole)
        hole = child
    _move(status, events, _HELD, hole)


@helper
def cancel(status: Status, events: Events, index: int) -> None:
    """Remove the event between a node and the one above, if there is one."""
    hole, last = status.nodes[index].event, events.size[0]
    if hole:
        status.nodes[index].event = 0
        events.size[0] = last - 1
        if hole != last:
            events.heap[_HELD] = events.heap[last]
            _settle(status, events, hole)


@helper
def schedule(status: Status, events: Events, index: int) -> None:
    """Set the event between a node and the one above, after either has changed."""
    node, plane = status.nodes[index], status.plane
    if index == NIL or node.above == NIL:
        cancel(status, events, index)
        return
    lower, upper = status.segments[node.segment], status.segments[status.nodes[node.above].segment]
    # They cross ahead if they have changed places by the time that the first of them ends.
    if lower.q == upper.q:
        crossing = False
    elif precedes(plane, lower.q, upper.q):
        crossing = is_left(plane, upper.p, upper.q, lower.q)
    else:
        crossing = not is_left(plane, lower.p, lower.q, upper.q)
    if not crossing:
        cancel(status, events, index)
        return
    held = events.heap[_HELD]
    held.node = index
    held.lower = node.segment
    held.upper = status.nodes[node.above].segment
    held.low, held.high = abscissa_bounds(plane, upper.p, upper.q, lower.p, lower.q)
    events.size[0] += node.event == 0
    _settle(status, events, node.event if node.event else events.size[0])
