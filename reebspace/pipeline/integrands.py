"""The fields that `--integrate` names, for data that was read without them."""

from collections.abc import Sequence
from dataclasses import replace

from predicates.runtime.buffers import Array
from reebspace.io.dataset import Dataset
from reebspace.io.fields import Speller
from reebspace.io.origin import Origin, changes
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.grid import Grid
from reebspace.mesh.scan import Scan, Volume
from reebspace.mesh.torus import Torus
from reebspace.pipeline.start import start_again
from reebspace.run.errors import InputError


def add_integrands(data: Volume, origin: Origin, spellings: Sequence[str]) -> None:
    """From the input, where it is still the same; or else from the arrays that the result has."""
    if isinstance(data, Scan):
        # A scan works them out when it needs them. This finds a wrong spelling, and a changed input, before any work.
        data.opened(spellings)
        return
    if not (missing := [spelling for spelling in spellings if spelling not in data.integrands]):
        return
    lost = changes(origin.files)
    if origin.files and not lost:
        # The fields may have been arrays of a script. The mesh depends on them only by their NaN and their thin walls.
        again = start_again(origin, data.names if origin.options.drop_nan else ("x", "x"), "--integrate", missing)[0]
        if again.domain.vertex_count != data.domain.vertex_count:
            again = start_again(origin, data.names, "--integrate", missing)[0]
        data.integrands |= again.integrands
        return
    speller = Speller(_as_dataset(data), replace(origin.options, smooth=origin.options.smooth / origin.options.stride))
    try:
        data.integrands |= {own: _field_or_expression(data, speller, own) for own in missing}
    except InputError as error:
        raise InputError(
            f"{error}. The input {lost[0]}, so only the saved arrays are there" if lost else str(error)
        ) from None


def _field_or_expression(data: Bivariate, speller: Speller, spelling: str) -> Array:
    return (data.a, data.b)[data.names.index(spelling)] if spelling in data.names else speller.scalar(spelling)


def _as_dataset(data: Bivariate) -> Dataset:
    domain, arrays = data.domain, dict(zip(data.names, (data.a, data.b), strict=True)) | data.extras
    aliases = {"value": next(iter(data.extras))} if len(data.extras) == 1 else {}
    if not isinstance(domain, Grid):
        return Dataset(arrays, points=domain.points, cells=domain.cells, aliases=aliases)
    dataset = Dataset(
        arrays, domain.shape, domain.origin, domain.spacing, domain.direction, points=domain.points, aliases=aliases
    )
    return replace(dataset, periodic=domain.periodic) if isinstance(domain, Torus) else dataset
