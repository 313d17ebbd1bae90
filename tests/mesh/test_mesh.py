"""Grids, the Jacobi set, and the repair or refusal of invalid meshes."""

import itertools
import re

import numpy as np
import pytest
import pyvista
from samples import SHARED, cross, data_of, grid_mesh, needs_shared, noisy, random_case, saddle

import reebspace
from predicates.polynomials import orient
from predicates.reference import reference_sign
from reebspace.mesh import budget
from reebspace.mesh.adjacency import listed_tables
from reebspace.mesh.grid import Grid
from reebspace.mesh.tets import Simplices
from reebspace.run.threads import ThreadPool


def as_set(cells):
    return set(map(tuple, np.sort(cells, axis=1).tolist()))


@pytest.mark.worked
def test_the_one_saddle_of_two_tets():
    jacobi = reebspace.jacobi_set(*saddle())
    # Around the edge 01 the link 2, 3, 4 goes left, right, left. The edges 03 and 13 are on the outline.
    assert jacobi.edges[~jacobi.definite].tolist() == [[0, 1]]
    assert jacobi.edges[jacobi.definite].tolist() == [[0, 2], [0, 3], [0, 4], [1, 2], [1, 3], [1, 4]]


@pytest.mark.parametrize("shape", [(2, 2, 2), (3, 4, 5), (5, 4, 2), (4, 3, 1), (5, 6, 1)])
def test_cells_are_those_of_vtk(shape):
    expected, grid = pyvista.ImageData(dimensions=shape).triangulate(), Grid(shape)
    cells = grid.list_tets() if min(shape) > 1 else grid.list_triangles()
    assert as_set(cells) == as_set(expected.cell_connectivity.reshape(-1, cells.shape[1]))


def test_a_grid_and_its_list_of_tets_give_the_same_result():
    a, b = (field[:4, :5] for field in noisy(6))
    grid, listed = reebspace.compute((a, b)), reebspace.compute(grid_mesh((6, 5, 4)), (a, b))
    assert np.array_equal(grid.areas, listed.areas) and np.array_equal(grid.segmentation, listed.segmentation)
    assert np.array_equal(grid.jacobi.edges, listed.jacobi.edges) and grid.volumes == pytest.approx(listed.volumes)


def test_the_local_order_of_tets_is_local_and_shows_in_no_spoke():
    points, tets = grid_mesh((12, 12, 12))
    tets = np.random.default_rng(0).permutation(tets).astype(np.int32)
    ordered = Simplices(points, tets, np.arange(len(points))).tables(ThreadPool(2))
    listed = listed_tables(tets, np.arange(len(tets), dtype=np.int32), len(points), ThreadPool(1))
    assert np.array_equal(ordered[2][["offset", "third"]], listed[2][["offset", "third"]])
    darts = np.flatnonzero(np.arange(16 * len(tets)) % 4 < 3)
    jumps = [np.median(np.abs(tables[0]["turn"][darts] - darts)) / 16 for tables in (ordered, listed)]
    assert 50 * jumps[0] < jumps[1]


def test_surfaces_face_the_same_way_in_two_parts_of_opposite_handedness():
    points, tets = grid_mesh((3, 3, 3))
    points, tets = np.vstack([points, points * (-1, 1, 1) - (1, 0, 0)]), np.vstack([tets, tets + len(points)])
    surface = reebspace.compute((points, tets), ("y", "z")).fiber_surface([(0.7, 0.2), (0.7, 1.8)])
    corners = surface.triangles
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    assert abs(normals[:, 1].sum()) / 2 == pytest.approx(2 * 2 * 1.6)


def test_crop_comes_before_stride(image):
    cut = reebspace.jacobi_set(image, ("a", "b"), crop=(1, 4, 0, 4, 2, 4), stride=2)
    direct = reebspace.jacobi_set(tuple(field[2:5:2, 0:5:2, 1:5:2] for field in noisy(5)))
    assert np.array_equal(cut.edges, direct.edges)
    assert cut.positions == pytest.approx(np.add((direct.positions * 2 + [1, 0, 2]) * image.spacing, image.origin))


