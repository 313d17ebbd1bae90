"""Meshes as solvers write them. Two linear fields on a convex solid have one sheet, and a crack adds another."""

import itertools
import json

import numpy as np
import pytest
import pyvista
from samples import SHARED, grid_mesh, needs_shared
from scipy.spatial import ConvexHull, Delaunay
from scipy.spatial.transform import Rotation

import reebspace
from reebspace.mesh.joining.boxes import BoxTree, boxes_around

SLOPES = np.array([[0.2, 1, 0.07], [0.3, 0.11, 1]])
pytestmark = pytest.mark.usefixtures("quick_reading")


def block(xs, ys, zs):
    return pyvista.RectilinearGrid(*(np.array(own, float) for own in (xs, ys, zs))).cast_to_structured_grid()


def even(x0, x1, *counts):
    """Cells from x0 to x1, and across the unit square."""
    spans = zip(((x0, x1), (0, 1), (0, 1)), counts, strict=True)
    return block(*(np.linspace(*span, count + 1) for span, count in spans))


def appended(*blocks):
    return pyvista.merge([own.cast_to_unstructured_grid() for own in blocks], merge_points=False)


def with_fields(mesh):
    mesh["f"], mesh["g"] = SLOPES @ np.array(mesh.points, float).T
    return mesh


def solve(mesh, **options):
    return reebspace.compute(mesh, ("f", "g"), **options)


def notes(space):
    return " ".join(space.summary["notes"])


def assert_is_one_convex_solid(mesh, **options):
    space = solve(mesh, **options)
    values = np.column_stack([mesh["f"], mesh["g"]])
    assert space.areas[0] == pytest.approx(space.total_area, 1e-5) == ConvexHull(values).volume
    assert space.volumes.sum() == pytest.approx(ConvexHull(mesh.points).volume, 1e-4)
    return space


def turned_and_rounded(mesh, rng):
    mesh.points = (Rotation.random(random_state=rng).apply(np.array(mesh.points)) + 1).astype(np.float32)
    return mesh


def test_the_tree_finds_just_the_boxes_that_overlap():
    rng = np.random.default_rng(0)
    for count in (1, 2, 5, 300):
        own, others = (
            boxes_around(rng.integers(0, 20, (size, 1, 3)) + rng.random((size, 2, 3)) * 9) for size in (count, 70)
        )
        overlap = ((others[:, None, :3] <= own[:, 3:]) & (own[:, :3] <= others[:, None, 3:])).all(axis=2)
        assert sorted(zip(*BoxTree(own).overlapping(others), strict=True)) == list(map(tuple, np.argwhere(overlap)))


@pytest.mark.parametrize("seed", range(12))
def test_a_random_mesh_in_rounded_blocks_has_the_sheets_of_the_whole(seed):
    rng = np.random.default_rng(seed)
    points, tets = grid_mesh((5, 4, 4))
    points = (points + 0.2 * rng.random(points.shape)) * 10.0 ** rng.integers(-4, 5)
    tets = Delaunay(points).simplices if seed % 2 else tets
    fields = dict(zip("fg", rng.random((2, len(points))), strict=True))
    owners = np.linalg.norm(points[tets[:, 0], None] - rng.choice(points, rng.integers(2, 7)), axis=2).argmin(axis=1)
    blocks = pyvista.MultiBlock()
    for owner in np.unique(owners):
        ids, cells = np.unique(tets[owners == owner], return_inverse=True)
        moved = points[ids] * (1 + [1e-16, 1e-7, 2e-6][seed % 3] * rng.uniform(-1, 1, (len(ids), 3)))
        blocks.append(pyvista.UnstructuredGrid({pyvista.CellType.TETRA: cells.reshape(-1, 4)}, moved))
        blocks[-1].point_data.update({name: values[ids] for name, values in fields.items()})
    whole = reebspace.compute((points, tets), tuple(fields.values()))
    for source in (blocks, appended(*blocks)):
        space = solve(source)
        assert (space.summary["vertices"], space.sheet_count) == (len(points), whole.sheet_count)
        assert space.areas == pytest.approx(whole.areas, abs=1e-12)


def ring(radii, count, heights=(0, 0.5, 1, 1.5), kind=np.float64):
    r, turn, z = np.meshgrid(
        kind(radii), np.linspace(0, 2 * np.pi, count + 1, dtype=kind), kind(heights), indexing="ij"
    )
    mesh = pyvista.StructuredGrid(r * np.cos(turn), r * np.sin(turn), z)
    mesh["f"], mesh["g"] = mesh.points[:, 0], mesh.points[:, 2]
    return mesh


