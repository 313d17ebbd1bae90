"""Replays the edges' logs against each other, and joins arcs into sheets at their corners.

All edges run left to right, so their meetings can be taken in an order that every log agrees with: an edge goes on
until its next meeting, and waits there for the other edge. Each fiber component beside an edge has one open arc,
kept at its least strand. The self-check: every meeting is in both logs, and every corner closes an arc that is open
or opens one that is not.
"""

from typing import NamedTuple

import numpy as np

from predicates.orientation import is_left
from predicates.plane import Plane
from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.jit import helper, inline, kernel
from reebspace.edges.ledger import NO_PATCH, Ledger, new_patch
from reebspace.edges.sweep import EDGE_WORDS, NO_MATE, logged_edge, mate_words, meeting_words
from reebspace.fibers.meeting import side_strands
from reebspace.mesh.ring import Strands, is_left_strand, strand_at, strand_count
from reebspace.mesh.union_find import find, unite
from reebspace.run.errors import SelfCheckError
from reebspace.sheets.curves import strands_of
from reebspace.sheets.measure import Frame, Point, add_arc, corner, name_arc

#: An edge's place in the log, the meetings that it has left, the edge that it waits for, and its next pin.
CURSOR = record(position=np.int64, remaining=np.int32, waiting=np.int32, pin=np.int32)
#: The start of an open arc.
OPENING = record(a=np.float64, b=np.float64, start=np.int32, seam=np.bool_)
#: A splice to the middle of an edge: to a strand's arc while the edge has `remaining` meetings left.
PIN = record(edge=np.int32, remaining=np.int32, strand=np.int32, knot=np.int32)
#: The edges that have started and finished, the meetings that are done, and the height of the stack of ready edges.
PROGRESS = record(started=np.int64, finished=np.int64, meetings=np.int64, ready=np.int64)
NOBODY = -1


class Replay(NamedTuple):
    """The state of the replay. A *knot* is a class of spliced tips."""

    plane: Plane
    frame: Frame
    #: `Curves.edges`.
    edges: Array
    #: The journal as 16-bit words; `sweep` describes the logs in it.
    log: Array
    #: A `CURSOR` for each edge.
    cursors: Array
    #: For each strand: the patch of its open arc or NO_PATCH, and that arc's start.
    patches: Array
    openings: Array
    #: The knot of each tip. For each knot: its patch, once it has one, and how many tips and pins are still to come.
    knots: Array
    knot_patches: Array
    knot_uses: Array
    #: By edge and along it, with one more at the end that matches no edge.
    pins: Array
    #: Scratch: union-find over the strands of two edges.
    groups: Array


@kernel
def replay_logs(replay: Replay, ledger: Ledger, order: Array, ready: Array, progress: Array, steps: int) -> bool:
    """Take up to `steps` steps; False if the ledger ran out of room. `ready` is a stack of edges that can go on."""
    state = progress[0]
    used = ledger.used[0]
    margin = 2 * len(replay.groups)
    for _ in range(steps):
        if used.patches + margin > len(ledger.parents) or used.arcs + margin > len(ledger.arcs):
            return False
        if state.ready:
            state.ready -= 1
            e = ready[state.ready]
        elif state.started < len(order):
            e = order[state.started]
            state.started += 1
            _start_edge(replay, ledger, e)
        else:
            break
        cursor = replay.cursors[e]
        _apply_pins(replay, ledger, e)
        if cursor.remaining == 0:
            _finish_edge(replay, ledger, e)
            state.finished += 1
            continue
        d = logged_edge(replay.log, cursor.position)
        if replay.cursors[d].waiting == e:
            _replay_meeting(replay, ledger, e, d)
            ready[state.ready], ready[state.ready + 1] = d, e
            state.ready += 2
            state.meetings += 1
        else:
            cursor.waiting = d
    return True


@helper
def use_knot(replay: Replay, ledger: Ledger, knot: int, patch: int) -> int:
    """Count one use of a knot, merge `patch` into it unless that is NO_PATCH, and return the knot's patch."""
    known = replay.knot_patches[knot]
    if known == NO_PATCH:
        known = patch
    elif patch != NO_PATCH:
        unite(ledger.parents, known, patch)
    if known == NO_PATCH:
        known = new_patch(ledger)
    replay.knot_uses[knot] -= 1
    replay.knot_patches[knot] = known if replay.knot_uses[knot] else NO_PATCH
    return known


