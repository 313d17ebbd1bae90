"""Saved results: they open whole, or are refused in one line."""

import itertools
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import pyvista
from samples import ROOT, grid_mesh, noisy, random_case

import reebspace
from reebspace.results.snapshot import read_snapshot


def test_a_saved_result_loads_whole(space, tmp_path):
    simple = space.simplify(0.01)
    simple.save(tmp_path)
    loaded = reebspace.load(tmp_path)
    for name in ("areas", "features", "segmentation", "volumes", "sheet_count", "total_area"):
        assert np.array_equal(getattr(loaded, name), getattr(simple, name)), name
    assert np.array_equal(loaded.fiber(14, 13).sheets, simple.fiber(14, 13).sheets)
    assert np.array_equal(loaded.simplify(0.05, "volume").features, space.simplify(0.05, "volume").features)
    bounding = pyvista.read(tmp_path / "jacobi.vtp")["bounds_feature"]
    assert 0 < bounding.sum() < len(bounding)


def test_damaged_and_later_results_are_refused(space, tmp_path):
    space.save(tmp_path)
    arrays = dict(np.load(tmp_path / "result.npz"))
    (tmp_path / "result.npz").write_bytes((tmp_path / "result.npz").read_bytes()[:-999])
    with pytest.raises(reebspace.InputError, match="damaged"):
        reebspace.load(tmp_path)
    np.savez(
        tmp_path / "result.npz",
        **arrays | {"header": np.frombuffer(json.dumps({"format_version": 99}).encode(), np.uint8)},
    )
    with pytest.raises(reebspace.InputError, match="upgrade"):
        reebspace.load(tmp_path)


@pytest.mark.parametrize("name", ["grid", "tets"])
def test_results_saved_in_format_1_open_whole(name):
    saved = reebspace.load(ROOT / "tests/fixtures/format_1" / name)
    if name == "grid":
        fresh = reebspace.compute(noisy(4), scheme="sos")
    else:
        fresh = reebspace.compute(grid_mesh((3, 3, 3)), noisy(3), window=(3, 25, 2, 27), simplify=0.1, scheme="yap-lex")
    assert saved.areas == pytest.approx(fresh.areas) and saved.outlines()[0] == pytest.approx(fresh.outlines()[0])
    assert np.array_equal(saved.segmentation, fresh.segmentation)
    assert np.array_equal(saved.fiber(14.5, 13.2).sheets, fresh.fiber(14.5, 13.2).sheets)


def test_a_format_1_result_with_faces_is_saved_again_whole(tmp_path):
    saved = reebspace.load(ROOT / "tests/fixtures/format_1/faces")
    saved.save(tmp_path)
    assert saved.areas.tolist() == [9, 6, 5, 4, 3, 2]
    assert pyvista.read(tmp_path / "arrangement.vtp")["fiber_components"].max() == 3


@pytest.mark.parametrize("seed", range(50, 60))
def test_a_repaired_mesh_passes_the_checks_of_loading(seed, tmp_path):
    space = reebspace.compute(*random_case(seed)[:2], window=(-1, 1.5, 0, 2) if seed % 2 else None)
    space.save(tmp_path)
    assert np.array_equal(reebspace.load(tmp_path).areas, space.areas)


