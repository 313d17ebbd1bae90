"""The sheets themselves: against brute force, against the other method, and against known values."""

import dataclasses

import numpy as np
import pytest
from samples import (
    EXPECTED,
    SHARED,
    count_fiber_components,
    covers,
    needs_shared,
    noisy,
    random_case,
    random_points,
    same_sheets,
    solve,
    triangle_areas,
)

import reebspace
from reebspace.analysis.segmentation import segment
from reebspace.run.crew import Crew
from reebspace.sheets.comparison import compare
from reebspace.sheets.table import rank_sheets

SCHEMES = ("sos", "yap-lex", "yap-total")
SMALL = [row for row in EXPECTED if "sheets" in row and row["sheets"] < 200_000]


def test_one_tet_has_the_convex_hull_of_its_values_as_its_sheet():
    tet = (np.eye(4, 3), [[0, 1, 2, 3]])
    assert reebspace.compute(tet, ([0, 2, 2, 0], [0, 0, 3, 3])).areas.tolist() == [6]
    assert reebspace.compute(tet, ([0, 4, 0, 1], [0, 0, 4, 1])).areas.tolist() == [8]


def test_a_sheet_that_only_the_perturbation_makes_has_no_area():
    space = reebspace.compute((np.eye(4, 3), [[0, 1, 2, 3]]), ([0, 1, 2, 3], [0, 1, 2, 3]))
    assert (space.sheet_count, space.zero_area_count, space.total_area) == (1, 1, 0)


@pytest.mark.parametrize("seed", range(120))
def test_sheets_cover_a_point_as_often_as_it_has_fiber_components(seed):
    source, fields, tets, values = random_case(seed)
    space = reebspace.compute(source, fields, keep="all", scheme=SCHEMES[seed % 7 % 3])
    triangles, sheets = space.triangles()
    scale = max(space.areas[0], 1e-3)
    assert np.bincount(sheets, np.abs(triangle_areas(triangles)), space.sheet_count) == pytest.approx(
        space.areas, abs=1e-11 * scale
    )
    assert space.areas.sum() == pytest.approx(space.total_area) and (np.diff(space.areas) <= 0).all()
    for point in random_points(values, 12, seed):
        over = sorted(sheets[covers(triangles, point)])
        assert len(over) == count_fiber_components(tets, values, point)
        assert not space.total_area or sorted(space.fiber(*point).sheets) == over


@pytest.mark.parametrize("seed", range(1000, 1180))
def test_both_methods_agree(seed):
    source, fields, _, _ = random_case(seed)
    space = reebspace.compute(
        source, fields, verify=True, scheme=SCHEMES[seed % 7 % 3], all_edges=seed % 11 == 0, segmentation=False
    )
    assert space.summary["verified"] and space.sheet_count > 0


def test_comparison_sees_a_difference_that_keeps_count_and_areas():
    solution = solve(noisy(4))[0].solution
    arcs = solution.table.arcs.copy()
    first, second = np.argmax(arcs["sheet"] == 0), np.argmax(arcs["sheet"] == 1)
    arcs["sheet"][[first, second]] = 1, 0
    with pytest.raises(reebspace.SelfCheckError):
        compare(solution, dataclasses.replace(solution, table=dataclasses.replace(solution.table, arcs=arcs)))


@needs_shared
@pytest.mark.parametrize("row", SMALL or [None], ids=lambda row: row and f"{row['file']}:{row['stride']}")
def test_expected_values(row, quick_reading):
    space = reebspace.compute(SHARED / row["file"], row["fields"], stride=row["stride"], segmentation=False)
    counts = [name for name in ("tetrahedra", "edges", "jacobi_edges", "definite_edges", "sheets") if name in row]
    assert {name: space.summary[name] for name in counts} == {name: row[name] for name in counts}
    assert space.total_area == pytest.approx(row["total_area"], rel=1e-9)
    largest = row["largest_areas"]
    assert space.areas[space.areas > 0][:20] == pytest.approx(largest, abs=1e-9 * max(largest, default=0), rel=0)


@needs_shared
@pytest.mark.parametrize("path", sorted((SHARED / "cases").glob("*")) or [None], ids=lambda path: path and path.name)
def test_both_methods_and_all_schemes_agree_on_the_cases(path, quick_reading):
    row = next((row for row in EXPECTED if row["file"] == f"cases/{path.name}"), {})
    space = reebspace.compute(path, row.get("fields"), verify=True, segmentation=False)
    assert space.summary["verified"]
    if "arrangement_faces" in row:
        assert 0.99 * row["arrangement_faces"] <= space.summary["arrangement_faces"] <= row["arrangement_faces"]
    for scheme in SCHEMES[1:] if "jittered" not in path.name else ():
        other = reebspace.compute(path, row.get("fields"), scheme=scheme, verify=True, segmentation=False)
        assert other.total_area == pytest.approx(space.total_area, rel=1e-11)


