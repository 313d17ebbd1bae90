"""The triangles and edges of a mesh, numbered, with what touches what."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.equal_rows import first_equal
from reebspace.mesh.simplex_parts import sorted_faces


class Incidence(NamedTuple):
    """All in sites."""

    #: (n, 2) in rising order. Edge e has the triangles ring[ring_start[e]:ring_start[e + 1]], whose third vertices
    #: are at the same places in `thirds`.
    edges: Array
    ring_start: Array
    ring: Array
    thirds: Array
    #: For each triangle, the six others in its two tets; itself in place of those of a missing tet.
    neighbours: Array


def make_incidence(data: Bivariate) -> Incidence:
    """List them."""
    tets = np.flatnonzero(data.vertex_of_site >= 0).astype(np.int32)[data.domain.list_tets()]
    faces = sorted_faces(tets)
    first = first_equal(faces)
    leading = first == np.arange(len(first))
    numbers = (np.cumsum(leading, dtype=np.int32) - 1)[first]
    triangles = faces[leading]
    neighbours = np.repeat(np.arange(len(triangles), dtype=np.int32), 6).reshape(-1, 2, 3)
    neighbours[numbers, (~leading).astype(int)] = numbers.reshape(-1, 4)[
        :, [[1, 2, 3], [0, 2, 3], [0, 1, 3], [0, 1, 2]]
    ].reshape(-1, 3)
    corners = triangles[:, [[0, 1, 2], [0, 2, 1], [1, 2, 0]]].reshape(-1, 3)
    keys = edge_keys(corners[:, :2])
    order = np.argsort(keys)
    starts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    edges = np.ascontiguousarray(corners[order[starts], :2])
    return Incidence(edges, np.append(starts, len(order)), (order // 3).astype(np.int32), corners[order, 2], neighbours)


def edge_keys(pairs: Array) -> Array:
    """A number for each pair of sites, whichever way round."""
    return np.minimum(*pairs.T).astype(np.int64) << 32 | np.maximum(*pairs.T)


def find_edges(incidence: Incidence, pairs: Array) -> Array:
    """The edge of each pair of sites, or -1."""
    keys = edge_keys(incidence.edges)
    wanted = edge_keys(pairs)
    places = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
    return np.where(keys[places] == wanted, places, -1)
