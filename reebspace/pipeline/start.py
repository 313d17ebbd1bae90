"""From a source to a mesh with two fields."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from reebspace.io.dataset import Dataset
from reebspace.io.fields import Fields
from reebspace.io.label_maps import input_grid_of
from reebspace.io.origin import Origin, stamp
from reebspace.io.remarks import add_notes
from reebspace.io.sources import Source, is_path, open_source
from reebspace.io.stored_volumes import is_large
from reebspace.run.crew import Crew
from reebspace.run.options import FeatureOptions, InputOptions, with_gradient
from reebspace.run.revisions import revision_of

if TYPE_CHECKING:
    from reebspace.mesh.bivariate import Bivariate
    from reebspace.mesh.scan import Scan, Volume


#: What the fields of a grid take in memory, with their labels.
_FEATURE_BYTES_PER_POINT = 48


def start(
    source: Source, fields: Fields, options: InputOptions, crew: Crew, integrate: Sequence[str] = ()
) -> tuple["Bivariate", Origin]:
    """Read a source and choose its fields."""
    return with_fields(*_opened(source, options, crew), fields, options, crew, integrate)


def start_features(
    source: Source, fields: Fields, options: InputOptions, crew: Crew, how: FeatureOptions
) -> tuple["Volume", Origin]:
    """As `start`, but a large scan stays in its file unless its exact net is asked for."""
    fields = _paired(fields)
    dataset, path = _opened(source, options, crew)
    if not how.needs_exact_net and (scan := as_scan(dataset, path, fields, options, crew, how.integrate)):
        return scan, scan.origin
    return with_fields(dataset, path, fields, options, crew, how.integrate, _FEATURE_BYTES_PER_POINT)


def _paired(fields: Fields) -> Fields:
    listed = [fields] if isinstance(fields, str) else fields
    if isinstance(listed, list | tuple) and len(listed) == 1 and isinstance(listed[0], str):
        return with_gradient(listed[0])
    return fields


def _opened(source: Source, options: InputOptions, crew: Crew) -> tuple[Dataset, str | None]:
    with crew.timed("reading"):
        dataset = open_source(source, options, lazily=True)
    return dataset, os.fspath(source) if is_path(source) else None


def as_scan(
    dataset: Dataset, path: str | None, fields: Fields, options: InputOptions, crew: Crew, integrate: Sequence[str] = ()
) -> "Scan | None":
    """None unless it is a uniform grid that is still large after cropping and striding."""
    from reebspace.mesh.choosing import choose_scan

    with crew.timed("mesh"):
        scan = choose_scan(dataset, fields, Origin(path, [], options, crew, {}))
        if scan is None or not is_large(scan.domain.vertex_count):
            return None
        scan.opened(integrate)
        scan.origin = _origin_of(dataset, path, options, crew)
        return scan


def with_fields(
    dataset: Dataset,
    path: str | None,
    fields: Fields,
    options: InputOptions,
    crew: Crew,
    integrate: Sequence[str] = (),
    bytes_per_point: float | None = None,
) -> tuple["Bivariate", Origin]:
    """Choose the fields of a dataset that has been opened. Of a volume in its file, only what stays is read."""
    with crew.timed("mesh"):
        from reebspace.mesh.budget import BYTES_PER_POINT, CUT_DOWN
        from reebspace.mesh.choosing import choose_fields, choose_scan

        size = bytes_per_point or BYTES_PER_POINT
        if dataset.is_stored and (scan := choose_scan(dataset, fields, Origin(path, [], options, crew, {}))):
            data = scan.whole(size, CUT_DOWN, integrate)
        else:
            data = choose_fields(dataset, fields, options, integrate, size)
        add_notes(dataset, data.far_value_notes())
        return data, _origin_of(dataset, path, options, crew)


def _origin_of(dataset: Dataset, path: str | None, options: InputOptions, crew: Crew) -> Origin:
    """Once the fields have named their second files."""
    stamps, facts = list(map(stamp, dataset.files)), _facts_of(dataset, options)
    return Origin(path, stamps, options, crew, dataset.revisions | revision_of("mesh"), facts)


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
    return start(origin.unchanged_input(purpose), fields, origin.options, origin.crew, integrate)
