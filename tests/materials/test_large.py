"""Scans that are never held whole. The sizes at which that starts are shrunk, so that small scans go the same way."""

import os
import pickle
from pathlib import Path

import nibabel
import numpy as np
import pytest
import pyvista
import SimpleITK
import tifffile
from distributed import LocalCluster
from samples import data_of, enclosed_volume, is_closed, read, read_rows
from scipy import ndimage

import reebspace
from reebspace.explore.scenes import saved_scene
from reebspace.io.sources import open_source
from reebspace.io.stored_volumes import StoredVolume
from reebspace.materials.finding.sample import _choose_bricks
from reebspace.mesh.scan import Scan
from reebspace.run.options import InputOptions
from reebspace.run.threads import ThreadPool

Z, Y, X = np.indices((52, 44, 40))
FIELDS = ("value", "gradient(value)")
RAW = "scan_40x44x52_uint16.raw"


def ball(x, y, z, radius):
    return (X - x) ** 2 + (Y - y) ** 2 + (Z - z) ** 2 <= radius**2


#: A slanted rod through nearly all layers, two grains that touch, and a bead of a denser material.
TRUTH = np.select(
    [((X - 8 - Z / 8) ** 2 + (Y - 9) ** 2 <= 25) & (abs(Z - 26) < 23), ball(27, 30, 17, 9), ball(27, 30, 33, 8)],
    [1, 2, 3],
    4 * ball(9, 31, 26, 6),
)
LEVELS = np.array([2000.0, 11_000, 11_000, 11_000, 20_000])[TRUTH]
SCAN = (ndimage.gaussian_filter(LEVELS, 0.7) + np.random.default_rng(0).normal(0, 300, Z.shape)).astype("<u2")


@pytest.fixture(autouse=True)
def small_is_large(monkeypatch, quick_reading, tmp_path):
    monkeypatch.setattr("reebspace.io.stored_volumes.LARGE", 20_000)
    monkeypatch.setattr("reebspace.materials.finding.sample.MOST_UNSAMPLED", 20_000)
    monkeypatch.setattr("reebspace.materials.finding.sample.SIDE", 12)
    monkeypatch.setattr("reebspace.materials.method._MOST_EXACT", 20_000)
    monkeypatch.setattr("reebspace.materials.method._COPY_VERTICES", 2_000)
    monkeypatch.setattr("reebspace.materials.measuring.footprints._ENOUGH", 2)
    monkeypatch.chdir(tmp_path)
    SCAN.tofile(RAW)


@pytest.fixture
def in_blocks(monkeypatch):
    def cut(layers, brick):
        monkeypatch.setattr("reebspace.materials.slabs.SLAB_VERTICES", 1)
        monkeypatch.setattr("reebspace.materials.finding.watershed.LEAST_LAYERS", layers)
        monkeypatch.setattr("reebspace.materials.finding.bricks.BRICK", brick)
        monkeypatch.setattr("reebspace.mesh.scan._POINTS_AT_ONCE", 1)

    return cut


def assert_same(one, other):
    assert np.array_equal(one.labels, other.labels) and np.array_equal(one.materials, other.materials)
    assert one.table.keys() == other.table.keys()
    for name, column in one.table.items():
        theirs = other.table[name]
        assert column.tolist() == (pytest.approx(theirs, 1e-9, 1e-9) if theirs.dtype == float else list(theirs)), name


def outputs(folder):
    """But for those that record how long the run took."""
    return {
        own.name: own.read_bytes() for own in Path(folder).glob("[a-z]*") if own.suffix not in (".json", ".npz", ".py")
    }


def test_the_bodies_are_found_and_the_volume_is_never_read_at_once(in_blocks, monkeypatch):
    in_blocks(8, (20, 16, 14))
    monkeypatch.delattr(StoredVolume, "whole")
    monkeypatch.delattr(Scan, "whole")
    found = reebspace.features(RAW, FIELDS)
    found.save("out")
    assert len(found) == 5 and found.table["pieces"].tolist() == [1] * 5
    for part in range(5):
        own = found.labels == np.bincount(found.labels[TRUTH.ravel() == part]).argmax()
        assert 2 * np.sum(own & (TRUTH.ravel() == part)) / (own.sum() + np.sum(part == TRUTH)) > 0.93
    assert (found.summary["net_strides"], found.summary["has_fields"]) == ([4, 4, 4], False)
    assert np.array_equal(pyvista.read("out/features.vti")["feature"], found.labels)


