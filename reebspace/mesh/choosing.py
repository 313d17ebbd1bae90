"""From a dataset and the expressions of two fields to a checked mesh with those fields."""

from collections.abc import Sequence, Sized
from dataclasses import replace

from reebspace.io.dataset import Array, Dataset
from reebspace.io.fields import FieldEvaluator, Fields
from reebspace.io.origin import Origin
from reebspace.io.pairing import without_repeated_ends
from reebspace.io.stored_volumes import is_large
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.budget import BYTES_PER_POINT, check_mesh_fits
from reebspace.mesh.joining.seams import Seams
from reebspace.mesh.scan import BoxReader, Scan
from reebspace.mesh.selection import select, select_grid
from reebspace.run.errors import InputError
from reebspace.run.machine import limit_for
from reebspace.run.options import InputOptions


def choose_fields(
    dataset: Dataset,
    fields: Fields,
    options: InputOptions,
    integrate: Sequence[str] = (),
    bytes_per_point: float = BYTES_PER_POINT,
) -> Bivariate:
    """The mesh with its two fields, placed, cut down and repaired as the options say."""
    fields = _two_fields(dataset, fields)
    check_mesh_fits(dataset, options, bytes_per_point)
    dataset = _wrapped(dataset.loaded(limit_for(options.max_memory)), options)
    if dataset.shape is None and (options.stride != 1 or options.crop):
        raise InputError("--stride and --crop need a grid, and this mesh is unstructured; drop them, or use --window")
    names = _names(dataset, fields)
    seams = Seams(FieldEvaluator(dataset, options), dict(zip("ab", fields, strict=True)))
    evaluator = seams.join_listed()
    a, b = (
        evaluator.scalar(field) if isinstance(field, str) else evaluator.given(field, name)
        for field, name in zip(fields, names, strict=True)
    )
    arrays = {name: evaluator.stored(name) for name in dataset.arrays}
    # Scripts find a cube's array in the outputs under its comment line too.
    arrays |= {alias: arrays[name] for alias, name in dataset.aliases.items() if name == "value"}
    # The integrands are cut and repaired with the arrays, under names that none of those can have.
    arrays |= {f"\0{expression}": evaluator.scalar(expression) for expression in integrate}
    data = select(replace(evaluator.dataset.in_frame(options.frame), arrays=arrays), a, b, names, options, seams)
    data.integrands = {expression: data.extras.pop(f"\0{expression}") for expression in dict.fromkeys(integrate)}
    return data


def choose_scan(dataset: Dataset, fields: Fields, origin: Origin) -> Scan | None:
    """The same without reading anything, if that is possible and the input is large."""
    options, fields = origin.options, _two_fields(dataset, fields)
    is_plain = dataset.points is None and dataset.hidden is None and not (options.periodic or options.drop_nan)
    is_spelled = origin.input is not None and all(isinstance(field, str) for field in fields)
    if not (is_plain and is_spelled and is_large(dataset.point_count)):
        return None
    placed = dataset.in_frame(options.frame)
    grid, cutout = select_grid(placed, options)
    if min(grid.shape) < 2:
        return None
    return Scan(grid, _names(dataset, fields), origin, placed.atoms, cutout, BoxReader(dataset, options))


def _two_fields(dataset: Dataset, fields: Fields) -> Sequence[str | Array]:
    if fields is None and len(dataset.arrays) == 2:
        fields = list(dataset.arrays)
    if isinstance(fields, str) or not isinstance(fields, Sized) or len(fields) != 2:
        raise InputError(f"name two fields; the input has {', '.join(map(repr, dataset.arrays)) or 'no arrays'}")
    return fields


def _names(dataset: Dataset, fields: Fields) -> tuple[str, str]:
    """An expression is its own name. An array is a or b, with underscores while the other field may use that name."""
    assert fields is not None
    taken = [*dataset.arrays, *(field for field in fields if isinstance(field, str))]
    is_mixed = isinstance(fields[0], str) != isinstance(fields[1], str)
    names = []
    for field, name in zip(fields, "ab", strict=True):
        while is_mixed and name in taken:
            name += "_"
        names.append(field if isinstance(field, str) else name)
    return names[0], names[1]


def _wrapped(dataset: Dataset, options: InputOptions) -> Dataset:
    if not options.periodic:
        return dataset
    if dataset.shape is None or dataset.points is not None:
        raise InputError("--periodic needs a uniform grid; resample the mesh to one, or drop the option")
    dataset = replace(dataset, periodic=options.periodic_axes)
    return without_repeated_ends(dataset, dataset.periodic) if dataset.repeats_ends else dataset
