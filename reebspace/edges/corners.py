"""Replays the legs of a slab against each other, and joins arcs into sheets at their corners.

All edges run left to right, so their meetings can be taken in an order that every log agrees with: a leg goes on
until its next meeting, and waits there for the other leg. The self-check: every meeting is in both logs, and every
corner closes an arc that is open or opens one that is not.
"""

from typing import NamedTuple

import numpy as np

from predicates.orientation import is_left
from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.jit import helper, inline, kernel
from reebspace.edges.arcs import EARLIER, Replay, close_arc, join_across_seam, open_arc
from reebspace.edges.knots import use_knot
from reebspace.edges.ledger import NO_PATCH, Ledger, new_patch
from reebspace.edges.legs import NOBODY
from reebspace.edges.sweep import EDGE_WORDS, NO_MATE, logged_number, mate_words, meeting_words
from reebspace.fibers.meeting import side_strands
from reebspace.mesh.ring import Strands, strand_at, strand_count
from reebspace.mesh.union_find import find, unite
from reebspace.run.errors import SelfCheckError
from reebspace.sheets.curves import strands_of
from reebspace.sheets.measure import Point, corner

#: The legs that have started and finished, and the height of the stack of ready legs.
PROGRESS = record(started=np.int64, finished=np.int64, ready=np.int64)


@kernel
def replay_legs(replay: Replay, ledger: Ledger, order: Array, ready: Array, progress: Array) -> bool:
    """Go on to the end; False if the ledger runs out of room before. `ready` is a stack of legs that can go on."""
    state = progress[0]
    used = ledger.used[0]
    margin = 3 * len(replay.groups)
    while state.ready or state.started < len(order):
        if used.patches + margin > len(ledger.parents) or used.arcs + margin > len(ledger.arcs):
            return False
        if state.ready:
            state.ready -= 1
            e = ready[state.ready]
        else:
            e = order[state.started]
            state.started += 1
            if replay.legs[e].is_first:
                _start_edge(replay, ledger, replay.legs[e])
        leg = replay.legs[e]
        _apply_pins(replay, ledger, e)
        if leg.remaining == 0:
            if leg.following == NOBODY:
                _finish_edge(replay, ledger, leg)
            state.finished += 1
            continue
        d = replay.leg_of_edge[logged_number(replay.log, leg.position)]
        if replay.legs[d].waiting == e:
            # Which of the two came first must not show in the order of their arcs.
            _replay_meeting(replay, ledger, min(e, d), max(e, d))
            ready[state.ready], ready[state.ready + 1] = d, e
            state.ready += 2
        else:
            leg.waiting = d
    return True


class _Side(NamedTuple):
    """One side of an edge, with its strands numbered from `offset` in `Replay.groups`."""

    strands: Strands
    left: bool
    offset: int


@inline
def _group_by_paths(replay: Replay, position: int, own: _Side, other: _Side) -> None:
    """Unite the strands that the logged paths from an edge's sources connect."""
    for source in range(int(not own.strands.first_left), own.strands.ends, 2):
        mate = replay.log[position + (source >> 1)]
        if mate != NO_MATE:
            # A mate is a joint number: the ends of the other edge follow the own ones.
            side, end = (own, mate) if mate < own.strands.ends else (other, mate - own.strands.ends)
            reached = side.offset + strand_at(side.strands, end, side.left)
            unite(replay.groups, own.offset + strand_at(own.strands, source, own.left), reached)


@helper
def _start_edge(replay: Replay, ledger: Ledger, leg: Record) -> None:
    """Open an arc for each fiber component beside the left end of an edge, in the patch of its knot."""
    strands, enter = strands_of(leg), replay.edges[leg.number].enter
    at = corner(replay.plane, replay.frame, replay.edges, leg.number, enter, leg.p)
    for strand in range(strand_count(strands)):
        replay.groups[strand] = strand
    for left in (False, True):
        _group_by_paths(replay, leg.position, _Side(strands, left, 0), _Side(strands, left, 0))
    leg.position += mate_words(leg.ends)
    for strand in range(strand_count(strands)):
        patch = use_knot(replay.knots, ledger, replay.knot_of_tip[2 * (leg.first_strand + strand)], NO_PATCH)
        if replay.groups[strand] == strand:
            open_arc(replay, leg, strand, patch, enter, at)
    join_across_seam(replay, ledger, leg)


@helper
def _finish_edge(replay: Replay, ledger: Ledger, leg: Record) -> None:
    """Close the arcs at the right end of an edge, and hand their patches to the knots there."""
    leave = replay.edges[leg.number].leave
    at = corner(replay.plane, replay.frame, replay.edges, leg.number, leave, leg.q)
    for strand in range(strand_count(strands_of(leg))):
        patch = replay.patches[leg.first_strand + strand]
        if patch != NO_PATCH:
            close_arc(replay, ledger, leg, strand, leave, at)
        use_knot(replay.knots, ledger, replay.knot_of_tip[2 * (leg.first_strand + strand) + 1], patch)


