"""Fibers, fiber surfaces and selected parts, straight from the input; and the files and tables of results."""

import itertools
from pathlib import Path

import meshio
import networkx
import numpy as np
import pytest
import pyvista
from samples import (
    ROOT,
    SHARED,
    count_fiber_components,
    cross,
    enclosed_volume,
    grid_mesh,
    is_closed,
    make_mesh,
    needs_shared,
    noisy,
    random_case,
    random_points,
    read_rows,
    saddle,
)
from scipy.spatial import ConvexHull, QhullError

import reebspace

BLOBS = [ROOT / "data/blobs.vti", "--fields", "temperature", "height"]
EVERYTHING = (-np.inf, np.inf, -np.inf, np.inf)
#: A square with a notch, whose corners and sides pass through integer values; and triangles that tile it.
NOTCHED = np.array([(-2, 0), (2, 0), (2, 3), (1, 3), (0, 1), (-1, 3), (-2, 2)], float)
TILES = [[4, 0, 1], [4, 1, 2], [4, 2, 3], [4, 5, 6], [4, 6, 0]]


def clipped(corners, triangle):
    """Points, some of them inner ones, whose hull is what a triangle of the range cuts from a tet."""
    for p, q in zip(triangle, np.roll(triangle, -1, axis=0), strict=True):
        heights = cross(q - p, corners[:, 3:] - p)
        pairs = itertools.product(np.flatnonzero(heights > 0), np.flatnonzero(heights < 0))
        cuts = [corners[i] + heights[i] / (heights[i] - heights[j]) * (corners[j] - corners[i]) for i, j in pairs]
        corners = np.vstack([corners[heights >= 0], *cuts])
    return corners[:, :3]


def hull_volume(points):
    try:
        return ConvexHull(points).volume if len(points) > 3 else 0.0
    except QhullError:
        return 0.0


def brute_volumes(points, tets, values, tiles):
    """The volume of each part, for values in general position: pieces of tets, joined where they touch."""
    graph, rows = networkx.Graph(), np.column_stack([points, values])
    for number, tet in enumerate(tets.tolist()):
        for tile, triangle in enumerate(tiles):
            if volume := hull_volume(piece := clipped(rows[tet], triangle)):
                graph.add_node((number, tile), volume=volume)
                graph.add_edges_from(((number, tile), tuple(point)) for point in piece.round(7).tolist())
    parts = networkx.connected_components(graph)
    return sorted((sum(graph.nodes[node].get("volume", 0) for node in part) for part in parts), reverse=True)


def assert_closed(parts):
    for part, volume in enumerate(parts.table["volume"]):
        points, triangles = parts.surface(part)
        assert is_closed(triangles) and enclosed_volume(points, triangles) == pytest.approx(volume, abs=1e-12)


@pytest.mark.worked
def test_a_box_of_two_coordinates_is_a_box():
    _, y, x = np.indices((3, 5, 6))
    row = {name: column.tolist() for name, column in reebspace.select((x, y), box=(1, 3.5, -np.inf, 2)).table.items()}
    expected = {"volume": 10, "x": 2.25, "y": 1, "z": 1, "x_min": 1, "x_max": 3.5, "y_max": 2, "vertices": 27}
    assert {name: row[name] for name in expected} == {name: [pytest.approx(value)] for name, value in expected.items()}


def test_a_cavity_belongs_to_the_part_around_it():
    distance = np.abs(np.indices((11, 11, 11)) - 5).max(axis=0)
    # A hollow cube with a small one inside.
    parts = reebspace.select((np.isin(distance, (0, 3)) * 1.0, distance), box=(0.5, 1, 0, 9))
    assert parts.table["vertices"].tolist() == [7**3 - 5**3, 1]
    assert pyvista.PolyData.from_regular_faces(*parts.surface(0)).split_bodies().n_blocks == 2


@pytest.mark.worked
def test_a_notch_cuts_one_tet_in_two():
    tet = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]], [[0, 1, 2, 3]]
    assert len(reebspace.select(tet, ([-1.5, 1.5, -1.5, 1.5], [1.5, 1.6, 2.4, 2.5]), polygon=NOTCHED)) == 2


