"""The heap of nodes that wait at Jacobi edges, ordered by where those cross the segment."""

from predicates.crossings import is_later
from predicates.positions import fraction_bounds
from predicates.runtime.intrinsics import rarely
from predicates.runtime.jit import helper, inline
from predicates.runtime.scratch import Full
from reebspace.fibers.front import BOUNDARY, PARKED, Front, leaves_by
from reebspace.mesh.complex import Complex


@inline
def _is_later(mesh: Complex, front: Front, first: int, second: int) -> bool:
    one, other = front.heap[first], front.heap[second]
    lead = one.at - other.at
    if rarely(abs(lead) <= one.error + other.error):
        lead = 0.0
        if one.r != other.r or one.l != other.l:
            p, q = front.status[0].p, front.status[0].q
            lead = 1.0 if is_later(mesh.plane, p, q, one.r, one.l, other.r, other.l) else -1.0
    # As in `is_left`, one comparison serves all cases.
    return lead > 0


@inline
def _sift_up(mesh: Complex, front: Front, hole: int, entry: int) -> None:
    while hole and _is_later(mesh, front, (hole - 1) >> 1, entry):
        front.heap[hole] = front.heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    front.heap[hole] = front.heap[entry]


@inline
def park(mesh: Complex, front: Front, index: int) -> None:
    """Let a node wait for its Jacobi edge."""
    status = front.status[0]
    node = front.nodes[index]
    spare = len(front.heap) - 1
    if status.parked == spare:
        raise Full
    entry = front.heap[spare]
    entry.node = index
    entry.r = node.r
    entry.l = node.l
    node.state = PARKED
    entry.at, entry.error = fraction_bounds(mesh.plane, status.p, status.q, node.r, node.l)
    status.parked += 1
    _sift_up(mesh, front, status.parked - 1, spare)


@helper
def unpark(mesh: Complex, front: Front) -> None:
    """Remove the first entry."""
    front.status[0].parked -= 1
    hole, last = 0, front.status[0].parked
    while 2 * hole + 2 < last:
        child = 2 * hole + 1 + _is_later(mesh, front, 2 * hole + 1, 2 * hole + 2)
        front.heap[hole] = front.heap[child]
        hole = child
    if 2 * hole + 1 < last:
        front.heap[hole] = front.heap[2 * hole + 1]
        hole = 2 * hole + 1
    _sift_up(mesh, front, hole, last)


@inline
def first_parked(mesh: Complex, front: Front) -> int:
    """A node at the earliest Jacobi edge, which stays in the heap, or BOUNDARY. Dropped nodes are skipped."""
    while front.status[0].parked:
        entry = front.heap[0]
        if front.nodes[entry.node].state == PARKED and leaves_by(front, entry.node, entry.r, entry.l):
            return entry.node
        unpark(mesh, front)
    return BOUNDARY
