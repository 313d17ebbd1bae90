"""Features: known parts, the hierarchy, and their files."""

import json
import shutil
from pathlib import Path

import known_answers as known
import networkx
import numpy as np
import pytest
import pyvista
from PIL import Image
from samples import ROOT, SHARED, enclosed_volume, grid_mesh, is_closed, needs_shared, noisy, random_case, read_rows
from scipy import ndimage

import reebspace
from reebspace.views.colours import colours

SCAN = [ROOT / "data/scan.vti", "--fields", "density", "gradient(density)"]
FIXTURE = ROOT / "tests/fixtures/features_1"


@pytest.fixture(scope="module")
def scan():
    return reebspace.features(SCAN[0], tuple(SCAN[2:]))


def two_balls(size=24):
    """Two like balls in a box, and the height."""
    z, y, x = np.indices((size,) * 3) / (size - 1)
    return sum(np.exp(-((x - at) ** 2 + (y - 0.5) ** 2 + (z - 0.5) ** 2) / 0.03) for at in (0.27, 0.73)), z


def assert_found(case, found, most=30):
    assert min(known.shares_found(case, found.labels).values()) >= 0.9 and len(found) <= most


def test_two_like_balls_are_apart_by_branching():
    found = reebspace.features(two_balls(), by="branching")
    assert sorted(found.labels.reshape(24, 24, 24)[12, 12, [0, 6, 17]]) == [0, 1, 2] and len(found) == 3
    assert sorted(found.table["x"][1:]) == pytest.approx([0.27 * 23, 0.73 * 23], abs=0.5)
    assert sorted(found.graph().edges) == [(0, 1), (0, 2)]


@pytest.mark.parametrize("noise", [0, 0.02])
def test_a_lone_ball_is_apart_from_its_background(noise):
    z, y, x = np.indices((24, 24, 24)) / 23
    ball = np.exp(-((x - 0.4) ** 2 + (y - 0.5) ** 2 + (z - 0.5) ** 2) / 0.03)
    found = reebspace.features((ball + np.random.default_rng(0).uniform(-noise, noise, ball.shape), z))
    inner, outer = (set(found.labels[where.ravel()]) for where in (ball > 0.5, ball < 0.01))
    assert len(found) == 2 and len(inner) == len(outer) == 1 and inner != outer


@pytest.mark.parametrize("seed", range(5))
def test_noisy_blobs_are_found(seed):
    case = known.blobs(100 + seed, 0.005 * seed)
    assert_found(case, reebspace.features(case.source))


@pytest.mark.parametrize("seed", [7, 101])
def test_the_parts_of_a_noisy_scan_are_found(seed):
    case = known.random_phantom(seed)
    found = reebspace.features(case.source)
    assert_found(case, found)
    assert known.least_dice(case, found.regroup(by="density").labels) >= 0.85


@needs_shared
@pytest.mark.parametrize("make", [known.tooth, known.phantom, known.engine])
def test_the_parts_of_the_reference_scans_are_found(make):
    case = make(SHARED)
    assert_found(case, reebspace.features(case.source, case.fields))


@needs_shared
def test_the_atoms_and_bonds_of_a_molecule_are_found():
    case = known.ethanediol(SHARED)
    found = reebspace.features(case.source, case.fields)
    assert sum(share > 0 for share in known.shares_found(case, found.labels).values()) >= 17
    assert {"C1", "C2", "O3", "O4"} <= set(found.table["nuclei"])
    case = known.water_dimer(SHARED)
    assert_found(case, reebspace.features(case.source, case.fields))


def test_the_cuts_nest_and_have_no_specks():
    found = reebspace.features(known.blobs(3, 0.02).source)
    cuts = [found.regroup(count=count) for count in range(1, 9)]
    assert [len(cut) for cut in cuts] == list(range(1, 9)) and np.array_equal(cuts[3].labels, found.labels)
    for coarse, fine in zip(cuts, cuts[1:], strict=False):
        merged = np.where(fine.labels == len(coarse), fine.table["parent"][-1], fine.labels)
        assert np.array_equal(merged, coarse.labels)
        assert np.array_equal(fine.regroup(count=len(coarse)).labels, coarse.labels)
    assert (np.diff(cuts[-1].table["significance"]) <= 0).all()
    for feature in range(8):
        pieces, count = ndimage.label((cuts[-1].labels == feature).reshape(40, 40, 40))
        assert count == cuts[-1].table["pieces"][feature] and np.bincount(pieces.ravel()).min() >= 8


@pytest.mark.parametrize("seed", range(0, 60, 7))
def test_degenerate_input_has_features_that_can_be_saved(seed, tmp_path):
    source, fields, _, _ = random_case(seed)
    found = reebspace.features(source, fields, resolution=8)
    found.save(tmp_path)
    assert found.labels.min() == 0 and np.array_equal(reebspace.load(tmp_path).labels, found.labels)


