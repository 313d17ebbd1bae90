"""From a source to a mesh with two fields. The heavy imports wait until a file is being read."""

import os
from typing import TYPE_CHECKING

from reebspace.io.dataset import Dataset
from reebspace.io.fields import Fields
from reebspace.io.sources import Source, is_path, open_source
from reebspace.io.stamps import stamp
from reebspace.run.crew import Crew
from reebspace.run.options import Options

if TYPE_CHECKING:
    from reebspace.mesh.bivariate import Bivariate
    from reebspace.results.records import Origin


def start(source: Source, fields: Fields, options: Options, crew: Crew) -> tuple["Bivariate", "Origin"]:
    """Read a source and choose its fields."""
    with crew.timed("reading"):
        dataset = open_source(source, options)
    return with_fields(dataset, os.fspath(source) if is_path(source) else None, fields, options, crew)


def with_fields(
    dataset: Dataset, path: str | None, fields: Fields, options: Options, crew: Crew
) -> tuple["Bivariate", "Origin"]:
    """Choose the fields of a dataset that has been read."""
    with crew.timed("mesh"):
        from reebspace.mesh.choosing import choose_fields
        from reebspace.results.records import Origin

        data = choose_fields(dataset, fields, options)
        return data, Origin(path, [stamp(file) for file in dataset.files], options, crew)
