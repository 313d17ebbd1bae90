"""What `reebspace info` says about an input."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from reebspace.io.dataset import Dataset
from reebspace.io.elements import symbol
from reebspace.io.remarks import spell_labels
from reebspace.io.stored_volumes import StoredVolume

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
    corners = dataset if dataset.points is not None else _corners_of(dataset)
    rows.append(("Bounds", ", ".join(f"{name} {_span([corners.coordinate(axis)])}" for axis, name in enumerate("xyz"))))
    rows += _geometry_rows(dataset)
    if dataset.atoms is not None:
        counts = Counter(map(symbol, dataset.atoms.numbers.tolist()))
        rows.append(("Atoms", " ".join(f"{name}{count if count > 1 else ''}" for name, count in counts.items())))
    if len(dataset.times) > 1:
        rows.append(("Time steps", f"{len(dataset.times)}, from {_span([np.array(dataset.times)])}"))
    return rows + [(f"--pick {name}", spell_labels(labels)) for name, labels in dataset.choices.items() if labels[1:]]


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
    return (f"{min(ends):g} to {max(ends):g}" if ends else "none") + f" ({others:,} NaN or infinite)" * (others > 0)
