"""The sheets themselves: against brute force, against the other method, and against known values."""

import dataclasses
import itertools
from fractions import Fraction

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
from reebspace.run.threads import ThreadPool
from reebspace.sheets.segmentation import segment
from reebspace.sheets.solution import compare
from reebspace.sheets.table import rank_sheets

SCHEMES = ("sos", "yap-lex", "yap-total", "tilt")
SMALL = [row for row in EXPECTED if "sheets" in row and row["sheets"] < 200_000]


@pytest.mark.worked
def test_one_tet_has_the_convex_hull_of_its_values_as_its_sheet():
    tet = (np.eye(4, 3), [[0, 1, 2, 3]])
    assert reebspace.compute(tet, ([0, 2, 2, 0], [0, 0, 3, 3])).areas.tolist() == [6]
    assert reebspace.compute(tet, ([0, 4, 0, 1], [0, 0, 4, 1])).areas.tolist() == [8]


@pytest.mark.worked
def test_a_sheet_that_only_the_perturbation_makes_has_no_area():
    space = reebspace.compute((np.eye(4, 3), [[0, 1, 2, 3]]), ([0, 1, 2, 3], [0, 1, 2, 3]))
    assert (space.sheet_count, space.zero_area_count, space.total_area) == (1, 1, 0)


@pytest.mark.parametrize("seed", range(120))
def test_sheets_cover_a_point_as_often_as_it_has_fiber_components(seed):
    source, fields, tets, values = random_case(seed)
    space = reebspace.compute(source, fields, keep="all", scheme=SCHEMES[min(seed % 7 % 5, 3)])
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
        source, fields, verify=True, scheme=SCHEMES[min(seed % 7 % 5, 3)], all_edges=seed % 11 == 0, segmentation=False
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
    space = reebspace.compute(
        SHARED / row["file"], row["fields"], stride=row["stride"], segmentation=False, scheme="sos"
    )
    counts = [name for name in ("tetrahedra", "edges", "jacobi_edges", "definite_edges", "sheets") if name in row]
    assert {name: space.summary[name] for name in counts} == {name: row[name] for name in counts}
    assert space.total_area == pytest.approx(row["total_area"], rel=1e-9)
    largest = row["largest_areas"]
    assert space.areas[space.areas > 0][:20] == pytest.approx(largest, abs=1e-9 * max(largest, default=0), rel=0)


@needs_shared
@pytest.mark.parametrize("path", sorted((SHARED / "cases").glob("*")) or [None], ids=lambda path: path and path.name)
def test_both_methods_and_all_schemes_agree_on_the_cases(path, quick_reading):
    row = next((row for row in EXPECTED if row["file"] == f"cases/{path.name}"), {})
    space = reebspace.compute(path, row.get("fields"), verify=True, segmentation=False, scheme="sos")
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
    assert areas == pytest.approx([areas[0]] * len(SCHEMES), rel=1e-11)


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
    assert np.array_equal(segment(record.solution, ThreadPool()), record.segmentation), (
        "alike without the sweeps' marks"
    )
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


def filled(value, places=((0, 0, 0, 0),)):
    fields = np.random.default_rng(2).random((2, 4, 4, 5))
    for place in places:
        fields[place] = value
    return tuple(fields)


@pytest.mark.parametrize("value", [1e9, 1e20, 9.97e36, 1.7e308])
def test_a_fill_value_outside_the_window_costs_no_precision(value, tmp_path, caplog):
    space = reebspace.compute(filled(value), window=(0, 1, 0, 1), simplify=0.05)
    assert space.total_area == pytest.approx(6.52, abs=0.005) and not caplog.records
    assert space.total_area == pytest.approx(reebspace.compute(filled(1e15), window=(0, 1, 0, 1)).total_area, 1e-8)
    space.save(tmp_path)
    assert np.array_equal(reebspace.load(tmp_path).areas, space.areas)


