"""The doubly connected edge list of an arrangement of segments, in arrays."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from predicates.buffers import Array
from predicates.crossings import crosses
from predicates.jit import kernel
from predicates.plane import Plane, exact_floats, make_plane
from predicates.positions import fraction
from predicates.schemes import GENERIC_SCHEMES
from reebspace.arrangement.location import locate_points
from reebspace.arrangement.sweep import sweep
from reebspace.errors import InputError
from reebspace.mesh.classes import connect, first_equal

_SAMPLES = 100_000


class Arrangement:
    """The exact arrangement of segments between symbolically perturbed points.

    `points` is (n, 2) and `segments` is (m, 2) indices into it. Points may repeat, and segments may overlap, be
    vertical or pass through one point: the perturbation separates them. A pair of indices that repeats counts once.

    Vertices are the n points, then the crossings. Each half-edge has its face on its left. Face 0 is unbounded.

    Attributes:
        origin, next, twin, face, segment: For each half-edge: the vertex at which it starts, the half-edge that
            follows it around its face, the opposite one, its face, and the row of `segments` that it lies on.
        crossings: (k, 2) the two segments of each crossing, from left to right.
        outer: For each face, a half-edge of its outer boundary; -1 for face 0.
        holes: One half-edge of each inner boundary. `face[holes]` are the faces that they are holes in.
    """

    def __init__(self, points: Any, segments: Any, scheme: str = "sos") -> None:
        try:
            plane, _ = make_plane(points, scheme)
        except ValueError as error:
            raise InputError(str(error)) from None
        self._points, pairs = exact_floats(points).astype(np.float64), np.asarray(segments)
        if pairs.size and (pairs.ndim != 2 or pairs.shape[1] != 2 or pairs.dtype.kind not in "iu"):
            raise InputError(f"segments must be integers of shape (m, 2), not {pairs.dtype} {pairs.shape}")
        pairs = pairs.reshape(-1, 2).astype(np.int64)
        if pairs.size and not (
            0 <= pairs.min() <= pairs.max() < len(plane.points) and (pairs[:, 0] != pairs[:, 1]).all()
        ):
            raise InputError(f"each segment must join two different indices from 0 to {len(plane.points) - 1}")
        rows = np.flatnonzero(first_equal(np.sort(pairs, axis=1)) == np.arange(len(pairs)))
        self._build(plane, pairs[rows], rows.astype(np.int32))

    @classmethod
    def _of_plane(cls, plane: Plane, pairs: Array) -> Self:
        """The arrangement of distinct segments of a plane that exists already."""
        arrangement = cls.__new__(cls)
        arrangement._build(plane, pairs, np.arange(len(pairs), dtype=np.int32))
        return arrangement

    def _build(self, plane: Plane, pairs: Array, rows: Array) -> None:
        self._plane = plane
        self._pairs, swept = sweep(plane, pairs, int(1.25 * estimate_crossings(plane, pairs, pairs) / 2))
        self._sources, self._crossings = swept.sources, swept.crossings.view(np.int32).reshape(-1, 2)
        self.origin: Array = swept.half_edges["origin"].copy()
        self.next: Array = swept.half_edges["next"].copy()
        self.twin: Array = np.arange(len(self.next), dtype=np.int32) ^ 1
        self.segment: Array = np.repeat(rows[swept.sources], 2)
        self.crossings: Array = rows[self._crossings]
        # Pieces are numbered from left to right and bottom up, so a cycle's least half-edge is the lowest at its
        # leftmost vertex. Only a hole also runs along the underside of that piece.
        self._cycles = connect(len(self.next), self.twin ^ 1, self.next)
        leaders = np.flatnonzero(self._cycles == self.twin ^ 1)
        is_hole = self._cycles[leaders | 1] == leaders
        self.outer: Array = np.append(-1, leaders[~is_hole])
        self.holes: Array = leaders[is_hole] | 1
        self.face: Array = np.zeros(len(self.next), np.int32)
        self.face[self.outer[1:]] = np.arange(1, len(self.outer))
        _place_holes(swept.drops, self._cycles, self.face)
        self.face = self.face[self._cycles]

    @property
    def face_count(self) -> int:
        """The number of faces, the unbounded one included."""
        return len(self.outer)

    @cached_property
    def vertices(self) -> Array:
        """(n + k, 2) positions, rounded, in the limit of no perturbation."""
        return self._with_crossings(self._points)

    def boundary(self, half_edge: int) -> Array:
        """The half-edges of the cycle through one, in order."""
        cycle = [int(half_edge)]
        while self.next[cycle[-1]] != half_edge:
            cycle.append(int(self.next[cycle[-1]]))
        return np.array(cycle)

    def locate(self, points: Any) -> Any:
        """The face of a point (2,), or of each of many (j, 2), in time linear in the number of segments for each.

        The queries are perturbed as further points, so one on a segment falls into a face beside it.
        """
        try:
            queries = exact_floats(points).astype(np.float64)
            plane, _ = make_plane(
                np.concatenate([self._points, np.atleast_2d(queries)]), GENERIC_SCHEMES[self._plane.scheme]
            )
        except ValueError as error:
            raise InputError(f"cannot locate these points: {error}") from None
        below = np.empty(queries.size // 2, np.int64)
        locate_points(plane, self._pairs, *self._pieces, self._crossed_by, below)
        faces = np.zeros(len(below), np.int32)
        faces[below >= 0] = self.face[below[below >= 0]]
        return int(faces[0]) if queries.ndim == 1 else faces

    def _with_crossings(self, points: Array) -> Array:
        """Positions for the points, in any affine image of the plane, extended to the crossings."""
        ends, shares = self._pairs[self._crossings], np.empty((len(self._crossings), 1))
        _fractions(self._plane, ends, shares)
        p, q = points[ends[:, 0, 0]], points[ends[:, 0, 1]]
        return np.concatenate([points, np.where(p == q, p, (1 - shares) * p + shares * q)])

    @cached_property
    def _pieces(self) -> tuple[Array, Array]:
        """Where each segment starts in the list of pieces by segment, left to right; and that list."""
        counts = np.bincount(self._sources, minlength=len(self._pairs))
        return np.append(0, np.cumsum(counts)), np.argsort(self._sources, kind="stable")

    @cached_property
    def _crossed_by(self) -> Array:
        """For each piece, the other segment at its start, or -1 if it starts at a point."""
        crossing = self.origin[::2] - len(self._plane.points)
        others = np.full(len(crossing), -1, np.int32)
        others[crossing >= 0] = self._crossings[crossing[crossing >= 0]].sum(axis=1) - self._sources[crossing >= 0]
        return others


def estimate_crossings(plane: Plane, first: Array, second: Array) -> float:
    """About how many pairs of a segment of `first` and one of `second` cross, from a fixed sample."""
    pairs = len(first) * len(second)
    samples, random = min(pairs, _SAMPLES), np.random.default_rng(0)
    if not pairs:
        return 0.0
    rows = np.hstack([segments[random.integers(len(segments), size=samples)] for segments in (first, second)])
    return _count_crossing(plane, rows.astype(np.int32)) * pairs / samples


@kernel
def _count_crossing(plane: Plane, rows: Array) -> int:
    count = 0
    for row in range(0, len(rows), 4):
        count += crosses(plane, rows[row], rows[row + 1], rows[row + 2], rows[row + 3])
    return count


@kernel
def _fractions(plane: Plane, ends: Array, shares: Array) -> None:
    for row in range(len(shares)):
        shares[row] = fraction(plane, ends[4 * row], ends[4 * row + 1], ends[4 * row + 2], ends[4 * row + 3])


@kernel
def _place_holes(drops: Array, cycles: Array, faces: Array) -> None:
    """A hole is in the face of what lies below its leftmost point, which the sweep met earlier."""
    for index in range(len(drops)):
        cycle, below = cycles[drops[index].half_edge], drops[index].below
        if below >= 0 and cycles[cycle | 1] == cycle:
            faces[cycle] = faces[cycles[below]]
