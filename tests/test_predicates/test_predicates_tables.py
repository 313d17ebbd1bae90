"""The paper's tables, tables of any polynomial, their C++ form, and the count of degeneracies."""

import dataclasses
import functools
import itertools
import json
import shutil
import subprocess
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import sympy
from samples import grid_mesh, noisy

import predicates
import reebspace
from predicates import derive_table, orient, paper_table, polynomials, to_cpp
from predicates.paper import argument_names
from predicates.reference import reference_sign

#: Depth: (terms, operations), as printed in Tables 2 and 3, and the constant of the last row.
PRINTED = {
    ("orient", "world"): ({0: (6, 11), 1: (18, 47), 2: (12, 35)}, None),
    ("orient", "sos"): ({0: (6, 11), 1: (2, 1), 2: (2, 1), 3: (2, 1), 4: (1, 0)}, 1),
    ("orient", "yap-lex"): ({0: (6, 11), 1: (2, 1), 2: (2, 1), 3: (2, 1), 4: (1, 0)}, -1),
    ("orient", "yap-total"): ({0: (6, 11), **dict.fromkeys(range(1, 7), (2, 1)), 7: (1, 0)}, -1),
    ("order", "world"): (
        {0: (48, 191), 1: (240, 1199), 2: (192, 959), 3: (432, 2303), 4: (576, 3263), 5: (192, 1151)},
        None,
    ),
    ("order", "sos"): ({0: (48, 191), **dict.fromkeys((1, 2, 3, 6), (16, 47)), 4: (4, 7), 5: (6, 11), 34: (1, 0)}, 1),
    ("order", "yap-lex"): (
        {
            0: (48, 191),
            **dict.fromkeys((1, 2, 3, 5), (16, 47)),
            4: (8, 15),
            6: (8, 15),
            34: (6, 11),
            35: (4, 7),
            59: (1, 0),
        },
        -1,
    ),
    ("order", "yap-total"): (
        {
            0: (48, 191),
            **dict.fromkeys(range(1, 7), (16, 47)),
            34: (6, 11),
            35: (4, 7),
            59: (4, 7),
            60: (6, 11),
            163: (1, 0),
        },
        -1,
    ),
}
GENERIC = ("sos", "yap-lex", "yap-total")


@pytest.mark.parametrize(("predicate", "scheme"), PRINTED)
def test_every_figure_of_tables_2_and_3(predicate, scheme):
    table, (rows, constant) = paper_table(predicate, scheme), PRINTED[predicate, scheme]
    assert (
        table.depth == max(rows)
        and {depth: (table.rows[depth].terms, table.rows[depth].operations) for depth in rows} == rows
    )
    assert (table.rows[-1].expression if table.has_constant_row else None) == constant


def test_both_forms_of_segment_order_are_one_polynomial_of_768_terms():
    points = polynomials.symbolic_points(range(6))
    assert sympy.expand(polynomials.order(*points) - polynomials.order_dual(*points)) == 0
    assert sum(map(len, predicates.tables.expand(polynomials.order(*points), points, "sos").values())) == 768
    assert all(
        paper_table("order", scheme, "dual").rows == paper_table("order", scheme).rows for scheme in predicates.SCHEMES
    )


def test_both_forms_order_computed_intersection_points():
    rng, checked, through_origin = np.random.default_rng(0), 0, 0
    for _ in range(150):
        points = [sympy.Point(*point) for point in rng.integers(-3, 4, (6, 2)).tolist()]
        if len(set(points)) < 6:
            continue
        p, q, *_ = points
        lines = [sympy.Line(*points[i : i + 2]) for i in (0, 2, 4)]
        hits = [lines[0].intersection(line) for line in lines[1:]]
        if all(len(hit) == 1 and isinstance(hit[0], sympy.Point) for hit in hits) and hits[0] != hits[1]:
            expected, others = sympy.sign((hits[0][0] - hits[1][0]).dot(q - p)), (points[2:4], points[4:])
            for polynomial, correction in (
                (polynomials.order, polynomials.slant),
                (polynomials.order_dual, polynomials.dual_side),
            ):
                assert (
                    sympy.sign(polynomial(*points) * sympy.prod(correction(p, q, *other) for other in others))
                    == expected
                )
            assert predicates.order(np.array(points, float), range(6)) == expected
            checked = checked + 1
            through_origin = through_origin + any(line.contains(sympy.Point(0, 0)) for line in lines)
    assert checked > 50 and through_origin > 10


