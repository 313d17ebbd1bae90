"""Meshes given as lists of tets or triangles, and their adjacency."""

import itertools
from dataclasses import dataclass

import numpy as np

from predicates.runtime.buffers import Array, part
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.complex import DART_CORNERS, FACES, SPOKE
from reebspace.mesh.equal_rows import first_equal, number_rows

EDGES = tuple(itertools.combinations(range(4), 2))
#: By two corners, the number of the edge between them.
EDGE_NUMBERS = np.array([[EDGES.index((min(u, w), max(u, w))) if u != w else 0 for w in range(4)] for u in range(4)])
#: The tables of `complex` as arrays, which kernels can read.
_FACES, _DARTS = np.array(FACES), np.array([(dart, *corners) for dart, corners in DART_CORNERS.items()])


def sorted_faces(tets: Array) -> Array:
    """The vertices of each face in rising order; face f of tet t is row 4 * t + f."""
    faces = np.empty((4 * len(tets), 3), np.int32)
    _sort_faces(np.ascontiguousarray(tets, np.int32), faces)
    return faces


def sorted_edges(tets: Array) -> Array:
    """Likewise edge e of tet t is row 6 * t + e."""
    edges = np.empty((6 * len(tets), 2), np.int32)
    _sort_edges(np.ascontiguousarray(tets, np.int32), edges)
    return edges


def pair_up(first: Array) -> Array:
    """For classes of one or two rows, given by `first_equal`: each row's partner, or -1."""
    partners = np.full(len(first), -1, np.int32)
    later = np.flatnonzero(first != np.arange(len(first)))
    partners[later] = first[later]
    partners[first[later]] = later
    return partners


