"""The surface that runs sweep through the mesh.

Between two meetings a run's surface is connected, and touches no other over that stretch. So it is found by going from
tet to tet through the faces that it crosses. A *wall* is one run; or several over one stretch of a Jacobi edge, from
both its sides, and then what two of them have in common is inside their solid and is left out.
"""

from typing import NamedTuple

import numpy as np

from predicates.crossings import is_later
from predicates.orientation import is_left, unperturbed_orientation
from predicates.plane import Plane
from predicates.positions import ROUGH_ERROR, UNKNOWN, Line, fraction, line_through, rough_fraction
from predicates.runtime.buffers import Array, Record, part, record, stack
from predicates.runtime.intrinsics import scramble, trailing_zeros
from predicates.runtime.jit import helper, inline, kernel
from predicates.runtime.scratch import Full
from reebspace.mesh.complex import FACES, Complex, Triangle, apex, is_ghost, mirror, rotate, spin
from reebspace.mesh.sections import FACE, LEFT, RIGHT, SECTION_SIZES, SECTIONS
from reebspace.preimages.cutter import MOST_CORNERS, TOO_EARLY, TOO_LATE, Section, add_fan, trim_section
from reebspace.preimages.nodes import (
    NODE,
    NONE,
    SurfaceWorkspace,
    WeldedSurface,
    add_node,
    make_surface_workspace,
    run_job,
    weld,
)
from reebspace.sheets.fences import Fences
from reebspace.sheets.fibers.front import on_left
from reebspace.sheets.fibers.steps import ANY, Level
from reebspace.sheets.solids.fins import section_key
from reebspace.sheets.solids.marks import SitePlaces, has_site, last_layers, settle
from reebspace.sheets.solids.outer_faces import ON_BOUNDARY, has_full_rank, is_boundary
from reebspace.sheets.solids.runs import level_of, seed_of

#: Where a wall meets a face: the face, turned to the wall's tet and with its least site first; and whether the wall's
#: segment is one of its edges. Two nodes go with it, from and to, with the solid on the left.
CHORD = record(u=np.int32, w=np.int32, x=np.int32, is_along=np.int32)
#: A tet that a run passes, as a triangle and its apex.
_VISIT = record(
    key=np.int64,
    **dict.fromkeys(("u", "w", "x", "y", "dart", "run", "slot"), np.int32),
    # A bit for each corner on the left; and one for each corner of the section that is too early, or too late.
    mask=np.int8,
    early=np.int8,
    late=np.int8,
    is_inside=np.bool_,
)
_COUNTS = record(visits=np.int64, chords=np.int64)
_FACES = np.array(FACES)


class Plan(NamedTuple):
    """What to cut."""

    mesh: Complex
    fences: Fences
    space: SitePlaces
    marks: Array
    #: Records of RUN, wall by wall, with their tags; and where each wall's start.
    runs: Array
    tags: Array
    first_run: Array
    #: For solids, whether each site is on an outer face. Empty for a fiber surface, which cuts tets of any rank.
    is_outer: Array


class Chords(NamedTuple):
    #: Records of CHORD, and two nodes for each.
    faces: Array
    nodes: Array


class WallWorkspace(NamedTuple):
    """One thread's buffers."""

    counts: Array
    visits: Array
    #: A hash table of visits. An entry counts only if that visit names its slot, so it is never cleared.
    table: Array
    chords: Array
    chord_nodes: Array
    buffers: SurfaceWorkspace


class _Span(NamedTuple):
    """A run's segment and its two ends: exactly, and as fractions of the segment."""

    p: int
    q: int
    start: Level
    stop: Level
    line: Line
    low: float
    high: float


def make_workspace(scale: int) -> WallWorkspace:
    size = scale << 13
    chords = np.empty(size, CHORD), np.empty(2 * size, NODE)
    return WallWorkspace(
        np.zeros(1, _COUNTS),
        np.empty(size, _VISIT),
        np.zeros(2 * size, np.int32),
        *chords,
        make_surface_workspace(scale),
    )


def cut_walls(plan: Plan, walls: Array, work: WallWorkspace) -> tuple[WeldedSurface, Chords]:
    """Some walls, welded by names, and their chords.

    The triangles face the right of their runs. Their sides are the runs' numbers, and their tets those of the tables.
    For solids, a side may be ON_BOUNDARY, and the `fins` key of the plane takes the place of the tet.
    """
    work.counts[0] = 0, 0
    welded = weld([run_job(lambda _: _cut_walls(plan, walls, work), work.buffers)])
    count = work.counts["chords"][0]
    return welded, Chords(work.chords[:count].copy(), work.chord_nodes[: 2 * count].copy())


