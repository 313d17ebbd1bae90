"""Fibers. One enters a tet through the face that covers the point clockwise, and leaves through the other."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, stack
from predicates.runtime.jit import inline, kernel
from predicates.runtime.scratch import Scratch
from reebspace.analysis.preimages.course import Course, beyond_box, point_course, turn_to_corner
from reebspace.analysis.preimages.index import GROUP_TETS, Groups, RangeIndex, pattern_of, shared_bits, vertex_of
from reebspace.analysis.preimages.nodes import NONE, Loom, add_corner_node, make_loom, on_torus, place_nodes
from reebspace.mesh.boundary import OUTWARD_FACES
from reebspace.mesh.equal_rows import first_equal
from reebspace.mesh.tets import pair_up
from reebspace.run.crew import Crew


class Lines(NamedTuple):
    """Line i has the points from starts[i] up to starts[i + 1]. A loop ends with its first point."""

    points: Array
    #: For each point, the vertex that it is nearest to.
    vertices: Array
    starts: Array
    closed: Array


def trace_fiber(index: RangeIndex, a: float, b: float) -> Lines:
    course = point_course(index, a, b)
    chosen, codes = index.groups_meeting(course.points[:1]), np.empty(4 * GROUP_TETS, np.uint8)

    def pierce(loom: Loom) -> Array:
        _pierce_groups(index.tables, course, chosen, codes, loom)
        return loom.nodes[: loom.used[0]["nodes"]]

    # Segment s runs from node 2s to node 2s + 1.
    nodes = Scratch(make_loom).run(pierce)
    order, starts = np.empty(len(nodes), np.int32), np.zeros(len(nodes) // 2 + 1, np.int64)
    twins = pair_up(first_equal(on_torus(index, nodes)))
    starts = starts[: _chain(twins, np.zeros(len(nodes) // 2, np.bool_), order, starts) + 1]
    order = order[: starts[-1]]
    points, _, vertices = place_nodes(index, course, nodes[order], Crew(1))
    return Lines(points, vertices, starts, twins[order[starts[:-1]]] != NONE)


@kernel
def _pierce_groups(tables: Groups, course: Course, chosen: Array, codes: Array, loom: Loom) -> None:
    point, corners = course.points[0], stack(4)
    for number in range(len(chosen)):
        pattern = pattern_of(tables, tables.groups[chosen[number]])
        for own in range(len(pattern.offsets)):
            codes[own] = beyond_box(point, point, tables.points[vertex_of(pattern, own)])
        for tet in range(len(pattern.tets) // 4):
            if not shared_bits(pattern, codes, tet):
                for corner in range(4):
                    corners[corner] = vertex_of(pattern, pattern.tets[4 * tet + corner])
                _pierce_tet(tables, course, corners, loom)


@inline
def _pierce_tet(tables: Groups, course: Course, corners: Array, loom: Loom) -> None:
    turns = stack(16)
    for first in range(4):
        for second in range(first):
            turn = turn_to_corner(course, 0, tables.points[corners[first]], tables.points[corners[second]])
            turns[4 * first + second] = (turn > 0) - (turn < 0)
            turns[4 * second + first] = -turns[4 * first + second]
    for wanted in (-3, 3):
        for face in range(4):
            u, w, x = OUTWARD_FACES[face, 0], OUTWARD_FACES[face, 1], OUTWARD_FACES[face, 2]
            if turns[4 * u + w] + turns[4 * w + x] + turns[4 * x + u] == wanted:
                add_corner_node(loom, corners[u], corners[w], corners[x], 0)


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