def signed_volumes(points: Array, tets: Array) -> Array:
    """The volume of each tet, negative if it is inside out."""
    volumes = np.empty(len(tets))
    _find_volumes(np.ascontiguousarray(points, float), np.ascontiguousarray(tets, np.int32), volumes)
    return volumes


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
    #: How many points the input has, those that were left out included; 0 if that is not known.
    source_count: int = 0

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

    @property
    def id_count(self) -> int:
        return self.source_count or int(self.sources.max()) + 1

    def vertex_ids(self, vertices: Array) -> Array:
        """The ids by which the user knows the vertices."""
        return self.sources[vertices]

    def by_vertex_id(self, labels: Array) -> Array:
        """Labels of the vertices, at their ids. A point that was left out gets -1, and a split one its first copy's."""
        ids, firsts = np.unique(self.sources, return_index=True)
        placed = np.full(self.id_count, -1, labels.dtype)
        placed[ids[ids >= 0]] = labels[firsts[ids >= 0]]
        return placed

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
        tets, across = self._closed()
        starts, spokes, dart_spokes = _spokes(tets, len(self.points))
        return _turns(tets, across), starts, spokes, -1, dart_spokes

    def _closed(self) -> tuple[Array, Array]:
        """The tets with a cone from the ghost over the boundary; and for each of their faces, the one across it."""
        faces = sorted_faces(self.cells)
        inside = pair_up(first_equal(faces))
        outer = np.flatnonzero(inside < 0)
        triangles = self.cells[outer[:, None] // 4, np.array(FACES)[outer % 4]]
        cone = np.column_stack([triangles[:, [1, 0, 2]], np.full(len(outer), len(self.points), np.int32)])
        unpaired = np.concatenate([outer, len(faces) + np.arange(cone.size)])
        across = np.concatenate([inside, np.empty(cone.size, np.int32)])
        across[unpaired] = unpaired[pair_up(first_equal(np.concatenate([faces[outer], sorted_faces(cone)])))]
        return np.ascontiguousarray(np.concatenate([self.cells, cone]), np.int32), across


def _turns(tets: Array, across: Array) -> Array:
    turns = np.empty(16 * len(tets), np.int32)
    _fill_turns(tets, across, turns)
    return turns


def _spokes(tets: Array, ghost: int) -> tuple[Array, Array, Array]:
    # Edge n gives the spokes 2n, from its lower vertex, and 2n + 1.
    edge_numbers, edges = number_rows(sorted_edges(tets))
    tails, heads = edges.ravel(), edges[:, ::-1].ravel()
    order = np.argsort(tails.astype(np.int64) << 32 | heads)
    places = np.empty(len(order), np.int32)
    places[order] = np.arange(len(order))
    spokes, dart_spokes = np.zeros(len(order), SPOKE), np.zeros(16 * len(tets), np.int32)
    _fill_spokes(tets, edge_numbers, places, spokes, dart_spokes)
    return np.searchsorted(tails[order], np.arange(ghost + 1)), spokes, dart_spokes


@kernel
def _find_volumes(points: Array, tets: Array, volumes: Array) -> None:
    for tet in range(len(volumes)):
        own = part(tets, 4 * tet, 4 * tet + 4)
        u, w, x = _between(points, own[0], own[1]), _between(points, own[0], own[2]), _between(points, own[0], own[3])
        normal = u[1] * w[2] - u[2] * w[1], u[2] * w[0] - u[0] * w[2], u[0] * w[1] - u[1] * w[0]
        volumes[tet] = (normal[0] * x[0] + normal[1] * x[1] + normal[2] * x[2]) / 6


@inline
def _between(points: Array, first: int, second: int) -> tuple[float, float, float]:
    start, stop = part(points, 3 * first, 3 * first + 3), part(points, 3 * second, 3 * second + 3)
    return stop[0] - start[0], stop[1] - start[1], stop[2] - start[2]


@kernel
def _sort_faces(tets: Array, faces: Array) -> None:
    for face in range(len(tets)):
        tet, lacked = face & ~3, face & 3
        u, w, x = tets[tet + (lacked + 1) % 4], tets[tet + (lacked + 2) % 4], tets[tet + (lacked + 3) % 4]
        least, greatest = min(u, w, x), max(u, w, x)
        faces[3 * face], faces[3 * face + 1], faces[3 * face + 2] = least, u + w + x - least - greatest, greatest


@kernel
def _sort_edges(tets: Array, edges: Array) -> None:
    row = 0
    for start in range(0, len(tets), 4):
        for first, second in EDGES:
            u, w = tets[start + first], tets[start + second]
            edges[2 * row], edges[2 * row + 1] = min(u, w), max(u, w)
            row += 1


@kernel
def _fill_turns(tets: Array, across: Array, turns: Array) -> None:
    for tet in range(len(tets) // 4):
        own = part(tets, 4 * tet, 4 * tet + 4)
        for index in range(len(_DARTS)):
            dart, u, w, x, apex = (
                _DARTS[index, 0],
                _DARTS[index, 1],
                _DARTS[index, 2],
                _DARTS[index, 3],
                _DARTS[index, 4],
            )
            turns[16 * tet + (dart | 3)] = own[apex] - min(own[u], own[w], own[x])
            # The triangle (u, w, apex) is the face without x, as the tet beyond has it: in the rotation that starts at
            # u.
            beyond = across[4 * tet + x]
            other, face = part(tets, beyond & ~3, (beyond & ~3) + 4), beyond & 3
            rotation = (other[_FACES[face, 1]] == own[u]) + 2 * (other[_FACES[face, 2]] == own[u])
            turns[16 * tet + dart] = 4 * beyond + rotation


@kernel
def _fill_spokes(tets: Array, edge_numbers: Array, places: Array, spokes: Array, dart_spokes: Array) -> None:
    """A spoke has the dart of the first tet around it."""
    for tet in range(len(tets) // 4):
        own = part(tets, 4 * tet, 4 * tet + 4)
        for index in range(len(_DARTS)):
            dart, u, w, x = 16 * tet + _DARTS[index, 0], _DARTS[index, 1], _DARTS[index, 2], _DARTS[index, 3]
            dart_spokes[dart] = places[2 * edge_numbers[6 * tet + EDGE_NUMBERS[u, w]] + (own[u] > own[w])]
            spoke = spokes[dart_spokes[dart]]
            if spoke.ring == 0:
                spoke.offset, spoke.third, spoke.dart = own[w] - own[u], own[x] - own[u], dart
            spoke.ring += 1
