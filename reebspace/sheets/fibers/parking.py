"""The nodes that wait at Jacobi edges, sorted by where those cross the segment, the earliest last.

The horizon keeps the list short, so moving its entries costs less than the comparisons that a heap would add.
"""

from predicates.crossings import is_later
from predicates.positions import ROUGH_ERROR, UNKNOWN, fraction
from predicates.runtime.buffers import Record, prefetch
from predicates.runtime.intrinsics import rarely
from predicates.runtime.jit import helper, inline
from predicates.runtime.scratch import Full
from reebspace.mesh.complex import Complex
from reebspace.sheets.fibers.front import BOUNDARY, PARKED, Front, leaves_by


@inline
def park(mesh: Complex, front: Front, index: int) -> None:
    """Let a node wait for its Jacobi edge."""
    status, node = front.status[0], front.nodes[index]
    if status.parked == len(front.parked):
        raise Full
    # For `edge_under`, at the meeting.
    prefetch(front.fences.first_edge, min(node.r, node.l))
    at = front.due_at[index]
    if rarely(at == UNKNOWN):
        at = fraction(mesh.plane, status.p, status.q, node.r, node.l)
    place = status.parked
    while place and front.parked[place - 1].at < at - 2 * ROUGH_ERROR:
        front.parked[place] = front.parked[place - 1]
        place -= 1
    if place and front.parked[place - 1].at <= at + 2 * ROUGH_ERROR and not _has_edge_of(front.parked[place - 1], node):
        place = _make_way_among_ties(mesh, front, place, at, node)
    entry = front.parked[place]
    entry.at, entry.node, entry.r, entry.l = at, index, node.r, node.l
    node.state = PARKED
    status.parked += 1


@inline
def _has_edge_of(entry: Record, node: Record) -> bool:
    return (entry.r == node.r) & (entry.l == node.l)


@helper
def _make_way_among_ties(mesh: Complex, front: Front, free: int, at: float, node: Record) -> int:
    """Move the free place of the list down to where a node's edge belongs, which is found by bisection."""
    low, high = 0, free
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if _is_later(mesh, front, front.parked[middle], at, node) else (low, middle)
    for position in range(free, low, -1):
        front.parked[position] = front.parked[position - 1]
    return low


@inline
def _is_later(mesh: Complex, front: Front, entry: Record, at: float, node: Record) -> bool:
    """Whether an entry crosses later than the edge of a node, whose rough fraction is `at`."""
    if abs(entry.at - at) > 2 * ROUGH_ERROR:
        return entry.at > at
    p, q = front.status[0].p, front.status[0].q
    return not _has_edge_of(entry, node) and is_later(mesh.plane, p, q, entry.r, entry.l, node.r, node.l)


@inline
def unpark(mesh: Complex, front: Front) -> None:
    """Remove the earliest entry."""
    front.status[0].parked -= 1


@inline
def first_parked(mesh: Complex, front: Front) -> int:
    """A node at the earliest Jacobi edge, which stays in the list, or BOUNDARY. Dropped nodes are skipped."""
    while front.status[0].parked:
        entry = front.parked[front.status[0].parked - 1]
        if front.nodes[entry.node].state == PARKED and leaves_by(front, entry.node, entry.r, entry.l):
            return entry.node
        unpark(mesh, front)
    return BOUNDARY