def test_a_plateau_on_the_border_is_inside_and_a_touch_is_no_part():
    _, y, x = np.indices((2, 2, 5))
    assert reebspace.select((np.minimum(x, 2), y), box=(2, 3, 0, 1)).table["volume"] == pytest.approx([2])
    assert len(reebspace.select((x, y), box=(4, 5, 0, 1))) == len(reebspace.select((x, y), box=(50, 60, 0, 1))) == 0


@pytest.mark.parametrize("seed", range(8))
def test_linear_fields_give_the_analytic_volume(seed):
    rng = np.random.default_rng(seed)
    z, y, x = np.indices((3, 14, 15))
    # Tenths are rounded, so values miss the sides by an ulp.
    unit = (1, 0.1)[seed % 2]
    a, b = (x - 7 + z * (seed % 3 - 1)) * unit, (y - 5 + z * rng.integers(-1, 2)) * unit
    polygon = (NOTCHED + rng.integers(-1, 2, 2) + (seed > 5) * rng.random(2))[:: rng.choice([1, -1])] * unit
    parts = reebspace.select((a, b), polygon=polygon)
    assert parts.table["volume"] == pytest.approx([2 * 9.5], rel=1e-9)
    assert_closed(parts)


@pytest.mark.parametrize("seed", range(60))
def test_surfaces_are_closed_and_enclose_the_clipped_tets(seed):
    source, fields, tets, values = random_case(seed)
    points = source[0] if fields is not None else grid_mesh(source[0].shape[::-1])[0]
    volume = np.abs(np.linalg.det(points[tets[:, 1:]] - points[tets[:, :1]])).sum() / 6
    assert reebspace.select(source, fields, box=EVERYTHING).table["volume"].sum() == pytest.approx(volume)
    parts = reebspace.select(source, fields, polygon=NOTCHED)
    assert_closed(parts)
    # Tiles share sides, and a tet that maps into one of those must count once.
    tiles = NOTCHED[TILES]
    rows = np.column_stack([points, values])[tets]
    expected = 0.0
    for corners in rows:
        pieces = {tuple(np.unique(clipped(corners, tile).round(9), axis=0).ravel()) for tile in tiles}
        expected += sum(hull_volume(np.reshape(piece, (-1, 3))) for piece in pieces)
    assert parts.table["volume"].sum() == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_the_parts_are_those_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    points, tets, _ = make_mesh(("delaunay", "cavity")[seed % 2], rng)
    values = rng.normal((0, 3), (2, 2 + seed), (len(points), 2))
    found = reebspace.select((points, tets[:, :: (1, -1)[seed % 2]]), tuple(values.T), polygon=NOTCHED)
    assert found.table["volume"] == pytest.approx(brute_volumes(points, tets, values, NOTCHED[TILES]), abs=1e-8)


def test_the_caps_of_a_concave_polygon_do_not_fold():
    _, y, x = np.indices((2, 2, 2))
    parts = reebspace.select((20 * x - 8, 20 * y - 3), polygon=NOTCHED)
    surface = parts.to_pyvista().compute_cell_sizes()
    is_cap = np.ptp(surface.points[surface.regular_faces][..., 2], axis=1) == 0
    assert surface["Area"][is_cap].sum() == pytest.approx(2 * 9.5 / 400)


def test_a_mirrored_grid_faces_outwards(image):
    image.direction_matrix = np.diag([1.0, -1, 1])
    assert reebspace.select(image, ("a", "b"), box=EVERYTHING).table["volume"] == pytest.approx([64])


def test_a_part_reaches_around_a_periodic_box():
    _, y, x = np.indices((2, 2, 6))
    fields, box = (abs(x - 3), y), (1.5, 9, 0, 1)
    assert reebspace.select(fields, box=box, periodic="x").table["volume"] == pytest.approx([3])
    assert len(reebspace.select(fields, box=box)) == 2
    assert reebspace.fiber((y, np.indices(x.shape)[0]), at=(0.3, 0.4), periodic="x").closed.tolist() == [True]


