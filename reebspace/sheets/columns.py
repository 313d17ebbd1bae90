"""The tables and the graphs of sheets, and of the groups of a simplified result."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.tables import write_csv, write_graphml
from reebspace.mesh.equal_rows import number_rows
from reebspace.mesh.extents import Extents, measure_extents
from reebspace.results.summary import nuclei_inside
from reebspace.sheets.attachments import Attachments, attachments_among, lack_neighbours
from reebspace.sheets.measure import true_points
from reebspace.sheets.record import SpaceRecord

Columns = dict[str, Array]


class SheetGraph(NamedTuple):
    ids: Array
    nodes: Columns
    attachments: Attachments

    @property
    def edges(self) -> Columns:
        return {"length": self.attachments.length, "domain_length": self.attachments.domain_length}


def write_tables(space: SpaceRecord, folder: Path) -> None:
    write_csv(folder / "sheets.csv", sheet_columns(space))
    if space.simplification:
        write_csv(folder / "features.csv", group_columns(space, space.largest_groups[: space.exported_count]))


def write_graphs(space: SpaceRecord, folder: Path) -> None:
    graphs = {"sheets": sheet_graph(space, space.exported_count)}
    if space.simplification:
        graphs["features"] = group_graph(space, space.largest_groups[: space.exported_count])
    for name, graph in graphs.items():
        write_graphml(folder / f"{name}.graphml", graph.nodes, *graph.attachments[:2], graph.edges, graph.ids)


def sheet_columns(space: SpaceRecord) -> Columns:
    """Those of sheets.csv."""
    ids, rings = np.arange(space.exported_count), space.rings_of(space.exported_count)
    columns = {"sheet": ids, "area": space.areas[ids]}
    if space.labels is not None:
        columns |= {"vertices": space.vertex_counts[ids], "volume": space.volumes[ids]}
    starts = np.searchsorted(rings.owners, ids)
    low, high = (
        true_points(space.solution.frame, end.reduceat(rings.points, starts)) for end in (np.minimum, np.maximum)
    )
    columns |= {"a_min": low[:, 0], "a_max": high[:, 0], "b_min": low[:, 1], "b_max": high[:, 1]}
    columns["feature"] = space.groups[ids]
    if space.labels is None:
        return columns
    return columns | _places(space, ids, space.labels) | {"volume_error": space.measured().errors[ids]}


def group_columns(space: SpaceRecord, ids: Array) -> Columns:
    """Those of features.csv. Without a simplification, each sheet is a group."""
    columns = {"feature": ids, "area": space.by_group(space.areas)[ids], "sheets": np.bincount(space.groups)[ids]}
    if space.labels is None:
        return columns
    columns["vertices"] = space.by_group(space.vertex_counts)[ids].astype(np.int64)
    return columns | {"volume": space.by_group(space.volumes)[ids]} | _places(space, ids, space.rows_of(ids))


def _places(space: SpaceRecord, ids: Array, rows: Array) -> Columns:
    """`rows` has for each vertex its place among the ids, or a number that is none."""
    data = space.solution.data
    extents = measure_extents(data.domain, 0, rows, space.vertex_volumes, len(ids))
    if len(empty := np.flatnonzero(extents.sums["vertices"] == 0)):
        extents.add(empty, _around_outlines(space, ids[empty]))
    if data.atoms is None:
        return extents.columns
    return extents.columns | {"nuclei": nuclei_inside(data, rows.take, len(ids))}


def _around_outlines(space: SpaceRecord, sheets: Array) -> Extents:
    """A sheet can be so thin that it has no vertex. It still touches the Jacobi edges that bound it."""
    rings, extents = space.rings_of(max(space.exported_count, sheets.max() + 1)), Extents.empty(len(sheets))
    rows = np.full(rings.owners[-1] + 1, -1)
    rows[sheets] = np.arange(len(sheets))
    segments = np.flatnonzero((rows.take(rings.owners) >= 0) & (rings.edges >= 0))
    starts = np.flatnonzero(np.diff(owners := rings.owners.take(segments), prepend=-1))
    edges, data = space.jacobi.classes.jacobi.take(rings.edges.take(segments)), space.solution.data
    ends = data.domain.cell_positions(data.vertex_of_site[np.column_stack([edges["low"], edges["high"]])])
    extents.low[rows[owners[starts]]] = np.minimum.reduceat(ends.reshape(-1, 3), 2 * starts)
    extents.high[rows[owners[starts]]] = np.maximum.reduceat(ends.reshape(-1, 3), 2 * starts)
    return extents


def sheet_graph(space: SpaceRecord, count: int) -> SheetGraph:
    """Of so many of the largest."""
    nodes = {"area": space.areas[:count], "lacks_neighbours": lack_neighbours(space.solution, count)}
    return SheetGraph(np.arange(count), nodes, attachments_among(space.solution, count))


def group_graph(space: SpaceRecord, ids: Array) -> SheetGraph:
    """Of some groups, with sums over their sheets."""
    first, second, *lengths = attachments_among(space.solution, len(space.areas))
    numbers, pairs = number_rows(np.sort(space.groups[np.column_stack([first, second])], axis=1))
    is_listed, lacks = np.isin(pairs, ids), space.by_group(lack_neighbours(space.solution, len(space.areas))) > 0
    lacks[pairs[~is_listed.all(axis=1)]] = True
    kept = is_listed.all(axis=1) & (pairs[:, 0] != pairs[:, 1])
    sums = (np.bincount(numbers, values, len(pairs))[kept] for values in lengths)
    nodes = {"area": space.by_group(space.areas), "sheets": np.bincount(space.groups), "lacks_neighbours": lacks}
    return SheetGraph(ids, {name: own[ids] for name, own in nodes.items()}, Attachments(*pairs[kept].T, *sums))
