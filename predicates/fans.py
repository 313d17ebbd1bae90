"""Four orientation filters in one, for a walk among the triangles that cover a spot on a segment pq.

The filter. Points are taken as offsets from the centre of the spot, or for the side of pq from p. Let A and B bound
those offsets, and the components of pq, along the two axes. Rounding moves a determinant of two of them by at most
5u * 2AB (see `orientation`). Moving the spot within its box, by e and f, changes it by at most 2Af + 2Be. The bound has
16u for the 10u, and the box is twice the size that it needs, which covers the rounding of the bound itself. After an
overflow, and for a point that is NaN, nothing is certain.
"""

from typing import NamedTuple

from predicates.orientation import ROUNDOFF
from predicates.plane import Plane
from predicates.positions import Spot
from predicates.runtime.intrinsics import select
from predicates.runtime.jit import inline
from predicates.runtime.quads import ALL_LANES, Quad, lane_of, lanes_above, negative_lanes, quad, spread, with_lanes

#: With A and B at least this, the bound also covers underflow.
_LEAST_REACH = 2.0**-470
#: A and B are so many times what they must be, so that they seldom have to grow.
_SPARE_REACH = 64.0


class Fan(NamedTuple):
    """Four offsets. For a triangle: in lanes 0 to 2 those of its corners, and in lane 3 the vector from p to q."""

    a: Quad
    b: Quad


class Reach(NamedTuple):
    """The A and B above, and the bound that follows from them, each in all lanes."""

    a: Quad
    b: Quad
    bound: Quad


class Sides(NamedTuple):
    """Four orientations, a bit for each.

    Bits 0 to 2: the side of the spot, along the line from that corner to a target. Bit 3: the target's side of pq.
    """

    left: int
    #: Those that the filter cannot decide. Their bits in `left` mean nothing.
    unsure: int


@inline
def origins_of(plane: Plane, p: int, spot: Spot) -> Fan:
    """For each lane, the point from which its offsets are taken."""
    return Fan(quad(spot.a, spot.a, spot.a, plane.points[p].a), quad(spot.b, spot.b, spot.b, plane.points[p].b))


@inline
def make_fan(plane: Plane, origins: Fan, corners: tuple[int, int, int], q: int) -> Fan:
    u, w, x, stop = plane.points[corners[0]], plane.points[corners[1]], plane.points[corners[2]], plane.points[q]
    return Fan(quad(u.a, w.a, x.a, stop.a) - origins.a, quad(u.b, w.b, x.b, stop.b) - origins.b)


@inline
def target_at(plane: Plane, origins: Fan, point: int) -> Fan:
    """The offsets of one point."""
    return Fan(spread(plane.points[point].a) - origins.a, spread(plane.points[point].b) - origins.b)


@inline
def with_corner(fan: Fan, lane_bit: int, target: Fan) -> Fan:
    """The fan with a target in place of one corner. Bits above the lowest four are ignored."""
    return Fan(with_lanes(fan.a, lane_bit, target.a), with_lanes(fan.b, lane_bit, target.b))


@inline
def first_reach(spot: Spot, fan: Fan) -> Reach:
    """A reach that covers a fan."""
    return widened(Reach(spread(_LEAST_REACH), spread(_LEAST_REACH), spread(0.0)), spot, fan)


@inline
def widened(reach: Reach, spot: Spot, fan: Fan) -> Reach:
    """A reach that also covers a fan or a target."""
    a = max(lane_of(reach.a, 0), _SPARE_REACH * _largest(abs(fan.a)))
    b = max(lane_of(reach.b, 0), _SPARE_REACH * _largest(abs(fan.b)))
    return Reach(spread(a), spread(b), spread(a * (16 * ROUNDOFF * b + 2 * spot.error_b) + b * (2 * spot.error_a)))


@inline
def _largest(values: Quad) -> float:
    return max(max(lane_of(values, 0), lane_of(values, 1)), max(lane_of(values, 2), lane_of(values, 3)))


@inline
def fan_sides(fan: Fan, target: Fan, reach: Reach) -> Sides:
    """The reach must cover the fan. For a target beyond the reach, all sides are unsure."""
    negated = fan.b * target.a - fan.a * target.b
    within = lanes_above(reach.a, abs(target.a)) & lanes_above(reach.b, abs(target.b))
    near_zero = ALL_LANES ^ lanes_above(abs(negated), reach.bound)
    return Sides(negative_lanes(negated), select(within == ALL_LANES, near_zero, ALL_LANES))