@pytest.mark.parametrize(("layers", "brick", "threads"), [(2, (40, 44, 5), 1), (5, (13, 9, 52), 3)])
@pytest.mark.parametrize("roughness", [0, 3000])
def test_blocks_and_threads_do_not_show(layers, brick, threads, roughness, in_blocks):
    """The rough scan has hundreds of ragged bodies, and walls of its middle material."""
    blots = ndimage.gaussian_filter(np.random.default_rng(1).normal(size=Z.shape), 1.2)
    (SCAN + roughness * np.abs(blots) / blots.std()).astype("<u2").tofile(RAW)
    whole = reebspace.features(RAW, FIELDS, materials=3, threads=2)
    assert len(whole) > (20 if roughness else 4) and whole.table
    in_blocks(layers, brick)
    assert_same(reebspace.features(RAW, FIELDS, materials=3, threads=threads), whole)


def test_a_tight_limit_gives_the_same_files_and_a_tighter_one_is_refused(in_blocks, run, monkeypatch):
    in_blocks(8, (20, 16, 14))
    command = ["features", RAW, "--fields", *FIELDS, "--max-memory"]
    assert run(*command, "8G", "-o", "roomy").status == 0
    # What is left has room for the largest block once.
    monkeypatch.setattr("reebspace.run.blocks.resident_bytes", lambda: 8e9 - 150e6 - 5e6)
    assert run(*command, "8000000000", "-o", "tight").status == 0 and outputs("tight") == outputs("roomy")
    assert run(*command, "7996000000", "-o", "none").refused("needs about", "--max-memory", "--crop")
    assert not Path("none").exists()


def test_dask_workers_give_the_same_files(in_blocks, run):
    in_blocks(8, (20, 16, 14))
    assert run("features", RAW, "--fields", *FIELDS, "-o", "here").status == 0
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        assert run("features", RAW, "--fields", *FIELDS, "--scheduler", cluster.scheduler_address).status == 0
        assert cluster.scheduler.n_tasks > 30
    assert outputs(next(Path().glob("scan*_features"))) == outputs("here")


@pytest.mark.parametrize(
    ("fields", "options"),
    [
        (FIELDS, {}),
        (("value", "laplacian(value)"), {"smooth": 1.0, "integrate": ["gradient(gradient(value)) * x"]}),
        (FIELDS, {"crop": (1, 39, 2, 43, 3, 50)}),
        (("value", f"gradient({RAW}:value)"), {"stride": 2}),
        (FIELDS, {"seeds": {"air": [(1, 1, 1)], "grain": [(27, 30, 17), (27, 30, 33)], "bead": [(9, 31, 26)]}}),
    ],
)
def test_a_scan_gives_what_its_fields_give_in_memory(fields, options, in_blocks, monkeypatch):
    in_blocks(8, (20, 16, 14))
    streamed = reebspace.features(RAW, fields, **options)
    assert streamed.table and streamed.summary["has_fields"] == ("stride" in options)
    monkeypatch.setattr("reebspace.mesh.choosing.choose_scan", lambda *_: None)
    assert_same(reebspace.features(RAW, fields, **options), streamed)


def itk(path, is_compressed=False):
    SimpleITK.WriteImage(SimpleITK.GetImageFromArray(SCAN), path, is_compressed)


def scaled_nifti(path):
    image = nibabel.Nifti1Image(SCAN.T, np.diag([-1.0, 2, 1, 1]))
    image.header.set_slope_inter(0.5, -3)
    image.to_filename(path)


def tiff_folder(path):
    path.mkdir()
    for number, layer in enumerate(SCAN):
        tifffile.imwrite(path / f"slice{number}.tif", layer)


