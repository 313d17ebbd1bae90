"""The fiber over a point that moves along a segment pq, as linked lists of the triangles that it passes.

p and q count as left of the segment. Each triangle is written counter-clockwise as (r, l, x), where rl is the edge by
which the point will leave it: r is right of the segment and l is left. A node stands for consecutive triangles with
the same such edge, and names the first. Lists run the way the fiber does.

Long pieces of fiber often join and leave again at once, so nothing is done for a node until its edge may cross the
segment before the *horizon*, a fraction that moves on in steps. The horizon changes the work, never the result.
"""

from typing import NamedTuple

import numpy as np

from predicates.orientation import estimate, exact_orientation, is_certain
from predicates.plane import Plane
from predicates.positions import least_fraction
from predicates.runtime.buffers import Array, prefetch, record
from predicates.runtime.intrinsics import LANES, at_most, rarely, select, trailing_zeros
from predicates.runtime.jit import helper, inline
from predicates.runtime.scratch import Full
from reebspace.mesh.complex import Complex, Triangle, rotate, rotate_dart, spoke_number

NODE = record(
    # The first of its triangles. All have the edge rl, and differ in x.
    r=np.int32,
    l=np.int32,
    x=np.int32,
    dart=np.int32,
    # Its neighbours along the fiber. In a free node, `next` is the next free one.
    prev=np.int32,
    next=np.int32,
    # The path that it lies on, named by an end of the swept edge.
    path=np.int16,
    # FREE, IDLE, DUE or PARKED.
    state=np.int16,
    # How many triangles it stands for.
    count=np.int16,
    # For a due node, the triangles that it lacks of its edge's whole strand; negative at a Jacobi edge.
    missing=np.int16,
)
#: Node 0 stands for the boundary of the mesh; what is written to its links is never read.
BOUNDARY = 0
#: A node is unused; or its edge crosses beyond the horizon or q; or is due; or is due and waits in the heap.
FREE, IDLE, DUE, PARKED = range(4)
#: Covers the rounding of a fraction up to 1 to a float32.
_SLACK = 2.0**-22
#: A stride of the horizon is to hold the edges of about so many nodes of a new piece, unless that is short.
_NODES_PER_STRIDE, _SHORT_PIECE, _LEAST_STRIDE = 8, 24, 2.0**-10
#: A parked node, whose edge crosses within `error` of the fraction `at` of the way from p to q.
PARKING = record(at=np.float64, error=np.float64, node=np.int32, r=np.int32, l=np.int32)
#: Consecutive triangles of a trace, before they become a node.
RUN = record(r=np.int32, l=np.int32, x=np.int32, dart=np.int32, count=np.int32)
_STATUS = record(
    # The segment.
    p=np.int64,
    q=np.int64,
    # How many nodes have ever been in use, and the first free one among those, or BOUNDARY.
    used=np.int64,
    free=np.int64,
    # The lengths of `Front.waking`, `Front.todo` and `Front.heap`.
    waking=np.int64,
    todo=np.int64,
    parked=np.int64,
    # The triangles ever tracked: a measure of the work.
    tracked=np.int64,
    # The horizon, its last step, and the meetings since that step.
    horizon=np.float64,
    stride=np.float64,
    met=np.int64,
    # Whether dropped nodes are used again. A fiber surface reads them all afterwards, and so turns this off.
    recycle=np.bool_,
)


class Front(NamedTuple):
    """One thread's tracked fibers."""

    #: One record of `_STATUS`.
    status: Array
    #: Records of `NODE`, in use or free.
    nodes: Array
    #: For each node beyond the horizon, a fraction before which its edge does not cross; else infinity.
    earliest: Array
    #: Idle nodes whose edges may cross before the horizon.
    waking: Array
    #: A stack of nodes that may be ready to advance. Stale entries do no harm.
    todo: Array
    #: Nodes that wait at Jacobi edges, the earliest crossing first.
    heap: Array
    #: Scratch for a trace.
    runs: Array
    #: `Curves.strand_sizes`.
    strand_sizes: Array
    #: Empty, or shared by all threads: for each spoke, whether a fiber has crossed it.
    crossed: Array


