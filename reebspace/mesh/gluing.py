"""How listed tets are glued along their faces, and which of their corners and edges that makes one.

Face f of tet t lacks corner f. Both have the number 4 * t + f, and edge e of that tet has 6 * t + e.
"""

import itertools
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, prefetch
from predicates.runtime.intrinsics import scramble, select
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.union_find import point_at_roots, unite

#: In place of the face across: there is none; or this is the first of more than two that coincide.
OPEN, CROWDED = -1, -2
_AHEAD = 16
EDGES = tuple(itertools.combinations(range(4), 2))
#: By two corners, the number of the edge between them.
EDGE_NUMBERS = np.array([[EDGES.index((min(u, w), max(u, w))) if u != w else 0 for w in range(4)] for u in range(4)])


class Gluing(NamedTuple):
    #: For each face, the one across it.
    across: Array
    #: For each glued face, two bits for each corner of its tet: the corner that it is in the tet across. The two
    #: apexes stand for each other.
    matches: Array


def faces_across(tets: Array) -> Array:
    """For each face, the other one with the same vertices, OPEN or CROWDED."""
    tets = np.ascontiguousarray(tets, np.int32)
    counts, across = np.zeros(tets.max(initial=0) + 1, np.int64), np.empty(tets.size, np.int32)
    _count_faces(tets, counts)
    # In the hash table each vertex has a stretch for the faces that it is the least of, so near tets stay in the cache.
    starts = np.concatenate([[0], np.cumsum(counts + (counts + 1) // 2)])
    _choose_places(tets, starts, across)
    _pair_faces(tets, np.full(starts[-1], OPEN, np.int32), across)
    return across


def glue(tets: Array, across: Array) -> Gluing:
    gluing = Gluing(across, np.empty(tets.size, np.uint8))
    _match_corners(np.ascontiguousarray(tets, np.int32), gluing)
    return gluing


def corner_groups(gluing: Gluing) -> Array:
    """For each corner, the first that faces connect it to."""
    _join_corners(gluing, groups := np.arange(len(gluing.across), dtype=np.int32))
    return groups


def edge_fans(gluing: Gluing) -> Array:
    """For each edge of each tet, the first that faces connect it to."""
    _join_edges(gluing, fans := np.arange(len(gluing.across) // 4 * 6, dtype=np.int32))
    return fans


def handedness_classes(gluing: Gluing) -> Array:
    """Item 2t is tet t as it is, and 2t + 1 the same inside out. For each, the first that its neighbours agree with."""
    _join_hands(gluing, classes := np.arange(len(gluing.across) // 2, dtype=np.int32))
    return classes


@inline
def matched(gluing: Gluing, face: int, corner: int) -> int:
    """What a corner of a face's tet is in the tet across."""
    return gluing.matches[face] >> 2 * corner & 3


@inline
def _face_key(tets: Array, face: int) -> tuple[int, int, int]:
    """Its least vertex, its greatest, and the sum of all three."""
    u, w, x = tets[face ^ 1], tets[face ^ 2], tets[face ^ 3]
    return min(u, w, x), max(u, w, x), u + w + x


@kernel
def _count_faces(tets: Array, counts: Array) -> None:
    for face in range(len(tets)):
        counts[_face_key(tets, face)[0]] += 1


@kernel
def _choose_places(tets: Array, starts: Array, places: Array) -> None:
    for face in range(len(tets)):
        least, greatest, total = _face_key(tets, face)
        share = scramble(total << 28 ^ greatest) & 0x7FFFFFFF
        places[face] = starts[least] + (share * (starts[least + 1] - starts[least]) >> 31)


@kernel
def _pair_faces(tets: Array, table: Array, across: Array) -> None:
    """`across` holds each face's place in the table at first."""
    for face in range(len(tets)):
        prefetch(table, across[min(face + _AHEAD, len(tets) - 1)])
        place, key = across[face], _face_key(tets, face)
        while table[place] != OPEN and _face_key(tets, table[place]) != key:
            place = select(place + 1 == len(table), 0, place + 1)
        first = across[face] = table[place]
        if first == OPEN:
            table[place] = face
        else:
            across[first] = select(across[first] == OPEN, face, CROWDED)


@kernel
def _match_corners(tets: Array, gluing: Gluing) -> None:
    for face in range(len(tets)):
        other = select(gluing.across[face] < 0, face, gluing.across[face])
        far, matches = other & ~3, (other & 3) << 2 * (face & 3)
        for step in range(1, 4):
            vertex = tets[face ^ step]
            corner = (tets[far + 1] == vertex) + 2 * (tets[far + 2] == vertex) + 3 * (tets[far + 3] == vertex)
            matches |= corner << 2 * ((face ^ step) & 3)
        gluing.matches[face] = matches


@kernel
def _join_corners(gluing: Gluing, parents: Array) -> None:
    for face in range(len(gluing.across)):
        other = gluing.across[face]
        if 0 <= other < face:
            for step in range(1, 4):
                corner = face ^ step
                unite(parents, corner, other & ~3 | matched(gluing, face, corner & 3))
    point_at_roots(parents)


@kernel
def _join_edges(gluing: Gluing, parents: Array) -> None:
    for face in range(len(gluing.across)):
        other = gluing.across[face]
        if 0 <= other < face:
            for steps in ((1, 2), (2, 3), (3, 1)):
                u, w = (face ^ steps[0]) & 3, (face ^ steps[1]) & 3
                far = EDGE_NUMBERS[matched(gluing, face, u), matched(gluing, face, w)]
                unite(parents, 6 * (face >> 2) + EDGE_NUMBERS[u, w], 6 * (other >> 2) + far)
    point_at_roots(parents)


@kernel
def _join_hands(gluing: Gluing, parents: Array) -> None:
    """Two tets of one handedness have their corners matched by an odd permutation."""
    for face in range(len(gluing.across)):
        other = gluing.across[face]
        if 0 <= other < face:
            u, w, x = matched(gluing, face, 0), matched(gluing, face, 1), matched(gluing, face, 2)
            y = 6 - u - w - x
            is_odd = (u > w) ^ (u > x) ^ (u > y) ^ (w > x) ^ (w > y) ^ (x > y)
            near, far = 2 * (face >> 2), 2 * (other >> 2) + (not is_odd)
            unite(parents, near, far)
            unite(parents, near ^ 1, far ^ 1)
    point_at_roots(parents)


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
