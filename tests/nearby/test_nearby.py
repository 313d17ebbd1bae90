"""`--tolerance`: its promise, its files, and that it makes a map simple."""

import json
import re
from pathlib import Path

import numpy as np
import pytest
import pyvista
from blob_curves import random_blobs
from molecules import bond_vertices
from samples import SHARED, grid_mesh, needs_shared, read_rows
from scipy.spatial import Delaunay

import reebspace
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.complex import spoke_total
from reebspace.mesh.grid import Grid
from reebspace.mesh.jacobi_edges import classify_edges
from reebspace.nearby import untangling
from reebspace.nearby.method import in_units
from reebspace.nearby.smoothing import smoothed_moves
from reebspace.nearby.stars import EDGE, Tangle, count_excesses
from reebspace.run.threads import ThreadPool

pytestmark = pytest.mark.usefixtures("quick_reading")
FIELDS = ("--fields", "a", "b")


def noisy_bump(shape=(12, 11, 10), seed=0):
    (z, y, x), noise = np.indices(shape), np.random.default_rng(seed).uniform(-0.02, 0.02, (2, *shape))
    return np.exp(-((x - 4.4) ** 2 + (y - 5.1) ** 2 + (z - 5.7) ** 2) / 14) + noise[0], z / 11 + noise[1]


def moved_fields(result, folder, names=("a", "b")):
    result.save(folder)
    mesh = pyvista.read(next(Path(folder).glob("nearby.vt?")))
    return [np.asarray(mesh[name]) for name in names]


def sample(kind, rng):
    """A source, its fields, their values, and options."""
    shape = {"flat": (1, 7, 8), "periodic": (4, 5, 6)}.get(kind, tuple(rng.integers(2, 7, 3)))
    values = rng.integers(0, 4, (2, *shape)) * 1.0 if kind == "tied" else rng.normal(size=(2, *shape))
    if kind == "listed":
        points, values = rng.random((40, 3)), rng.integers(0, 5, (2, 40)).astype(np.float32)
        return (points, Delaunay(points).simplices), tuple(values), values, {}
    values = {"huge": values * 1e300, "tiny": values * 1e-300, "offset": values + 1e15}.get(kind, values)
    return tuple(values), None, values.reshape(2, -1), {"periodic": "xy"} if kind == "periodic" else {}


@pytest.mark.parametrize("kind", ["tied", "listed", "periodic", "flat", "huge", "tiny", "offset"])
@pytest.mark.parametrize("seed", range(3))
def test_the_promise(kind, seed, tmp_path):
    source, fields, values, options = sample(kind, np.random.default_rng(seed))
    share = (0.02, 0.1, 0.6)[seed]
    near = reebspace.jacobi_set(source, fields, tolerance=share, threads=1, **options)
    summary, moved = near.summary, moved_fields(near, tmp_path / "one")
    distances = np.abs(moved - values.astype(float)).max(axis=1)
    assert summary["tolerance"] == pytest.approx(share * np.ptp(values.astype(float), axis=1), rel=1e-12)
    assert (distances <= summary["tolerance"]).all() and distances.tolist() == summary["moved"]
    assert len(near) <= summary["jacobi_edges_before"] == len(reebspace.jacobi_set(source, fields, **options))
    again = reebspace.jacobi_set(source, fields, tolerance=share, threads=3, **options)
    assert np.array_equal(moved, moved_fields(again, tmp_path / "three"))
    exact = reebspace.jacobi_set(next((tmp_path / "one").glob("nearby.vt?")), ("a", "b"), **options)
    assert np.array_equal(exact.edges, near.edges)


@pytest.mark.parametrize("is_listed", [False, True])
def test_a_noisy_bump_becomes_simple_and_its_file_gives_the_same_sheets(run, is_listed):
    a, b = noisy_bump()
    mesh = dict(zip(("points", "tets"), grid_mesh(a.shape[::-1]), strict=True)) if is_listed else {}
    np.savez("in.npz", a=a.ravel() if is_listed else a, b=b.ravel() if is_listed else b, **mesh)
    assert "Nearby map" in run("compute", "in.npz", *FIELDS, "--tolerance", 0.05, "--verify", "-o", "near").out
    assert run("compute", "near/nearby.vtu" if is_listed else "near/nearby.vti", *FIELDS, "-o", "again").status == 0
    assert read_rows(Path("near/sheets.csv")) == read_rows(Path("again/sheets.csv"))
    assert reebspace.load("near").sheet_count < reebspace.compute((a, b)).sheet_count / 50
    for words in (["solids"], ["fiber", "--at", 0.5, 0.5], ["plot"], ["simplify", 0.1]):
        assert "nearby map" in run(words[0], "near", *words[1:]).err
    assert "nearby map" in Path("near/view.py").read_text() and len(list(Path("near").glob("nearby.*"))) == 1


