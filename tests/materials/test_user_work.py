"""No command and no kill loses an edit, a seed or a file of the user's."""

import json
import os
import random
import shutil
from pathlib import Path
from xml.etree import ElementTree

import meshio
import nibabel
import numpy as np
import pytest
import pyvista
import SimpleITK
import tifffile
from samples import enclosed_volume, read_rows

import reebspace
from reebspace.materials.user_work import read_user_work

Z, Y, X = np.indices((12, 12, 30))
#: Three bricks. The last one touches the boundary.
SCAN = 100.0 * ((abs(Y - 6) < 4) & (abs(Z - 6) < 4) & ((abs(X - 6) < 5) | (abs(X - 16) < 4) | (X > 23)))
FIELDS = ("--fields", "a", "b")
NO_EDITS = '{"format_version": 1, "edits": []}'


@pytest.fixture
def folder(run, quick_reading):
    np.savez("scan.npz", a=SCAN, b=Z)
    assert run("features", "scan.npz", *FIELDS, "-o", "out").status == 0
    return Path("out")


def names_in(folder):
    return [row.get("name", "") for row in read_rows(Path(folder) / "features.csv")]


def test_an_export_replaces_only_its_own_unless_forced_and_never_an_input(run, folder):
    painted = np.zeros(SCAN.shape, np.uint8)
    painted[0, 0, :3], painted[6, 6, 4:8] = 1, 2
    tifffile.imwrite("seeds.tif", painted, photometric="minisblack")
    assert run("features", folder, "--seeds", "seeds.tif").status == 0
    assert run("export", folder, "seeds.tif", "--force").refused("input")
    Path("mine.stl").write_text("mine")
    assert run("export", folder, "mine.stl").refused("--force") and Path("mine.stl").read_text() == "mine"
    assert [run("export", folder, "mine.stl", *more).status for more in (["--force"], [])] == [0, 0]
    assert np.array_equal(tifffile.imread("seeds.tif"), painted)


def test_each_map_keeps_its_own_table(run, folder):
    for words in (["labels.nii.gz"], ["labels.nrrd", "--id", 3]) * 2:
        assert run("export", folder, *words).status == 0
    assert [len(read_rows(Path(name))) for name in ("labels.csv", "labels.nrrd.csv")] == [3, 1]


def test_edits_stay_with_their_specimen_wherever_it_lies(run, folder):
    assert run("edit", folder, "--name", 1, "first").status == 0
    Path("moved").mkdir()
    for name in ("scan.npz", "out"):
        shutil.move(name, "moved")
    assert run("features", "moved/scan.npz", *FIELDS, "-o", "moved/out").status == 0
    assert names_in("moved/out")[1] == "first"
    np.savez("moved/scan.npz", a=SCAN[:, :, ::-1], b=Z)
    assert run("features", "moved/scan.npz", *FIELDS, "-o", "moved/out").refused("another input")


def test_a_name_stays_on_its_body_in_another_frame(run):
    nibabel.save(nibabel.Nifti1Image(SCAN.T, np.diag([-1.0, 1, 1, 1])), "scan.nii")
    assert run("features", "scan.nii", "--fields", "value", "z", "-o", "out").status == 0
    assert run("edit", "out", "--name", 1, "first").status == 0
    for frame in ("grid", "world"):
        assert run("features", "scan.nii", "--fields", "value", "z", "--frame", frame, "-o", "out").status == 0
        assert names_in("out") == ["", "first", "", ""]


def test_edits_outlast_a_missing_summary_and_a_replay(run, folder):
    Path("none.json").write_text(NO_EDITS)
    assert run("edit", folder, "--name", 1, "first").status == 0
    (folder / "summary.json").unlink()
    assert run("features", "scan.npz", *FIELDS, "-o", folder).status == 0 and "first" in names_in(folder)
    assert "edits-earlier.json" in run("edit", folder, "--replay", "none.json").err
    assert run("edit", folder, "--replay", folder / "edits-earlier.json").status == 0 and "first" in names_in(folder)


def test_simplify_keeps_what_the_user_made_and_names_what_went(run, volume):
    fields = list(pyvista.read(volume).point_data)[:2]
    assert run("compute", volume, "--fields", *fields, "-o", "out").status == 0
    assert run("solids", "out").status == run("fiber", "out", "--at", 0.5, 0.5).status == 0
    Path("out/view.py").write_text("mine")
    said = run("simplify", "out", 0.1).err
    assert Path("out/view.py").read_text() == "mine" and Path("out/fiber.vtp").exists()
    assert "view-new.py" in said and "solids.vtp" in said


def test_a_folder_copied_without_its_hidden_files_is_ours(run, folder):
    shutil.copytree(folder, "copy", ignore=shutil.ignore_patterns(".*"))
    assert run("edit", "copy", "--name", 1, "first").status == 0 and "first" in names_in("copy")


