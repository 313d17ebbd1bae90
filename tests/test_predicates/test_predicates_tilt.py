"""Compiled signs under a tilt, and its tables, against rationals at small concrete δs and εs."""

import itertools

import numpy as np
import pytest
from gmpy2 import mpq
from test_predicates_signs import crossing_fraction, point_sets, table_signs

import predicates
from predicates import packed, polynomials
from predicates.crossings import crosses_later
from predicates.far_crossings import crossing_offset
from predicates.orientation import is_left, precedes
from predicates.plane import POINT, make_plane
from predicates.positions import FRACTION_ERROR
from predicates.reference import reference_sign
from predicates.runtime.jit import kernel

PLAIN = ("constant", "two levels", "small integers", "collinear", "concurrent", "nearly collinear", "wide duplicates")
#: Each is far below the least ratio of coefficients, times the highest power of the one before.
DELTA_1, DELTA_2 = mpq(1, 2**1500), mpq(1, 2**7000)


def cases(seed):
    """Planes whose tilts have ties of their own, with their points moved by the concrete δs."""
    rng = np.random.default_rng(seed)
    for name, bound in itertools.product(PLAIN, (1, 2, 4, 2**48)):
        points = point_sets(rng)[name][:8]
        tilts = rng.integers(0, bound, (8, 2)).astype(float)
        plane = make_plane(points)[0]._replace(tilts=tilts.view(POINT).ravel())
        moved = [
            (mpq(a) + DELTA_1 * mpq(u), mpq(b) + DELTA_2 * mpq(v))
            for (a, b), (u, v) in zip(plane.points.tolist(), tilts.tolist(), strict=True)
        ]
        yield rng, plane, moved


@kernel
def turn_and_order(plane, i, j, k):
    return 2 * is_left(plane, i, j, k) + precedes(plane, i, j)


@kernel
def later(plane, p, q, r, s, u, v):
    return crosses_later(plane, p, q, r, s, u, v)


@kernel
def abscissa(plane, p, q, r, s):
    return crossing_offset(plane, p, q, r, s, False, 0.0)


def test_orientation_and_comparison():
    for rng, plane, moved in cases(1):
        for ids in (rng.permutation(8)[:3].tolist() for _ in range(30)):
            left = reference_sign(polynomials.orient, moved, ids) > 0
            before = reference_sign(polynomials.compare, moved, ids[:2]) < 0
            assert turn_and_order(plane, *ids) == 2 * left + before


@pytest.mark.parametrize(
    ("name", "width"), [("orient", 3), ("order", 6), ("crossing_after_point", 5), ("crossing_after_crossing", 8)]
)
def test_the_exact_stage(name, width):
    for rng, plane, moved in cases(2):
        ids = np.array([rng.permutation(8)[:width], np.r_[rng.permutation(8)[:4], rng.permutation(8)[:4]][:width]])
        signs = np.zeros(len(ids), np.int8)
        table_signs(plane, getattr(packed, name.upper()), ids, signs)
        assert signs.tolist() == [reference_sign(getattr(polynomials, name), moved, row) for row in ids.tolist()]


def test_crossings_with_concrete_epsilons():
    seen = 0
    for rng, plane, moved in cases(3):
        if np.ptp(np.log2(np.abs(plane.points["a"][plane.points["a"] != 0])) if plane.points["a"].any() else 0) > 20:
            continue
        # Four points at a time keep the εs within reach: each is below the square of the one before.
        for ids in (rng.permutation(8)[:4].tolist() for _ in range(12)):
            if (found := crossing_fraction(plane, *ids)) < 0:
                continue
            epsilons = [mpq(1, 2 ** (10_000 * 2**variable)) for variable in range(8)]
            p, q, r, s = (
                (moved[one][0] + epsilons[2 * rank + 1], moved[one][1] + epsilons[2 * rank])
                for one, rank in zip(ids, np.argsort(np.argsort(ids)).tolist(), strict=True)
            )
            if polynomials.slant(*(moved[one] for one in ids)):
                p, q, r, s = (moved[one] for one in ids)
            elif seen % 8:
                continue
            share = polynomials.orient(r, s, p) / polynomials.slant(p, q, r, s)
            assert found == pytest.approx(float(share), abs=FRACTION_ERROR)
            assert abscissa(plane, *ids) == pytest.approx(float(p[0] + share * (q[0] - p[0])), abs=2.0**85)
            seen += 1
    assert seen > 30


def test_the_order_of_crossings():
    seen = 0
    for rng, plane, moved in cases(4):
        for ids in (rng.permutation(8)[:6].tolist() for _ in range(150)):
            pairs = ids[:4], ids[:2] + ids[4:]
            if all(crossing_fraction(plane, *pair) >= 0 for pair in pairs):
                slants = [reference_sign(polynomials.slant, moved, pair) for pair in pairs]
                assert later(plane, *ids) == (reference_sign(polynomials.order, moved, ids) * np.prod(slants) > 0)
                seen += 1
    assert seen > 100


def test_the_table_has_the_determinants_of_the_tilt_first():
    table = predicates.paper_table("orient", "tilt")
    assert [row.product for row in table.rows[:5]] == ["1", "delta1", "delta2", "delta1 delta2", "e(bi)"]
    assert table.has_constant_row
    ids = list(itertools.permutations(range(4), 3))
    for _, plane, moved in cases(5):
        points = np.column_stack([own[axis] for own in (plane.points, plane.tilts) for axis in "ab"])
        assert table(points, ids).tolist() == [reference_sign(polynomials.orient, moved, row) for row in ids]


def test_points_without_places_cannot_be_tilted():
    with pytest.raises(ValueError, match="choose one of sos"):
        predicates.orient([(0, 0), (1, 1), (2, 2)], (0, 1, 2), "tilt")
