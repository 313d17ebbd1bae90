"""Turns a list of cells into a valid mesh: repairs what changes no generic fiber, and refuses the rest."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.equal_rows import first_equal
from reebspace.mesh.simplex_parts import EDGE_NUMBERS, EDGES, pair_up, sorted_edges, sorted_faces
from reebspace.mesh.tets import Simplices
from reebspace.mesh.union_find import connect, point_at_roots, unite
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


class _Gluing(NamedTuple):
    """The interior triangles: on each side the tet, and its corners at the triangle's vertices in rising order."""

    tets: Array  # (2, n)
    corners: Array  # (2, n, 3)


def repair(points: Array, cells: Array) -> Repaired:
    """Check and repair a mesh of tets (n, 4) or triangles (n, 3)."""
    notes: list[str] = []
    cells = _proper_cells(points, cells, notes)
    used = np.zeros(len(points), bool)
    used[cells] = True
    if not used.all():
        notes.append(f"Left out {len(points) - used.sum():,} points that belong to no cell.")
    sources = np.flatnonzero(used)
    cells = (np.cumsum(used, dtype=np.int32) - 1)[cells]
    parents = np.column_stack([sources, sources])
    if cells.shape[1] == 4:
        gluing = _glue(cells, points[sources])
        flipped = _orient(cells, gluing, points[sources])
        cells, parents = _split_vertices(cells, gluing, parents, notes)
        fans = _surplus_fans(cells, gluing)
        cells, parents = _split_edges(cells, fans, flipped, parents, notes)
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
    rising = np.sort(cells, axis=1).astype(np.int32)
    collapsed = (rising[:, 1:] == rising[:, :-1]).any(axis=1)
    repeated = (first_equal(rising) != np.arange(len(cells))) & ~collapsed
    for dropped, what in ((collapsed, "collapsed"), (repeated, "repeated")):
        if dropped.any():
            first = place(points[cells[dropped][0]])
            notes.append(f"Dropped {dropped.sum():,} {what} {kind}, the first at {first}.")
    if (collapsed | repeated).all():
        raise InputError(f"the mesh has no {kind} with distinct corners; check the input")
    return cells[~(collapsed | repeated)].astype(np.int32)


def _glue(tets: Array, points: Array) -> _Gluing:
    faces = sorted_faces(tets)
    first = first_equal(faces)
    crowded = np.flatnonzero(np.bincount(first) > 2)
    if len(crowded):
        raise InputError(
            f"the mesh is not a manifold: {len(crowded):,} triangles lie in more than two tets, the first at "
            f"{place(points[faces[crowded[0]]])}; remove the overlapping cells"
        )
    partners = pair_up(first)
    near = np.flatnonzero(partners > np.arange(len(partners)))
    sides = np.stack([near, partners[near]]).astype(np.int32)
    gluing = _Gluing(sides >> 2, np.empty((*sides.shape, 3), np.int8))
    _find_corners(np.ascontiguousarray(tets), faces, sides, gluing.corners)
    return gluing


@kernel
def _find_corners(tets: Array, faces: Array, sides: Array, corners: Array) -> None:
    for side in range(len(sides)):
        tet = sides[side] & ~3
        for rank in range(3):
            vertex = faces[3 * sides[side] + rank]
            corners[3 * side + rank] = (
                (tets[tet + 1] == vertex) + 2 * (tets[tet + 2] == vertex) + 3 * (tets[tet + 3] == vertex)
            )


@kernel
def _join_corners(gluing: _Gluing, parents: Array) -> None:
    """Union-find over the corners of all tets, across the triangles."""
    count = len(gluing.tets) // 2
    for near in range(count):
        far = count + near
        for rank in range(3):
            own, other = gluing.corners[3 * near + rank], gluing.corners[3 * far + rank]
            unite(parents, 4 * gluing.tets[near] + own, 4 * gluing.tets[far] + other)
    point_at_roots(parents)


@kernel
def _join_edges(gluing: _Gluing, parents: Array) -> None:
    """The same over their edges."""
    count = len(gluing.tets) // 2
    for near in range(count):
        for rank in range(3):
            unite(parents, _edge_at(gluing, near, rank), _edge_at(gluing, count + near, rank))
    point_at_roots(parents)


@inline
def _edge_at(gluing: _Gluing, side: int, rank: int) -> int:
    first, second = gluing.corners[3 * side + rank], gluing.corners[3 * side + (rank + 1) % 3]
    return 6 * gluing.tets[side] + EDGE_NUMBERS[first, second]


def _orient(tets: Array, gluing: _Gluing, points: Array) -> Array:
    """Which tets to turn inside out, so that neighbours see their common triangle in opposite orders."""
    u, w, x = np.moveaxis(gluing.corners, 2, 0)
    y = 6 - u - w - x
    odd = (u > w) ^ (u > x) ^ (u > y) ^ (w > x) ^ (w > y) ^ (x > y)
    # Item 2t is tet t as it is, and item 2t + 1 the same tet turned.
    near, far = 2 * gluing.tets[0], 2 * gluing.tets[1] + (odd[0] == odd[1])
    classes = connect(2 * len(tets), np.concatenate([near, near ^ 1]), np.concatenate([far, far ^ 1]))
    twisted = np.flatnonzero(classes[::2] == classes[1::2])
    if len(twisted):
        raise InputError(
            f"the part of the mesh at {place(points[tets[twisted[0]]])} is not orientable, so it passes through "
            "itself; check the connectivity"
        )
    return classes[::2] % 2 == 1


def _split_vertices(tets: Array, gluing: _Gluing, parents: Array, notes: list[str]) -> tuple[Array, Array]:
    """Give a vertex one copy for each group of tets that touch only there. The first group keeps the id."""
    _join_corners(gluing, groups := np.arange(tets.size, dtype=np.int32))
    leaders = np.flatnonzero(groups == np.arange(tets.size))
    if len(leaders) == len(parents):
        return tets, parents
    vertices = tets.ravel()[leaders]
    extra = first_equal(vertices[:, None]) != np.arange(len(vertices))
    notes.append(f"Split the mesh at {len(np.unique(vertices[extra])):,} pinched vertices.")
    renamed = tets.ravel().copy()
    renamed[leaders[extra]] = len(parents) + np.arange(extra.sum())
    return renamed[groups].reshape(-1, 4), np.concatenate([parents, parents[vertices[extra]]])


def _surplus_fans(tets: Array, gluing: _Gluing) -> Array:
    """For each edge of each tet: the number of its fan of tets if the edge has an earlier fan, else -1."""
    _join_edges(gluing, fans := np.arange(6 * len(tets), dtype=np.int32))
    leaders = np.flatnonzero(fans == np.arange(len(fans)))
    ends = sorted_edges(tets).take(leaders, axis=0)
    surplus = leaders[first_equal(ends) != np.arange(len(ends))]
    numbers = np.full(len(fans), -1, np.int32)
    numbers[surplus] = np.arange(len(surplus))
    return numbers[fans].reshape(-1, 6)


def _split_edges(tets: Array, fans: Array, flipped: Array, parents: Array, notes: list[str]) -> tuple[Array, Array]:
    """Give each surplus fan a vertex of its own in the middle of the edge, and orient the tets.

    Two edges with the same ends would stay collinear under any perturbation of the vertices.
    """
    oriented = np.where(flipped[:, None], tets[:, [1, 0, 2, 3]], tets)
    count = int(fans.max()) + 1
    if not count:
        return oriented, parents
    notes.append(f"Split the mesh along {count:,} pinched edges.")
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
