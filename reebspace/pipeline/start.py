"""From a source to a mesh with two fields. The heavy imports wait until a file is being read."""

import os
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from typing import TYPE_CHECKING, Any, NamedTuple

from reebspace.io.dataset import Array, Dataset
from reebspace.io.fields import Fields
from reebspace.io.label_maps import input_grid_of
from reebspace.io.origin import Origin, stamp
from reebspace.io.remarks import add_notes
from reebspace.io.sources import Source, is_path, open_source
from reebspace.io.stored_volumes import is_large
from reebspace.pipeline.kernels import get_ready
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
    return with_fields(*_opened(source, options, crew, get_ready()), fields, options, crew, integrate)


class Prepared(NamedTuple):
    data: "Bivariate"
    #: The scatterplot of the outputs, if it is under way.
    density: Future[Array] | None


def start_sheets(
    source: Source, fields: Fields, options: InputOptions, crew: Crew, window: Sequence[float] | None
) -> tuple[Prepared, Origin]:
    """The same, with the tables of listed tets.

    Checking those tets and building their tables takes one thread. So another loads what the run will need, and then
    draws the scatterplot.
    """
    loading = get_ready()
    dataset, path = _opened(source, options, crew, loading)
    with crew.helper() as helper:
        if dataset.cells is not None:
            helper.submit(list, loading)
        data, origin = with_fields(dataset, path, fields, options, crew)
        del dataset
        if not _is_listed_volume(data):
            return Prepared(data, None), origin
        density = helper.submit(_density_of, data, window, Crew(max(crew.threads - 1, 1)))
        with crew.timed("mesh"):
            data.complex_by(crew)
    return Prepared(data, density), origin


def _is_listed_volume(data: "Bivariate") -> bool:
    from reebspace.mesh.tets import Simplices

    return isinstance(data.domain, Simplices) and data.domain.tet_count > 0


def _density_of(data: "Bivariate", window: Sequence[float] | None, crew: Crew) -> Array:
    from reebspace.results.outputs import density_of

    return density_of(data, window, crew)


def start_features(
    source: Source, fields: Fields, options: InputOptions, crew: Crew, how: FeatureOptions
) -> tuple["Volume", Origin]:
    """As `start`, but a large scan stays in its file unless its exact net is asked for."""
    fields = _paired(fields)
    dataset, path = _opened(source, options, crew, get_ready())
    if not how.needs_exact_net and (scan := as_scan(dataset, path, fields, options, crew, how.integrate)):
        return scan, scan.origin
    return with_fields(dataset, path, fields, options, crew, how.integrate, _FEATURE_BYTES_PER_POINT)


def _paired(fields: Fields) -> Fields:
    listed = [fields] if isinstance(fields, str) else fields
    if isinstance(listed, list | tuple) and len(listed) == 1 and isinstance(listed[0], str):
        return with_gradient(listed[0])
    return fields


def _opened(source: Source, options: InputOptions, crew: Crew, meanwhile: Iterator[None]) -> tuple[Dataset, str | None]:
    with crew.timed("reading"):
        dataset = open_source(source, options, meanwhile=meanwhile, lazily=True)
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
