"""With default options, `compute` gives the right result, and only what was asked for."""

import csv
import json
import subprocess
import sys

import numpy as np
import pytest
import pyvista
from samples import ROOT, SHARED, needs_shared, noisy

import reebspace
from reebspace.io.far_values import usual_range
from reebspace.run.machine import resident_bytes
from reebspace.sheets.edges import planning
from reebspace.sheets.pictures import picture_of
from reebspace.views.slices import Slicer

BLOBS, FIELDS = ROOT / "data/blobs.vti", ("temperature", "height")
pytestmark = pytest.mark.usefixtures("quick_reading")


def record_of(space):
    return vars(space)["_record"]


def test_compute_writes_no_features_and_old_ones_do_not_stand_in_for_its_sheets(run, volume, tmp_path):
    assert run("compute", volume, "--fields", "a", "b", "--keep", 5, "-o", "out").status == 0
    assert not (tmp_path / "out/features").exists()
    assert run("features", volume, "--fields", "a", "b", "-o", "out/features").status == 0
    assert run("export", "out", "labels.nrrd").status == 0
    assert ",sheet " in (tmp_path / "labels.csv").read_text()
    assert run("compute", volume, "--fields", "b", "a", "-o", "out").status == 0
    assert isinstance(reebspace.load("out/features"), reebspace.Features)


def test_a_picture_says_what_it_shows():
    space = reebspace.compute(noisy(8))
    assert f"12 of {space.sheet_count:,} sheets" in picture_of(record_of(space)).title
    simple = space.simplify(0.03)
    count = simple.summary["features"]
    assert f"{min(count, 12)} of {count} simplified sheets" in picture_of(record_of(simple)).title
    assert space.plot_sheets([0, 1]).get_suptitle() == f"2 of {space.sheet_count:,} sheets"


def test_all_commands_put_a_cube_file_in_its_own_place(run, tmp_path):
    values = " ".join(map(str, np.random.default_rng(0).random(27)))
    (tmp_path / "a.cube").write_text(f"a\nb\n0 1 2 3\n3 0.5 0 0\n3 0 0.5 0\n3 0 0 0.5\n{values}\n")
    space = reebspace.compute(tmp_path / "a.cube", ("value", "x+y/3+z/7"), keep="all")
    assert space.solids("all").volumes.sum() == pytest.approx(1)
    for command in ("compute", "jacobi", "features"):
        assert run(command, "a.cube", "--fields", "value", "x", "-o", command).status == 0
        assert json.loads((tmp_path / command / "summary.json").read_text())["options"]["frame"] == "world"
    assert "x 1 to 2" in run("info", "a.cube").out


VOLUME_CASES = [
    (BLOBS, FIELDS, {}),
    (BLOBS, FIELDS, {"window": (295, 310, -0.5, 0.6)}),
    (noisy(4), None, {}),
    (noisy(4), None, {"periodic": "xy"}),
    pytest.param(SHARED / "formats/disk_out_ref.ex2", ("Temp", "Pres"), {}, marks=needs_shared),
    pytest.param(SHARED / "formats/post.vtk", ("Pressure", "z"), {}, marks=needs_shared),
]


@pytest.mark.parametrize(("source", "fields", "options"), VOLUME_CASES)
def test_volumes_are_those_of_the_solids_within_their_errors(source, fields, options):
    space = reebspace.compute(source, fields, **options)
    ids = np.union1d(np.arange(min(20, space.sheet_count)), np.argsort(-space.volumes)[:20])
    exact, whole = space.solids(ids.tolist()).volumes, record_of(space).vertex_volumes.sum()
    errors = space.volumes[ids] - exact
    assert (np.abs(errors) <= 0.05 * exact)[exact >= whole / 100].all()
    assert (np.abs(errors) <= 4 * space.volume_errors[ids] + 1e-3 * exact).all()


def test_the_volumes_of_a_noisy_scan_are_unbiased():
    space = reebspace.compute(ROOT / "data/scan.vti", ("density", "gradient(density)"), stride=4)
    exact = space.solids(list(range(200))).volumes.sum()
    assert space.volumes[:200].sum() == pytest.approx(exact, abs=3 * np.linalg.norm(space.volume_errors[:200]))
    assert space.volumes[:200].sum() == pytest.approx(exact, 0.2)


def test_volumes_are_the_same_for_any_threads_in_the_table_and_after_loading(tmp_path):
    space = reebspace.compute(noisy(6), threads=1)
    reebspace.compute(noisy(6), threads=2).save(tmp_path)
    loaded = reebspace.load(tmp_path)
    assert np.array_equal(loaded.volumes, space.volumes) and np.array_equal(loaded.volume_errors, space.volume_errors)
    rows = list(csv.DictReader((tmp_path / "sheets.csv").open()))
    assert [float(row["volume_error"]) for row in rows] == space.volume_errors[: len(rows)].tolist()


@pytest.mark.parametrize("simplify", [None, 0.01])
def test_less_memory_gives_the_same_result_or_none(simplify):
    fields, outcomes = noisy(16), set()
    ample = reebspace.compute(fields, keep=30, simplify=simplify)
    for spare in range(130, 200, 5):
        try:
            space = reebspace.compute(fields, keep=30, simplify=simplify, max_memory=resident_bytes() + spare * 10**6)
        except reebspace.InputError as error:
            outcomes.add("raise --max-memory" in str(error) and "refused")
            continue
        assert np.array_equal(space.segmentation, ample.segmentation) and len(space.areas) == ample.sheet_count
        outcomes.add("same")
    assert outcomes == {"refused", "same"}


