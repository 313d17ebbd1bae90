"""The fiber over a point that moves along a segment pq, as linked lists of the triangles that it passes.

p and q count as left of the segment. Each triangle is written counter-clockwise as (r, l, x), where rl is the edge by
which the point will leave it: r is right of the segment and l is left. A node stands for consecutive triangles with
the same such edge, and names the first. Lists run the way the fiber does.
"""

from typing import NamedTuple

import numpy as np

from predicates.orientation import estimate, exact_orientation, is_certain
from predicates.plane import Plane
from predicates.positions import Line, line_through, rough_fraction
from predicates.runtime.buffers import Array, part, record
from predicates.runtime.intrinsics import LANES, rarely
from predicates.runtime.jit import helper, inline
from predicates.runtime.scratch import Full
from reebspace.mesh.complex import Complex, Triangle, rotate
from reebspace.sheets.fences import Fences
from reebspace.sheets.fibers.trail import Trail, make_trail

NODE = record(
    # The first of its triangles. All have the edge rl, and differ in x.
    r=np.int32,
    l=np.int32,
    x=np.int32,
    dart=np.int32,
    # Its neighbours along the fiber.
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
#: Node 0 stands for the boundary of the mesh. Its links may be written at any time, and mean nothing.
BOUNDARY = 0
#: A node is unused; or its edge crosses beyond the horizon or q; or is due; or is due and waits at a Jacobi edge.
FREE, IDLE, DUE, PARKED = range(4)
#: A parked node, whose edge crosses within ROUGH_ERROR of the fraction `at` of the way from p to q.
PARKING = record(at=np.float32, node=np.int32, r=np.int32, l=np.int32)
_FIRST_STRIDE = 0.125
_STATUS = record(
    # The segment, and its `Line`.
    p=np.int64,
    q=np.int64,
    a=np.float64,
    b=np.float64,
    run=np.float64,
    rise=np.float64,
    # How many nodes have ever been in use.
    used=np.int64,
    # The lengths of the lists of these names in `Front`.
    free=np.int64,
    waking=np.int64,
    todo=np.int64,
    parked=np.int64,
    # The triangles ever tracked: a measure of the work.
    tracked=np.int64,
    # The `horizon`, its last step, and the meetings since that step.
    horizon=np.float64,
    stride=np.float64,
    met=np.int64,
)


class Front(NamedTuple):
    """One thread's tracked fibers."""

    #: One record of `_STATUS`.
    status: Array
    #: Records of `NODE`, in use or free.
    nodes: Array
    #: For each node that is yet to wake, the `rough_fraction` of its edge; else infinity. And that of each due node.
    wakes_at: Array
    due_at: Array
    #: A stack of dropped nodes.
    free: Array
    #: Idle nodes whose edges may cross before the horizon.
    waking: Array
    #: A stack of nodes that may be ready to advance. Stale entries do no harm.
    todo: Array
    #: Records of `PARKING`, the earliest crossing last.
    parked: Array
    #: Scratch for a trace.
    trail: Trail
    fences: Fences
    #: Empty, or shared by all threads: for each spoke, whether a fiber has crossed it.
    crossed: Array


def make_front(scale: int, fences: Fences, crossed: Array | None = None) -> Front:
    """Buffers that grow with `scale`."""
    size = 64 * LANES * scale
    return Front(
        np.zeros(1, _STATUS),
        nodes=np.empty(size, NODE),
        wakes_at=np.empty(size, np.float32),
        due_at=np.empty(size, np.float32),
        free=np.empty(size, np.int32),
        waking=np.empty(size, np.int32),
        todo=np.empty(size, np.int32),
        parked=np.empty(size, PARKING),
        trail=make_trail(size),
        fences=fences,
        crossed=np.zeros(0, np.bool_) if crossed is None else crossed,
    )


@inline
def start_front(mesh: Complex, front: Front, p: int, q: int, anchors: int) -> None:
    """Empty the front. Nodes 1 to `anchors` are fixed ends of paths, the path of each being its number less one."""
    status = front.status[0]
    status.p = p
    status.q = q
    status.a, status.b, status.run, status.rise = line_through(mesh.plane, p, q)
    status.used = anchors + 1
    status.free = 0
    status.waking = 0
    status.todo = 0
    status.parked = 0
    status.horizon, status.stride, status.met = _FIRST_STRIDE, _FIRST_STRIDE, 0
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
        front.wakes_at[index] = np.inf
    _add_free_nodes(front, 1)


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
def line_of(front: Front) -> Line:
    status = front.status[0]
    return Line(status.a, status.b, status.run, status.rise)


@inline
def add_node(mesh: Complex, front: Front, triangle: Triangle, count: int, path: int) -> int:
    """Make a node of `count` triangles, yet to be linked."""
    status = front.status[0]
    index = take_nodes(front, 1)[0]
    at = fill_node(mesh, front, line_of(front), index, triangle, count, path)
    # As in `grow_node`, the index is written always and kept only sometimes.
    front.waking[status.waking] = index
    status.waking += at <= status.horizon
    return index


@inline
def fill_node(mesh: Complex, front: Front, line: Line, index: int, triangle: Triangle, count: int, path: int) -> float:
    """Make a free node an idle one, and return its rough fraction. It is to be listed if that is within the horizon."""
    node = front.nodes[index]
    node.r, node.l, node.x, node.dart = triangle
    node.path, node.state, node.count = path, IDLE, count
    at = front.wakes_at[index] = rough_fraction(mesh.plane, line, triangle.u, triangle.w)
    return at


@inline
def take_nodes(front: Front, count: int) -> Array:
    """The indices of free nodes, valid until one is dropped. The list of waking nodes has room for them all."""
    status = front.status[0]
    if rarely(status.free < count):
        _add_free_nodes(front, count)
    if status.waking + count > len(front.waking):
        raise Full
    free = status.free = status.free - count
    return part(front.free, free, free + count)


@inline
def _add_free_nodes(front: Front, count: int) -> None:
    """Make at least so many free, and let the nodes in use end with a whole scan's lanes."""
    status = front.status[0]
    stop = (status.used + count - status.free + LANES - 1) // LANES * LANES
    if stop > len(front.nodes):
        raise Full
    for index in range(status.used, stop):
        drop_node(front, index)
    status.used = stop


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
    front.wakes_at[index] = np.inf
    front.free[status.free] = index
    status.free += 1


@inline
def drop_piece(front: Front, index: int, forward: bool) -> None:
    """Free a node, and all that follow it or precede it."""
    free = front.status[0].free
    while index != BOUNDARY:
        node = front.nodes[index]
        node.state = FREE
        front.wakes_at[index] = np.inf
        front.free[free] = index
        free += 1
        index = node.next if forward else node.prev
    front.status[0].free = free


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
def fuse_with_next(front: Front, first: int) -> None:
    """If a node has the same edge as the next, that one takes the place of both. One of the two must be real."""
    node = front.nodes[first]
    second, following = node.next, front.nodes[node.next]
    if leaves_by(front, second, node.r, node.l) and first != second:
        following.x, following.dart = node.x, node.dart
        grow_node(front, second, node.count)
        link_nodes(front, node.prev, second)
        node.count = 0
        drop_node(front, first)
