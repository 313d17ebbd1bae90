"""Compiled orientation and lexicographic order.

The filter. With u = 2^-53, each difference and product is off by a factor within 1 ± u, so l - r is within
(4u + O(u²)) (|l| + |r|) of the determinant, which 5u covers together with the rounding of the bound. A product that
underflows is off by at most 2^-1075, which the added floor covers. After an overflow the bound is infinite or NaN,
and no estimate exceeds it.
"""

import math
from typing import NamedTuple

from predicates.exact import perturbed_sign
from predicates.packed import DECIDING_ROWS, EQUAL_B_SHIFT, ORDER_SHIFT, ORIENT, SCHEME_SHIFT
from predicates.plane import EMPTY_PLANE, Plane
from predicates.runtime.buffers import Array, stack
from predicates.runtime.intrinsics import fma, rarely, select
from predicates.runtime.jit import helper, inline, linked
from predicates.schemes import SOS
from predicates.sums import cross_value

ROUNDOFF = 2.0**-53
_UNDERFLOW_FLOOR = 2.0**-1000
# Between these sizes, the rounding error of a product is itself a float64.
_SMALLEST_EXACT, _LARGEST_EXACT = 2.0**-900, 2.0**900
#: The variables 0 and 1 are δ1 and δ2, those of a tilt.
FIRST_EPSILON = 2
_LAST_VARIABLE = 1 << 40
_ALL_PAIRS = 0b111
TIED = 2


class Estimate(NamedTuple):
    """A determinant in floats, and the sum of the sizes of its two products."""

    value: float
    size: float


class Leading(NamedTuple):
    """The leading term of a perturbed orientation: value * 2^exponent times a product of up to two variables.

    A variable with a greater number is smaller, and -1 is none; `first` is the greater of the two.
    """

    value: float
    exponent: int
    first: int
    second: int


@inline
def precedes(plane: Plane, i: int, j: int) -> bool:
    """Whether point i has a lower perturbed abscissa than point j."""
    a, other = plane.points[i].a, plane.points[j].a
    if a != other:
        return a < other
    if len(plane.tilts) and plane.tilts[i].a != plane.tilts[j].a:
        return plane.tilts[i].a < plane.tilts[j].a
    return i > j if plane.scheme == SOS else i < j


@inline
def estimate(plane: Plane, i: int, j: int, k: int) -> Estimate:
    """The unperturbed orientation determinant, in floats."""
    return _estimate(plane.points, plane.points, i, j, k)


@inline
def _estimate(across: Array, up: Array, i: int, j: int, k: int) -> Estimate:
    """For points with their a from one array and their b from another."""
    left = (across[j].a - across[i].a) * (up[k].b - up[i].b)
    right = (up[j].b - up[i].b) * (across[k].a - across[i].a)
    return Estimate(left - right, abs(left) + abs(right))


@inline
def error_bound(determinant: Estimate) -> float:
    """How far an estimate can be from the determinant."""
    return 5 * ROUNDOFF * determinant.size + _UNDERFLOW_FLOOR


@inline
def floored_size(determinant: Estimate) -> float:
    """The size, raised so that it covers underflow and a product of two such cannot underflow."""
    return determinant.size + 2.0**-480


@inline
def is_certain(determinant: Estimate) -> bool:
    """Whether an estimate is sure to have the sign of the determinant."""
    return abs(determinant.value) > error_bound(determinant)


@inline
def is_left(plane: Plane, i: int, j: int, k: int) -> bool:
    """Whether point k is left of the line from i to j. The three ids differ."""
    determinant = estimate(plane, i, j, k)
    value = determinant.value
    if not is_certain(determinant):
        value = exact_orientation(plane, i, j, k)
    # One comparison after both cases: with one in each, the compiler would branch on the answer, a coin toss.
    return value > 0


@linked(plane=EMPTY_PLANE)
def exact_orientation(plane: Plane, i: int, j: int, k: int) -> float:
    """A number with the sign of the perturbed determinant."""
    if len(plane.depth_counts):
        ids = stack(3)
        ids[0], ids[1], ids[2] = i, j, k
        return float(perturbed_sign(plane, ORIENT, ids))
    return leading_term(plane, i, j, k).value


@linked(plane=EMPTY_PLANE)
def exact_side(plane: Plane, i: int, j: int, k: int) -> int:
    """The sign of the perturbed determinant; times TIED if the determinant itself is zero."""
    term = leading_term(plane, i, j, k)
    value = exact_orientation(plane, i, j, k) if len(plane.depth_counts) else term.value
    return (1 if value > 0 else -1) * (1 if term.first < 0 else TIED)


@helper
def leading_term(plane: Plane, i: int, j: int, k: int) -> Leading:
    """The first non-zero row of the orientation table: exact in sign, and within 40u in size."""
    same_a, same_b = _equalities(plane.points, i, j, k)
    if not _is_plainly_flat(same_a, same_b):
        value, exponent = _determinant(plane.points, plane.points, i, j, k)
        if value != 0:
            return Leading(value, exponent, -1, -1)
    if len(plane.tilts):
        same_u, same_v = _equalities(plane.tilts, i, j, k)
        # The rows of δ1, δ2 and δ1 δ2 are the determinant with u for a, with v for b, and with both.
        for row in range(1, 4):
            if not _is_plainly_flat(same_u if row & 1 else same_a, same_v if row & 2 else same_b):
                across, up = plane.tilts if row & 1 else plane.points, plane.tilts if row & 2 else plane.points
                value, exponent = _determinant(across, up, i, j, k)
                if value != 0:
                    return Leading(value, exponent, row >> 1, 0 if row == 3 else -1)
        same_a, same_b = same_a & same_u, same_b & same_v
    return _first_perturbed_row(plane, i, j, k, same_b << EQUAL_B_SHIFT | same_a)


