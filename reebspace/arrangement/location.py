"""Point location: the half-edge straight below a point."""

from predicates.abscissae import crossing_follows_point
from predicates.crossings import crosses
from predicates.orientation import is_left, precedes
from predicates.plane import Plane
from predicates.runtime.buffers import Array
from predicates.runtime.jit import helper, inline, kernel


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
