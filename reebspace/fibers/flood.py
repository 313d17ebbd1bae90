"""Moves the front across regular edges, in any order.

Crossing a regular edge swaps one strand for another and changes nothing else. It can be done as soon as the whole
strand is in the front, even ahead of its turn: what lies behind a Jacobi edge that has not been crossed yet never gets
its whole strand. So regular edges are never compared with each other. Once none is left, the earliest Jacobi edge at
which a node is parked is the next meeting.
"""

from predicates.crossings import crosses_later
from predicates.runtime.jit import helper, inline
from reebspace.fibers.ahead import Gate, add_strand
from reebspace.fibers.front import BOUNDARY, DUE, Front, drop_node, fuse_with_next, triangle_of
from reebspace.fibers.horizon import LAST_HORIZON, is_well_within, move_horizon, wake_nodes
from reebspace.fibers.parking import first_parked, park
from reebspace.mesh.complex import Complex, apex, mirror, ring_size, spoke_number
from reebspace.sheets.fences import VERTEX, Fences


@helper
def flood(mesh: Complex, front: Front) -> None:
    """Cross every regular edge that can be crossed, and park the nodes at Jacobi edges."""
    status = front.status[0]
    while True:
        if status.todo == 0:
            wake_nodes(mesh, front)
            if status.todo == 0:
                return
        status.todo -= 1
        index = front.todo[status.todo]
        node = front.nodes[index]
        if node.state == DUE:
            if node.missing == 0:
                _swap(mesh, front, index)
            elif node.missing < 0:
                park(mesh, front, index)


@inline
def _swap(mesh: Complex, front: Front, index: int) -> None:
    """Replace a node that holds the whole strand behind a regular edge by the triangles ahead of that edge."""
    node = front.nodes[index]
    behind, path, tail, after = triangle_of(front, index), node.path, node.prev, node.next
    count = ring_size(mesh, behind) - node.count
    if len(front.crossed):
        front.crossed[spoke_number(mesh, behind)] = True
    drop_node(front, index)
    back = mirror(mesh, behind)
    gate = Gate(back.u, back.w, apex(mesh, back), back.dart)
    fuse_with_next(front, add_strand(mesh, front, gate, count, tail, after, path))


@helper
def next_meeting(mesh: Complex, fences: Fences, front: Front, leave: int) -> int:
    """A node at the next Jacobi edge, or BOUNDARY if there is none before q or the window's side `leave`."""
    status = front.status[0]
    while True:
        flood(mesh, front)
        index = first_parked(mesh, front)
        if status.horizon == LAST_HORIZON or (
            index != BOUNDARY and is_well_within(front, front.parked[status.parked - 1].at)
        ):
            break
        move_horizon(mesh, front)
    status.met += 1
    if index != BOUNDARY and leave != VERTEX:
        node, side = front.nodes[index], fences.edges[leave]
        if crosses_later(mesh.plane, status.p, status.q, node.r, node.l, side.p, side.q):
            return BOUNDARY
    return index