@pytest.mark.parametrize("seed", range(0, 60, 3))
def test_a_fiber_has_the_components_of_brute_force(seed):
    source, fields, tets, values = random_case(seed + 1)
    for point in random_points(values, 3, seed) + 1e-3:
        assert len(reebspace.fiber(source, fields, at=point).polylines) == count_fiber_components(tets, values, point)


def test_a_fiber_through_vertices_is_whole():
    _, y, x = np.indices((4, 3, 3))
    (line,) = reebspace.fiber((x, y), at=(1, 1)).polylines
    assert (line[:, :2] == 1).all() and sorted(line[[0, -1], 2]) == [0, 3]


def surfaces_of(fields, polyline, **options):
    space = reebspace.compute(fields, keep="all", **options)
    return reebspace.fiber_surface(fields, polyline=polyline, **options), space.fiber_surface(polyline)


@pytest.mark.parametrize("seed", range(4))
def test_surfaces_are_welded_and_oriented_with_or_without_sheets(seed):
    a, b = np.pad(np.random.default_rng(seed).uniform(1, 9, (2, 4, 4, 4)), [(0, 0), *[(1, 1)] * 3])
    polygon = [(3, 3), (7, 3.5), (5, 5), (6.5, 7), (2.5, 6), (3, 3)]
    volume = reebspace.select((a, b), polygon=polygon).table["volume"].sum()
    for surface in surfaces_of((a, b), polygon):
        mesh = surface.to_pyvista()
        assert is_closed(mesh.regular_faces) and set(surface.segments) == set(range(5))
        assert enclosed_volume(mesh.points, mesh.regular_faces) == pytest.approx(volume)
        assert np.linalg.norm(mesh.active_normals, axis=1) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("seed", range(8))
