"""Splits the logs of sweeps by slab, and reads the parts back.

A *leg* is the meetings of one edge in one slab. The edge's start goes with its first leg and its stop with its last,
and an edge without meetings is one leg. As 16-bit words, a leg is a heading and then its part of the edge's log. So the
legs of a slab can be gathered from any jobs, in any order, by putting their bytes together.
"""

from typing import NamedTuple

import numpy as np

from predicates.plane import Plane
from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.jit import inline, kernel
from predicates.runtime.scratch import Full
from reebspace.mesh.ring import strand_count
from reebspace.sheets.edges.slabs import meet_beyond, slab_of
from reebspace.sheets.edges.sweep import EDGE_WORDS, log_number, logged_number, mate_words, meeting_words
from reebspace.sheets.fences import strands_of

NOBODY = -1
#: A leg while it is replayed.
LEG = record(
    # Its place in the log, the meetings that it has left, the leg that it waits for, and its next pin.
    position=np.int64,
    remaining=np.int32,
    waiting=np.int32,
    pin=np.int32,
    # Its edge, and the edge that that meets first after this leg, or NOBODY.
    number=np.int32,
    following=np.int32,
    # The number of its strand 0 among the strands of the slab's legs.
    first_strand=np.int32,
    # As in `EDGE`. With these copies, a meeting needs one cache line of each leg.
    p=np.int32,
    q=np.int32,
    base=np.int32,
    ends=np.int16,
    closed=np.bool_,
    first_left=np.bool_,
    # Whether it has the edge's start; and if not, whether it has yet to find out which arcs come from earlier slabs.
    is_first=np.bool_,
    is_new=np.bool_,
)
#: A leg before it is written: its part of the log, from `start` up to `stop`.
_SPAN = record(
    start=np.int64,
    stop=np.int64,
    slab=np.int32,
    number=np.int32,
    meetings=np.int32,
    following=np.int32,
    is_first=np.bool_,
)
#: Where the heading has the edge, twice the meetings plus 1 for a first leg, and the following edge plus 1.
_NUMBER, _MEETINGS, _FOLLOWING, _HEADING_WORDS = range(0, 4 * EDGE_WORDS, EDGE_WORDS)
#: What a leg takes besides its part of the log.
LEG_BYTES = 2 * _HEADING_WORDS


class Logs(NamedTuple):
    """What sweeps give: their edges, how many meetings each has, and their logs one after another."""

    numbers: Array
    meetings: Array
    words: Array


def split_logs(plane: Plane, edges: Array, cuts: Array, logs: Logs, room: Array) -> tuple[Array, Array]:
    """The words of all legs, by slab, at the start of `room`; and where those of each slab start, with their end."""
    spans = np.empty(len(logs.numbers) * (len(cuts) + 1), _SPAN)
    starts = np.zeros(len(cuts) + 2, np.int64)
    spans = spans[: _find_spans(plane, edges, cuts, logs, spans, starts[1:])]
    starts = np.cumsum(starts)
    if starts[-1] > len(room):
        raise Full
    _write_legs(logs.words, spans, starts.copy(), room)
    return room[: starts[-1]], starts


def read_legs(edges: Array, words: Array) -> tuple[Array, Array]:
    """The legs of a slab, in the order of their edges; and for each of those edges the index of its leg."""
    headings = np.empty(len(edges), np.int64)
    headings = np.sort(headings[: _find_headings(edges, words, headings)])
    legs, leg_of_edge = np.empty(len(headings), LEG), np.zeros(len(edges), np.int32)
    _read_headings(edges, words, headings, legs, leg_of_edge)
    return legs, leg_of_edge


@inline
def _meetings_before(plane: Plane, edges: Array, number: int, cut: int, log: Array, position: int, count: int) -> int:
    """How many of the `count` meetings of an edge from `position` on lie left of a cut, by bisection."""
    edge = edges[number]
    low, high = 0, count
    while low < high:
        middle = (low + high) >> 1
        if meet_beyond(plane, edge, edges[logged_number(log, position + middle * meeting_words(edge.ends))], cut):
            high = middle
        else:
            low = middle + 1
    return low


@kernel
def _find_spans(plane: Plane, edges: Array, cuts: Array, logs: Logs, spans: Array, sizes: Array) -> int:
    """Returns how many there are. `sizes` gets the words of each slab."""
    count = 0
    start = 0
    for index in range(len(logs.numbers)):
        number, remaining = logs.numbers[index], logs.meetings[index]
        edge = edges[number]
        position = start + mate_words(edge.ends)
        last_slab = slab_of(plane, cuts, edge.q)
        for slab in range(slab_of(plane, cuts, edge.p), last_slab + 1):
            meetings = remaining
            if slab < last_slab:
                meetings = _meetings_before(plane, edges, number, cuts[slab], logs.words, position, remaining)
            if meetings == 0 and remaining > 0:
                continue
            span = spans[count]
            span.is_first = remaining == logs.meetings[index]
            position += meetings * meeting_words(edge.ends)
            remaining -= meetings
            span.start, span.stop = start, position
            span.slab = slab
            span.number = number
            span.meetings = meetings
            span.following = logged_number(logs.words, position) if remaining else NOBODY
            sizes[slab] += _HEADING_WORDS + position - start
            count += 1
            start = position
            if remaining == 0:
                break
    return count


@kernel
def _write_legs(log: Array, spans: Array, positions: Array, words: Array) -> None:
    for index in range(len(spans)):
        span = spans[index]
        heading = positions[span.slab]
        log_number(words, heading + _NUMBER, span.number)
        log_number(words, heading + _MEETINGS, 2 * span.meetings + span.is_first)
        log_number(words, heading + _FOLLOWING, span.following + 1)
        for offset in range(span.stop - span.start):
            words[heading + _HEADING_WORDS + offset] = log[span.start + offset]
        positions[span.slab] += _HEADING_WORDS + span.stop - span.start


#: A heading is listed as its edge, shifted by so many bits, plus its position. Sorting those sorts the legs.
_POSITION_BITS = 33


@kernel
def _find_headings(edges: Array, words: Array, headings: Array) -> int:
    if len(words) >> _POSITION_BITS:
        raise MemoryError("a slab has over 16 GB of logs")
    count = 0
    position = 0
    while position < len(words):
        number = logged_number(words, position + _NUMBER)
        meetings, is_first = divmod(logged_number(words, position + _MEETINGS), 2)
        headings[count] = number << _POSITION_BITS | position
        count += 1
        ends = edges[number].ends
        position += _HEADING_WORDS + is_first * mate_words(ends) + meetings * meeting_words(ends)
    return count


@kernel
def _read_headings(edges: Array, words: Array, headings: Array, legs: Array, leg_of_edge: Array) -> None:
    strands = 0
    for index in range(len(legs)):
        number, heading = divmod(headings[index], 1 << _POSITION_BITS)
        leg = legs[index]
        leg.position = heading + _HEADING_WORDS
        leg.remaining, leg.is_first = divmod(logged_number(words, heading + _MEETINGS), 2)
        leg.is_new = not leg.is_first
        leg.waiting = NOBODY
        leg.number = number
        leg.following = logged_number(words, heading + _FOLLOWING) - 1
        leg.first_strand = strands
        _copy_edge(edges[number], leg)
        leg_of_edge[number] = index
        strands += strand_count(strands_of(leg))


@inline
def _copy_edge(edge: Record, leg: Record) -> None:
    leg.p, leg.q = edge.p, edge.q
    leg.base = edge.base
    leg.ends, leg.closed, leg.first_left = strands_of(edge)
