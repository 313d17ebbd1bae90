"""The ring of triangles around an edge, and its strands and ends, numbered the same way by whoever asks.

Strands alternate between the sides of the edge. End j lies between strands j and j + 1. The fiber runs through a
triangle towards the positive side of its counter-clockwise dart: up the numbers in a left strand, down in a right one.
So an end after a left strand is a *source*, where the fiber leaves the star, and any other a *sink*.
A *blade* is one triangle of the ring, and a *strand* a run of blades on one side of the edge's image.
"""

from typing import NamedTuple

import numpy as np

from predicates.orientation import estimate, exact_orientation, is_certain
from predicates.runtime.buffers import Array, Record, part, record
from predicates.runtime.intrinsics import rarely, select
from predicates.runtime.jit import helper, inline
from predicates.runtime.scratch import Full
from reebspace.mesh.complex import Complex, Triangle, is_ghost, mirror, ring_size, spin

#: The triangle (p, q, vertex) of an edge pq.
BLADE = record(vertex=np.int32, dart=np.int32, strand=np.int32, left=np.bool_)
NO_END = -1


class Strands(NamedTuple):
    """How the ring of an edge divides."""

    #: How often the side changes around the edge.
    ends: int
    #: Whether the ring is a circle, as it is unless the edge lies on the boundary.
    closed: bool
    #: Whether strand 0 is left of the edge.
    first_left: bool


@inline
def strand_count(strands: Strands) -> int:
    return max(strands.ends + (not strands.closed), 1)


def strand_counts(edges: Array) -> Array:
    """`strand_count` for an array of records with `ends` and `closed`."""
    return np.maximum(edges["ends"].astype(np.int32) + ~edges["closed"], 1)


@inline
def is_left_strand(strands: Strands, strand: int) -> bool:
    return strands.first_left != (strand & 1 == 1)


@inline
def is_source(strands: Strands, end: int) -> bool:
    return is_left_strand(strands, end)


@inline
def side_strands(strands: Strands, left: bool) -> range:
    """The strands on one side."""
    return range(int(is_left_strand(strands, 0) != left), strand_count(strands), 2)


@inline
def _end_before(strands: Strands, strand: int) -> int:
    return strands.ends - 1 if strand == 0 and strands.closed else strand - 1


@inline
def _end_after(strands: Strands, strand: int) -> int:
    return strand if strand < strands.ends else NO_END


@inline
def inlet(strands: Strands, strand: int) -> int:
    """The sink by which the fiber enters a strand, or NO_END if it starts on the boundary."""
    return _end_before(strands, strand) if is_left_strand(strands, strand) else _end_after(strands, strand)


@inline
def strand_at(strands: Strands, end: int, left: bool) -> int:
    """The strand on the given side that touches an end."""
    if is_left_strand(strands, end) == left:
        return end
    return 0 if strands.closed and end + 1 == strands.ends else end + 1


@helper
def read_ring(mesh: Complex, triangle: Triangle, blades: Array) -> tuple[int, Strands]:
    """List the real triangles around the edge of `triangle`, strand by strand, and return how many there are.

    An open ring starts at the boundary; a closed one at the left strand with the least first vertex.
    `blades` needs room for twice the `ring_size`.
    """
    size = ring_size(mesh, triangle)
    if 2 * size > len(blades):
        raise Full
    found = part(blades, size, 2 * size)
    count, start = _spin_around(mesh, triangle, found)
    closed = count == size
    if closed:
        start = _first_of_closed(found)
    strand, previous = 0, found[_wrapped(start, count)].left
    for index in range(count):
        blade = found[_wrapped(start + index, count)]
        strand += blade.left != previous
        previous = blade.left
        blades[index] = blade
        blades[index].strand = strand
    return count, Strands(strand + (closed & (strand > 0)), closed, blades[0].left)


@inline
def _wrapped(index: int, count: int) -> int:
    return select(index < count, index, index - count)


@inline
def _spin_around(mesh: Complex, triangle: Triangle, blades: Array) -> tuple[int, int]:
    """List the real blades from that of `triangle` on. Returns their count, and how many precede the boundary."""
    count = before_boundary = 0
    for _ in range(len(blades)):
        side = side_of(mesh, triangle)
        if rarely(side == 0):
            before_boundary = count
        else:
            blades[count].vertex, blades[count].dart, blades[count].left = triangle.x, triangle.dart, side > 0
            count += 1
        triangle = spin(mesh, triangle)
    return count, before_boundary


@inline
def side_of(mesh: Complex, triangle: Triangle) -> float:
    """Positive if x is left of uw, negative if right, and 0 for a ghost, whose determinant is NaN and never certain."""
    determinant = estimate(mesh.plane, triangle.u, triangle.w, triangle.x)
    side = determinant.value
    if rarely(not is_certain(determinant)):
        side = 0.0 if is_ghost(mesh, triangle.x) else exact_orientation(mesh.plane, triangle.u, triangle.w, triangle.x)
    return side


@inline
def _first_of_closed(blades: Array) -> int:
    """Of the blades that open a left strand, the one with the least vertex."""
    start, least, previous = 0, 1 << 31, blades[len(blades) - 1].left
    for index in range(len(blades)):
        blade = blades[index]
        is_better = blade.left & (not previous) & (blade.vertex < least)
        start, least, previous = select(is_better, index, start), select(is_better, blade.vertex, least), blade.left
    return start


@inline
def blade_of(blades: Array, vertex: int) -> int:
    """The index of the blade with a vertex that is known to be in the ring."""
    index = 0
    while blades[index].vertex != vertex:
        index += 1
    return index


@inline
def opens_strand(blades: Array, position: int) -> bool:
    """Whether a blade is the first of its strand."""
    return position == 0 or blades[position].strand != blades[position - 1].strand


@inline
def counter_clockwise(mesh: Complex, p: int, q: int, blade: Record) -> Triangle:
    """The triangle of a blade of the edge pq."""
    triangle = Triangle(p, q, blade.vertex, blade.dart)
    return triangle if blade.left else mirror(mesh, triangle)
