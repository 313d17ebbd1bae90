"""The tables of a `Complex` for a list of tets.

Solvers list their tets in any order. The tables have them in a local one, so that a walk from tet to tet stays in the
cache. Vertices keep their numbers, which break the ties.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, aligned_zeros, part
from predicates.runtime.intrinsics import select
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.complex import DART, DART_CORNERS, FACES, SPOKE
from reebspace.mesh.gluing import OPEN, Gluing, edge_fans, faces_across, glue, matched
from reebspace.mesh.simplex_parts import EDGE_NUMBERS
from reebspace.mesh.union_find import number_sets

#: The tables of `complex` as arrays, which kernels can read.
_FACES, _DARTS = np.array(FACES), np.array([(dart, *corners) for dart, corners in DART_CORNERS.items()])
#: By a face and one of its corners, the rotation that starts there.
_ROTATIONS = np.array([[(*face, corner).index(corner) for corner in range(4)] for face in FACES])


class _Edges(NamedTuple):
    """Edge n has the spokes 2n, from its lower vertex, and 2n + 1."""

    #: For each edge of each tet, its n.
    numbers: Array
    #: For each n, the tets around it.
    rings: Array


def listed_tables(cells: Array, order: Array, ghost: int) -> tuple[Array, Array, Array, int]:
    """The fields of `Complex` after its plane, with the tets in an order. The ghost is the number of vertices."""
    tets, across, ages = _closed(cells.take(order, axis=0), order, ghost)
    gluing = glue(tets, across)
    edges = _number_edges(gluing)
    darts, firsts = aligned_zeros(16 * len(tets), DART), np.full(2 * len(edges.rings), 2**63 - 1)
    _fill_darts(tets, gluing, edges, ages, darts, firsts)
    return darts, *_spokes_of(tets, firsts.astype(np.int32), ghost), -1


def _closed(cells: Array, listed_at: Array, ghost: int) -> tuple[Array, Array, Array]:
    """The tets with a cone from the ghost over the boundary; and for each of their faces, the one across it.

    Then a number for each tet that rises in the order of the user's list, with the cone last.
    """
    inside = faces_across(cells)
    outer = np.flatnonzero(inside == OPEN)
    triangles = cells[outer[:, None] // 4, _FACES[outer % 4]]
    cone = np.column_stack([triangles[:, [1, 0, 2]], np.full(len(outer), ghost, np.int32)])
    across = np.concatenate([inside, faces_across(cone) + cells.size])
    bases = cells.size + 4 * np.arange(len(outer)) + 3
    across[outer], across[bases] = bases, outer
    ages = np.concatenate([listed_at, len(cells) + 4 * listed_at[outer // 4] + outer % 4])
    return np.ascontiguousarray(np.concatenate([cells, cone]), np.int32), across, ages


def _number_edges(gluing: Gluing) -> _Edges:
    numbers = edge_fans(gluing)
    edges = _Edges(numbers, np.zeros(number_sets(numbers), np.int32))
    _count_rings(edges)
    return edges


def _spokes_of(tets: Array, darts: Array, ghost: int) -> tuple[Array, Array]:
    """From a dart of each spoke: where the spokes of each vertex start, and their records."""
    tails, starts = np.empty(len(darts), np.int32), np.zeros(ghost + 2, np.int64)
    _find_tails(tets, darts, tails, starts[1:])
    starts = np.cumsum(starts)
    by_tail, by_both = np.empty((2, len(darts)), np.int32)
    _sort_by_tail(np.arange(len(darts), dtype=np.int32), tails, starts.copy(), by_tail)
    # Reversed, those are in the order of their heads, which the second sort keeps among equal tails.
    _sort_by_tail(by_tail ^ 1, tails, starts.copy(), by_both)
    spokes = np.empty(len(darts), SPOKE)
    _fill_spokes(tets, darts.take(by_both), spokes)
    return starts[:-1], spokes


@inline
def _tet_of(tets: Array, tet: int) -> Array:
    return part(tets, 4 * tet, 4 * tet + 4)


@kernel
def _count_rings(edges: _Edges) -> None:
    for index in range(len(edges.numbers)):
        edges.rings[edges.numbers[index]] += 1


@kernel
def _fill_darts(tets: Array, gluing: Gluing, edges: _Edges, ages: Array, darts: Array, firsts: Array) -> None:
    """`firsts` gets the least age and dart of each spoke, in one number: so the local order shows in no result."""
    for tet in range(len(ages)):
        own = _tet_of(tets, tet)
        for index in range(len(_DARTS)):
            number = 16 * tet + _DARTS[index, 0]
            u, w, x, apex = _DARTS[index, 1], _DARTS[index, 2], _DARTS[index, 3], _DARTS[index, 4]
            dart, face = darts[number], darts[number | 3]
            face.leap = own[apex] - min(own[u], own[w], own[x])
            face.turn = own[u] + own[w] + own[x] - 3 * own[apex]
            # The triangle (u, w, apex) is the face without x, as the tet beyond has it: in the rotation from u.
            beyond = gluing.across[4 * tet + x]
            dart.turn = 4 * beyond + _ROTATIONS[beyond & 3, matched(gluing, 4 * tet + x, u)]
            dart.leap = tets[beyond] - own[apex]
            edge = edges.numbers[6 * tet + EDGE_NUMBERS[u, w]]
            spoke = select(own[u] < own[w], 2 * edge, 2 * edge + 1)
            dart.spoke, dart.ring = spoke, edges.rings[edge]
            firsts[spoke] = min(firsts[spoke], ages[tet] << 32 | number)


@inline
def _vertex_of(tets: Array, dart: int, place: int) -> int:
    """The first, second or third."""
    return _tet_of(tets, dart >> 4)[_FACES[dart >> 2 & 3, ((dart & 3) + place) % 3]]


@kernel
def _find_tails(tets: Array, darts: Array, tails: Array, degrees: Array) -> None:
    for spoke in range(len(darts)):
        tails[spoke] = _vertex_of(tets, darts[spoke], 0)
        degrees[tails[spoke]] += 1


@kernel
def _sort_by_tail(spokes: Array, tails: Array, places: Array, ordered: Array) -> None:
    for index in range(len(spokes)):
        tail = tails[spokes[index]]
        ordered[places[tail]] = spokes[index]
        places[tail] += 1


@kernel
def _fill_spokes(tets: Array, darts: Array, spokes: Array) -> None:
    for index in range(len(spokes)):
        dart, spoke = darts[index], spokes[index]
        tail = _vertex_of(tets, dart, 0)
        spoke.offset, spoke.third, spoke.dart = _vertex_of(tets, dart, 1) - tail, _vertex_of(tets, dart, 2) - tail, dart
