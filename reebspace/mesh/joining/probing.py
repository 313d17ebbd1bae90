"""Finds where the border of a mesh lies on or in other tets, by locating probes: points of that border, or near it."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.mesh.joining.border import NEAR, Border
from reebspace.mesh.joining.boxes import BoxTree
from reebspace.mesh.tets import barycentric, signed_volumes
from reebspace.run.threads import spans

#: A probe touches a tet if none of its barycentric coordinates is further below zero than this.
_TOUCHING = 1e-3
#: A tet is fat if its volume is above this share of the cube of its longest edge. A regular one has 0.12.
_FAT = 0.005
_TETS_AT_ONCE = 1 << 16


class _Hits(NamedTuple):
    probes: Array
    tets: Array
    #: The least barycentric coordinate of the probe in the tet.
    depths: Array


def touches_itself(border: Border) -> bool:
    """Whether a corner or the centre of a triangle of the border lies in a tet that it does not belong to."""
    probes = np.concatenate([border.points[border.vertices], border.points[border.facets].mean(axis=1)])
    # A corner belongs to the tets that have it. A centre belongs to those that have its triangle's first corner.
    anchors = np.append(border.vertices, border.facets[:, 0])
    return len(_locate(border, probes, anchors).probes) > 0


def deep_overlaps(border: Border) -> Array:
    """(n, 3) places where one part of the mesh reaches into another by half a cell, as overset grids do."""
    return _inside_others(border, (border.points[border.facets].mean(axis=1) + border.points[border.apexes]) / 2, -1e-9)


def shallow_overlaps(border: Border) -> Array:
    """The same for any depth, as where two curved surfaces with different cells lie on each other."""
    return _inside_others(border, border.points[border.facets].mean(axis=1), NEAR)


def _inside_others(border: Border, probes: Array, depth: float) -> Array:
    """Those of the probes, one for each facet, that lie deeper than that in another part of the mesh."""
    hits = _locate(border, probes, border.facets[:, 0])
    own, other = border.simplices[border.owners[hits.probes]], border.simplices[hits.tets]
    are_neighbours = (own[:, :, None] == other[:, None]).any(axis=(1, 2))
    # Thin, warped cells are cut into tets that reach through several layers, though the cells themselves do not.
    are_fat = _are_fat(border.points, own) & _are_fat(border.points, other)
    are_apart = border.components[own[:, 0]] != border.components[other[:, 0]]
    return probes[np.unique(hits.probes[(hits.depths > depth) & ~are_neighbours & (are_fat | are_apart)])]


def _are_fat(points: Array, tets: Array) -> Array:
    longest = np.linalg.norm(points[tets][:, :, None] - points[tets][:, None], axis=3).max(axis=(1, 2), initial=0)
    return np.abs(signed_volumes(points, tets)) > _FAT * longest**3


def _locate(border: Border, probes: Array, anchors: Array) -> _Hits:
    """The tets that each probe touches, but for those that have its anchor as a vertex."""
    tree, anchors, found = BoxTree(np.hstack([probes, probes])), anchors.astype(np.int32), []
    for start, stop in spans(len(border.simplices), _TETS_AT_ONCE):
        tets, boxes = border.simplices[start:stop], np.empty((stop - start, 6))
        _bound_tets(border.points, tets, boxes)
        rows, near = tree.overlapping(boxes)
        depths = np.empty(len(rows))
        _measure_depths(border.points, tets, probes, anchors, np.column_stack([rows, near]), depths)
        is_hit = depths >= -_TOUCHING
        found.append((near[is_hit], start + rows[is_hit], depths[is_hit]))
    return _Hits(*map(np.concatenate, zip(*found, strict=True)))


@kernel
def _bound_tets(points: Array, tets: Array, boxes: Array) -> None:
    for tet in range(len(tets) // 4):
        for axis in range(3):
            low, high = np.inf, -np.inf
            for corner in range(4 * tet, 4 * tet + 4):
                low, high = min(low, points[3 * tets[corner] + axis]), max(high, points[3 * tets[corner] + axis])
            margin = _TOUCHING * (high - low)
            boxes[6 * tet + axis], boxes[6 * tet + 3 + axis] = low - margin, high + margin


@kernel
def _measure_depths(points: Array, tets: Array, probes: Array, anchors: Array, pairs: Array, depths: Array) -> None:
    """Each pair is a tet and a probe."""
    for pair in range(len(depths)):
        first, probe = 4 * pairs[2 * pair], pairs[2 * pair + 1]
        corners = tets[first], tets[first + 1], tets[first + 2], tets[first + 3]
        depths[pair] = -1.0
        if anchors[probe] not in corners:
            u, w, x, y = barycentric(points, corners, (probes[3 * probe], probes[3 * probe + 1], probes[3 * probe + 2]))
            depths[pair] = min(u, w, x, y)