def spoilt(values):
    """An array cut short, of another type, and with one absurd number in each of its integer fields."""
    yield values[:-1]
    yield np.zeros(len(values), "U1")
    for name in values.dtype.names or [...]:
        for number in (-7, 2**31 - 1) if values[name].dtype.kind == "i" else ():
            changed = values.copy()
            changed[name].flat[values[name].size // 2] = number
            yield changed


@pytest.mark.parametrize("name", ["grid", "tets", "faces"])
def test_every_damaged_member_is_refused_in_one_line(name, run):
    arrays = dict(np.load(ROOT / "tests/fixtures/format_1" / name / "result.npz"))
    Path("out").mkdir()
    for member, values in arrays.items():
        # Nothing indexes by the input's ids or by the counts of components, so any number will do there.
        for changed in itertools.islice(spoilt(values), 2 if member in ("sources", "face_components") else None):
            np.savez("out/result.npz", **arrays | {member: changed})
            assert run("fiber", "out", "--at", 2, 2).refused("damaged"), member


def test_tets_that_are_no_manifold_and_arcs_that_do_not_close_are_refused(tmp_path):
    arrays = dict(np.load(ROOT / "tests/fixtures/format_1/tets/result.npz"))
    turned, opened = arrays["cells"].copy(), arrays["arcs"].copy()
    turned[5, :2] = turned[5, 1::-1]
    opened["left"][np.argmin(opened["seam"])] ^= True
    for change in ({"cells": turned}, {"arcs": opened}):
        np.savez(tmp_path / "result.npz", **arrays | change)
        with pytest.raises(reebspace.InputError, match="damaged"):
            reebspace.load(tmp_path)


def test_compressed_jacobi_files_hold_the_same(tmp_path, monkeypatch):
    jacobi = reebspace.jacobi_set(noisy(8))
    jacobi.save(tmp_path / "plain")
    monkeypatch.setattr("reebspace.io.vtkxml._MOST_PLAIN_LINES", 0)
    monkeypatch.setattr("reebspace.io.vtkxml._BLOCK", 4096)
    jacobi.save(tmp_path / "small")
    for name in ("jacobi.vtp", "jacobi_range.vtp"):
        plain, small = tmp_path / "plain" / name, tmp_path / "small" / name
        assert pyvista.read(plain) == pyvista.read(small) and small.stat().st_size < plain.stat().st_size / 2


RELEASED = ROOT / "tests/fixtures/10e4a5f"


def test_a_narrow_window_of_format_1_keeps_its_frame(tmp_path):
    reebspace.load(RELEASED / "window").save(tmp_path)
    for space in map(reebspace.load, (RELEASED / "window", tmp_path)):
        assert (space.sheet_count, space.total_area) == (20, 6.978725277053907e-05)
        assert space.outlines()[0].sum() == pytest.approx(160.31387252770537, 1e-14)


def test_features_of_10e4a5f_keep_their_labels(tmp_path):
    reebspace.load(RELEASED / "features").save(tmp_path)
    for found in map(reebspace.load, (RELEASED / "features", tmp_path)):
        assert np.bincount(found.labels + 1).tolist() == [1, 975, 12, 12] and found.table["parent"].tolist() == [
            -1,
            0,
            0,
        ]
        assert found.summary["options"]["window"] == [0, 1, 0, 1] and found.summary["options"]["count"] == 3


@pytest.mark.parametrize("name", ["small", "large"])
def test_features_of_format_2_open_with_their_edits_and_tables(name):
    found = reebspace.load(ROOT / "tests/fixtures/features_2" / name)
    assert np.bincount(found.labels).tolist() == [2841, 490, 125] and found.table["name"][1] == "pair"
    assert found.table["integral(x)"][1:] == pytest.approx([490 * 8.5, 125 * 19], rel=0.01)
    assert np.bincount(found.undo().undo().labels).tolist() == [2841, 245, 245, 125]


def test_every_damaged_member_of_a_large_result_is_refused(tmp_path):
    shutil.copytree(ROOT / "tests/fixtures/features_2/large", tmp_path, dirs_exist_ok=True)
    arrays = dict(np.load(tmp_path / "features.npz"))
    for member, values in arrays.items():
        for changed in itertools.islice(spoilt(values), 2):
            np.savez(tmp_path / "features.npz", **arrays | {member: changed})
            with pytest.raises(reebspace.InputError, match="damaged"):
                reebspace.load(tmp_path)


def test_a_step_of_10e4a5f_can_be_tracked():
    assert read_snapshot(RELEASED / "step").table["volume"] == pytest.approx([16.08228786, 0.03507346])
