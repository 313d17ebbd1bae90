"""What `reebspace info` says about an input."""

from typing import Any

import numpy as np

from reebspace.api import jacobi_of
from reebspace.inputs import Fields
from reebspace.io.dataset import Dataset
from reebspace.memory import limit_for
from reebspace.options import Options
from reebspace.work import make_crew

Rows = list[tuple[Any, ...]]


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
    rows.append(("Bounds", ", ".join(f"{name} {_span(dataset.coordinate(axis))}" for axis, name in enumerate("xyz"))))
    if len(dataset.times) > 1:
        rows.append(("Time steps", f"{len(dataset.times)}, from {_span(np.array(dataset.times))}"))
    return rows


def array_rows(dataset: Dataset) -> Rows:
    """A header, and a row for each array."""
    rows: Rows = [("Array", "On", "Type", "Components", "Range")]
    for name, values in dataset.arrays.items():
        on = "cells (range as averaged)" if name in dataset.from_cells else "points"
        rows.append(
            (
                name if name.isprintable() else repr(name),
                on,
                values.dtype.name,
                values.size // len(values),
                _span(values),
            )
        )
    return rows


def _span(values: np.ndarray) -> str:
    finite = values[np.isfinite(values)]
    text = f"{finite.min():g} to {finite.max():g}" if finite.size else "none"
    return text + f" ({values.size - finite.size:,} NaN or infinite)" * (finite.size < values.size)


def forecast(dataset: Dataset, fields: Fields, options: Options) -> list[str]:
    """The Jacobi edge count and, for a volume, an estimate of `compute`."""
    from reebspace.edges.planning import Needs, estimate, plan_room
    from reebspace.edges.tasks import Tasks
    from reebspace.pipeline import describe_estimate, skeleton_of
    from reebspace.sheets.measure import make_frame

    crew = make_crew(options.threads, None)
    is_volume = min(dataset.shape or ()) > 1 if dataset.cells is None else dataset.cells.shape[1] == 4
    jacobi = jacobi_of(dataset, None, fields, options, crew, for_sheets=is_volume)
    lines = ["Jacobi edges: {jacobi_edges:,} of {edges:,} ({definite_edges:,} definite)".format(**jacobi.summary)]
    if is_volume:
        tasks = Tasks(jacobi._data.complex, skeleton_of(jacobi), make_frame(jacobi._data))
        expected = estimate(tasks, crew)
        _, peak = plan_room(
            tasks,
            expected.sheets,
            expected.journal_bytes,
            Needs(int(options.keep), False, limit_for(options.max_memory)),
            refuse=False,
        )
        lines.append(describe_estimate(jacobi, expected, peak))
    return lines
