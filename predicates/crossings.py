"""Compiled predicates on crossings of segments, and the position of a crossing.

The filters. A determinant's estimate is within 5u of its size (see `orientation`). Sizes are raised by a floor that
covers underflow in the determinant, and keeps a product of two sizes from underflowing itself. A difference of two
products of estimates is then within (5u + 5u + 2u + O(u²)) of the sum of the products of sizes; 16u covers it.
"""

import math
from typing import NamedTuple

from numba import types

from predicates.buffers import Array, stack
from predicates.exact import perturbed_sign
from predicates.jit import helper, inline, linked
from predicates.orientation import (
    ROUNDOFF,
    Estimate,
    Leading,
    error_bound,
    estimate,
    is_left,
    leading_term,
    unperturbed_orientation,
)
from predicates.packed import CROSSING_AFTER_CROSSING, CROSSING_AFTER_POINT, GROUP_START, MAX_SLOTS, ORDER
from predicates.plane import PLANE_TYPE, Plane
from predicates.schemes import YAP_TOTAL
from predicates.sums import COORDINATES, load_operands, sum_sign

_SIZE_FLOOR = 2.0**-480
_UNPERTURBED_ORDER_ROW = int(GROUP_START[ORDER << MAX_SLOTS])
_TINY = 2.0**-1000
#: `fraction` is within this distance of the true one.
FRACTION_ERROR = 64 * ROUNDOFF


@inline
def crosses(plane: Plane, p: int, q: int, r: int, s: int) -> bool:
    """Whether the segments pq and rs cross. Segments with a common vertex do not."""
    if p == r or p == s or q == r or q == s:  # noqa: SIM109
        return False
    return is_left(plane, p, q, r) != is_left(plane, p, q, s) and is_left(plane, r, s, p) != is_left(plane, r, s, q)


@helper
def is_later(plane: Plane, p: int, q: int, r: int, s: int, u: int, v: int) -> bool:
    """Whether rs crosses the line from p to q later than uv does. Both pass it from right to left, and they differ."""
    # With a common vertex the polynomial factors into two orientations, of which the side of pq is known.
    if r == u:
        return is_left(plane, r, s, v)
    if s == v:
        return is_left(plane, r, s, u)
    rs_p, rs_q = estimate(plane, r, s, p), estimate(plane, r, s, q)
    uv_p, uv_q = estimate(plane, u, v, p), estimate(plane, u, v, q)
    value = uv_p.value * rs_q.value - rs_p.value * uv_q.value
    if abs(value) > 16 * ROUNDOFF * (_size(uv_p) * _size(rs_q) + _size(rs_p) * _size(uv_q)):
        return value > 0
    return _exact_order(plane, p, q, r, s, u, v) > 0


@inline
def _size(determinant: Estimate) -> float:
    return determinant.size + _SIZE_FLOOR


class _Product(NamedTuple):
    """The product of two leading terms: its sign, its size or NaN if floats cannot hold it, and its ε-variables."""

    sign: int
    size: float
    degree: int
    variables: tuple[int, int, int, int]


@inline
def _product(term: Leading, other: Leading) -> _Product:
    size = abs(term.value * other.value)
    size = size if term.exponent == 0 and other.exponent == 0 and _TINY < size < 1 / _TINY else math.nan
    inner, outer = min(term.first, other.first), max(term.second, other.second)
    variables = max(term.first, other.first), max(inner, outer), min(inner, outer), min(term.second, other.second)
    degree = (term.first >= 0) + (term.second >= 0) + (other.first >= 0) + (other.second >= 0)
    return _Product(1 if (term.value > 0) == (other.value > 0) else -1, size, degree, variables)


@inline
def _difference_sign(scheme: int, plus: _Product, minus: _Product) -> int:
    """The sign of plus - minus, or 0 if their leading terms may cancel."""
    if plus.sign != minus.sign:
        return plus.sign
    if scheme == YAP_TOTAL and plus.degree != minus.degree:
        larger = plus.degree < minus.degree
    elif plus.variables != minus.variables:
        larger = plus.variables < minus.variables
    elif abs(plus.size - minus.size) > 128 * ROUNDOFF * (plus.size + minus.size):
        larger = plus.size > minus.size
    else:
        return 0
    return plus.sign if larger else -plus.sign


