"""The solid of a sheet is the part of the domain whose fibers lie on it. This gives the closed surfaces of some."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, join_records
from predicates.runtime.scratch import Scratch
from reebspace.derived.caps import cut_caps
from reebspace.derived.fins import without_fins
from reebspace.derived.marks import mark_runs, placed, space_of, weld_placed
from reebspace.derived.outer_faces import ON_BOUNDARY, outer_faces
from reebspace.derived.outline import runs_around
from reebspace.derived.walls import CHORD, Plan, cut_walls, make_desk
from reebspace.preimages.nodes import NODE, Web
from reebspace.preimages.shells import Shell
from reebspace.preimages.volumes import measure_parts
from reebspace.run.crew import Crew, spans
from reebspace.sheets.solution import Solution

#: So many walls are cut to foresee the size of all.
_SAMPLED_WALLS = 128
_TRIANGLES_IN_A_JOB = 1 << 16


class Surfaces(NamedTuple):
    """The closed surfaces of solids, which share no point."""

    shell: Shell
    #: For each triangle: the number of its solid, and whether it lies on the boundary of the mesh.
    owners: Array
    boundary: Array
    #: For each solid: a record of `measure_parts`, and its surface area.
    measures: Array
    areas: Array


def cut_solids(solution: Solution, solids: Array, count: int, check: Callable[[float], None], crew: Crew) -> Surfaces:
    """`solids` has for each held sheet, and then for -1, one of `count` solids or -1.

    `check` is told how many triangles to expect before they are cut, and may refuse.
    """
    data = solution.data
    runs, first_run = runs_around(solution, solids, crew)
    space, is_outer = space_of(data), np.zeros(data.domain.site_count, np.bool_)
    faces = outer_faces(data.complex, space, crew)
    is_outer[faces["u"]] = is_outer[faces["w"]] = is_outer[faces["x"]] = True
    marks, tags = mark_runs(runs, solution.fences.edges, solids[runs["sheet"]], count)
    plan = Plan(data.complex, solution.fences, space, marks, runs, tags, first_run, is_outer)
    desks, walls = Scratch(make_desk), np.arange(len(first_run) - 1)
    per_wall = _triangles_per_wall(plan, walls, desks)
    check(per_wall * len(walls) + len(faces))

    def cut(span: tuple[int, int]) -> tuple[Web, Array, Array]:
        web, chords, nodes = desks.run(partial(cut_walls, plan, walls[slice(*span)]))
        return placed(data.plane, space, marks, web), chords, nodes

    jobs = crew.map("Cutting the walls", cut, spans(len(walls), int(_TRIANGLES_IN_A_JOB / (per_wall + 1)) + 1))
    chords, nodes = join_records([job[1] for job in jobs], CHORD), join_records([job[2] for job in jobs], NODE)
    caps = cut_caps(solution, plan, solids, faces, chords, nodes, crew)
    stretches = [job[0] for job in jobs] + crew.map(
        "Placing the points", partial(placed, data.plane, space, marks), caps
    )
    del jobs, caps
    web, point_solids, is_proper = weld_placed(stretches)
    del stretches
    return _measured(without_fins(web, point_solids.take(web.triangles[:, 0]), is_proper, crew), point_solids, count)


def _triangles_per_wall(plan: Plan, walls: Array, desks: Scratch) -> float:
    sample = walls[:: len(walls) // _SAMPLED_WALLS + 1]
    counts = [len(desks.run(partial(cut_walls, plan, sample[at : at + 1]))[0].triangles) for at in range(len(sample))]
    return sum(counts) / max(len(sample), 1)


def _measured(web: Web, point_solids: Array, count: int) -> Surfaces:
    is_used = np.zeros(len(point_solids), np.bool_)
    is_used[web.triangles] = True
    shell = Shell(web.nodes.compress(is_used, axis=0), (np.cumsum(is_used, dtype=np.int32) - 1).take(web.triangles))
    owners, point_solids = point_solids.take(web.triangles[:, 0]), point_solids.compress(is_used)
    measures = measure_parts(shell.points, shell.triangles, point_solids, count)
    # So far the triangles face inwards, unless the tets are inside out, as in a left-handed grid.
    is_inward = (measures["volume"] <= 0).take(owners)
    shell.triangles[:] = np.where(is_inward[:, None], shell.triangles[:, ::-1], shell.triangles)
    measures["volume"] = np.abs(measures["volume"])
    return Surfaces(shell, owners, web.sides == ON_BOUNDARY, measures, np.bincount(owners, shell.areas(), count))
