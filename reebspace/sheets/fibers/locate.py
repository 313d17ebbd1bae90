"""Finds the sheet of a fiber component by moving it until it lies beside a Jacobi edge."""

import weakref
from typing import NamedTuple

import numpy as np

from predicates.orientation import is_left, precedes
from predicates.plane import Plane
from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.jit import helper, inline, kernel
from predicates.runtime.scratch import Scratch
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.complex import Complex, Triangle, edge_triangle, is_ghost, mirror, spin, spoke_range
from reebspace.mesh.locality import KEY_BITS
from reebspace.mesh.union_find import find
from reebspace.run.errors import InputError
from reebspace.sheets.fences import VERTEX, Fences, find_edge, side_left_by
from reebspace.sheets.fibers.covering import fiber_over
from reebspace.sheets.fibers.flood import next_meeting
from reebspace.sheets.fibers.front import (
    BOUNDARY,
    FREE,
    Front,
    add_node,
    facing_forward,
    fuse_with_next,
    link_nodes,
    make_front,
    start_front,
    triangle_of,
)
from reebspace.sheets.fibers.junction import Junction, make_junction, read_crossing, ring_strand
from reebspace.sheets.fibers.steps import ANY, Level, Target
from reebspace.sheets.fibers.trace import level_at, trace
from reebspace.sheets.fibers.wedges import Star, find_wedges, leaf_of, make_star
from reebspace.sheets.measure import Frame, framed
from reebspace.sheets.solution import Solution
from reebspace.sheets.table import AT_START, AT_STOP, NO_STRAND, Place

#: A fiber component at the corner where a side of the window stops, named by its least triangle, low < middle < high.
CORNER_FIBER = record(side=np.int32, strand=np.int32, low=np.int32, middle=np.int32, high=np.int32)
REGULAR_VERTEX = -1
_made: weakref.WeakKeyDictionary[Solution, Scratch] = weakref.WeakKeyDictionary()
#: A key halves the range so many times, and with the last few of those the domain too. It has 31 bits.
_RANGE_LEVELS, _DOMAIN_LEVELS = 8, 5
#: Where a stretch of the border starts: a side, and an edge that crosses it or else a triangle over its first corner.
DEPARTURE = record(side=np.int32, edge=np.int32, tip=np.int32, u=np.int32, w=np.int32, x=np.int32, dart=np.int32)


class Walker(NamedTuple):
    """One thread's buffers, and the fiber components at the window's corners."""

    front: Front
    junction: Junction
    star: Star
    corner_fibers: Array


def make_walker(scale: int, fences: Fences, corner_fibers: Array) -> Walker:
    """Buffers that grow with `scale`."""
    return Walker(make_front(scale, fences), make_junction(scale), make_star(scale), corner_fibers)


@helper
def locate(mesh: Complex, fences: Fences, walker: Walker, p: int, q: int, triangle: Triangle, short: bool) -> Place:
    """A place on the sheet of the fiber that passes a counter-clockwise triangle just past p on the way to q.

    q is a vertex of the triangle, which covers the way there. From q on the walk goes left along regular edges.
    A `short` walk also stops at a vertex on no Jacobi edge, and gives it as the `r` of the edge REGULAR_VERTEX.
    """
    while True:
        triangle = facing_forward(mesh, p, q, triangle)
        leave = side_left_by(mesh.plane, fences, p, q)
        place = _first_meeting(mesh, fences, walker, p, q, Level(ANY, ANY, False), triangle, leave)
        if place.edge >= 0:
            return place
        if leave != VERTEX:
            side = fences.edges[leave]
            return walk_side(mesh, fences, walker, leave, level_at(mesh, side.p, side.q, p, q, False), triangle)
        if fences.singular[q]:
            wedge = wedge_at(mesh, fences, walker.star, p, triangle)
            if wedge.touch >= 0:
                return place_of_touch(walker.star, wedge.touch)
            p, q = q, walker.star.rays[wedge.ray].vertex
        elif short:
            return Place(REGULAR_VERTEX, 0, q, 0)
        else:
            p = q
            q = left_neighbour(mesh, q)
        triangle = right_triangle(mesh, p, q)