@pytest.mark.parametrize("kind", [np.float32, np.float64])
@pytest.mark.parametrize("count", [12, 16, 15])
def test_the_seam_of_an_o_grid_is_joined(count, kind):
    mesh = ring([1, 1.5, 2], count, kind=kind)
    space = solve(mesh)
    widths = [np.ptp(radius * np.cos(np.linspace(0, 2 * np.pi, count + 1))) for radius in (1, 2)]
    assert space.summary["vertices"] == 3 * count * 4 and space.total_area == pytest.approx(1.5 * sum(widths))
    assert "Joined 12 points" in notes(space)
    assert solve(mesh, merge_points=False).total_area > space.total_area + 1


def test_a_joined_point_keeps_its_id_and_has_its_twins_label(tmp_path):
    solve(ring([1, 1.5, 2], 12)).save(tmp_path)
    labels = reebspace.load(tmp_path).segmentation.reshape(4, 13, 3)
    assert labels.min() >= 0 and np.array_equal(labels[:, 0], labels[:, -1])


def test_an_o_grid_can_still_be_strided():
    space = solve(ring([1, 1.5, 2], 16, [0, 1, 2]), stride=2)
    assert space.summary["vertices"] == 2 * 8 * 2 and space.total_area == pytest.approx(12)


@pytest.mark.parametrize("axis", [0, 1e-17, 1e-8])
def test_the_axis_of_an_o_grid_is_one_line(axis):
    space = assert_is_one_convex_solid(with_fields(ring([axis, 1, 2], 8)))
    assert space.summary["vertices"] == (2 * 8 + 1) * 4 and "Split" not in notes(space)


@pytest.mark.parametrize("kind", [np.float32, np.float64])
def test_the_poles_and_the_seam_of_a_sphere_close(kind):
    up, turn = np.meshgrid(np.linspace(0, np.pi, 7, dtype=kind), np.linspace(0, 2 * np.pi, 9, dtype=kind))
    sphere = pyvista.StructuredGrid(
        *(own[None] for own in (np.sin(up) * np.cos(turn), np.sin(up) * np.sin(turn), np.cos(up)))
    )
    found = reebspace.jacobi_set(with_fields(sphere), ("f", "g"))
    assert found.summary["vertices"] == 5 * 8 + 2 and not found.boundary.any()


@pytest.mark.parametrize("kind", [np.float32, np.float64])
@pytest.mark.parametrize("as_tets", [False, True])
def test_boundary_layers_keep_their_points_and_their_blocks_are_joined(kind, as_tets):
    layers = [0, 1e-8, 3e-8, 1e-7, 1e-6, 1e-4, 1e-2, 1]
    halves = block([0, 0.1, 0.3], layers, layers), block([np.nextafter(kind(0.3), kind(1)), 0.6, 1], layers, layers)
    mesh = appended(*halves)
    mesh.points = mesh.points.astype(kind)
    space = assert_is_one_convex_solid(with_fields(mesh.triangulate() if as_tets else mesh))
    assert np.count_nonzero(space.jacobi.vertex_ids >= 0) == 5 * 8 * 8


def test_the_two_sides_of_a_thin_plate_stay_apart():
    plate = with_fields(appended(block([0, 1e-8, 2e-8], [0, 1, 2], [0, 1, 2])))
    assert solve(plate).summary["vertices"] == 27 and not solve(plate).summary["notes"]


def test_a_real_gap_stays_open_whatever_the_fields():
    space = reebspace.compute(appended(even(0, 1, 2, 2, 2), even(1.001, 2, 2, 2, 2)), ("y", "z"))
    assert space.total_area == pytest.approx(2) and not space.summary["notes"]


def test_map_coordinates_are_judged_by_the_edges():
    mesh = with_fields(appended(even(0, 0.5, 2, 4, 4), even(0.5 + 1e-9, 1, 2, 4, 4)))
    mesh.points = mesh.points + [5.4e6, 4e5, 0]
    assert solve(mesh).summary["vertices"] == 125


def walled(jump, fine=2, container=appended):
    left, right = with_fields(even(0, 0.5, 2, 2, 2)), with_fields(even(0.5, 1, 2, fine, fine))
    right["f"] = right["f"] + jump
    return container(left, right)


@pytest.mark.parametrize("container", [appended, lambda *blocks: pyvista.MultiBlock(blocks)])
@pytest.mark.parametrize("fine", [2, 4])
def test_a_thin_wall_stays_open_with_a_note_unless_it_is_merged_by_force(fine, container):
    mesh, apart = walled(0.5, fine, container), solve(walled(0.5, fine), merge_points=False)
    space = solve(mesh)
    assert space.total_area == pytest.approx(apart.total_area) and "thin wall" in notes(space)
    assert solve(mesh, merge_points=True).summary["vertices"] != space.summary["vertices"]
    assert "thin wall" not in notes(solve(mesh, merge_points=True))