@pytest.mark.parametrize("scheme", GENERIC)
@pytest.mark.parametrize("predicate", ["compare", "orient", "order"])
def test_tables_agree_with_the_reference(predicate, scheme):
    table, names = paper_table(predicate, scheme), argument_names(predicate, scheme)
    ids = [sorted(names).index(name) for name in names]
    for points in np.random.default_rng(0).integers(0, 2, (60, len(names), 2)):
        assert table.evaluate(points).sign == reference_sign(getattr(polynomials, predicate), points, ids, scheme)


@functools.cache
def in_circle(scheme):
    points = [sympy.symbols(f"x{i} y{i}") for i in range(4)]
    return derive_table(sympy.Matrix([[x, y, x * x + y * y, 1] for x, y in points]).det(), points, scheme, "in_circle")


def test_a_predicate_of_the_user():
    table = in_circle("sos")
    assert table.has_constant_row and table.evaluate([(1, 0), (0, 1), (-1, 0), (0, 0.5)]) == (1, 0)
    # The first point's largest perturbation is along the circle, so the second one decides.
    assert table.evaluate([(1, 0), (0, 1), (-1, 0), (Fraction(3, 5), Fraction(-4, 5))]) == (1, 2)
    assert table.evaluate([(0, 0)] * 4).depth == table.depth
    world = in_circle("world")
    assert (
        not world.has_constant_row
        and str(world.evaluate([(1, 1)] * 4)) == "unresolved"
        and "unresolved" in to_cpp(world)
    )
    x, y = sympy.symbols("x y")
    for arguments in ((sympy.sqrt(x), [(x, y)]), (x, [(y,)]), (x, [(x,)], "world"), (x, [(x,)], "other")):
        with pytest.raises(ValueError):
            derive_table(*arguments)


def tied_rows(seed, count=60):
    """Points of a small grid, many of them equal or on one circle, and rows of four different ids."""
    rng = np.random.default_rng(seed)
    return rng.integers(-1, 2, (12, 2)), np.array([rng.permutation(12)[:4] for _ in range(count)])


def circle_polynomial(*points):
    """From the last point, with only the operations that the reference has."""
    (a, b), (c, d), (e, f) = ((x - points[3][0], y - points[3][1]) for x, y in points[:3])
    return (a * a + b * b) * (c * f - d * e) - (c * c + d * d) * (a * f - b * e) + (e * e + f * f) * (a * d - b * c)


@pytest.mark.parametrize("scheme", GENERIC)
def test_a_derived_table_takes_ids_in_any_order(scheme):
    table, (points, rows) = in_circle(scheme), tied_rows(0)
    signs = table(points, rows)
    assert signs.tolist() == [reference_sign(circle_polynomial, points, row, scheme) for row in rows.tolist()]
    for one, other in itertools.combinations(range(4), 2):
        swapped = rows.copy()
        swapped[:, [one, other]] = rows[:, [other, one]]
        assert np.array_equal(table(points, swapped), -signs)
    thirds = [(Fraction(int(x), 3), Fraction(int(y), 3)) for x, y in points]
    assert table(thirds, rows.reshape(2, -1, 4)).ravel().tolist() == signs.tolist()
    assert table(points, sorted(rows[0])) == table.evaluate(points[sorted(rows[0])]).sign
    with pytest.raises(ValueError, match=r"\[7, 9, 7, 11\] repeat"):
        table(points, (7, 9, 7, 11))


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1, 1e6), (1e-80, 0), (1e80, 0)])
def test_the_filter_of_a_derived_table_is_never_wrong_on_points_near_a_circle(scale, offset):
    rng, table = np.random.default_rng(1), in_circle("sos")
    angles = rng.random(400) * 7
    points = np.column_stack([np.cos(angles), np.sin(angles)]) * (1 + 10 ** rng.uniform(-18, -12, (400, 1)))
    points, rows = points * scale + offset, np.arange(400).reshape(-1, 4)
    assert table(points, rows).tolist() == [table.evaluate(own).sign for own in points[rows]]