@inline
def _equalities(points: Array, i: int, j: int, k: int) -> tuple[int, int]:
    p, q, r = points[i], points[j], points[k]
    return _equal_pairs(p.a, q.a, r.a), _equal_pairs(p.b, q.b, r.b)


@inline
def _equal_pairs(x: float, y: float, z: float) -> int:
    return (x == y) | (y == z) << 1 | (x == z) << 2


@inline
def _is_plainly_flat(same_a: int, same_b: int) -> bool:
    """Most ties are two equal points, or three on a line along an axis."""
    return (same_a & same_b != 0) | (same_a == _ALL_PAIRS) | (same_b == _ALL_PAIRS)


@inline
def coincide(plane: Plane, i: int, j: int) -> bool:
    """Whether two points are equal before the perturbation."""
    return (plane.points[i].a == plane.points[j].a) & (plane.points[i].b == plane.points[j].b)


@inline
def _subtracts_exactly(x: float, y: float) -> bool:
    # Subtracting the result from the larger operand is exact, so one of the two tests sees any rounding.
    difference = x - y
    return (x - difference == y) & (difference + y == x)


@inline
def _multiplies_safely(x: float, y: float) -> bool:
    return (x == 0) | (y == 0) | ((abs(x * y) > _SMALLEST_EXACT) & (abs(x * y) < _LARGEST_EXACT))


@inline
def _determinant(across: Array, up: Array, i: int, j: int, k: int) -> tuple[float, int]:
    """As a value and a power of two."""
    determinant = _estimate(across, up, i, j, k)
    if _SMALLEST_EXACT < determinant.size < 8 * abs(determinant.value) < _LARGEST_EXACT:
        return determinant.value, 0
    pa, qa, ra, pb, qb, rb = across[i].a, across[j].a, across[k].a, up[i].b, up[j].b, up[k].b
    w, x, y, z = qa - pa, rb - pb, qb - pb, ra - pa
    exact = _subtracts_exactly(qa, pa) & _subtracts_exactly(rb, pb)
    exact &= _subtracts_exactly(qb, pb) & _subtracts_exactly(ra, pa)
    if exact & _multiplies_safely(w, x) & _multiplies_safely(y, z):
        # Kahan's 2x2 determinant: its relative error is at most 2u, so its sign, and a zero, are exact.
        product = y * z
        return fma(w, x, -product) + fma(-y, z, product), 0
    value, exponent = cross_value(pa, pb, qa, qb, pa, pb, ra, rb)
    return (math.ldexp(value, exponent), 0) if abs(exponent) < 800 else (value, exponent)


@inline
def _first_perturbed_row(plane: Plane, i: int, j: int, k: int, equalities: int) -> Leading:
    """It is looked up, since each question on the way to it would be a coin toss."""
    order = (i > j) | (j > k) << 1 | (i > k) << 2
    row = DECIDING_ROWS[plane.scheme << SCHEME_SHIFT | order << ORDER_SHIFT | equalities]
    ids = stack(3)
    ids[0], ids[1], ids[2] = i, j, k
    value, exponent = float(row.plus), 0
    second = select(row.second < 0, -1, _variable(plane.scheme, ids, max(row.second, 0)))
    if row.minus >= 0:
        x, y = _coordinate(plane.points, ids, row.plus), _coordinate(plane.points, ids, row.minus)
        if rarely(x == y):
            # The row is not zero, so their tilts differ.
            x, y = _coordinate(plane.tilts, ids, row.plus), _coordinate(plane.tilts, ids, row.minus)
            second = row.plus & 1
        value = x - y
        if rarely(not abs(value) < _LARGEST_EXACT):
            value, exponent = x / 2 - y / 2, 1
    first = _variable(plane.scheme, ids, row.first)
    return Leading(value, exponent, max(first, second), min(first, second))


@inline
def _coordinate(points: Array, ids: Array, coordinate: int) -> float:
    point = points[ids[coordinate >> 1]]
    return point.b if coordinate & 1 else point.a


@inline
def _variable(scheme: int, ids: Array, coordinate: int) -> int:
    point = ids[coordinate >> 1]
    return FIRST_EPSILON + 2 * (point if scheme == SOS else _LAST_VARIABLE - point) + 1 - (coordinate & 1)


@inline
def unperturbed_orientation(plane: Plane, i: int, j: int, k: int) -> int:
    """The exact sign of the determinant itself: 0 for collinear points."""
    determinant = estimate(plane, i, j, k)
    value = determinant.value
    if not is_certain(determinant):
        term = leading_term(plane, i, j, k)
        value = term.value if term.first < 0 else 0.0
    return (value > 0) - (value < 0)
