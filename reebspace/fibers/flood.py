"""Moves the front across regular edges, in any order.

Crossing a regular edge swaps one strand for another and changes nothing else. It can be done as soon as the whole
strand is in the front, even ahead of its turn: what lies behind a Jacobi edge that has not been crossed yet never gets
its whole strand. So regular edges are never compared with each other. Once none is left, the earliest Jacobi edge at
which a node is parked is the next meeting.
"""

from predicates.crossings import crosses_later
from predicates.runtime.jit import helper, inline
from reebspace.fibers.front import (
    BOUNDARY,
    DUE,
    Front,
    add_node,
    drop_node,
    fuse_nodes,
    grow_node,
    leaves_by,
    link_nodes,
    past_edge,
    triangle_of,
)
from reebspace.fibers.horizon import LAST_HORIZON, is_well_within, move_horizon, wake_nodes
from reebspace.fibers.parking import first_parked, park
from reebspace.mesh.complex import Complex, is_ghost, mirror, ring_size, spin, spoke_number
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
    status = front.status[0]
    behind = triangle_of(front, index)
    p = status.p
    q = status.q
    path = node.path
    tail = node.prev
    after = node.next
    steps = ring_size(mesh, behind) - node.count
    status.tracked += steps
    if len(front.crossed):
        front.crossed[spoke_number(mesh, behind)] = True
    drop_node(front, index)
    triangle = mirror(mesh, behind)
    for _ in range(steps):
        triangle = spin(mesh, triangle)
        if not is_ghost(mesh, triangle.x):
            ahead = past_edge(mesh, p, q, triangle)
            if leaves_by(front, tail, ahead.u, ahead.w):
                grow_node(front, tail, 1)
            else:
                index = add_node(mesh, front, ahead, 1, path)
                link_nodes(front, tail, index)
                tail = index
    fuse_nodes(front, tail, after)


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