def make_front(scale: int, strand_sizes: Array, crossed: Array | None = None) -> Front:
    """Buffers that grow with `scale`."""
    status = np.zeros(1, _STATUS)
    status["recycle"] = True
    nodes, earliest, waking, todo, heap, runs = (
        np.empty(64 * LANES * scale, kind) for kind in (NODE, np.float32, np.int32, np.int32, PARKING, RUN)
    )
    return Front(
        status,
        nodes,
        earliest,
        waking,
        todo,
        heap,
        runs,
        strand_sizes,
        np.zeros(0, np.bool_) if crossed is None else crossed,
    )


@inline
def start_front(front: Front, p: int, q: int, anchors: int) -> None:
    """Empty the front. Nodes 1 to `anchors` are fixed ends of paths, the path of each being its number less one."""
    status = front.status[0]
    status.p = p
    status.q = q
    status.used = anchors + 1
    status.free = BOUNDARY
    status.waking = 0
    status.todo = 0
    status.parked = 0
    status.horizon, status.stride, status.met = 0.125, 0.125, 0
    if anchors >= len(front.nodes):
        raise Full
    for index in range(anchors + 1):
        node = front.nodes[index]
        node.r = -1
        node.l = -1
        node.prev = BOUNDARY
        node.next = BOUNDARY
        node.path = index - 1
        node.state = FREE
        front.earliest[index] = np.inf


@inline
def on_left(mesh: Complex, p: int, q: int, vertex: int) -> bool:
    """Whether a vertex is left of the line from p to q, or is one of the two."""
    determinant = estimate(mesh.plane, p, q, vertex)
    side = determinant.value
    if rarely(not is_certain(determinant)):
        side = _side_exactly(mesh.plane, p, q, vertex)
    return side > 0


@inline
def _side_exactly(plane: Plane, p: int, q: int, vertex: int) -> float:
    return 1.0 if vertex == p or vertex == q else exact_orientation(plane, p, q, vertex)  # noqa: SIM109


@helper
def facing_forward(mesh: Complex, p: int, q: int, triangle: Triangle) -> Triangle:
    """A counter-clockwise triangle that the line pq passes, rotated to the form (r, l, x)."""
    while on_left(mesh, p, q, triangle.u) or not on_left(mesh, p, q, triangle.w):
        triangle = rotate(triangle)
    return triangle


@inline
def past_edge(mesh: Complex, p: int, q: int, triangle: Triangle) -> Triangle:
    """`facing_forward` for a triangle (l, r, y) that the point enters by the edge rl."""
    left, r, y, dart = triangle
    y_left = on_left(mesh, p, q, y)
    # (r, y, l) if y is on the left, else (y, l, r).
    new_r = select(y_left, r, y)
    new_left = select(y_left, y, left)
    third = select(y_left, left, r)
    return Triangle(new_r, new_left, third, rotate_dart(dart, select(y_left, 1, 2)))


@inline
def add_node(mesh: Complex, front: Front, triangle: Triangle, count: int, path: int) -> int:
    """Make a node of `count` triangles, yet to be linked."""
    status = front.status[0]
    index = status.free
    if index != BOUNDARY:
        status.free = front.nodes[index].next
    else:
        index = status.used
        status.used += 1
        if index == len(front.nodes):
            raise Full
    node = front.nodes[index]
    node.r, node.l, node.x, node.dart = triangle
    node.path, node.state, node.count = path, IDLE, count
    earliest = front.earliest[index] = least_fraction(mesh.plane, status.p, status.q, triangle.u, triangle.w) - _SLACK
    if status.waking == len(front.waking):
        raise Full
    # As in `grow_node`, the index is written always and kept only sometimes.
    front.waking[status.waking] = index
    status.waking += earliest <= status.horizon
    return index