@linked(types.int64(PLANE_TYPE, *[types.int64] * 6))
def _exact_order(plane: Plane, p: int, q: int, r: int, s: int, u: int, v: int) -> int:
    if not len(plane.tally):
        # The polynomial is also a difference of two products of orientations of r and s. Among duplicate points their
        # leading terms nearly always decide, which skips the rows that vanish.
        plus = _product(leading_term(plane, p, q, r), leading_term(plane, u, v, s))
        minus = _product(leading_term(plane, u, v, r), leading_term(plane, p, q, s))
        sign = _difference_sign(plane.scheme, plus, minus)
        if sign:
            return sign
    ids = stack(6)
    ids[0], ids[1], ids[2], ids[3], ids[4], ids[5] = p, q, r, s, u, v
    return perturbed_sign(plane, ORDER, ids)


@helper
def crosses_later(plane: Plane, p: int, q: int, r: int, s: int, u: int, v: int) -> bool:
    """`is_later` for two different segments that cross pq in either direction."""
    if is_left(plane, p, q, r):
        r, s = s, r
    if is_left(plane, p, q, u):
        u, v = v, u
    return is_later(plane, p, q, r, s, u, v)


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
    slant, at_p = Estimate(one - other, abs(one) + abs(other)), estimate(plane, r, s, p)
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


@inline
def fraction(plane: Plane, p: int, q: int, r: int, s: int) -> float:
    """How far from p to q the segment rs crosses pq, in the limit of no perturbation."""
    at_p, at_q = estimate(plane, r, s, p), estimate(plane, r, s, q)
    total = abs(at_p.value) + abs(at_q.value)
    if _size(at_p) + _size(at_q) < 8 * total < math.inf:
        return abs(at_p.value) / total
    return _limit_fraction(plane, p, q, r, s)


@linked(types.float64(PLANE_TYPE, *[types.int64] * 4))
def _limit_fraction(plane: Plane, p: int, q: int, r: int, s: int) -> float:
    # Segments that are collinear before the perturbation give 0/0; the limit is a ratio of leading terms.
    return 1 / (1 + _ratio(plane.scheme, leading_term(plane, r, s, q), leading_term(plane, r, s, p)))


@linked(types.float64(PLANE_TYPE, *[types.int64] * 4))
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
def abscissa_bounds(plane: Plane, p: int, q: int, r: int, s: int) -> tuple[float, float]:
    """An interval that holds the unperturbed abscissa of the crossing: the filter of the two predicates below."""
    spot = spot_on(plane, p, q, fraction(plane, p, q, r, s), FRACTION_ERROR)
    if not spot.error_a < math.inf:
        return -math.inf, math.inf
    return spot.a - spot.error_a, spot.a + spot.error_a


@inline
def crossing_follows_point(plane: Plane, p: int, q: int, r: int, s: int, x: int) -> bool:
    """Whether pq and rs cross at a greater abscissa than point x has. rs passes pq from right to left."""
    ids = stack(5)
    ids[0], ids[1], ids[2], ids[3], ids[4] = p, q, r, s, x
    return perturbed_sign(plane, CROSSING_AFTER_POINT, ids) > 0


@inline
def crossing_follows_crossing(
    plane: Plane, first: tuple[int, int, int, int], second: tuple[int, int, int, int]
) -> bool:
    """Whether the first crossing (p, q, r, s) has the greater abscissa. In both, rs passes pq from right to left."""
    ids = stack(8)
    ids[0], ids[1], ids[2], ids[3] = first
    ids[4], ids[5], ids[6], ids[7] = second
    return perturbed_sign(plane, CROSSING_AFTER_CROSSING, ids) > 0


@inline
def are_concurrent(plane: Plane, ids: Array) -> bool:
    """Whether, unperturbed, the three segments with the six ids cross each other at one point inside them all."""
    for first in range(0, 6, 2):
        for other in range(0, 6, 2):
            p, q = ids[first], ids[first + 1]
            if (
                other != first
                and unperturbed_orientation(plane, p, q, ids[other])
                * unperturbed_orientation(plane, p, q, ids[other + 1])
                >= 0
            ):
                return False
    return _vanishes(plane, ids)


@helper
def _vanishes(plane: Plane, ids: Array) -> bool:
    row = stack(1)
    row[0] = _UNPERTURBED_ORDER_ROW
    return sum_sign(load_operands(plane, ids, stack(COORDINATES), stack(COORDINATES)), row) == 0