def test_the_filter_decides_generic_rows_also_far_from_the_origin(monkeypatch):
    monkeypatch.delattr("predicates.any_order.AnyOrder._exact_sign")
    points, rows = np.random.default_rng(0).random((40_000, 2)) + 1e5, np.arange(40_000).reshape(-1, 4)
    lifted = np.linalg.det([[[x, y, x * x + y * y, 1] for x, y in own] for own in points[rows] - 1e5])
    assert np.array_equal(in_circle("sos")(points, rows), np.sign(lifted))


def test_a_table_of_other_dimensions_that_is_not_moved_with_its_points():
    p, q = sympy.symbols("p:3"), sympy.symbols("q:3")
    nearer = derive_table(sum(x**2 - y**2 / sympy.S(4) for x, y in zip(p, q, strict=True)), [p, q])
    # The first has half the length of the second, and so has the third. The lower id's z moves most.
    points = [(0, 0, -1), (0, 0, 2), (0, 0, 1), (9, 9, 9)]
    assert nearer(points, [(0, 1), (2, 1), (3, 0), (0, 3), (1, 1)]).tolist() == [-1, -1, 1, -1, 1]
    assert in_circle("world")([(1, 1)] * 4, (3, 1, 0, 2)) == 0
    with pytest.raises(ValueError, match=r"shape \(n, 3\)"):
        nearer([(0, 0), (1, 1)], (0, 1))


def test_tables_of_segment_order_say_their_arguments_and_agree_when_called():
    assert [str(a) for a, _ in paper_table("order", "sos").arguments] == ["al", "ai", "av", "aj", "au", "ak"]
    generic, (tied, _) = np.random.default_rng(0).random((40, 6, 2)), tied_rows(2)
    # The second row has segments that share a point.
    rows = [(5, 0, 3, 8, 1, 2), (4, 1, 2, 0, 3, 0)]
    for scheme in GENERIC:
        table, alike = paper_table("order", scheme), paper_table("order", scheme, in_order=True)
        assert alike.arguments == alike.points
        for points in generic:
            expected = np.sign(polynomials.order(*points))
            assert alike.evaluate(points).sign == table(points, range(6)) == expected
        assert table(tied, rows).tolist() == [reference_sign(polynomials.order, tied, row, scheme) for row in rows]


def test_a_row_reads_only_its_own_points():
    points = np.full((1000, 2), np.nan)
    points[[900, 5, 70]] = (0, 0), (1, 1), (2, 2)
    assert (
        orient(points, (900, 5, 70)) == orient(points.tolist(), (900, 5, 70)) == orient(points[[5, 70, 900]], (2, 0, 1))
    )
    with pytest.raises(ValueError, match="finite"):
        orient(points, (900, 5, 71))


def test_the_tables_command(run):
    tables = json.loads(run("tables", "--format", "json").out)
    assert {(table["predicate"], table["scheme"]) for table in tables} == set(PRINTED)
    for table in tables:
        for row, derived in zip(table["rows"][:2], paper_table(table["predicate"], table["scheme"]).rows, strict=False):
            assert sympy.sympify(row["expression"]) == derived.expression and (row["terms"], row["operations"]) == (
                derived.terms,
                derived.operations,
            )
    assert "No constant row" in run("tables", "--scheme", "world").out
    assert r"\varepsilon_{i,b}" in run("tables", "--predicate", "orient", "--scheme", "sos", "--format", "latex").out


