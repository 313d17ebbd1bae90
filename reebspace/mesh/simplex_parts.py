"""The faces and the edges of listed tets, in a form in which equal ones can be matched."""

import itertools

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel

EDGES = tuple(itertools.combinations(range(4), 2))
#: By two corners, the number of the edge between them.
EDGE_NUMBERS = np.array([[EDGES.index((min(u, w), max(u, w))) if u != w else 0 for w in range(4)] for u in range(4)])


def sorted_faces(tets: Array) -> Array:
    """The vertices of each face in rising order; face f of tet t is row 4 * t + f."""
    faces = np.empty((4 * len(tets), 3), np.int32)
    _sort_faces(np.ascontiguousarray(tets, np.int32), faces)
    return faces


def sorted_edges(tets: Array) -> Array:
    """Likewise edge e of tet t is row 6 * t + e."""
    edges = np.empty((6 * len(tets), 2), np.int32)
    _sort_edges(np.ascontiguousarray(tets, np.int32), edges)
    return edges


@kernel
def _sort_faces(tets: Array, faces: Array) -> None:
    for face in range(len(tets)):
        tet, lacked = face & ~3, face & 3
        u, w, x = tets[tet + (lacked + 1) % 4], tets[tet + (lacked + 2) % 4], tets[tet + (lacked + 3) % 4]
        least, greatest = min(u, w, x), max(u, w, x)
        faces[3 * face], faces[3 * face + 1], faces[3 * face + 2] = least, u + w + x - least - greatest, greatest


@kernel
def _sort_edges(tets: Array, edges: Array) -> None:
    row = 0
    for start in range(0, len(tets), 4):
        for first, second in EDGES:
            u, w = tets[start + first], tets[start + second]
            edges[2 * row], edges[2 * row + 1] = min(u, w), max(u, w)
            row += 1
