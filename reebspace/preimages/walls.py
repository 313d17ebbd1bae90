"""Fiber surfaces of a course: each of its sides cuts the tets of the groups that it comes near."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, Record, part, stack
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.sections import EDGE, LEFT, RIGHT, SECTION_SIZES, SECTIONS
from reebspace.preimages.course import BEFORE, WITHIN, Course, beyond_box, end_of, is_left_of, place_of_crossing
from reebspace.preimages.cutter import MOST_CORNERS, TOO_EARLY, TOO_LATE, Section, add_fan, trim_section
from reebspace.preimages.index import (
    GROUP_TETS,
    Groups,
    Pattern,
    RangeIndex,
    pattern_of,
    shared_bits,
    tet_key,
    vertex_of,
)
from reebspace.preimages.nodes import NONE, SurfaceWorkspace, add_node

_GROUPS_IN_A_JOB = 256
#: A vertex's code has one of these bits, beside the four of `beyond_box`. A tet whose corners share a bit is not cut.
_ON_LEFT, _ON_RIGHT = 16, 32
#: In place of an edge's crossing, until it is looked at.
_UNKNOWN = -1


class _Cut(NamedTuple):
    """One group against one side."""

    pattern: Pattern
    side: int
    #: By the group's own numbers: the code of each vertex, and what is known of each edge.
    codes: Array
    edges: Array


def wall_jobs(index: RangeIndex, course: Course) -> list[Callable[[SurfaceWorkspace], None]]:
    """Their triangles face the right side of the course."""
    chosen = index.groups_meeting(course.points)

    def cut(start: int, buffers: SurfaceWorkspace) -> None:
        codes, edges = np.empty(4 * GROUP_TETS, np.uint8), np.empty(6 * GROUP_TETS, np.int32)
        _cut_groups(index.tables, course, chosen[start : start + _GROUPS_IN_A_JOB], codes, edges, buffers)

    return [functools.partial(cut, start) for start in range(0, len(chosen), _GROUPS_IN_A_JOB)]


@inline
def may_meet(course: Course, side: int, group: Record) -> bool:
    """Whether the box around a side meets that of a group."""
    p, q = course.points[side], course.points[end_of(course, side)]
    along_a = (min(p.a, q.a) <= group.a1) & (max(p.a, q.a) >= group.a0)
    return along_a & (min(p.b, q.b) <= group.b1) & (max(p.b, q.b) >= group.b0)


@kernel
def _cut_groups(
    tables: Groups, course: Course, chosen: Array, codes: Array, edges: Array, buffers: SurfaceWorkspace
) -> None:
    corners = stack(MOST_CORNERS)
    for number in range(len(chosen)):
        group = tables.groups[chosen[number]]
        for side in range(course.side_count):
            cut = _Cut(pattern_of(tables, group), side, codes, edges)
            if not may_meet(course, side, group) or _code_vertices(tables, course, cut):
                continue
            for edge in range(len(cut.pattern.edges) // 2):
                edges[edge] = _UNKNOWN
            for tet in range(len(cut.pattern.tets) // 4):
                if not shared_bits(cut.pattern, codes, tet):
                    count = _cut_tet(tables, course, cut, tet, buffers, corners)
                    add_fan(buffers, part(corners, 0, count), side, tet_key(chosen[number], tet))


@inline
def _code_vertices(tables: Groups, course: Course, cut: _Cut) -> int:
    """Returns the bits that all codes share."""
    p, q, shared = course.points[cut.side], course.points[end_of(course, cut.side)], -1
    for own in range(len(cut.pattern.offsets)):
        point = tables.points[vertex_of(cut.pattern, own)]
        code = beyond_box(p, q, point) | (_ON_LEFT if is_left_of(course, cut.side, point) else _ON_RIGHT)
        cut.codes[own] = code
        shared &= code
    return shared


@inline
def _crossing(
    tables: Groups, course: Course, cut: _Cut, tet: int, mask: int, corner: int, buffers: SurfaceWorkspace
) -> int:
    """The node at a corner of a tet's section, or on which end of the side that falls. Each edge is looked at once."""
    edge = cut.pattern.tet_edges[6 * tet + SECTIONS[mask, corner, EDGE]]
    if cut.edges[edge] == _UNKNOWN:
        right, left = _ends(cut.pattern, tet, mask, corner)
        place = place_of_crossing(course, cut.side, tables.points[right], tables.points[left])
        if place == WITHIN:
            cut.edges[edge] = add_node(buffers, right, left, NONE, cut.side)
        else:
            cut.edges[edge] = TOO_EARLY if place == BEFORE else TOO_LATE
    return cut.edges[edge]


@inline
def _ends(pattern: Pattern, tet: int, mask: int, corner: int) -> tuple[int, int]:
    own = part(pattern.tets, 4 * tet, 4 * tet + 4)
    return vertex_of(pattern, own[SECTIONS[mask, corner, RIGHT]]), vertex_of(pattern, own[SECTIONS[mask, corner, LEFT]])


@inline
def _cut_tet(tables: Groups, course: Course, cut: _Cut, tet: int, buffers: SurfaceWorkspace, corners: Array) -> int:
    """List the nodes around the part of a tet's section that maps to the side. Returns how many there are."""
    mask, crossings, vertices, least = 0, stack(4), stack(4), 0
    for corner in range(4):
        mask |= (cut.codes[cut.pattern.tets[4 * tet + corner]] & _ON_LEFT != 0) << corner
    for corner in range(SECTION_SIZES[mask]):
        crossings[corner] = corners[corner] = _crossing(tables, course, cut, tet, mask, corner, buffers)
        least = min(least, crossings[corner])
    if least == 0:
        return int(SECTION_SIZES[mask])
    for corner in range(4):
        vertices[corner] = vertex_of(cut.pattern, cut.pattern.tets[4 * tet + corner])
    return trim_section(buffers, Section(vertices, mask, crossings, cut.side, end_of(course, cut.side)), corners)
