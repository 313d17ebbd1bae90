"""The one form in which kernels see a mesh, whether it is a grid or a list of tets.

A *dart* is a triangle with its vertices in order (u, w, x), and with it the tet on its positive side, whose fourth
vertex is the *apex*. Darts are numbered 16 * tet + 4 * face + rotation. The tables hold differences of vertex ids,
never ids, so a grid needs rows for its ten shapes of tet only. The mesh is closed by *ghost* vertices, whose value is
NaN: a layer around a grid, or one vertex coned to the boundary. So the tets around every edge form a full circle.
A *spoke* is an edge as seen from one of its vertices.
"""

from typing import NamedTuple

import numpy as np

from predicates.plane import Plane
from predicates.runtime.buffers import Array, record
from predicates.runtime.intrinsics import select
from predicates.runtime.jit import inline

#: An edge seen from a vertex v, as the dart (v, v + offset, v + third).
SPOKE = record(offset=np.int32, third=np.int32, dart=np.int32)
#: A dart (u, w, x). The four places of a face fill one cache line; the fourth is no dart. Its `leap` goes from the
#: face's least vertex to its apex, and its `turn` is the sum of the offsets from the apex to the face's vertices.
DART = record(
    # The dart (u, w, apex), and the apex of that less its own. With the leap, a walk finds its way on at once.
    turn=np.int32,
    leap=np.int32,
    # A number for the edge from u to w, below the number of spokes; and the tets around that edge.
    spoke=np.int32,
    ring=np.int32,
)

#: For each face of a positive tet, the corners of its first dart. The apex is the corner with the face's number.
FACES = ((2, 1, 3), (0, 2, 3), (1, 0, 3), (0, 1, 2))
#: The corners (u, w, x, apex) of the twelve darts of a tet.
DART_CORNERS = {4 * f + r: (*(face[r:] + face[:r]), f) for f, face in enumerate(FACES) for r in range(3)}
#: The dart of a tet that starts with two given corners.
DART_OF_EDGE = {corners[:2]: dart for dart, corners in DART_CORNERS.items()}
# Four bits for each dart of a tet: the one that starts (w, u).
_FLIPS = sum(DART_OF_EDGE[w, u] << 4 * dart for dart, (u, w, _, _) in DART_CORNERS.items())

# Two bits for each n from 0 to 4: n % 3. Like `_FLIPS`, it is a table in an integer, since every step of a trace needs
# it, and a shift is quicker than a division or a read from memory.
_MODULO_3 = sum(n % 3 << 2 * n for n in range(5))

#: Points kept free after the ghosts: the four corners of a window, then two for queries.
QUERY_POINT, SPARE_POINTS = 4, 6


class Complex(NamedTuple):
    """A closed, oriented mesh with the perturbed image of each vertex."""

    plane: Plane
    #: Records of `DART`.
    darts: Array
    #: The spokes of vertex v, by rising offset, are those of kind v & kind_mask: its parity in a grid, else v itself.
    spoke_start: Array
    spokes: Array
    kind_mask: int


class Triangle(NamedTuple):
    """A dart with its vertices."""

    u: int
    w: int
    x: int
    dart: int


@inline
def is_ghost(mesh: Complex, vertex: int) -> bool:
    """Whether the vertex lies outside the real mesh."""
    return mesh.plane.points[vertex].a != mesh.plane.points[vertex].a


@inline
def apex(mesh: Complex, triangle: Triangle) -> int:
    """The fourth vertex of the tet on the triangle's positive side."""
    return min(triangle.u, triangle.w, triangle.x) + mesh.darts[triangle.dart | 3].leap


@inline
def corner_sum(mesh: Complex, dart: int, y: int) -> int:
    """Of the tet of a dart with the apex y. Together with the number `dart >> 4`, it names the tet."""
    return 4 * y + mesh.darts[dart | 3].turn


@inline
def spin(mesh: Complex, triangle: Triangle) -> Triangle:
    """(u, w, x) becomes (u, w, apex): the next triangle around the edge uw."""
    return Triangle(triangle.u, triangle.w, apex(mesh, triangle), mesh.darts[triangle.dart].turn)


@inline
def rotate_dart(dart: int, steps: int) -> int:
    """The dart that starts 0, 1 or 2 vertices later in the same triangle."""
    face, rotation = dart & ~3, dart & 3
    return face | (_MODULO_3 >> 2 * (rotation + steps)) & 3


@inline
def rotate(triangle: Triangle) -> Triangle:
    """(u, w, x) becomes (w, x, u)."""
    return Triangle(triangle.w, triangle.x, triangle.u, rotate_dart(triangle.dart, 1))


@inline
def flip_dart(dart: int) -> int:
    """For the dart (u, w, x), the dart (w, u, apex) of the same tet."""
    tet, local = dart & ~15, dart & 15
    return tet | (_FLIPS >> 4 * local) & 15


@inline
def mirror(mesh: Complex, triangle: Triangle) -> Triangle:
    """(u, w, x) becomes (w, u, x), which faces the other tet."""
    return Triangle(triangle.w, triangle.u, triangle.x, mesh.darts[flip_dart(triangle.dart)].turn)


@inline
def spoke_range(mesh: Complex, vertex: int) -> range:
    """The indices in `mesh.spokes` of a real vertex's edges, those to ghosts included."""
    kind = vertex & mesh.kind_mask
    return range(mesh.spoke_start[kind], mesh.spoke_start[kind + 1])


@inline
def spoke_triangle(mesh: Complex, vertex: int, spoke: int) -> Triangle:
    """A triangle (vertex, neighbour, x) on the given spoke."""
    entry = mesh.spokes[spoke]
    return Triangle(vertex, vertex + entry.offset, vertex + entry.third, entry.dart)


@inline
def edge_triangle(mesh: Complex, u: int, w: int) -> Triangle:
    """A triangle (u, w, x), or one with the dart -1 if uw is no edge."""
    for spoke in spoke_range(mesh, u):
        if mesh.spokes[spoke].offset == w - u:
            return spoke_triangle(mesh, u, spoke)
    return Triangle(u, w, -1, -1)


@inline
def ring_size(mesh: Complex, triangle: Triangle) -> int:
    """The number of triangles around the edge uw, those with a ghost included."""
    return mesh.darts[triangle.dart].ring


@inline
def spoke_number(mesh: Complex, triangle: Triangle) -> int:
    """A number for the edge from u to w, below `spoke_total`. In a grid, each two sites have a spoke of every kind."""
    per_pair = select(mesh.kind_mask > 0, len(mesh.spokes), 0)
    return (triangle.u >> 1) * per_pair + mesh.darts[triangle.dart].spoke


@inline
def spoke_number_back(mesh: Complex, triangle: Triangle) -> int:
    """The same for the edge from w to u."""
    return spoke_number(mesh, Triangle(triangle.w, triangle.u, -1, flip_dart(triangle.dart)))


def spoke_total(mesh: Complex) -> int:
    """The length of an array indexed by `spoke_number`."""
    return len(mesh.spokes) * (len(mesh.plane.points) // 2 + 1 if mesh.kind_mask > 0 else 1)
