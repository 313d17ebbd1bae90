"""The arrangement of segments as users see it."""

from functools import cached_property
from typing import Any

import numpy as np

from predicates.plane import exact_floats, make_plane
from predicates.runtime.buffers import Array
from predicates.schemes import GENERIC_SCHEMES
from reebspace.mesh.equal_rows import first_equal
from reebspace.run.errors import InputError
from reebspace.sheets.arrangement.dcel import build_dcel, locate_points


class Arrangement:
    """The exact arrangement of segments between symbolically perturbed points.

    Points may repeat, and segments may overlap, be vertical or pass through one point: the perturbation separates
    them. Vertices are the n points, then the k crossings. Each half-edge has its face on its left. Face 0 is unbounded.

    Args:
        points: (n, 2) coordinates.
        segments: (m, 2) indices into `points`. A pair that repeats counts once.
        scheme: How ties are broken: "sos", "yap-lex" or "yap-total".

    Attributes:
        origin, next, twin, face, segment: For each half-edge: the vertex at which it starts, the half-edge that
            follows it around its face, the opposite one, its face, and the row of `segments` that it lies on.
        crossings: (k, 2) the two segments of each crossing, from left to right.
        outer: For each face, a half-edge of its outer boundary; -1 for face 0.
        holes: One half-edge of each inner boundary. `face[holes]` are the faces that they are holes in.

    Example:
        A square with its diagonals:

        >>> from reebspace.arrangement import Arrangement
        >>> square = [(0, 0), (2, 0), (2, 2), (0, 2)]
        >>> dcel = Arrangement(square, [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2), (1, 3)])
        >>> dcel.face_count, dcel.vertices[4].tolist()
        (5, [1.0, 1.0])
        >>> len(dcel.boundary(dcel.outer[dcel.locate((1, 0.2))]))
        3
    """

    def __init__(self, points: Any, segments: Any, scheme: str = "sos") -> None:
        try:
            plane, _ = make_plane(points, scheme)
        except ValueError as error:
            raise InputError(str(error)) from None
        self._points = exact_floats(points).astype(np.float64)
        pairs = _checked_pairs(segments, len(plane.points))
        rows = np.flatnonzero(first_equal(np.sort(pairs, axis=1)) == np.arange(len(pairs))).astype(np.int32)
        self._dcel = dcel = build_dcel(plane, pairs[rows])
        self.origin: Array = dcel.origin
        self.next: Array = dcel.next
        self.twin: Array = np.arange(len(dcel.next), dtype=np.int32) ^ 1
        self.face: Array = dcel.face
        self.segment: Array = np.repeat(rows[dcel.sources], 2)
        self.crossings: Array = rows[dcel.crossings]
        self.outer: Array = dcel.outer
        self.holes: Array = dcel.holes

    @property
    def face_count(self) -> int:
        """The number of faces, the unbounded one included."""
        return self._dcel.face_count

    @cached_property
    def vertices(self) -> Array:
        """(n + k, 2) positions, rounded, in the limit of no perturbation."""
        return self._dcel.with_crossings(self._points)

    def boundary(self, half_edge: int) -> Array:
        """The half-edges of a cycle, in order.

        Args:
            half_edge: The one to start with.
        """
        cycle = [int(half_edge)]
        while self.next[cycle[-1]] != half_edge:
            cycle.append(int(self.next[cycle[-1]]))
        return np.array(cycle)

    def locate(self, points: Any) -> Any:
        """The face of a point, in time linear in the number of segments.

        Queries are perturbed as further points, so one on a segment falls into a face beside it.

        Args:
            points: One point (2,), which gives an int; or many (j, 2), which give an array (j,).
        """
        dcel = self._dcel
        try:
            queries = exact_floats(points).astype(np.float64)
            together = np.concatenate([self._points, np.atleast_2d(queries)])
            plane, _ = make_plane(together, GENERIC_SCHEMES[dcel.plane.scheme])
        except ValueError as error:
            raise InputError(f"cannot locate these points: {error}") from None
        below = np.empty(queries.size // 2, np.int64)
        locate_points(plane, dcel.pairs, *dcel.pieces, dcel.crossed_by, below)
        faces = np.zeros(len(below), np.int32)
        faces[below >= 0] = self.face[below[below >= 0]]
        return int(faces[0]) if queries.ndim == 1 else faces


def _checked_pairs(segments: Any, point_count: int) -> Array:
    pairs = np.asarray(segments)
    if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2 or pairs.dtype.kind not in "iu"):
        raise InputError(f"segments must be integers of shape (m, 2), not {pairs.dtype} {pairs.shape}")
    pairs = pairs.reshape(-1, 2).astype(np.int64)
    if pairs.size and not (0 <= pairs.min() <= pairs.max() < point_count and (pairs[:, 0] != pairs[:, 1]).all()):
        raise InputError(f"each segment must join two different indices from 0 to {point_count - 1}")
    return pairs


__all__ = ["Arrangement"]