def test_only_the_two_fields_tell_a_wall():
    assert reebspace.compute(walled(5), ("g", "y")).summary["vertices"] == 45


def test_a_seam_that_is_partly_a_wall_is_joined_elsewhere():
    left, right = with_fields(even(0, 0.5, 2, 4, 4)), with_fields(even(0.5, 1, 2, 4, 4))
    right["f"] = right["f"] + (right.points[:, 1] > 0.6)
    assert solve(appended(left, right)).summary["vertices"] == 125 + 10


def test_cells_with_their_own_points_are_joined_and_averaged():
    whole = with_fields(appended(even(0, 1, 3, 3, 3)))
    apart = whole.separate_cells()
    assert assert_is_one_convex_solid(apart).summary["vertices"] == 64
    apart["f"] = apart["f"] + np.random.default_rng(0).normal(0, 0.2, apart.n_points)
    space = solve(apart)
    assert space.summary["vertices"] == 64 and "mean" in notes(space)
    edge_ends = space.jacobi.positions.reshape(-1, 3)
    means = [apart["f"][(apart.points == end).all(axis=1)].mean() for end in edge_ends]
    assert space.jacobi.values[..., 0].ravel() == pytest.approx(means)


@pytest.mark.parametrize("fields", [("gradient(f)", "g"), ("load", "g"), ("laplacian(load)", "f")])
@pytest.mark.parametrize("smooth", [0, 1])
def test_derivatives_smoothing_and_cell_data_reach_across_a_crack(fields, smooth):
    whole = appended(even(0, 1, 4, 3, 3)).triangulate()
    whole["f"], whole["g"] = np.random.default_rng(0).random((2, whole.n_points))
    whole.cell_data["load"] = np.sin(whole.cell_centers().points @ [2, 3, 1])
    is_left = whole.cell_centers().points[:, 0] < 0.5
    cracked = appended(whole.extract_cells(is_left), whole.extract_cells(~is_left))
    expected = reebspace.compute(whole, fields, smooth=smooth)
    assert reebspace.compute(cracked, fields, smooth=smooth).total_area == pytest.approx(expected.total_area)


def test_a_jump_in_cell_data_is_a_wall():
    mesh = appended(even(0, 0.5, 4, 2, 2), even(0.5, 1, 4, 2, 2))
    x = mesh.cell_centers().points[:, 0]
    mesh.cell_data["load"] = x + 3 * (x > 0.5)
    assert "thin wall" in notes(reebspace.compute(mesh, ("load", "y")))


def test_ranks_that_each_averaged_their_own_cells_are_one_mesh():
    ranks = pyvista.MultiBlock([even(0, 0.5, 5, 3, 3), even(0.5, 1, 5, 3, 3)])
    for rank in ranks:
        rank.cell_data["f"] = rank.cell_centers().points @ [1, 0.3, 0]
    space = reebspace.compute(ranks.cell_data_to_point_data(), ("f", "z"))
    assert space.summary["vertices"] == 11 * 16 and "mean" in notes(space)


def test_a_second_file_is_joined_with_the_input(tmp_path):
    mesh = walled(0)
    mesh.save(tmp_path / "first.vtu"), mesh.save(tmp_path / "second.vtu")
    assert reebspace.compute(tmp_path / "first.vtu", ("f", "second.vtu:g")).total_area == solve(mesh).total_area


@pytest.mark.parametrize("as_tets", [False, True])
@pytest.mark.parametrize("cells", [(4, 4), (6, 6), (8, 4), (3, 3), (5, 2), (7, 3)])
def test_faces_that_do_not_match_are_joined(cells, as_tets):
    mesh = appended(even(0, 0.5, 1, 2, 2), even(0.5, 1, 2, *cells))
    mesh = turned_and_rounded(mesh.triangulate() if as_tets else mesh, np.random.default_rng(sum(cells)))
    assert "without matching" in notes(assert_is_one_convex_solid(with_fields(mesh)))


def octree(rng, depth=3):
    """Cubes, each with its own points. Neighbours can differ by several levels."""
    boxes, leaves = [(np.zeros(3), 1.0)], []
    for level in range(depth):
        chosen = [level == 0 or rng.random() < 0.25 for _ in boxes]
        leaves += [box for box, is_split in zip(boxes, chosen, strict=True) if not is_split]
        halves = np.array(list(itertools.product((0, 0.5), repeat=3)))
        boxes = [(low + size * half, size / 2) for low, size in itertools.compress(boxes, chosen) for half in halves]
    return appended(*(block(*np.column_stack([low, low + size])) for low, size in [*leaves, *boxes]))


