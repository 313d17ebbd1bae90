"""The fiber over a point that moves along a segment pq, as linked lists of the triangles that it passes.

p and q count as left of the segment. A node is a counter-clockwise triangle (r, l, x), of which rl is the edge by
which the point will leave it: r is right of the segment and l is left. Lists run the way the fiber does.
"""

from typing import NamedTuple

import numpy as np

from predicates.buffers import Array, record
from predicates.crossings import is_later
from predicates.jit import Full, helper, inline
from predicates.orientation import is_left
from reebspace.mesh.complex import Complex, Triangle, rotate
from reebspace.mesh.ring import BLADE

NODE = record(
    r=np.int32, l=np.int32, x=np.int32, dart=np.int32, prev=np.int32, next=np.int32, path=np.int32, state=np.int32
)
#: Node 0 stands for the boundary of the mesh; what is written to its links is never read.
BOUNDARY = 0
#: A node is unused; or its edge crosses beyond q; or before q; or before q, and is a Jacobi edge in the heap.
FREE, IDLE, DUE, PARKED = range(4)
_PARKING = record(node=np.int32, r=np.int32, l=np.int32)
_STATUS = record(p=np.int64, q=np.int64, used=np.int64, free=np.int64, todo=np.int64, parked=np.int64, tracked=np.int64)


class Front(NamedTuple):
    """One thread's tracked fibers."""

    #: One record: the segment, how much of each buffer is in use, and a count of the nodes ever made.
    status: Array
    nodes: Array
    #: A stack of nodes that may be ready to advance. Stale entries do no harm.
    todo: Array
    #: Nodes that wait at Jacobi edges, the earliest crossing first.
    heap: Array
    blades: Array
    #: Empty, or shared flags at `crossing_flag` of the regular edges that fibers have passed.
    crossed: Array


def make_front(scale: int, crossed: Array | None = None) -> Front:
    """Buffers that grow with `scale`."""
    size = 4096 * scale
    return Front(
        np.zeros(1, _STATUS),
        np.empty(size, NODE),
        np.empty(size, np.int32),
        np.empty(size, _PARKING),
        np.empty(64 * scale, BLADE),
        np.zeros(0, np.bool_) if crossed is None else crossed,
    )


@inline
def start_front(front: Front, p: int, q: int, anchors: int) -> None:
    """Empty the front. Nodes 1 to `anchors` are fixed ends of paths, the path of each being its number less one."""
    status = front.status[0]
    status.p, status.q, status.used, status.free, status.todo, status.parked = p, q, anchors + 1, BOUNDARY, 0, 0
    if anchors >= len(front.nodes):
        raise Full
    for index in range(anchors + 1):
        node = front.nodes[index]
        node.r, node.l, node.prev, node.next, node.path, node.state = -1, -1, BOUNDARY, BOUNDARY, index - 1, FREE


@inline
def on_left(mesh: Complex, p: int, q: int, vertex: int) -> bool:
    """The side of a vertex."""
    return vertex == p or vertex == q or is_left(mesh.plane, p, q, vertex)  # noqa: SIM109


@inline
def is_due(mesh: Complex, q: int, r: int, left: int) -> bool:
    """Whether the edge from r to `left` crosses before q."""
    return left != q and not is_left(mesh.plane, r, left, q)


@helper
def facing_forward(mesh: Complex, p: int, q: int, triangle: Triangle) -> Triangle:
    """A counter-clockwise triangle that the line pq passes, rotated to the form of a node."""
    while on_left(mesh, p, q, triangle.u) or not on_left(mesh, p, q, triangle.w):
        triangle = rotate(triangle)
    return triangle


@inline
def add_node(front: Front, triangle: Triangle, path: int, due: bool) -> int:
    """Make an unlinked node, and queue it if it is due."""
    status = front.status[0]
    index = status.free
    if index != BOUNDARY:
        status.free = front.nodes[index].next
    else:
        index = status.used
        status.used += 1
    if index == len(front.nodes) or status.todo == len(front.todo):
        raise Full
    node = front.nodes[index]
    node.r, node.l, node.x, node.dart = triangle
    node.prev, node.next, node.path, node.state = BOUNDARY, BOUNDARY, path, IDLE + due
    front.todo[status.todo] = index
    status.todo += due
    status.tracked += 1
    return index


@inline
def add_past_edge(mesh: Complex, front: Front, triangle: Triangle, path: int) -> int:
    """Make the node of a counter-clockwise triangle (l, r, y) that the point enters by the edge rl."""
    p, q = front.status[0].p, front.status[0].q
    once = rotate(triangle)
    twice = rotate(once)
    turned = once if on_left(mesh, p, q, triangle.x) else twice
    return add_node(front, turned, path, is_due(mesh, q, turned.u, turned.w))


@inline
def drop_node(front: Front, index: int) -> None:
    node, status = front.nodes[index], front.status[0]
    node.state, node.next = FREE, status.free
    status.free = index


@inline
def link(front: Front, first: int, second: int) -> None:
    front.nodes[first].next, front.nodes[second].prev = second, first


@inline
def triangle_of(front: Front, index: int) -> Triangle:
    node = front.nodes[index]
    return Triangle(node.r, node.l, node.x, node.dart)


@inline
def leaves_by(front: Front, index: int, r: int, left: int) -> bool:
    """Whether a node's edge is the one from r to `left`."""
    return (front.nodes[index].r == r) & (front.nodes[index].l == left)


@helper
def _is_later(mesh: Complex, front: Front, first: int, second: int) -> bool:
    one, other, status = front.heap[first], front.heap[second], front.status[0]
    if one.r == other.r and one.l == other.l:
        return False
    return is_later(mesh.plane, status.p, status.q, one.r, one.l, other.r, other.l)


@helper
def park(mesh: Complex, front: Front, index: int) -> None:
    """Let the strand that starts at a node wait for its Jacobi edge."""
    heap, hole, spare = front.heap, front.status[0].parked, len(front.heap) - 1
    if hole == spare:
        raise Full
    front.status[0].parked += 1
    heap[spare].node, heap[spare].r, heap[spare].l = index, front.nodes[index].r, front.nodes[index].l
    while hole and _is_later(mesh, front, (hole - 1) >> 1, spare):
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole] = heap[spare]


@helper
def unpark(mesh: Complex, front: Front) -> None:
    """Remove the first entry of the heap."""
    heap, hole = front.heap, 0
    front.status[0].parked -= 1
    last = front.status[0].parked
    while 2 * hole + 1 < last:
        child = 2 * hole + 1
        if child + 1 < last and _is_later(mesh, front, child, child + 1):
            child += 1
        if not _is_later(mesh, front, last, child):
            break
        heap[hole] = heap[child]
        hole = child
    heap[hole] = heap[last]


@helper
def first_parked(mesh: Complex, front: Front) -> int:
    """A node at the earliest Jacobi edge, which stays in the heap, or BOUNDARY. Dropped nodes are skipped."""
    while front.status[0].parked:
        entry = front.heap[0]
        if front.nodes[entry.node].state == PARKED and leaves_by(front, entry.node, entry.r, entry.l):
            return entry.node
        unpark(mesh, front)
    return BOUNDARY
