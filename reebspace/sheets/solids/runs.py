"""A *run* is a fiber component that moves along a segment of the range, from one Jacobi edge that it meets to the next.

It stays on one sheet. This module lists the runs along a query or a side of the window.
"""

from functools import partial

import numpy as np

from predicates.crossings import crosses
from predicates.orientation import is_left
from predicates.runtime.buffers import Array, Record, join_records, record
from predicates.runtime.jit import inline, kernel
from predicates.runtime.scratch import Full, Scratch
from reebspace.mesh.complex import Complex, Triangle, edge_triangle, spin
from reebspace.mesh.ring import BLADE, blade_of, counter_clockwise, opens_strand, read_ring
from reebspace.run.threads import ThreadPool, spans
from reebspace.sheets.fences import VERTEX, Fences, find_edge
from reebspace.sheets.fibers.covering import fiber_over
from reebspace.sheets.fibers.flood import next_meeting
from reebspace.sheets.fibers.front import BOUNDARY, FREE, Front, facing_forward, triangle_of
from reebspace.sheets.fibers.locate import Walker, locate, track_component, walk_side, walkers_for
from reebspace.sheets.fibers.steps import ANY, Level
from reebspace.sheets.fibers.trace import level_at
from reebspace.sheets.solution import Solution
from reebspace.sheets.table import Place, sheet_at

RUN = record(
    # The segment. If it is an edge of the mesh, the component is just to its right.
    p=np.int32,
    q=np.int32,
    # The fences that cross it where the run starts and stops, or VERTEX for p and q.
    start=np.int32,
    stop=np.int32,
    # A triangle that the component passes.
    u=np.int32,
    w=np.int32,
    x=np.int32,
    dart=np.int32,
    # A strand of the starting edge that it has, if there is such an edge; and its sheet.
    strand=np.int32,
    sheet=np.int32,
)
#: In place of a sheet: another run has the same component.
_REPEATED = -2
_RUNS_IN_A_JOB = 64


def runs_along(solution: Solution, p: int, q: int, side: int | None, pool: ThreadPool) -> Array:
    """Those from one spare point of the plane to another. `side` is the segment's number if it is one of the window."""
    mesh, fences, table = solution.data.complex, solution.fences, solution.table
    fiber = fiber_over(mesh, len(fences.singular), p)
    first = np.zeros(len(fiber.closed), RUN)
    for name in fiber.triangles.dtype.names or ():
        first[name] = fiber.triangles[name][fiber.starts[:-1]]
    first["start"] = VERTEX
    lists = Scratch(lambda scale: (np.empty(64 * scale, BLADE), np.zeros(scale << 14, RUN)))
    runs = join_records([first, lists.run(lambda own: own[1][: _list_starts(mesh, fences, p, q, *own)])], RUN)
    runs["p"], runs["q"] = p, q
    walkers = walkers_for(solution)

    def follow(span: tuple[int, int], walker: Walker) -> None:
        own = runs[slice(*span)]
        _follow(mesh, fences, walker, table.arcs, table.first_arc, VERTEX if side is None else side, own)

    pool.map("Following fibers", lambda span: walkers.run(partial(follow, span)), spans(len(runs), _RUNS_IN_A_JOB))
    return runs[runs["sheet"] != _REPEATED]


def reverse(runs: Array, which: Array | slice) -> None:
    """Let some runs go the other way."""
    for one, other in (("p", "q"), ("start", "stop")):
        runs[one][which], runs[other][which] = runs[other][which].copy(), runs[one][which].copy()


@inline
def seed_of(run: Record) -> Triangle:
    return Triangle(run.u, run.w, run.x, run.dart)


@inline
def level_of(mesh: Complex, fences: Fences, run: Record, fence: int) -> Level:
    """Just past the place where a fence crosses the run's segment. Its `r` is ANY for VERTEX."""
    if fence == VERTEX:
        return Level(ANY, ANY, False)
    return level_at(mesh, run.p, run.q, fences.edges[fence].p, fences.edges[fence].q, True)


@kernel
def _list_starts(mesh: Complex, fences: Fences, p: int, q: int, blades: Array, runs: Array) -> int:
    """One run for each strand ahead of each Jacobi edge that crosses pq."""
    count = 0
    for number in range(fences.jacobi_count):
        edge = fences.edges[number]
        if not crosses(mesh.plane, p, q, edge.p, edge.q):
            continue
        ahead_left = is_left(mesh.plane, edge.p, edge.q, q)
        for position in range(read_ring(mesh, edge_triangle(mesh, edge.p, edge.q), blades)[0]):
            blade = blades[position]
            if blade.left == ahead_left and opens_strand(blades, position):
                if count == len(runs):
                    raise Full
                run = runs[count]
                run.u, run.w, run.x, run.dart = counter_clockwise(mesh, edge.p, edge.q, blade)
                run.start, run.strand = number, blade.strand
                count += 1
    return count


@kernel
def _follow(
    mesh: Complex, fences: Fences, walker: Walker, arcs: Array, first_arc: Array, side: int, runs: Array
) -> None:
    """Find where each run stops, and its sheet."""
    front = walker.front
    for index in range(len(runs)):
        run = runs[index]
        level = level_of(mesh, fences, run, run.start)
        track_component(mesh, front, run.p, run.q, level, facing_forward(mesh, run.p, run.q, seed_of(run)))
        if run.start != VERTEX and _least_strand(mesh, fences, front, walker.star.blades, run.start) < run.strand:
            run.sheet = _REPEATED
            continue
        last = next_meeting(mesh, fences, front, VERTEX)
        run.stop = VERTEX if last == BOUNDARY else find_edge(fences, front.nodes[last].r, front.nodes[last].l)
        place = Place(run.start, run.strand, run.p, run.q)
        if side != VERTEX:
            place = walk_side(mesh, fences, walker, side, level, seed_of(run))
        elif run.start == VERTEX:
            place = locate(mesh, fences, walker, run.p, run.u, seed_of(run), False)
        run.sheet = sheet_at(mesh.plane, fences, arcs, first_arc, place)


@inline
def _least_strand(mesh: Complex, fences: Fences, front: Front, blades: Array, number: int) -> int:
    """The least strand of an edge in the tracked component."""
    p, q = fences.edges[number].p, fences.edges[number].q
    least, _ = read_ring(mesh, edge_triangle(mesh, p, q), blades)
    for node in range(1, front.status[0].used):
        triangle = triangle_of(front, node)
        for _ in range(0 if front.nodes[node].state == FREE else front.nodes[node].count):
            u, w, x, _ = triangle
            if (u == p) + (w == p) + (x == p) + (u == q) + (w == q) + (x == q) == 2:
                least = min(least, blades[blade_of(blades, u + w + x - p - q)].strand)
            triangle = spin(mesh, triangle)
    return least
