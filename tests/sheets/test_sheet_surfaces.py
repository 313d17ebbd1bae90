"""Sheets as welded surfaces with closed rings, and their tables and graphs."""

import networkx
import numpy as np
import pytest
import pyvista
from samples import FIELDS, MESHES, ROOT, cross, noisy, random_case, read_rows, saddle, triangle_areas
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

import reebspace
from reebspace.mesh.grid import Grid

GENERIC = [FIELDS.index(kind) + len(FIELDS) * mesh for kind in ("noise", "winding") for mesh in range(2 * len(MESHES))]


def saved(space, folder):
    space.save(folder)
    return (pyvista.read(folder / name) for name in ("sheets.vtp", "sheet_boundaries.vtp"))


def pieces_by_sheet(triangles, sheets):
    """How many each sheet has, where triangles are joined by their edges."""
    edges = np.sort(np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2), axis=1)
    numbers = len(triangles) + np.unique(edges, axis=0, return_inverse=True)[1].ravel()
    graph = coo_matrix((np.ones(len(edges)), (np.arange(len(edges)) // 3, numbers)), (numbers.max() + 1,) * 2)
    pieces = connected_components(graph, directed=False)[1][: len(triangles)]
    return np.bincount(np.unique(np.column_stack([sheets, pieces]), axis=0)[:, 0])


def border_of(triangles):
    edges = np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2)
    directed = set(map(tuple, edges.tolist()))
    assert len(directed) == len(edges)
    return sorted(edge for edge in directed if edge[::-1] not in directed)


def ring_area(ring):
    return cross(ring["points"], np.roll(ring["points"], -1, axis=0)).sum() / 2


@pytest.mark.parametrize("seed", GENERIC)
def test_each_sheet_is_one_surface_with_its_rings_as_border_and_the_area_of_the_table(seed, tmp_path):
    source, fields, *_ = random_case(seed)
    window = (0.2, 0.7, 0.1, 0.8) if seed % 20 == FIELDS.index("noise") else None
    if FIELDS[seed % len(FIELDS)] == "winding" and fields is None:
        source = tuple(own + np.random.default_rng(seed).normal(0, 1e-3, own.shape) for own in source)
    elif fields is not None:
        fields = tuple(own + np.random.default_rng(seed).normal(0, 1e-3, own.shape) for own in fields)
    surface, outlines = saved(reebspace.compute(source, fields, window=window), tmp_path)
    triangles, areas = surface.regular_faces, [float(row["area"]) for row in read_rows(tmp_path / "sheets.csv")]
    assert pieces_by_sheet(triangles, surface["sheet"]).tolist() == [1] * len(areas)
    assert np.array_equal(surface.points[: outlines.n_points], outlines.points)
    assert border_of(triangles) == sorted(map(tuple, outlines.lines.reshape(-1, 3)[:, 1:].tolist()))
    sizes = np.abs(triangle_areas(surface.points[triangles, :2]))
    assert np.bincount(surface["sheet"], sizes) == pytest.approx(areas, abs=1e-11)


@pytest.mark.parametrize("seed", range(60))
def test_rings_close_along_their_jacobi_edges_and_enclose_the_area_on_tied_data_too(seed):
    source, fields, *_ = random_case(seed)
    space = reebspace.compute(source, fields)
    rings, (triangles, sheets) = space.rings(), space.triangles()
    expected = pytest.approx(space.areas[: space.exported_count], abs=1e-10)
    assert np.bincount([ring["sheet"] for ring in rings], list(map(ring_area, rings))) == expected
    assert np.bincount(sheets, np.abs(triangle_areas(triangles))) == expected
    for ring in rings:
        start, stop = space.jacobi.values[ring["jacobi_edges"]].transpose(1, 0, 2)
        for ends in (ring["points"], np.roll(ring["points"], -1, axis=0)):
            assert np.abs(cross(stop - start, ends - start)).max() < 1e-10
        assert ring_area(ring) < 1e-10 if ring["hole"] else ring_area(ring) > 0


def with_a_tunnel():
    """The coordinates x and y of a block with a tunnel along z: a square of side 3, less half a cell at each corner."""
    z, y, x = np.mgrid[:2, :6, :6].astype(float)
    return np.where((np.abs(x - 2.5) < 1) & (np.abs(y - 2.5) < 1), np.nan, x + 0.01 * z), y + 0.02 * z


def test_a_hole_is_marked_and_left_open(tmp_path):
    space = reebspace.compute(with_a_tunnel(), drop_nan=True)
    surface, outlines = saved(space, tmp_path)
    assert sorted((ring["hole"], round(ring_area(ring))) for ring in space.rings(1)) == [(False, 25), (True, -7)]
    own = outlines.extract_cells(outlines["sheet"] == 0)
    assert len(set(own["ring"])) == 2 and np.array_equal(
        own["hole"], np.abs(own.cell_centers().points[:, :2] - 2.5).max(1) < 2
    )
    assert surface.find_containing_cell((2.5, 2.5, 0)) == -1


def test_a_side_of_the_window_names_no_jacobi_edge(tmp_path):
    _, outlines = saved(reebspace.compute(*saddle(), window=(1.5, 2.5, -9, 9)), tmp_path)
    on_side = np.abs(np.abs(outlines.cell_centers().points[:, 0] - 2) - 0.5) < 1e-12
    assert on_side.any() and np.array_equal(outlines["jacobi_edge"] == -1, on_side)


def test_vtk_finds_one_region_in_each_sheet_of_the_molecule(tmp_path):
    space = reebspace.compute(ROOT / "data/molecule.vti", ("log_density", "z"), window=(-1.5, 1, -2, 2), keep=5)
    surface, _ = saved(space, tmp_path)
    assert surface.connectivity().cell_data["RegionId"].max() + 1 == 5


def test_the_table_has_the_centroid_and_the_bounds_of_each_sheets_vertices():
    space = reebspace.compute(noisy(5))
    table, points = space.to_dataframe(), np.indices((5, 5, 5)).reshape(3, -1)[::-1].T
    low, high = (table[[f"{axis}_{end}" for axis in "xyz"]].to_numpy() for end in ("min", "max"))
    centroids = table[list("xyz")].to_numpy()
    assert (low <= centroids + 1e-12).all() and (centroids <= high + 1e-12).all() and (table.vertices == 0).any()
    for sheet in np.flatnonzero(table.vertices):
        own = points[space.segmentation == sheet]
        assert [*low[sheet], *high[sheet]] == [*own.min(axis=0), *own.max(axis=0)]
    weights = np.bincount(space.segmentation, Grid((5, 5, 5)).vertex_volumes(), len(table))[: len(table)]
    assert weights @ centroids / weights.sum() == pytest.approx([2, 2, 2], abs=0.1)


def test_the_tables_name_the_nuclei_in_each_sheet_and_feature(run):
    z, y, x = np.mgrid[:9, :9, :15]
    density = sum(size * np.exp(-np.hypot(np.hypot(x - at, y - 4.2), z - 3.9)) for at, size in ((3.1, 8), (10.9, 1)))
    head = "\n\n2 0 0 0\n15 1 0 0\n9 0 1 0\n9 0 0 1\n8 0 3.1 4.2 3.9\n1 0 10.9 4.2 3.9\n"
    with open("two.cube", "w") as file:
        file.write(head + "\n".join(f"{value:.6e}" for value in density.T.ravel()) + "\n")
    window = ["--window", 0.2, 9, 0, 9]
    assert run("compute", "two.cube", "--fields", "value", "z", *window, "--simplify", 0.01).status == 0
    for name in ("sheets", "features"):
        rows = {row["nuclei"]: float(row["x"]) for row in read_rows(f"two_reeb/{name}.csv") if row["nuclei"]}
        assert rows == pytest.approx({"O1": 3.1, "H2": 10.9}, abs=0.5)


@pytest.mark.parametrize("seed", range(3))
def test_the_graph_marks_just_the_nodes_whose_neighbours_are_left_out(seed, tmp_path):
    space = reebspace.compute(noisy(4, seed), keep=12)
    whole, count = space.graph(len(space.areas)), len(space.areas) - 5
    assert not any(lacks for _, lacks in whole.nodes(data="lacks_neighbours"))
    marks = dict(space.graph(count).nodes(data="lacks_neighbours"))
    assert (
        marks == {node: max(whole[node], default=0) >= count for node in range(count)} and len(set(marks.values())) == 2
    )
    space.save(tmp_path)
    written = networkx.read_graphml(tmp_path / "sheets.graphml", int)
    assert dict(written.nodes(data="lacks_neighbours")) == dict(space.graph().nodes(data="lacks_neighbours"))


def test_simplify_writes_the_graph_of_its_features(run, tmp_path):
    space = reebspace.compute(noisy(4))
    space.save("out")
    assert not (tmp_path / "out/features.graphml").exists() and run("simplify", "out", 0.05).status == 0
    graph, groups = networkx.read_graphml("out/features.graphml", int), space.simplify(0.05).features
    rows, lengths = read_rows("out/features.csv"), {}
    assert dict(graph.nodes(data="area")) == pytest.approx({int(row["feature"]): float(row["area"]) for row in rows})
    for one, other, length in space.graph(len(groups)).edges(data="length"):
        if len(pair := frozenset(groups[[one, other]].tolist())) == 2 and pair <= set(graph):
            lengths[pair] = lengths.get(pair, 0) + length
    assert {frozenset(ends): length for *ends, length in graph.edges(data="length")} == pytest.approx(lengths)
    space.save("out")
    assert lengths and not (tmp_path / "out/features.graphml").exists()
