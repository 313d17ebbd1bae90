"""The doubly connected edge list of an arrangement of segments, in arrays; and point location in it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from predicates.abscissae import crossing_follows_point
from predicates.crossings import crosses
from predicates.orientation import is_left, precedes
from predicates.plane import Plane
from predicates.positions import fraction
from predicates.runtime.buffers import Array
from predicates.runtime.jit import helper, inline, kernel
from reebspace.mesh.union_find import connect
from reebspace.sheets.arrangement.sweep import sweep

_SAMPLES = 100_000


@dataclass(eq=False)
class Dcel:
    """Crossings cut segments into *pieces*. Piece i has the half-edges 2i, left to right, and its twin 2i + 1."""

    plane: Plane
    #: (m, 2) the points of each segment, left to right.
    pairs: Array
    #: For each piece, its segment.
    sources: Array
    #: (k, 2) the two segments of each crossing.
    crossings: Array
    #: For each half-edge: its first vertex, the next half-edge around its face, the least one of that cycle, its face.
    origin: Array
    next: Array
    cycles: Array
    face: Array
    #: For each face, a half-edge of its outer boundary, or -1.
    outer: Array
    #: One half-edge of each inner boundary.
    holes: Array

    @property
    def face_count(self) -> int:
        return len(self.outer)

    def with_crossings(self, points: Array) -> Array:
        """Positions for the points, in any affine image of the plane, extended to the crossings."""
        ends = self.pairs[self.crossings]
        shares = np.empty((len(self.crossings), 1))
        _fractions(self.plane, ends, shares)
        p, q = points[ends[:, 0, 0]], points[ends[:, 0, 1]]
        return np.concatenate([points, np.where(p == q, p, (1 - shares) * p + shares * q)])

    @cached_property
    def pieces(self) -> tuple[Array, Array]:
        """Where each segment starts in the list of pieces by segment, left to right; and that list."""
        counts = np.bincount(self.sources, minlength=len(self.pairs))
        return np.append(0, np.cumsum(counts)), np.argsort(self.sources, kind="stable")

    @cached_property
    def crossed_by(self) -> Array:
        """For each piece, the other segment at its start, or -1 if it starts at a point."""
        crossing = self.origin[::2] - len(self.plane.points)
        others = np.full(len(crossing), -1, np.int32)
        others[crossing >= 0] = self.crossings[crossing[crossing >= 0]].sum(axis=1) - self.sources[crossing >= 0]
        return others


def build_dcel(plane: Plane, pairs: Array) -> Dcel:
    """The arrangement of distinct segments (m, 2) between points of the plane."""
    pairs, swept = sweep(plane, pairs, int(1.25 * estimate_crossings(plane, pairs, pairs) / 2))
    origin, following = swept.half_edges["origin"].copy(), swept.half_edges["next"].copy()
    halves = np.arange(len(following), dtype=np.int32)
    # Pieces are numbered from left to right and bottom up, so a cycle's least half-edge is the lowest at its
    # leftmost vertex. Only a hole also runs along the underside of that piece.
    cycles = connect(len(halves), halves, following)
    leaders = np.flatnonzero(cycles == halves)
    is_hole = cycles[leaders | 1] == leaders
    outer = np.append(-1, leaders[~is_hole])
    faces = np.zeros(len(halves), np.int32)
    faces[outer[1:]] = np.arange(1, len(outer))
    _place_holes(swept.drops, cycles, faces)
    crossings = swept.crossings.view(np.int32).reshape(-1, 2)
    return Dcel(
        plane, pairs, swept.sources, crossings, origin, following, cycles, faces[cycles], outer, leaders[is_hole] | 1
    )


def estimate_crossings(plane: Plane, first: Array, second: Array) -> float:
    """About how many pairs of a segment of `first` and one of `second` cross, from a fixed sample."""
    pairs = len(first) * len(second)
    samples = min(pairs, _SAMPLES)
    random = np.random.default_rng(0)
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


@kernel
def locate_points(
    plane: Plane, pairs: Array, first_piece: Array, pieces: Array, crossed_by: Array, found: Array
) -> None:
    """For each of the plane's last len(found) points, the forward half-edge below it, or -1.

    Segment s has the pieces pieces[first_piece[s]:first_piece[s + 1]], and each but the first starts where the
    segment crossed_by[piece] crosses.
    """
    for index in range(len(found)):
        point = len(plane.points) - len(found) + index
        best = -1
        for segment in range(len(pairs) // 2):
            p, q = pairs[2 * segment], pairs[2 * segment + 1]
            passes_below = precedes(plane, p, point) and precedes(plane, point, q) and is_left(plane, p, q, point)
            if passes_below and (best < 0 or _is_above(plane, p, q, pairs[2 * best], pairs[2 * best + 1], point)):
                best = segment
        found[index] = -1
        if best >= 0:
            low, high = first_piece[best], first_piece[best + 1] - 1
            while low < high:
                middle = (low + high + 1) >> 1
                other = crossed_by[pieces[middle]]
                ahead = _crosses_ahead(
                    plane, pairs[2 * best], pairs[2 * best + 1], pairs[2 * other], pairs[2 * other + 1], point
                )
                low, high = (low, middle - 1) if ahead else (middle, high)
            found[index] = 2 * pieces[low]


@helper
def _crosses_ahead(plane: Plane, p: int, q: int, r: int, s: int, point: int) -> bool:
    if is_left(plane, p, q, r):
        r, s = s, r
    return crossing_follows_point(plane, p, q, r, s, point)


@inline
def _is_above(plane: Plane, p: int, q: int, r: int, s: int, point: int) -> bool:
    """Whether pq is above rs at the abscissa of a point, which both span."""
    if p == r:
        return is_left(plane, r, s, q)
    starts_above = is_left(plane, r, s, p) if precedes(plane, r, p) else not is_left(plane, p, q, r)
    return starts_above != (crosses(plane, p, q, r, s) and not _crosses_ahead(plane, p, q, r, s, point))
