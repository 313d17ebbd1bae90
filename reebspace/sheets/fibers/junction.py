"""The ring of the Jacobi edge d at a meeting, as the moving point sees it.

Strands are numbered around the edge rl, from one that the front holds. So even strands are behind d, and odd ones
ahead. End j lies between the strands j and j + 1: even ends are sources and odd ones sinks. The fiber comes to a strand
behind by the end before it, and to one ahead by the end after it. Seen so, nearly all meetings look alike, and the
processor guesses their branches right.

On the boundary the ring has a gap. The ends there are *dead*, and lead out of the mesh at once. Where the gap parts two
strands of one side, an empty strand lies between them.
"""

from typing import NamedTuple

import numpy as np

from predicates.orientation import is_left, precedes
from predicates.positions import line_through, side_of_line
from predicates.runtime.buffers import Array, record
from predicates.runtime.intrinsics import rarely, select
from predicates.runtime.jit import inline
from predicates.runtime.scratch import Full
from reebspace.mesh.complex import Complex, Triangle, apex, is_ghost, ring_size
from reebspace.mesh.ring import BLADE, NO_END
from reebspace.sheets.fibers.front import BOUNDARY, Front, leaves_by, triangle_of
from reebspace.sheets.fibers.parking import first_parked, unpark

#: The triangle (r, l, vertex).
_BLADE = record(vertex=np.int32, dart=np.int32)
_STRAND = record(
    # Its blades run from here to the start of the next.
    start=np.int32,
    # Behind d: its one node, or BOUNDARY if it is not tracked. Ahead: its last node.
    node=np.int32,
    # Its path, and the next strand of d on that path; or NO_END.
    path=np.int32,
    follower=np.int32,
)
#: The node next to an end, and the *joint* end at the other end of that piece of fiber, NO_END or UNKNOWN. In joint
#: numbers, the ends of the swept edge come first and those of d follow.
_END = record(stub=np.int32, far=np.int32)
UNKNOWN = -2


class Junction(NamedTuple):
    """Buffers for a meeting."""

    blades: Array
    strands: Array
    ends: Array
    #: The ring of the swept edge, as `read_ring` lists it.
    own_blades: Array
    #: For each end of the swept edge, the end of it that its path leads to or comes from, or NO_END.
    mates: Array


class Crossing(NamedTuple):
    """The edge d of a meeting."""

    #: Its vertices to the right and to the left of the segment.
    r: int
    l: int  # noqa: E741
    #: How many strands it has, and as many ends.
    size: int
    #: Whether d's own direction is from r to l, so that `mesh.ring` counts the same way round; and its strand 0 there.
    is_along: bool
    first: int


def make_junction(scale: int) -> Junction:
    """Buffers that grow with `scale`."""
    size = 64 * scale
    return Junction(*(np.empty(size, kind) for kind in (_BLADE, _STRAND, _END, BLADE, np.int32)))


@inline
def end_before(crossing: Crossing, strand: int) -> int:
    return select(strand == 0, crossing.size, strand) - 1


@inline
def ring_strand(crossing: Crossing, strand: int) -> int:
    """The number that `mesh.ring` gives a strand."""
    number = select(crossing.is_along, strand - crossing.first, crossing.first - strand)
    return select(number < 0, number + crossing.size, number)


@inline
def ring_end(crossing: Crossing, end: int) -> int:
    """The same for an end, which is that of the strand before it in the direction of `mesh.ring`."""
    return ring_strand(crossing, end + (not crossing.is_along))


@inline
def blade_at(junction: Junction, crossing: Crossing, position: int) -> Triangle:
    """It is counter-clockwise behind d, and clockwise ahead."""
    blade = junction.blades[position]
    return Triangle(crossing.r, crossing.l, blade.vertex, blade.dart)


@inline
def strand_behind(junction: Junction, vertex: int) -> int:
    """The strand behind d whose first blade has this vertex."""
    strand = 0
    while junction.blades[junction.strands[strand].start].vertex != vertex:
        strand += 2
    return strand


@inline
def read_crossing(mesh: Complex, front: Front, junction: Junction, index: int) -> Crossing:
    """Read the ring of the edge at which the node `index` is parked, and unpark its tracked strands."""
    triangle = triangle_of(front, index)
    r, left = triangle.u, triangle.w
    size, gap = _read_strands(mesh, junction, triangle)
    for number in range(0, size, 2):
        junction.strands[number].node, junction.strands[number].path = BOUNDARY, NO_END
        junction.strands[number].follower = NO_END
        for end in (junction.ends[number], junction.ends[number + 1]):
            end.stub, end.far = BOUNDARY, UNKNOWN
    is_along = precedes(mesh.plane, r, left)
    first = _first_of_open(junction, size, gap, is_along) if gap else _first_of_closed(junction, size, is_along)
    while True:
        strand = junction.strands[strand_behind(junction, front.nodes[index].x)]
        strand.node, strand.path = index, front.nodes[index].path
        unpark(mesh, front)
        index = first_parked(mesh, front)
        if not leaves_by(front, index, r, left):
            return Crossing(r, left, size, is_along, first)


@inline
def _read_strands(mesh: Complex, junction: Junction, triangle: Triangle) -> tuple[int, int]:
    """Returns how many there are, or 0 for a circle on one side; and how many blades precede the gap, or 0."""
    r, left, x, dart = triangle
    blade_count = ring_size(mesh, triangle)
    if blade_count + 2 > len(junction.blades):
        raise Full
    line, coming = line_through(mesh.plane, r, left), apex(mesh, triangle)
    junction.blades[0].vertex, junction.blades[0].dart, junction.strands[0].start = x, dart, 0
    count, strand, gap = 1, 0, 0
    for _ in range(blade_count - 1):
        x, coming, dart = coming, coming + mesh.darts[dart].leap, mesh.darts[dart].turn
        is_certain, is_behind = side_of_line(mesh.plane, line, x)
        if rarely(not is_certain):
            if is_ghost(mesh, x):
                gap = count
                continue
            is_behind = is_left(mesh.plane, r, left, x)
        junction.blades[count].vertex, junction.blades[count].dart = x, dart
        strand = _next_strand(junction, strand, count, is_behind, count == gap)
        count += 1
    return _next_strand(junction, strand, count, True, count == gap), gap


@inline
def _next_strand(junction: Junction, strand: int, position: int, is_behind: bool, follows_gap: bool) -> int:
    """The strand of the blade at a position, given that of the blade before."""
    # Written always, and kept only if a strand starts here.
    junction.strands[strand + 1].start = position
    changes = (strand & 1 == 1) == is_behind
    if rarely(follows_gap) and not changes:
        junction.strands[strand + 2].start = position
        return strand + 2
    return strand + changes


@inline
def _first_of_closed(junction: Junction, size: int, is_along: bool) -> int:
    """Of the strands left of d's own direction, the one whose first vertex in that direction is least."""
    first, least = 0, 1 << 31
    for behind in range(0, size, 2):
        position = select(is_along, junction.strands[behind].start, junction.strands[behind + 2].start - 1)
        vertex = junction.blades[position].vertex
        first, least = select(vertex < least, behind + (not is_along), first), min(vertex, least)
    return first


@inline
def _first_of_open(junction: Junction, size: int, gap: int, is_along: bool) -> int:
    """The strand after the gap, in d's own direction. The ends at the gap are marked as dead."""
    before = 0
    while junction.strands[before + 1].start < gap:
        before += 1
    after = before + 1 + (before + 1 < size and junction.strands[before + 2].start == gap)
    junction.ends[before].far = junction.ends[after - 1].far = NO_END
    return after if is_along else before
