"""Adds to the front a strand ahead of an edge, regular or not, that the point is crossing."""

from typing import NamedTuple

from predicates.positions import side_of_line
from predicates.runtime.buffers import prefetch
from predicates.runtime.intrinsics import rarely, select
from predicates.runtime.jit import inline
from reebspace.fibers.front import Front, add_node, grow_node, line_of, link_nodes, on_left
from reebspace.mesh.complex import Complex, Triangle, is_ghost, rotate_dart
from reebspace.mesh.fetching import fetch_beyond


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
