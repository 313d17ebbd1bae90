"""The filters of the sweeps against rational arithmetic: what they claim to know is so."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from test_predicates_signs import point_sets

from predicates import polynomials
from predicates.crossings import crosses
from predicates.fans import fan_sides, first_reach, make_fan, origins_of, target_at, widened, with_corner
from predicates.plane import make_plane
from predicates.positions import (
    ROUGH_ERROR,
    UNKNOWN,
    fraction_bounds,
    line_through,
    rough_fraction,
    side_of_line,
    spot_on,
)
from predicates.runtime.jit import kernel


@kernel
def rough(plane, p, q, r, s):
    return rough_fraction(plane, line_through(plane, p, q), r, s)


@kernel
def sides_at_crossing(plane, p, q, r, s, u, w, x, y):
    """The fan starts with u in the place of x, so that `with_corner` and `widened` are tried too."""
    if not crosses(plane, p, q, r, s):
        return 0, 0b1111
    at, error = fraction_bounds(plane, p, q, r, s)
    spot = spot_on(plane, p, q, at, error)
    origins = origins_of(plane, p, spot)
    fan, third = make_fan(plane, origins, (u, w, u), q), target_at(plane, origins, x)
    reach = widened(first_reach(spot, fan), spot, third)
    left, unsure = fan_sides(with_corner(fan, 1 << 2, third), target_at(plane, origins, y), reach)
    return left, unsure


@kernel
def side(plane, p, q, point):
    return side_of_line(plane, line_through(plane, p, q), point)


def rational(points):
    return [(Fraction(a), Fraction(b)) for a, b in points]


def test_filters_that_can_be_checked_on_paper():
    plane, _ = make_plane([(0, 0), (4, 0), (1, -1), (1, 1), (0, 2), (3, 1), (2, 0), (9, 0)])
    assert rough(plane, 0, 1, 2, 3) == 0.25 and rough(plane, 0, 1, 6, 7) == UNKNOWN
    # The spot (1, 0) is left of the line from (1, -1) to (3, 1) and right of those from (0, 2) and (1, 1).
    assert sides_at_crossing(plane, 0, 1, 2, 3, 2, 4, 3, 5) == (0b1001, 0)
    # The target (2, 0) is on pq, which leaves the other three sides sure.
    assert sides_at_crossing(plane, 0, 1, 2, 3, 2, 4, 3, 6)[1] == 0b1000


def test_a_target_beyond_the_reach_of_a_fan_is_not_certain():
    plane, _ = make_plane([(0, 0), (4, 0), (1, -1), (1, 1), (0, 2), (30, 10), (3000, 10), (30, 1000)])
    assert [sides_at_crossing(plane, 0, 1, 2, 3, 2, 4, 3, y)[1] for y in (5, 6, 7)] == [0, 0b1111, 0b1111]


@pytest.mark.parametrize("seed", range(3))
def test_the_side_of_a_line_is_right_where_it_is_certain(seed):
    certain = 0
    for name, points in point_sets(np.random.default_rng(seed)).items():
        plane, exact = make_plane(points)[0], rational(points)
        for ids in itertools.permutations(range(7), 3):
            is_certain, is_left = side(plane, *ids)
            if is_certain:
                value = polynomials.orient(*(exact[index] for index in ids))
                assert value and (value > 0) == is_left, name
                certain += 1
    assert certain > 100


@pytest.mark.parametrize("seed", range(3))
def test_a_rough_fraction_is_near_the_true_one_or_unknown(seed):
    known = 0
    for name, points in point_sets(np.random.default_rng(seed)).items():
        plane, exact = make_plane(points)[0], rational(points)
        for p, q, r, s in itertools.permutations(range(7), 4):
            if (found := rough(plane, p, q, r, s)) != UNKNOWN:
                at_p, at_q = (polynomials.orient(exact[r], exact[s], exact[end]) for end in (p, q))
                true = at_p / (at_p - at_q)
                if abs(found) <= 2:
                    assert abs(Fraction(float(np.float32(found))) - true) <= ROUGH_ERROR, name
                    known += 1
                else:
                    assert abs(true) > 1 and (true > 0) == (found > 0), name
    assert known > 50


@pytest.mark.parametrize("seed", range(3))
def test_the_sides_of_a_fan_are_right_where_they_are_certain(seed):
    rng, certain, partly_certain = np.random.default_rng(seed), 0, 0
    for name, points in point_sets(rng).items():
        plane, exact = make_plane(points)[0], rational(points)
        for _ in range(300):
            ids = [*rng.permutation(len(points))[:4].tolist(), *rng.permutation(len(points))[:4].tolist()]
            left, unsure = sides_at_crossing(plane, *ids)
            p, q, r, s, *corners, y = (exact[index] for index in ids)
            at_p, at_q = polynomials.orient(r, s, p), polynomials.orient(r, s, q)
            if unsure != 0b1111 and at_p != at_q:
                spot = tuple(start + at_p / (at_p - at_q) * (stop - start) for start, stop in zip(p, q, strict=True))
                values = [*(polynomials.orient(corner, y, spot) for corner in corners), polynomials.orient(p, q, y)]
                for lane, value in enumerate(values):
                    assert unsure >> lane & 1 or (value and (value > 0) == left >> lane & 1), name
                certain, partly_certain = certain + (unsure == 0), partly_certain + (unsure != 0)
    assert certain > 30 and partly_certain > 30
