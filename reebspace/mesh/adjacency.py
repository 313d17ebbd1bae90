"""The tables of a `Complex` for a list of tets.

Solvers list their tets in any order. The tables have them in a local one, so that a walk from tet to tet stays in the
cache. Vertices keep their numbers, which break the ties.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, Record, aligned_zeros, part, record
from predicates.runtime.intrinsics import select
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.complex import DART, DART_OF_EDGE, FACES, SPOKE, flip_dart, rotate_dart
from reebspace.mesh.gluing import EDGE_NUMBERS, EDGES, OPEN, Gluing, edge_fans, faces_across, glue, matched
from reebspace.mesh.union_find import number_sets
from reebspace.run.threads import ThreadPool, spans

#: The tables of `complex` as arrays, which kernels can read.
_FACES = np.array(FACES)
#: By a face and one of its corners, the rotation that starts there.
_ROTATIONS = np.array([[(*face, corner).index(corner) for corner in range(4)] for face in FACES])
#: For each edge of a tet, its two corners, and the dart that starts with them.
_EDGES = np.array([(*corners, DART_OF_EDGE[corners]) for corners in EDGES])
#: The tets around an edge; the least age among them; and in that tet, the dart that starts at the lower vertex.
_EDGE = record(ring=np.int32, age=np.int32, dart=np.int32)
_TETS_PER_TASK = 1 << 15


class _Edges(NamedTuple):
    """Edge n has the spokes 2n, from its lower vertex, and 2n + 1."""

    #: For each edge of each tet, its n.
    numbers: Array
    #: For each n, an `_EDGE`.
    records: Array


def listed_tables(cells: Array, order: Array, ghost: int, pool: ThreadPool) -> tuple[Array, Array, Array, int]:
    """The fields of `Complex` after its plane, with the tets in an order. The ghost is the number of vertices."""
    tets, across, ages = _closed(cells.take(order, axis=0), order, ghost)
    gluing = glue(tets, across)
    numbers = edge_fans(gluing)
    edges = _Edges(numbers, np.empty(number_sets(numbers), _EDGE))
    edges.records["ring"] = 0
    _survey_edges(tets, ages, edges)
    darts = aligned_zeros(16 * len(tets), DART)
    # Most of the time for the darts is the system's, to provide their memory, and threads share that well.
    tasks: list[Callable[[], Any]] = [partial(_spokes_of, tets, edges.records, ghost)]
    tasks += [partial(_fill_darts, tets, gluing, edges, *span, darts) for span in spans(len(tets), _TETS_PER_TASK)]
    (starts, spokes), *_ = pool.in_order(lambda task: task(), tasks)
    return darts, starts, spokes, -1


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


def _spokes_of(tets: Array, records: Array, ghost: int) -> tuple[Array, Array]:
    """Where the spokes of each vertex start, and their records."""
    starts = np.zeros(ghost + 2, np.int64)
    _count_spokes(tets, records, starts[1:])
    starts = np.cumsum(starts)
    by_head, spokes = np.empty(starts[-1], np.int32), np.empty(starts[-1], SPOKE)
    _sort_by_head(tets, records, starts.copy(), by_head)
    _sort_by_tail(tets, by_head, starts.copy(), spokes)
    return starts[:-1], spokes


@inline
def _tet_of(tets: Array, tet: int) -> Array:
    return part(tets, 4 * tet, 4 * tet + 4)


@kernel
def _survey_edges(tets: Array, ages: Array, edges: _Edges) -> None:
    """An edge takes its dart from its oldest tet, so the local order shows in no result."""
    for tet in range(len(ages)):
        own = _tet_of(tets, tet)
        for index in range(len(_EDGES)):
            u, w, dart = _EDGES[index, 0], _EDGES[index, 1], _EDGES[index, 2]
            rising = 16 * tet + select(own[u] < own[w], dart, flip_dart(dart))
            edge = edges.records[edges.numbers[6 * tet + index]]
            is_oldest = (edge.ring == 0) | (ages[tet] < edge.age)
            edge.age = select(is_oldest, ages[tet], edge.age)
            edge.dart = select(is_oldest, rising, edge.dart)
            edge.ring += 1


@kernel
def _fill_darts(tets: Array, gluing: Gluing, edges: _Edges, start: int, stop: int, darts: Array) -> None:
    for tet in range(start, stop):
        own, total = _tet_of(tets, tet), _corner_sum(tets, tet)
        for apex in range(4):
            u, w, x = _FACES[apex, 0], _FACES[apex, 1], _FACES[apex, 2]
            face = part(darts, 16 * tet + 4 * apex, 16 * tet + 4 * apex + 4)
            _fill_dart(tets, gluing, edges, tet, (u, w, x, apex), face[0])
            _fill_dart(tets, gluing, edges, tet, (w, x, u, apex), face[1])
            _fill_dart(tets, gluing, edges, tet, (x, u, w, apex), face[2])
            face[3].leap = own[apex] - min(own[u], own[w], own[x])
            face[3].turn = total - 4 * own[apex]


@inline
def _corner_sum(tets: Array, tet: int) -> int:
    own = _tet_of(tets, tet)
    return own[0] + own[1] + own[2] + own[3]


@inline
def _fill_dart(
    tets: Array, gluing: Gluing, edges: _Edges, tet: int, corners: tuple[int, int, int, int], dart: Record
) -> None:
    own = _tet_of(tets, tet)
    u, w, x, apex = corners
    # The triangle (u, w, apex) is the face without x, as the tet beyond has it: in the rotation from u.
    beyond = gluing.across[4 * tet + x]
    dart.turn = 4 * beyond + _ROTATIONS[beyond & 3, matched(gluing, 4 * tet + x, u)]
    dart.leap = tets[beyond] - own[apex]
    edge = edges.numbers[6 * tet + EDGE_NUMBERS[u, w]]
    dart.spoke = 2 * edge + (own[u] > own[w])
    dart.ring = edges.records[edge].ring


@inline
def _vertex_of(tets: Array, dart: int, place: int) -> int:
    """The first, second or third."""
    return _tet_of(tets, dart >> 4)[_FACES[dart >> 2 & 3, rotate_dart(dart, place) & 3]]


@kernel
def _count_spokes(tets: Array, records: Array, degrees: Array) -> None:
    for edge in range(len(records)):
        degrees[_vertex_of(tets, records[edge].dart, 0)] += 1
        degrees[_vertex_of(tets, records[edge].dart, 1)] += 1


@kernel
def _sort_by_head(tets: Array, records: Array, places: Array, darts: Array) -> None:
    for edge in range(len(records)):
        for dart in (records[edge].dart, flip_dart(records[edge].dart)):
            head = _vertex_of(tets, dart, 1)
            darts[places[head]] = dart
            places[head] += 1


@kernel
def _sort_by_tail(tets: Array, darts: Array, places: Array, spokes: Array) -> None:
    """Those with one tail stay in their order."""
    for index in range(len(darts)):
        dart = darts[index]
        tail = _vertex_of(tets, dart, 0)
        spoke = spokes[places[tail]]
        spoke.offset, spoke.third, spoke.dart = _vertex_of(tets, dart, 1) - tail, _vertex_of(tets, dart, 2) - tail, dart
        places[tail] += 1
