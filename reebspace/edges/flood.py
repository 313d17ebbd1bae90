"""Moves the front across regular edges, in any order.

Crossing a regular edge swaps one strand for another and changes nothing else. It can be done as soon as the whole
strand is in the front, even ahead of its turn: what lies behind a Jacobi edge that has not been crossed yet never gets
its whole strand. So regular edges are never compared with each other. Once none is left, the earliest Jacobi edge in
the heap is the next meeting.
"""

from predicates.jit import helper, inline
from reebspace.edges.front import (
    DUE,
    Front,
    add_node,
    drop_node,
    fuse,
    grow_node,
    leaves_by,
    link,
    past_edge,
    triangle_of,
)
from reebspace.edges.parking import park
from reebspace.mesh.complex import Complex, is_ghost, mirror, ring_size, spin, spoke_number


@helper
def flood(mesh: Complex, front: Front) -> None:
    """Cross every regular edge that can be crossed, and park the nodes at Jacobi edges."""
    status = front.status[0]
    while status.todo:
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
    node, status, behind = front.nodes[index], front.status[0], triangle_of(front, index)
    p, q, path, tail, after = status.p, status.q, node.path, node.prev, node.next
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
                link(front, tail, index)
                tail = index
    fuse(front, tail, after)
