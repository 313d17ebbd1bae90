"""Moves the front across regular edges, in any order.

Crossing a regular edge swaps one strand for another and changes nothing else. It can be done as soon as the whole
strand is in the front, even ahead of its turn: what lies behind a Jacobi edge that has not been crossed yet never gets
its whole strand. So regular edges are never compared with each other. Once none is left, the earliest Jacobi edge in
the heap is the next meeting.
"""

from predicates.jit import Full, helper, inline
from predicates.orientation import is_left
from reebspace.edges.front import (
    DUE,
    PARKED,
    Front,
    add_past_edge,
    drop_node,
    leaves_by,
    link,
    park,
    triangle_of,
)
from reebspace.mesh.complex import Complex, Triangle, is_ghost, mirror, spin

#: The size of `Front.crossed` for each site.
FLAGS_PER_SITE = 16
_INCOMPLETE, _JACOBI = -1, 0
_BEHIND, _AHEAD, _GHOST = range(3)


@inline
def crossing_flag(u: int, w: int) -> int:
    """Where `Front.crossed` notes the edge uw. Edges may share a flag, so only an unset one is certain."""
    return FLAGS_PER_SITE * min(u, w) + (abs(u - w) * 0x9E3779B1 >> 28 & FLAGS_PER_SITE - 1)


@helper
def flood(mesh: Complex, front: Front) -> None:
    """Cross every regular edge that can be crossed, and park the strands that reach Jacobi edges."""
    status = front.status[0]
    while status.todo:
        status.todo -= 1
        index = front.todo[status.todo]
        if front.nodes[index].state != DUE:
            continue
        first, last = run_of(front, index)
        count = _look_ahead(mesh, front, first, last)
        if count == _JACOBI:
            _park_run(mesh, front, first, last)
        elif count != _INCOMPLETE:
            _swap(mesh, front, first, last, count)


@inline
def run_of(front: Front, index: int) -> tuple[int, int]:
    """The first and last of the consecutive nodes that share a node's edge."""
    nodes, first, last = front.nodes, index, index
    r, left = nodes[index].r, nodes[index].l
    while leaves_by(front, nodes[last].next, r, left) and nodes[last].next != first:
        last = nodes[last].next
    while leaves_by(front, nodes[first].prev, r, left) and nodes[first].prev != last:
        first = nodes[first].prev
    return first, last


@inline
def _look_ahead(mesh: Complex, front: Front, first: int, last: int) -> int:
    """Walk the rest of the edge's ring. If the edge is regular, list the strand ahead and return its length."""
    triangle, stop = spin(mesh, mirror(mesh, triangle_of(front, first))), front.nodes[last].x
    count, strands, kind, start = 0, 0, _BEHIND, triangle.x
    while triangle.x != stop:
        previous = kind
        if is_ghost(mesh, triangle.x):
            kind = _GHOST
        elif is_left(mesh.plane, triangle.u, triangle.w, triangle.x):
            if count == len(front.blades):
                raise Full
            front.blades[count].vertex, front.blades[count].dart = triangle.x, triangle.dart
            count, strands, kind = count + 1, strands + (previous != _AHEAD), _AHEAD
        elif triangle.x == start:
            return _INCOMPLETE
        else:
            strands, kind = 2, _BEHIND
        triangle = spin(mesh, triangle)
    if kind == _BEHIND and start != stop:
        return _INCOMPLETE
    return count if strands == 1 else _JACOBI


@inline
def _park_run(mesh: Complex, front: Front, first: int, last: int) -> None:
    index = first
    while index != last:
        front.nodes[index].state = PARKED
        index = front.nodes[index].next
    front.nodes[last].state = PARKED
    park(mesh, front, first)


@inline
def drop_run(front: Front, first: int, last: int) -> None:
    """Drop the nodes from `first` to `last`."""
    while first != last:
        following = front.nodes[first].next
        drop_node(front, first)
        first = following
    drop_node(front, last)


@inline
def _swap(mesh: Complex, front: Front, first: int, last: int, count: int) -> None:
    node = front.nodes[first]
    r, left, path, tail, after = node.r, node.l, node.path, node.prev, front.nodes[last].next
    if len(front.crossed):
        front.crossed[crossing_flag(r, left)] = True
    drop_run(front, first, last)
    for position in range(count):
        blade = front.blades[position]
        index = add_past_edge(mesh, front, Triangle(left, r, blade.vertex, blade.dart), path)
        link(front, tail, index)
        tail = index
    link(front, tail, after)
