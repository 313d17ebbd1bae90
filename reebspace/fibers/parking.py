"""The nodes that wait at Jacobi edges, sorted by where those cross the segment, the earliest last.

The horizon keeps the list short, so moving its entries costs less than the comparisons that a heap would add.
"""

from predicates.crossings import is_later
from predicates.positions import ROUGH_ERROR, UNKNOWN, fraction
from predicates.runtime.buffers import Record, prefetch
from predicates.runtime.intrinsics import rarely, select
from predicates.runtime.jit import inline
from predicates.runtime.scratch import Full
from reebspace.fibers.front import BOUNDARY, PARKED, Front, leaves_by
from reebspace.mesh.complex import Complex


@inline
def _is_later(mesh: Complex, front: Front, entry: Record, at: float, node: Record) -> bool:
    """Whether an entry crosses later than the edge of a node, whose rough fraction is `at`."""
    lead = entry.at - at
    if rarely(abs(lead) <= 2 * ROUGH_ERROR):
        lead = 0.0
        if entry.r != node.r or entry.l != node.l:
            p, q = front.status[0].p, front.status[0].q
            lead = 1.0 if is_later(mesh.plane, p, q, entry.r, entry.l, node.r, node.l) else -1.0
    # As in `is_left`, one comparison serves all cases.
    return lead > 0


@inline
def _place_for(mesh: Complex, front: Front, at: float, node: Record) -> int:
    """How many entries cross later than a node's edge, by bisection."""
    low, high = 0, front.status[0].parked
    while low < high:
        middle = (low + high) >> 1
        is_above = _is_later(mesh, front, front.parked[middle], at, node)
        low, high = select(is_above, middle + 1, low), select(is_above, high, middle)
    return low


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
    place = _place_for(mesh, front, at, node)
    for position in range(status.parked, place, -1):
        front.parked[position] = front.parked[position - 1]
    entry = front.parked[place]
    entry.at, entry.node, entry.r, entry.l = at, index, node.r, node.l
    node.state = PARKED
    status.parked += 1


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
