"""Materials and bodies of whole volumes: what must not change them, their warnings, and steering them."""

import json
from pathlib import Path

import generated_scans as generated
import known_answers as known
import networkx
import nibabel
import numpy as np
import pytest
import pyvista
from samples import ROOT, SHARED, grid_mesh, needs_shared, read_rows
from scipy import ndimage

import reebspace

SCAN = [ROOT / "data/scan.vti", "--fields", "density", "gradient(density)"]


def blocks(levels=(100, 200), noise=3, seed=0):
    """A noisy scan of two cubes in air, and its truth."""
    truth = np.zeros((24, 24, 40), int)
    truth[6:18, 6:18, 5:17], truth[6:18, 6:18, 23:35] = 1, 2
    scan = ndimage.gaussian_filter(np.array([10.0, *levels])[truth], 0.7)
    return scan + np.random.default_rng(seed).normal(0, noise, truth.shape), truth


def found_in(scan, **options):
    return reebspace.features(generated.with_gradient(scan, None)[:2], **options)


SEEDS = {"air": [(1, 1, 1), (20, 2, 2)], "wax": [(10, 12, 12)], "=iron é": [(29, 12, 12), (28, 11, 12)]}


@pytest.fixture(scope="module")
def plain():
    return found_in(blocks()[0])


def test_each_cube_is_a_material_and_a_whole_body(plain):
    assert known.score(blocks()[1], plain.labels) > 0.97 and len(plain) == 3
    assert [round(row["a"], -1) for row in plain.summary["materials"]] == [10, 100, 200]
    assert np.array_equal(plain.table["material"][plain.labels], plain.materials) and not plain.summary["warnings"]


def test_the_wall_of_the_bright_cube_is_not_of_the_middle_material(plain):
    assert set(plain.materials.reshape(24, 24, 40)[:, :, 20:].ravel()) == {0, 2}


@pytest.mark.parametrize("is_swapped", [False, True])
@pytest.mark.parametrize("other", ["gradient", "constant", "noise", "stain"])
def test_a_wall_is_of_its_two_sides_whatever_the_other_field_shows_there(other, is_swapped):
    """The wall of the bright ball passes through the value of the dim one. The stain is weak, and in the dim one."""
    z, y, x = np.indices((40, 40, 80))
    dim, bright = ((x - centre) ** 2 + (y - 20) ** 2 + (z - 20) ** 2 <= 14**2 for centre in (20, 60))
    noises = np.random.default_rng(0).normal(0, 0.02, (2, *x.shape))
    scan = ndimage.gaussian_filter(dim + 2.0 * bright, 1.5) + noises[0]
    second = {
        "gradient": generated.with_gradient(scan, None)[1],
        "constant": 0 * scan,
        "noise": noises[1],
        "stain": ndimage.gaussian_filter(0.3 * dim, 1.5) + noises[1],
    }[other]
    found = reebspace.features((second, scan) if is_swapped else (scan, second))
    # Blurring takes a share of 3 (1.5 / 14)², or 3.4%, from a ball.
    assert found.table["volume"][1:].tolist() == pytest.approx([0.966 * dim.sum()] * 2, rel=0.02)


@pytest.mark.parametrize("change", ["units", "negated", "swapped", "outlier", "dead voxel", "padding"])
def test_what_does_not_change_the_answer(plain, change):
    scan, inner = blocks()[0], np.s_[:, :, :]
    if change in ("outlier", "dead voxel"):
        scan[3, 12, 20] = 1e7 if change == "outlier" else -1e7
    elif change == "padding":
        scan, inner = np.pad(scan, 8, constant_values=-3000), np.s_[8:-8, 8:-8, 8:-8]
    elif change != "swapped":
        scan = scan * 1e-9 + 1e-6 if change == "units" else -scan
    fields = generated.with_gradient(scan, None)[:2]
    labels = reebspace.features(fields[::-1] if change == "swapped" else fields).labels.reshape(scan.shape)[inner]
    assert known.score(plain.labels + 1, labels) > (0.98 if change == "padding" else 0.995)


def test_a_mesh_of_jittered_shuffled_tets_has_the_bodies_of_its_grid():
    (a, b, truth), rng = generated.with_gradient(*blocks()), np.random.default_rng(0)
    points, tets = grid_mesh(a.shape[::-1])
    order = rng.permutation(len(points))
    mesh = (points + rng.uniform(-0.15, 0.15, points.shape))[order], np.argsort(order)[tets]
    found = reebspace.features(mesh, (a.ravel()[order], b.ravel()[order]))
    assert known.score(truth.ravel()[order], found.labels) > 0.95 and len(found) == 3


