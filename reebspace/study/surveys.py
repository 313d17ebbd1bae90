"""What the steps of a study of features agree on before any is computed: one lattice, and one set of materials."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from reebspace.io.origin import Origin
from reebspace.results.stored_options import stored
from reebspace.run.options import FeatureOptions

if TYPE_CHECKING:
    from reebspace.mesh.bivariate import Bivariate


class Survey(NamedTuple):
    """Of one step. It is saved in the step's summary, so that a rerun need not read the data again."""

    #: The least and the greatest a, then b.
    bounds: list[float]
    #: The options that its materials were looked for with.
    asked: dict[str, Any]
    #: Those that it has by itself, as stored; and their least separation.
    materials: dict[str, Any] | None
    separation: float


def asked_of(options: FeatureOptions) -> dict[str, Any]:
    return stored(replace(options, count=None, integrate=(), resolution=None))


def survey(data: "Bivariate", origin: Origin, options: FeatureOptions) -> Survey:
    from reebspace.pipeline.features import own_materials

    found = None if options.by == "branching" else own_materials(data, origin, options)
    if found is None:
        return Survey(list(data.bounds), asked_of(options), None, 0.0)
    separation = np.nan_to_num(np.fmin.reduce(found.separations))
    return Survey(list(data.bounds), asked_of(options), found.materials.stored(), float(separation))


def agreed_options(surveys: Sequence[Survey], options: FeatureOptions) -> FeatureOptions:
    from reebspace.grouping.materials import restored_materials, shared_materials
    from reebspace.net.method import lattice_sides

    columns = zip(*(own.bounds for own in surveys), strict=True)
    whole = [extreme(column) for extreme, column in zip((min, max) * 2, columns, strict=True)]
    clearest = sorted(surveys, key=lambda own: -own.separation)
    found = [restored_materials(own.materials) for own in clearest if own.materials]
    # With a given number or with seeds, no step adds one.
    shared = shared_materials(found, may_add=not (options.materials or options.seeds)).stored() if found else None
    return replace(options, window=lattice_sides(whole, options.window), seeds=None, study_materials=shared)
