"""Joins the two sides of a square that cut it along different diagonals, by the flat tet that lies between them."""

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.mesh.equal_rows import first_equal, pair_up
from reebspace.mesh.joining.border import Border

#: The diagonals of a warped square are at most this share of its shortest side apart. With more, it is a cavity.
_MOST_WARPED = 0.25


def tets_between_diagonals(border: Border) -> Array:
    """(n, 4) the two ends of one diagonal, and those of the other."""
    turned = [np.roll(border.facets, -steps, axis=1).ravel() for steps in range(3)]
    edges = np.column_stack([np.minimum(turned[0], turned[1]), np.maximum(turned[0], turned[1])])
    first = first_equal(edges)
    # A diagonal lies in just two triangles of the border. The square's sides lie in four.
    later = np.flatnonzero((first != np.arange(len(first))) & (np.bincount(first)[first] == 2))
    tips = np.sort(np.column_stack([turned[2][later], turned[2][first[later]]]), axis=1)
    squares = np.hstack([edges[later], tips])
    partners = pair_up(first_equal(np.sort(squares, axis=1)))
    chosen = np.flatnonzero(partners > np.arange(len(squares)))
    are_crossed = (squares[chosen, :2] == squares[partners[chosen], 2:]).all(axis=1)
    # The four faces of a lone tet look the same.
    is_one_tet = border.owners[later[chosen] // 3] == border.owners[later[partners[chosen]] // 3]
    squares = squares[chosen[are_crossed & ~is_one_tet]]
    return squares[_are_flat(border.points[squares])]


def _are_flat(corners: Array) -> Array:
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 3] - corners[:, 2])
    gaps = np.abs((normals * (corners[:, 2] - corners[:, 0])).sum(axis=1))
    sides = np.linalg.norm(corners[:, [0, 0, 1, 1]] - corners[:, [2, 3, 2, 3]], axis=2)
    return gaps < _MOST_WARPED * sides.min(axis=1) * np.linalg.norm(normals, axis=1)
