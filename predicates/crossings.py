"""Compiled predicates on how segments cross: whether, and in which order.

The filter. A determinant's estimate is within 5u of its size (see `orientation`). Sizes are raised by a floor that
covers underflow in the determinant, and keeps a product of two sizes from underflowing itself. A difference of two
products of estimates is then within (5u + 5u + 2u + O(u²)) of the sum of the products of sizes; 16u covers it.
"""

import math
from typing import NamedTuple

from predicates.exact import perturbed_sign
from predicates.orientation import (
    ROUNDOFF,
    Leading,
    estimate,
    floored_size,
    is_left,
    leading_term,
    unperturbed_orientation,
)
from predicates.packed import GROUP_START, MAX_SLOTS, ORDER
from predicates.plane import EMPTY_PLANE, Plane
from predicates.runtime.buffers import stack
from predicates.runtime.jit import helper, inline, linked
from predicates.schemes import YAP_TOTAL
from predicates.sums import COORDINATES, load_operands, sum_sign

_UNPERTURBED_ORDER_ROW = int(GROUP_START[ORDER << MAX_SLOTS])
_TINY = 2.0**-1000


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
    if abs(value) > 16 * ROUNDOFF * (floored_size(uv_p) * floored_size(rs_q) + floored_size(rs_p) * floored_size(uv_q)):
        return value > 0
    return _exact_order(plane, p, q, r, s, u, v) > 0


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


@linked(plane=EMPTY_PLANE)
def _exact_order(plane: Plane, p: int, q: int, r: int, s: int, u: int, v: int) -> int:
    if not len(plane.depth_counts):
        # The polynomial is also a difference of two products of orientations of r and s. Among duplicate points their
        # leading terms nearly always decide, which skips the rows that vanish.
        side_r, side_s = leading_term(plane, u, v, r), leading_term(plane, u, v, s)
        if (side_r.value > 0) == (side_s.value > 0):
            # All of rs is on one side of uv, and the later crossings are on its right.
            return -1 if side_r.value > 0 else 1
        plus = _product(leading_term(plane, p, q, r), side_s)
        minus = _product(side_r, leading_term(plane, p, q, s))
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
def cross_unperturbed(plane: Plane, p: int, q: int, r: int, s: int) -> bool:
    """Whether the segments pq and rs, as they are, cross at one point inside them both."""
    if unperturbed_orientation(plane, p, q, r) * unperturbed_orientation(plane, p, q, s) >= 0:
        return False
    return unperturbed_orientation(plane, r, s, p) * unperturbed_orientation(plane, r, s, q) < 0


@helper
def share_crossing(plane: Plane, p: int, q: int, r: int, s: int, u: int, v: int) -> bool:
    """Whether the segment uv, as it is, crosses both pq and rs at the point where those two cross."""
    if not (cross_unperturbed(plane, p, q, u, v) and cross_unperturbed(plane, r, s, u, v)):
        return False
    ids = stack(6)
    ids[0], ids[1], ids[2], ids[3], ids[4], ids[5] = p, q, r, s, u, v
    row = stack(1)
    row[0] = _UNPERTURBED_ORDER_ROW
    return sum_sign(load_operands(plane, ids, stack(COORDINATES), stack(COORDINATES)), row, 0) == 0