@inline
def _apply_pins(replay: Replay, ledger: Ledger, index: int) -> None:
    """Merge into their knots the arcs that a walk from a hole reached before the next meeting of a leg."""
    leg = replay.legs[index]
    while replay.pins[leg.pin].leg == index and replay.pins[leg.pin].remaining == leg.remaining:
        pin = replay.pins[leg.pin]
        patch = replay.patches[leg.first_strand + pin.strand]
        if patch == NO_PATCH:
            raise SelfCheckError("a walk from a hole ends at an arc that is not open")
        use_knot(replay.knots, ledger, pin.knot, patch)
        leg.pin += 1


class _Quadrant(NamedTuple):
    """One of the four angles at the crossing of e and d."""

    #: Whether it lies along the part of e after the crossing, and along that part of d.
    e_after: bool
    d_after: bool
    #: The side of each edge that faces it.
    beside_e: _Side
    beside_d: _Side


@inline
def _read_quadrant(replay: Replay, e: Record, d: Record, d_from_left: bool, e_after: bool, d_after: bool) -> _Quadrant:
    """Group the strands of two legs into the fiber components over a quadrant at their next meeting.

    The strands of e are numbered first, so a group's root is its least strand of e, if it has any.
    """
    beside_e = _Side(strands_of(e), d_from_left != d_after, 0)
    beside_d = _Side(strands_of(d), d_from_left == e_after, strand_count(beside_e.strands))
    for strand in range(beside_d.offset + strand_count(beside_d.strands)):
        replay.groups[strand] = strand
    _group_by_paths(replay, e.position + EDGE_WORDS, beside_e, beside_d)
    _group_by_paths(replay, d.position + EDGE_WORDS, beside_d, beside_e)
    return _Quadrant(e_after, d_after, beside_e, beside_d)


@helper
def _take_over(replay: Replay, ledger: Ledger, e: Record, d: Record) -> None:
    """Open the arcs that come to the leg e from earlier slabs: one for each component before its first meeting."""
    d_from_left = is_left(replay.plane, e.p, e.q, d.p)
    for d_after in (False, True):
        side = _read_quadrant(replay, e, d, d_from_left, False, d_after).beside_e
        for strand in side_strands(side.strands, side.left):
            if replay.groups[strand] == strand:
                patch = replay.taken_over[e.first_strand + strand] = new_patch(ledger)
                open_arc(replay, e, strand, patch, EARLIER, Point(0.0, 0.0))
    e.is_new = False


@inline
def _replay_meeting(replay: Replay, ledger: Ledger, first: int, second: int) -> None:
    """Take two legs e and d, which both wait for each other, past their crossing.

    The crossing divides the plane around it into four quadrants. Over each, the two logs say which strands of e and d
    lie on one fiber component. A component that holds strands of both is bounded by both edges, so its sheet has a
    corner here. Components that touch one edge only do not notice the other, and their arcs run on.
    """
    e, d = replay.legs[first], replay.legs[second]
    if e.is_new:
        _take_over(replay, ledger, e, d)
    if d.is_new:
        _take_over(replay, ledger, d, e)
    at = corner(replay.plane, replay.frame, replay.legs, first, second, 0)
    d_from_left = is_left(replay.plane, e.p, e.q, d.p)
    # In this order of the four quadrants, each arc closes before the next one at its strand opens.
    for number in range(4):
        quadrant = _read_quadrant(replay, e, d, d_from_left, number >= 2, number & 1 == 1)
        _turn_corners(replay, ledger, e, d, quadrant, at)
    for leg in (e, d):
        leg.position += meeting_words(leg.ends)
        leg.remaining -= 1
        leg.waiting = NOBODY
        join_across_seam(replay, ledger, leg)


@inline
def _turn_corners(replay: Replay, ledger: Ledger, e: Record, d: Record, quadrant: _Quadrant, at: Point) -> None:
    """Find the components over a quadrant that touch both edges, and give each its corner."""
    beside_d = quadrant.beside_d
    for d_strand in side_strands(beside_d.strands, beside_d.left):
        e_strand = find(replay.groups, beside_d.offset + d_strand)
        if e_strand < beside_d.offset and not _has_earlier(replay, beside_d.offset, d_strand, e_strand):
            _turn_corner(replay, ledger, (e, e_strand), (d, d_strand), quadrant, at)


@inline
def _turn_corner(
    replay: Replay, ledger: Ledger, on_e: tuple[Record, int], on_d: tuple[Record, int], quadrant: _Quadrant, at: Point
) -> None:
    """One corner, between a strand of each leg: an arc before the crossing closes, and one after it opens."""
    e, e_strand = on_e
    d, d_strand = on_d
    if quadrant.e_after and quadrant.d_after:
        patch = new_patch(ledger)
    elif quadrant.e_after:
        patch = close_arc(replay, ledger, d, d_strand, e.number, at)
    else:
        patch = close_arc(replay, ledger, e, e_strand, d.number, at)
        if not quadrant.d_after:
            unite(ledger.parents, patch, close_arc(replay, ledger, d, d_strand, e.number, at))
    if quadrant.e_after:
        open_arc(replay, e, e_strand, patch, d.number, at)
    if quadrant.d_after:
        open_arc(replay, d, d_strand, patch, e.number, at)


@inline
def _has_earlier(replay: Replay, offset: int, strand: int, group: int) -> bool:
    """Whether a lesser strand of d, on the same side, is in the group: then that one carries the arc."""
    for earlier in range(strand & 1, strand, 2):  # noqa: SIM110
        if find(replay.groups, offset + earlier) == group:
            return True
    return False
