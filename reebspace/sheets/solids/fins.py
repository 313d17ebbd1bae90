"""Takes out of a solid's surface what has no thickness once the perturbation vanishes.

Where Jacobi edges are collinear, a sheet can have a spur or a slit of no width, and its solid a fin: two faces that lie
on each other and look opposite ways. They share a plane within a tet, or a face of the mesh. So each triangle has a key
of that, and where those of one key fold over each other, their common border is filled anew. That keeps the surface
closed and its volume the same, so floats may decide it: a fin that they miss only adds area.
"""

import math
from typing import NamedTuple

import numpy as np

from predicates.orientation import estimate
from predicates.plane import Plane
from predicates.runtime.buffers import Array, Record, part, stack
from predicates.runtime.intrinsics import scramble
from predicates.runtime.jit import helper, inline, kernel
from predicates.runtime.scratch import Scratch
from reebspace.mesh.equal_rows import number_rows
from reebspace.mesh.shells import twice_area_along
from reebspace.preimages.nodes import SurfaceWorkspace, WeldedSurface, make_surface_workspace, run_job
from reebspace.preimages.patches import ROUNDING, Patch, add_bead, add_side, fill_patch, make_patch, start_patch
from reebspace.sheets.solids.marks import SitePlaces, first_layers

#: Planes are told apart by their heights at the corners of the tet, in so many steps.
_STEPS = 2.0**24
_KEY_MASK = 2**31 - 1
#: For each plane: the three components of its triangles' summed normals, and the sum of their sizes.
_SUMS = 4

Vector = tuple[float, float, float]


class _Folds(NamedTuple):
    """The surface, and its triangles that fold, plane by plane."""

    points: Array
    triangles: Array
    sides: Array
    order: Array


@inline
def face_key(space: SitePlaces, u: int, w: int, x: int, wraps: int) -> int:
    return (scramble(u + 1) ^ scramble(w + 1) ^ scramble(x + 1) ^ wraps & first_layers(space, u, w, x)) & _KEY_MASK


@inline
def section_key(plane: Plane, space: SitePlaces, run: Record, sites: Array, wraps: int) -> int:
    """That of the plane in which a run's line cuts a tet, whichever way the run goes."""
    heights = (
        estimate(plane, run.p, run.q, sites[0]).value,
        estimate(plane, run.p, run.q, sites[1]).value,
        estimate(plane, run.p, run.q, sites[2]).value,
        estimate(plane, run.p, run.q, sites[3]).value,
    )
    total = abs(heights[0]) + abs(heights[1]) + abs(heights[2]) + abs(heights[3])
    key, off_line = 0, 0
    for corner in range(4 if 0 < total < math.inf else 0):
        steps = int(abs(heights[corner]) / total * _STEPS + 0.5)
        key ^= scramble(sites[corner] << 32 | steps)
        off_line |= (steps > 0) << corner
    for face in range(4):
        if off_line == 1 << face:
            return face_key(space, sites[face ^ 1], sites[face ^ 2], sites[face ^ 3], wraps)
    return key & _KEY_MASK


def without_fins(welded: WeldedSurface, owners: Array, is_kept: Array) -> tuple[Array, Array]:
    """The triangles and their sides, given a welded with points for nodes and keys for tets.

    `owners` has the solid of each triangle, and `is_kept` says which of them count.
    """
    planes, names = number_rows(np.column_stack([welded.tets, owners]))
    sums, is_replaced = np.zeros((len(names), _SUMS)), np.zeros(len(planes), np.bool_)
    _sum_normals(welded.nodes, welded.triangles, planes, sums)
    is_folded = np.abs(sums[:, 0]) + np.abs(sums[:, 1]) + np.abs(sums[:, 2]) < (1 - ROUNDING) * sums[:, 3]
    folded = np.flatnonzero(is_folded.take(planes) & is_kept)
    folds = _Folds(welded.nodes, welded.triangles, welded.sides, folded[np.argsort(planes[folded], kind="stable")])
    starts = np.append(np.flatnonzero(np.diff(planes[folds.order], prepend=-1)), len(folded))
    # Room that is not used costs nothing, while too little would start the work again.
    beads, room = 256 + 4 * int(np.diff(starts).max(initial=0)), 1 + (len(folded) >> 17)
    workspaces = Scratch(lambda scale: (make_patch(beads * scale), make_surface_workspace(room * scale)))
    new = workspaces.run(
        lambda work: run_job(lambda buffers: _refill(folds, starts, work[0], buffers, is_replaced), work[1])
    )
    stays = is_kept & ~is_replaced
    return np.vstack([welded.triangles.compress(stays, axis=0), new.triangles]), np.append(
        welded.sides[stays], new.sides
    )


