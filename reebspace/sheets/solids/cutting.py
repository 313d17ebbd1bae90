"""The solid of a sheet is the part of the domain whose fibers lie on it. This gives the closed surfaces of some."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, join_records
from predicates.runtime.scratch import Scratch
from reebspace.mesh.shells import Shell
from reebspace.preimages.nodes import NODE, WeldedSurface
from reebspace.preimages.volumes import measure_parts
from reebspace.run.threads import ThreadPool
from reebspace.sheets.solids.caps import cut_caps, make_cap_workspace, plan_caps
from reebspace.sheets.solids.fins import without_fins
from reebspace.sheets.solids.marks import mark_runs, placed, space_of, weld_placed
from reebspace.sheets.solids.outer_faces import ON_BOUNDARY, outer_faces
from reebspace.sheets.solids.outline import runs_around
from reebspace.sheets.solids.walls import CHORD, Chords, Plan, cut_walls, make_workspace
from reebspace.sheets.solution import Solution

#: So many walls are cut to foresee the size of all.
_SAMPLED_WALLS = 128
#: A job's nodes fit into the processor's cache. Small solids are finished in batches of about so many triangles.
_TRIANGLES_IN_A_JOB, _TRIANGLES_IN_A_BATCH = 1 << 14, 1 << 17


class Surfaces(NamedTuple):
    """The closed surfaces of solids, which share no point."""

    shell: Shell
    #: For each triangle: the number of its solid, and whether it lies on the boundary of the mesh.
    owners: Array
    boundary: Array
    #: For each solid: a record of `measure_parts`, and its surface area.
    measures: Array
    areas: Array


class _Job(NamedTuple):
    batch: int
    span: tuple[int, int]


def cut_solids(
    solution: Solution, solids: Array, count: int, check: Callable[[float], None], pool: ThreadPool
) -> Surfaces:
    """`solids` has for each held sheet, and then for -1, one of `count` solids or -1.

    `check` is told how many triangles to expect before they are cut, and may refuse.
    """
    data = solution.data
    runs, first_run = runs_around(solution, solids, pool)
    space, is_outer = space_of(data), np.zeros(data.domain.site_count, np.bool_)
    faces = outer_faces(data.complex, space, pool)
    is_outer[faces["u"]] = is_outer[faces["w"]] = is_outer[faces["x"]] = True
    marks, tags = mark_runs(runs, solution.fences.edges, solids[runs["sheet"]], count)
    plan = Plan(data.complex, solution.fences, space, marks, runs, tags, first_run, is_outer)
    workspaces, walls = Scratch(make_workspace), np.arange(len(first_run) - 1)
    per_wall = _triangles_per_wall(plan, walls, workspaces)
    check(per_wall * len(walls) + len(faces))

    wall_solids = solids[runs["sheet"][first_run[:-1]]]
    batches = _batches(np.bincount(wall_solids, minlength=count) * per_wall)

    def cut(job: _Job) -> tuple[WeldedSurface, Chords]:
        welded, chords = workspaces.run(partial(cut_walls, plan, walls[slice(*job.span)]))
        return placed(data.plane, space, marks, welded), chords

    jobs = _jobs(wall_solids, batches, int(_TRIANGLES_IN_A_JOB / (per_wall + 1)) + 1)
    stretches: list[list[WeldedSurface]] = [[] for _ in batches[1:]]
    found = pool.map("Cutting the walls", cut, jobs)
    chords = Chords(*(join_records([own[at] for _, own in found], kind) for at, kind in enumerate((CHORD, NODE))))
    for job, (welded, _) in zip(jobs, found, strict=True):
        stretches[job.batch].append(welded)
    del found
    caps, cap_workspaces = plan_caps(solution, marks, solids, faces, chords, pool), Scratch(make_cap_workspace)

    def finish(batch: int) -> Surfaces:
        first, stop = batches[batch : batch + 2]
        for job in _jobs(caps.caps["solid"], batches[batch : batch + 2], _TRIANGLES_IN_A_JOB):
            stretches[batch].append(
                placed(data.plane, space, marks, cap_workspaces.run(partial(cut_caps, plan, caps, job.span)))
            )
        welded = weld_placed(stretches[batch])
        stretches[batch].clear()
        return _measured(*welded, first, stop)

    return _joined(pool.map("Closing the solids", finish, range(len(stretches))))


def _batches(triangles: Array) -> Array:
    """The first solid of each batch, and then the count of all. There is at least one batch."""
    steps = (np.cumsum(triangles) - triangles) // _TRIANGLES_IN_A_BATCH
    return np.array([0, *(np.flatnonzero(np.diff(steps)) + 1), len(triangles)])


def _jobs(solids: Array, batches: Array, size: int) -> list[_Job]:
    """Cut items, whose solids rise, into jobs that lie in one batch each."""
    bounds = np.searchsorted(solids, batches).tolist()
    return [
        _Job(batch, (start, min(start + size, stop)))
        for batch, (first, stop) in enumerate(itertools.pairwise(bounds))
        for start in range(first, stop, size)
    ]


def _triangles_per_wall(plan: Plan, walls: Array, workspaces: Scratch) -> float:
    sample = walls[:: len(walls) // _SAMPLED_WALLS + 1]
    counts = [
        len(workspaces.run(partial(cut_walls, plan, sample[at : at + 1]))[0].triangles) for at in range(len(sample))
    ]
    return sum(counts) / max(len(sample), 1)


def _measured(welded: WeldedSurface, point_solids: Array, is_proper: Array, first: int, stop: int) -> Surfaces:
    """Those of a batch, which has the solids from `first` up to `stop`."""
    triangles, sides = without_fins(welded, point_solids.take(welded.triangles[:, 0]), is_proper)
    is_used = np.zeros(len(point_solids), np.bool_)
    is_used[triangles] = True
    shell = Shell(welded.nodes.compress(is_used, axis=0), (np.cumsum(is_used, dtype=np.int32) - 1).take(triangles))
    owners, point_solids = point_solids.take(triangles[:, 0]), point_solids.compress(is_used)
    measures = measure_parts(shell.points, shell.triangles, point_solids - np.int32(first), stop - first)
    # So far the triangles face inwards, unless the tets are inside out, as in a left-handed grid.
    is_inward = (measures["volume"] <= 0).take(owners - first)
    u, x = shell.triangles[:, 0].copy(), shell.triangles[:, 2].copy()
    shell.triangles[:, 0], shell.triangles[:, 2] = np.where(is_inward, x, u), np.where(is_inward, u, x)
    measures["volume"] = np.abs(measures["volume"])
    areas = np.bincount(owners - first, shell.areas(), stop - first).astype(float)
    return Surfaces(shell, owners, sides == ON_BOUNDARY, measures, areas)


def _joined(batches: list[Surfaces]) -> Surfaces:
    shells, *columns = zip(*batches, strict=True)
    offset = 0
    for shell in shells:
        shell.triangles[:] += offset
        offset += len(shell.points)
    return Surfaces(Shell(*map(np.concatenate, zip(*shells, strict=True))), *map(np.concatenate, columns))
