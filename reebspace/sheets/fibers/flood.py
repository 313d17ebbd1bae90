"""Moves the front across regular edges, in any order.

Crossing a regular edge swaps one strand for another and changes nothing else. It can be done as soon as the whole
strand is in the front, even ahead of its turn: what lies behind a Jacobi edge that has not been crossed yet never gets
its whole strand. So regular edges are never compared with each other. Once none is left, the earliest Jacobi edge at
which a node is parked is the next meeting.
"""

from typing import NamedTuple

from predicates.crossings import crosses_later
from predicates.positions import side_of_line
from predicates.runtime.buffers import prefetch
from predicates.runtime.intrinsics import rarely, select
from predicates.runtime.jit import helper, inline
from reebspace.mesh.complex import Complex, Triangle, apex, is_ghost, mirror, ring_size, rotate_dart, spoke_number
from reebspace.mesh.fetching import fetch_beyond
from reebspace.sheets.fences import VERTEX, Fences
from reebspace.sheets.fibers.front import (
    BOUNDARY,
    DUE,
    Front,
    add_node,
    drop_node,
    fuse_with_next,
    grow_node,
    line_of,
    link_nodes,
    on_left,
    triangle_of,
)
from reebspace.sheets.fibers.horizon import LAST_HORIZON, is_well_within, move_horizon, wake_nodes
from reebspace.sheets.fibers.parking import first_parked, park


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


class Gate(NamedTuple):
    """The tet by which the fiber comes to a strand ahead of the edge rl: a dart (l, r, x) of it, and its apex y."""

    l: int  # noqa: E741
    r: int
    y: int
    dart: int


@inline
def add_strand(mesh: Complex, front: Front, gate: Gate, count: int, tail: int, after: int, path: int) -> int:
    """Put `count` triangles around an edge between two nodes. Those with a ghost are skipped.

    Returns the node before `after`. They are yet to be fused, since a lone triangle may share its edge with both.
    """
    status = front.status[0]
    status.tracked += count
    if gate.y == _shared_vertex(front, tail, gate):
        grow_node(front, tail, 1)
        gate, count = _next_gate(mesh, gate), count - 1
    shared = _shared_vertex(front, after, gate)
    for _ in range(count):
        triangle = Triangle(gate.l, gate.r, gate.y, mesh.darts[gate.dart].turn)
        if gate.y == shared:
            _prepend(front, after, triangle)
            break
        gate = _next_gate(mesh, gate)
        prefetch(mesh.plane.points, gate.y)
        is_certain, y_left = side_of_line(mesh.plane, line_of(front), triangle.x)
        if rarely(not is_certain):
            if is_ghost(mesh, triangle.x):
                continue
            y_left = on_left(mesh, status.p, status.q, triangle.x)
        index = add_node(mesh, front, _facing_forward(triangle, y_left), 1, path)
        link_nodes(front, tail, index)
        tail = index
    link_nodes(front, tail, after)
    return tail


@inline
def _next_gate(mesh: Complex, gate: Gate) -> Gate:
    fetch_beyond(mesh, gate.dart)
    return Gate(gate.l, gate.r, gate.y + mesh.darts[gate.dart].leap, mesh.darts[gate.dart].turn)


@inline
def _shared_vertex(front: Front, index: int, gate: Gate) -> int:
    """The y of the triangle (l, r, y) that has the edge of a node, or -1. It leaves by that edge too, with no test."""
    node = front.nodes[index]
    return select(node.r == gate.r, node.l, select(node.l == gate.l, node.r, -1))


@inline
def _prepend(front: Front, index: int, triangle: Triangle) -> None:
    """Make a triangle (l, r, y) the first of a node."""
    node = front.nodes[index]
    _, _, node.x, node.dart = _facing_forward(triangle, node.l == triangle.x)
    grow_node(front, index, 1)


@inline
def _facing_forward(triangle: Triangle, y_left: bool) -> Triangle:
    """A triangle (l, r, y) is left by the edge ry if y is on the left, else by yl."""
    left, r, y, dart = triangle
    turned = rotate_dart(dart, select(y_left, 1, 2))
    return Triangle(select(y_left, r, y), select(y_left, y, left), select(y_left, left, r), turned)
