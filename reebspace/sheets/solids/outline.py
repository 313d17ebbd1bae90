"""The runs around solids: one for each arc of their outlines that has a wall over it."""

import numpy as np

from predicates.crossings import crosses_later
from predicates.plane import Plane
from predicates.runtime.buffers import Array, join_records
from predicates.runtime.jit import inline, kernel
from predicates.runtime.scratch import Scratch
from reebspace.mesh.complex import Complex, edge_triangle
from reebspace.mesh.equal_rows import number_rows
from reebspace.mesh.ring import BLADE, read_ring
from reebspace.run.threads import ThreadPool
from reebspace.sheets.fences import VERTEX, Fences
from reebspace.sheets.solids.runs import RUN, reverse, runs_along
from reebspace.sheets.solution import Solution

#: Where VERTEX stands for an edge's last vertex, and must differ from its first.
_LAST = -2


def runs_around(solution: Solution, solids: Array, pool: ThreadPool) -> tuple[Array, Array]:
    """The runs, each with its solid on the right, solid by solid and wall by wall; and where each wall's start.

    `solids` has for each held sheet, and then for -1, the number of its solid or -1.
    """
    runs, walls = _on_jacobi_edges(solution, solids)
    lists, edges = [runs], solution.fences.edges
    for side in range(solution.fences.jacobi_count, len(edges)):
        along = runs_along(solution, int(edges["p"][side]), int(edges["q"][side]), side, pool)
        reverse(along, slice(None))
        lists.append(along[solids[along["sheet"]] >= 0])
    every = join_records(lists, RUN)
    walls = np.concatenate([walls, walls.max(initial=0) + 1 + np.arange(len(every) - len(runs))])
    order = np.argsort(solids[every["sheet"]], kind="stable")
    return every[order], np.append(np.flatnonzero(np.diff(walls[order], prepend=-1)), len(every))


def _on_jacobi_edges(solution: Solution, solids: Array) -> tuple[Array, Array]:
    """The runs, and for each a rising number of its wall.

    Arcs of one solid may lie on both sides of an edge. They are cut at each other's ends, so that they can cancel.
    """
    mesh, fences, table = solution.data.complex, solution.fences, solution.table
    holds_all = len(table.areas) == table.count
    arcs = _arcs_near_walls(solution, solids, holds_all)
    crossings, starts, stops = _ranked_ends(mesh.plane, fences, arcs)
    covering = np.cumsum(np.bincount(starts, minlength=len(crossings)) - np.bincount(stops, minlength=len(crossings)))
    chosen = np.flatnonzero(solids[arcs["sheet"]] >= 0)
    offsets = solids[arcs["sheet"][chosen]].astype(np.int64) * len(crossings)
    cuts, numbers = np.unique([offsets + starts[chosen], offsets + stops[chosen]], return_inverse=True)
    firsts, lasts = numbers.reshape(2, -1)
    counts = lasts - firsts
    owners = np.repeat(chosen, counts)
    walls = np.arange(counts.sum()) + np.repeat(lasts - np.cumsum(counts), counts)
    cuts %= max(len(crossings), 1)
    # Where all that touches the edge is one solid, everything would cancel.
    needed = np.flatnonzero((np.bincount(walls)[walls] < covering[cuts[walls]]) | (not holds_all))
    needed = needed[np.argsort(walls[needed], kind="stable")]
    arcs, walls = arcs[owners[needed]], walls[needed]
    runs = np.zeros(len(arcs), RUN)
    runs["p"], runs["q"] = fences.edges["p"][arcs["edge"]], fences.edges["q"][arcs["edge"]]
    runs["start"], runs["stop"] = crossings[cuts[walls]], np.maximum(crossings[cuts[walls + 1]], VERTEX)
    runs["strand"], runs["sheet"] = arcs["strand"], arcs["sheet"]
    Scratch(lambda scale: np.empty(64 * scale, BLADE)).run(lambda blades: _find_seeds(mesh, runs, blades))
    reverse(runs, arcs["left"])
    return runs, walls


def _arcs_near_walls(solution: Solution, solids: Array, holds_all: bool) -> Array:
    """All arcs of the edges that may have a wall. Over a definite edge the fiber is a point, which sweeps none."""
    arcs, edges = solution.table.arcs, solution.fences.edges
    owners, (has_solid, is_mixed) = solids[arcs["sheet"]], np.zeros((2, len(edges)), np.bool_)
    has_solid[arcs["edge"][owners >= 0]] = True
    is_mixed[arcs["edge"][1:][(owners[1:] != owners[:-1]) & (arcs["edge"][1:] == arcs["edge"][:-1])]] = True
    is_near = has_solid & (is_mixed | (not holds_all)) & (edges["ends"] > 0)
    is_near[solution.fences.jacobi_count :] = False
    return arcs[is_near[arcs["edge"]]]


def _ranked_ends(plane: Plane, fences: Fences, arcs: Array) -> tuple[Array, Array, Array]:
    """The fences at which arcs end, in order along one edge after another; and where each arc starts and stops."""
    stops = np.where(arcs["stop"] == VERTEX, _LAST, arcs["stop"])
    numbers, ends = number_rows(np.column_stack([arcs["edge"], arcs["start"], arcs["edge"], stops]).reshape(-1, 2))
    order, ranks = np.empty((2, len(ends)), np.int64)
    _sort_ends(plane, fences.edges, ends, order)
    ranks[order] = np.arange(len(ends))
    return ends[order, 1], ranks[numbers[::2]], ranks[numbers[1::2]]


@kernel
def _sort_ends(plane: Plane, edges: Array, ends: Array, order: Array) -> None:
    """By insertion: the arcs come in the order of their stops, so few ends are out of place."""
    for index in range(len(order)):
        edge, at = ends[2 * index], index
        while at > 0 and ends[2 * order[at - 1]] == edge:
            if not _is_later(plane, edges, edge, ends[2 * order[at - 1] + 1], ends[2 * index + 1]):
                break
            order[at] = order[at - 1]
            at -= 1
        order[at] = index


@inline
def _is_later(plane: Plane, edges: Array, edge: int, one: int, other: int) -> bool:
    if min(one, other) < 0:
        return one == _LAST or other == VERTEX
    return crosses_later(
        plane, edges[edge].p, edges[edge].q, edges[one].p, edges[one].q, edges[other].p, edges[other].q
    )


@kernel
def _find_seeds(mesh: Complex, runs: Array, blades: Array) -> None:
    for index in range(len(runs)):
        run, position = runs[index], 0
        read_ring(mesh, edge_triangle(mesh, run.p, run.q), blades)
        while blades[position].strand != run.strand:
            position += 1
        run.u, run.w, run.x, run.dart = run.p, run.q, blades[position].vertex, blades[position].dart
