"""Compiled signs against gmpy2 with its own expansion of the perturbation."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import predicates
from predicates import generate, packed, polynomials
from predicates.crossings import crosses
from predicates.exact import perturbed_sign
from predicates.plane import make_plane
from predicates.positions import FRACTION_ERROR, fraction
from predicates.reference import reference_sign
from predicates.runtime.buffers import part
from predicates.runtime.jit import kernel
from predicates.schemes import GENERIC_SCHEMES

EXTREMES = [0.0, 5e-324, -5e-324, 1.5e-323, 1e-300, 3e-300, 1e-160, 1.0, -1.0, 1e160, 1e300, -1.7e308, 1.7e308]


def point_sets(rng, count=9):
    """Points that are degenerate, or a few ulps from it, at every scale."""
    small = rng.integers(0, 3, (count, 2)).astype(float)
    line = np.outer(rng.random(count), [0.3, 0.7]) + [0.1, 12.0]
    half = rng.normal(size=(count // 2, 2))
    return {
        "constant": np.ones((count, 2)),
        "two levels": rng.integers(0, 2, (count, 2)).astype(float),
        "small integers": small,
        "subnormal": small * 5e-324,
        "huge": small * 8e307,
        "collinear": np.outer(rng.integers(-9, 9, count), [3.0, 5.0]),
        "nearly collinear": line,
        "nearly collinear and tiny": line * 1e-300,
        "an ulp apart": 1 + small * 2.0**-52,
        "concurrent": np.stack([half, -half], axis=1).reshape(-1, 2),
        "all exponents": rng.choice(EXTREMES, (count, 2)),
        "wide duplicates": (rng.normal(size=(3, 2)) * 10.0 ** rng.integers(-30, 30, (3, 2)))[rng.integers(0, 3, count)],
    }


def reference_order(points, ids, scheme):
    factors = [(polynomials.order, ids), (polynomials.slant, ids[:4]), (polynomials.slant, ids[:2] + ids[4:])]
    return np.prod([reference_sign(polynomial, points, row, scheme) for polynomial, row in factors])


@kernel
def table_signs(plane, table, ids, signs):
    width = len(ids) // len(signs)
    for row in range(len(signs)):
        signs[row] = perturbed_sign(plane, table, part(ids, width * row, width * (row + 1)))


@kernel
def crossing_fraction(plane, p, q, r, s):
    return fraction(plane, p, q, r, s) if crosses(plane, p, q, r, s) else -1.0


def test_signs_that_can_be_checked_on_paper():
    assert predicates.orient([(0, 0), (1, 0), (0, 1)], [(0, 1, 2), (0, 2, 1)]).tolist() == [1, -1]
    # Collinear: the determinant is 0, and the next row is a2 - a1; on a vertical line the one after it, b1 - b2.
    assert predicates.orient([(0, 0), (1, 1), (2, 2)], (0, 1, 2)) == 1
    assert predicates.orient([(0, 0), (0, 1), (0, 2)], (0, 1, 2)) == -1
    # Equal points: only the last row is left, which is +1.
    assert predicates.orient([(5, 5)] * 3, (0, 1, 2)) == 1


@pytest.mark.parametrize("scheme", GENERIC_SCHEMES)
def test_orientation_and_comparison(scheme):
    for name, points in point_sets(np.random.default_rng(1)).items():
        for width, function in ((2, "compare"), (3, "orient")):
            ids = list(itertools.permutations(range(7), width))
            expected = [reference_sign(getattr(polynomials, function), points, row, scheme) for row in ids]
            assert getattr(predicates, function)(points, ids, scheme).tolist() == expected, name


@pytest.mark.parametrize("scheme", GENERIC_SCHEMES)
def test_order_with_distinct_and_shared_vertices(scheme):
    rng = np.random.default_rng(2)
    for name, points in point_sets(rng).items():
        rows = [rng.permutation(8)[:6].tolist() for _ in range(25)]
        rows += [np.concatenate([rng.permutation(6)[:2] for _ in range(3)]).tolist() for _ in range(25)]
        rows += [[0, 1, 2, 3, 4, 5], [4, 5, 1, 0, 6, 7]]
        for row in rows:
            expected = reference_order(points, row, scheme)
            if expected:
                assert predicates.order(points, row, scheme) == expected, (name, row)
            else:
                with pytest.raises(ValueError, match="repeat"):
                    predicates.order(points, row, scheme)


@pytest.mark.parametrize("scheme", GENERIC_SCHEMES)
@pytest.mark.parametrize(("name", "width"), [("crossing_after_point", 5), ("crossing_after_crossing", 8)])
def test_sweep_comparisons(scheme, name, width):
    rng = np.random.default_rng(3)
    for kind, points in point_sets(rng).items():
        ids = np.array([np.concatenate([rng.permutation(8)[:4] for _ in range(2)])[:width] for _ in range(5)])
        ids[0] = rng.permutation(8)[:width]
        signs = np.zeros(len(ids), np.int8)
        table_signs(make_plane(points, scheme)[0], getattr(packed, name.upper()), ids, signs)
        assert signs.tolist() == [
            reference_sign(getattr(polynomials, name), points, i, scheme) for i in ids.tolist()
        ], kind


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=4, max_size=4), st.randoms())
def test_any_finite_floats(values, random):
    points = np.array([[random.choice(values), random.choice(values)] for _ in range(6)])
    ids = random.sample(range(6), 6)
    assert predicates.orient(points, ids[:3]) == reference_sign(polynomials.orient, points, ids[:3])
    assert predicates.order(points, ids) == reference_order(points, ids, "sos")


@pytest.mark.parametrize("scheme", GENERIC_SCHEMES)
def test_no_zero_and_consistent_swaps_for_every_order_of_ids(scheme):
    ids = np.array(list(itertools.permutations(range(6))))
    for points in point_sets(np.random.default_rng(4)).values():
        signs = predicates.order(points, ids, scheme)
        assert set(signs) == {-1, 1}
        for swap, factor in (([1, 0, 2, 3, 4, 5], -1), ([0, 1, 3, 2, 4, 5], 1), ([0, 1, 4, 5, 2, 3], -1)):
            assert (predicates.order(points, ids[:, swap], scheme) == factor * signs).all()
        turns = predicates.orient(points, ids[:, :3], scheme)
        assert (predicates.orient(points, ids[:, [1, 0, 2]], scheme) == -turns).all()
        assert (predicates.orient(points, ids[:, [1, 2, 0]], scheme) == turns).all()


def test_fraction_is_the_limit_of_a_real_perturbation():
    seen = 0
    for name in ("constant", "two levels", "collinear", "nearly collinear"):
        points = point_sets(np.random.default_rng(5))[name][:5]
        epsilon = [Fraction(1, 2 ** (120 * 2**k)) for k in range(10)]
        moved = [(Fraction(a) + epsilon[2 * i + 1], Fraction(b) + epsilon[2 * i]) for i, (a, b) in enumerate(points)]
        for p, q, r, s in itertools.permutations(range(5), 4):
            found = crossing_fraction(make_plane(points)[0], p, q, r, s)
            if found >= 0:
                at_p, at_q = (polynomials.orient(moved[r], moved[s], moved[end]) for end in (p, q))
                assert found == pytest.approx(float(at_p / (at_p - at_q)), abs=FRACTION_ERROR), name
                seen += 1
    assert seen > 30


def test_numbers_beyond_float64_are_exact():
    big = 2**62
    assert predicates.orient(np.array([[0, 0], [big, big + 1], [big + 1, big + 2]]), [0, 1, 2]) == -1
    assert predicates.orient([[0, 0.0], [big, big + 1], [big + 1, big + 3]], [0, 1, 2]) == 1
    assert predicates.orient([[0, 0], [1, Fraction(1, 3)], [3, 1 - Fraction(1, 10**40)]], [0, 1, 2]) == -1


@pytest.mark.parametrize(
    ("points", "ids", "scheme", "message"),
    [
        ([[0, 0], [1, np.nan], [2, 2]], [0, 1, 2], "sos", "finite"),
        ([[0, 0], [1, 1], [2, 2]], [0, 1, 3], "sos", "between"),
        ([[0, 0], [1, 1], [2, 2]], [0, 1, 1], "sos", "repeat"),
        ([[0, 0], [1, 1], [2, 2]], [0, 1, 2], "world", "duplicates"),
    ],
)
def test_refusals(points, ids, scheme, message):
    with pytest.raises(ValueError, match=message):
        predicates.orient(points, ids, scheme)


def test_generated_code_is_current():
    assert generate.TARGET.read_text(encoding="utf-8") == generate.source()
