"""The tables of a `Complex` for a list of tets.

Solvers list their tets in any order. The tables have them in a local one, so that a walk from tet to tet stays in the
cache. Vertices keep their numbers, which break the ties.
"""

import numpy as np

from predicates.runtime.buffers import Array, aligned_zeros, part
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.complex import DART, DART_CORNERS, FACES, SPOKE
from reebspace.mesh.equal_rows import first_equal, number_rows
from reebspace.mesh.simplex_parts import EDGE_NUMBERS, pair_up, sorted_edges, sorted_faces

#: The tables of `complex` as arrays, which kernels can read.
_FACES, _DARTS = np.array(FACES), np.array([(dart, *corners) for dart, corners in DART_CORNERS.items()])


def listed_tables(cells: Array, order: Array, ghost: int) -> tuple[Array, Array, Array, int]:
    """The fields of `Complex` after its plane, with the tets in an order. The ghost is the number of vertices."""
    tets, across, ages = _closed(cells.take(order, axis=0), order, ghost)
    edge_numbers, edges = number_rows(sorted_edges(tets))
    darts, firsts = aligned_zeros(16 * len(tets), DART), np.full(2 * len(edges), -1, np.int32)
    _fill_turns(tets, across, darts)
    _fill_edges(tets, edge_numbers, np.bincount(edge_numbers), darts)
    _choose_first_darts(darts, ages, firsts)
    # Edge n gives the spokes 2n, from its lower vertex, and 2n + 1.
    tails, heads = edges.ravel(), edges[:, ::-1].ravel()
    spokes = np.empty(len(tails), SPOKE)
    _fill_spokes(tets, firsts.take(np.argsort(tails.astype(np.int64) << 32 | heads)), spokes)
    return darts, np.concatenate([[0], np.cumsum(np.bincount(tails)[:ghost])]), spokes, -1


def _closed(cells: Array, listed_at: Array, ghost: int) -> tuple[Array, Array, Array]:
    """The tets with a cone from the ghost over the boundary; and for each of their faces, the one across it.

    Then a number for each tet that rises in the order of the user's list, with the cone last.
    """
    faces = sorted_faces(cells)
    inside = pair_up(first_equal(faces))
    outer = np.flatnonzero(inside < 0)
    triangles = cells[outer[:, None] // 4, _FACES[outer % 4]]
    cone = np.column_stack([triangles[:, [1, 0, 2]], np.full(len(outer), ghost, np.int32)])
    unpaired = np.concatenate([outer, len(faces) + np.arange(cone.size)])
    across = np.concatenate([inside, np.empty(cone.size, np.int32)])
    across[unpaired] = unpaired[pair_up(first_equal(np.concatenate([faces[outer], sorted_faces(cone)])))]
    ages = np.concatenate([listed_at, len(cells) + 4 * listed_at[outer // 4] + outer % 4])
    return np.ascontiguousarray(np.concatenate([cells, cone]), np.int32), across, ages


@inline
def _tet_of(tets: Array, tet: int) -> Array:
    return part(tets, 4 * tet, 4 * tet + 4)


@kernel
def _fill_turns(tets: Array, across: Array, darts: Array) -> None:
    for tet in range(len(tets) // 4):
        own = _tet_of(tets, tet)
        for index in range(len(_DARTS)):
            dart = 16 * tet + _DARTS[index, 0]
            u, w, x, apex = _DARTS[index, 1], _DARTS[index, 2], _DARTS[index, 3], _DARTS[index, 4]
            darts[dart | 3].leap = own[apex] - min(own[u], own[w], own[x])
            darts[dart | 3].turn = own[u] + own[w] + own[x] - 3 * own[apex]
            # The triangle (u, w, apex) is the face without x, as the tet beyond has it: in the rotation from u.
            beyond = across[4 * tet + x]
            other, face = _tet_of(tets, beyond >> 2), beyond & 3
            rotation = (other[_FACES[face, 1]] == own[u]) + 2 * (other[_FACES[face, 2]] == own[u])
            darts[dart].turn = 4 * beyond + rotation
            darts[dart].leap = other[face] - own[apex]


@kernel
def _fill_edges(tets: Array, edge_numbers: Array, rings: Array, darts: Array) -> None:
    for tet in range(len(tets) // 4):
        own = _tet_of(tets, tet)
        for index in range(len(_DARTS)):
            dart, u, w = darts[16 * tet + _DARTS[index, 0]], _DARTS[index, 1], _DARTS[index, 2]
            edge = edge_numbers[6 * tet + EDGE_NUMBERS[u, w]]
            dart.spoke, dart.ring = 2 * edge + (own[u] > own[w]), rings[edge]


@kernel
def _choose_first_darts(darts: Array, ages: Array, firsts: Array) -> None:
    """A spoke has its dart in the first tet that the user listed, so that the local order shows in no result."""
    for tet in range(len(ages)):
        for index in range(len(_DARTS)):
            dart = 16 * tet + _DARTS[index, 0]
            spoke = darts[dart].spoke
            if firsts[spoke] < 0 or ages[tet] < ages[firsts[spoke] >> 4]:
                firsts[spoke] = dart


@kernel
def _fill_spokes(tets: Array, darts: Array, spokes: Array) -> None:
    for index in range(len(spokes)):
        dart = darts[index]
        own, face, rotation = _tet_of(tets, dart >> 4), dart >> 2 & 3, dart & 3
        u = own[_FACES[face, rotation]]
        spokes[index].offset = own[_FACES[face, (rotation + 1) % 3]] - u
        spokes[index].third = own[_FACES[face, (rotation + 2) % 3]] - u
        spokes[index].dart = dart
