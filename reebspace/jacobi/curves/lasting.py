"""Up to which scale a peak on a level lasts.

That is the least s for which a path leads from it to a higher point of its level, while the field of the levels stays
within s of the level, and the other drops by no more than s. Changing both fields by about s can then remove the peak.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, Record
from predicates.runtime.jit import inline, kernel
from reebspace.jacobi.curves.levels import Sweep, value_of
from reebspace.mesh.graph import edges_of

#: The answer is rounded down to so many steps of its limit.
_STEPS = 256
_UNSEEN, _END = -2, -1


class Flood(NamedTuple):
    """One thread's buffers: a stack of vertices for each step, linked by `below`; and all that were reached."""

    tops: Array
    below: Array
    reached: Array


def make_flood(size: int) -> Flood:
    return Flood(np.empty(_STEPS, np.int32), np.full(size, _UNSEEN, np.int32), np.empty(size, np.int32))


def lasts_up_to(sweep: Sweep, point: Array, limit: float, flood: Flood) -> float:
    """For one record of CRITICAL in an array. It is followed no further than `limit`."""
    limit = min(limit, float(point["persistence"][0]))
    if limit <= 0 or point["is_highest"][0]:
        return limit
    return limit * _flood(sweep, point, limit, flood) / _STEPS


@kernel
def _flood(sweep: Sweep, point: Array, limit: float, flood: Flood) -> int:
    """Reach the vertices in the order of the scale that it takes. Returns the step at which a higher point is."""
    for step in range(_STEPS):
        flood.tops[step] = _END
    count = _push(flood, point[0].peak_w, 0, _push(flood, point[0].peak_u, 0, 0))
    step, is_found = 0, False
    while step < _STEPS and not is_found:
        vertex = flood.tops[step]
        if vertex == _END:
            step += 1
            continue
        flood.tops[step] = flood.below[vertex]
        for edge in edges_of(sweep.graph, vertex):
            other = vertex + sweep.graph.offsets[edge]
            cost = _cost(sweep, point[0], vertex, other)
            is_found |= cost < 0
            if flood.below[other] == _UNSEEN and 0 <= cost < limit:
                count = _push(flood, other, max(step, int(cost / limit * _STEPS)), count)
    for index in range(count):
        flood.below[flood.reached[index]] = _UNSEEN
    return step


@inline
def _push(flood: Flood, vertex: int, step: int, count: int) -> int:
    flood.below[vertex], flood.tops[step], flood.reached[count] = flood.tops[step], vertex, vertex
    return count + 1


@inline
def _cost(sweep: Sweep, peak: Record, vertex: int, other: int) -> float:
    """The scale that it takes to go along an edge; negative if it crosses the level above the peak."""
    level = value_of(sweep, peak.level)
    here, there = sweep.across[vertex] - level, sweep.across[other] - level
    drop = peak.height - peak.sign * sweep.along[other]
    if (here < 0) == (there < 0):
        return max(abs(there), drop)
    # Where a field jumps by more than the scale along an edge, the level itself must still be open.
    at_level = sweep.along[vertex] + here / (here - there) * (sweep.along[other] - sweep.along[vertex])
    is_own = vertex + other == peak.peak_u + peak.peak_w and vertex in (peak.peak_u, peak.peak_w)
    return 0.0 if is_own else min(peak.height - peak.sign * at_level, max(abs(there), drop))
