"""From a source to a mesh with two fields. The heavy imports wait until a file is being read."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from reebspace.io.dataset import Dataset
from reebspace.io.fields import Fields
from reebspace.io.label_maps import input_grid_of
from reebspace.io.origin import Origin, changes, stamp
from reebspace.io.sources import Source, is_path, open_source
from reebspace.pipeline.kernels import get_ready
from reebspace.run.crew import Crew
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions
from reebspace.run.revisions import revision_of

if TYPE_CHECKING:
    from reebspace.mesh.bivariate import Bivariate


def start(
    source: Source, fields: Fields, options: InputOptions, crew: Crew, integrate: Sequence[str] = ()
) -> tuple["Bivariate", Origin]:
    """Read a source and choose its fields."""
    with crew.timed("reading"):
        dataset = open_source(source, options, meanwhile=get_ready())
    return with_fields(dataset, os.fspath(source) if is_path(source) else None, fields, options, crew, integrate)


def with_fields(
    dataset: Dataset, path: str | None, fields: Fields, options: InputOptions, crew: Crew, integrate: Sequence[str] = ()
) -> tuple["Bivariate", Origin]:
    """Choose the fields of a dataset that has been read."""
    with crew.timed("mesh"):
        from reebspace.mesh.choosing import choose_fields

        data = choose_fields(dataset, fields, options, integrate)
        stamps, facts = list(map(stamp, dataset.files)), _facts_of(dataset, options)
        return data, Origin(path, stamps, options, crew, dataset.revisions | revision_of("mesh"), facts)


def _facts_of(dataset: Dataset, options: InputOptions) -> dict[str, Any]:
    unit, grid = dataset.in_frame(options.frame).unit, input_grid_of(dataset)
    powers = {"length": "", "surface_area": "^2", "volume": "^3"}
    units = {name: unit and unit + power for name, power in powers.items()}
    facts: dict[str, Any] = {
        "units": units,
        "input_grid": grid and grid._asdict(),
        "notes": [*dataset.notes, *dataset.warnings],
    }
    facts |= {"placed_by": dataset.placed_by} if dataset.placed_by else {}
    facts |= {"times": dataset.times} if len(dataset.times) > 1 else {}
    return facts | ({} if dataset.time is None else {"time": dataset.time})


def start_again(
    origin: Origin, fields: Sequence[str], purpose: str, integrate: Sequence[str] = ()
) -> tuple["Bivariate", Origin]:
    """Read the input of a saved result once more, for a purpose that the result lacks something for."""
    if origin.input is None or not origin.files:
        raise InputError(f"{purpose} needs the input, which was no file; do it in the script that has the data")
    for change in changes(origin.files):
        raise InputError(f"{purpose} needs the input, and {change}; put it back, or compute the result again")
    # The first file read can be one slice of a folder.
    first = Path(origin.paths[0])
    path = (
        first.parent
        if Path(origin.input).name not in (first.name, "") and first.parent.name == Path(origin.input).name
        else first
    )
    return start(path, fields, origin.options, origin.crew, integrate)