@inline
def place_of_touch(star: Star, number: int) -> Place:
    touch = star.touches[number]
    return Place(touch.edge, touch.strand, AT_START if touch.outgoing else AT_STOP, 0)


@helper
def left_neighbour(mesh: Complex, vertex: int) -> int:
    """The leftmost neighbour. A vertex on no Jacobi edge has one to its left."""
    best = vertex
    for spoke in spoke_range(mesh, vertex):
        other = vertex + mesh.spokes[spoke].offset
        if not is_ghost(mesh, other) and precedes(mesh.plane, other, best):
            best = other
    return best


@helper
def right_triangle(mesh: Complex, p: int, q: int) -> Triangle:
    """A counter-clockwise triangle on the right of the regular edge pq."""
    triangle = edge_triangle(mesh, p, q)
    while is_ghost(mesh, triangle.x) or is_left(mesh.plane, p, q, triangle.x):
        triangle = spin(mesh, triangle)
    return mirror(mesh, triangle)


@helper
def wedge_at(mesh: Complex, fences: Fences, star: Star, p: int, triangle: Triangle) -> Record:
    """The wedge at q that holds the counter-clockwise triangle (r, q, x) in the direction of p."""
    find_wedges(mesh, fences, star, triangle.w)
    leaf = star.leaves[leaf_of(star, triangle.x, triangle.u)]
    offset = 0
    while triangle.x != p and offset + 1 < leaf.span:
        vertex = star.rays[(leaf.ray + offset + 1) % star.counts[0].rays].vertex
        if vertex != p and not is_left(mesh.plane, triangle.w, vertex, p):
            break
        offset += 1
    return star.wedges[find(star.parents, leaf.tile + offset)]


@helper
def track_component(mesh: Complex, front: Front, p: int, q: int, level: Level, triangle: Triangle) -> None:
    """Start a front with the one fiber component through a triangle of the form (r, l, x)."""
    start_front(mesh, front, p, q, 0)
    start = add_node(mesh, front, triangle, 1, 0)
    # `trace_between` would gain little here, and add seconds to the compiling of each kernel that locates.
    goal = Target(triangle.u, triangle.w, triangle.x)
    after = trace(mesh, front, level, goal, triangle, True, 0)
    before = after if after.reached.l != ANY else trace(mesh, front, level, goal, triangle, False, 0)
    link_nodes(front, start, after.first)
    link_nodes(front, before.last, start)
    if before.last != BOUNDARY:
        fuse_with_next(front, before.last)
    fuse_with_next(front, start)


@helper
def _first_meeting(
    mesh: Complex, fences: Fences, walker: Walker, p: int, q: int, level: Level, triangle: Triangle, leave: int
) -> Place:
    """Where the component through a triangle first reaches a Jacobi edge on the way to q; the edge is -1 if never."""
    front = walker.front
    track_component(mesh, front, p, q, level, triangle)
    node = next_meeting(mesh, fences, front, leave)
    if node == BOUNDARY:
        return Place(-1, 0, 0, 0)
    crossing = read_crossing(mesh, front, walker.junction, node)
    least = ring_strand(crossing, 0)
    for strand in range(2, crossing.size, 2):
        if walker.junction.strands[strand].node != BOUNDARY:
            least = min(least, ring_strand(crossing, strand))
    return Place(find_edge(fences, crossing.r, crossing.l), least, p, q)


@helper
def walk_side(mesh: Complex, fences: Fences, walker: Walker, number: int, level: Level, triangle: Triangle) -> Place:
    """Move a component along a side of the window, to the cut end of a Jacobi edge or else to the corner."""
    p, q = fences.edges[number].p, fences.edges[number].q
    place = _first_meeting(mesh, fences, walker, p, q, level, facing_forward(mesh, p, q, triangle), VERTEX)
    if place.edge >= 0:
        return Place(place.edge, place.strand, AT_START if fences.edges[place.edge].enter == number else AT_STOP, 0)
    least = _least_triangle(mesh, walker.front)
    for index in range(len(walker.corner_fibers)):
        fiber = walker.corner_fibers[index]
        if fiber.side == number and (fiber.low, fiber.middle, fiber.high) == least:
            return Place(number, fiber.strand, AT_STOP, 0)
    raise AssertionError("a fiber at a corner of the window is missing")