@inline
def wake_nodes(mesh: Complex, front: Front) -> None:
    """Wake those that are listed. Together, their reads from far memory overlap."""
    status = front.status[0]
    for position in range(status.waking):
        index = front.waking[position]
        # It may have been dropped since.
        if front.earliest[index] < np.inf:
            _wake(mesh, front, index)
    status.waking = 0


@inline
def _wake(mesh: Complex, front: Front, index: int) -> None:
    """Make an idle node due, unless its edge crosses beyond q."""
    node = front.nodes[index]
    front.earliest[index] = np.inf
    beyond_q = on_left(mesh, node.r, node.l, front.status[0].q)
    node.state = select(beyond_q, IDLE, DUE)
    node.missing = front.strand_sizes[spoke_number(mesh, triangle_of(front, index))] - node.count
    grow_node(front, index, 0)


@helper
def move_horizon(mesh: Complex, front: Front) -> None:
    """Take a stride that holds enough meetings to pay for a scan of the nodes, and list those within it to wake."""
    status, count = front.status[0], 0
    wanted = 8 + status.used // 2048
    growth = min(wanted / (status.met + 4), 4.0)
    status.stride = min(max(status.stride * growth, _LEAST_STRIDE), 1.0)
    status.horizon = min(status.horizon + status.stride, 1.0)
    status.met = 0
    for start in range(0, status.used, LANES):
        near = at_most(front.earliest, start, status.horizon)
        while near and start + trailing_zeros(near) < status.used:
            front.waking[count] = start + trailing_zeros(near)
            prefetch(front.strand_sizes, spoke_number(mesh, triangle_of(front, front.waking[count])))
            count += 1
            near &= ~(1 << trailing_zeros(near))
    status.waking = count


@inline
def draw_horizon_in(front: Front, at: float, count: int) -> None:
    """Before `count` nodes are added at a fraction.

    A long piece of fiber soon meets many edges, and one of them is likely to take it away again.
    """
    status = front.status[0]
    if count > _SHORT_PIECE:
        status.stride = max(min(status.stride, _NODES_PER_STRIDE / count), _LEAST_STRIDE)
        status.horizon = min(status.horizon, at + status.stride)


@inline
def grow_node(front: Front, index: int, count: int) -> None:
    """Add triangles to a node, and queue it if that leaves it nothing to wait for."""
    node, status = front.nodes[index], front.status[0]
    node.count += count
    node.missing -= count
    if status.todo == len(front.todo):
        raise Full
    front.todo[status.todo] = index
    # Written always and kept only sometimes: a branch here would be guessed wrong half of the time.
    status.todo += (node.state == DUE) & (node.missing <= 0)


@inline
def drop_node(front: Front, index: int) -> None:
    """Free a node. Its neighbours are not told."""
    node, status = front.nodes[index], front.status[0]
    node.state = FREE
    node.next = status.free
    front.earliest[index] = np.inf
    status.free = select(status.recycle, index, BOUNDARY)


@inline
def link_nodes(front: Front, first: int, second: int) -> None:
    """Make the second node follow the first."""
    front.nodes[first].next, front.nodes[second].prev = second, first


@inline
def triangle_of(front: Front, index: int) -> Triangle:
    """A node's first triangle."""
    node = front.nodes[index]
    return Triangle(node.r, node.l, node.x, node.dart)


@inline
def leaves_by(front: Front, index: int, r: int, left: int) -> bool:
    """Whether a node's edge is the one from r to `left`."""
    return (front.nodes[index].r == r) & (front.nodes[index].l == left)


@inline
def fuse_nodes(front: Front, first: int, second: int) -> None:
    """Link a real node to the next. If they have the same edge, the second takes the place of both."""
    node, following = front.nodes[first], front.nodes[second]
    if leaves_by(front, second, node.r, node.l) and first != second:
        following.x, following.dart = node.x, node.dart
        grow_node(front, second, node.count)
        link_nodes(front, node.prev, second)
        node.count = 0
        drop_node(front, first)
    else:
        link_nodes(front, first, second)
