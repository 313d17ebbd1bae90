"""Merging, splitting, dropping and naming features, and what becomes of those edits."""

import json
from pathlib import Path

import networkx
import numpy as np
import pytest
import pyvista
from samples import grid_mesh, read_rows

import reebspace

Z, Y, X = np.indices((24, 24, 64))


def ball(x, radius):
    return (X - x) ** 2 + (Y - 12) ** 2 + (Z - 12) ** 2 <= radius**2


#: A snowman whose neck is too wide to be parted by itself, a ball of the same material, and a ball of another.
SCAN = 100.0 * (ball(11, 8) | ball(20, 7) | ball(38, 6)) + 200.0 * ball(54, 5)


@pytest.fixture(scope="module")
def found():
    return reebspace.features((SCAN, 0 * SCAN))


@pytest.fixture
def folder(run):
    np.savez("scan.npz", a=SCAN, b=0 * SCAN)
    assert run("features", "scan.npz", "--fields", "a", "b").status == 0
    return Path("scan_features")


def along(found):
    """The features at the corner, and at the middles of the four balls."""
    return found.labels.reshape(SCAN.shape)[12, 12, [0, 11, 19, 38, 54]].tolist()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.glob("[a-z]*")}


def test_each_edit_does_what_it_says_and_leaves_the_original(found):
    assert along(found.merge(3, 1)) == [0, 1, 1, 2, 1] and found.merge(3, 1).table["material"].tolist() == [0, 2, 1]
    assert along(found.drop(2)) == [0, 1, 1, 0, 2] and found.drop(2).materials.reshape(SCAN.shape)[12, 12, 38] == 0
    assert found.name(3, "bead").drop(2).table["name"].tolist() == ["", "", "bead"]
    assert found.name(3, "bead").merge(1, 3).table["name"].tolist() == ["", "bead", ""]
    assert along(found) == [0, 1, 1, 2, 3] and "name" not in found.name(1, "x").name(1, "").table


def test_a_split_is_at_the_neck_or_between_two_points(found):
    split = found.split(1)
    assert along(split) == [0, 1, 4, 2, 3] and split.table["x_min"][4] == pytest.approx(16, abs=1)
    halves = found.split(2, between=[(38, 12, 9), (38, 12, 15)])
    assert (halves.table["z_max"][2], halves.table["z_min"][4]) == (12, 13)
    assert np.array_equal(found.merge(1, 2).split(1).labels == 3, found.labels == 2)


def test_two_points_close_together_cut_between_them_and_not_at_a_neck_elsewhere():
    """A bent pipe, whose two ends are thick and lie side by side, joined by a thin bow."""
    z, y, x = np.indices((13, 30, 44))
    pipe = (x > 2) & (x < 30) & ((np.hypot(y - 9, z - 6) < 4.5) | (np.hypot(y - 20, z - 6) < 4.5))
    pipe |= (x >= 30) & (np.hypot(np.hypot(x - 30, y - 14.5) - 5.5, z - 6) < 2.1)
    whole = reebspace.features((1.0 * pipe, 0.0 * pipe))
    while len(whole) > 2:
        whole = whole.merge(1, 2)
    labels = whole.split(1, [(8, 12, 6), (8, 17, 6)]).labels.reshape(pipe.shape)
    assert np.array_equal(labels == 2, pipe & (y > 14.5))


def test_the_narrowest_of_two_necks_is_split_first():
    chain = ball(10, 8) | ball(24, 8) | ball(39, 8)
    whole = reebspace.features((1.0 * chain, 0.0 * chain)).merge(1, 2).merge(1, 2)
    first, second, third = whole.split(1).labels.reshape(chain.shape)[12, 12, [10, 24, 39]]
    assert first == second != third


def test_a_mesh_is_edited_as_a_grid_is():
    found = reebspace.features(grid_mesh(SCAN.shape[::-1]), (SCAN.ravel(), 0 * SCAN.ravel()))
    assert along(found.split(1, [(11, 12, 12), (20, 12, 12)]).drop(3)) == [0, 1, 3, 2, 0]


def test_all_files_follow_the_edits_and_undo_brings_them_back(run, folder):
    before, name = contents(folder), '=1+1, "<b>é'
    assert name in run("edit", folder, "--split", 1, "--merge", 2, 3, "--name", 3, name).out
    edited = reebspace.load(folder)
    assert along(edited) == [0, 1, 3, 2, 2] and len(json.loads((folder / "edits.json").read_text())["edits"]) == 3
    assert [row["name"] for row in read_rows(folder / "features.csv")] == ["", "", f"'{name}", ""]
    mesh = pyvista.read(folder / "features.vti")
    assert np.array_equal(mesh["feature"], edited.labels) and mesh.field_data["feature_name"][2] == name
    assert networkx.read_graphml(folder / "features.graphml").nodes["2"]["name"] == name
    assert [run("edit", folder, "--undo").status for _ in range(4)] == [0, 0, 0, 2]
    after = contents(folder)
    assert {name for name in before | after if before.get(name) != after.get(name)} <= {"summary.json", "features.npz"}


def test_edits_outlast_other_groupings_and_runs(run, folder):
    run("edit", folder, "--name", 3, "bead", "--merge", 1, 2)
    assert run("features", folder, "--scale", 0.1).err.count("Warning: Edit") == 0
    assert "Edit 2, name 'bead'" in run("features", folder, "--count", 3).err
    assert "bead" in str(reebspace.load(folder).summary["warnings"]) and "name" not in reebspace.load(folder).table
    run("features", folder)
    assert reebspace.load(folder).table["name"].tolist() == ["", "", "bead"]
    assert run("features", "scan.npz", "--fields", "a", "b", "--crop", 1, 63, 0, 23, 0, 23).status == 0
    assert reebspace.load(folder).table["name"].tolist() == ["", "", "bead"]
    np.savez("other.npz", a=SCAN + 1, b=0 * SCAN)
    assert run("features", "other.npz", "--fields", "a", "b", "-o", folder, "-q").refused("edited features")
    run("features", "other.npz", "--fields", "a", "b")
    assert run("features", "other_features", "-o", folder, "-q").refused("other edits")
    assert run("edit", "other_features", "--replay", folder / "edits.json").refused("another input")
    saved = json.loads((folder / "edits.json").read_text())
    (anywhere := folder.parent / "anywhere.json").write_text(json.dumps({k: saved[k] for k in saved if k != "input"}))
    assert run("edit", "other_features", "--replay", anywhere).status == 0
    assert along(reebspace.load("other_features")) == [0, 1, 1, 1, 2]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--merge", 1, 2, "--drop", 9], "no feature 9"),
        (["--name", -1, "x"], "no feature -1"),
        (["--merge", 1, 1], "with itself"),
        (["--drop", 0], "background already"),
        (["--split", 3], "no neck"),
        (["--split", 2, "--between", 38, 12, 12, 1, 1, 1], "not in feature 2"),
        (["--between", 1, 1, 1, 2, 2, 2], "one --split"),
        (["--name", 1, "two\nlines"], "one line"),
        (["--undo"], "no edit"),
        (["--undo", "--drop", 1], "either"),
        (["--replay", "scan.npz"], "list of edits"),
        ([], "either"),
    ],
)
def test_a_bad_edit_leaves_the_folder_as_it_was(run, folder, words, said):
    before = contents(folder)
    assert run("edit", folder, *words, "-q").refused(said) and contents(folder) == before
