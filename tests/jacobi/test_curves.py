"""Jacobi curves at a scale, against analytic ones."""

import numpy as np
import pytest
import pyvista
from blob_curves import SHAPE, is_right, random_blobs
from samples import SHARED, grid_mesh, needs_shared, read_rows
from scipy.spatial import KDTree

import reebspace
from reebspace.jacobi.curves.chains import BEAD, Chain
from reebspace.jacobi.curves.lasting import lasts_up_to, make_flood
from reebspace.jacobi.curves.levels import DEFINITE, INDEFINITE, Sweep, critical_points
from reebspace.jacobi.curves.merging import merged
from reebspace.jacobi.curves.method import denoised
from reebspace.mesh.graph import grid_graph
from reebspace.run.threads import ThreadPool


def blob_case(seed, noise, shape=SHAPE):
    blobs = random_blobs(rng := np.random.default_rng(seed))
    return blobs, blobs.fields(shape, noise, rng)


def inner_lines(curves):
    return [line for line, on in zip(curves.polylines, curves.table["boundary"], strict=True) if not on]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("noise, scale", [(0, 0.08), (0.03, 0.08), (0.05, 0.1)])
def test_a_curve_for_each_blob_and_each_saddle(seed, noise, scale):
    blobs, fields = blob_case(seed, noise)
    curves = reebspace.jacobi_set(fields, scale=scale).curves
    assert is_right(blobs, curves) and (curves.table["significance"] >= scale).all()
    assert (np.diff(curves.table["significance"]) <= 0).all()
    for line in inner_lines(curves):
        assert np.linalg.norm(np.diff(line, axis=0), axis=1).sum() < 1.2 * np.linalg.norm(line[0] - line[-1])


def test_the_order_and_units_of_the_fields_the_threads_and_the_kind_of_mesh_do_not_matter():
    blobs, (a, b) = blob_case(0, 0.03)
    assert is_right(blobs, reebspace.jacobi_set((1e-9 * b, 5 - 1e12 * a), scale=0.08).curves)
    assert is_right(blobs, reebspace.jacobi_set(grid_mesh(SHAPE), (a.ravel(), b.ravel()), scale=0.08).curves)
    one, two = (reebspace.jacobi_set((a, b), scale=0.08, threads=count).curves.polylines for count in (1, 2))
    assert np.array_equal(np.vstack(one), np.vstack(two))


def test_a_curve_lasts_up_to_its_significance():
    z, y, x = np.indices((40, 30, 60))
    tall, low = (np.exp(-((x - at) ** 2 + (y - 15) ** 2 + (z - 20) ** 2 / 4) / 50) for at in (15, 45))

    def significances(scale):
        table = reebspace.jacobi_set((tall + 0.25 * low, z), scale=scale).curves.table
        return table["significance"][(table["boundary"] == 0) & (table["edge_type"] == DEFINITE)]

    # The low blob stands 0.25 high, and the saddle 0.01.
    assert significances(0.05) == pytest.approx([1, 0.24], abs=0.02)
    assert len(significances(0.2)) == 2 and len(significances(0.3)) == 1


def test_overlapping_chains_of_a_circle_become_one_loop_and_one_of_another_kind_stays():
    def arc(start, stop, kind=DEFINITE, significance=0.1):
        beads, angles = np.zeros(stop - start, BEAD), np.arange(start, stop) / 100 * 2 * np.pi
        beads["place"][:, :2] = beads["point"][:, :2] = 16 * np.column_stack([np.cos(angles), np.sin(angles)])
        beads["cell"] = 1
        return Chain(beads, kind, False, significance)

    chains = [arc(0, 60), arc(10, 30, significance=0.5), arc(50, 110), arc(0, 40, INDEFINITE)]
    loop, other = merged(chains, 3, 0.1)
    assert loop.beads[0] == loop.beads[-1] and 90 < len(loop.beads) <= 101 and loop.significance == 0.5
    assert np.linalg.norm(np.diff(loop.beads["point"], axis=0), axis=1).sum() == pytest.approx(32 * np.pi, rel=0.01)
    assert other.kind == INDEFINITE and len(other.beads) == 40


def test_critical_points_and_their_lives_on_a_small_image():
    # Peaks of 1 and 0.6 on each level, with 0.1 between them; but on the last row the dip is only to 0.55.
    a = np.tile([0, 1, 0.1, 0.1, 0.1, 0.6, 0], (5, 1))
    a[4, 2:5] = 0.55
    b = np.repeat(np.arange(5) / 4, 7)
    sweep = Sweep(grid_graph((7, 5, 1)), b, a.ravel(), 4, 0.1, 3)
    points = critical_points(sweep, ThreadPool())
    own = points[(points["level"] == 2) & (points["sign"] == 1)]
    assert own["kind"].tolist() == [DEFINITE, DEFINITE, INDEFINITE] and own["since_peak"].tolist() == [0, 0, 1]
    assert own["height"] == pytest.approx([1, 0.6, 0.6]) and own["persistence"] == pytest.approx([1, 0.5, 0.5])
    # The level is at 0.625, so the way round over the last row takes 0.375.
    assert lasts_up_to(sweep, own[1:2], 1, make_flood(35)) == pytest.approx(0.375, abs=0.003)


def test_denoising_leaves_a_smooth_field_and_takes_even_loud_noise():
    z, y, x = np.indices((24, 24, 24)) / 24
    graph, clean = grid_graph((24, 24, 24)), (np.sin(5 * x) * np.cos(4 * y) / 2 + z / 8).ravel()
    assert np.array_equal(denoised(graph, clean, 0.08, ThreadPool())[0], clean)
    for noise in (0.03, 0.1):
        noisy = clean + np.random.default_rng(0).uniform(-noise, noise, clean.shape)
        assert np.median(np.abs(denoised(graph, noisy, 0.08, ThreadPool())[0] - clean)) < noise / 4