@kernel
def _cut_walls(plan: Plan, walls: Array, work: WallWorkspace) -> None:
    for index in range(len(walls)):
        work.counts[0].visits = 0
        for run in range(plan.first_run[walls[index]], plan.first_run[walls[index] + 1]):
            _flood(plan, work, run)
        for number in range(work.counts[0].visits):
            visit = work.visits[number]
            is_wanted = len(plan.is_outer) == 0 or has_full_rank(plan.mesh.plane, visit.u, visit.w, visit.x, visit.y)
            # Two runs cancel in a tet at their edge too, but reach that edge on different faces.
            if is_wanted and (not visit.is_inside or _has_segment(plan.runs[visit.run], visit)):
                _cut(plan, work, visit)


@inline
def _has_segment(run: Record, visit: Record) -> bool:
    return (has_site(visit, run.p) or visit.y == run.p) and (has_site(visit, run.q) or visit.y == run.q)


@inline
def _span_of(mesh: Complex, fences: Fences, run: Record) -> _Span:
    start, stop = level_of(mesh, fences, run, run.start), level_of(mesh, fences, run, run.stop)
    low = 0.0 if start.r == ANY else fraction(mesh.plane, run.p, run.q, start.r, start.l)
    high = 1.0 if stop.r == ANY else fraction(mesh.plane, run.p, run.q, stop.r, stop.l)
    return _Span(run.p, run.q, start, stop, line_through(mesh.plane, run.p, run.q), low, high)


@helper
def _flood(plan: Plan, work: WallWorkspace, run: int) -> None:
    """List the tets of a run, with where their edges cross."""
    mesh, sites, number = plan.mesh, stack(4), work.counts[0].visits
    span, seed = _span_of(mesh, plan.fences, plan.runs[run]), seed_of(plan.runs[run])
    _enter(plan, work, run, mirror(mesh, seed) if is_ghost(mesh, apex(mesh, seed)) else seed)
    while number < work.counts[0].visits:
        visit = work.visits[number]
        sites[0], sites[1], sites[2], sites[3] = visit.u, visit.w, visit.x, visit.y
        _classify(mesh, span, sites, visit)
        size = int(SECTION_SIZES[visit.mask])
        for corner in range(size):
            both = 1 << corner | 1 << (corner + 1) % size
            if visit.early & both != both and visit.late & both != both:
                _enter(plan, work, run, _beyond(mesh, seed_of(visit), int(SECTIONS[visit.mask, corner, FACE])))
        number += 1


@inline
def _beyond(mesh: Complex, triangle: Triangle, face: int) -> Triangle:
    """The face of a triangle's tet that lacks one corner, turned to the next tet."""
    if face == 3:
        return mirror(mesh, triangle)
    return spin(mesh, triangle if face == 2 else rotate(triangle) if face == 0 else rotate(rotate(triangle)))


@helper
def _enter(plan: Plan, work: WallWorkspace, run: int, triangle: Triangle) -> None:
    """Note a triangle's tet, unless it is outside the mesh or known."""
    y, count = apex(plan.mesh, triangle), work.counts[0].visits
    if is_ghost(plan.mesh, y):
        return
    key = min(triangle.u, triangle.w, triangle.x, y) << 32 | triangle.dart >> 4
    slot, is_inside = scramble(key) & (len(work.table) - 1), False
    while work.table[slot] < count and work.visits[work.table[slot]].slot == slot:
        other = work.visits[work.table[slot]]
        if other.key == key:
            if plan.runs[other.run].p == plan.runs[run].p:
                return
            other.is_inside = is_inside = True
        slot = (slot + 1) & (len(work.table) - 1)
    if count == len(work.visits):
        raise Full
    work.counts[0].visits += 1
    work.table[slot] = count
    visit = work.visits[count]
    visit.u, visit.w, visit.x, visit.dart = triangle
    visit.y, visit.key, visit.run, visit.slot, visit.is_inside = y, key, run, slot, is_inside


@inline
def _classify(mesh: Complex, span: _Span, sites: Array, visit: Record) -> None:
    mask = early = late = 0
    for corner in range(4):
        mask |= on_left(mesh, span.p, span.q, sites[corner]) << corner
    for corner in range(SECTION_SIZES[mask]):
        r, left = sites[SECTIONS[mask, corner, RIGHT]], sites[SECTIONS[mask, corner, LEFT]]
        at = rough_fraction(mesh.plane, span.line, r, left)
        is_early, is_late = at < span.low, at > span.high
        if at == UNKNOWN or min(abs(at - span.low), abs(at - span.high)) < 2 * ROUGH_ERROR:
            is_early, is_late = _misses_exactly(mesh.plane, span, r, left)
        early |= is_early << corner
        late |= is_late << corner
    visit.mask, visit.early, visit.late = mask, early, late


