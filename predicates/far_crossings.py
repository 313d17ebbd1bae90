"""Where two segments cross, from exact sums. A fraction of a segment's length is too coarse if it is very long."""

import math

from predicates.orientation import FIRST_EPSILON, coincide, leading_term
from predicates.plane import EMPTY_PLANE, Plane
from predicates.positions import fraction
from predicates.runtime.buffers import Array, part, stack
from predicates.runtime.intrinsics import float_bits
from predicates.runtime.jit import inline, linked
from predicates.sums import triple_products_value


@inline
def _coordinates(plane: Plane, point: int, is_b: bool) -> tuple[float, float]:
    """The one that is asked for, and the other."""
    own = plane.points[point]
    return (own.b, own.a) if is_b else (own.a, own.b)


@linked(plane=EMPTY_PLANE)
def crossing_offset(plane: Plane, p: int, q: int, r: int, s: int, is_b: bool, origin: float) -> float:
    """One coordinate of the crossing of pq and rs, less `origin`, to a few ulps, in the limit of no perturbation.

    With det(u, w) = u.x w.y - w.x u.y, the divisor is the sum of ± det(u, w) over u of pq and w of rs. The dividend is
    det(p, q) (r.x - s.x) - det(r, s) (p.x - q.x), less the origin times the divisor.
    """
    divisor, dividend = stack(3 * 8), stack(3 * 16)
    for pair in range(4):
        u = _coordinates(plane, q if pair & 1 else p, is_b)
        w = _coordinates(plane, s if pair & 2 else r, is_b)
        sign = 1.0 if pair in (0, 3) else -1.0
        _put_determinant(part(divisor, 6 * pair, 6 * pair + 6), sign, u, w)
        _put_determinant(part(dividend, 6 * pair, 6 * pair + 6), -sign * origin, u, w)
    at_p, at_q = _coordinates(plane, p, is_b), _coordinates(plane, q, is_b)
    at_r, at_s = _coordinates(plane, r, is_b), _coordinates(plane, s, is_b)
    _put_determinant(part(dividend, 24, 30), at_r[0], at_p, at_q)
    _put_determinant(part(dividend, 30, 36), -at_s[0], at_p, at_q)
    _put_determinant(part(dividend, 36, 42), -at_p[0], at_r, at_s)
    _put_determinant(part(dividend, 42, 48), at_q[0], at_r, at_s)
    below, below_exponent = triple_products_value(divisor)
    if below == 0:
        near, far, share = _collinear_crossing(plane, p, q, r, s)
        start, stop = _coordinates(plane, near, is_b)[0], _coordinates(plane, far, is_b)[0]
        return start - origin + (share * stop - share * start)
    above, above_exponent = triple_products_value(dividend)
    return math.ldexp(above / below, above_exponent - below_exponent)


@inline
def _put_determinant(terms: Array, factor: float, u: tuple[float, float], w: tuple[float, float]) -> None:
    """Write factor * det(u, w) as two products of three floats."""
    terms[0], terms[1], terms[2] = float_bits(factor), float_bits(u[0]), float_bits(w[1])
    terms[3], terms[4], terms[5] = float_bits(-factor), float_bits(w[0]), float_bits(u[1])


@inline
def _collinear_crossing(plane: Plane, p: int, q: int, r: int, s: int) -> tuple[int, int, float]:
    """The crossing as a share of the way from the nearer end of a segment to its other end.

    A tilt can make collinear segments cross anywhere. Otherwise they cross at one of their ends, since the largest
    perturbation turns one segment about its other end.
    """
    if coincide(plane, p, q):
        return p, q, 0.0
    if coincide(plane, r, s):
        return r, s, 0.0
    at_p, at_q = leading_term(plane, r, s, p), leading_term(plane, r, s, q)
    is_inside = at_p.first == at_q.first and at_p.second == at_q.second
    if is_inside and at_p.first >= FIRST_EPSILON:
        p, q, r, s = r, s, p, q
    share = fraction(plane, p, q, r, s)
    return (p, q, share) if share < 0.5 else (q, p, fraction(plane, q, p, r, s))
