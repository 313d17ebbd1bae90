"""Where segments cross, in floats with error bounds: for areas and pictures, and as filters of the predicates."""

import math
from typing import NamedTuple

from predicates.orientation import (
    ROUNDOFF,
    Estimate,
    Leading,
    error_bound,
    estimate,
    floored_size,
    leading_term,
)
from predicates.plane import EMPTY_PLANE, Plane
from predicates.runtime.jit import inline, linked
from predicates.schemes import YAP_TOTAL

#: `fraction` is within this distance of the true one.
FRACTION_ERROR = 64 * ROUNDOFF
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
    """
    at_p, at_q = estimate(plane, r, s, p), estimate(plane, r, s, q)
    total = abs(at_p.value) + abs(at_q.value)
    error = 2 * (error_bound(at_p) + error_bound(at_q)) / total + 4 * ROUNDOFF
    return (abs(at_p.value) / total, error) if error < 0.5 and total < math.inf else (0.5, 0.5)


@inline
def least_fraction(plane: Plane, p: int, q: int, r: int, s: int) -> float:
    """A lower bound, up to rounding, on the fraction of pq at which rs passes its line from right to left, past p."""
    start, stop, right, left = plane.points[p], plane.points[q], plane.points[r], plane.points[s]
    one, other = (stop.a - start.a) * (left.b - right.b), (stop.b - start.b) * (left.a - right.a)
    slant = Estimate(one - other, abs(one) + abs(other))
    at_p = estimate(plane, r, s, p)
    bound = (at_p.value - error_bound(at_p)) / (abs(slant.value) + error_bound(slant))
    return bound if bound > 0 else 0.0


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


@inline
def passes_spot(plane: Plane, r: int, s: int, spot: Spot) -> tuple[bool, bool]:
    """The filter of `is_later`: whether the box is sure to be on one side of the line rs, and whether on its left."""
    start, stop = plane.points[r], plane.points[s]
    run, rise = stop.a - start.a, stop.b - start.b
    left, right = run * (spot.b - start.b), rise * (spot.a - start.a)
    bound = error_bound(Estimate(0.0, abs(left) + abs(right))) + abs(run) * spot.error_b + abs(rise) * spot.error_a
    return abs(left - right) > bound, left > right


class Fan(NamedTuple):
    """Whether a spot is left of the lines from three points to a fourth. Unless it is certain, that means nothing."""

    is_certain: bool
    first: bool
    second: bool
    third: bool


@inline
def fan_at_spot(plane: Plane, sources: tuple[int, int, int], target: int, spot: Spot) -> Fan:
    """`passes_spot` for three lines at once, with one error bound that covers them all."""
    u, w, x = (
        _from_spot(plane, sources[0], spot),
        _from_spot(plane, sources[1], spot),
        _from_spot(plane, sources[2], spot),
    )
    y = _from_spot(plane, target, spot)
    first, second, third = u.a * y.b - u.b * y.a, w.a * y.b - w.b * y.a, x.a * y.b - x.b * y.a
    wide, high = abs(u.a) + abs(w.a) + abs(x.a), abs(u.b) + abs(w.b) + abs(x.b)
    rounding = error_bound(Estimate(0.0, wide * abs(y.b) + high * abs(y.a)))
    bound = 2 * rounding + (wide + abs(y.a)) * spot.error_b + (high + abs(y.b)) * spot.error_a
    return Fan(min(abs(first), abs(second), abs(third)) > bound, first > 0, second > 0, third > 0)


class _Offset(NamedTuple):
    a: float
    b: float


@inline
def _from_spot(plane: Plane, point: int, spot: Spot) -> _Offset:
    return _Offset(plane.points[point].a - spot.a, plane.points[point].b - spot.b)
