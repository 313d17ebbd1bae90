"""Compiled orientation and lexicographic order.

The filter. With u = 2^-53, each difference and product is off by a factor within 1 ± u, so l - r is within
(4u + O(u²)) (|l| + |r|) of the determinant, which 5u covers together with the rounding of the bound. A product that
underflows is off by at most 2^-1075, which the added floor covers. After an overflow the bound is infinite or NaN,
and no estimate exceeds it.
"""

import math
from typing import NamedTuple

from predicates.exact import perturbed_sign
from predicates.packed import DECIDING_ROWS, EQUAL_B_SHIFT, GROUP_START, MAX_SLOTS, ORDER_SHIFT, ORIENT, SCHEME_SHIFT
from predicates.plane import EMPTY_PLANE, Plane
from predicates.runtime.buffers import Array, part, stack
from predicates.runtime.intrinsics import fma, rarely, select
from predicates.runtime.jit import helper, inline, linked
from predicates.schemes import SOS
from predicates.sums import COORDINATES, load_operands, sum_value

ROUNDOFF = 2.0**-53
_UNDERFLOW_FLOOR = 2.0**-1000
# Between these sizes, the rounding error of a product is itself a float64.
_SMALLEST_EXACT, _LARGEST_EXACT = 2.0**-900, 2.0**900
_DETERMINANT_ROW = int(GROUP_START[ORIENT << MAX_SLOTS])
_LAST_VARIABLE = 1 << 40
_ALL_PAIRS = 0b111
TIED = 2


class Estimate(NamedTuple):
    """A determinant in floats, and the sum of the sizes of its two products."""

    value: float
    size: float


class Leading(NamedTuple):
    """The leading term of a perturbed orientation: value * 2^exponent times an ε-product of up to two variables.

    A variable with a greater number is a smaller ε, and -1 is none; `first` is the greater of the two.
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
    return i > j if plane.scheme == SOS else i < j


@inline
def estimate(plane: Plane, i: int, j: int, k: int) -> Estimate:
    """The unperturbed orientation determinant, in floats."""
    p, q, r = plane.points[i], plane.points[j], plane.points[k]
    left, right = (q.a - p.a) * (r.b - p.b), (q.b - p.b) * (r.a - p.a)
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
    p, q, r = plane.points[i], plane.points[j], plane.points[k]
    same_a, same_b = _equal_pairs(p.a, q.a, r.a), _equal_pairs(p.b, q.b, r.b)
    # Most ties are two equal points, or three on a line along an axis.
    if not ((same_a & same_b != 0) | (same_a == _ALL_PAIRS) | (same_b == _ALL_PAIRS)):
        determinant = estimate(plane, i, j, k)
        if _SMALLEST_EXACT < determinant.size < 8 * abs(determinant.value) < _LARGEST_EXACT:
            return Leading(determinant.value, 0, -1, -1)
        value, exponent = _determinant(plane, i, j, k)
        if value != 0:
            return Leading(value, exponent, -1, -1)
    return _first_perturbed_row(plane, i, j, k, same_b << EQUAL_B_SHIFT | same_a)


@inline
def _equal_pairs(x: float, y: float, z: float) -> int:
    return (x == y) | (y == z) << 1 | (x == z) << 2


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
def _determinant(plane: Plane, i: int, j: int, k: int) -> tuple[float, int]:
    p, q, r = plane.points[i], plane.points[j], plane.points[k]
    w, x, y, z = q.a - p.a, r.b - p.b, q.b - p.b, r.a - p.a
    exact = _subtracts_exactly(q.a, p.a) & _subtracts_exactly(r.b, p.b)
    exact &= _subtracts_exactly(q.b, p.b) & _subtracts_exactly(r.a, p.a)
    if exact & _multiplies_safely(w, x) & _multiplies_safely(y, z):
        # Kahan's 2x2 determinant: its relative error is at most 2u, so its sign, and a zero, are exact.
        product = y * z
        return fma(w, x, -product) + fma(-y, z, product), 0
    ids = stack(4)
    ids[0], ids[1], ids[2], ids[3] = i, j, k, _DETERMINANT_ROW
    operands = load_operands(plane, part(ids, 0, 3), stack(COORDINATES), stack(COORDINATES))
    value, exponent = sum_value(operands, part(ids, 3, 4))
    exponent -= 2 * 1075
    return (math.ldexp(value, exponent), 0) if abs(exponent) < 800 else (value, exponent)


@inline
def _first_perturbed_row(plane: Plane, i: int, j: int, k: int, equalities: int) -> Leading:
    """It is looked up, since each question on the way to it would be a coin toss."""
    order = (i > j) | (j > k) << 1 | (i > k) << 2
    row = DECIDING_ROWS[plane.scheme << SCHEME_SHIFT | order << ORDER_SHIFT | equalities]
    ids = stack(3)
    ids[0], ids[1], ids[2] = i, j, k
    value, exponent = float(row.plus), 0
    if row.minus >= 0:
        x, y = _coordinate(plane, ids, row.plus), _coordinate(plane, ids, row.minus)
        value = x - y
        if rarely(not abs(value) < _LARGEST_EXACT):
            value, exponent = x / 2 - y / 2, 1
    first = _variable(plane.scheme, ids, row.first)
    second = select(row.second < 0, -1, _variable(plane.scheme, ids, max(row.second, 0)))
    return Leading(value, exponent, max(first, second), min(first, second))


@inline
def _coordinate(plane: Plane, ids: Array, coordinate: int) -> float:
    point = plane.points[ids[coordinate >> 1]]
    return point.b if coordinate & 1 else point.a


@inline
def _variable(scheme: int, ids: Array, coordinate: int) -> int:
    point = ids[coordinate >> 1]
    return 2 * (point if scheme == SOS else _LAST_VARIABLE - point) + 1 - (coordinate & 1)


@inline
def unperturbed_orientation(plane: Plane, i: int, j: int, k: int) -> int:
    """The exact sign of the determinant itself: 0 for collinear points."""
    determinant = estimate(plane, i, j, k)
    value = determinant.value
    if not is_certain(determinant):
        term = leading_term(plane, i, j, k)
        value = term.value if term.first < 0 else 0.0
    return (value > 0) - (value < 0)
