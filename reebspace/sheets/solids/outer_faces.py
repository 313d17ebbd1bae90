"""The *outer faces* bound all solids together.

They are the boundary of the mesh, the sides of a periodic box, and the faces towards tets of lower rank. Those are the
tets that map to a segment or a point, and so belong to no solid.
"""

import numpy as np

from predicates.orientation import unperturbed_orientation
from predicates.plane import Plane
from predicates.runtime.buffers import Array, join_records, record
from predicates.runtime.jit import helper, inline, kernel
from predicates.runtime.scratch import Full, Scratch
from reebspace.mesh.complex import (
    Complex,
    Triangle,
    apex,
    is_ghost,
    mirror,
    ring_size,
    rotate,
    spin,
    spoke_range,
    spoke_triangle,
)
from reebspace.run.threads import ThreadPool, spans
from reebspace.sheets.solids.marks import SitePlaces, first_layers, last_layers

#: In place of a run, the side of a triangle on the boundary of the mesh, and of one towards a tet of lower rank.
ON_BOUNDARY, ON_FLAT_TET = -1, -2
OUTER_FACE = record(
    # A triangle with its least site first, whose tet has rank two.
    u=np.int32,
    w=np.int32,
    x=np.int32,
    dart=np.int32,
    # The periodic axes on which that tet reaches around; and whether no tet is drawn on its other side.
    wraps=np.int8,
    is_boundary=np.bool_,
)


def outer_faces(mesh: Complex, space: SitePlaces, pool: ThreadPool) -> Array:
    lists = Scratch(lambda scale: np.empty(scale << 16, OUTER_FACE))

    def find(span: tuple[int, int]) -> Array:
        return lists.run(lambda faces: faces[: _list_faces(mesh, space, *span, faces)].copy())

    return join_records(pool.map("Finding the boundary", find, spans(len(space.layers), 1 << 15)), OUTER_FACE)


@inline
def has_full_rank(plane: Plane, u: int, w: int, x: int, y: int) -> bool:
    """Whether a tet's image has an area before the perturbation."""
    return unperturbed_orientation(plane, u, w, x) != 0 or _leaves_line(plane, u, w, x, y)


@helper
def _leaves_line(plane: Plane, u: int, w: int, x: int, y: int) -> bool:
    """For three collinear points, of which any two may be equal."""
    return unperturbed_orientation(plane, u, w, y) != 0 or unperturbed_orientation(plane, u, x, y) != 0


@inline
def is_boundary(mesh: Complex, space: SitePlaces, triangle: Triangle) -> bool:
    """Whether no tet is drawn on a triangle's positive side, or it is on the side of a periodic box."""
    return is_ghost(mesh, apex(mesh, triangle)) or first_layers(space, triangle.u, triangle.w, triangle.x) != 0


@kernel
def _list_faces(mesh: Complex, space: SitePlaces, start: int, stop: int, faces: Array) -> int:
    count = 0
    for u in range(start, stop):
        if is_ghost(mesh, u):
            continue
        for spoke in spoke_range(mesh, u):
            triangle = spoke_triangle(mesh, u, spoke)
            if triangle.w < u or is_ghost(mesh, triangle.w):
                continue
            for _ in range(ring_size(mesh, triangle)):
                if triangle.x > triangle.w and not is_ghost(mesh, triangle.x):
                    count = _add_if_outer(mesh, space, triangle, faces, count)
                triangle = spin(mesh, triangle)
    return count


@inline
def _add_if_outer(mesh: Complex, space: SitePlaces, triangle: Triangle, faces: Array, count: int) -> int:
    u, w, x, _ = triangle
    back = rotate(mirror(mesh, triangle))
    y, other = apex(mesh, triangle), apex(mesh, back)
    is_last = is_boundary(mesh, space, triangle) or is_ghost(mesh, other)
    is_flat = unperturbed_orientation(mesh.plane, u, w, x) == 0
    if not (is_last or is_flat):
        return count
    has_front = not is_ghost(mesh, y) and (not is_flat or _leaves_line(mesh.plane, u, w, x, y))
    has_back = not is_ghost(mesh, other) and (not is_flat or _leaves_line(mesh.plane, u, w, x, other))
    if has_front and (is_last or not has_back):
        count = _add_face(mesh, space, triangle, is_last, faces, count)
    if has_back and (is_last or not has_front):
        count = _add_face(mesh, space, back, is_last, faces, count)
    return count


@helper
def _add_face(mesh: Complex, space: SitePlaces, triangle: Triangle, is_last: bool, faces: Array, count: int) -> int:
    if count == len(faces):
        raise Full
    face, y = faces[count], apex(mesh, triangle)
    face.u, face.w, face.x, face.dart = triangle
    face.wraps = last_layers(space, triangle.u, triangle.w, triangle.x) | last_layers(space, y, y, y)
    face.is_boundary = is_last
    return count + 1
