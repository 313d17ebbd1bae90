"""From a source to a mesh with two fields, and to the further fields that `--integrate` names."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from predicates.runtime.buffers import Array
from reebspace.io.dataset import Dataset
from reebspace.io.fields import FieldEvaluator, Fields
from reebspace.io.label_maps import input_grid_of
from reebspace.io.origin import Origin, changes, stamp
from reebspace.io.remarks import add_notes
from reebspace.io.sources import Source, is_path, open_source
from reebspace.io.stored_volumes import is_large
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.budget import BYTES_PER_POINT, CUT_DOWN
from reebspace.mesh.choosing import choose_fields, choose_scan
from reebspace.mesh.grid import Grid
from reebspace.mesh.scan import Scan, Volume
from reebspace.mesh.torus import Torus
from reebspace.run.errors import InputError
from reebspace.run.options import FeatureOptions, InputOptions, with_gradient
from reebspace.run.revisions import revision_of
from reebspace.run.threads import ThreadPool

#: What the fields of a grid take in memory, with their labels.
_FEATURE_BYTES_PER_POINT = 48


def start(
    source: Source, fields: Fields, options: InputOptions, pool: ThreadPool, integrate: Sequence[str] = ()
) -> tuple["Bivariate", Origin]:
    """Read a source and choose its fields."""
    return with_fields(*_opened(source, options, pool), fields, options, pool, integrate)


def start_features(
    source: Source, fields: Fields, options: InputOptions, pool: ThreadPool, how: FeatureOptions
) -> tuple["Volume", Origin]:
    """As `start`, but a large scan stays in its file unless its exact net is asked for."""
    fields = _paired(fields)
    dataset, path = _opened(source, options, pool)
    if not how.needs_exact_net and (scan := as_scan(dataset, path, fields, options, pool, how.integrate)):
        return scan, scan.origin
    return with_fields(dataset, path, fields, options, pool, how.integrate, _FEATURE_BYTES_PER_POINT)


def _paired(fields: Fields) -> Fields:
    listed = [fields] if isinstance(fields, str) else fields
    if isinstance(listed, list | tuple) and len(listed) == 1 and isinstance(listed[0], str):
        return with_gradient(listed[0])
    return fields


def _opened(source: Source, options: InputOptions, pool: ThreadPool) -> tuple[Dataset, str | None]:
    with pool.timed("reading"):
        dataset = open_source(source, options, lazily=True)
    return dataset, os.fspath(source) if is_path(source) else None


def as_scan(
    dataset: Dataset,
    path: str | None,
    fields: Fields,
    options: InputOptions,
    pool: ThreadPool,
    integrate: Sequence[str] = (),
) -> "Scan | None":
    """None unless it is a uniform grid that is still large after cropping and striding."""
    with pool.timed("mesh"):
        scan = choose_scan(dataset, fields, Origin(path, [], options, pool, {}))
        if scan is None or not is_large(scan.domain.vertex_count):
            return None
        scan.opened(integrate)
        scan.origin = _origin_of(dataset, path, options, pool)
        return scan


def with_fields(
    dataset: Dataset,
    path: str | None,
    fields: Fields,
    options: InputOptions,
    pool: ThreadPool,
    integrate: Sequence[str] = (),
    bytes_per_point: float | None = None,
) -> tuple["Bivariate", Origin]:
    """Choose the fields of a dataset that has been opened. Of a volume in its file, only what stays is read."""
    with pool.timed("mesh"):
        size = bytes_per_point or BYTES_PER_POINT
        if dataset.is_stored and (scan := choose_scan(dataset, fields, Origin(path, [], options, pool, {}))):
            data = scan.whole(size, CUT_DOWN, integrate)
        else:
            data = choose_fields(dataset, fields, options, integrate, size)
        add_notes(dataset, data.far_value_notes())
        return data, _origin_of(dataset, path, options, pool)


def _origin_of(dataset: Dataset, path: str | None, options: InputOptions, pool: ThreadPool) -> Origin:
    """Once the fields have named their second files."""
    stamps, facts = list(map(stamp, dataset.files)), _facts_of(dataset, options)
    return Origin(path, stamps, options, pool, dataset.revisions | revision_of("mesh"), facts)


def _facts_of(dataset: Dataset, options: InputOptions) -> dict[str, Any]:
    unit, grid = dataset.in_frame(options.frame).unit, input_grid_of(dataset)
    powers = {"length": "", "surface_area": "^2", "volume": "^3"}
    units = {name: unit and unit + power for name, power in powers.items()}
    facts: dict[str, Any] = {
        "units": units,
        "input_grid": grid and grid._asdict(),
        "grid_frame": None if dataset.shown is None else dataset.to_shown().tolist(),
        "notes": [*dataset.notes, *dataset.warnings],
    }
    facts |= {"placed_by": dataset.placed_by} if dataset.placed_by else {}
    facts |= {"times": dataset.times} if len(dataset.times) > 1 else {}
    return facts | ({} if dataset.time is None else {"time": dataset.time})


def start_again(
    origin: Origin, fields: Sequence[str], purpose: str, integrate: Sequence[str] = ()
) -> tuple["Bivariate", Origin]:
    """Read the input of a saved result once more, for a purpose that the result lacks something for."""
    return start(origin.unchanged_input(purpose), fields, origin.options, origin.pool, integrate)


def add_integrands(data: Volume, origin: Origin, expressions: Sequence[str]) -> None:
    """From the input, where it is still the same; or else from the arrays that the result has."""
    if isinstance(data, Scan):
        # A scan works them out when it needs them. This finds a wrong expression, and a changed input, before any work.
        data.opened(expressions)
        return
    if not (missing := [expression for expression in expressions if expression not in data.integrands]):
        return
    lost = changes(origin.files)
    if origin.files and not lost:
        # The fields may have been arrays of a script. The mesh depends on them only by their NaN and their thin walls.
        again = start_again(origin, data.names if origin.options.drop_nan else ("x", "x"), "--integrate", missing)[0]
        if again.domain.vertex_count != data.domain.vertex_count:
            again = start_again(origin, data.names, "--integrate", missing)[0]
        data.integrands |= again.integrands
        return
    evaluator = FieldEvaluator(
        _as_dataset(data), replace(origin.options, smooth=origin.options.smooth / origin.options.stride)
    )
    try:
        data.integrands |= {own: _field_or_expression(data, evaluator, own) for own in missing}
    except InputError as error:
        raise InputError(
            f"{error}. The input {lost[0]}, so only the saved arrays are there" if lost else str(error)
        ) from None


def _field_or_expression(data: Bivariate, evaluator: FieldEvaluator, expression: str) -> Array:
    return (data.a, data.b)[data.names.index(expression)] if expression in data.names else evaluator.scalar(expression)


def _as_dataset(data: Bivariate) -> Dataset:
    domain, arrays = data.domain, dict(zip(data.names, (data.a, data.b), strict=True)) | data.extras
    aliases = {"value": next(iter(data.extras))} if len(data.extras) == 1 else {}
    if not isinstance(domain, Grid):
        return Dataset(arrays, points=domain.points, cells=domain.cells, aliases=aliases)
    dataset = Dataset(
        arrays, domain.shape, domain.origin, domain.spacing, domain.direction, points=domain.points, aliases=aliases
    )
    return replace(dataset, periodic=domain.periodic) if isinstance(domain, Torus) else dataset
