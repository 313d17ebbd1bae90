"""The cross product of two directions, each given by two points. Nothing is perturbed here.

The filter. The estimate is within 5u (|l| + |r|) of the product, as in `orientation`. So one that is over 2^-20 of that
sum has the right sign and nine right digits. Coordinates must be below 2^500, so that nothing overflows.
"""

import math

from predicates.runtime.buffers import Record
from predicates.runtime.jit import inline, linked
from predicates.sums import cross_value

_LEAST_EXPONENT = -1000


@inline
def cross(p: Record, q: Record, r: Record, s: Record) -> float:
    """(q - p) x (s - r), of records with `a` and `b`. It is positive if the second direction is left of the first."""
    run, rise, other_run, other_rise = q.a - p.a, q.b - p.b, s.a - r.a, s.b - r.b
    left, right = run * other_rise, rise * other_run
    if abs(left - right) > 2.0**-20 * (abs(left) + abs(right)) + 2.0**-900:
        return left - right
    if ((run == 0) | (other_rise == 0)) & ((rise == 0) | (other_run == 0)):
        return 0.0
    return _exact_cross(p.a, p.b, q.a, q.b, r.a, r.b, s.a, s.b)


@inline
def turn(p: Record, q: Record, r: Record) -> float:
    """Twice the area of the triangle pqr, positive if r is left of pq."""
    return cross(p, q, p, r)


@linked()
def _exact_cross(pa: float, pb: float, qa: float, qb: float, ra: float, rb: float, sa: float, sb: float) -> float:
    value, exponent = cross_value(pa, pb, qa, qb, ra, rb, sa, sb)
    # What would underflow keeps its sign.
    return math.ldexp(value, max(exponent, _LEAST_EXPONENT))