def test_a_simplification_covers_all_sheets_or_is_refused(monkeypatch):
    whole = reebspace.compute(noisy(8), keep=30, simplify=0.01)
    monkeypatch.setattr(planning, "MAX_HELD", 100)
    assert np.array_equal(reebspace.compute(noisy(8), keep=30, simplify=0.01).features, whole.features)
    with pytest.raises(reebspace.InputError, match="holds only 30 .* with --simplify"):
        reebspace.compute(noisy(8), keep=30).simplify(0.01)


def spiked(value, where=(5, 6, 7)):
    blobs = pyvista.read(BLOBS)
    blobs["temperature"] = blobs["temperature"].astype(float)
    blobs["temperature"].reshape(blobs.dimensions[::-1])[where] = value
    return blobs


@pytest.mark.parametrize("value", [700, -9999, 1e20])
def test_a_far_value_is_named_and_leaves_the_curves_as_they_are(value):
    clean = reebspace.jacobi_set(BLOBS, FIELDS, scale=0.08).curves
    found = reebspace.jacobi_set(spiked(value), FIELDS, scale=0.08)
    assert f"1 far value: {value:g}" in found.summary["notes"][0]
    assert found.curves.table["length"] == pytest.approx(clean.table["length"], 0.02)
    assert np.ptp(np.concatenate(found.curves.values), axis=0) == pytest.approx(
        np.ptp(np.concatenate(clean.values), axis=0)
    )


@pytest.mark.parametrize("where", [(5, 6, 7), slice(0, 6)])
@pytest.mark.parametrize("options", [{}, {"smooth": 1}])
def test_a_fill_value_that_would_ruin_the_areas_is_refused_as_nan_is(where, options):
    with pytest.raises(reebspace.InputError, match="--drop-nan"):
        reebspace.compute(spiked(1e20, where), FIELDS, **options)
    dropped, masked = (
        reebspace.compute(spiked(own, where), FIELDS, drop_nan=True, **options) for own in (1e20, np.nan)
    )
    assert dropped.areas == pytest.approx(masked.areas) and dropped.exported_count > 20
    assert reebspace.compute(spiked(1e20, where), FIELDS, window=(0, 400, -9, 9), **options).exported_count > 20


def test_true_peaks_and_phases_are_no_far_values():
    rng = np.random.default_rng(0)
    squares = (np.indices((30, 30, 30)).T - 14.3) ** 2
    for values in (
        np.exp(-squares.sum(axis=3) / 2),
        1 / (0.01 + squares.sum(axis=3)) ** 2,
        rng.lognormal(0, 3, 10**5),
        rng.normal(size=10**5),
        np.where(rng.random(10**4) < 0.3, 1.0, 1e-17 * rng.random(10**4)),
        np.arange(10**4) == 7,
        np.array([0, 1, 2, 1e9]),
    ):
        assert usual_range(values.ravel()) == (values.min(), values.max())


def test_several_far_values_of_any_size_are_left_out():
    values = np.random.default_rng(0).random(10**4)
    assert usual_range(np.append(values, [30, 700, -9999, 1e20, np.nan])) == (values.min(), values.max())


def crowded(kind):
    z, y, x = np.indices((24, 24, 24)) / 4 - 2.9
    radii, noise = np.sqrt(x**2 + y**2 + z**2), np.random.default_rng(0).random((2, *x.shape))
    return {
        "Both fields are constant": (0 * x, 0 * x + 1),
        "'b' is constant": (x, 0 * x),
        "'a' is flat": (np.maximum(1.5 - radii, 0), np.maximum(1 - np.abs(x), 0) * (radii < 1.5)),
        "'a' spans decades": (np.exp(-4 * radii), np.exp(-3 * np.hypot(radii, 0.1 * x))),
        "nearly parallel": (radii, radii**2 + 0.001 * x),
        "mostly noise": noise,
    }[kind]


@pytest.mark.parametrize(
    "cause",
    [
        "Both fields are constant",
        "'b' is constant",
        "'a' is flat",
        "'a' spans decades",
        "nearly parallel",
        "mostly noise",
    ],
)
def test_the_advice_names_the_real_cause(cause, run, tmp_path):
    np.savez(tmp_path / "in.npz", **dict(zip("ab", crowded(cause), strict=True)))
    # Under the tilt, a flat region is not crowded.
    said = run("jacobi", "in.npz", "--fields", "a", "b", "--scheme", "sos" if "flat" in cause else "tilt").err
    assert cause in said and ("noise" in said) == (cause == "mostly noise")
    assert "reebspace features" in said or cause != "mostly noise"


def test_a_slice_shows_nothing_where_there_is_no_mesh():
    r, turn, z = np.meshgrid([0.3, 2], np.linspace(0, 2 * np.pi, 33), [0, 4], indexing="ij")
    ring = pyvista.StructuredGrid(r * np.cos(turn), r * np.sin(turn), z)
    slicer = Slicer(record_of(reebspace.compute(ring, ("x", "z"))).solution.data.domain)
    vertices = slicer.vertices(2, 80)
    radii = np.hypot(*(np.indices(vertices.shape) + 0.5) / 40 - 2)
    assert (vertices[(radii < 0.29) | (radii > 2)] == -1).all() and (
        vertices[(radii > 0.3) & (radii < 1.98)] >= 0
    ).all()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells a process its own peak")
def test_the_peak_of_memory_is_not_the_parents(volume, tmp_path):
    ballast = np.ones(80_000_000)
    command = [sys.executable, "-m", "reebspace", "jacobi", volume, "--fields", "a", "b", "-o", tmp_path / "out", "-q"]
    subprocess.run(command, check=True)
    assert json.loads((tmp_path / "out/summary.json").read_text())["peak_memory_bytes"] < ballast.nbytes * 0.8
