"""The net and its classes: on paper, against rational brute force, and against the exact Reeb space."""

import itertools
import json
from collections import Counter

import networkx
import numpy as np
import pytest
from net_oracle import as_graph, brute_net, components_reaching, shape_of
from samples import SHARED, data_of, grid_mesh, needs_shared, noisy, random_case, saddle

import reebspace
from reebspace.materials.net import graph as blocks
from reebspace.materials.net.classes import find_classes
from reebspace.materials.net.method import build_net, make_lattice
from reebspace.run.threads import ThreadPool

EXPECTED = json.loads((SHARED / "expected_nets.json").read_text()) if SHARED.is_dir() else []


def net_of(source, fields=None, size=4, window=None, threads=2, **options):
    data = data_of(source, fields, **options)
    return build_net(data, make_lattice(data.bounds, window, size), ThreadPool(threads), 2**40)


def by_cell(net):
    """[row, column] the number of nodes."""
    return np.diff(net.first_node).reshape(net.lattice.size, -1)


@pytest.mark.worked
def test_two_coordinates_give_the_lattice_itself():
    _, y, x = np.indices((2, 4, 4))
    net = net_of((x, y), size=3)
    assert by_cell(net).tolist() == [[1] * 3] * 3 and len(net.linked) == 12
    # A value on a line is in the cell above it, and the greatest in the last cell.
    assert net.cells()[net.vertex_nodes[:4]].tolist() == [0, 1, 2, 2]


@pytest.mark.worked
def test_a_fold_has_two_nodes_over_each_cell_but_those_of_the_crease():
    _, y, x = np.indices((2, 2, 9))
    net = net_of((abs(x - 4), y))
    assert by_cell(net).tolist() == [[1, 2, 2, 2]] * 4
    for margin, row in enumerate([[1, 2, 2, 2], [1, 1, 2, 2], [1, 1, 1, 2], [1, 1, 1, 1]]):
        assert by_cell(find_classes(net, margin, ThreadPool())[0]).tolist() == [row] * 4


@pytest.mark.worked
def test_a_diagonal_passes_beside_the_corners():
    x = np.indices((2, 2, 2))[2]
    assert by_cell(net_of((x, x), size=3)).tolist() == [[1, 0, 0], [1, 1, 0], [0, 1, 1]]


def test_a_window_leaves_vertices_out():
    net = net_of(*saddle(), size=1, window=(1.5, 5, -1, 1))
    assert net.vertex_nodes.tolist() == [-1, 0, 0, -1, -1]


@pytest.mark.parametrize("seed", range(60))
def test_the_net_equals_brute_force(seed):
    source, fields, tets, values = random_case(seed)
    # These lines pass through many of the integer values.
    window = (-2, 1, 0, 3) if seed % 4 == 1 else None
    net = net_of(source, fields, (4, 3, 5)[seed % 3], window)
    expected = brute_net(tets, values, net.lattice)
    assert shape_of(as_graph(net)) == shape_of(expected) and len(net.linked) == len(expected.edges)
    classes = by_cell(find_classes(net, 1, ThreadPool())[0])
    for row, column in np.ndindex(classes.shape):
        assert classes[row, column] == components_reaching(expected, (column, row), 0, 1)


@pytest.mark.parametrize("seed", [2, 7, 8, 17, 19, 27, 32, 38, 47])
def test_a_cell_has_the_components_of_its_exact_window(seed):
    source, fields, _, values = random_case(seed)
    low, high = values.min(axis=0) - (0.013, 0.029), values.max(axis=0) + (0.037, 0.011)
    counts = by_cell(net_of(source, fields, 3, (low[0], high[0], low[1], high[1])))
    across, up = np.linspace(low, high, 4).T
    for row, column in np.ndindex(3, 3):
        space = reebspace.compute(source, fields, window=(*across[column:][:2], *up[row:][:2]), keep="all")
        assert counts[row, column] == networkx.number_connected_components(space.graph())


@pytest.mark.parametrize("seed", range(3))
def test_the_net_ignores_the_order_of_the_vertices_the_scheme_and_the_blocks(seed, monkeypatch):
    a, b = noisy(9, seed)
    expected = shape_of(as_graph(net_of((a, b), size=6)))
    points, tets = grid_mesh(a.shape)
    order = np.random.default_rng(seed).permutation(len(points))
    monkeypatch.setattr(blocks, "_SIDE", 2)
    monkeypatch.setattr(blocks, "BLOCK_TETS", 100)
    shuffled = (points[order], np.argsort(order)[tets]), (a.ravel()[order], b.ravel()[order])
    for net in (net_of(*shuffled, size=6), net_of((a, b), size=6, scheme="yap-total")):
        assert shape_of(as_graph(net)) == expected


def test_threads_change_nothing():
    one, three = (net_of(noisy(52), size=5, threads=threads) for threads in (1, 3))
    assert all(map(np.array_equal, one, three))


def test_a_periodic_net_is_that_of_the_shifted_data():
    a, b = noisy(6)
    nets = [net_of((np.roll(a, by, 2), np.roll(b, by, 2)), size=7, periodic="x") for by in (0, 2)]
    assert shape_of(as_graph(nets[0])) == shape_of(as_graph(nets[1])) != shape_of(as_graph(net_of((a, b), size=7)))


@pytest.mark.parametrize("seed", range(4))
def test_noise_adds_no_more_components_than_the_bound_allows(seed):
    rng = np.random.default_rng(seed)
    z, y, x = np.indices((9, 9, 9)) * rng.uniform(0.6, 1.2, (3, 1, 1, 1))
    clean = np.stack([np.sin(x) * np.cos(y), np.sin(z + x)])
    # The cells are 0.25 wide.
    rough = clean + rng.uniform(-0.25, 0.25, clean.shape)
    nets = [net_of(tuple(fields), size=10, window=(-1.25, 1.25, -1.25, 1.25)) for fields in (clean, rough)]
    f, g = map(as_graph, nets)
    counts = Counter()
    for cell, (first, second) in itertools.product(np.ndindex(10, 10), ((f, g), (g, f))):
        counts[found := components_reaching(first, cell, 0, 2)] += 1
        assert found <= components_reaching(second, cell, 1, 1)
    assert max(counts) > 1 and len(g) > len(f)


@needs_shared
@pytest.mark.parametrize("row", EXPECTED, ids=lambda row: f"{row['file']}-{row['stride']}")
def test_the_reference_counts(row):
    net = net_of(SHARED / row["file"], ("a", "b"), row["resolution"], row["window"], stride=row["stride"])
    classes, _ = find_classes(net, row["margin"], ThreadPool())
    assert (len(net.volumes), len(net.linked), len(classes.volumes)) == (row["nodes"], row["links"], row["classes"])
