"""Which vertices touch, and what follows from that: the pieces of features, their specks, and their contacts."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.mesh.bivariate import Domain
from reebspace.mesh.boundary import boundary_triangles
from reebspace.mesh.equal_rows import first_equal
from reebspace.mesh.grid import Grid
from reebspace.mesh.tets import sorted_edges
from reebspace.mesh.torus import Torus
from reebspace.mesh.union_find import connect, number_sets, unite

OUTSIDE = -1
#: The vertices of one cube. Anything smaller is no body, whatever its values.
LEAST_BODY = 8


class Contacts(NamedTuple):
    """Pairs of vertices that an edge joins. A grid has only the edges along its axes here."""

    first: Array
    second: Array
    #: For each vertex, whether it lies on the boundary of the mesh.
    on_boundary: Array


def find_contacts(domain: Domain) -> Contacts:
    if isinstance(domain, Grid):
        return _grid_contacts(domain.shape, domain.periodic if isinstance(domain, Torus) else (False, False, False))
    pairs = sorted_edges(domain.cells)
    pairs = pairs[first_equal(pairs) == np.arange(len(pairs))]
    on_boundary = np.zeros(domain.vertex_count, np.bool_)
    on_boundary[boundary_triangles(domain)] = True
    return Contacts(pairs[:, 0].copy(), pairs[:, 1].copy(), on_boundary)


def _grid_contacts(shape: tuple[int, int, int], periodic: tuple[bool, bool, bool]) -> Contacts:
    """Vertex by vertex, so that one pass over them goes through memory once."""
    on_boundary = np.zeros(shape[::-1], np.bool_)
    for axis, wraps in enumerate(periodic[::-1]):
        np.moveaxis(on_boundary, axis, 0)[[0, -1]] |= not wraps
    first, second = np.empty((2, 3 * on_boundary.size), np.int32)
    count = _list_grid_edges(np.array(shape), np.array(periodic), first, second)
    return Contacts(first[:count], second[:count], on_boundary.ravel())


@kernel
def _list_grid_edges(shape: Array, periodic: Array, first: Array, second: Array) -> int:
    count, vertex = 0, 0
    for k in range(shape[2]):
        for j in range(shape[1]):
            for i in range(shape[0]):
                for axis, (index, step) in enumerate(((i, 1), (j, shape[0]), (k, shape[0] * shape[1]))):
                    is_last = index == shape[axis] - 1
                    first[count], second[count] = vertex, vertex - index * step if is_last else vertex + step
                    count += periodic[axis] or not is_last
                vertex += 1
    return count


def find_pieces(contacts: Contacts, labels: Array) -> tuple[Array, Array]:
    """The piece of each vertex, a connected set with one label; and the label of each piece."""
    pieces = np.arange(len(labels), dtype=np.int32)
    _join_alike(contacts, labels, pieces)
    piece_labels = np.empty(number_sets(pieces), labels.dtype)
    piece_labels[pieces] = labels
    return pieces, piece_labels


def border_vertices(contacts: Contacts, labels: Array) -> tuple[Array, Array]:
    """The two ends of each edge whose labels differ."""
    # Memory that is never written is never taken from the system.
    pairs = np.empty((len(contacts.first), 2), np.int32)
    count = _list_borders(contacts, labels, pairs)
    return pairs[:count, 0].copy(), pairs[:count, 1].copy()


def borders(contacts: Contacts, labels: Array) -> tuple[Array, Array]:
    """The labels at those ends."""
    first, second = border_vertices(contacts, labels)
    return labels[first], labels[second]


def contact_table(contacts: Contacts, labels: Array, count: int) -> Array:
    """(count, count) the number of edges between each two features."""
    first, second = borders(contacts, labels)
    inside = (first != OUTSIDE) & (second != OUTSIDE)
    table = np.bincount(first[inside] * count + second[inside], minlength=count * count).reshape(count, count)
    return table + table.T


def speck_size(vertex_count: int) -> float:
    """A stray piece is a speck if it is under three vertices, or a twentieth of the mesh, across."""
    return max(27, vertex_count / 20**3)


def without_specks(contacts: Contacts, labels: Array) -> Array:
    """Give each speck to the feature that it touches most. A feature's largest piece stays if it is a body at all."""
    pieces, piece_labels = find_pieces(contacts, labels)
    sizes = np.bincount(pieces)
    largest = np.zeros(labels.max() + 2, np.int64)
    np.maximum.at(largest, piece_labels, sizes)
    is_speck = sizes < np.where(sizes == largest[piece_labels], LEAST_BODY, speck_size(len(labels)))
    is_speck &= piece_labels != OUTSIDE
    first, second = borders(contacts, pieces)
    near, far = np.concatenate([first, second]), np.concatenate([second, first])
    wanted = is_speck[near] & (piece_labels[far] != OUTSIDE)
    near, far = near[wanted], far[wanted]
    while len(near):
        settled = ~is_speck[far]
        if not settled.any():
            # Specks that touch only each other gather around the largest of them.
            is_speck[_largest_of_each_cluster(near, far, sizes)] = False
        else:
            specks, choices = _most_frequent(near[settled], piece_labels[far[settled]])
            piece_labels[specks], is_speck[specks] = choices, False
        near, far = near[is_speck[near]], far[is_speck[near]]
    return piece_labels[pieces]


def _largest_of_each_cluster(near: Array, far: Array, sizes: Array) -> Array:
    clusters, members = connect(len(sizes), near, far), np.unique(near)
    members = members[np.argsort(-sizes[members], kind="stable")]
    return members[np.unique(clusters[members], return_index=True)[1]]


def _most_frequent(keys: Array, values: Array) -> tuple[Array, Array]:
    """The distinct keys, and the value that goes with each most often."""
    pairs, counts = np.unique(keys.astype(np.int64) << 32 | values, return_counts=True)
    pairs = pairs[np.argsort(-counts, kind="stable")]
    distinct, first = np.unique(pairs >> 32, return_index=True)
    return distinct, pairs[first] & 0xFFFFFFFF


@kernel
def _join_alike(contacts: Contacts, labels: Array, parents: Array) -> None:
    for edge in range(len(contacts.first)):
        u, w = contacts.first[edge], contacts.second[edge]
        if labels[u] == labels[w] and parents[u] != parents[w]:
            unite(parents, u, w)


@kernel
def _list_borders(contacts: Contacts, labels: Array, pairs: Array) -> int:
    count = 0
    for edge in range(len(contacts.first)):
        u, w = contacts.first[edge], contacts.second[edge]
        if labels[u] != labels[w]:
            pairs[2 * count], pairs[2 * count + 1] = u, w
            count += 1
    return count