def area_in_window(tets, values, window):
    """By rational arithmetic: the area of the images of a mesh's triangles, each once. See the test."""
    total = 0
    for face in {face for tet in tets.tolist() for face in itertools.combinations(sorted(tet), 3)}:
        polygon = [tuple(map(Fraction, values[vertex])) for vertex in face]
        for side, limit in enumerate(map(Fraction, window)):
            axis, sign, kept = side // 2, (1, -1)[side % 2], []
            for p, q in zip(polygon, polygon[1:] + polygon[:1], strict=True):
                kept += [p] * (sign * (p[axis] - limit) >= 0)
                if (p[axis] - limit) * (q[axis] - limit) < 0:
                    t = (limit - p[axis]) / (q[axis] - p[axis])
                    kept.append((p[0] + t * (q[0] - p[0]), p[1] + t * (q[1] - p[1])))
            polygon = kept
        total += (
            abs(sum(p[0] * q[1] - p[1] * q[0] for p, q in zip(polygon, polygon[1:] + polygon[:1], strict=True))) / 2
        )
    return float(total)


@pytest.mark.parametrize("seed", range(40))
def test_sheets_in_a_window_are_exact_however_far_the_vertices_are(seed):
    """In tets that touch nowhere, each fiber component passes two triangles."""
    rng = np.random.default_rng(seed)
    values = rng.integers(-2, 3, (12, 2)) * np.where(rng.random((12, 1 + seed % 2)) < 0.5, 1e20, 1.0)
    points, tets = np.tile(np.eye(4, 3), (3, 1)) + np.arange(12)[:, None] // 4 * 2, np.arange(12).reshape(3, 4)
    space = reebspace.compute((points, tets), tuple(values.T), window=(-1.5, 2.25, -1, 3))
    assert space.total_area == pytest.approx(area_in_window(tets, values, (-1.5, 2.25, -1, 3)) / 2, abs=1e-12)


@pytest.mark.parametrize("seed", range(0, 60, 3))
def test_the_frame_of_a_window_changes_no_measure(seed, monkeypatch):
    source, fields, _, values = random_case(seed)
    window = (np.quantile(values, [0.2, 0.7], axis=0).T + (-0.013, 0.017)).ravel()
    plain = reebspace.compute(source, fields, window=window)
    monkeypatch.setattr("reebspace.sheets.measure._NARROW", 2)
    narrow = reebspace.compute(source, fields, window=window)
    assert narrow.areas == pytest.approx(plain.areas, abs=1e-11)
    assert narrow.graph().size("length") == pytest.approx(plain.graph().size("length"), abs=1e-9)


def test_lengths_and_surfaces_in_a_window_do_not_depend_on_a_fill_value():
    near, far = (reebspace.compute(filled(value, [(0, 1, 1, 1)]), window=(0, 1, 0, 1)) for value in (1e10, 1e25))
    assert far.graph().size("length") == pytest.approx(near.graph().size("length"), 1e-6)
    areas = [space.fiber_surface([(0.1, 0.2), (0.9, 0.7)]).to_dataframe().area.sum() for space in (near, far)]
    assert areas[1] == pytest.approx(areas[0], 1e-6)


def test_far_values_without_a_window_are_refused_if_they_would_ruin_the_areas(caplog):
    reebspace.compute(filled(3.0))
    assert not caplog.records
    with pytest.raises(reebspace.InputError, match="'a' is 1e.20 at .* --window"):
        reebspace.compute(filled(1e20))


@pytest.mark.parametrize("seed", range(11, 23))
def test_equal_areas_have_the_same_ids_by_either_method(seed):
    fields = tuple(np.random.default_rng(seed).integers(0, 4, (2, 4, 4, 4)))
    one, other = (reebspace.compute(fields, simplify=0.05, method=method) for method in ("edges", "arrangement"))
    for name in ("areas", "features", "segmentation"):
        assert np.array_equal(getattr(one, name), getattr(other, name))


def test_comparison_sees_two_sheets_of_equal_area_change_places():
    solution = solve(tuple(np.random.default_rng(11).integers(0, 4, (2, 4, 4, 4))))[0].solution
    first, arcs = np.argmax(np.diff(solution.table.areas) == 0), solution.table.arcs.copy()
    arcs["sheet"] += (arcs["sheet"] == first).astype(np.int32) - (arcs["sheet"] == first + 1)
    with pytest.raises(reebspace.SelfCheckError):
        compare(solution, dataclasses.replace(solution, table=dataclasses.replace(solution.table, arcs=arcs)))