def test_threads_change_no_feature(scan):
    assert np.array_equal(reebspace.features(SCAN[0], tuple(SCAN[2:]), threads=1).labels, scan.labels)


def test_listed_tets_have_the_features_of_their_grid(tmp_path):
    a, b = two_balls()
    found = reebspace.features(grid_mesh(a.shape), (a.ravel(), b.ravel()))
    assert sorted(found.labels.reshape(a.shape)[12, 12, [0, 6, 17]]) == [0, 1, 2]
    found.save(tmp_path)
    assert np.array_equal(pyvista.read(tmp_path / "features.vtu")["feature"], found.labels)
    assert is_closed(pyvista.read(tmp_path / "features.vtp").regular_faces)


def test_a_ball_across_a_periodic_side_is_one_feature():
    a, b = (np.roll(field, 6, axis=2) for field in two_balls())
    found = reebspace.features((a, b), periodic="x", by="branching")
    assert found.table["pieces"].tolist() == [1, 1, 1]


def test_just_the_vertices_in_a_window_have_a_feature():
    a, b = two_balls()
    found = reebspace.features((a, b), window=(0.3, np.inf, -np.inf, np.inf))
    assert np.array_equal(found.labels >= 0, a.ravel() >= 0.3)


def test_the_files_agree_with_each_other(run, scan):
    assert run("features", *SCAN).status == 0
    folder = Path("scan_features")
    rows, summary = read_rows(folder / "features.csv"), json.loads((folder / "summary.json").read_text())
    assert summary["nodes"] > summary["classes"] > summary["features"] == len(rows) == 5
    assert sum(float(row["volume"]) for row in rows) == pytest.approx(48**3)
    assert np.array_equal(pyvista.read(folder / "features.vti")["feature"], scan.labels)
    assert networkx.is_isomorphic(networkx.read_graphml(folder / "features.graphml"), scan.graph())
    surfaces, footprints = (pyvista.read(folder / name) for name in ("features.vtp", "features_range.vtp"))
    areas = footprints.compute_cell_sizes()["Area"]
    picture = np.asarray(Image.open(folder / "overview.png"))
    for feature, row in enumerate(rows):
        triangles = surfaces.regular_faces[surfaces["feature"] == feature]
        assert is_closed(triangles)
        assert enclosed_volume(surfaces.points, triangles) == pytest.approx(float(row["volume"]), rel=0.1)
        assert areas[footprints["feature"] == feature].sum() == pytest.approx(float(row["area"]))
        assert (picture == colours(feature)).all(axis=2).any()


def test_a_folder_is_regrouped_without_its_input(run, scan):
    shutil.copy(SCAN[0], "scan.vti")
    run("features", "scan.vti", *SCAN[1:])
    Path("scan.vti").unlink()
    assert run("features", "scan_features", "--count", 2).status == 0
    assert len(read_rows("scan_features/features.csv")) == 2
    assert run("features", "scan_features", "--scale", 0.1, "-o", "other").status == 0
    assert np.array_equal(reebspace.load("other").labels, scan.regroup(scale=0.1).labels)
    assert run("features", "scan_features", "--resolution", 32).refused("--resolution", "give the input")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--resolution", 4096, "--max-memory", "2G"], ["--resolution 4096", "lower"]),
        (["--resolution", 0], ["--resolution must be"]),
        (["--scale", "nan"], ["--scale must be"]),
        (["--count", 0], ["--count must be"]),
        (["--window", 900, 999, 0, 1], ["--window"]),
    ],
)
def test_bad_options_leave_nothing(run, quick_reading, options, words):
    assert run("features", *SCAN, *options).refused(*words) and not Path("scan_features").exists()


def test_a_surface_is_refused():
    with pytest.raises(reebspace.InputError, match="need a volume"):
        reebspace.features(tuple(np.indices((4, 4))))


@pytest.mark.parametrize(
    "member", ["linked", "first_link", "first_node", "vertex_nodes", "volumes", "labels", "materials"]
)
def test_a_damaged_net_is_one_line(run, member):
    reebspace.features(noisy(6), resolution=4).save("out")
    path = "out/features.npz" if member in ("labels", "materials") else "out/net.npz"
    arrays = dict(np.load(path))
    arrays[member][1] = -100
    np.savez(path, **arrays)
    assert run("features", "out", "--scale", 0.3).refused("is damaged", "reebspace features")


def test_the_saved_format_opens():
    found = reebspace.load(FIXTURE)
    assert np.array_equal(found.labels, np.load(FIXTURE / "features.npz")["labels"]) and not found.materials.any()
    assert (len(found), found.summary["nodes"], found.summary["links"]) == (3, 208, 378)
    assert found.regroup(scale=0.2).summary["classes"] == 150