@pytest.mark.parametrize("seed", range(0, 60, 3))
def test_total_area_does_not_depend_on_the_scheme(seed):
    source, fields, _, _ = random_case(seed)
    areas = [reebspace.compute(source, fields, scheme=scheme).total_area for scheme in SCHEMES]
    assert areas == pytest.approx([areas[0]] * 3, rel=1e-11)


@pytest.mark.parametrize(
    "scales", [(5e-324, 1.0), (2.0**-1000, 2.0**1000), (2.0**1018, 2.0**-1070), (2.0**900, 2.0**900)]
)
def test_extreme_scales_give_the_same_sheets(scales, tmp_path):
    a, b = noisy(4)
    (one, plain), (other, scaled) = solve((a, b)), solve((a * scales[0], b * scales[1]))
    assert np.array_equal(one.solution.table.arcs.tolist(), other.solution.table.arcs.tolist())
    scaled.save(tmp_path)
    assert reebspace.load(tmp_path).sheet_count == plain.sheet_count


def test_all_exponents_in_one_field():
    a, b = np.random.default_rng(0).choice([0, 5e-324, 1e-300, 1, -1e160, 1e300, -1.7e308, 1.7e308], (2, 3, 3, 3))
    assert reebspace.compute((a, b), verify=True).summary["verified"]


def test_large_integers_are_exact_or_refused_by_name():
    a, b = (field.astype(np.int64) for field in noisy(3))
    assert reebspace.compute((a << 55, b)).sheet_count == reebspace.compute((a, b)).sheet_count
    a[0, 0, 0] = 2**53 + 1
    with pytest.raises(reebspace.InputError, match=str(2**53 + 1)):
        reebspace.compute((a, b))


@pytest.mark.parametrize("seed", range(2000, 2120))
def test_window_gives_the_sheets_over_its_rectangle(seed):
    source, fields, tets, values = random_case(seed)
    rng = np.random.default_rng(seed)
    low, high = values.min(axis=0) - 0.5, values.max(axis=0) + 0.5
    corners = np.sort(rng.uniform(low, high, (2, 2)), axis=0)
    corners = np.array([np.floor(corners[0]), np.ceil(corners[1])]) if seed % 3 == 0 else corners
    whole = reebspace.compute(source, fields, keep="all")
    record, space = solve(source, fields, keep="all", window=corners.T.ravel())
    triangles, sheets = space.triangles()
    assert np.bincount(sheets, np.abs(triangle_areas(triangles)), space.sheet_count) == pytest.approx(
        space.areas, abs=1e-9
    )
    assert (triangles > corners[0] - 1e-9).all() and (triangles < corners[1] + 1e-9).all() and (space.areas >= 0).all()
    assert np.array_equal(segment(record.solution, Crew()), space.segmentation), "alike without the sweeps' marks"
    # Each sheet over the window is part of one whole sheet.
    pairs = set()
    for point in random_points(corners, 10, seed):
        over, fiber = sorted(sheets[covers(triangles, point)]), space.fiber(*point)
        assert len(over) == count_fiber_components(tets, values, point) and sorted(fiber.sheets) == over
        pairs |= set(zip(fiber.sheets, whole.fiber(*point).sheets, strict=True))
    assert len(pairs) == len(dict(pairs))


def test_a_window_around_everything_changes_nothing_and_its_halves_add_up():
    whole = reebspace.compute(noisy(7))
    around = reebspace.compute(noisy(7), window=(-np.inf, np.inf, -1, 1e300))
    assert same_sheets(whole, around) and np.array_equal(whole.segmentation, around.segmentation)
    halves = [reebspace.compute(noisy(7), window=(*span, -1, 31)) for span in ((-1, 12), (12, 31))]
    assert sum(half.total_area for half in halves) == pytest.approx(whole.total_area, rel=1e-11)
    assert ((halves[0].segmentation >= 0) == (noisy(7)[0].ravel() < 12)).all()


def test_a_window_inside_one_sheet_and_one_beside_the_data(tmp_path):
    z, y, x = np.indices((4, 4, 4))
    assert reebspace.compute((x, y), window=(1.2, 1.7, 0.5, 2.5)).areas == pytest.approx([1.0])
    empty = reebspace.compute((x, y), window=(7, 8, 0, 1), simplify=0.1)
    empty.save(tmp_path)
    assert reebspace.load(tmp_path).sheet_count == 0 and (empty.segmentation == -1).all()


@pytest.mark.parametrize("count", [0, 1, 2, 5000])
def test_sheets_are_ranked_by_area_to_the_last_bit_and_then_by_key(count):
    random = np.random.default_rng(count)
    areas = random.integers(-2, 9, count) * (1 + random.integers(0, 3, count) * 2.0**-52) * 2.0**-40
    keys = random.permutation(count)
    assert np.array_equal(rank_sheets(areas, keys), np.lexsort((keys, -areas)))
