"""What `reebspace info` prints: an input's mesh and arrays, and what to expect of a run."""

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from reebspace.io.dataset import Dataset
from reebspace.io.elements import symbol
from reebspace.io.fields import Fields
from reebspace.io.origin import Origin
from reebspace.io.remarks import format_labels
from reebspace.io.stored_volumes import StoredVolume, is_large
from reebspace.jacobi.diagnosis import crowding_of
from reebspace.jacobi.method import find_jacobi_set
from reebspace.jacobi.record import jacobi_summary
from reebspace.materials.finding.bricks import BRICK
from reebspace.materials.finding.watershed import LEAST_LAYERS
from reebspace.materials.slabs import LABELLING, PARTS, PASSES, Slabs
from reebspace.mesh.bivariate import Bivariate, is_uniform
from reebspace.mesh.grid import Grid
from reebspace.mesh.loading import as_scan, with_fields
from reebspace.mesh.scan import coarse_box
from reebspace.run.kernels import expect
from reebspace.run.machine import format_size, limit_for
from reebspace.run.options import InputOptions, SheetOptions
from reebspace.run.threads import ThreadPool, format_seconds
from reebspace.sheets.edges.planning import Needs, estimate, plan_room
from reebspace.sheets.edges.tasks import Tasks
from reebspace.sheets.measure import make_frame
from reebspace.sheets.method import describe_estimate, fences_of

Rows = list[tuple[Any, ...]]
#: What `features` takes beside its passes: for the sample, the net, the pictures and the files.
_FIXED_SECONDS, _FIXED_BYTES = 3.0, 500_000_000


def mesh_rows(dataset: Dataset) -> Rows:
    """The kind and size of the mesh."""
    rows: Rows
    if dataset.shape is not None:
        cells = np.prod([size - 1 for size in dataset.shape if size > 1]).item()
        kind = "uniform grid" if dataset.points is None else "structured grid"
        rows = [("Mesh", f"{kind}, {' x '.join(map(str, dataset.shape))}")]
        rows.append(("Tetrahedra", 5 * cells) if min(dataset.shape) > 1 else ("Triangles", 2 * cells))
    else:
        assert dataset.cells is not None
        rows = [
            ("Mesh", "unstructured"),
            ("Tetrahedra" if dataset.cells.shape[1] == 4 else "Triangles", len(dataset.cells)),
        ]
    rows.insert(1, ("Points", dataset.point_count))
    corners = dataset if dataset.points is not None else _corners_of(dataset)
    rows.append(("Bounds", ", ".join(f"{name} {_span([corners.coordinate(axis)])}" for axis, name in enumerate("xyz"))))
    rows += _geometry_rows(dataset)
    if dataset.atoms is not None:
        counts = Counter(map(symbol, dataset.atoms.numbers.tolist()))
        rows.append(("Atoms", " ".join(f"{name}{count if count > 1 else ''}" for name, count in counts.items())))
    if len(dataset.times) > 1:
        rows.append(("Time steps", f"{len(dataset.times)}, from {_span([np.array(dataset.times)])}"))
    return rows + [(f"--pick {name}", format_labels(labels)) for name, labels in dataset.choices.items() if labels[1:]]


def _corners_of(grid: Dataset) -> Dataset:
    return replace(grid, shape=(2, 2, 2), spacing=grid.spacing * np.subtract(grid.shape or (), 1))


def _geometry_rows(dataset: Dataset) -> Rows:
    rows: Rows = []
    if dataset.points is None:
        rows += [("Origin", _numbers(dataset.origin)), ("Spacing", _numbers(dataset.spacing))]
        if not np.array_equal(dataset.direction, np.eye(3)):
            rows.append(("Axes", ", ".join(f"({_numbers(axis.round(6))})" for axis in dataset.direction.T)))
    facts = {"Unit": dataset.unit, "Patient's axes": dataset.anatomy, "Positions from": dataset.placed_by}
    return rows + [row for row in facts.items() if row[1]]


def _numbers(values: np.ndarray) -> str:
    return " ".join(f"{value + 0:g}" for value in values)


def array_rows(dataset: Dataset) -> Rows:
    """A header, and a row for each array."""
    rows: Rows = [("Array", "On", "Type", "Components", "Range")]
    for name, values in dataset.arrays.items():
        on = "cells (range as averaged)" if name in dataset.from_cells else "points"
        is_stored = isinstance(values, StoredVolume)
        components, pieces = (1, values.each_layer()) if is_stored else (values.size // len(values), [values])
        rows.append((name if name.isprintable() else repr(name), on, values.dtype.name, components, _span(pieces)))
    return rows


def _span(pieces: Iterable[np.ndarray]) -> str:
    ends, others = [], 0
    for values in pieces:
        finite = values[np.isfinite(values)]
        ends += [finite.min(), finite.max()] if finite.size else []
        others += values.size - finite.size
    return (f"{min(ends):g} to {max(ends):g}" if ends else "none") + (
        f" ({others:,} NaN or infinite)" if others > 0 else ""
    )


def forecasts(dataset: Dataset, path: str, fields: Fields, options: InputOptions, pool: ThreadPool) -> list[str]:
    """Lines for `compute`, and for `features` on a uniform grid. Of a large scan only those for `features`."""
    expect("estimate")
    if scan := as_scan(dataset, path, fields, options, pool):
        stride = coarse_box(scan.domain, lambda points: not is_large(points))[0].step * options.stride
        return [
            forecast_features(scan.domain, pool),
            f"For an estimate of `compute`, add --stride {stride} or a --crop.",
        ]
    data, origin = with_fields(dataset, None, fields, options, pool)
    is_grid = is_uniform(data.domain) and data.domain.tet_count > 0
    return forecast(data, origin) + ([forecast_features(data.domain, pool)] if is_grid else [])  # type: ignore[arg-type]


def forecast_features(grid: Grid, pool: ThreadPool) -> str:
    """From the rates of the passes."""
    seconds = _FIXED_SECONDS + grid.vertex_count * sum(work.seconds for work in PASSES) / pool.cores
    slabs = Slabs(grid, pool, 0)
    slab = max(len(own.held) for own in slabs.cut(1, LEAST_LAYERS)) * slabs.plane * PARTS.size
    block = max(slab, min(math.prod(BRICK), grid.vertex_count) * 1.5 * LABELLING.size)
    least = _FIXED_BYTES + grid.vertex_count / 2 + block
    usual = least + (pool.threads - 1) * block
    return (
        f"`features`: about {format_seconds(seconds)} on this machine, in {format_size(usual)} of memory; "
        f"it needs a --max-memory of {format_size(least)}. Fine grains take up to twice as much of both."
    )


def forecast(data: Bivariate, origin: Origin) -> list[str]:
    """The Jacobi edge count and, for a volume, an estimate of `compute`."""
    is_volume = data.domain.tet_count > 0
    jacobi = find_jacobi_set(data, origin, SheetOptions() if is_volume else None)
    counts = "Jacobi edges: {jacobi_edges:,} of {edges:,} ({definite_edges:,} definite)"
    lines = [counts.format(**jacobi_summary(jacobi)), *filter(None, [crowding_of(jacobi)])]
    if is_volume:
        tasks = Tasks(data, fences_of(jacobi), make_frame(data, None))
        expected = estimate(tasks, origin.pool)
        needs = Needs(int(SheetOptions.keep), False, limit_for(origin.options.max_memory))
        room, peak = plan_room(tasks, expected.sheets, expected.journal_bytes, needs, refuse=False)
        lines.append(describe_estimate(jacobi, expected.of_rest(1, 1, 1, room.hold is not None), peak))
    return lines