@pytest.mark.parametrize(("make", "least"), [(generated.touching_balls, 0.9), (generated.interwoven, 0.94)])
def test_generated_scans_reach_their_scores(make, least):
    a, b, truth = make(5)
    found = reebspace.features((a, b))
    assert known.score(truth, found.labels, found.materials) >= least


@needs_shared
@pytest.mark.parametrize(("name", "least"), [("brainweb", 0.86), ("nuclei", 0.88), ("abdomen_ct", 0.82)])
def test_real_scans_reach_their_scores(name, least):
    found = reebspace.features(path := SHARED / f"labelled/{name}.npz", ("a", "b"), resolution=8)
    assert known.score(np.load(path)["truth"], found.labels, found.materials) >= least


def test_a_coordinate_as_second_field_hides_no_material(plain):
    scan = blocks()[0]
    assert np.array_equal(reebspace.features((scan, np.indices(scan.shape)[2])).labels, plain.labels)


@pytest.mark.parametrize("radius", [2, 2.6, 3.5])
def test_a_thin_ring_is_one_body(radius):
    z, y, x = np.indices((16, 44, 44))
    assert len(found_in(1.0 * (np.hypot(np.hypot(x - 22, y - 22) - 14, z - 8) < radius))) == 2


def test_hundreds_of_bodies_are_all_in_the_files(tmp_path):
    z, y, x = np.indices((60, 60, 60)) % 10
    scan = 100.0 * ((x - 4.5) ** 2 + (y - 4.5) ** 2 + (z - 4.5) ** 2 < 12)
    found_in(scan + np.random.default_rng(0).normal(0, 3, scan.shape)).save(tmp_path)
    assert (
        len(read_rows(tmp_path / "features.csv")) == len(set(pyvista.read(tmp_path / "features.vtp")["feature"])) == 217
    )
    assert reebspace.load(tmp_path).labels.max() == 216


@pytest.mark.parametrize("kind", ["smooth", "noise"])
def test_fields_without_materials_warn_and_name_an_option(run, kind):
    (z, y, x), noise = np.indices((24, 24, 40)), np.random.default_rng(1).normal(size=(2, 24, 24, 40))
    a, b = noise if kind == "noise" else (np.sin(x / 7) * np.cos(y / 5), z)
    np.savez("in.npz", a=a, b=b)
    result = run("features", "in.npz", "--fields", "a", "b", "-q")
    (warning,) = json.loads(Path("in_features/summary.json").read_text())["warnings"]
    assert result.status == 0 and f"Warning: {warning}" in result.err and "--materials" in warning


def test_one_field_goes_with_its_gradient_and_a_good_answer_has_no_warning(run):
    np.save("in.npy", blocks((60, 60), 12)[0])
    result = run("features", "in.npy", "--fields", "value", "-o", "out")
    assert result.out.count("heuristic") == 1 and "Warning" not in result.err
    assert reebspace.load("out").summary["fields"] == ["value", "gradient(value)"]
    assert np.array_equal(reebspace.features("in.npy", "value").labels, reebspace.load("out").labels)
    for more in ([], ["-o", "out"]):
        assert run("compute", "in.npy", "--fields", "value", *more).refused("needs two fields", "gradient(value)")


def test_the_number_of_materials_can_be_set_and_unset(plain):
    two = plain.regroup(materials=2)
    assert set(two.materials) == {0, 1} and two.regroup(count=2).summary["options"]["materials"] == 2
    assert len(plain.regroup(materials=5).summary["materials"]) == 5
    assert np.array_equal(two.regroup(materials=0).labels, plain.labels)
    assert "materials" not in two.regroup(by="branching").summary["options"]


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y,z\n{rows}",
        "{rows}",
        "\ufeff# picked\r\nMy seeds\r\n\r\nName; X; Y; Z; note\r\n{semicolons}",
        "z\ty\tx\tlabel\n{backwards}",
    ],
)
def test_the_names_of_seeds_go_through_to_all_outputs(run, plain, text):
    rows = [(name, *point) for name, points in SEEDS.items() for point in points]
    forms = {
        "rows": "".join("{},{},{},{}\n".format(*row) for row in rows),
        "semicolons": "".join("{};{},0;{};{};a, b\r\n".format(*row) for row in rows),
        "backwards": "".join("{3}\t{2}\t{1}\t{0}\n".format(*row) for row in rows),
    }
    Path("seeds.csv").write_bytes(text.format(**forms).encode())
    plain.save("out")
    assert "=iron é" in run("features", "out", "--seeds", "seeds.csv").out
    Path("seeds.csv").unlink()
    found = reebspace.load("out").regroup(scale=0.1)
    assert known.score(blocks()[1], found.materials) > 0.97
    assert list(pyvista.read("out/features.vti").field_data["material_name"]) == list(SEEDS)
    assert {row["material_name"] for row in read_rows(Path("out/features.csv"))} == {"air", "wax", "'=iron é"}
    assert [row["name"] for row in read_rows(Path("out/materials.csv"))] == ["air", "wax", "'=iron é"]
    assert set(dict(networkx.read_graphml("out/features.graphml").nodes("material_name")).values()) == set(SEEDS)
    assert [row["name"] for row in found.summary["materials"]] == list(SEEDS)


