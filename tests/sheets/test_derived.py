"""Segmentation, graph, simplification, fibers and surfaces."""

import networkx
import numpy as np
import pytest
import pyvista
from samples import distance_to, noisy, random_case, random_points, saddle, solve

import reebspace
from reebspace.run.threads import ThreadPool
from reebspace.sheets.arrangement.method import traverse_faces
from reebspace.sheets.solution import compare


@pytest.mark.worked
def test_the_vertices_of_a_saddle_take_the_largest_sheet_that_they_border():
    assert reebspace.compute(*saddle()).segmentation.tolist() == [0, 0, 2, 0, 1]


@pytest.mark.parametrize("seed", [1, 2, 6, 7, 8, 9, 12, 17, 18, 19, 28, 29, 36, 38, 39, 48, 49, 58])
def test_vertex_labels_agree_with_the_arrangement_of_all_edges(seed):
    record, space = solve(*random_case(seed)[:2])
    data = record.solution.data
    solution, _, dcel, graph = traverse_faces(data, record.solution.fences, True, ThreadPool())
    compare(record.solution, solution)
    # The sheets that the traversal saw touching the first pieces of a vertex's edges.
    expected = np.full(data.domain.site_count, space.sheet_count)
    for half in np.flatnonzero(dcel.origin < len(expected)):
        for visit in graph.visits[[half, half ^ 1]]:
            sheets = graph.parents[graph.sightings["tag"][visit["start"] : visit["start"] + visit["touching"]]]
            expected[dcel.origin[half]] = sheets.min(initial=expected[dcel.origin[half]])
    assert np.array_equal(record.segmentation, data.domain.real_part(expected).ravel())


@pytest.mark.parametrize("seed", [7, 8, 18, 28, 39, 49])
def test_labels_of_vertices_and_fibers_are_the_same_by_either_method(seed):
    source, fields, _, values = random_case(seed)
    (one, first), (other, second) = (solve(source, fields, method=method) for method in ("edges", "arrangement"))
    compare(one.solution, other.solution)
    assert np.array_equal(first.segmentation, second.segmentation)
    for point in random_points(values, 20):
        assert np.array_equal(first.fiber(*point).sheets, second.fiber(*point).sheets)


def test_a_smooth_volume_is_segmented_alike_with_and_without_the_marks_of_the_sweeps():
    z, y, x = np.indices((14, 14, 20)) / 3.0
    fields = (
        np.exp(-((x - 2) ** 2 + (y - 2) ** 2 + (z - 2.1) ** 2))
        + np.exp(-((x - 4.5) ** 2 + (y - 2.2) ** 2 + (z - 2) ** 2)),
        z + 0.1 * y,
    )
    swept, arranged = (solve(fields, method=method)[0] for method in ("edges", "arrangement"))
    assert np.array_equal(swept.segmentation, arranged.segmentation)
    assert len(set(swept.segmentation)) > 2


def test_volumes_add_up(image):
    warped = image.cast_to_structured_grid()
    warped.points = warped.points**2 + warped.points * 9
    for mesh in (image, warped, image.triangulate()):
        space = reebspace.compute(mesh, ("a", "b"))
        assert space.volumes.sum() == pytest.approx(mesh.volume) and space.vertex_counts.sum() == 125


def probe(fields, points):
    """The two fields, as VTK interpolates them on the tets, at points drawn a hair into the grid."""
    grid = pyvista.ImageData(dimensions=fields[0].shape[::-1])
    grid["ab"] = np.stack(fields, axis=-1).reshape(-1, 2)
    tets = grid.triangulate()
    corners, found = tets.points[tets.cell_connectivity.reshape(-1, 4)].astype(float), []
    inverse = np.linalg.inv(np.concatenate([corners, np.ones((len(corners), 4, 1))], axis=2))
    for point in points:
        weights = np.append(point, 1) @ inverse
        best = weights.min(axis=1).argmax()
        found.append(weights[best] @ grid["ab"][tets.cell_connectivity.reshape(-1, 4)[best]])
    return np.array(found)


@pytest.mark.parametrize("point", [(14.3, 12.9), (15, 15), (10, 20.5)])
def test_fiber_points_have_the_requested_values(space, point):
    fiber = space.fiber(*point)
    assert len(fiber.polylines) > 3 and np.abs(probe(noisy(6), np.concatenate(fiber.polylines)) - point).max() < 1e-9
    for line, closed in zip(fiber.polylines, fiber.closed, strict=True):
        assert np.abs(np.diff(line, axis=0)).max() <= 1 + 1e-12
        assert (
            (line[0] == line[-1]).all()
            if closed
            else all(np.abs(np.abs(end - 2.5) - 2.5).min() < 1e-12 for end in line[[0, -1]])
        )


