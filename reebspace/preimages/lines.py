"""Fibers. One enters a tet through the face that covers the point clockwise, and leaves through the other."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, join_records, stack
from predicates.runtime.intrinsics import select
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.embedding import OUTWARD_FACES
from reebspace.mesh.equal_rows import first_equal, pair_up
from reebspace.preimages.course import Course, beyond_box, point_course, turn_to_corner
from reebspace.preimages.index import GROUP_TETS, Groups, Pattern, RangeIndex, pattern_of, shared_bits, vertex_of
from reebspace.preimages.nodes import NODE, NONE, on_torus, place_nodes, set_corner_node
from reebspace.run.threads import ThreadPool, spans

_GROUPS_PER_JOB = 1024


class Lines(NamedTuple):
    """Line i has the points from starts[i] up to starts[i + 1]. A loop ends with its first point."""

    points: Array
    #: For each point, the vertex that it is nearest to.
    vertices: Array
    starts: Array
    closed: Array


def trace_fiber(index: RangeIndex, a: float, b: float, pool: ThreadPool) -> Lines:
    course, pool = point_course(index, a, b), ThreadPool(pool.threads)
    # Segment s runs from node 2s to node 2s + 1.
    nodes = _pierce(index, course, pool)
    order, starts = np.empty(len(nodes), np.int32), np.zeros(len(nodes) // 2 + 1, np.int64)
    twins = pair_up(first_equal(on_torus(index, nodes)))
    starts = starts[: _chain(twins, np.zeros(len(nodes) // 2, np.bool_), order, starts) + 1]
    order = order[: starts[-1]]
    points, _, vertices = place_nodes(index, course, nodes.take(order), pool)
    return Lines(points, vertices, starts, twins[order[starts[:-1]]] != NONE)


def _pierce(index: RangeIndex, course: Course, pool: ThreadPool) -> Array:
    """Two nodes for each tet that the fiber passes."""
    chosen = index.groups_meeting(course.points[:1])

    def pierce(span: tuple[int, int]) -> Array:
        nodes = np.empty(2 * GROUP_TETS * (span[1] - span[0]), NODE)
        codes = np.empty(4 * GROUP_TETS, np.uint8)
        return nodes[: _pierce_groups(index.tables, course, chosen[slice(*span)], codes, nodes)].copy()

    return join_records(pool.map("Piercing the tets", pierce, spans(len(chosen), _GROUPS_PER_JOB)), NODE)


@kernel
def _pierce_groups(tables: Groups, course: Course, chosen: Array, codes: Array, nodes: Array) -> int:
    point, near, count = course.points[0], stack(GROUP_TETS), 0
    for number in range(len(chosen)):
        pattern = pattern_of(tables, tables.groups[chosen[number]])
        for own in range(len(pattern.offsets)):
            codes[own] = beyond_box(point, point, tables.points[vertex_of(pattern, own)])
        # Each is written and the count decides which stay, since a branch would often be guessed wrong.
        found = 0
        for tet in range(len(pattern.tets) // 4):
            near[found] = tet
            found += shared_bits(pattern, codes, tet) == 0
        for index in range(found):
            count = _pierce_tet(tables, course, pattern, near[index], nodes, count)
    return count


@inline
def _pierce_tet(tables: Groups, course: Course, pattern: Pattern, tet: int, nodes: Array, count: int) -> int:
    corners, turns = stack(4), stack(16)
    for first in range(4):
        corners[first] = vertex_of(pattern, pattern.tets[4 * tet + first])
        for second in range(first):
            turn = turn_to_corner(course, 0, tables.points[corners[first]], tables.points[corners[second]])
            turns[4 * first + second] = (turn > 0) - (turn < 0)
            turns[4 * second + first] = -turns[4 * first + second]
    entry = exit = NONE
    for face in range(4):
        u, w, x = OUTWARD_FACES[face, 0], OUTWARD_FACES[face, 1], OUTWARD_FACES[face, 2]
        winding = turns[4 * u + w] + turns[4 * w + x] + turns[4 * x + u]
        entry, exit = select(winding == -3, face, entry), select(winding == 3, face, exit)
    if entry == NONE:
        return count
    for face in (entry, exit):
        # Face f lacks corner f.
        set_corner_node(nodes[count], corners[(face + 1) & 3], corners[(face + 2) & 3], corners[(face + 3) & 3], 0)
        count += 1
    return count


@kernel
def _chain(twins: Array, is_taken: Array, order: Array, starts: Array) -> int:
    """List the nodes line by line: first the lines that start at the boundary, then the loops. Returns how many."""
    count, size = 0, 0
    for is_loop in (False, True):
        for first in range(0, len(twins), 2):
            if is_taken[first // 2] or (twins[first] != NONE) != is_loop:
                continue
            order[size], node = first, first
            size += 1
            while node != NONE and not is_taken[node // 2]:
                is_taken[node // 2] = True
                order[size] = node + 1
                size += 1
                node = twins[node + 1]
            if is_loop:
                order[size - 1] = first
            count += 1
            starts[count] = size
    return count
