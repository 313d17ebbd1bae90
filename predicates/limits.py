"""Where in a triangle two segments cross, in the limit of no perturbation.

The weight of a corner is proportional to the order polynomial of the two segments and the opposite side. If the
triangle is flat or the segments are collinear, all three vanish, and the ratio is that of their leading terms.
"""

import math
from typing import NamedTuple

from predicates.exact import deciding_rows, key_of, rank_slots
from predicates.orientation import ROUNDOFF, Estimate, estimate, floored_size
from predicates.packed import MAX_SLOTS, ORDER, ROW_COUNT, ROW_EPSILONS
from predicates.plane import Plane
from predicates.runtime.buffers import Array, part, stack
from predicates.runtime.intrinsics import bit_count
from predicates.runtime.jit import helper, inline
from predicates.schemes import YAP_TOTAL
from predicates.sums import COORDINATES, POWER_BITS, load_operands, sum_value

#: A weight is within this distance of the true one.
WEIGHT_ERROR = 2.0**-36
#: A key of seven points has 42 bits, and those of the δs. Where the degree counts first, it goes above those.
_DEGREE_SHIFT = 48
_NO_TERM = 1 << 62


class _Term(NamedTuple):
    """The size of a leading term: value * 2^exponent times the ε-product with a key."""

    value: float
    exponent: int
    key: int


@inline
def crossing_weights(plane: Plane, segments: tuple[int, int, int, int], u: int, w: int, x: int) -> tuple[float, float]:
    """The barycentric weights of w and x for the crossing of pq and rs, which lies in the triangle uwx."""
    p, q, r, s = segments
    one = estimate(plane, p, q, u), estimate(plane, p, q, w), estimate(plane, p, q, x)
    two = estimate(plane, r, s, u), estimate(plane, r, s, w), estimate(plane, r, s, x)
    of_u = _minor(one[1], one[2], two[1], two[2])
    of_w = _minor(one[2], one[0], two[2], two[0])
    of_x = _minor(one[0], one[1], two[0], two[1])
    total = of_u.value + of_w.value + of_x.value
    # A ratio is off by at most twice the sum of their errors, over the total.
    if 16 * ROUNDOFF * (of_u.size + of_w.size + of_x.size) < WEIGHT_ERROR * total < math.inf:
        return of_w.value / total, of_x.value / total
    return _limit_weights(plane, p, q, r, s, u, w, x)


@inline
def _minor(a: Estimate, b: Estimate, c: Estimate, d: Estimate) -> Estimate:
    """|ad - bc|, with a size of which 8u covers its error: 5u for that of the factors, and 2u for rounding."""
    return Estimate(abs(a.value * d.value - b.value * c.value), _spread(a, d) + _spread(b, c))


@inline
def _spread(one: Estimate, other: Estimate) -> float:
    size, other_size = floored_size(one), floored_size(other)
    return size * (abs(other.value) + 8 * ROUNDOFF * other_size) + abs(one.value) * other_size


@helper
def _limit_weights(plane: Plane, p: int, q: int, r: int, s: int, u: int, w: int, x: int) -> tuple[float, float]:
    ids, ranks = stack(7), stack(MAX_SLOTS)
    ids[0], ids[1], ids[2], ids[3], ids[4], ids[5], ids[6] = p, q, r, s, u, w, x
    rank_slots(plane.scheme, ids, ranks, stack(MAX_SLOTS))
    of_u = of_w = of_x = _Term(0.0, 0, _NO_TERM)
    # In a loop, since each call that is written out is compiled anew.
    for corner in range(3):
        of_u, of_w, of_x = of_w, of_x, _opposite_term(plane, ids, ranks, corner)
    key = min(of_u.key, of_w.key, of_x.key)
    exponent = max(_exponent_at(of_u, key), _exponent_at(of_w, key), _exponent_at(of_x, key))
    at_w, at_x = _share(of_w, key, exponent), _share(of_x, key, exponent)
    total = _share(of_u, key, exponent) + at_w + at_x
    return at_w / total, at_x / total


@inline
def _opposite_term(plane: Plane, ids: Array, ranks: Array, corner: int) -> _Term:
    """That of the two segments with the side that lacks a corner. Its key is by the ranks among all seven points."""
    own_ids, own_ranks, rows = stack(6), stack(6), stack(ROW_COUNT)
    for slot in range(6):
        source = slot + (slot >= 4 + corner)
        own_ids[slot], own_ranks[slot] = ids[source], ranks[source]
    operands = load_operands(plane, own_ids, stack(COORDINATES), stack(COORDINATES))
    found = deciding_rows(plane, ORDER, own_ids, operands, rows)
    if found.sign == 0:
        return _Term(0.0, 0, _NO_TERM)
    value, exponent = sum_value(operands, part(rows, found.start, found.stop), found.power)
    degree = bit_count(int(ROW_EPSILONS[rows[found.start]])) if plane.scheme == YAP_TOTAL else 0
    key = key_of(own_ranks, rows[found.start])
    return _Term(abs(value), exponent, degree << _DEGREE_SHIFT | key << POWER_BITS | found.power)


@inline
def _exponent_at(term: _Term, key: int) -> int:
    return term.exponent if term.key == key else -_NO_TERM


@inline
def _share(term: _Term, key: int, exponent: int) -> float:
    """A term with a smaller ε-product has none."""
    return math.ldexp(term.value, term.exponent - exponent) if term.key == key else 0.0
