"""The fiber over a fixed point of the range."""

from typing import NamedTuple

import numpy as np

from predicates.orientation import is_left
from predicates.runtime.buffers import Array, record
from predicates.runtime.jit import inline, kernel
from predicates.runtime.scratch import Full, Scratch
from reebspace.mesh.complex import (
    Complex,
    Triangle,
    apex,
    is_ghost,
    mirror,
    rotate_dart,
    spin,
    spoke_range,
    spoke_triangle,
)
from reebspace.mesh.fetching import fetch_beyond

#: A counter-clockwise triangle.
TRIANGLE = record(u=np.int32, w=np.int32, x=np.int32, dart=np.int32)
_ALL_AROUND = 15


class Fiber(NamedTuple):
    """The triangles that cover a point. Component i has those from starts[i] up to starts[i + 1], in order."""

    triangles: Array
    starts: Array
    closed: Array


def fiber_over(mesh: Complex, sites: int, point: int) -> Fiber:
    """The fiber over a spare point of the plane."""
    bearings = np.empty(sites, np.uint8)
    _take_bearings(mesh, point, bearings)
    found = Scratch(lambda scale: np.empty(scale << 16, TRIANGLE)).run(
        lambda out: out[: _cover(mesh, point, bearings, out)]
    )
    count = len(found)
    fiber = Fiber(np.empty(count, TRIANGLE), np.zeros(count + 1, np.int64), np.zeros(count, np.bool_))
    components = _chain(mesh, point, found, np.empty(count, np.int64), np.zeros(count, np.uint8), fiber)
    return Fiber(fiber.triangles, fiber.starts[: components + 1], fiber.closed[:components])


@inline
def step(mesh: Complex, point: int, triangle: Triangle, y: int) -> Triangle:
    """From a counter-clockwise triangle over `point`, the other one in the tet with the real apex y."""
    u, w, x, dart = triangle
    fetch_beyond(mesh, dart)
    past_u = is_left(mesh.plane, u, y, point)
    past_w = is_left(mesh.plane, w, y, point)
    past_x = is_left(mesh.plane, x, y, point)
    if past_w & (not past_u):
        return Triangle(u, w, y, mesh.darts[dart].turn)
    if past_x & (not past_w):
        return Triangle(w, x, y, mesh.darts[rotate_dart(dart, 1)].turn)
    return Triangle(x, u, y, mesh.darts[rotate_dart(dart, 2)].turn)


@kernel
def _take_bearings(mesh: Complex, point: int, bearings: Array) -> None:
    """For each site, one bit for each closed half-plane around the point that holds it. Ghosts have none."""
    a, b = mesh.plane.points[point].a, mesh.plane.points[point].b
    for site in range(len(bearings)):
        at = mesh.plane.points[site]
        bearings[site] = (at.a <= a) | (at.a >= a) << 1 | (at.b <= b) << 2 | (at.b >= b) << 3


@kernel
def _cover(mesh: Complex, point: int, bearings: Array, found: Array) -> int:
    """List the triangles over the point, by rising least vertex."""
    count = 0
    for u in range(len(bearings)):
        around = bearings[u]
        if around:
            spokes = spoke_range(mesh, u)
            for spoke in range(spokes.stop - 1, spokes.start - 1, -1):
                if mesh.spokes[spoke].offset < 0:
                    break
                around |= bearings[u + mesh.spokes[spoke].offset]
        if around == _ALL_AROUND:
            for spoke in spoke_range(mesh, u):
                triangle = spoke_triangle(mesh, u, spoke)
                if triangle.w > u and bearings[triangle.w]:
                    count = _cover_ring(mesh, point, bearings, triangle, found, count)
    return count


@inline
def _cover_ring(mesh: Complex, point: int, bearings: Array, triangle: Triangle, found: Array, count: int) -> int:
    u, w, first, _ = triangle
    while True:
        x = triangle.x
        if x > w and bearings[x] and bearings[u] | bearings[w] | bearings[x] == _ALL_AROUND:
            left = is_left(mesh.plane, u, w, point)
            if left == is_left(mesh.plane, w, x, point) and left == is_left(mesh.plane, x, u, point):
                if count == len(found):
                    raise Full
                entry = found[count]
                entry.u, entry.w, entry.x, entry.dart = triangle if left else mirror(mesh, triangle)
                count += 1
        triangle = spin(mesh, triangle)
        if triangle.x == first:
            return count


@inline
def _index_of(found: Array, triangle: Triangle) -> int:
    u, w, x, _ = triangle
    low = 0
    high = len(found)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if min(found[middle].u, found[middle].w) < min(u, w, x) else (low, middle)
    while found[low].x != max(u, w, x) or found[low].u + found[low].w + found[low].x != u + w + x:
        low += 1
    return low


_UNREACHED, _REACHED, _LISTED = range(3)


@kernel
def _chain(mesh: Complex, point: int, found: Array, following: Array, states: Array, fiber: Fiber) -> int:
    for index in range(len(found)):
        triangle = Triangle(found[index].u, found[index].w, found[index].x, found[index].dart)
        y = apex(mesh, triangle)
        following[index] = -1
        if not is_ghost(mesh, y):
            following[index] = _index_of(found, step(mesh, point, triangle, y))
            states[following[index]] = _REACHED
    components, count = 0, 0
    # Paths first, from their heads; what is left lies on loops.
    for state in (_UNREACHED, _REACHED):
        for head in range(len(found)):
            if states[head] == state:
                index = head
                while index >= 0 and states[index] != _LISTED:
                    fiber.triangles[count] = found[index]
                    states[index] = _LISTED
                    index, count = following[index], count + 1
                fiber.closed[components] = state == _REACHED
                fiber.starts[components + 1] = count
                components += 1
    return components
