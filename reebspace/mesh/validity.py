"""Turns a list of cells into a valid mesh: repairs what changes no generic fiber, and refuses the rest."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.mesh.equal_rows import first_equal
from reebspace.mesh.gluing import CROWDED, Gluing, corner_groups, edge_fans, faces_across, glue, handedness_classes
from reebspace.mesh.simplex_parts import EDGES
from reebspace.mesh.tets import Simplices
from reebspace.run.errors import InputError

#: Darts, 16 for each tet and for each boundary triangle, are 32-bit numbers.
MAX_TETS = 2**31 // (16 * 5)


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


def repair(points: Array, cells: Array) -> Repaired:
    """Check and repair a mesh of tets (n, 4) or triangles (n, 3)."""
    notes: list[str] = []
    cells = _proper_cells(points, cells, notes)
    used = np.zeros(len(points), bool)
    used[cells.ravel()] = True
    if not used.all():
        notes.append(f"Left out {len(points) - used.sum():,} points that belong to no cell.")
        cells = (np.cumsum(used, dtype=np.int32) - 1).take(cells)
    sources = np.flatnonzero(used)
    parents = np.column_stack([sources, sources])
    if cells.shape[1] == 4:
        gluing = _glue(cells, points[sources])
        flipped = _orient(cells, gluing, points[sources])
        cells, parents = _split_vertices(cells, gluing, parents, notes)
        cells, parents = _split_edges(cells, edge_fans(gluing), flipped, parents, notes)
    ids = np.where(parents[:, 0] == parents[:, 1], parents[:, 0], -1)
    positions = (points[parents[:, 0]].astype(np.float64) + points[parents[:, 1]]) / 2
    return Repaired(Simplices(positions, np.ascontiguousarray(cells, np.int32), ids, len(points)), parents, notes)


def place(points: Array) -> str:
    """The centre of some points, for a message."""
    return "(" + ", ".join(f"{value:g}" for value in np.reshape(points, (-1, 3)).mean(axis=0)) + ")"


def _proper_cells(points: Array, cells: Array, notes: list[str]) -> Array:
    kind = "tets" if cells.shape[1] == 4 else "triangles"
    if len(cells) > MAX_TETS:
        raise InputError(f"the mesh has {len(cells):,} {kind} and the limit is {MAX_TETS:,}; resample it to a grid")
    if cells.size and not 0 <= cells.min() <= cells.max() < len(points):
        raise InputError(f"a cell names a point outside 0 to {len(points) - 1}; check the connectivity")
    cells = cells.astype(np.int32, order="C")
    rising, collapsed = cells.copy(), np.zeros(len(cells), np.bool_)
    _sort_corners(rising, cells.shape[1], collapsed)
    repeated = (first_equal(rising) != np.arange(len(cells))) & ~collapsed
    for dropped, what in ((collapsed, "collapsed"), (repeated, "repeated")):
        if dropped.any():
            first = place(points[cells[dropped][0]])
            notes.append(f"Dropped {dropped.sum():,} {what} {kind}, the first at {first}.")
    if (collapsed | repeated).all():
        raise InputError(f"the mesh has no {kind} with distinct corners; check the input")
    return cells.compress(~(collapsed | repeated), axis=0)


@kernel
def _sort_corners(cells: Array, width: int, collapsed: Array) -> None:
    for cell in range(len(collapsed)):
        for last in range(cell * width + 1, (cell + 1) * width):
            for place in range(last, cell * width, -1):
                one, other = cells[place - 1], cells[place]
                cells[place - 1], cells[place] = min(one, other), max(one, other)
                collapsed[cell] |= one == other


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
    leaders = _leaders(fans)
    tet, edge = np.divmod(leaders, len(EDGES))
    u, w = (tets.take(4 * tet + corners.take(edge)) for corners in np.transpose(EDGES))
    return leaders[first_equal(np.column_stack([np.minimum(u, w), np.maximum(u, w)])) != np.arange(len(leaders))]


def _split_edges(tets: Array, fans: Array, flipped: Array, parents: Array, notes: list[str]) -> tuple[Array, Array]:
    """Give each surplus fan a vertex of its own in the middle of the edge, and orient the tets.

    Two edges with the same ends would stay collinear under any perturbation of the vertices.
    """
    oriented = tets.copy()
    oriented[:, 0], oriented[:, 1] = (np.where(flipped, tets[:, 1 - own], tets[:, own]) for own in (0, 1))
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