@pytest.mark.parametrize("seed", range(8))
def test_a_random_octree_is_one_solid(seed):
    rng = np.random.default_rng(seed)
    mesh = octree(rng).clean() if seed % 2 else octree(rng)
    mesh = mesh.triangulate() if seed >= 6 else mesh
    assert_is_one_convex_solid(with_fields(turned_and_rounded(mesh, rng)))


def test_hanging_nodes_on_warped_faces_are_joined():
    mesh = with_fields(appended(even(0, 0.5, 1, 2, 2), even(0.5, 1, 2, 4, 4)))
    x, y, z = np.array(mesh.points).T
    mesh.points[:, 0] += 0.3 * y * z
    assert solve(mesh).total_area == pytest.approx(solve(walled(0)).total_area)


@pytest.mark.parametrize("as_tets", [False, True])
@pytest.mark.parametrize("foot", [([0, 0.25], [0, 0.25]), ([0.1, 0.2, 0.3], [0.1, 0.3]), ([0.3, 0.7, 1.2], [0.4, 0.6])])
def test_a_block_that_covers_part_of_a_face_is_joined_there(foot, as_tets):
    mesh = appended(even(0, 1, 1, 2, 2), block([1, 2], *foot))
    space = reebspace.compute(mesh.triangulate() if as_tets else mesh, ("y", "z"))
    overhang = max(foot[0][-1] - 1, 0) * np.ptp(foot[1])
    assert space.total_area == pytest.approx(1 + overhang)
    assert space.volumes.sum() == pytest.approx(1 + np.ptp(foot[0]) * np.ptp(foot[1]))


def test_two_delaunay_meshes_that_share_only_a_plane_are_joined():
    rng, halves = np.random.default_rng(1), []
    for start in (0, 1):
        on_plane = np.column_stack([np.ones(9), rng.random((9, 2))])
        points = np.vstack(
            [list(itertools.product((start, start + 1), (0, 1), (0, 1))), on_plane, rng.random((9, 3)) + [start, 0, 0]]
        )
        halves.append(pyvista.UnstructuredGrid({pyvista.CellType.TETRA: Delaunay(points).simplices}, points))
    assert_is_one_convex_solid(with_fields(appended(*halves)))


@pytest.mark.parametrize("warp", [0, 0.1])
def test_crossed_diagonals_are_joined_without_a_new_point(warp):
    points, tets = grid_mesh((2, 3, 3))
    mirrored = points * [1, -1, 1] + [1, 2, 0]
    halves = [pyvista.UnstructuredGrid({pyvista.CellType.TETRA: tets}, own) for own in (points, mirrored)]
    mesh = with_fields(appended(*halves))
    area = ConvexHull(np.column_stack([mesh["f"], mesh["g"]])).volume
    mesh.points[:, 0] += warp * mesh.points[:, 1] * mesh.points[:, 2]
    space = solve(mesh)
    assert space.summary["vertices"] == 27 and space.total_area == pytest.approx(area)
    assert "4 squares" in notes(space) and "Split" not in notes(space)


@pytest.mark.parametrize("other", [even(0.4, 1.4, 3, 3, 3), block(*[[0.3, 0.45, 0.7]] * 3), even(0.5, 1.5, 4, 8, 8)])
def test_overlapping_grids_are_refused_with_the_place(other, run, tmp_path):
    pyvista.MultiBlock([even(0, 1, 4, 4, 4), other]).save(tmp_path / "overset.vtm")
    assert run("compute", "overset.vtm", "--fields", "y", "z").refused("overlap", "at (", "--no-merge-points")
    assert not (tmp_path / "overset_reeb").exists()


def test_every_repair_is_in_the_notes():
    points, tets = grid_mesh((3, 3, 3))
    f = np.where(np.arange(28) == 0, np.nan, 1.0)
    space = reebspace.compute((np.vstack([points, [9, 9, 9]]), np.vstack([tets, tets[-1:]])), (f, "x"), drop_nan=True)
    assert all(words in notes(space) for words in ("that have NaN", "1 repeated tets", "belong to no cell"))


@needs_shared
def test_the_post_is_joined_at_its_seam_whose_diagonals_cross():
    space = reebspace.compute(SHARED / "formats/post.vtk", ("Pressure", "z"))
    assert space.summary["vertices"] == 2200 and "70 squares" in notes(space) and "Split" not in notes(space)


@needs_shared
def test_the_reference_meshes_of_solvers(run, tmp_path):
    for name, case in json.loads((SHARED / "misread-3/expected.json").read_text()).items():
        ran = run("compute", SHARED / "misread-3" / name, *case["args"], "-o", "out")
        if name == "overset.xyz":
            assert ran.refused("overlap")
            continue
        summary = json.loads((tmp_path / "out/summary.json").read_text())
        assert summary["total_area"] == pytest.approx(case["total_area"], 1e-9), name
        assert summary["vertices"] == case.get("vertices", summary["vertices"]), name