@inline
def _least_triangle(mesh: Complex, front: Front) -> tuple[int, int, int]:
    least = (1 << 40, 0, 0)
    for index in range(front.status[0].used):
        triangle = triangle_of(front, index)
        for _ in range(0 if front.nodes[index].state == FREE else front.nodes[index].count):
            u, w, x, _ = triangle
            low, high = min(u, w, x), max(u, w, x)
            if (low, u + w + x - low - high, high) < least:
                least = (low, u + w + x - low - high, high)
            triangle = spin(mesh, triangle)
    return least


def walkers_for(solution: Solution) -> Scratch:
    """A `Walker` for each thread, kept as long as the solution is."""
    if solution not in _made:
        fences = solution.fences
        corner_fibers = survey_border(solution.data.complex, fences).corner_fibers
        _made[solution] = Scratch(lambda scale: make_walker(scale, fences, corner_fibers))
    return _made[solution]


def nearby_order(data: Bivariate, frame: Frame, first: Array, second: Array) -> Array:
    """An order of segments between sites. Those near in the range and in the domain have much the same fibers."""
    keys = np.empty(len(first), np.int64)
    _z_order(data.plane, frame, data.site_keys, first.astype(np.int32), second.astype(np.int32), keys)
    return np.sort(keys) & 0xFFFFFFFF


@kernel
def _z_order(plane: Plane, frame: Frame, site_keys: Array, first: Array, second: Array, keys: Array) -> None:
    for index in range(len(keys)):
        p = framed(plane, frame, first[index])
        q = framed(plane, frame, second[index])
        a, b = _step(p.a + q.a), _step(p.b + q.b)
        place = site_keys[first[index]] >> 3 * (KEY_BITS - _DOMAIN_LEVELS)
        key = 0
        for level in range(_RANGE_LEVELS - 1, -1, -1):
            key = key << 2 | (a >> level & 1) << 1 | b >> level & 1
            if level < _DOMAIN_LEVELS:
                key = key << 3 | place >> 3 * level & 7
        keys[index] = key << 32 | index


@inline
def _step(total: float) -> int:
    """Of the sum of two coordinates. Beyond a window's frame they can be of any size."""
    return int(total * 2 ** (_RANGE_LEVELS - 1)) if abs(total) < 2.0**32 else 0


class WindowBorder(NamedTuple):
    """The fiber components at the window's corners, and where stretches of its border start."""

    corner_fibers: Array
    departures: Array


def survey_border(mesh: Complex, fences: Fences) -> WindowBorder:
    """Find the border's starting points. The components at the corner where a side stops become its strands."""
    edges, count = fences.edges, fences.jacobi_count
    fibers: list[tuple[int, ...]] = []
    starts: list[tuple[int, ...]] = []
    for side in range(count, len(edges)):
        edges["base"][side] = base = edges["base"][count] + len(fibers)
        fiber = fiber_over(mesh, len(fences.singular), edges["q"][side])
        if len(fiber.closed) >= NO_STRAND:
            raise InputError(f"a corner of the window has over {NO_STRAND:,} fiber components; move the corner")
        rows = fiber.triangles.view(np.int32).reshape(-1, 4)
        for strand, (start, stop) in enumerate(zip(fiber.starts[:-1], fiber.starts[1:], strict=True)):
            fibers.append((side, strand, *min(np.sort(rows[start:stop, :3], axis=1).tolist())))
            starts.append((count + (side + 1 - count) % 4, VERTEX, 2 * (base + strand) + 1, *rows[start]))
    departures = [np.array(starts, DEPARTURE)]
    for cut in ("enter", "leave"):
        numbers = np.flatnonzero(edges[cut] != VERTEX)
        departures.append(np.zeros(len(numbers), DEPARTURE))
        departures[-1]["side"] = edges[cut][numbers]
        departures[-1]["edge"] = numbers
    return WindowBorder(np.array(fibers, CORNER_FIBER), np.concatenate(departures))
