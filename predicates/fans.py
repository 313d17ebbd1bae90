"""Four orientation filters in one, for a walk among the triangles that cover a spot on a segment pq.

The filter. All points are taken as offsets from the centre of the spot. Let A and B bound those offsets, and the
components of pq, along the two axes. Rounding moves a determinant of two of them by at most 5u * 2AB (see
`orientation`). Moving the spot within its box, by e and f, changes it by at most 2Af + 2Be. The bound has 16u for the
10u, and the box is twice the size that it needs, which covers the rounding of the bound itself. After an overflow, and
for a point that is NaN, nothing is certain.
"""

from typing import NamedTuple

from predicates.orientation import ROUNDOFF
from predicates.plane import Plane
from predicates.positions import Spot
from predicates.runtime.intrinsics import fma
from predicates.runtime.jit import inline
from predicates.runtime.quads import ALL_LANES, Quad, lanes_above, negative_lanes, quad, spread, with_lane

#: With A and B at least this, the bound also covers underflow.
_LEAST_REACH = 2.0**-470


class Offset(NamedTuple):
    """From the centre of a spot to a point. As a *reach*, the A and B above."""

    a: float
    b: float


class Fan(NamedTuple):
    """In lanes 0 to 2 the offsets of a triangle's corners, and in lane 3 the vector from p to q."""

    a: Quad
    b: Quad


@inline
def offset_of(plane: Plane, spot: Spot, point: int) -> Offset:
    return Offset(plane.points[point].a - spot.a, plane.points[point].b - spot.b)


@inline
def _between(plane: Plane, p: int, q: int) -> Offset:
    return Offset(plane.points[q].a - plane.points[p].a, plane.points[q].b - plane.points[p].b)


@inline
def make_fan(plane: Plane, p: int, q: int, spot: Spot, corners: tuple[int, int, int]) -> Fan:
    u, w, x = offset_of(plane, spot, corners[0]), offset_of(plane, spot, corners[1]), offset_of(plane, spot, corners[2])
    along = _between(plane, p, q)
    return Fan(quad(u.a, w.a, x.a, along.a), quad(u.b, w.b, x.b, along.b))


@inline
def with_corner(fan: Fan, lane: int, corner: Offset) -> Fan:
    """The fan with one corner replaced."""
    return Fan(with_lane(fan.a, lane, spread(corner.a)), with_lane(fan.b, lane, spread(corner.b)))


@inline
def first_reach(plane: Plane, p: int, q: int, spot: Spot, corners: tuple[int, int, int]) -> Offset:
    """A reach that covers `make_fan` of the same arguments."""
    reach = widened(Offset(_LEAST_REACH, _LEAST_REACH), _between(plane, p, q))
    reach = widened(reach, offset_of(plane, spot, corners[0]))
    reach = widened(reach, offset_of(plane, spot, corners[1]))
    return widened(reach, offset_of(plane, spot, corners[2]))


@inline
def widened(reach: Offset, offset: Offset) -> Offset:
    """A reach that also covers an offset."""
    a, b = abs(offset.a), abs(offset.b)
    return Offset(reach.a if reach.a > a else a, reach.b if reach.b > b else b)


@inline
def fan_sides(fan: Fan, target: Offset, spot: Spot, reach: Offset) -> tuple[bool, int]:
    """Whether four sides are all certain, and a bit for each. The reach must cover the fan and the target.

    Bits 0 to 2: whether the spot is left of the line from that corner to the target. Bit 3: whether the target is left
    of pq.
    """
    negated = fan.b * spread(target.a) - fan.a * spread(target.b)
    bound = fma(reach.a, fma(16 * ROUNDOFF, reach.b, 2 * spot.error_b), reach.b * (2 * spot.error_a))
    return lanes_above(abs(negated), spread(bound)) == ALL_LANES, negative_lanes(negated)
