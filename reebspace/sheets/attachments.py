"""Which sheets are attached to each other: those that touch the same stretch of a Jacobi edge."""

from typing import NamedTuple

import numpy as np

from predicates.crossings import crosses_later
from predicates.plane import Plane
from predicates.positions import FRACTION_ERROR, fraction
from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.jit import inline, kernel
from predicates.runtime.scratch import Full, Scratch
from reebspace.sheets.fences import VERTEX, Fences
from reebspace.sheets.measure import Frame, corner, framed
from reebspace.sheets.solution import Solution

#: Two sheets, first < second, that touch the same `share` of an edge's length.
CONTACT = record(first=np.int32, second=np.int32, edge=np.int32, share=np.float64)


class Attachments(NamedTuple):
    """Pairs of sheets, and the length of Jacobi curve that they share in the range and in the domain."""

    first: Array
    second: Array
    length: Array
    domain_length: Array


def contacts_among(solution: Solution, count: int) -> Array:
    """The contacts among the `count` largest sheets."""
    arcs = solution.arcs_of(0, count)
    stops = np.empty(len(arcs))
    scratch = Scratch(lambda scale: np.empty(3 * scale * (len(arcs) + 1), CONTACT))
    return scratch.run(
        lambda out: out[: _list_contacts(solution.data.plane, solution.frame, solution.fences, arcs, stops, out)]
    )


def attachments_among(solution: Solution, count: int) -> Attachments:
    """The attachments among the `count` largest sheets."""
    contacts = contacts_among(solution, count)
    data = solution.data
    numbers, which = np.unique(contacts["edge"], return_inverse=True)
    p, q = (data.vertex_of_site[solution.fences.edges[end][numbers]] for end in "pq")
    pairs, pair = np.unique(contacts["first"].astype(np.int64) << 32 | contacts["second"], return_inverse=True)
    with np.errstate(all="ignore"):
        in_range = np.hypot(data.a[p].astype(float) - data.a[q], data.b[p].astype(float) - data.b[q])
        in_domain = np.linalg.norm(np.diff(data.domain.cell_positions(np.column_stack([p, q])), axis=1)[:, 0], axis=1)
        lengths = (np.bincount(pair, contacts["share"] * lengths[which]) for lengths in (in_range, in_domain))
        return Attachments(pairs >> 32, pairs & 0xFFFFFFFF, *lengths)


def lack_neighbours(solution: Solution, count: int) -> Array:
    """For each of the `count` largest sheets, whether it is attached to one of the others.

    A sheet that is not held has no arcs. So if there are any such, each indefinite edge is taken to have one.
    """
    table, lacks = solution.table, np.zeros(count, np.bool_)
    if len(table.areas) < table.count:
        arcs = solution.outline_arcs(0, count)
        lacks[arcs["sheet"][solution.fences.edges["ends"][arcs["edge"]] > 0]] = True
    elif count < table.count:
        _mark_lacking(solution.data.plane, solution.fences, table.arcs, table.first_arc, lacks)
    return lacks


@inline
def _overlap(plane: Plane, fences: Fences, one: Record, other: Record) -> bool:
    return _stops_after(plane, fences, one.edge, one.stop, other.start, 0.0) and _stops_after(
        plane, fences, one.edge, other.stop, one.start, 0.0
    )


@kernel
def _mark_lacking(plane: Plane, fences: Fences, arcs: Array, first_arc: Array, lacks: Array) -> None:
    for index in range(first_arc[fences.jacobi_count]):
        arc = arcs[index]
        if arc.sheet < len(lacks) and not lacks[arc.sheet]:
            # Arcs are in the order of their stops, so it is most often the next one.
            first, size = first_arc[arc.edge], first_arc[arc.edge + 1] - first_arc[arc.edge]
            for step in range(1, size):
                other = arcs[first + (index - first + step) % size]
                if other.sheet >= len(lacks) and _overlap(plane, fences, arc, other):
                    lacks[arc.sheet] = True
                    break


@inline
def _position(plane: Plane, frame: Frame, fences: Fences, number: int, crossing: int, is_stop: bool) -> float:
    """How far along an edge a crossing, or its own end, is, as a share of its length.

    Where edges reach far beyond the frame, it counts from the frame and not from the edge's start, to stay precise.
    """
    edge = fences.edges[number]
    if not frame.holds_all:
        p, q = framed(plane, frame, edge.p), framed(plane, frame, edge.q)
        if max(abs(q.a - p.a), abs(q.b - p.b)) > 2:
            at = corner(plane, frame, fences.edges, number, crossing, edge.q if is_stop else edge.p)
            return at.a / (q.a - p.a) if abs(q.a - p.a) > abs(q.b - p.b) else at.b / (q.b - p.b)
    if crossing == VERTEX:
        return 1.0 if is_stop else 0.0
    return fraction(plane, edge.p, edge.q, fences.edges[crossing].p, fences.edges[crossing].q)


@inline
def _stops_after(plane: Plane, fences: Fences, number: int, stop: int, start: int, gap: float) -> bool:
    """Whether the crossing `stop` comes after `start` on an edge. `gap` is the difference of their fractions."""
    if stop == VERTEX or start == VERTEX:  # noqa: SIM109
        return True
    if stop == start or abs(gap) > 2 * FRACTION_ERROR:
        return gap > 0
    edge, first, second = fences.edges[number], fences.edges[stop], fences.edges[start]
    return crosses_later(plane, edge.p, edge.q, first.p, first.q, second.p, second.q)


@kernel
def _list_contacts(plane: Plane, frame: Frame, fences: Fences, arcs: Array, stops: Array, out: Array) -> int:
    count, first = 0, 0
    while first < len(arcs) and arcs[first].edge < fences.jacobi_count:
        number, last = arcs[first].edge, first
        while last < len(arcs) and arcs[last].edge == number:
            stops[last] = _position(plane, frame, fences, number, arcs[last].stop, True)
            last += 1
        # An edge's arcs are in the order of their stops, so the earlier ones that overlap an arc come just before it.
        for index in range(first, last):
            arc = arcs[index]
            start = _position(plane, frame, fences, number, arc.start, False)
            for earlier in range(index - 1, first - 1, -1):
                other = arcs[earlier]
                if not _stops_after(plane, fences, number, other.stop, arc.start, stops[earlier] - start):
                    break
                if other.sheet != arc.sheet:
                    if count == len(out):
                        raise Full
                    contact = out[count]
                    contact.first = min(arc.sheet, other.sheet)
                    contact.second = max(arc.sheet, other.sheet)
                    contact.edge = number
                    contact.share = max(
                        stops[earlier] - max(start, _position(plane, frame, fences, number, other.start, False)), 0.0
                    )
                    count += 1
        first = last
    return count
