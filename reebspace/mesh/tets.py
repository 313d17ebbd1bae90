"""Meshes given as lists of tets or triangles, and their adjacency."""

import itertools
from dataclasses import dataclass

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.mesh.complex import DART_CORNERS, DART_OF_EDGE, FACES, SPOKE
from reebspace.mesh.equal_rows import first_equal

EDGES = tuple(itertools.combinations(range(4), 2))


def sorted_faces(tets: Array) -> Array:
    """The vertices of each face in rising order; face f of tet t is row 4 * t + f."""
    return np.sort(tets[:, FACES].reshape(-1, 3), axis=1)


def pair_up(first: Array) -> Array:
    """For classes of one or two rows, given by `first_equal`: each row's partner, or -1."""
    partners = np.full(len(first), -1, np.int32)
    later = np.flatnonzero(first != np.arange(len(first)))
    partners[later] = first[later]
    partners[first[later]] = later
    return partners


def signed_volumes(points: Array, tets: Array) -> Array:
    """The volume of each tet, negative if it is inside out."""
    first = points[tets[:, 0]]
    u, w, x = (points[tets[:, corner]] - first for corner in (1, 2, 3))
    return (np.cross(u, w) * x).sum(axis=1) / 6


def quarters(tets: Array, volumes: Array, count: int) -> Array:
    """For each of `count` vertices, a quarter of the volumes of its tets."""
    return np.bincount(tets.ravel(), np.repeat(volumes / 4, 4), count)


@dataclass(frozen=True, eq=False)
class Simplices:
    """Points and the cells on them: consistently oriented tets that passed `validity`, or triangles.

    Kernels use the vertices' own numbers as sites, and one more for the ghost.
    """

    points: Array
    cells: Array
    #: For each vertex, its id in the input. The copies of a split vertex share one; -1 splits an edge.
    sources: Array

    @property
    def vertex_count(self) -> int:
        return len(self.points)

    @property
    def tet_count(self) -> int:
        return len(self.cells) if self.cells.shape[1] == 4 else 0

    @property
    def site_count(self) -> int:
        return len(self.points) + 1

    def real_part(self, per_site: Array) -> Array:
        """A view of the real vertices, in order, of an array over the sites."""
        return per_site[: len(self.points)]

    def input_ids(self, vertices: Array) -> Array:
        """The ids by which the user knows the vertices."""
        return self.sources[vertices]

    def positions(self, vertices: Array) -> Array:
        """The (n, 3) coordinates of vertices."""
        return self.points[vertices]

    def cell_positions(self, cells: Array) -> Array:
        """(n, k, 3) the corners of edges, triangles or tets (n, k)."""
        return self.positions(cells.ravel()).reshape(*cells.shape, 3)

    def list_tets(self) -> Array:
        """The (n, 4) vertex ids of the tets."""
        return self.cells

    def tet_batches(self) -> list[range]:
        """Parts of 200,000 tets, for `batch`."""
        return [range(start, start + 200_000) for start in range(0, self.tet_count, 200_000)]

    def batch(self, numbers: range) -> tuple[Array, Array]:
        """Some tets and their volumes."""
        tets = self.cells[numbers.start : numbers.stop]
        return tets, np.abs(signed_volumes(self.points, tets))

    def vertex_volumes(self) -> Array:
        """For each vertex, a quarter of the volume of its tets."""
        return quarters(*self.batch(range(self.tet_count)), self.vertex_count)

    def tables(self) -> tuple[Array, Array, Array, int, Array]:
        """The fields of `Complex` after its plane."""
        tets = self._closed()
        starts, spokes, dart_spokes = _spokes(tets, len(self.points))
        return _turns(tets), starts, spokes, -1, dart_spokes

    def _closed(self) -> Array:
        outer = np.flatnonzero(pair_up(first_equal(sorted_faces(self.cells))) < 0)
        triangles = self.cells[outer[:, None] // 4, np.array(FACES)[outer % 4]]
        cone = np.column_stack([triangles[:, [1, 0, 2]], np.full(len(outer), len(self.points), np.int32)])
        return np.concatenate([self.cells, cone])


def _turns(tets: Array) -> Array:
    faces = sorted_faces(tets)
    across = pair_up(first_equal(faces)).reshape(-1, 4)
    turns = np.empty((len(tets), 16), np.int32)
    turns[:, 3::4] = tets - faces[:, 0].reshape(-1, 4)
    face_vertices = tets[:, FACES].reshape(-1, 3)
    for face in range(4):
        beyond = face_vertices[across[:, face]]
        for dart, (u, _, x, _) in DART_CORNERS.items():
            if x == face:
                turns[:, dart] = 4 * across[:, face] + (beyond[:, 1] == tets[:, u]) + 2 * (beyond[:, 2] == tets[:, u])
    return turns.ravel()


def _spokes(tets: Array, ghost: int) -> tuple[Array, Array, Array]:
    first = first_equal(np.sort(tets[:, EDGES].reshape(-1, 2), axis=1))
    leading = first == np.arange(len(first))
    edge_numbers = (np.cumsum(leading, dtype=np.int32) - 1)[first].reshape(-1, len(EDGES))
    # Edge n gives the spokes 2n and 2n + 1, with the darts of the first tet that has it.
    tet, edge = np.divmod(np.flatnonzero(leading), len(EDGES))
    local = np.array([[DART_OF_EDGE[pair], DART_OF_EDGE[pair[::-1]]] for pair in EDGES])[edge].ravel()
    tet = np.repeat(tet, 2)
    corners = np.array([DART_CORNERS.get(dart, (0,) * 4)[:3] for dart in range(16)])
    u, w, x = tets[tet[:, None], corners[local]].T
    order = np.argsort(u.astype(np.int64) << 32 | w)
    spokes = np.empty(len(order), SPOKE)
    spokes["offset"] = (w - u)[order]
    spokes["third"] = (x - u)[order]
    spokes["dart"] = (16 * tet + local)[order]
    spokes["ring"] = np.bincount(edge_numbers.ravel())[order // 2]
    sorted_place = np.empty(len(order), np.int32)
    dart_spokes = np.zeros((len(tets), 16), np.int32)
    sorted_place[order] = np.arange(len(order))
    for (tail, head), dart in DART_OF_EDGE.items():
        spoke = 2 * edge_numbers[:, EDGES.index((min(tail, head), max(tail, head)))]
        dart_spokes[:, dart] = sorted_place[spoke + (u[spoke] != tets[:, tail])]
    return np.searchsorted(u[order], np.arange(ghost + 1)), spokes, dart_spokes.ravel()