@pytest.mark.parametrize("seeds", ["marks.npy", "marks.nii.gz"])
def test_seeds_can_be_a_volume_of_labels(seeds, run):
    scan, truth = blocks()
    marks = np.zeros_like(truth, np.uint8)
    marks[12, 10:14], marks[12, :, 17:23], marks[12, :, :5], marks[12, :, 35:] = truth[12, 10:14] + 4, 0, 4, 0
    affine = np.array([[0, -2, 0, 9], [0.5, 0, 0, 3], [0, 0, 1, -4], [0, 0, 0, 1]])
    np.save("marks.npy", marks)
    for name, volume in (("marks", marks), ("scan", scan)):
        nibabel.save(nibabel.Nifti1Image(volume.T, affine), f"{name}.nii.gz")
    found = reebspace.features("scan.nii.gz", ("value", "gradient(value)"), seeds=seeds, crop=(2, 39, 0, 23, 4, 23))
    assert [row["name"] for row in found.summary["materials"]] == ["4", "5", "6"]
    assert np.mean(found.materials == truth[4:, :, 2:].ravel()) > 0.98


@pytest.mark.parametrize(
    ("text", "more", "words"),
    [
        (None, [], ["cannot read the seeds"]),
        ("", [], ["0 materials"]),
        ("air,1,1,1\nAIR,2,2,2\n", [], ["1 material;"]),
        ("air,1,1,1\nwax,1,two,3\n", [], ["line 2", "three numbers"]),
        ("air,1,1,1\nwax,1,nan,3\n", [], ["line 2"]),
        ("air,1,1,1\nwax,500,1,1\n", [], ["'wax'", "outside the mesh"]),
        ("air,1,1,1\nwax,9,9,9\n", ["--materials", 3], ["drop --materials"]),
        ("air,1,1,1\nwax,9,9,9\n", ["--by", "branching"], ["--by branching"]),
    ],
)
def test_bad_seeds_leave_the_folder_as_it_was(run, plain, text, more, words):
    if text is not None:
        Path("seeds.csv").write_text(text)
    plain.save("out")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    assert run("features", "out", "--seeds", "seeds.csv", *more).refused(*words)
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before


def test_features_of_the_first_format_can_be_found_anew(run):
    labels = reebspace.load(first := ROOT / "tests/fixtures/features_1").labels
    assert "earlier reebspace" in run("features", first, "-o", "old").err and np.array_equal(
        reebspace.load("old").labels, labels
    )
    assert run("features", "old", "--materials", 0).status == 0 and "earlier" not in run("features", "old").err


@pytest.mark.parametrize("steering", [{}, {"materials": 3}, {"seeds": SEEDS}])
def test_a_material_has_one_number_in_all_steps_of_a_study(run, steering):
    Path("steps").mkdir()
    for step, levels in enumerate([(100, 200), (10, 200), (100, 200)]):
        np.save(f"steps/{step}.npy", blocks(levels, seed=step)[0])
    reebspace.batch("steps", ("value", "gradient(value)"), "study", features=True, **steering)
    assert [set(reebspace.load(f"study/{step}").materials) for step in range(3)] == [{0, 1, 2}, {0, 2}, {0, 1, 2}]
    assert [(row["step"], row["event"]) for row in read_rows(Path("study/events.csv"))] == [
        ("1", "death"),
        ("2", "birth"),
    ]
    written = Path("study/1/features.npz").stat().st_mtime_ns
    reebspace.batch("steps", ("value", "gradient(value)"), "study", features=True, **steering)
    assert Path("study/1/features.npz").stat().st_mtime_ns == written


def test_a_study_has_the_materials_that_no_one_step_has_together(run):
    Path("steps").mkdir()
    for step, levels in enumerate([(10, 200), (60, 10)]):
        np.save(f"steps/{step}.npy", blocks(levels, seed=step)[0])
    reebspace.batch("steps", ("value", "gradient(value)"), "study", features=True)
    assert [set(reebspace.load(f"study/{step}").materials) for step in range(2)] == [{0, 2}, {0, 1}]