def test_an_image_and_a_surface_have_definite_curves():
    y, x = np.indices((50, 60))
    ridge = np.exp(-((x - 30 - 5 * np.sin(y / 10)) ** 2) / 60) + np.random.default_rng(0).uniform(-0.02, 0.02, x.shape)
    image = pyvista.ImageData(dimensions=(60, 50, 1))
    image["a"], image["b"] = ridge.ravel(), y.ravel().astype(float)
    for mesh in (image, image.extract_surface(algorithm=None).triangulate()):
        curves = reebspace.jacobi_set(mesh, ("a", "b"), scale=0.08).curves
        (line,) = inner_lines(curves)
        assert np.abs(line[:, 0] - 30 - 5 * np.sin(line[:, 1] / 10)).max() < 2 and np.ptp(line[:, 1]) > 40
        assert not curves.table["edge_type"].any()


def test_dependent_fields_and_loud_noise_are_said_to_have_no_curves():
    z, y, x = np.indices((30, 30, 30)) - 14.2
    ball, rng = 1 / (1 + np.exp(np.sqrt(x**2 + y**2 + z**2) - 9)), np.random.default_rng(0)
    for fields in ((ball, np.linalg.norm(np.gradient(ball), axis=0)), (ball, ball**2), (ball, 0 * ball)):
        (warning,) = reebspace.jacobi_set(fields, scale=0.08).summary["warnings"]
        assert "depend on each other" in warning and "reebspace features" in warning
    assert (
        "The noise reaches"
        in reebspace.jacobi_set(tuple(rng.random((2, 20, 20, 20))), scale=0.1).summary["warnings"][0]
    )
    summary = reebspace.jacobi_set(
        (np.sin(x) * np.sin(y) * np.sin(z), np.sin(x + y) * np.cos(z - x)), scale=0.05
    ).summary
    assert summary["curves"] == 0 and "fills whole regions" in summary["warnings"][0]
    assert reebspace.jacobi_set(blob_case(1, 0.03)[1], scale=0.08).summary["warnings"] == []


def test_the_command_writes_the_curves_and_keeps_them_beside_sheets(run, tmp_path):
    image = pyvista.ImageData(dimensions=(32, 26, 24), spacing=(2, 2, 2), origin=(10, 0, 0))
    image["a"], image["b"] = (field.ravel() for field in blob_case(0, 0.03, image.dimensions)[1])
    image.save("blobs.vti")
    words, folder = ("blobs.vti", "--fields", "a", "b"), tmp_path / "blobs_reeb"
    assert "Add --tolerance" in run("jacobi", *words).err and not (folder / "curves.csv").exists()
    ran = run("jacobi", *words, "--scale", 0.08)
    assert ran.status == 0 and "Curves" in ran.out and "Add --tolerance" not in ran.err
    rows, lines, images = (
        read_rows(folder / "curves.csv"),
        *(pyvista.read(folder / f"{name}.vtp") for name in ("curves", "curves_range")),
    )
    assert (
        list(rows[0]) == ["curve", "edge_type", "boundary", "length", "significance"]
        and (folder / "jacobi.vtp").exists()
    )
    assert lines.n_lines == images.n_lines == len(rows) >= 3
    assert lines.compute_cell_sizes()["Length"] == pytest.approx([float(row["length"]) for row in rows])
    assert np.array_equal(images.points[:, 0], lines["a"])
    assert np.abs(pyvista.PolyData(lines.points).sample(image)["b"] - lines["b"]).max() < 0.08 * np.ptp(image["b"])
    assert run("compute", *words, "--window", 0.8, 0.9, 0.3, 0.4).status == 0
    assert read_rows(folder / "curves.csv") == rows
    assert run("jacobi", *words, "--scale", 0.3).status == 0 and (folder / "result.npz").exists()
    for scale in (0, 1, -0.1, "nan"):
        run("jacobi", *words, "--scale", scale).refused("--scale must be")


def test_a_clean_set_gets_no_advice_and_has_no_curves_unasked(run):
    np.savez("blobs.npz", **dict(zip("ab", blob_case(0, 0)[1], strict=True)))
    assert "--scale" not in run("jacobi", "blobs.npz", "--fields", "a", "b").err
    with pytest.raises(reebspace.InputError, match="scale=0.08"):
        _ = reebspace.jacobi_set("blobs.npz", ("a", "b")).curves


@needs_shared
def test_the_eye_of_the_hurricane_and_the_nuclei_of_a_molecule(tmp_path):
    curves = reebspace.jacobi_set(SHARED / "volumes/isabel.vti", ("a", "b"), stride=2, scale=0.08).curves
    # The calm of the eye, half way up, lies at x = 94 and y = 72.
    assert min(np.hypot(*(line[:, :2] - (94, 72)).T).min() for line in curves.polylines[:3]) < 4
    path, fields = SHARED / "chemistry/ethanediol-rho.cube.gz", ("log10(value)", "log10(ethanediol-rdg.cube.gz)")
    jacobi = reebspace.jacobi_set(path, fields, scale=0.03)
    jacobi.save(tmp_path)
    nuclei = pyvista.read(tmp_path / "atoms.vtp").points
    assert len(nuclei) == 10 and KDTree(np.vstack(jacobi.curves.polylines)).query(nuclei)[0].max() < 2
    assert jacobi.summary["warnings"] == []