def test_a_surface_with_ties_has_no_crack(seed):
    a, b = (np.pad(field // (1 + seed % 4 * 3) * (1 + seed % 4 * 3) + 1, 1) for field in noisy(4, seed))
    for surface in surfaces_of((a, b), [(a[2, 2, 2] + 0.0, -5), (a[2, 2, 2] + 0.0, 50)]):
        assert is_closed(surface.faces)


@pytest.mark.parametrize("suffix", [".vtp", ".ply", ".stl", ".obj"])
def test_a_file_is_what_its_extension_says(tmp_path, suffix):
    parts = reebspace.select(noisy(4), box=(10.5, 20.5, 0, 20.5))
    parts.save(tmp_path / f"parts{suffix}")
    mesh = pyvista.read(tmp_path / f"parts{suffix}")
    assert enclosed_volume(mesh.points, mesh.regular_faces) == pytest.approx(parts.table["volume"].sum(), rel=1e-5)
    if suffix != ".vtp":
        assert len(meshio.read(tmp_path / f"parts{suffix}").cells[0]) == len(parts.surface()[1])


def test_lines_go_into_the_formats_that_have_them(tmp_path):
    fibers = reebspace.fiber(noisy(5), at=(14.5, 15.5))
    segments = sum(len(line) - 1 for line in fibers.polylines)
    fibers.save(tmp_path / "a.obj")
    fibers.save(tmp_path / "a.ply")
    assert pyvista.read(tmp_path / "a.obj").triangulate(pass_lines=True).n_lines == segments > 0
    assert f"element edge {segments}\n".encode() in (tmp_path / "a.ply").read_bytes()
    for name in ("a.stl", "a.png"):
        with pytest.raises(reebspace.InputError, match="must end in .vtp, .ply or .obj"):
            fibers.save(tmp_path / name)


def test_the_commands_take_an_input_or_features(run, quick_reading):
    assert run("select", *BLOBS, "--polygon", 305, -2, 400, -2, 400, 2, 305, 2, "--min-volume", 0.2).status == 0
    rows, surfaces = read_rows("blobs_parts/parts.csv"), pyvista.read("blobs_parts/parts.vtp")
    assert [row["part"] for row in rows] == ["0", "1", "2"] and set(surfaces["part"]) == {0, 1, 2}
    assert run("features", *BLOBS).status == run("fiber", *BLOBS, "--at", 300, 0).status == 0
    assert run("fiber", "blobs_features", "--at", 310, 0).status == 0
    assert pyvista.read("blobs_fiber.vtp")["feature"].tolist() == [-1] * 3
    labelled = pyvista.read("blobs_features/fiber.vtp")
    assert len(set(labelled["feature"]) - {-1}) == labelled.n_cells > 1
    assert run("surface", *BLOBS, "--polyline", 300, -2, 300, 2, "-o", "a.stl").status == 0
    assert (
        run("select", "blobs_features", "--box", 305, "inf", "-inf", "inf", "--min-volume", 0.6, "-o", "p").status == 0
    )
    assert len(read_rows("p/parts.csv")) == sum(float(row["volume"]) >= 0.6 for row in rows) < 3
    assert run("fiber", "blobs_features", "--at", 1, 1, "--stride", 2).refused("--stride")
    assert run("fiber", "blobs_features", "--sheet", 1).refused("--sheet")


@pytest.mark.parametrize(
    ("region", "words"),
    [
        ("--polygon 0 0 1 1 1 0 0 1", "crosses or touches itself"),
        ("--polygon 0 0 2 0 2 2 1 0 0 2", "crosses or touches itself"),
        ("--polygon 0 0 3 0 2 0 2 2", "crosses or touches itself"),
        ("--polygon 0 0 1 1 2 2", "no area"),
        ("--polygon 0 0 0 0 0 0", "no area"),
        ("--polygon 0 0 1 1", "three points"),
        ("--polygon 0 0 1 1 2", "pairs of numbers"),
        ("--polygon 0 0 1 0 inf 1", "not finite"),
        ("--polygon 0 0 1 0 1e300 1", "nearer"),
        ("--box 1 0 0 1", "A0 < A1"),
        ("--box 0 1 0 nan", "A0 < A1"),
        ("--box 0 1 0 1 --min-volume -1", "--min-volume"),
        ("", "give either"),
    ],
)
def test_a_bad_region_is_refused(run, quick_reading, region, words):
    assert run("select", *BLOBS, *region.split()).refused(words) and not Path("blobs_parts").exists()


@needs_shared
def test_the_base_pair_has_six_contacts():
    fields = ("value", "base-pair-grad.cube.gz:value")
    assert len(reebspace.select(SHARED / "chemistry/base-pair-dens.cube.gz", fields, box=(-10, 10, 0, 0.3))) == 6


def test_every_result_has_a_table_a_mesh_a_picture_and_a_short_repr():
    space, found = reebspace.compute(*saddle()), reebspace.features(BLOBS[0], tuple(BLOBS[2:]))
    rows = {space: 3, space.jacobi: len(space.jacobi), space.fiber(2, 0.5): 2, found: 4}
    rows |= {
        found.select(box=(305, 400, -2, 2)): 3,
        (wall := found.fiber_surface([(300, 0), (300, 1)])): len(wall.sheets),
    }
    for result, count in rows.items():
        assert len(result.to_dataframe()) == count and result.to_pyvista().n_cells >= count and len(repr(result)) < 80
        assert result._repr_png_().startswith(b"\x89PNG")  # noqa: SLF001 (notebooks call it by this name)
        assert result.plot().axes[0].images[0].get_array().std() > 0
    assert found.plot().axes[0].get_xlim() == pytest.approx(found.summary["lattice"][:2])
    assert np.array_equal(found.to_pyvista("mesh")["feature"], found.labels)
    for empty in (found.fiber(0, 0), found.fiber_surface([(0, 0), (1, 1)]), found.select(box=(0, 1, 0, 1))):
        assert len(empty.to_dataframe()) == empty.to_pyvista().n_cells == 0 and empty.plot().axes


def test_the_graph_of_features_sums_that_of_their_sheets():
    space = reebspace.compute(*saddle())
    assert list(space.simplify(0.2).feature_graph().edges(data="length")) == [
        (0, 1, space.graph().edges[0, 1]["length"] + space.graph().edges[1, 2]["length"])
    ]


def test_the_table_of_two_slabs_on_paper():
    z, y, x = np.indices((3, 5, 7))
    parts = reebspace.select(
        {"a": abs(x - 2), "b": y, "origin": [10, 0, -1], "spacing": [1, 2, 3]}, box=(1.5, 9, 1, 3.5)
    )
    expected = {
        **{"part": [0, 1], "volume": [75, 15], "x": [14.75, 10.25], "y": [4.5, 4.5], "z": [2, 2], "vertices": [27, 9]},
        **{
            "x_min": [13.5, 10],
            "x_max": [16, 10.5],
            "y_min": [2, 2],
            "y_max": [7, 7],
            "z_min": [-1, -1],
            "z_max": [5, 5],
        },
        "surface_area": [2 * (2.5 * 5 + 2.5 * 6 + 5 * 6), 2 * (0.5 * 5 + 0.5 * 6 + 5 * 6)],
        **{"a_mean": [2.75, 1.75], "a_std": [round(width / 12**0.5, 9) for width in (2.5, 0.5)]},
        **{"b_mean": [2.25, 2.25], "b_std": [round(2.5 / 12**0.5, 9)] * 2},
    }
    assert {name: column.round(9).tolist() for name, column in parts.table.items()} == expected
    assert parts.labels.reshape(x.shape)[1].tolist() == [[-1] * 7, *[[1, -1, -1, -1, 0, 0, 0]] * 3, [-1] * 7]


@pytest.mark.worked
def test_the_centroid_of_a_corner_of_a_tet():
    parts = reebspace.select(
        (np.eye(4, 3) * (2, 4, 6), [[0, 1, 2, 3]]), ([0, 0, 0, 1], [0, 0, 0, 0]), box=(0.5, 1, -1, 1)
    )
    assert [parts.table[name].item() for name in ("volume", *"xyz")] == pytest.approx([1, 0.25, 0.5, 0.75])


@pytest.mark.parametrize(("least", "labels"), [(0.5, [1, -1, -1, -1, 0, 0]), (0.51, [-1, -1, -1, -1, 0, 0])])
def test_a_part_of_just_the_least_volume_stays(least, labels):
    z, y, x = np.indices((2, 2, 6))
    parts = reebspace.select((abs(x - 2), y), box=(1.5, 9, -1, 2), min_volume=least)
    assert parts.labels[:6].tolist() == labels and enclosed_volume(*parts.surface(0)) == pytest.approx(1.5)
    assert enclosed_volume(*parts.surface()) == pytest.approx(parts.table["volume"].sum())


@pytest.mark.worked
def test_an_edge_that_leaves_the_region_and_returns_joins_nothing():
    z, y, x = np.indices((2, 2, 2))
    notched = [(-1, -1), (2, -1), (2, 2), (0.75, 2), (0.75, -0.5), (0.5, -0.5), (0.5, 2), (-1, 2)]
    parts = reebspace.select((x, y), polygon=notched)
    assert parts.table["volume"].tolist() == pytest.approx([0.5, 0.25]) and parts.labels.tolist() == [0, 1] * 4


@pytest.mark.worked
def test_the_fiber_and_the_surface_of_linear_fields_on_paper():
    z, y, x = np.indices((4, 3, 5))
    (line,) = reebspace.fiber((x + y, x - y), at=(3.25, 1.75)).polylines
    assert np.allclose(line[:, :2], (2.5, 0.75)) and sorted(line[[0, -1], 2]) == [0, 3]
    surface = reebspace.fiber_surface((x, y), polyline=[(0.5, 0.5), (3.5, 0.5), (3.5, 1.75)])
    assert surface.to_dataframe().groupby("segment").area.sum().tolist() == pytest.approx([9, 3.75])
    assert np.allclose(surface.values, surface.triangles[..., :2])
    u, w, v = surface.triangles[surface.segments == 0].transpose(1, 0, 2)
    assert np.cross(w - u, v - u).sum(axis=0) / 2 == pytest.approx([0, -9, 0])