@kernel
def _sum_normals(points: Array, triangles: Array, planes: Array, sums: Array) -> None:
    for number in range(len(planes)):
        for axis in range(3):
            component = twice_area_along(points, part(triangles, 3 * number, 3 * number + 3), axis)
            sums[_SUMS * planes[number] + axis] += component
            sums[_SUMS * planes[number] + 3] += abs(component)


@kernel
def _refill(folds: _Folds, starts: Array, patch: Patch, buffers: SurfaceWorkspace, is_replaced: Array) -> None:
    """The new triangles name the points of the surface, not nodes of the buffers."""
    for index in range(len(starts) - 1):
        group = part(folds.order, starts[index], starts[index + 1])
        widest, normal = _widest(folds, group)
        origin = folds.triangles[3 * widest]
        size = _size_if_flat(folds, group, origin, normal)
        if size > 0:
            start_patch(patch, folds.sides[widest], 0)
            _add_border(folds, group, _View(origin, size, _longest_axis(normal)), patch, buffers)
            fill_patch(patch, buffers, True)
            for position in range(len(group)):
                is_replaced[group[position]] = True


class _View(NamedTuple):
    """A plane as seen along an axis, from one of its points and in units of its size."""

    origin: int
    size: float
    axis: int


@inline
def _widest(folds: _Folds, group: Array) -> tuple[int, Vector]:
    """The largest triangle, and its normal."""
    best, most, normal = group[0], 0.0, (0.0, 0.0, 0.0)
    for position in range(len(group)):
        triangle = part(folds.triangles, 3 * group[position], 3 * group[position] + 3)
        x, y = twice_area_along(folds.points, triangle, 0), twice_area_along(folds.points, triangle, 1)
        z = twice_area_along(folds.points, triangle, 2)
        size = abs(x) + abs(y) + abs(z)
        if size > most:
            best, most, normal = group[position], size, (x / size, y / size, z / size)
    return best, normal


@inline
def _longest_axis(normal: Vector) -> int:
    x, y, z = abs(normal[0]), abs(normal[1]), abs(normal[2])
    return 0 if x >= max(y, z) else 1 if y >= z else 2


@inline
def _size_if_flat(folds: _Folds, group: Array, origin: int, normal: Vector) -> float:
    """How far the triangles reach from a point; or 0 if they leave its plane, as when two planes got one key."""
    size = thickness = 0.0
    for corner in range(3 * len(group)):
        point, height = _corner(folds, group, corner), 0.0
        for axis in range(3):
            way = folds.points[3 * point + axis] - folds.points[3 * origin + axis]
            size, height = max(size, abs(way)), height + way * normal[axis]
        thickness = max(thickness, abs(height))
    return size if thickness <= ROUNDING * size else 0.0


@inline
def _corner(folds: _Folds, group: Array, corner: int) -> int:
    return folds.triangles[3 * group[corner // 3] + corner % 3]


@inline
def _following(corner: int) -> int:
    return corner - 2 if corner % 3 == 2 else corner + 1


@helper
def _add_border(folds: _Folds, group: Array, view: _View, patch: Patch, buffers: SurfaceWorkspace) -> None:
    """The sides of the triangles, but for those that another has the other way. First their beads, then themselves."""
    ends = stack(2)
    for has_beads in (False, True):
        for corner in range(3 * len(group)):
            if _is_on_border(folds, group, corner):
                ends[0] = _bead_of(folds, view, patch, _corner(folds, group, corner))
                ends[1] = _bead_of(folds, view, patch, _corner(folds, group, _following(corner)))
                if has_beads:
                    add_side(patch, ends[0], ends[1], buffers)


@inline
def _is_on_border(folds: _Folds, group: Array, corner: int) -> bool:
    """Whether the side from a corner is left over, when each side the other way has cancelled an earlier equal one."""
    start, stop, surplus = _corner(folds, group, corner), _corner(folds, group, _following(corner)), 0
    for other in range(3 * len(group)):
        first, second = _corner(folds, group, other), _corner(folds, group, _following(other))
        surplus += (first == start and second == stop and other <= corner) - (first == stop and second == start)
    return surplus > 0


@helper
def _bead_of(folds: _Folds, view: _View, patch: Patch, point: int) -> int:
    for bead in range(patch.status[0].beads):
        if patch.beads[bead].node == point:
            return bead
    across, up = (view.axis + 1) % 3, (view.axis + 2) % 3
    x = folds.points[3 * point + across] - folds.points[3 * view.origin + across]
    y = folds.points[3 * point + up] - folds.points[3 * view.origin + up]
    return add_bead(patch, point, x / view.size, y / view.size)
