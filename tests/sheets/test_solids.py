"""The exact solids of sheets, against what can be found without them."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
import pyvista
from samples import (
    SHARED,
    distance_to,
    enclosed_volume,
    is_closed,
    needs_shared,
    noisy,
    random_case,
    read_rows,
    saddle,
    solve,
)

import reebspace
from reebspace.mesh.torus import Torus
from reebspace.run.threads import ThreadPool
from reebspace.sheets.solids.cutting import cut_solids


def tets_of(record):
    """The corners (n, 4, 3) of the tets, their images (n, 4, 2), their volumes, and which have rank two."""
    data = record.solution.data
    tets = data.domain.list_tets()
    corners, images = data.domain.cell_positions(tets), np.stack([data.a[tets], data.b[tets]], axis=-1).astype(float)
    exact = np.vectorize(Fraction, otypes=[object])(images)
    sides = exact[:, 1:] - exact[:, :1]
    areas = [sides[:, i, 0] * sides[:, j, 1] - sides[:, i, 1] * sides[:, j, 0] for i, j in ((0, 1), (0, 2), (1, 2))]
    return corners, images, np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / 6, np.any(np.array(areas) != 0, 0)


def assert_closed_around_their_volumes(solids):
    for sheet, volume, area in zip(solids.sheets, solids.volumes, solids.table["surface_area"], strict=True):
        points, triangles = solids.surface(sheet)
        assert is_closed(triangles) or len(triangles) == 0
        assert enclosed_volume(points, triangles) == pytest.approx(volume, abs=1e-9)
        u, w, x = points[triangles.T]
        assert np.linalg.norm(np.cross(w - u, x - u), axis=1).sum() / 2 == pytest.approx(area, abs=1e-9)


def winding_number(points, triangles, point):
    u, w, x = (points - point)[triangles.T]
    lu, lw, lx = (np.linalg.norm(own, axis=1) for own in (u, w, x))
    below = lu * lw * lx + (u * w).sum(1) * lx + (w * x).sum(1) * lu + (x * u).sum(1) * lw
    return np.arctan2((u * np.cross(w, x)).sum(1), below).sum() / (2 * np.pi)


def assert_points_lie_in_the_solids_of_their_fibers(record, space, solids, count=6):
    corners, images, volumes, is_full = tets_of(record)
    rng, everything = np.random.default_rng(0), solids.surface()
    # A fiber is no use as a witness where rounding decides it.
    sides = images[:, 1:] - images[:, :1]
    is_clear = np.linalg.svd(sides, compute_uv=False)[:, 1] > 1e-6
    for tet in rng.choice(len(corners), count, p=volumes / volumes.sum()):
        weights = rng.dirichlet(np.ones(4))
        point = weights @ corners[tet]
        if not is_full[tet]:
            assert winding_number(*everything, point) == pytest.approx(0, abs=1e-6)
        elif is_clear[tet]:
            fiber = space.fiber(*weights @ images[tet])
            group = fiber.features[np.argmin([distance_to(line, point) for line in fiber.polylines])]
            assert winding_number(*everything, point) == pytest.approx(int(group in solids.sheets), abs=1e-6)
            if group in solids.sheets:
                assert winding_number(*solids.surface(group), point) == pytest.approx(1, abs=1e-6)


def boundary_area(solids):
    if not len(solids.surface()[1]):
        return 0.0
    mesh = solids.to_pyvista()
    u, w, x = mesh.points[mesh.regular_faces[mesh["boundary"] == 1].T]
    return np.linalg.norm(np.cross(w - u, x - u), axis=1).sum() / 2


def outer_area(record):
    """Of the faces that only one tet has, if that is of rank two."""
    corners, _, _, is_full = tets_of(record)
    faces = list(itertools.combinations(range(4), 3))
    names = np.sort(record.solution.data.domain.list_tets()[:, faces], axis=2).reshape(-1, 3)
    _, numbers, counts = np.unique(names, axis=0, return_inverse=True, return_counts=True)
    u, w, x = corners[:, faces].reshape(-1, 3, 3)[(counts[numbers.ravel()] == 1) & is_full.repeat(4)].transpose(1, 0, 2)
    return np.linalg.norm(np.cross(w - u, x - u), axis=1).sum() / 2


@pytest.mark.worked
def test_the_solids_of_a_saddle():
    # Each tet has the volume 1/3, and the wall parts it as the edge's line parts the side opposite: 1 to 3, and 2 to 3.
    solids = reebspace.compute(*saddle()).solids()
    assert solids.volumes * 3 == pytest.approx([3 / 4 + 3 / 5, 2 / 5, 1 / 4])
    assert [solids.table[axis][2] for axis in "xyz"] == pytest.approx([7 / 16, 1 / 16, 1])
    assert_closed_around_their_volumes(solids)


@pytest.mark.parametrize("seed", range(60))
def test_solids_and_tets_of_lower_rank_tile_the_mesh(seed):
    record, space = solve(*random_case(seed)[:2], scheme=("sos", "yap-lex", "yap-total")[seed % 7 % 3])
    solids, (_, _, volumes, is_full) = space.solids("all"), tets_of(record)
    assert solids.volumes.sum() + volumes[~is_full].sum() == pytest.approx(volumes.sum(), rel=1e-9)
    # Triangles that overlap or fold over would add area.
    assert boundary_area(solids) == pytest.approx(outer_area(record), rel=1e-7)
    assert_closed_around_their_volumes(solids)
    assert_points_lie_in_the_solids_of_their_fibers(record, space, solids)


@pytest.mark.parametrize("seed", [seed for seed in range(60) if seed % 10 in (1, 2, 6, 7, 9)])
def test_in_a_window_they_tile_its_preimage(seed):
    source, fields, _, values = random_case(seed)
    low, high = np.quantile(values, [0.2, 0.8], axis=0)
    window = (
        low[0] - 0.25 * (seed % 4 == 1),
        high[0] + 0.5 * (low[0] == high[0]),
        low[1],
        high[1] + 0.5 * (low[1] == high[1]),
    )
    record, space = solve(source, fields, window=window)
    corners, images, _, is_full = tets_of(record)
    expected = 0.0
    if is_full.any():
        # Loose tets have the same volume in the window, and can be taken one by one.
        loose = corners[is_full].reshape(-1, 3), np.arange(4 * is_full.sum()).reshape(-1, 4)
        expected = reebspace.select(loose, tuple(images[is_full].reshape(-1, 2).T), box=window).table["volume"].sum()
    for own in (space, space.simplify(0.2)):
        solids = own.solids("all")
        assert solids.volumes.sum() == pytest.approx(expected, rel=1e-9, abs=1e-9)
        assert_closed_around_their_volumes(solids)
        assert_points_lie_in_the_solids_of_their_fibers(record, own, solids, 3)


@pytest.mark.parametrize("seed", [seed for seed in range(60) if seed % 10 in (1, 2, 6, 7, 8, 9)])
def test_the_solid_of_a_feature_is_the_union_of_those_of_its_sheets(seed):
    record, space = solve(*random_case(seed)[:2])
    parts, simple = space.solids("all"), space.simplify((0.02, 0.1, 1)[seed // 10 % 3])
    solids = simple.solids("all")
    sums = np.bincount(simple.features[parts.sheets], parts.volumes, len(simple.features))
    assert solids.volumes == pytest.approx(sums[solids.sheets], abs=1e-9)
    assert boundary_area(solids) == pytest.approx(outer_area(record), rel=1e-7)
    assert_closed_around_their_volumes(solids)
    some = simple.solids(solids.sheets[::2])
    assert some.volumes == pytest.approx(solids.volumes[::2], abs=1e-9)
    assert_closed_around_their_volumes(some)
    assert_points_lie_in_the_solids_of_their_fibers(record, simple, some, 3)


def test_a_feature_has_no_walls_inside():
    record, space = solve(tuple(np.random.default_rng(3).random((2, 4, 4, 4))))
    solids = space.simplify(1).solids()
    assert solids.volumes == pytest.approx([27]) and solids.table["surface_area"] == pytest.approx([54])
    assert len(solids.surface()[1]) == 6 * 9 * 2 and solids.to_pyvista()["boundary"].all()
    # Were some sheets not held, the walls would be cut from both sides, and cancel.
    record.solution.table.count += 1
    whole = cut_solids(record.solution, np.r_[np.zeros(len(space.areas), int), -1], 1, lambda _: None, ThreadPool())
    assert whole.areas == pytest.approx([54]) and is_closed(whole.shell.triangles)


def test_a_solid_is_the_same_whichever_others_are_asked_for_and_for_any_threads(space):
    together, alone = space.solids([7, 0, 3]), space.solids(3)
    assert together.sheets.tolist() == [7, 0, 3] and alone.volumes[0] == pytest.approx(together.volumes[2], rel=1e-12)
    one, two = (reebspace.compute(noisy(6), threads=threads).solids("all").surface() for threads in (1, 2))
    assert all(map(np.array_equal, one, two))


@pytest.mark.parametrize("shape, periodic", [((4, 4, 4), "xyz"), ((3, 4, 5), "xz"), ((3, 3, 3), "y")])
def test_a_periodic_box_is_tiled_with_caps_on_its_sides(shape, periodic):
    record, space = solve(tuple(np.random.default_rng(5).integers(0, 5, (2, *shape))), periodic=periodic)
    assert isinstance(record.solution.data.domain, Torus)
    _, _, volumes, is_full = tets_of(record)
    for solids in (space.solids("all"), space.simplify(0.1).solids("all")):
        assert solids.volumes.sum() == pytest.approx(volumes[is_full].sum(), rel=1e-9)
        assert_closed_around_their_volumes(solids)


def test_surfaces_face_outwards_in_a_mirrored_grid(image):
    mirrored = image.cast_to_structured_grid()
    mirrored.points = mirrored.points * [-1, 1, 1]
    plain, turned = (reebspace.compute(mesh, ("a", "b")).solids() for mesh in (image, mirrored))
    assert turned.volumes == pytest.approx(plain.volumes) and turned.table["x"] == pytest.approx(-plain.table["x"])
    assert_closed_around_their_volumes(turned)


def test_a_sheet_that_rounds_to_no_area_keeps_its_volume():
    z, y, x = np.indices((4, 4, 6))
    tails = np.where(x == 0, 1.0, 1e-30) * np.random.default_rng(0).random(x.shape)
    space = reebspace.compute((tails, z + 0.1 * y))
    solids = space.solids("all")
    assert solids.volumes.sum() == pytest.approx(45) and solids.volumes[space.areas[solids.sheets] == 0].sum() > 10


@needs_shared
def test_the_shares_of_the_three_sheets():
    volumes = reebspace.compute(SHARED / "cases" / "three-sheets.vtu", ("a", "b")).solids().volumes
    # Three equal tets, whose outer vertices are at the heights 7, -8, -6.5 and 8.5 over their common edge.
    assert volumes / volumes.sum() == pytest.approx([1 - 15.5 / 45, 8.5 / 45, 7 / 45])


def test_the_command_adds_files_that_go_with_the_sheets(run, space, tmp_path):
    space.save(folder := tmp_path / "reeb")
    assert run("solids", folder).status == 0
    assert [int(row["sheet"]) for row in read_rows(folder / "solids.csv")] == list(range(20))
    assert run("solids", folder, "--sheets", 7, 0, 3, "--quiet").status == 0
    rows, mesh = read_rows(folder / "solids.csv"), pyvista.read(folder / "solids.vtp")
    assert [float(row["volume"]) for row in rows] == pytest.approx(space.solids([7, 0, 3]).volumes)
    assert (
        set(mesh["sheet"]) == {0, 3, 7} and mesh.n_open_edges == 0 and "solids.vtp" in (folder / "view.py").read_text()
    )
    on_box = (np.abs(np.abs(mesh.points[mesh.regular_faces] - 2.5) - 2.5) < 1e-12).all(axis=1).any(axis=1)
    assert on_box[mesh["boundary"] == 1].all() and 0 < mesh["boundary"].mean() < 1
    assert run("export", folder, tmp_path / "solids.stl").status == 0
    exported = pyvista.read(tmp_path / "solids.stl")
    assert enclosed_volume(exported.points, exported.regular_faces) == pytest.approx(
        sum(float(row["volume"]) for row in rows), rel=1e-4
    )
    assert run("simplify", folder, 0.1).status == 0 and not (folder / "solids.vtp").exists()
    assert run("solids", "--sheets", "all", folder).status == 0
    assert [row["sheet"] for row in read_rows(folder / "solids.csv")] == [
        row["feature"] for row in read_rows(folder / "features.csv")
    ]


def test_refusals_leave_the_folder_as_it_was(run, space, tmp_path):
    (simple := space.simplify(0.1)).save(folder := tmp_path / "reeb")
    before, merged = sorted(folder.iterdir()), np.flatnonzero(simple.features != np.arange(len(space.areas)))[0]
    run("solids", folder, "--sheets", 10**7).refused("no sheet 10000000")
    run("solids", folder, "--sheets", -1).refused("no sheet -1")
    run("solids", folder, "--sheets", "some").refused("or the word all")
    run("solids", folder, "--sheets", merged).refused(f"merged into feature {simple.features[merged]}")
    run("solids", folder, "--max-memory", "1M").refused("triangles", "--sheets")
    run("solids", tmp_path / "none").refused("reebspace compute")
    assert sorted(folder.iterdir()) == before and not (tmp_path / "none").exists()
