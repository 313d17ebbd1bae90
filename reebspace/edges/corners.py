"""Replays the edges' logs against each other, and joins arcs into sheets at their corners.

All edges run left to right, so their meetings can be taken in an order that every log agrees with: an edge goes on
until its next meeting, and waits there for the other edge. Each fiber component beside an edge has one open arc,
kept at its least strand. The self-check: every meeting is in both logs, and every corner closes an arc that is open
or opens one that is not.
"""

from typing import NamedTuple

import numpy as np

from predicates.buffers import Array, Record, record
from predicates.jit import helper, inline, kernel
from predicates.orientation import is_left
from predicates.plane import Plane
from reebspace.edges.ledger import NO_LABEL, Ledger, new_label
from reebspace.edges.meeting import side_strands
from reebspace.edges.sweep import NO_MATE, logged_edge, mate_words, meeting_words
from reebspace.errors import SelfCheckError
from reebspace.mesh.classes import find, unite
from reebspace.mesh.ring import Strands, is_left_strand, strand_at, strand_count
from reebspace.sheets.measure import Frame, Point, add_arc, corner, name_arc
from reebspace.sheets.skeleton import strands_of

#: An edge's place in the log, the meetings that it has left, the edge that it waits for, and its next pin.
CURSOR = record(position=np.int64, remaining=np.int32, waiting=np.int32, pin=np.int32)
#: The start of an open arc.
OPENING = record(a=np.float64, b=np.float64, start=np.int32, seam=np.bool_)
#: A tie to the middle of an edge: to a strand's arc while the edge has `remaining` meetings left.
PIN = record(edge=np.int32, remaining=np.int32, strand=np.int32, knot=np.int32)
PROGRESS = record(started=np.int64, finished=np.int64, meetings=np.int64, ready=np.int64)
NOBODY = -1


class Replay(NamedTuple):
    """The state of the replay. A *knot* is a class of tied tips."""

    plane: Plane
    frame: Frame
    edges: Array
    log: Array
    cursors: Array
    #: For each strand: the label of its open arc or NO_LABEL, and that arc's start.
    labels: Array
    openings: Array
    #: The knot of each tip. For each knot: its label, once it has one, and how many tips and pins are still to come.
    knots: Array
    knot_labels: Array
    knot_uses: Array
    #: By edge and along it, with one more at the end that matches no edge.
    pins: Array
    #: Scratch: union-find over the strands of two edges.
    groups: Array


@kernel
def replay_logs(replay: Replay, ledger: Ledger, order: Array, ready: Array, progress: Array, steps: int) -> bool:
    """Take up to `steps` steps; False if the ledger ran out of room. `ready` is a stack of edges that can go on."""
    state, used, margin = progress[0], ledger.used[0], 2 * len(replay.groups)
    for _ in range(steps):
        if used.labels + margin > len(ledger.parents) or used.arcs + margin > len(ledger.arcs):
            return False
        if state.ready:
            state.ready -= 1
            e = ready[state.ready]
        elif state.started < len(order):
            e = order[state.started]
            state.started += 1
            _start(replay, ledger, e)
        else:
            break
        cursor = replay.cursors[e]
        _apply_pins(replay, ledger, e)
        if cursor.remaining == 0:
            _finish(replay, ledger, e)
            state.finished += 1
            continue
        d = logged_edge(replay.log, cursor.position)
        if replay.cursors[d].waiting == e:
            _meet(replay, ledger, e, d)
            ready[state.ready], ready[state.ready + 1] = d, e
            state.ready += 2
            state.meetings += 1
        else:
            cursor.waiting = d
    return True


@helper
def use_knot(replay: Replay, ledger: Ledger, knot: int, label: int) -> int:
    """Count one use of a knot, merge `label` into it unless that is NO_LABEL, and return the knot's label."""
    known = replay.knot_labels[knot]
    if known == NO_LABEL:
        known = label
    elif label != NO_LABEL:
        unite(ledger.parents, known, label)
    if known == NO_LABEL:
        known = new_label(ledger)
    replay.knot_uses[knot] -= 1
    replay.knot_labels[knot] = known if replay.knot_uses[knot] else NO_LABEL
    return known


@inline
def _open(replay: Replay, strand: int, label: int, start: int, at: Point) -> None:
    if replay.labels[strand] != NO_LABEL:
        raise SelfCheckError("a corner opens an arc that is open already")
    opening = replay.openings[strand]
    replay.labels[strand] = label
    opening.a, opening.b, opening.start, opening.seam = at.a, at.b, start, False


@inline
def _close(replay: Replay, ledger: Ledger, number: int, strand: int, stop: int, at: Point) -> int:
    edge = replay.edges[number]
    label, opening = replay.labels[edge.base + strand], replay.openings[edge.base + strand]
    if label == NO_LABEL:
        raise SelfCheckError("a corner closes an arc that is not open")
    replay.labels[edge.base + strand] = NO_LABEL
    arc = ledger.arcs[ledger.used[0].arcs]
    ledger.used[0].arcs += 1
    arc.edge, arc.start, arc.stop, arc.sheet, arc.strand = number, opening.start, stop, label, strand
    arc.left, arc.seam = is_left_strand(strands_of(edge), strand), opening.seam
    if not opening.seam:
        add_arc(ledger.tallies[label], Point(opening.a, opening.b), at, arc.left)
    name_arc(ledger.tallies[label], edge.base + strand, opening.start)
    return label