WRITERS = {
    RAW: lambda path: None,
    "a.npy": lambda path: np.save(path, SCAN.astype(">f4")),
    "a.nrrd": itk,
    "a.nhdr": itk,
    "packed.nrrd": lambda path: itk(path, True),
    "a.nii": itk,
    "scaled.nii.gz": scaled_nifti,
    "a.tif": lambda path: tifffile.imwrite(path, SCAN, byteorder=">"),
    "packed.tif": lambda path: tifffile.imwrite(path, SCAN, compression="zlib"),
    "channels.tif": lambda path: tifffile.imwrite(
        path, np.stack([SCAN, SCAN // 2], axis=1), imagej=True, metadata={"axes": "ZCYX"}
    ),
    "slices": tiff_folder,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_box_of_a_stored_volume_is_that_of_the_whole(name, monkeypatch):
    WRITERS[name](Path(name))
    stored = open_source(name, InputOptions(), lazily=True)
    monkeypatch.setattr("reebspace.io.stored_volumes.LARGE", 10**9)
    whole = read(Path(name))
    assert stored.is_stored and not whole.is_stored and stored.arrays.keys() == whole.arrays.keys()
    for field, values in whole.arrays.items():
        box = stored.array_in(field, (range(3, 30, 2), range(5, 44, 3), range(7, 50, 4)))
        assert np.array_equal(box, values.reshape(SCAN.shape)[7:50:4, 5:44:3, 3:30:2]) and box.dtype == values.dtype
    assert all(np.array_equal(getattr(stored, own), getattr(whole, own)) for own in ("origin", "spacing", "direction"))


@pytest.mark.parametrize("name", ["a.npy", "a.nrrd", "packed.nrrd", "a.nii", "scaled.nii.gz", "a.tif", "packed.tif"])
def test_a_cut_file_is_refused(name, run):
    WRITERS[name](Path(name))
    os.truncate(name, os.path.getsize(name) * 2 // 3)
    assert run("features", name, "--fields", *FIELDS, "-o", "out").refused(name) and not Path("out").exists()


def test_a_missing_value_is_named_with_its_place(run):
    np.save("a.npy", np.where((X == 3) & (Y == 4) & (Z == 45), np.nan, SCAN))
    assert run("features", "a.npy", "--fields", "value", "value * value").refused("NaN", "3, 4, 45")


def test_no_room_to_unpack_names_the_folder(run, monkeypatch):
    scaled_nifti("a.nii.gz")
    monkeypatch.setattr("tempfile.TemporaryFile", lambda: open("/dev/full", "wb", buffering=0))  # noqa: SIM115
    assert run("features", "a.nii.gz", "--fields", *FIELDS).refused("No space", "TMPDIR")


def test_a_saved_result_has_no_fields_and_is_regrouped_edited_and_exported(in_blocks, run):
    in_blocks(8, (20, 16, 14))
    found = reebspace.features(RAW, FIELDS)
    found.save("out")
    members = [values for path in Path("out").glob("*.npz") for values in np.load(path).values()]
    assert SCAN.size not in {values.size for values in members}
    for again in (reebspace.load("out"), pickle.loads(pickle.dumps(found))):
        assert_same(again, found)
    assert_same(reebspace.load("out").regroup(materials=2), reebspace.features(RAW, FIELDS, materials=2))
    grains = found.labels.reshape(SCAN.shape)[[17, 33], 30, 27].tolist()
    assert run("edit", "out", "--merge", *grains).status == 0 and len(read_rows("out/features.csv")) == 4
    assert run("edit", "out", "--split", min(grains)).status == 0
    split = reebspace.load("out").labels.reshape(SCAN.shape)
    assert {split[17, 30, 27], split[33, 30, 27]} == {min(grains), 4}
    assert run("export", "out", "labels.nrrd").status == 0
    assert np.array_equal(SimpleITK.GetArrayFromImage(SimpleITK.ReadImage("labels.nrrd")), split)


@pytest.mark.parametrize("accident", ["changed", "gone"])
def test_without_its_input_a_result_opens_and_is_not_regrouped(accident, run):
    found = reebspace.features(RAW, FIELDS)
    found.save("out")
    before = outputs("out")
    (SCAN + 1).tofile(RAW) if accident == "changed" else os.remove(RAW)
    assert_same(reebspace.load("out"), found)
    assert run("export", "out", "labels.nrrd").status == 0
    for command in (["features", "out", "--materials", 2], ["edit", "out", "--merge", 1, 2]):
        assert run(*command).refused(RAW, "no copy") and outputs("out") == before


@pytest.mark.parametrize("option", [{"resolution": 4}, {"window": (0, 30_000, 0, 30_000)}])
def test_a_lattice_that_is_asked_for_has_the_exact_net(option, monkeypatch):
    summary = reebspace.features(RAW, FIELDS, **option).summary
    monkeypatch.setattr("reebspace.io.stored_volumes.LARGE", 10**9)
    assert summary["net_strides"] == [1, 1, 1]
    assert summary["nodes"] == reebspace.features(RAW, FIELDS, **option).summary["nodes"]


def test_a_material_of_a_thousandth_is_in_the_sample(monkeypatch):
    monkeypatch.setattr("reebspace.materials.finding.sample.SIDE", 8)
    levels = np.where(np.indices((96, 96, 96))[0] < 48, 2000.0, 11_000)
    levels[20:29, 61:70, 37:46] = 25_000
    np.save("a.npy", levels + np.random.default_rng(0).normal(0, 300, levels.shape))
    monkeypatch.setattr("reebspace.io.stored_volumes.LARGE", 200_000)
    assert reebspace.features("a.npy", FIELDS).table["volume"][2:].tolist() == pytest.approx([9**3], rel=0.05)


def test_more_bodies_than_16_bits_can_number(monkeypatch):
    monkeypatch.undo()
    cell = np.pad(np.full((3, 3, 3), 100, np.uint8), (0, 1))
    pack = np.pad(np.tile(cell, (41, 41, 40)), (1, 0))
    found = reebspace.features((pack, 0 * pack), seeds={"air": [(0, 0, 0)], "grain": [(2, 2, 2)]})
    assert len(found) == 41 * 41 * 40 + 1 == found.labels.max() + 1
    assert set(np.bincount(found.labels)[1:]) == {27}


def test_many_features_get_lighter_surfaces_that_are_closed_and_hold_their_volumes(monkeypatch):
    heavy = reebspace.features(RAW, FIELDS).to_pyvista()
    monkeypatch.setattr("reebspace.materials.measuring.surfaces._ALL_TRIANGLES", 8000)
    found = reebspace.features(RAW, FIELDS)
    light = found.to_pyvista()
    assert light.n_cells < heavy.n_cells / 3
    for feature in range(1, 5):
        triangles = light.regular_faces[light.cell_data["feature"] == feature]
        assert is_closed(triangles)
        assert enclosed_volume(light.points, triangles) == pytest.approx(found.table["volume"][feature], rel=0.02)


def test_the_explorer_shows_a_coarser_copy_and_says_so():
    reebspace.features(RAW, FIELDS).save("out")
    scene = saved_scene(Path("out"), "features", ThreadPool(1))
    assert len(scene.shells) == 5 and "coarser copy" in scene.notes[-1]
    assert np.array_equal(scene.rows, reebspace.load("out").labels.reshape(SCAN.shape)[::2, ::2, ::2].ravel())


def test_progress_knows_the_passes_that_follow_and_info_has_an_estimate(in_blocks, run):
    in_blocks(8, (20, 16, 14))
    heard = {}
    reebspace.features(RAW, FIELDS, progress=lambda stage, done, total: heard.update({stage: (done, total)}))
    assert heard["Labelling materials"] == (24, 24) and heard["Finding bodies"] == (6, 6)
    assert "`features`: about" in run("info", RAW, "--fields", *FIELDS).out


def test_an_unusual_place_is_sampled_where_no_even_brick_is(monkeypatch):
    monkeypatch.setattr("reebspace.materials.finding.sample._EVEN", 1)
    monkeypatch.setattr("reebspace.materials.finding.sample._UNUSUAL", 1)
    data = data_of((ball(5, 5, 5, 4) * 1.0, Z * 0.0))
    corners, _ = _choose_bricks(data, data.domain)
    assert len(corners) == 2 and corners[1].tolist() == [0, 0, 0]


def test_bricks_do_not_show_in_heavy_noise(in_blocks):
    """Here a label depends on values several steps away."""
    (SCAN + np.random.default_rng(2).uniform(0, 14_000, Z.shape)).astype("<u2").tofile(RAW)
    whole = reebspace.features(RAW, FIELDS, materials=3).materials
    in_blocks(8, (13, 9, 14))
    assert np.array_equal(reebspace.features(RAW, FIELDS, materials=3).materials, whole)