@pytest.mark.parametrize("seed", [0, 1, 2, 5, 12, 17, 32, 41])
def test_jacobi_edges_follow_the_definition(seed):
    source, fields, tets, values = random_case(seed)
    links = {}
    for tet in np.sort(tets).tolist():
        for edge in itertools.combinations(tet, 2):
            links.setdefault(edge, []).append([vertex for vertex in tet if vertex not in edge])
    expected = []
    for edge, link in sorted(links.items()):
        sides = {vertex: reference_sign(orient, values, [*edge, vertex]) for vertex in set(np.ravel(link).tolist())}
        changes, boundary = sum(sides[x] != sides[y] for x, y in link), len(sides) > len(link)
        if changes != 2 - boundary:
            multiplicity = max(changes - 1 if boundary else changes // 2 - 1, 1)
            expected.append(
                (list(edge), changes == 0, boundary, multiplicity, np.diff(values[list(edge)], axis=0).prod() < 0)
            )
    found = reebspace.jacobi_set(source, fields, scheme="sos")
    assert (
        list(zip(found.edges.tolist(), found.definite, found.boundary, found.multiplicity, found.pareto, strict=True))
        == expected
    )
    assert found.summary["edges"] == len(links)


@pytest.mark.worked
def test_a_fold_of_an_image_and_of_a_surface():
    y, x = np.indices((6, 7))
    folded = reebspace.jacobi_set((np.abs(x - 3), y))
    assert (folded.positions[~folded.boundary][..., 0] == 3).all() and (~folded.boundary).sum() == 5
    sphere = reebspace.jacobi_set(pyvista.Icosphere(nsub=2).rotate_x(10).rotate_y(7), ("x", "y"))
    assert not sphere.boundary.any() and np.abs(sphere.positions[..., 2]).max() < 0.2
    assert set(np.unique(sphere.edges, return_counts=True)[1]) == {2}
    with pytest.raises(reebspace.InputError, match="needs a volume.*reebspace jacobi"):
        reebspace.compute((x, y))


POINTS = np.random.default_rng(0).random((8, 3))


def areas_of(tets):
    return reebspace.compute((POINTS, np.array(tets)), ("x", "y"), verify=True).areas.tolist()


@pytest.mark.parametrize(
    ("second", "pinched"),
    [([3, 4, 5, 6], ["1"]), ([2, 3, 4, 5], ["2"]), ([4, 5, 6, 7], [])],
)
def test_pinches_are_split(second, pinched, caplog):
    with caplog.at_level("INFO", "reebspace"):
        together = areas_of([[0, 1, 2, 3], second])
    assert re.findall(r"(\d+) pinched vertices", caplog.text) == pinched
    assert together == pytest.approx(sorted(areas_of([[0, 1, 2, 3]]) + areas_of([second]), reverse=True))


def test_an_edge_pinched_between_connected_parts_is_split(caplog):
    points, tets = grid_mesh((3, 3, 4))
    cube = np.floor(points[tets].mean(axis=1))
    tets = tets[(cube[:, 2] != 1) | (cube[:, 0] == cube[:, 1])]
    with caplog.at_level("INFO", "reebspace"):
        space = reebspace.compute((points, tets), ("x", "z"), verify=True)
    assert (
        "1 pinched edges" in caplog.text
        and space.total_area == pytest.approx(6)
        and space.volumes.sum() == pytest.approx(10)
    )


def test_repeated_and_collapsed_tets_and_unused_points_are_dropped(caplog):
    with caplog.at_level("INFO", "reebspace"):
        assert areas_of([[1, 2, 3, 4], [4, 3, 1, 2], [1, 1, 2, 3]]) == areas_of([[1, 2, 3, 4]])
    assert all(note in caplog.text for note in ("1 repeated tets", "1 collapsed tets", "4 points"))
    assert set(reebspace.jacobi_set((POINTS, np.array([[1, 2, 5, 7]])), ("x", "y")).edges.ravel()) <= {1, 2, 5, 7}


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"tets": [[0, 1, 2, 3], [0, 1, 2, 4], [0, 1, 2, 5]]}, r"more than two tets, the first at \("),
        ({"tets": [[*range(8), 1, 0, 2][i : i + 4] for i in range(8)]}, "not orientable"),
        ({"tets": [[0, 1, 2, 8]]}, "outside 0 to 7"),
        ({"tets": [[0, 1, 2, 2]]}, "no tets"),
        ({"triangles": [[0, 1, 2], [0, 1, 3], [0, 1, 4]]}, r"more than two triangles, the first at \("),
    ],
)
def test_invalid_meshes_are_refused(cells, message):
    with pytest.raises(reebspace.InputError, match=message):
        reebspace.jacobi_set({"points": POINTS, **cells}, ("x", "y"))


