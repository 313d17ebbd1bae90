"""Cuts a tet. The line of a segment in the range cuts it in three or four edges, and two ends trim that section.

The caller decides with its own exact predicates on which side each vertex is, and where each edge crosses.
"""

from typing import NamedTuple

from predicates.runtime.buffers import Array
from predicates.runtime.jit import inline
from reebspace.mesh.sections import FACE, SECTION_SIZES, SECTIONS
from reebspace.preimages.nodes import SurfaceWorkspace, add_corner_node, add_triangle

#: In place of the node on an edge: it crosses the line before the segment starts, or after it stops.
TOO_EARLY, TOO_LATE = -2, -3
#: A trimmed section has at most so many corners.
MOST_CORNERS = 6


class Section(NamedTuple):
    #: The four vertices of a positive tet, and a bit for each that is left of the line.
    vertices: Array
    mask: int
    #: For each corner in the order of `SECTIONS`: its node, TOO_EARLY or TOO_LATE.
    crossings: Array
    #: The tags for the nodes over the segment's two ends.
    start: int
    stop: int


@inline
def _stage(crossing: int) -> int:
    """Before the segment, on it, or after it: 0, 1 or 2."""
    return 1 if crossing >= 0 else 0 if crossing == TOO_EARLY else 2


@inline
def trim_section(buffers: SurfaceWorkspace, section: Section, corners: Array) -> int:
    """List the nodes around the part that maps to the segment. Returns how many there are."""
    size, count, vertices = int(SECTION_SIZES[section.mask]), 0, section.vertices
    for corner in range(size):
        if section.crossings[corner] >= 0:
            corners[count] = section.crossings[corner]
            count += 1
        # Two edges in a row share a face, on which the section passes any end that lies between them.
        stage, goal = _stage(section.crossings[corner]), _stage(section.crossings[(corner + 1) % size])
        face = int(SECTIONS[section.mask, corner, FACE])
        while stage != goal:
            step = 1 if stage < goal else -1
            end = section.start if min(stage, stage + step) == 0 else section.stop
            corners[count] = add_corner_node(buffers, vertices[face ^ 1], vertices[face ^ 2], vertices[face ^ 3], end)
            count += 1
            stage += step
    return count


@inline
def add_fan(buffers: SurfaceWorkspace, corners: Array, side: int, tet: int) -> None:
    """Fill a trimmed section. Its triangles face the right side of the segment."""
    for corner in range(2, len(corners)):
        add_triangle(buffers, corners[0], corners[corner - 1], corners[corner], side, tet)