@helper
def _misses_exactly(plane: Plane, span: _Span, r: int, left: int) -> tuple[bool, bool]:
    """Whether an edge crosses the line too early, and whether too late. The run's ends are not part of it."""
    p, q, start, stop = span.p, span.q, span.start, span.stop
    if left == p or (r == start.r and left == start.l):
        return True, False
    if left == q or (r == stop.r and left == stop.l):
        return False, True
    if not (is_left(plane, r, left, p) if start.r == ANY else is_later(plane, p, q, r, left, start.r, start.l)):
        return True, False
    return False, is_left(plane, r, left, q) if stop.r == ANY else is_later(plane, p, q, r, left, stop.r, stop.l)


@helper
def _cut(plan: Plan, work: WallWorkspace, visit: Record) -> None:
    buffers, run, tags = work.buffers, plan.runs[visit.run], plan.tags[visit.run]
    sites, corners, faces = stack(4), stack(MOST_CORNERS), stack(MOST_CORNERS)
    sites[0], sites[1], sites[2], sites[3] = visit.u, visit.w, visit.x, visit.y
    count = trim_section(buffers, _section_of(visit, tags, sites, stack(4), buffers), corners)
    outer = _outer_faces(plan.is_outer, sites)
    wraps = last_layers(plan.space, visit.u, visit.w, visit.x) | last_layers(plan.space, visit.y, visit.y, visit.y)
    if not len(plan.is_outer):
        add_fan(buffers, part(corners, 0, count), visit.run, visit.dart >> 4)
    elif not visit.is_inside:
        side = ON_BOUNDARY if outer and _lies_on_boundary(plan, run, visit, sites, outer) else visit.run
        add_fan(buffers, part(corners, 0, count), side, section_key(plan.mesh.plane, plan.space, run, sites, wraps))
    for corner in range(count):
        node = buffers.nodes[corners[corner]]
        # Before its name is settled, a node tells on which faces this wall has it.
        faces[corner] = outer and _faces_with(node, sites) & outer
        settle(plan.space, plan.marks, run, tags, wraps, node)
    for corner in range(count if outer else 0):
        following = (corner + 1) % count
        for face in range(4):
            if (faces[corner] & faces[following]) >> face & 1:
                _add_chord(work, run, sites, face, corners[following], corners[corner])


@inline
def _section_of(visit: Record, tags: Record, sites: Array, crossings: Array, buffers: SurfaceWorkspace) -> Section:
    for corner in range(SECTION_SIZES[visit.mask]):
        crossings[corner] = TOO_EARLY if visit.early >> corner & 1 else TOO_LATE
        if not (visit.early | visit.late) >> corner & 1:
            r, left = sites[SECTIONS[visit.mask, corner, RIGHT]], sites[SECTIONS[visit.mask, corner, LEFT]]
            crossings[corner] = add_node(buffers, r, left, NONE, tags.line)
    return Section(sites, int(visit.mask), crossings, tags.start, tags.stop)


@inline
def _outer_faces(is_outer: Array, sites: Array) -> int:
    """A bit for each face of a tet whose three sites are on outer faces, so that it may be one."""
    inner = 0
    for corner in range(4):
        inner |= (len(is_outer) == 0 or not is_outer[sites[corner]]) << corner
    return 15 if inner == 0 else inner if inner & (inner - 1) == 0 else 0


@helper
def _lies_on_boundary(plan: Plan, run: Record, visit: Record, sites: Array, outer: int) -> bool:
    """Whether a face on the boundary maps to the run's line. Only the perturbation then parts the section from it."""
    off_line = 0
    for corner in range(4):
        off_line |= (unperturbed_orientation(plan.mesh.plane, run.p, run.q, sites[corner]) != 0) << corner
    if off_line & outer == 0 or off_line & (off_line - 1):
        return False
    return is_boundary(plan.mesh, plan.space, _beyond(plan.mesh, seed_of(visit), trailing_zeros(off_line)))


@inline
def _faces_with(node: Record, sites: Array) -> int:
    faces = 0
    for corner in range(4):
        faces |= (not has_site(node, sites[corner])) << corner
    return faces


@helper
def _add_chord(work: WallWorkspace, run: Record, sites: Array, face: int, start: int, stop: int) -> None:
    number = work.counts[0].chords
    if number == len(work.chords):
        raise Full
    work.counts[0].chords += 1
    u, w, x = sites[_FACES[face, 0]], sites[_FACES[face, 1]], sites[_FACES[face, 2]]
    while u > min(w, x):
        u, w, x = w, x, u
    chord = work.chords[number]
    chord.u, chord.w, chord.x = u, w, x
    chord.is_along = has_site(chord, run.p) and has_site(chord, run.q)
    work.chord_nodes[2 * number], work.chord_nodes[2 * number + 1] = work.buffers.nodes[start], work.buffers.nodes[stop]
