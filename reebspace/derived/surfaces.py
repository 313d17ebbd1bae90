"""Fiber surfaces, cut where their sheet changes: the walls of all runs along a polyline."""

from functools import partial
from typing import NamedTuple

import numpy as np

from predicates.plane import Plane
from predicates.positions import fraction
from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from predicates.runtime.scratch import Scratch
from reebspace.derived.marks import AXES, Space, mark_runs, placed, space_of, weld_placed
from reebspace.derived.polylines import set_query_point
from reebspace.derived.runs import runs_along
from reebspace.derived.simplification import groups_of
from reebspace.derived.walls import Plan, cut_walls, make_desk
from reebspace.mesh.embedding import are_mirrored
from reebspace.mesh.equal_rows import number_rows
from reebspace.preimages.answers import Triangles
from reebspace.preimages.nodes import NONE, Web, as_nodes
from reebspace.run.crew import Crew, spans
from reebspace.sheets.solution import Solution

_RUNS_IN_A_JOB = 64


class _Stretch(NamedTuple):
    """A part of the surface over one segment."""

    #: Placed, and with the sheets of its triangles for their sides.
    web: Web
    #: (n, 3, 2) the images of its triangles.
    values: Array
    segment: int


def fiber_surface(solution: Solution, polyline: Array, merged: Array | None, crew: Crew) -> Triangles:
    """The surface over the points (n, 2) of the range."""
    data, space, stretches = solution.data, space_of(solution.data), []
    for number in range(len(polyline) - 1):
        if (near := _near_part(polyline[number : number + 2], data.bounds)) is not None:
            stretches += _cut_segment(solution, space, near, number, crew)
    web, _, is_proper = weld_placed([own.web for own in stretches])
    values = np.concatenate([np.zeros((0, 3, 2)), *(own.values for own in stretches)])[is_proper]
    segments = np.repeat([own.segment for own in stretches], [len(own.values) for own in stretches])[is_proper]
    triangles, sheets = web.triangles[is_proper], web.sides[is_proper]
    is_mirrored = are_mirrored(data.domain, web.tets[is_proper])
    for array in (triangles, values):
        array[is_mirrored] = array[is_mirrored, ::-1]
    faces = number_rows(triangles.reshape(-1, 1))[0].reshape(-1, 3)
    return Triangles(web.nodes[triangles], values, sheets, groups_of(sheets, merged), segments.astype(np.int32), faces)


def _near_part(ends: Array, bounds: tuple[float, float, float, float]) -> Array | None:
    """The part of a segment within half the data's size of it. `Bivariate.to_plane` would bend a longer one."""
    box = np.reshape(bounds, (2, 2))
    first = 0.0
    last = 1.0
    for (low, high), start, stop in zip(box, *ends, strict=True):
        low, high = low - (high - low) / 2, high + (high - low) / 2
        if start != stop:
            enter, leave = sorted([(low - start) / (stop - start), (high - start) / (stop - start)])
            first, last = max(first, enter), min(last, leave)
        elif not low <= start <= high:
            return None
    if first >= last or (ends[0] == ends[1]).all():
        return None
    return np.array([ends[0] + first * (ends[1] - ends[0]), ends[1] - (1 - last) * (ends[1] - ends[0])])


def _cut_segment(solution: Solution, space: Space, ends: Array, number: int, crew: Crew) -> list[_Stretch]:
    mesh, desks = solution.data.complex, Scratch(make_desk)
    with solution.query_lock:
        p, q = (set_query_point(solution, which, *end) for which, end in enumerate(ends))
        runs = runs_along(solution, p, q, None, crew)
        marks, tags = mark_runs(runs, solution.fences.edges, np.zeros(len(runs), np.int32), 1)
        plan = Plan(mesh, solution.fences, space, marks, runs, tags, np.arange(len(runs) + 1), np.zeros(0, np.bool_))

        def cut(span: tuple[int, int]) -> _Stretch:
            web = desks.run(partial(cut_walls, plan, np.arange(*span)))[0]
            shares = np.empty(len(web.nodes))
            _find_shares(mesh.plane, marks, as_nodes(web.nodes), p, q, shares)
            values = ends[0] + shares[web.triangles, None] * (ends[1] - ends[0])
            web = web._replace(sides=runs["sheet"][web.sides])
            return _Stretch(placed(mesh.plane, space, marks, web), values, number)

        return crew.map("Cutting the tets", cut, spans(len(runs), _RUNS_IN_A_JOB))


@kernel
def _find_shares(plane: Plane, marks: Array, nodes: Array, p: int, q: int, shares: Array) -> None:
    """How far from p to q the image of each node is."""
    for index in range(len(nodes)):
        node = nodes[index]
        mark = marks[node.tag >> AXES]
        if node.x == NONE:
            shares[index] = fraction(plane, p, q, node.u, node.w)
        elif mark.q == NONE:
            shares[index] = mark.p == q
        else:
            # The query's points have the highest ids, so the crossing edge comes first in the mark.
            shares[index] = fraction(plane, p, q, mark.p, mark.q)
