"""The surface areas, means, deviations and integrals in the tables of features and parts."""

import json
from pathlib import Path

import numpy as np
import pytest
from samples import ROOT, grid_mesh, noisy, read_rows

import reebspace

SCAN = [ROOT / "data/scan.vti", "--fields", "density", "gradient(density)"]
#: Two teeth, which the image of one tet can both meet.
COMB = [(3, 3), (27, 3), (27, 27), (18, 27), (18, 9), (12, 9), (12, 27), (3, 27)]


@pytest.fixture
def slanted(run):
    z, y, x = np.indices((9, 8, 7))
    np.savez("in.npz", a=x + y / 8, b=z)
    return ["in.npz", "--fields", "a", "b", "--box", 1.5, 4.25, 2.5, 6]


def test_a_slanted_slab_has_its_exact_measures(run, slanted):
    assert "286.34375" in run("select", *slanted, "--integrate", "z", "--integrate", "2 * x + 1").out
    (row,) = read_rows(Path("in_parts/parts.csv"))
    volume, slant = 2.75 * 7 * 3.5, 7 * np.sqrt(65) / 8
    expected = {
        "integral(z)": 286.34375,
        "integral(2 * x + 1)": volume * (2 * (2.875 - 3.5 / 8) + 1),
        "surface_area": 2 * (2.75 * 7 + 2.75 * 3.5 + slant * 3.5),
        **{"a_mean": 2.875, "a_std": 2.75 / 12**0.5, "b_mean": 4.25, "b_std": 3.5 / 12**0.5},
    }
    assert {name: float(row[name]) for name in expected} == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("mesh", ["grid", "tets", "torus"])
@pytest.mark.parametrize("region", [{"polygon": COMB}, {"box": (5, 14, -np.inf, 20)}])
@pytest.mark.parametrize("is_tied", [False, True])
def test_integrals_agree_with_the_volumes_and_centroids_from_the_surfaces(mesh, region, is_tied):
    a, b = np.random.default_rng(1).uniform(0, 30, (2, 6, 6, 6))
    a, b = (a // 3 * 3, b // 3 * 3) if is_tied else (a, b)
    source, fields = (grid_mesh(a.shape), (a.ravel(), b.ravel())) if mesh == "tets" else ((a, b), None)
    options = {"periodic": "xy"} if mesh == "torus" else {}
    table = reebspace.select(source, fields, integrate=["1", "z"], min_volume=0.002, **region, **options).table
    assert table["integral(1)"] == pytest.approx(table["volume"], abs=1e-10)
    assert table["integral(z)"] == pytest.approx(table["volume"] * table["z"], abs=1e-10)


def test_a_small_deviation_survives_a_large_mean():
    z, _, x = np.indices((4, 4, 4))
    table = reebspace.select((1e9 + x, z), box=(0, np.inf, 0, 3)).table
    assert table["a_std"] == pytest.approx([3 / 12**0.5], rel=1e-6)


def test_the_measures_of_features_are_those_of_their_vertices(run):
    assert run("features", *SCAN, "--integrate", "density**2", "--integrate", "x").status == 0
    found = reebspace.load("scan_features")
    table, density = found.table, found.to_pyvista("mesh")["density"].astype(float)
    assert table["integral(x)"] == pytest.approx(table["volume"] * table["x"])
    assert table["integral(density**2)"] == pytest.approx(
        table["volume"] * (table["a_mean"] ** 2 + table["a_std"] ** 2)
    )
    assert table["a_mean"] == pytest.approx([density[found.labels == own].mean() for own in range(5)], rel=0.02)
    assert "integral(x)" in found.regroup(scale=0.1).merge(2, 3).table


def test_a_ball_has_the_area_of_a_ball():
    squares = np.square(np.indices((32, 32, 32)) - 15.3).sum(axis=0)
    table = reebspace.features((1.0 * (squares < 100), np.zeros(squares.shape))).table
    assert table["surface_area"][1] == pytest.approx(400 * np.pi, rel=0.02)


def test_an_integral_is_added_to_a_saved_result_with_or_without_its_input(run, slanted):
    run("features", *slanted[:4], "--stride", 2, "--count", 1)
    for expression in ("gradient(b)", "a / a_0"):
        result = run("features", "in_features", "--integrate", expression)
    assert result.refused("no field 'a_0'") and float(
        read_rows(Path("in_features/features.csv"))[0]["integral(gradient(b))"]
    ) == pytest.approx(9 * 8 * 7)
    Path("in.npz").unlink()
    assert run("select", "in_features", "--box", 0, 9, 0, 9, "--integrate", "b", "-o", "parts").status == 0
    assert float(read_rows(Path("parts/parts.csv"))[0]["integral(b)"]) == pytest.approx(288 * 4)
    assert "has moved or is gone" in run("features", "in_features", "--integrate", "c").err.splitlines()[-1]


@pytest.mark.parametrize(("expression", "words"), [("nothing", "no field"), ("a +", "a +"), ("log10(a - 3)", "NaN")])
def test_a_bad_expression_leaves_the_folder_as_it_was(run, slanted, expression, words):
    run("select", *slanted)
    before = {path: path.read_bytes() for path in Path("in_parts").iterdir()}
    assert run("select", *slanted, "--integrate", expression, "-q").refused(words)
    assert {path: path.read_bytes() for path in Path("in_parts").iterdir()} == before


def test_a_study_integrates_each_step(run):
    fields, box = ("temperature", "height"), (305, 400, -2, 2)
    reebspace.batch(ROOT / "data/series", fields, "out", box=box)
    reebspace.batch(ROOT / "data/series", fields, "out", box=box, integrate=["temperature"])
    row = read_rows(Path("out/step_1/parts.csv"))[0]
    assert float(row["integral(temperature)"]) == pytest.approx(float(row["volume"]) * float(row["a_mean"]))


def test_the_summary_names_the_units(run):
    Path("in.cube").write_text("\n\n0 0 0 0\n2 1 0 0\n2 0 1 0\n2 0 0 1\n1 2 3 4 5 6 7 8\n")
    run("select", "in.cube", "--fields", "value", "x", "--box", 0, 9, 0, 9)
    units = json.loads(Path("in_parts/summary.json").read_text())["units"]
    assert units == {"length": "bohr", "surface_area": "bohr^2", "volume": "bohr^3"}
    assert reebspace.features(noisy(4)).summary["units"]["volume"] is None