def test_untangling_keeps_its_counts_right(monkeypatch):
    data, tangles = Bivariate(Grid((10, 11, 12)), *(30 * own.ravel() for own in noisy_bump())), []
    before, mesh = len(classify_edges(data, ThreadPool()).jacobi), data.complex
    monkeypatch.setattr(untangling, "Tangle", lambda *parts: tangles.append(Tangle(*parts)) or tangles[0])
    for name, shift in zip("ab", data.shifts, strict=True):
        mesh.plane.points[name] /= 2.0**shift
    untangling.untangle(mesh, data.domain, mesh.plane.points.copy(), [1.0, 1.0], ThreadPool())
    fresh = tangles[0]._replace(edges=np.zeros(spoke_total(mesh), EDGE))
    count_excesses(fresh, 0, data.domain.site_count)
    assert np.array_equal(fresh.edges, tangles[0].edges)
    assert np.count_nonzero(fresh.edges["excess"]) == len(classify_edges(data, ThreadPool()).jacobi) < before / 4


def test_smoothing_leaves_a_linear_field_straight_up_to_the_boundary():
    grid = Grid((7, 2, 5))
    linear = grid.positions(np.arange(70)) @ (3.0, -2, 5)
    assert np.abs(smoothed_moves(grid, [(linear, np.zeros(70))], ThreadPool())).max() < 1e-6


def test_zero_leaves_a_field_and_a_simple_map_stays(tmp_path):
    a, b = noisy_bump()
    near = reebspace.jacobi_set((a, b), tolerance=(0.05, 0))
    assert np.array_equal(moved_fields(near, tmp_path)[1], b.ravel())
    assert len(near) < near.summary["jacobi_edges_before"] / 2
    z, y, x = np.indices((4, 4, 4))
    assert reebspace.jacobi_set((x + 0.3 * y + 0.1 * z, z - 0.2 * y), tolerance=1e-3).summary["moved"] == [0, 0]


def test_a_share_is_of_the_window_or_of_the_range_without_far_values():
    a, b = noisy_bump()
    tolerance = reebspace.compute((a, b), tolerance=0.1, window=(0.2, 0.7, 0.5, np.inf)).summary["tolerance"]
    assert tolerance == pytest.approx([0.05, 0.1 * (b.max() - 0.5)])
    a[0, 0, 0] = 700
    assert reebspace.jacobi_set((a, b), tolerance=0.1).summary["tolerance"][0] < 0.11
    assert in_units([1, 2], (0, 9, 0, 9), (0, 1, 0, 1)) == [1, 2]


@pytest.mark.parametrize("text", ["-0.1", "nan", "inf", "much", "1,2,3", "1,-2", ""])
def test_a_bad_tolerance_is_refused(run, volume, text):
    assert run("compute", volume, *FIELDS, "--tolerance", text).refused("--tolerance must be")


def test_only_exact_jobs_take_a_tolerance():
    with pytest.raises(reebspace.InputError, match="'tolerance' does not apply"):
        reebspace.features(noisy_bump(), tolerance=0.1)


def test_a_study_has_one_tolerance_and_a_rerun_keeps_its_results(run):
    Path("in").mkdir()
    a, b = noisy_bump()
    for step in (0, 1):
        np.savez(f"in/{step}.npz", a=a * (1 + step), b=b)
    Path("in/2.npz").write_text("broken")
    command = "batch", "in", *FIELDS, "--tolerance", 0.05, "-o", "study"
    assert run(*command).status == 1 and "2 are up to date" in run(*command).err
    first, second = (json.loads(Path(f"study/{step}/summary.json").read_text())["tolerance"] for step in (0, 1))
    assert first == second == pytest.approx([0.1 * np.ptp(a), 0.05 * np.ptp(b)])


def test_parts_of_a_nearby_map_are_opened_as_they_were_made(run):
    np.savez("in.npz", **dict(zip("ab", noisy_bump(), strict=True)))
    run("compute", "in.npz", *FIELDS, "--tolerance", 0.05, "-o", "near")
    assert run("select", "near", "--box", 0.3, 2, 0, 1, "-o", "parts").status == 0
    assert run("export", "parts", "parts.vtp").status == 0
    assert np.array_equal(pyvista.read("parts.vtp").points, pyvista.read("parts/parts.vtp").points)


@pytest.mark.parametrize("noise", [0.02, 0.04])
def test_noise_gets_a_tolerance_for_advice(run, noise):
    rng = np.random.default_rng(0)
    np.savez("in.npz", **dict(zip("ab", random_blobs(rng).fields((32, 26, 24), noise, rng), strict=True)))
    advice = re.search(r"--tolerance (\S+)", run("jacobi", "in.npz", *FIELDS).err)
    assert 1.5 * noise < float(advice[1]) <= 3 * noise and advice[0] in run("info", "in.npz", *FIELDS).out


@needs_shared
def test_each_bond_of_ethanediol_is_a_large_sheet_of_its_own():
    fields = "log10(value)", "log10(ethanediol-rdg.cube.gz)"
    space = reebspace.compute(SHARED / "chemistry/ethanediol-rho.cube.gz", fields, tolerance=0.03)
    sheets = space.segmentation[bond_vertices(space._data())]  # noqa: SLF001
    assert len(set(sheets)) == 9 and sheets.max() < 25 and space.sheet_count < 1714