DRIVER = """
#include <gmpxx.h>
#include <iostream>
#include "all.hpp"
#include "part.hpp"
#include "circle.hpp"
#define ROW(S) << " " << reebspace::S::compare(p[0], p[1]) << " " << reebspace::S::orient(p[0], p[1], p[2]) \\
               << " " << reebspace::S::order(p[0], p[1], p[2], p[3], p[4], p[5])
int main() {
  reebspace::Point<mpq_class> p[6];
  while (true) {
    for (auto& point : p) if (!(std::cin >> point.id >> point.a >> point.b)) return 0;
    mpq_class x[8];
    for (int i = 0; i < 4; ++i) x[2 * i] = p[i].a, x[2 * i + 1] = p[i].b;
    std::cout << in_circle(x) << " " << reebspace::world::orient(p[0], p[1], p[2])
              ROW(sos) ROW(yap_lex) ROW(yap_total) << "\\n";
  }
}
"""


ROWS_DRIVER = """
#include <gmpxx.h>
#include <iostream>
#include "circles.hpp"
template <class Coordinate>
void print(const Coordinate* points, const std::vector<long long>& ids) {
  std::vector<signed char> signs(ids.size() / 4);
  circle_0<mpq_class>(points, ids.data(), signs.size(), signs.data());
  for (std::size_t row = 0; row < signs.size(); ++row)
    std::cout << int(signs[row]) << " " << circle_1<mpq_class>(points, &ids[4 * row]) << " "
              << circle_2<mpq_class>(points, &ids[4 * row]) << " ";
}
int main() {
  std::vector<double> points(48);
  for (double& x : points) std::cin >> x;
  std::vector<long long> ids;
  for (long long id; std::cin >> id;) ids.push_back(id);
  print(points.data(), ids);
  print(std::vector<mpq_class>(points.begin(), points.end()).data(), ids);
}
"""


def has_gmp():
    return (
        shutil.which("g++")
        and not subprocess.run(["g++", "-E", "-xc++", "-"], input=b"#include <gmpxx.h>", capture_output=True).returncode
    )


@pytest.mark.skipif(not has_gmp(), reason="needs g++ and GMP's C++ headers")
def test_the_cpp_of_a_derived_table_takes_ids_and_gives_the_signs_of_python(run):
    tables, (tied, rows) = [in_circle(scheme) for scheme in GENERIC], tied_rows(3)
    named = (dataclasses.replace(table, predicate=f"circle_{number}") for number, table in enumerate(tables))
    Path("circles.hpp").write_text("".join(to_cpp(table, with_ids=True) for table in named))
    Path("main.cpp").write_text(ROWS_DRIVER)
    subprocess.run(["g++", "-std=c++11", "-Wall", "-Werror", "main.cpp", "-lgmpxx", "-lgmp"], check=True)
    # Tenths are rounded, so those ties become near ties.
    points, rows = np.vstack([tied, tied * 0.1 + 0.7]), np.vstack([rows, rows + 12, 2 * rows])
    text = " ".join(map(repr, points.ravel().tolist() + rows.ravel().tolist()))
    printed = subprocess.run(["./a.out"], input=text, capture_output=True, text=True, check=True).stdout.split()
    assert list(map(int, printed)) == 2 * np.column_stack([table(points, rows) for table in tables]).ravel().tolist()


@pytest.mark.skipif(not has_gmp(), reason="needs g++ and GMP's C++ headers")
def test_the_cpp_header_gives_the_signs_of_python(run):
    Path("all.hpp").write_text(run("tables", "--format", "cpp").out)
    Path("part.hpp").write_text(
        run("tables", "--format", "cpp", "--predicate", "orient", "--scheme", "sos").out.replace(
            "namespace sos", "namespace again"
        )
    )
    circle, rng = in_circle("sos"), np.random.default_rng(0)
    Path("circle.hpp").write_text(to_cpp(circle)), Path("main.cpp").write_text(DRIVER)
    subprocess.run(["g++", "-std=c++11", "-Wall", "-Werror", "main.cpp", "-lgmpxx", "-lgmp"], check=True)
    rows = [list(ids) for ids in itertools.permutations(range(6))] + [
        [0, 1, 2, 3, 2, 5],
        [4, 1, 2, 0, 3, 0],
        [5, 1, 2, 5, 1, 3],
    ] * 40
    cases = [(rng.integers(0, 1 + index % 3, (6, 2)), ids) for index, ids in enumerate(rng.permutation(rows).tolist())]
    text = "\n".join(f"{id} {points[id, 0]}/3 {points[id, 1]}" for points, ids in cases for id in ids).replace(
        "0/3", "0"
    )
    printed = subprocess.run(["./a.out"], input=text, capture_output=True, text=True, check=True).stdout.splitlines()
    for line, (points, ids) in zip(printed, cases, strict=True):
        thirds = [(Fraction(int(a), 3), int(b)) for a, b in points[ids]]
        expected = [circle.evaluate(thirds[:4]).sign, paper_table("orient", "world").evaluate(thirds[:3]).sign or 0]
        for scheme in GENERIC:
            expected += [
                predicates.compare(points, ids[:2], scheme),
                predicates.orient(points, ids[:3], scheme),
                predicates.order(points, ids, scheme),
            ]
        assert list(map(int, line.split())) == expected


