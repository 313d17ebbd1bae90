"""Where segments cross, in floats with error bounds: for areas and pictures, and as filters of the predicates."""

import math
from typing import NamedTuple

from predicates.orientation import (
    ROUNDOFF,
    Leading,
    error_bound,
    estimate,
    floored_size,
    leading_term,
)
from predicates.plane import EMPTY_PLANE, Plane
from predicates.runtime.intrinsics import fma, rarely
from predicates.runtime.jit import inline, linked
from predicates.schemes import YAP_TOTAL

#: `fraction` is within this distance of the true one.
FRACTION_ERROR = 64 * ROUNDOFF
#: `rough_fraction` is within this distance of the true one, also as a float32; or it is UNKNOWN, which is below all.
ROUGH_ERROR, UNKNOWN = 2.0**-22, -1.0
_TINY = 2.0**-1000


@inline
def fraction(plane: Plane, p: int, q: int, r: int, s: int) -> float:
    """How far from p to q the segment rs crosses pq, in the limit of no perturbation."""
    at_p, at_q = estimate(plane, r, s, p), estimate(plane, r, s, q)
    total = abs(at_p.value) + abs(at_q.value)
    if floored_size(at_p) + floored_size(at_q) < 8 * total < math.inf:
        return abs(at_p.value) / total
    return _limit_fraction(plane, p, q, r, s)


@linked(plane=EMPTY_PLANE)
def _limit_fraction(plane: Plane, p: int, q: int, r: int, s: int) -> float:
    # Segments that are collinear before the perturbation give 0/0; the limit is a ratio of leading terms.
    return 1 / (1 + _ratio(plane.scheme, leading_term(plane, r, s, q), leading_term(plane, r, s, p)))


@linked(plane=EMPTY_PLANE)
def weight(plane: Plane, u: int, w: int, x: int, point: int) -> float:
    """The barycentric weight of u for a point in the triangle (u, w, x), in the limit of no perturbation."""
    return _ratio(plane.scheme, leading_term(plane, w, x, point), leading_term(plane, u, w, x))


@inline
def _ratio(scheme: int, term: Leading, other: Leading) -> float:
    """The limit of |term / other|."""
    if term.first != other.first or term.second != other.second:
        return math.inf if _dominates(scheme, term, other) else 0.0
    value, exponent = math.frexp(abs(term.value))
    other_value, other_exponent = math.frexp(abs(other.value))
    return math.ldexp(value / other_value, exponent + term.exponent - other_exponent - other.exponent)


@inline
def _dominates(scheme: int, term: Leading, other: Leading) -> bool:
    if scheme == YAP_TOTAL and (term.second < 0) != (other.second < 0):
        return term.second < 0
    return term.first < other.first or (term.first == other.first and term.second < other.second)


@inline
def fraction_bounds(plane: Plane, p: int, q: int, r: int, s: int) -> tuple[float, float]:
    """A quick `fraction` for a segment rs that crosses pq, and a bound on its error.

    With x and y off by e and f, x / (x + y) is off by at most max(e, f) over the computed sum; the rest is rounding.
    Where that is not small, as for collinear segments, the slow way is taken.
    """
    at_p, at_q = estimate(plane, r, s, p), estimate(plane, r, s, q)
    total = abs(at_p.value) + abs(at_q.value)
    error = 2 * (error_bound(at_p) + error_bound(at_q)) / total + 4 * ROUNDOFF
    if error < ROUGH_ERROR and total < math.inf:
        return abs(at_p.value) / total, error
    return _limit_fraction(plane, p, q, r, s), FRACTION_ERROR


class Line(NamedTuple):
    """The place of p, and the way from there to q."""

    a: float
    b: float
    run: float
    rise: float


@inline
def line_through(plane: Plane, p: int, q: int) -> Line:
    start, stop = plane.points[p], plane.points[q]
    return Line(start.a, start.b, stop.a - start.a, stop.b - start.b)


@inline
def side_of_line(plane: Plane, line: Line, point: int) -> tuple[bool, bool]:
    """The filter of `is_left`, for many points and one line: whether it is certain, and whether the point is left.

    Products of one sign add up to the size of the determinant. Those of two signs cannot cancel.
    """
    left, right = line.run * (plane.points[point].b - line.b), line.rise * (plane.points[point].a - line.a)
    return abs(left - right) > fma(5 * ROUNDOFF, abs(left + right), _TINY), left > right


@inline
def rough_fraction(plane: Plane, line: Line, r: int, s: int) -> float:
    """The fraction of pq at which rs passes its line from right to left, or UNKNOWN if floats cannot tell.

    `size` covers the products of both determinants, so each is off by at most 5u of it, which is under 2^-26 of the
    divisor. So a result up to 2 is within 3 * 2^-26, and a greater one is beyond q.
    """
    right, left = plane.points[r], plane.points[s]
    run, rise = left.a - right.a, left.b - right.b
    to_a, to_b = line.a - right.a, line.b - right.b
    at_p, slant = fma(run, to_b, -rise * to_a), fma(line.run, rise, -line.rise * run)
    size = fma(abs(run), abs(to_b) + abs(line.rise), abs(rise) * (abs(to_a) + abs(line.run)))
    return UNKNOWN if rarely(not slant > fma(2.0**-24, size, _TINY)) else at_p / slant


class Spot(NamedTuple):
    """A box around a point that has no id: its centre and half its sides."""

    a: float
    b: float
    error_a: float
    error_b: float


@inline
def spot_on(plane: Plane, p: int, q: int, at: float, error: float) -> Spot:
    """A box around the point within `error` of the fraction `at` from p to q, twice the size that rounding needs."""
    start, stop = plane.points[p], plane.points[q]
    run, rise = stop.a - start.a, stop.b - start.b
    a, b = start.a + at * run, start.b + at * rise
    slack = 2 * error + 8 * ROUNDOFF
    return Spot(
        a, b, slack * abs(run) + 4 * ROUNDOFF * abs(a) + _TINY, slack * abs(rise) + 4 * ROUNDOFF * abs(b) + _TINY
    )