def test_an_edge_in_hundreds_of_tets():
    angles = np.arange(400) * 2 * np.pi / 400
    points = np.concatenate([[[0, 0, -1], [0, 0, 1]], np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])])
    tets = np.array([[0, 1, 2 + i, 2 + (i + 1) % 400] for i in range(400)])
    rng = np.random.default_rng(0)
    space = reebspace.compute(
        (points, tets),
        (points[:, 2] + rng.normal(size=402) * 0.1, rng.normal(size=402) * (points[:, 2] == 0)),
        verify=True,
    )
    assert space.jacobi.multiplicity.max() > 50


def test_nan_is_refused_or_dropped():
    a, b = noisy(5)
    a[2, 2, 2], b[0, 1, 2] = np.nan, np.inf
    with pytest.raises(reebspace.InputError, match=r"at 1 of 125 points, first at point 62 \(2, 2, 2\).*--drop-nan"):
        reebspace.compute((a, b))
    points, tets = grid_mesh((5, 5, 5))
    expected = reebspace.compute((points, tets[~np.isin(tets, [62, 7]).any(axis=1)]), (a, b))
    assert np.array_equal(reebspace.compute((a, b), drop_nan=True, verify=True).areas, expected.areas)


@needs_shared
@pytest.mark.parametrize(("number", "pinched"), [(0, 3), (1, 4)])
def test_pinched_samples_are_repaired(number, pinched, quick_reading, caplog):
    path = SHARED / f"formats/manifoldCheck{number}.vtu"
    with caplog.at_level("INFO", "reebspace"):
        space = reebspace.compute(path, ("x", "y"), verify=True)
    assert f"at {pinched} pinched vertices" in caplog.text
    assert space.volumes.sum() == pytest.approx(np.abs(pyvista.read(path).compute_cell_sizes()["Volume"]).sum())


@needs_shared
def test_a_sample_with_overlapping_tets_is_refused(quick_reading):
    with pytest.raises(reebspace.InputError, match="not a manifold: 2 triangles"):
        reebspace.compute(SHARED / "formats/manifoldCheck2.vtu", ("x", "y"))


def test_a_grid_with_cells_left_out_is_planned_as_listed_tets(monkeypatch):
    monkeypatch.setattr(budget, "resident_bytes", lambda: 0)
    a, b = noisy(20)
    assert len(reebspace.jacobi_set((a, b), drop_nan=True, max_memory="5M")) > 0
    a[3, 3, 3] = np.nan
    with pytest.raises(reebspace.InputError, match="cells left out"):
        reebspace.jacobi_set((a, b), drop_nan=True, max_memory="5M")


@pytest.mark.parametrize("shape", [(5, 5, 5), (9, 9)])
def test_an_edge_is_perturbed_just_if_a_vertex_around_it_is_on_its_line(shape):
    rng = np.random.default_rng(4)
    assert not reebspace.jacobi_set(tuple(rng.random((2, *shape)))).perturbed.any()
    a, b = rng.integers(0, 9, (2, *shape))
    points, cells = np.column_stack([a.ravel(), b.ravel()]), data_of((a, b)).domain.list_tets()
    found = [reebspace.jacobi_set((a, b), scheme=scheme) for scheme in ("sos", "yap-lex", "yap-total")]
    for (u, w), is_perturbed in zip(found[0].edges, found[0].perturbed, strict=True):
        link = np.setdiff1d(cells[(cells == u).any(axis=1) & (cells == w).any(axis=1)], (u, w))
        assert is_perturbed == (cross(points[w] - points[u], points[link] - points[u]) == 0).any()
    untied = [np.column_stack([own.edges, own.definite, own.multiplicity])[~own.perturbed].tolist() for own in found]
    assert untied[0] == untied[1] == untied[2] and found[0].edges.tolist() != found[1].edges.tolist()
    assert (
        found[0].summary["perturbed_edges"]
        == found[0].to_pyvista()["perturbed"].sum()
        == len(found[0]) - len(untied[0])
    )