def test_degeneracies_are_within_their_intervals_of_the_full_counts(run, quick_reading):
    a, b = (field[:2, :2] % 4 for field in noisy(3))
    np.savez("in.npz", a=a, b=b)
    found = json.loads(run("degeneracies", "in.npz", "--fields", "a", "b", "--samples", "2e6", "--json").out)
    points = np.column_stack([a.ravel(), b.ravel()]).astype(int).tolist()
    edges = sorted(
        {pair for tet in np.sort(grid_mesh((3, 2, 2))[1]).tolist() for pair in itertools.combinations(tet, 2)}
    )
    assert (found["vertices"], found["edges"], found["duplicates"]) == (
        12,
        len(edges),
        12 - len(set(map(tuple, points))),
    )

    def concurrent(*segments):
        ends = [[points[end] for end in segment] for segment in segments]
        crossing = all(
            polynomials.orient(*one, other[0]) * polynomials.orient(*one, other[1]) < 0
            for one, other in itertools.permutations(ends, 2)
        )
        return crossing and polynomials.order(*ends[0], *ends[1], *ends[2]) == 0

    shares = {
        "collinear_triples": np.mean(
            [polynomials.orient(*triple) == 0 for triple in itertools.combinations(points, 3)]
        ),
        "concurrent_segments": np.mean([concurrent(*triple) for triple in itertools.combinations(edges, 3)]),
    }
    for name, share in shares.items():
        assert 0 < found[name]["interval"][0] < share < found[name]["interval"][1]
    again = run("degeneracies", "in.npz", "--fields", "a", "b", "--samples", 2_000_000, "--threads", 1).out
    assert f"{found['collinear_triples']['count']:,}" in again
    in_python = reebspace.degeneracies("in.npz", ("a", "b"), samples=2e6)
    assert in_python["collinear_triples"]["count"] == found["collinear_triples"]["count"]
    assert in_python["perturbed_edges"] == reebspace.jacobi_set((a, b)).perturbed.sum() > 0


def test_the_depths_of_a_run_are_counted_by_an_option(run, quick_reading):
    generic = reebspace.degeneracies(tuple(np.random.default_rng(0).random((2, 3, 3, 3))), samples=1, depths=True)
    assert generic["depths"]["orient"] == {"calls": 0, "mean": None, "deepest": None, "counts": []}
    np.savez("in.npz", a=np.zeros((2, 2, 2)), b=np.zeros((2, 2, 2)))
    # Where all points are equal, only the last row of the table is left.
    for scheme, last in (("sos", 4), ("yap-total", 7)):
        command = ["degeneracies", "in.npz", "--fields", "a", "b", "--samples", 9, "--depths", "--scheme", scheme]
        depths = json.loads(run(*command, "--json").out)["depths"]
        assert depths["orient"]["mean"] == depths["orient"]["deepest"] == last
        assert f"mean {last}.00, deepest {last}; {last}: 100%" in run(*command).out
    for wrong in ({"samples": 0}, {"samples": "many"}, {"seed": 0.5}):
        with pytest.raises(reebspace.InputError, match="must be"):
            reebspace.degeneracies("in.npz", ("a", "b"), **wrong)