@inline
def _open_arc(replay: Replay, strand: int, patch: int, start: int, at: Point) -> None:
    """Begin an arc of a patch beside a strand, numbered among all, where the edge `start` crosses."""
    if replay.patches[strand] != NO_PATCH:
        raise SelfCheckError("a corner opens an arc that is open already")
    opening = replay.openings[strand]
    replay.patches[strand] = patch
    opening.a = at.a
    opening.b = at.b
    opening.start = start
    opening.seam = False


@inline
def _close_arc(replay: Replay, ledger: Ledger, number: int, strand: int, stop: int, at: Point) -> int:
    """End the arc beside a strand of an edge, where the edge `stop` crosses. Returns its patch."""
    edge = replay.edges[number]
    patch, opening = replay.patches[edge.base + strand], replay.openings[edge.base + strand]
    if patch == NO_PATCH:
        raise SelfCheckError("a corner closes an arc that is not open")
    replay.patches[edge.base + strand] = NO_PATCH
    arc = ledger.arcs[ledger.used[0].arcs]
    ledger.used[0].arcs += 1
    arc.edge = number
    arc.start = opening.start
    arc.stop = stop
    arc.sheet = patch
    arc.strand = strand
    arc.left = is_left_strand(strands_of(edge), strand)
    arc.seam = opening.seam
    if not opening.seam:
        add_arc(ledger.tallies[patch], Point(opening.a, opening.b), at, arc.left)
    name_arc(ledger.tallies[patch], edge.base + strand, opening.start)
    return patch


@inline
def _join_across_seam(replay: Replay, ledger: Ledger, edge: Record) -> None:
    """If exactly one component lies on each side of the edge, they are one sheet. They hold strands 0 and 1."""
    for strand in range(edge.base + 2, edge.base + strand_count(strands_of(edge))):
        if replay.patches[strand] != NO_PATCH:
            return
    if edge.ends:
        unite(ledger.parents, replay.patches[edge.base], replay.patches[edge.base + 1])
        replay.openings[edge.base].seam = replay.openings[edge.base + 1].seam = True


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
def _start_edge(replay: Replay, ledger: Ledger, number: int) -> None:
    """Open an arc for each fiber component beside the left end of an edge, in the patch of its knot."""
    edge, cursor = replay.edges[number], replay.cursors[number]
    strands = strands_of(edge)
    at = corner(replay.plane, replay.frame, replay.edges, number, edge.enter, edge.p)
    for strand in range(strand_count(strands)):
        replay.groups[strand] = strand
    for left in (False, True):
        _group_by_paths(replay, cursor.position, _Side(strands, left, 0), _Side(strands, left, 0))
    cursor.position += mate_words(edge.ends)
    for strand in range(strand_count(strands)):
        patch = use_knot(replay, ledger, replay.knots[2 * (edge.base + strand)], NO_PATCH)
        if replay.groups[strand] == strand:
            _open_arc(replay, edge.base + strand, patch, edge.enter, at)
    _join_across_seam(replay, ledger, edge)


@helper
def _finish_edge(replay: Replay, ledger: Ledger, number: int) -> None:
    """Close the arcs at the right end of an edge, and hand their patches to the knots there."""
    edge = replay.edges[number]
    at = corner(replay.plane, replay.frame, replay.edges, number, edge.leave, edge.q)
    for strand in range(strand_count(strands_of(edge))):
        patch = replay.patches[edge.base + strand]
        if patch != NO_PATCH:
            _close_arc(replay, ledger, number, strand, edge.leave, at)
        use_knot(replay, ledger, replay.knots[2 * (edge.base + strand) + 1], patch)


@inline
def _apply_pins(replay: Replay, ledger: Ledger, number: int) -> None:
    """Merge into their knots the arcs that a walk from a hole reached before the next meeting of the edge."""
    cursor = replay.cursors[number]
    while replay.pins[cursor.pin].edge == number and replay.pins[cursor.pin].remaining == cursor.remaining:
        pin = replay.pins[cursor.pin]
        patch = replay.patches[replay.edges[number].base + pin.strand]
        if patch == NO_PATCH:
            raise SelfCheckError("a walk from a hole ends at an arc that is not open")
        use_knot(replay, ledger, pin.knot, patch)
        cursor.pin += 1


