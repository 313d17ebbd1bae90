"""Tables as text: every number has the digits that Python gives it."""

import csv

import networkx
import numpy as np
import pytest

from reebspace.io import tables
from reebspace.io.tables import write_csv, write_graphml

RANDOM = np.random.default_rng(0)
NUMBERS = {
    "any bits": RANDOM.integers(0, 2**64, 2000, np.uint64).view(float),
    "any size": RANDOM.normal(size=5000) * 10.0 ** RANDOM.integers(-7, 19, 5000),
    "where the notation changes": np.r_[1e-4, np.nextafter(1e-4, 0), 1e16, np.nextafter(1e16, 0), 1e15, 1e21],
    "special": np.r_[0.0, -0.0, np.nan, np.inf, -np.inf, 5e-324],
    "float32, every other": RANDOM.normal(size=100).astype(np.float32)[::2],
    "integers": np.array([0, -1, 10**16, -(2**63), 2**63 - 1]),
    "unsigned": np.array([0, 2**64 - 1], np.uint64),
    "truths": np.array([True, False]),
    "none": np.zeros(0),
}


@pytest.mark.parametrize("name", NUMBERS)
def test_numbers_have_the_digits_that_python_gives(name, tmp_path):
    write_csv(tmp_path / "table.csv", {"value": NUMBERS[name]})
    assert (tmp_path / "table.csv").read_text().split() == ["value", *map(str, NUMBERS[name].tolist())]


@pytest.mark.parametrize("names", [None, ["a,b", 'say "x"', "=1+1"]])
def test_a_table_reads_back_across_its_batches(names, tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_ROWS_AT_ONCE", 2)
    columns = {"id": np.arange(3), "area": np.array([0.1, 1e-9, np.nan])}
    write_csv(tmp_path / "table.csv", columns | ({"name": np.array(names, object)} if names else {}))
    rows = list(csv.reader((tmp_path / "table.csv").read_text().splitlines()))
    assert [row[:2] for row in rows] == [["id", "area"], ["0", "0.1"], ["1", "1e-09"], ["2", "nan"]]
    assert [row[2:] for row in rows] == ([["name"], ["a,b"], ['say "x"'], ["'=1+1"]] if names else [[]] * 4)


def test_a_graph_reads_back_across_its_batches(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_ROWS_AT_ONCE", 2)
    nodes = {"area": np.array([3.5, 1e-9, 0]), "name": np.array(["{}", "a<b", "c"], object)}
    write_graphml(
        tmp_path / "graph.graphml", nodes, np.array([0, 0, 1]), np.array([1, 2, 2]), {"length": np.r_[1, 2, 0.3]}
    )
    graph = networkx.read_graphml(tmp_path / "graph.graphml", node_type=int)
    assert [(own["area"], own["name"]) for own in graph.nodes.values()] == [(3.5, "{}"), (1e-9, "a<b"), (0, "c")]
    assert list(graph.edges(data="length")) == [(0, 1, 1), (0, 2, 2), (1, 2, 0.3)]