def test_surfaces_at_map_coordinates_keep_their_shape_or_are_refused(run):
    image = pyvista.ImageData(dimensions=SCAN.shape[::-1], spacing=(0.05,) * 3, origin=(5.4e6, 5.4e6, 0))
    image["a"], image["b"] = SCAN.ravel(), Z.ravel()
    found = reebspace.features(image, ("a", "b"))
    for name in ("far.ply", "far.obj"):
        found.export(name, [1])
        mesh = meshio.read(name)
        volume = enclosed_volume(mesh.points - mesh.points[0], mesh.cells[0].data)
        assert volume == pytest.approx(found.table["volume"][1], rel=0.01)
    with pytest.raises(reebspace.InputError, match=r"\.ply"):
        found.export("far.stl")


def test_the_nifti_of_a_tiff_lies_on_it(run):
    tifffile.imwrite("scan.tif", SCAN.astype(np.uint8), photometric="minisblack")
    reebspace.features("scan.tif", "value").export("labels.nii.gz")
    scan, labels = map(SimpleITK.ReadImage, ("scan.tif", "labels.nii.gz"))
    assert np.array_equal(SimpleITK.GetArrayFromImage(SimpleITK.Resample(labels, scan)) > 0, SCAN > 0)


def test_a_control_character_in_a_name_leaves_a_figure_valid(run):
    reebspace.compute({"a\x01": SCAN, "b": Z}, ("a\x01", "b"), stride=4).save("out")
    assert run("plot", "out", "-o", "figure.svg").status == 0
    assert ElementTree.parse("figure.svg").getroot().tag.endswith("svg")


@pytest.mark.parametrize(
    "options", [{}, {"stride": 2}, {"crop": (2, 28, 0, 10, 1, 11), "stride": 2}, {"periodic": "x"}, {"drop_nan": True}]
)
def test_a_volume_is_that_of_the_voxels_in_the_exported_map(tmp_path, options):
    scan = np.where(Z > 10, np.nan, SCAN) if "drop_nan" in options else SCAN
    found = reebspace.features({"a": scan, "b": 0 * Z, "spacing": np.array([0.5, 1, 3])}, ("a", "b"), **options)
    found.export(tmp_path / "labels.tif", range(len(found)))
    voxels = np.bincount(tifffile.imread(tmp_path / "labels.tif").ravel())[1:]
    assert len(found) > 1 and found.table["volume"] == pytest.approx(1.5 * voxels, rel=1e-12)


class Killed(BaseException):
    pass


def run_killed(run, words, operations):
    """After so many renames and removals, none works any more, as if the process were gone."""
    left = [operations]

    def mortal(operation):
        def call(*arguments, **keywords):
            left[0] -= 1
            if left[0] < 0:
                raise Killed
            return operation(*arguments, **keywords)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("replace", "unlink", "rmdir"):
            patch.setattr(os, name, mortal(getattr(os, name)))
        try:
            return run(*words).status
        except Killed:
            return None


@pytest.mark.parametrize("seed", range(3))
def test_random_commands_and_kills_lose_nothing(run, folder, seed):
    rng, names, texts = random.Random(seed), [], ["notes"]
    Path("none.json").write_text(NO_EDITS)
    (folder / "notes.txt").write_text("notes")
    reebspace.load(folder).regroup(seeds={"air": [(0, 0, 0)], "brick": [(6, 6, 6)]}).save(folder)
    for turn in range(14):
        name = f"name{turn}"
        if rng.random() < 0.2 and (folder / "view.py").exists():
            texts.append(name * 2)
            (folder / rng.choice(["view.py", "materials.csv"])).write_text(texts[-1])
        words = rng.choice(
            [
                *[("edit", folder, "--name", rng.randint(1, 3), name)] * 3,
                ("edit", folder, "--replay", "none.json"),
                ("features", folder, "--materials", 2),
                ("features", "scan.npz", *FIELDS, "-o", folder),
                ("compute", "scan.npz", *FIELDS, "--stride", 4, "-o", folder),
                ("fiber", folder, "--at", 50, 5),
            ]
        )
        status = run_killed(run, words, rng.choice([rng.randrange(25), 1000]))
        assert status in (0, None), words
        names += [name] * (status == 0 and "--name" in words)
        # The next reader finds a whole result.
        assert len(reebspace.load(folder, "features")) == 4
        work = read_user_work(folder)
        kept = [edit for path in folder.glob("edits-earlier*") for edit in json.loads(path.read_text())["edits"]]
        assert set(names) <= {edit["name"] for edit in (*work.edited.edits, *kept)}
        assert work.grouping.get("seeds") or "brick" in (folder / "seeds-earlier.csv").read_text()
        files = [path.read_bytes() for path in folder.iterdir() if path.is_file()]
        assert texts[0].encode() in files and texts[-1].encode() in files
