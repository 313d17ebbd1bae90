"""From a source to a mesh with two fields. The heavy imports wait until a file is being read."""

import os
from typing import TYPE_CHECKING

from reebspace.io.dataset import Dataset
from reebspace.io.fields import Fields
from reebspace.io.origin import Origin, stamp
from reebspace.io.sources import Source, is_path, open_source
from reebspace.pipeline.kernels import get_ready
from reebspace.run.crew import Crew
from reebspace.run.options import InputOptions
from reebspace.run.revisions import revision_of

if TYPE_CHECKING:
    from reebspace.mesh.bivariate import Bivariate


def start(source: Source, fields: Fields, options: InputOptions, crew: Crew) -> tuple["Bivariate", Origin]:
    """Read a source and choose its fields."""
    with crew.timed("reading"):
        dataset = open_source(source, options, meanwhile=get_ready())
    return with_fields(dataset, os.fspath(source) if is_path(source) else None, fields, options, crew)


def with_fields(
    dataset: Dataset, path: str | None, fields: Fields, options: InputOptions, crew: Crew
) -> tuple["Bivariate", Origin]:
    """Choose the fields of a dataset that has been read."""
    with crew.timed("mesh"):
        from reebspace.mesh.choosing import choose_fields

        data = choose_fields(dataset, fields, options)
        stamps, facts = list(map(stamp, dataset.files)), {} if dataset.time is None else {"time": dataset.time}
        return data, Origin(path, stamps, options, crew, dataset.revisions | revision_of("mesh"), facts)
