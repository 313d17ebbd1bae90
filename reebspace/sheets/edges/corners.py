"""Replays the legs of a slab against each other, and joins arcs into sheets at their corners.

All edges run left to right, so their meetings can be taken in an order that every log agrees with: a leg goes on
until its next meeting, and waits there for the other leg. The self-check: every meeting is in both logs, and every
corner closes an arc that is open or opens one that is not.
"""

import numpy as np

from predicates.orientation import is_left
from predicates.runtime.buffers import Array, Record, prefetch, record
from predicates.runtime.jit import helper, inline, kernel
from reebspace.mesh.ring import side_strands, strand_count
from reebspace.mesh.union_find import unite
from reebspace.run.errors import SelfCheckError
from reebspace.sheets.edges.arcs import EARLIER, Replay, close_arc, join_across_seam, open_arc
from reebspace.sheets.edges.knots import use_knot
from reebspace.sheets.edges.ledger import NO_PATCH, Ledger, new_patch
from reebspace.sheets.edges.legs import NOBODY
from reebspace.sheets.edges.quadrants import Side, corners_of, group_by_paths, read_quadrant
from reebspace.sheets.edges.sweep import logged_number, mate_words, meeting_words
from reebspace.sheets.fences import strands_of
from reebspace.sheets.measure import Point, corner

#: The legs that have started and finished, and the height of the stack of ready legs.
PROGRESS = record(started=np.int64, finished=np.int64, ready=np.int64)


@kernel
def replay_legs(replay: Replay, ledger: Ledger, order: Array, ready: Array, progress: Array) -> bool:
    """Go on to the end; False if the ledger runs out of room before. `ready` is a stack of legs that can go on."""
    state = progress[0]
    used = ledger.used[0]
    margin = 3 * len(replay.quadrants.groups)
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


@helper
def _start_edge(replay: Replay, ledger: Ledger, leg: Record) -> None:
    """Open an arc for each fiber component beside the left end of an edge, in the patch of its knot."""
    strands, enter = strands_of(leg), replay.edges[leg.number].enter
    at = corner(replay.plane, replay.frame, replay.edges, leg.number, enter, leg.p)
    groups = replay.quadrants.groups
    for strand in range(strand_count(strands)):
        groups[strand] = strand
    for left in (False, True):
        group_by_paths(groups, replay.log, leg.position, Side(strands, left, 0), Side(strands, left, 0))
    leg.position += mate_words(leg.ends)
    for strand in range(strand_count(strands)):
        patch = use_knot(replay.knots, ledger, replay.knot_of_tip[2 * (leg.first_strand + strand)], NO_PATCH)
        if groups[strand] == strand:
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


@helper
def _take_over(replay: Replay, ledger: Ledger, e: Record, d: Record) -> None:
    """Open the arcs that come to the leg e from earlier slabs: one for each component before its first meeting."""
    d_from_left = is_left(replay.plane, e.p, e.q, d.p)
    for d_after in (False, True):
        side, _ = read_quadrant(replay.quadrants.groups, replay.log, e, d, d_from_left, False, d_after)
        for strand in side_strands(side.strands, side.left):
            if replay.quadrants.groups[strand] == strand:
                patch = replay.taken_over[e.first_strand + strand] = new_patch(ledger)
                open_arc(replay, e, strand, patch, EARLIER, Point(0.0, 0.0))
    e.is_new = False


@inline
def _replay_meeting(replay: Replay, ledger: Ledger, first: int, second: int) -> None:
    """Take two legs e and d, which both wait for each other, past their crossing."""
    e, d = replay.legs[first], replay.legs[second]
    if e.is_new:
        _take_over(replay, ledger, e, d)
    if d.is_new:
        _take_over(replay, ledger, d, e)
    at = corner(replay.plane, replay.frame, replay.legs, first, second, 0)
    d_from_left = is_left(replay.plane, e.p, e.q, d.p)
    corners = corners_of(replay.quadrants, replay.log, e, d, d_from_left)
    for index in range(len(corners)):
        _turn_corner(replay, ledger, e, d, corners[index], at)
    for leg in (e, d):
        leg.position += meeting_words(leg.ends)
        leg.remaining -= 1
        leg.waiting = NOBODY
        _fetch_ahead(replay, leg)
        join_across_seam(replay, ledger, leg)


@inline
def _fetch_ahead(replay: Replay, leg: Record) -> None:
    """Start loading what the next three meetings of a leg need.

    From the log to the other leg's number, to that leg, and on to its data: each is a read from far memory, and each
    meeting gets one step nearer.
    """
    step = meeting_words(leg.ends)
    prefetch(replay.log, leg.position + 6 * step)
    if leg.remaining > 2:
        prefetch(replay.leg_of_edge, logged_number(replay.log, leg.position + 2 * step))
        prefetch(replay.legs, replay.leg_of_edge[logged_number(replay.log, leg.position + step)])
        other = replay.legs[replay.leg_of_edge[logged_number(replay.log, leg.position)]]
        prefetch(replay.plane.points, other.p)
        prefetch(replay.plane.points, other.q)
        prefetch(replay.openings, other.first_strand)
        prefetch(replay.log, other.position)


@inline
def _turn_corner(replay: Replay, ledger: Ledger, e: Record, d: Record, turn: Record, at: Point) -> None:
    """One corner, between a strand of each leg: an arc before the crossing closes, and one after it opens."""
    if turn.e_after and turn.d_after:
        patch = new_patch(ledger)
    elif turn.e_after:
        patch = close_arc(replay, ledger, d, turn.d_strand, e.number, at)
    else:
        patch = close_arc(replay, ledger, e, turn.e_strand, d.number, at)
        if not turn.d_after:
            unite(ledger.parents, patch, close_arc(replay, ledger, d, turn.d_strand, e.number, at))
    if turn.e_after:
        open_arc(replay, e, turn.e_strand, patch, d.number, at)
    if turn.d_after:
        open_arc(replay, d, turn.d_strand, patch, e.number, at)
