"""What happens to the Jacobi edges while one vertex moves in the range.

Only the triangles at that vertex can turn over, each when the vertex crosses the line through its other two corners.
Such a *flip* changes the number of sign changes in the links of the triangle's three edges, and nothing else. An edge's
*excess* is that number less a regular edge's, so the Jacobi edges are those with an excess.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.intrinsics import select
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.complex import (
    Complex,
    Triangle,
    is_ghost,
    ring_size,
    rotate,
    spin,
    spoke_number,
    spoke_number_back,
    spoke_range,
    spoke_triangle,
)

#: The weight makes every simple Jacobi edge cost two: its excess is two inside the mesh, and one on the boundary.
EDGE = record(excess=np.int16, weight=np.int16)
#: A triangle (v, w, x) at the moving vertex v, and the apexes of its two tets. Twice its signed area is `offset`, and
#: grows by `per_a` with the first value of v and by `per_b` with the second.
FACE = record(
    per_a=np.float64, per_b=np.float64, offset=np.float64,
    w=np.int32, x=np.int32, dart=np.int32, front=np.int32, back=np.int32,
)  # fmt: skip


class Tangle(NamedTuple):
    """A map under way. Its plane has the moved values, in tolerances."""

    mesh: Complex
    #: `EDGE` records, by `edge_number`.
    edges: Array
    #: For each site: whether a Jacobi edge may be in its star; and its values in the input, and after smoothing.
    is_restless: Array
    homes: Array
    anchors: Array
    #: How far each field may move: about one, or zero.
    room_a: float
    room_b: float


class Flip(NamedTuple):
    """What a flip adds to the excess of the edges vw, wx and xv."""

    of_vw: int
    of_wx: int
    of_xv: int


@inline
def edge_number(mesh: Complex, triangle: Triangle) -> int:
    """Of its first edge, the same from both ends."""
    return select(triangle.u < triangle.w, spoke_number(mesh, triangle), spoke_number_back(mesh, triangle))


@inline
def side_of(a: float, b: float, second: Record, third: Record) -> int:
    """The orientation of the point (a, b) and two others; 0 with a ghost."""
    area = (second.a - a) * (third.b - b) - (second.b - b) * (third.a - a)
    return (area > 0) - (area < 0)


@inline
def wake_around(tangle: Tangle, triangle: Triangle) -> None:
    """Mark the vertices whose stars have the triangle's first edge."""
    tangle.is_restless[triangle.u] = tangle.is_restless[triangle.w] = True
    for _ in range(ring_size(tangle.mesh, triangle)):
        triangle = spin(tangle.mesh, triangle)
        tangle.is_restless[triangle.x] = True


@kernel
def count_excesses(tangle: Tangle, start: int, stop: int) -> None:
    """For the edges that start at some sites."""
    mesh, points = tangle.mesh, tangle.mesh.plane.points
    for vertex in range(start, stop):
        if is_ghost(mesh, vertex):
            continue
        for spoke in spoke_range(mesh, vertex):
            triangle = spoke_triangle(mesh, vertex, spoke)
            if triangle.w > vertex and not is_ghost(mesh, triangle.w):
                own, other = points[vertex], points[triangle.w]
                side, changes, is_closed = side_of(own.a, own.b, other, points[triangle.x]), 0, True
                for _ in range(ring_size(mesh, triangle)):
                    triangle, before = spin(mesh, triangle), side
                    side = side_of(own.a, own.b, other, points[triangle.x])
                    changes += before * side < 0
                    is_closed &= not is_ghost(mesh, triangle.x)
                edge = tangle.edges[spoke_number(mesh, triangle)]
                edge.excess, edge.weight = changes - 1 - is_closed, 2 - is_closed
                if edge.excess:
                    wake_around(tangle, triangle)


@inline
def gather_faces(tangle: Tangle, vertex: int, faces: Array) -> tuple[int, bool]:
    """List the triangles at a vertex. Returns how many there are, and whether one has a Jacobi edge."""
    mesh, points = tangle.mesh, tangle.mesh.plane.points
    own, count, excesses = points[vertex], 0, 0
    for spoke in spoke_range(mesh, vertex):
        triangle = spoke_triangle(mesh, vertex, spoke)
        if is_ghost(mesh, triangle.w):
            continue
        excesses |= tangle.edges[edge_number(mesh, triangle)].excess
        back, triangle = triangle.x, spin(mesh, triangle)
        w_a, w_b = points[triangle.w].a - own.a, points[triangle.w].b - own.b
        for _ in range(ring_size(mesh, triangle)):
            following = spin(mesh, triangle)
            if triangle.w < triangle.x and not is_ghost(mesh, triangle.x):
                face = faces[count]
                x_a, x_b = points[triangle.x].a - own.a, points[triangle.x].b - own.b
                face.per_a, face.per_b, face.offset = w_b - x_b, x_a - w_a, w_a * x_b - w_b * x_a
                face.w, face.x, face.dart = triangle.w, triangle.x, triangle.dart
                face.front, face.back = following.x, back
                excesses |= tangle.edges[edge_number(mesh, rotate(triangle))].excess
                count += 1
            back, triangle = triangle.x, following
    return count, excesses != 0


@inline
def flip_at(points: Array, face: Record, a: float, b: float) -> Flip:
    """The flip of a triangle whose moving corner is at (a, b), on the line of the other two.

    A triangle that leaves the side of its two neighbours in a link adds a change at each, and one that joins them takes
    those away.
    """
    w, x, front, back = points[face.w], points[face.x], points[face.front], points[face.back]
    side = select(face.offset > 0, 1, -1)
    return Flip(
        side * (side_of(a, b, w, front) + side_of(a, b, w, back)),
        side * (side_of(w.a, w.b, x, front) + side_of(w.a, w.b, x, back)),
        -side * (side_of(a, b, x, front) + side_of(a, b, x, back)),
    )


@inline
def _add_excess(tangle: Tangle, triangle: Triangle, change: int, is_final: bool) -> int:
    if not change:
        return 0
    edge = tangle.edges[edge_number(tangle.mesh, triangle)]
    before = edge.excess
    edge.excess = before + change
    if is_final and not before:
        wake_around(tangle, triangle)
    return edge.weight * (abs(before + change) - abs(before))


@inline
def apply_flip(tangle: Tangle, vertex: int, face: Record, flip: Flip, sign: int, is_final: bool) -> int:
    """With the sign -1 it is taken back. Returns the change of the cost."""
    triangle = Triangle(vertex, face.w, face.x, face.dart)
    cost = _add_excess(tangle, triangle, sign * flip.of_vw, is_final)
    cost += _add_excess(tangle, rotate(triangle), sign * flip.of_wx, is_final)
    return cost + _add_excess(tangle, rotate(rotate(triangle)), sign * flip.of_xv, is_final)
