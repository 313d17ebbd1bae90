"""Turns a list of cells into a valid mesh: repairs what changes no generic fiber, and refuses the rest."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, part
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.equal_rows import first_equal
from reebspace.mesh.gluing import (
    CROWDED,
    EDGES,
    Gluing,
    corner_groups,
    edge_fans,
    faces_across,
    glue,
    handedness_classes,
)
from reebspace.mesh.tets import Simplices, turned_inside_out
from reebspace.run.errors import InputError

#: Darts, 16 for each tet and for each boundary triangle, are 32-bit numbers.
MAX_TETS = 2**31 // (16 * 5)
_EDGES = np.array(EDGES)


class Repaired(NamedTuple):
    """A valid mesh. Vertex v takes the mean of the values at the input points `parents[v]`, nearly always one."""

    mesh: Simplices
    parents: Array
    #: What was changed, for the user.
    notes: list[str]

    def carry(self, values: Array) -> Array:
        """An array over the input points, on the repaired mesh."""
        first, second = self.parents.T
        if (first == second).all():
            return values[first]
        carried = values[first].astype(np.float64)
        between = first != second
        carried[between] = carried[between] / 2 + values[second[between]] / 2
        return carried


def repair(points: Array, cells: Array, twins: Array | None = None) -> Repaired:
    """Check and repair a mesh of tets (n, 4) or triangles (n, 3).

    If it was joined, `twins` has for each of the input's points the one that stands for it. Any further points are new.
    """
    count = len(points if twins is None else twins)
    is_joined = twins is not None and (twins != np.arange(count)).any()
    notes: list[str] = []
    cells = _proper_cells(points, cells, notes)
    used = np.zeros(len(points), bool)
    used[cells.ravel()] = True
    if not used.all():
        if unused := np.count_nonzero(~(used if twins is None else used[twins])):
            notes.append(f"Left out {unused:,} points that belong to no cell.")
        cells = (np.cumsum(used, dtype=np.int32) - 1).take(cells)
    sources = np.flatnonzero(used)
    parents = np.column_stack([sources, sources])
    if cells.shape[1] == 4:
        gluing = _glue(cells, points[sources])
        flipped = _orient(cells, gluing, points[sources])
        cells, parents = _split_vertices(cells, gluing, parents, notes)
        cells, parents = _split_edges(cells, edge_fans(gluing), flipped, parents, notes)
    ids = np.where((parents[:, 0] == parents[:, 1]) & (parents[:, 0] < count), parents[:, 0], -1)
    positions = (points[parents[:, 0]].astype(np.float64) + points[parents[:, 1]]) / 2
    mesh = Simplices(positions, np.ascontiguousarray(cells, np.int32), ids, count, twins if is_joined else None)
    return Repaired(mesh, parents, notes)


def place(points: Array) -> str:
    """The centre of some points, for a message."""
    return "(" + ", ".join(f"{value:g}" for value in np.reshape(points, (-1, 3)).mean(axis=0)) + ")"


def kind_of_cells(cells: Array) -> str:
    return "tets" if cells.shape[1] == 4 else "triangles"


def check_cell_count(cells: Array) -> None:
    if len(cells) > MAX_TETS:
        raise InputError(
            f"the mesh has {len(cells):,} {kind_of_cells(cells)} and the limit is {MAX_TETS:,}; resample it to a grid"
        )


def _proper_cells(points: Array, cells: Array, notes: list[str]) -> Array:
    kind = kind_of_cells(cells)
    check_cell_count(cells)
    if cells.size and not 0 <= cells.min() <= cells.max() < len(points):
        raise InputError(f"a cell names a point outside 0 to {len(points) - 1}; check the connectivity")
    cells = cells.astype(np.int32, order="C")
    rising, collapsed = np.empty((len(cells), 4), np.int32), np.empty(len(cells), np.bool_)
    _sort_corners(cells, cells.shape[1], rising, collapsed)
    repeated = (first_equal(rising) != np.arange(len(cells))) & ~collapsed
    for dropped, what in ((collapsed, "collapsed"), (repeated, "repeated")):
        if dropped.any():
            first = place(points[cells[dropped][0]])
            notes.append(f"Dropped {dropped.sum():,} {what} {kind}, the first at {first}.")
    kept = ~(collapsed | repeated)
    if not kept.any():
        raise InputError(f"the mesh has no {kind} with distinct corners; check the input")
    return cells if kept.all() else cells.compress(kept, axis=0)


@kernel
def _sort_corners(cells: Array, width: int, rising: Array, collapsed: Array) -> None:
    """A triangle gets -1 as a fourth corner."""
    for cell in range(len(collapsed)):
        own = part(cells, width * cell, width * cell + width)
        u, w = _in_order(own[0], own[1])
        x, y = _in_order(own[2], own[3] if width == 4 else -1)
        u, x = _in_order(u, x)
        w, y = _in_order(w, y)
        w, x = _in_order(w, x)
        rising[4 * cell], rising[4 * cell + 1], rising[4 * cell + 2], rising[4 * cell + 3] = u, w, x, y
        collapsed[cell] = (u == w) | (w == x) | (x == y)


@inline
def _in_order(one: int, other: int) -> tuple[int, int]:
    return min(one, other), max(one, other)


def _glue(tets: Array, points: Array) -> Gluing:
    across = faces_across(tets)
    crowded = np.flatnonzero(across == CROWDED)
    if len(crowded):
        raise InputError(
            f"the mesh is not a manifold: {len(crowded):,} triangles lie in more than two tets, the first at "
            f"{place(points[np.delete(tets[crowded[0] // 4], crowded[0] % 4)])}; remove the overlapping cells"
        )
    return glue(tets, across)


def _orient(tets: Array, gluing: Gluing, points: Array) -> Array:
    """Which tets to turn inside out, so that neighbours see their common triangle in opposite orders."""
    classes = handedness_classes(gluing)
    twisted = np.flatnonzero(classes[::2] == classes[1::2])
    if len(twisted):
        raise InputError(
            f"the part of the mesh at {place(points[tets[twisted[0]]])} is not orientable, so it passes through "
            "itself; check the connectivity"
        )
    return classes[::2] % 2 == 1


def _leaders(firsts: Array) -> Array:
    """The items that are the first of their class."""
    return np.flatnonzero(firsts == np.arange(len(firsts), dtype=np.int32))


def _split_vertices(tets: Array, gluing: Gluing, parents: Array, notes: list[str]) -> tuple[Array, Array]:
    """Give a vertex one copy for each group of tets that touch only there. The first group keeps the id."""
    groups = corner_groups(gluing)
    leaders = _leaders(groups)
    if len(leaders) == len(parents):
        return tets, parents
    vertices = tets.ravel()[leaders]
    extra = first_equal(vertices[:, None]) != np.arange(len(vertices))
    notes.append(f"Split the mesh at {len(np.unique(vertices[extra])):,} pinched vertices.")
    renamed = tets.ravel().copy()
    renamed[leaders[extra]] = len(parents) + np.arange(extra.sum())
    return renamed[groups].reshape(-1, 4), np.concatenate([parents, parents[vertices[extra]]])


def _surplus_fans(tets: Array, fans: Array) -> Array:
    """Those fans of tets whose edge has an earlier fan."""
    leaders, ends = np.empty(len(fans), np.int32), np.empty((len(fans), 2), np.int32)
    count = _list_fans(tets, fans, leaders, ends)
    return leaders[:count][first_equal(ends[:count]) != np.arange(count, dtype=np.int32)]


@kernel
def _list_fans(tets: Array, fans: Array, leaders: Array, ends: Array) -> int:
    """List the first edge of each fan, with its two vertices. Returns how many there are."""
    count = 0
    for tet in range(len(tets) // 4):
        for number in range(len(_EDGES)):
            edge = len(_EDGES) * tet + number
            u, w = _in_order(tets[4 * tet + _EDGES[number, 0]], tets[4 * tet + _EDGES[number, 1]])
            # Any other edge is written too, and then written over: that is quicker than to decide.
            leaders[count], ends[2 * count], ends[2 * count + 1] = edge, u, w
            count += fans[edge] == edge
    return count


def _split_edges(tets: Array, fans: Array, flipped: Array, parents: Array, notes: list[str]) -> tuple[Array, Array]:
    """Give each surplus fan a vertex of its own in the middle of the edge, and orient the tets.

    Two edges with the same ends would stay collinear under any perturbation of the vertices.
    """
    oriented = turned_inside_out(tets, flipped)
    surplus = _surplus_fans(tets, fans)
    count = len(surplus)
    if not count:
        return oriented, parents
    notes.append(f"Split the mesh along {count:,} pinched edges.")
    numbers = np.full(len(fans), -1, np.int32)
    numbers[surplus] = np.arange(count)
    fans = numbers[fans].reshape(-1, len(EDGES))
    touched = np.flatnonzero((fans >= 0).any(axis=1))
    ends = np.zeros((count, 2), np.int32)
    for number, pair in enumerate(EDGES):
        rows = touched[fans[touched, number] >= 0]
        ends[fans[rows, number]] = tets[rows][:, pair]
    # Every tet is cut at its fans in the same order, so that neighbours cut their common triangle alike.
    pieces = oriented[touched]
    pending = np.sort(fans[touched], axis=1)
    for column in range(len(EDGES)):
        cut = pending[:, column] >= 0
        fan = pending[cut, column]
        halves = [
            np.where(pieces[cut] == ends[fan, end, None], len(parents) + fan[:, None], pieces[cut]) for end in (0, 1)
        ]
        whole = ((pieces[cut][:, :, None] == ends[fan][:, None]).sum(axis=(1, 2)) == 2)[:, None]
        pieces = np.concatenate([pieces[~cut], np.where(whole, halves[0], pieces[cut]), halves[1][whole[:, 0]]])
        pending = np.concatenate([pending[~cut], pending[cut], pending[cut][whole[:, 0]]])
    return np.concatenate([np.delete(oriented, touched, axis=0), pieces]), np.concatenate([parents, parents[ends, 0]])