def test_fibers_across_a_sheet(space):
    fibers = space.sheet_fibers(3, 20)
    assert len(fibers.sheets) >= 20 and (fibers.sheets == 3).all() and len(np.unique(fibers.values, axis=0)) == 20
    assert space.fiber(-5, 1e300).polylines == []
    with pytest.raises(reebspace.InputError, match="sheets.csv"):
        space.sheet_fibers(10**7)


def surface_area(triangles):
    return np.linalg.norm(np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]), axis=1) / 2


@pytest.mark.parametrize("level", [14.37, 15])
def test_fiber_surface_is_the_clipped_isosurface_with_the_sheets_of_its_fibers(space, level):
    surface = space.fiber_surface([(level, -100), (level, 11.3), (level, 20.1)])
    grid = pyvista.ImageData(dimensions=(6, 6, 6))
    grid["a"], grid["b"] = (field.ravel() for field in noisy(6))
    if level % 1:
        expected = grid.triangulate().contour([level], scalars="a").clip_scalar(scalars="b", value=20.1)
        assert surface_area(surface.triangles).sum() == pytest.approx(expected.area, rel=1e-5)
    chosen = np.argsort(-surface_area(surface.triangles))[:400:10]
    weights = np.array([0.31, 0.2971, 0.3929])
    centres, values = weights @ surface.triangles[chosen], weights @ surface.values[chosen]
    assert probe(noisy(6), centres) == pytest.approx(values, abs=1e-9) and set(surface.segments) == {0, 1}
    for centre, value, sheet in zip(centres, values, surface.sheets[chosen], strict=True):
        fiber = space.fiber(level, value[1])
        assert fiber.sheets[np.argmin([distance_to(line, centre) for line in fiber.polylines])] == sheet


def test_three_sheets_are_attached_along_their_saddle_edge():
    points = np.array([[0, 0, 0], [0, 0, 2], [1, 0, 1], [0, 1, 1], [-1, 0, 1], [0, -1, 1]])
    tets = np.array([[0, 1, 2, 3], [0, 1, 3, 4], [0, 1, 4, 5], [0, 1, 5, 2]])
    graph = reebspace.compute((points, tets[:2]), ([0, 4, 2, 2, 1, 0], [0, 0, 1, -3, 2, 0])).graph()
    assert sorted(graph.edges) == [(0, 1), (0, 2), (1, 2)] and [area for _, area in graph.nodes(data="area")] == [
        6,
        4,
        2,
    ]
    assert all(edge == {"length": 4, "domain_length": 2} for _, _, edge in graph.edges(data=True))


def test_the_graph_of_a_connected_mesh_is_connected_and_the_same_by_either_method():
    fields = tuple(np.random.default_rng(1).random((2, 4, 4, 4)))
    first, second = (
        reebspace.compute(fields, keep="all", method=method).graph() for method in ("edges", "arrangement")
    )
    assert networkx.is_connected(first)
    assert networkx.to_numpy_array(first, weight="length") == pytest.approx(
        networkx.to_numpy_array(second, weight="length")
    )


@pytest.mark.parametrize("measure", ["area", "volume", "hypervolume"])
def test_simplification_leaves_connected_features_above_the_threshold(space, measure):
    simple = space.simplify(0.02, measure)
    sizes = {"area": space.areas, "volume": space.volumes, "hypervolume": space.areas * space.volumes}[measure]
    ids, graph = np.unique(simple.features), space.graph()
    assert 1 < len(ids) <= 50 and (np.bincount(simple.features, sizes)[ids] >= 0.02 * sizes.sum() * (1 - 1e-9)).all()
    assert (simple.features[ids] == ids).all() and (space.areas[ids] > 0).all()
    assert all(networkx.is_connected(graph.subgraph(np.flatnonzero(simple.features == id).tolist())) for id in ids)
    assert np.array_equal(simple.segmentation, simple.features[space.segmentation])
    assert np.array_equal(simple.features, space.simplify(0.02, measure).features)


def test_zero_area_sheets_go_first_and_all_can_go(space):
    assert space.zero_area_count > 0
    assert np.array_equal(space.simplify(0).features == np.arange(space.sheet_count), space.areas > 0)
    assert len(set(space.simplify(1).features)) == 1 and np.array_equal(
        space.simplify(1).simplify(None).features, space.features
    )