class _Quadrant(NamedTuple):
    """One of the four angles at the crossing of e and d."""

    #: Whether it lies along the part of e after the crossing, and along that part of d.
    e_after: bool
    d_after: bool
    #: The side of each edge that faces it.
    beside_e: _Side
    beside_d: _Side


@inline
def _replay_meeting(replay: Replay, ledger: Ledger, e: int, d: int) -> None:
    """Take the edges e and d, which both wait for each other, past their crossing.

    The crossing divides the plane around it into four quadrants. Over each, the two logs say which strands of e and d
    lie on one fiber component. A component that holds strands of both is bounded by both edges, so its sheet has a
    corner here. Components that touch one edge only do not notice the other, and their arcs run on.
    """
    first, second = replay.edges[e], replay.edges[d]
    at = corner(replay.plane, replay.frame, replay.edges, e, d, 0)
    d_from_left = is_left(replay.plane, first.p, first.q, second.p)
    # In this order of the four quadrants, each arc closes before the next one at its strand opens.
    for number in range(4):
        e_after, d_after = number >= 2, number & 1 == 1
        beside_e = _Side(strands_of(first), d_from_left != d_after, 0)
        beside_d = _Side(strands_of(second), d_from_left == e_after, strand_count(beside_e.strands))
        _turn_corners(replay, ledger, e, d, _Quadrant(e_after, d_after, beside_e, beside_d), at)
    for number in (e, d):
        cursor = replay.cursors[number]
        cursor.position += meeting_words(replay.edges[number].ends)
        cursor.remaining -= 1
        cursor.waiting = NOBODY
        _join_across_seam(replay, ledger, replay.edges[number])


@inline
def _turn_corners(replay: Replay, ledger: Ledger, e: int, d: int, quadrant: _Quadrant, at: Point) -> None:
    """Find the components over a quadrant that touch both edges, and give each its corner."""
    beside_e, beside_d = quadrant.beside_e, quadrant.beside_d
    for strand in range(beside_d.offset + strand_count(beside_d.strands)):
        replay.groups[strand] = strand
    _group_by_paths(replay, replay.cursors[e].position + EDGE_WORDS, beside_e, beside_d)
    _group_by_paths(replay, replay.cursors[d].position + EDGE_WORDS, beside_d, beside_e)
    for d_strand in side_strands(beside_d.strands, beside_d.left):
        # The strands of e are numbered first, so a group's root is its least strand of e, if it has any.
        e_strand = find(replay.groups, beside_d.offset + d_strand)
        if e_strand < beside_d.offset and not _has_earlier(replay, beside_d.offset, d_strand, e_strand):
            _turn_corner(replay, ledger, (e, e_strand), (d, d_strand), quadrant, at)


@inline
def _turn_corner(
    replay: Replay, ledger: Ledger, on_e: tuple[int, int], on_d: tuple[int, int], quadrant: _Quadrant, at: Point
) -> None:
    """One corner, between a strand of each edge: an arc before the crossing closes, and one after it opens."""
    e, e_strand = on_e
    d, d_strand = on_d
    if quadrant.e_after and quadrant.d_after:
        patch = new_patch(ledger)
    elif quadrant.e_after:
        patch = _close_arc(replay, ledger, d, d_strand, e, at)
    else:
        patch = _close_arc(replay, ledger, e, e_strand, d, at)
        if not quadrant.d_after:
            unite(ledger.parents, patch, _close_arc(replay, ledger, d, d_strand, e, at))
    if quadrant.e_after:
        _open_arc(replay, replay.edges[e].base + e_strand, patch, d, at)
    if quadrant.d_after:
        _open_arc(replay, replay.edges[d].base + d_strand, patch, e, at)


@inline
def _has_earlier(replay: Replay, offset: int, strand: int, group: int) -> bool:
    """Whether a lesser strand of d, on the same side, is in the group: then that one carries the arc."""
    for earlier in range(strand & 1, strand, 2):  # noqa: SIM110
        if find(replay.groups, offset + earlier) == group:
            return True
    return False
