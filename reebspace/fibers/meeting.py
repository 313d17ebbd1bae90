"""Takes the front across a Jacobi edge d that the fiber of the swept edge e passes through: a meeting.

Only what changes is touched. The tracked strands of d are cut out; the pieces of fiber that hang on d's other strands
are traced; d's strands on the far side join the pieces up again; and pieces that no longer reach e are dropped.
A path is named by the end of e at its head, or by the one at its tail if it starts on the boundary.
"""

from typing import NamedTuple

import numpy as np

from predicates.orientation import precedes
from predicates.runtime.buffers import Array, record
from predicates.runtime.intrinsics import select
from predicates.runtime.jit import helper, inline
from reebspace.fibers.front import (
    BOUNDARY,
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
from reebspace.fibers.parking import first_parked, unpark
from reebspace.fibers.steps import ANY, Goal, Level
from reebspace.fibers.trace import trace, trace_between
from reebspace.mesh.complex import Complex, Triangle, mirror
from reebspace.mesh.ring import (
    BLADE,
    NO_END,
    Strands,
    blade_of,
    counter_clockwise,
    inlet,
    is_left_strand,
    is_source,
    opens_strand,
    outlet,
    read_ring,
    strand_at,
    strand_count,
)

#: A strand of d. One behind d is a single node.
_STRAND = record(
    # Its first and last blade along the fiber, and its first and last node.
    first_blade=np.int32,
    last_blade=np.int32,
    first=np.int32,
    last=np.int32,
    # Its path, or NO_END if it is not tracked; and the next strand of d on that path.
    path=np.int32,
    follower=np.int32,
)
#: An end of d: the node next to it, and the joint end at the other end of that piece of fiber.
_END = record(stub=np.int32, far=np.int32)
_UNKNOWN = -2


class Junction(NamedTuple):
    """Buffers for a meeting. In *joint* numbers, the ends of e come first and those of d follow."""

    #: The ring of d, its strands and its ends.
    blades: Array
    strands: Array
    ends: Array
    #: For each end of e, the end of e that its path leads to or comes from, or NO_END.
    mates: Array


class Crossing(NamedTuple):
    """The two edges of a meeting."""

    e: Strands
    d: Strands
    #: The vertices of d to the right and to the left of e.
    r: int
    l: int  # noqa: E741
    #: Whether d's own direction is from r to l. Then the strands behind it are its left ones.
    behind_left: bool


def make_junction(scale: int) -> Junction:
    """Buffers that grow with `scale`."""
    size = 64 * scale
    return Junction(np.empty(size, BLADE), np.empty(size, _STRAND), np.empty(size, _END), np.empty(size, np.int32))


@helper
def read_crossing(mesh: Complex, front: Front, junction: Junction, e: Strands, index: int) -> Crossing:
    """Read the ring of the edge at which the node `index` is parked, and unpark its tracked strands."""
    triangle = triangle_of(front, index)
    r, left = triangle.u, triangle.w
    behind_left = precedes(mesh.plane, r, left)
    count, d = read_ring(mesh, triangle if behind_left else mirror(mesh, triangle), junction.blades)
    for position in range(count):
        blade = junction.blades[position]
        strand = junction.strands[blade.strand]
        if opens_strand(junction.blades, position):
            strand.first_blade, strand.last_blade, strand.path, strand.follower = position, position, NO_END, _UNKNOWN
        elif blade.left:
            strand.last_blade = position
        else:
            strand.first_blade = position
    while index != BOUNDARY and leaves_by(front, index, r, left):
        strand = junction.strands[_strand_of(junction, front.nodes[index].x)]
        strand.first = index
        strand.last = index
        strand.path = front.nodes[index].path
        unpark(mesh, front)
        index = first_parked(mesh, front)
    return Crossing(e, d, r, left, behind_left)


@inline
def _strand_of(junction: Junction, vertex: int) -> int:
    """The strand of d that has the blade with this vertex."""
    return junction.blades[blade_of(junction.blades, vertex)].strand


@inline
def side_strands(d: Strands, left: bool) -> range:
    """The strands on one side."""
    return range(int(is_left_strand(d, 0) != left), strand_count(d), 2)


@helper
def cut_tracked_strands(front: Front, junction: Junction, crossing: Crossing) -> None:
    """Remove d's tracked strands, and find where the pieces of fiber that they leave lead."""
    e, d, strands = crossing.e, crossing.d, junction.strands
    for end in range(d.ends):
        junction.ends[end].stub, junction.ends[end].far = BOUNDARY, _UNKNOWN
    for number in side_strands(d, crossing.behind_left):
        if strands[number].path != NO_END and strands[number].follower == _UNKNOWN:
            _order_on_path(front, junction, crossing, number)
    for number in side_strands(d, crossing.behind_left):
        strand = strands[number]
        if strand.path == NO_END:
            continue
        entry, exit = inlet(d, number), outlet(d, number)
        from_source = is_source(e, strand.path)
        if entry != NO_END:
            junction.ends[entry].stub = front.nodes[strand.first].prev
            front.nodes[front.nodes[strand.first].prev].next = BOUNDARY
            if junction.ends[entry].far == _UNKNOWN:
                junction.ends[entry].far = strand.path if from_source else NO_END
        if exit != NO_END:
            junction.ends[exit].stub = front.nodes[strand.last].next
            front.nodes[front.nodes[strand.last].next].prev = BOUNDARY
            if strand.follower != NO_END:
                _pair(junction, e, exit, inlet(d, strand.follower))
            else:
                junction.ends[exit].far = junction.mates[strand.path] if from_source else strand.path
        drop_node(front, strand.first)


@inline
def _pair(junction: Junction, e: Strands, source: int, sink: int) -> None:
    """Note that a piece of fiber runs from a source of d to a sink of d."""
    junction.ends[source].far, junction.ends[sink].far = e.ends + sink, e.ends + source


@inline
def _order_on_path(front: Front, junction: Junction, crossing: Crossing, number: int) -> None:
    """Set the followers of the strands that share a path with strand `number`, the first of them."""
    strands = junction.strands
    count = 0
    other = number
    for candidate in range(number, strand_count(crossing.d), 2):
        if strands[candidate].path == strands[number].path:
            count, other = count + 1, candidate
    if count == 1:
        strands[number].follower = NO_END
    elif count == 2:
        # Walk from both at once, so that the cost is that of the loop between them, which is about to be dropped.
        one, two = front.nodes[strands[number].last].next, front.nodes[strands[other].last].next
        while one != strands[other].first and two != strands[number].first and one != BOUNDARY and two != BOUNDARY:
            one, two = front.nodes[one].next, front.nodes[two].next
        leads = one == strands[other].first or two == BOUNDARY
        strands[number].follower, strands[other].follower = (other, NO_END) if leads else (NO_END, number)
    else:
        for candidate in range(number, other + 1, 2):
            if strands[candidate].path == strands[number].path:
                index = front.nodes[strands[candidate].last].next
                while index != BOUNDARY and not leaves_by(front, index, crossing.r, crossing.l):
                    index = front.nodes[index].next
                strands[candidate].follower = (
                    NO_END if index == BOUNDARY else _strand_of(junction, front.nodes[index].x)
                )


@inline
def _blade_triangle(mesh: Complex, junction: Junction, crossing: Crossing, position: int) -> Triangle:
    """A triangle of d, counter-clockwise: (r, l, x) behind it, and (l, r, x) ahead."""
    p, q = (crossing.r, crossing.l) if crossing.behind_left else (crossing.l, crossing.r)
    return counter_clockwise(mesh, p, q, junction.blades[position])


@inline
def _triangle_at_end(mesh: Complex, junction: Junction, crossing: Crossing, end: int, forward: bool) -> Triangle:
    """The triangle behind d by which the fiber leaves at a source (`forward`), or enters at a sink."""
    strand = junction.strands[strand_at(crossing.d, end, crossing.behind_left)]
    return _blade_triangle(mesh, junction, crossing, strand.last_blade if forward else strand.first_blade)


@helper
def trace_untracked_pieces(mesh: Complex, front: Front, junction: Junction, crossing: Crossing, path: int) -> None:
    """Trace the pieces of fiber at d's other ends. They are given the `path` that they most likely join."""
    unknown = source = sink = 0
    for end in range(crossing.d.ends):
        is_unknown = junction.ends[end].far == _UNKNOWN
        unknown += is_unknown
        source = select(is_unknown & is_source(crossing.d, end), end, source)
        sink = select(is_unknown & (not is_source(crossing.d, end)), end, sink)
    if unknown == 2 and crossing.d.closed:
        _trace_one_loop(mesh, front, junction, crossing, source, sink, path)
    elif unknown:
        _trace_from_each_end(mesh, front, junction, crossing, path)


@inline
def _trace_one_loop(
    mesh: Complex, front: Front, junction: Junction, crossing: Crossing, source: int, sink: int, path: int
) -> None:
    """The usual case: one strand is untracked, so the fiber from its source has no other sink to come back to."""
    start = _triangle_at_end(mesh, junction, crossing, source, True)
    stop = _triangle_at_end(mesh, junction, crossing, sink, False)
    bridge = trace_between(mesh, front, Level(crossing.r, crossing.l, False), start, stop, path)
    junction.ends[source].stub, junction.ends[source].far = bridge.first, NO_END
    junction.ends[sink].stub, junction.ends[sink].far = bridge.last, NO_END
    if bridge.is_whole:
        _pair(junction, crossing.e, source, sink)


@inline
def _trace_from_each_end(mesh: Complex, front: Front, junction: Junction, crossing: Crossing, path: int) -> None:
    level = Level(crossing.r, crossing.l, False)
    goal = Goal(crossing.r, crossing.l, ANY)
    # Sources go first: a sink that none of them reaches is fed from the boundary.
    for attempt in range(2 * crossing.d.ends):
        forward = attempt < crossing.d.ends
        number = attempt if forward else attempt - crossing.d.ends
        end = junction.ends[number]
        if end.far != _UNKNOWN or is_source(crossing.d, number) != forward:
            continue
        start = _triangle_at_end(mesh, junction, crossing, number, forward)
        piece = trace(mesh, front, level, goal, start, forward, path)
        end.stub = piece.first if forward else piece.last
        end.far = NO_END
        if piece.reached.dart >= 0:
            sink = inlet(crossing.d, _strand_of(junction, piece.reached.x))
            junction.ends[sink].stub = piece.last
            _pair(junction, crossing.e, number, sink)


@inline
def _follow(junction: Junction, crossing: Crossing, number: int, forward: bool) -> int:
    """The end of e that the fiber reaches from a strand ahead of d, or NO_END on the boundary or in a loop."""
    strand = number
    while True:
        end = outlet(crossing.d, strand) if forward else inlet(crossing.d, strand)
        far = NO_END if end == NO_END else junction.ends[end].far
        if far < crossing.e.ends:
            return far
        strand = strand_at(crossing.d, far - crossing.e.ends, not crossing.behind_left)
        if strand == number:
            return NO_END


@inline
def _assign_path(front: Front, index: int, forward: bool, path: int) -> None:
    """Give a cut piece of fiber its new path, or drop it if that is NO_END."""
    while index != BOUNDARY and front.nodes[index].path != path:
        node = front.nodes[index]
        following = node.next if forward else node.prev
        if path == NO_END:
            drop_node(front, index)
        else:
            node.path = path
        index = following


@helper
def join_pieces_ahead(mesh: Complex, front: Front, junction: Junction, crossing: Crossing) -> None:
    """Join the pieces by the strands ahead of d, and update the mates of e's ends."""
    d, ends = crossing.d, junction.ends
    for number in side_strands(d, not crossing.behind_left):
        head, tail = _follow(junction, crossing, number, False), _follow(junction, crossing, number, True)
        if head != NO_END:
            junction.mates[head] = tail
        if tail != NO_END:
            junction.mates[tail] = head
        path = junction.strands[number].path = head if head != NO_END else tail
        if inlet(d, number) != NO_END and ends[inlet(d, number)].far < crossing.e.ends:
            _assign_path(front, ends[inlet(d, number)].stub, False, path)
        if outlet(d, number) != NO_END:
            _assign_path(front, ends[outlet(d, number)].stub, True, path)
    for number in side_strands(d, not crossing.behind_left):
        if junction.strands[number].path != NO_END:
            _add_strand(mesh, front, junction, crossing, number)
    # Only now may nodes merge: a piece of a single node is the stub of two ends.
    for number in side_strands(d, not crossing.behind_left):
        if junction.strands[number].path != NO_END:
            _merge_with_pieces(front, junction.strands[number].first, junction.strands[number].last)


@inline
def _add_strand(mesh: Complex, front: Front, junction: Junction, crossing: Crossing, number: int) -> None:
    """Make nodes for a strand ahead of d, between the pieces at its two ends."""
    strand = junction.strands[number]
    status = front.status[0]
    entry = inlet(crossing.d, number)
    exit = outlet(crossing.d, number)
    tail, step = BOUNDARY if entry == NO_END else junction.ends[entry].stub, -1 if crossing.behind_left else 1
    for position in range(strand.first_blade, strand.last_blade + step, step):
        triangle = past_edge(mesh, status.p, status.q, _blade_triangle(mesh, junction, crossing, position))
        strand.last = add_node(mesh, front, triangle, 1, strand.path)
        if position == strand.first_blade:
            strand.first = strand.last
        link_nodes(front, tail, strand.last)
        tail = strand.last
        status.tracked = status.tracked + 1
    link_nodes(front, tail, BOUNDARY if exit == NO_END else junction.ends[exit].stub)


@inline
def _merge_with_pieces(front: Front, first: int, last: int) -> None:
    """Merge the ends of a new strand into their neighbours where they share an edge. The older node stays."""
    node = front.nodes[first]
    if leaves_by(front, node.prev, node.r, node.l):
        grow_node(front, node.prev, 1)
        link_nodes(front, node.prev, node.next)
        last = node.prev if last == first else last
        drop_node(front, first)
    fuse_nodes(front, last, front.nodes[last].next)