@inline
def _sew(replay: Replay, ledger: Ledger, edge: Record) -> None:
    """If exactly one component lies on each side of the edge, they are one sheet. They hold strands 0 and 1."""
    for strand in range(edge.base + 2, edge.base + strand_count(strands_of(edge))):
        if replay.labels[strand] != NO_LABEL:
            return
    if edge.ends:
        unite(ledger.parents, replay.labels[edge.base], replay.labels[edge.base + 1])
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
            side, end = (own, mate) if mate < own.strands.ends else (other, mate - own.strands.ends)
            reached = side.offset + strand_at(side.strands, end, side.left)
            unite(replay.groups, own.offset + strand_at(own.strands, source, own.left), reached)


@helper
def _start(replay: Replay, ledger: Ledger, number: int) -> None:
    edge, cursor = replay.edges[number], replay.cursors[number]
    strands, at = strands_of(edge), corner(replay.plane, replay.frame, replay.edges, number, edge.enter, edge.p)
    for strand in range(strand_count(strands)):
        replay.groups[strand] = strand
    for left in (False, True):
        _group_by_paths(replay, cursor.position, _Side(strands, left, 0), _Side(strands, left, 0))
    cursor.position += mate_words(edge.ends)
    for strand in range(strand_count(strands)):
        label = use_knot(replay, ledger, replay.knots[2 * (edge.base + strand)], NO_LABEL)
        if replay.groups[strand] == strand:
            _open(replay, edge.base + strand, label, edge.enter, at)
    _sew(replay, ledger, edge)


@helper
def _finish(replay: Replay, ledger: Ledger, number: int) -> None:
    edge = replay.edges[number]
    at = corner(replay.plane, replay.frame, replay.edges, number, edge.leave, edge.q)
    for strand in range(strand_count(strands_of(edge))):
        label = replay.labels[edge.base + strand]
        if label != NO_LABEL:
            _close(replay, ledger, number, strand, edge.leave, at)
        use_knot(replay, ledger, replay.knots[2 * (edge.base + strand) + 1], label)


@inline
def _apply_pins(replay: Replay, ledger: Ledger, number: int) -> None:
    cursor = replay.cursors[number]
    while replay.pins[cursor.pin].edge == number and replay.pins[cursor.pin].remaining == cursor.remaining:
        pin = replay.pins[cursor.pin]
        label = replay.labels[replay.edges[number].base + pin.strand]
        if label == NO_LABEL:
            raise SelfCheckError("a walk from a hole ends at an arc that is not open")
        use_knot(replay, ledger, pin.knot, label)
        cursor.pin += 1


@inline
def _meet(replay: Replay, ledger: Ledger, e: int, d: int) -> None:
    first, second = replay.edges[e], replay.edges[d]
    at = corner(replay.plane, replay.frame, replay.edges, e, d, 0)
    d_from_left = is_left(replay.plane, first.p, first.q, second.p)
    # In this order of the four quadrants, each arc closes before the next one at its strand opens.
    for quadrant in range(4):
        e_after, d_after = quadrant >= 2, quadrant & 1 == 1
        beside_e = _Side(strands_of(first), d_from_left != d_after, 0)
        beside_d = _Side(strands_of(second), d_from_left == e_after, strand_count(beside_e.strands))
        for strand in range(beside_d.offset + strand_count(beside_d.strands)):
            replay.groups[strand] = strand
        _group_by_paths(replay, replay.cursors[e].position + 2, beside_e, beside_d)
        _group_by_paths(replay, replay.cursors[d].position + 2, beside_d, beside_e)
        for d_strand in side_strands(beside_d.strands, beside_d.left):
            e_strand = find(replay.groups, beside_d.offset + d_strand)
            if e_strand < beside_d.offset and not _has_earlier(replay, beside_d.offset, d_strand, e_strand):
                label = NO_LABEL if e_after else _close(replay, ledger, e, e_strand, d, at)
                if not d_after:
                    other = _close(replay, ledger, d, d_strand, e, at)
                    label = other if e_after else label
                    unite(ledger.parents, label, other)
                elif e_after:
                    label = new_label(ledger)
                if e_after:
                    _open(replay, first.base + e_strand, label, d, at)
                if d_after:
                    _open(replay, second.base + d_strand, label, e, at)
    for number in (e, d):
        cursor = replay.cursors[number]
        cursor.position += meeting_words(replay.edges[number].ends)
        cursor.remaining -= 1
        cursor.waiting = NOBODY
        _sew(replay, ledger, replay.edges[number])


@inline
def _has_earlier(replay: Replay, offset: int, strand: int, group: int) -> bool:
    for earlier in range(strand & 1, strand, 2):  # noqa: SIM110
        if find(replay.groups, offset + earlier) == group:
            return True
    return False
