"""The pieces of outer faces that close the walls of solids.

The border of a *cap* consists of the chords in which its solid's walls meet the face, and of stretches of the face's
own border: from where a chord comes to that, up to where the next one leaves. If none does, the face is *quiet*, and
its whole border is in one solid or in none. Quiet faces that share an edge agree on that, so one fiber tells for all.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from predicates.crossings import crosses_later
from predicates.orientation import is_left
from predicates.runtime.buffers import Array, Record, part, record
from predicates.runtime.jit import helper, inline, kernel
from reebspace.mesh.complex import Complex, mirror
from reebspace.mesh.equal_rows import first_equal, number_rows
from reebspace.mesh.union_find import connect
from reebspace.preimages.nodes import (
    NONE,
    SurfaceWorkspace,
    WeldedSurface,
    add_node,
    as_nodes,
    as_rows,
    make_surface_workspace,
    run_job,
    share_of,
    weld,
)
from reebspace.preimages.patches import Patch, add_bead, add_side, fill_patch, make_patch, start_patch
from reebspace.run.threads import ThreadPool, spans
from reebspace.sheets.fences import Fences, in_window
from reebspace.sheets.fibers.locate import Walker, locate, walkers_for
from reebspace.sheets.solids.fins import face_key
from reebspace.sheets.solids.marks import AXES, first_layers, has_site, weights_at
from reebspace.sheets.solids.outer_faces import ON_BOUNDARY, ON_FLAT_TET
from reebspace.sheets.solids.runs import seed_of
from reebspace.sheets.solids.walls import Chords, Plan
from reebspace.sheets.solution import Solution
from reebspace.sheets.table import sheet_at

#: One solid on one face: its chords, from `first` up to `stop`, and whether it has the face's whole border.
_CAP = record(face=np.int32, solid=np.int32, first=np.int64, stop=np.int64, has_border=np.bool_)


class CapWorkspace(NamedTuple):
    patch: Patch
    #: For each bead, the chords that come to it less those that leave; and beads in order around the face.
    surplus: Array
    around: Array
    buffers: SurfaceWorkspace


class Caps(NamedTuple):
    """All that are to be cut."""

    faces: Array
    #: Records of `_CAP`, solid by solid; and the two nodes of each chord.
    caps: Array
    nodes: Array


def plan_caps(solution: Solution, marks: Array, solids: Array, faces: Array, chords: Chords, pool: ThreadPool) -> Caps:
    numbers = first_equal(np.vstack([_sites(faces), _sites(chords.faces)]))[len(faces) :]
    is_outer = numbers < len(faces)
    numbers, ends = numbers[is_outer], as_rows(chords.nodes).reshape(-1, 2, 4)[is_outer]
    is_quiet = _quiet_faces(len(faces), numbers, ends)
    # A wall along an edge of a face parts that edge from every solid.
    is_quiet[numbers[chords.faces["is_along"][is_outer] != 0]] = False
    quiet = np.flatnonzero(is_quiet)
    owners = solids[_sheets_of_borders(solution, faces[quiet], pool)].astype(np.int64)
    keys = marks["solid"][ends[:, 0, 3] >> AXES].astype(np.int64) << 32 | numbers
    order = np.argsort(keys, kind="stable")
    return Caps(faces, _list_caps(keys[order], (owners << 32 | quiet)[owners >= 0]), as_nodes(ends[order]))


def make_cap_workspace(scale: int) -> CapWorkspace:
    size = 256 * scale
    return CapWorkspace(
        make_patch(size), np.empty(size, np.int32), np.empty(size, np.int32), make_surface_workspace(scale)
    )


def cut_caps(plan: Plan, caps: Caps, span: tuple[int, int], work: CapWorkspace) -> WeldedSurface:
    """Some of them, welded by names. They face inwards, as the walls do."""
    return weld(
        [run_job(lambda _: _cut_caps(plan, caps.faces, caps.caps[slice(*span)], caps.nodes, work), work.buffers)]
    )


def _sites(faces: Array) -> Array:
    return np.column_stack([faces["u"], faces["w"], faces["x"]])


def _quiet_faces(count: int, faces: Array, ends: Array) -> Array:
    """Whether on a face the chords only form loops, given the face and the two nodes of each."""
    numbers, distinct = number_rows(np.column_stack([np.repeat(faces, 2), ends.reshape(-1, 4)]))
    surplus = np.bincount(numbers, np.tile([-1, 1], len(faces)))
    is_quiet = np.ones(count, np.bool_)
    is_quiet[distinct[surplus != 0, 0]] = False
    return is_quiet


def _list_caps(of_chords: Array, of_borders: Array) -> Array:
    """Both have a solid and a face in each number. The first rise."""
    keys = np.union1d(of_chords, of_borders)
    caps = np.zeros(len(keys), _CAP)
    caps["solid"], caps["face"] = keys >> 32, keys & 0xFFFFFFFF
    caps["first"], caps["stop"] = np.searchsorted(of_chords, keys), np.searchsorted(of_chords, keys, "right")
    caps["has_border"][np.searchsorted(keys, of_borders)] = True
    return caps


def _sheets_of_borders(solution: Solution, faces: Array, pool: ThreadPool) -> Array:
    """For each quiet face a sheet of the solid that has its border, or else one of no solid, or -1."""
    mesh, table, walkers = solution.data.complex, solution.table, walkers_for(solution)
    edges = first_equal(np.sort(_sites(faces)[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1))
    firsts = connect(len(faces), np.arange(len(edges)) // 3, edges // 3)
    asked, sheets = np.flatnonzero(firsts == np.arange(len(faces))), np.empty(len(faces), np.int32)

    def find(span: tuple[int, int], walker: Walker) -> None:
        _find_sheets(mesh, solution.fences, walker, table.arcs, table.first_arc, faces, asked[slice(*span)], sheets)

    pool.map("Following fibers", lambda span: walkers.run(partial(find, span)), spans(len(asked), 64))
    return sheets[firsts]


@kernel
def _find_sheets(
    mesh: Complex,
    fences: Fences,
    walker: Walker,
    arcs: Array,
    first_arc: Array,
    faces: Array,
    asked: Array,
    sheets: Array,
) -> None:
    for index in range(len(asked)):
        triangle, sheet = seed_of(faces[asked[index]]), -1
        if not is_left(mesh.plane, triangle.u, triangle.w, triangle.x):
            triangle = mirror(mesh, triangle)
        if in_window(mesh.plane, fences, triangle.w):
            place = locate(mesh, fences, walker, triangle.w, triangle.u, triangle, False)
            sheet = sheet_at(mesh.plane, fences, arcs, first_arc, place)
        sheets[asked[index]] = sheet


@kernel
def _cut_caps(plan: Plan, faces: Array, caps: Array, nodes: Array, work: CapWorkspace) -> None:
    for index in range(len(caps)):
        cap = caps[index]
        face, ends = faces[cap.face], part(nodes, 2 * cap.first, 2 * cap.stop)
        key = face_key(plan.space, face.u, face.w, face.x, face.wraps)
        start_patch(work.patch, ON_BOUNDARY if face.is_boundary else ON_FLAT_TET, key)
        for site in (face.u, face.w, face.x):
            tag = cap.solid << AXES | face.wraps & first_layers(plan.space, site, site, site)
            _new_bead(plan, face, work, add_node(work.buffers, site, NONE, NONE, tag))
        for end in range(len(ends)):
            work.surplus[_bead_of(plan, face, work, ends[end])] += 1 if end & 1 else -1
        for end in range(0, len(ends), 2):
            start, stop = _bead_of(plan, face, work, ends[end]), _bead_of(plan, face, work, ends[end + 1])
            add_side(work.patch, start, stop, work.buffers)
        _follow_border(work, part(work.around, 0, _list_border(plan, work)), cap.has_border)
        fill_patch(work.patch, work.buffers, False)


@inline
def _node_at(work: CapWorkspace, bead: int) -> Record:
    return work.buffers.nodes[work.patch.beads[bead].node]


@helper
def _new_bead(plan: Plan, face: Record, work: CapWorkspace, number: int) -> int:
    node = work.buffers.nodes[number]
    weights = weights_at(plan.mesh.plane, plan.marks, node)
    bead = add_bead(work.patch, number, share_of(node, weights, face.w), share_of(node, weights, face.x))
    work.surplus[bead] = 0
    return bead


@helper
def _bead_of(plan: Plan, face: Record, work: CapWorkspace, node: Record) -> int:
    for bead in range(work.patch.status[0].beads):
        known = _node_at(work, bead)
        if known.tag == node.tag and known.u == node.u and known.w == node.w and known.x == node.x:
            return bead
    return _new_bead(plan, face, work, add_node(work.buffers, node.u, node.w, node.x, node.tag))


@inline
def _list_border(plan: Plan, work: CapWorkspace) -> int:
    """List the three corners, each with the beads on its edge at which a chord comes or leaves, in their order."""
    count = 0
    for corner in range(3):
        p, q = _node_at(work, corner).u, _node_at(work, (corner + 1) % 3).u
        work.around[count] = corner
        count += 1
        first = count
        for bead in range(3, work.patch.status[0].beads):
            if work.surplus[bead] and has_site(_node_at(work, bead), p) and has_site(_node_at(work, bead), q):
                at = count
                while at > first and _is_later(plan, work, p, q, work.around[at - 1], bead):
                    work.around[at] = work.around[at - 1]
                    at -= 1
                work.around[at] = bead
                count += 1
    return count


@inline
def _is_later(plan: Plan, work: CapWorkspace, p: int, q: int, bead: int, other: int) -> bool:
    one, two = plan.marks[_node_at(work, bead).tag >> AXES], plan.marks[_node_at(work, other).tag >> AXES]
    return crosses_later(plan.mesh.plane, p, q, one.p, one.q, two.p, two.q)


@inline
def _follow_border(work: CapWorkspace, around: Array, has_border: bool) -> None:
    """Add the stretches of the face's border that are in the solid."""
    is_in = has_border
    # The last chord that comes or leaves says how the way around begins.
    for position in range(len(around)):
        is_in = is_in if work.surplus[around[position]] == 0 else work.surplus[around[position]] > 0
    for position in range(len(around)):
        is_in = is_in if work.surplus[around[position]] == 0 else work.surplus[around[position]] > 0
        if is_in:
            add_side(work.patch, around[position], around[(position + 1) % len(around)], work.buffers)
