"""Arrays with named dimensions: NetCDF files, and xarray objects."""

import math
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from reebspace.io.dataset import Array, Dataset
from reebspace.io.limits import check_claim
from reebspace.io.readers.arrays import from_arrays
from reebspace.io.readers.netcdf_header import check_netcdf
from reebspace.io.times import choose_step
from reebspace.run.errors import InputError
from reebspace.run.extras import optional_module
from reebspace.run.options import InputOptions

_AXIS_OF_NAME = {
    **dict.fromkeys(("x", "lon", "longitude"), "X"),
    **dict.fromkeys(("y", "lat", "latitude"), "Y"),
    **dict.fromkeys(("z", "lev", "level", "depth", "height"), "Z"),
    **dict.fromkeys(("t", "time", "times"), "T"),
}


class _Variable(NamedTuple):
    dims: tuple[str, ...]
    attributes: Mapping[str, Any]
    #: Has a `shape` and a `dtype`, and reads values only when it is indexed.
    data: Any


def read_netcdf(path: Path, options: InputOptions, memory: int) -> Dataset:
    """The library unpacks values as the CF conventions say, and masks the missing ones, which become NaN."""
    library = optional_module("netCDF4", "NetCDF")
    check_netcdf(path, memory)
    try:
        with library.Dataset(path) as file:
            variables = {name: _Variable(data.dimensions, vars(data), data) for name, data in _all_variables(file)}
            return _from_variables(variables, options.time, memory)
    except (OSError, RuntimeError) as error:
        raise ValueError(getattr(error, "strerror", error)) from None


def _all_variables(group: Any, prefix: str = "") -> list[tuple[str, Any]]:
    found = [(prefix + name, data) for name, data in group.variables.items()]
    return found + [
        entry for name, inner in group.groups.items() for entry in _all_variables(inner, f"{prefix}{name}/")
    ]


def from_xarray(source: Any, time: float | None, memory: int) -> Dataset:
    """A Dataset or a DataArray."""
    whole = source if hasattr(source, "data_vars") else source.to_dataset(name=source.name or "value")
    variables = {str(name): _Variable(data.dims, data.attrs, data) for name, data in whole.variables.items()}
    return _from_variables(variables, time, memory)


def _from_variables(variables: dict[str, _Variable], time: float | None, memory: int) -> Dataset:
    """The variables on the grid that most of them share, at one time."""
    lengths = {dim: size for data in variables.values() for dim, size in zip(data.dims, data.data.shape, strict=True)}
    numeric = {name: data for name, data in variables.items() if getattr(data.data.dtype, "kind", "") in tuple("biuf")}
    clock = _time_dimension(variables, lengths)
    spans = {name: [dim for dim in data.dims if dim != clock and lengths[dim] > 1] for name, data in numeric.items()}
    dims = _grid_dimensions(spans, variables)
    names = [name for name, span in spans.items() if sorted(span) == sorted(dims)]
    check_claim(8 * len(names) * math.prod(lengths[dim] for dim in dims), math.inf, memory)
    has_time = clock is not None and any(clock in numeric[name].dims for name in names)
    step = choose_step(_coordinates(variables, clock, lengths).tolist() if clock and has_time else [0.0], time)
    arrays = {}
    for name in names:
        data = numeric[name]
        place = tuple(slice(None) if dim in dims else step.index if dim == clock else 0 for dim in data.dims)
        arrays[name] = _values(data, place).transpose([spans[name].index(dim) for dim in dims])
    dataset = from_arrays(arrays)
    _place(dataset, [_coordinates(variables, dim, lengths) for dim in dims[::-1]])
    dataset.is_placed = any(dim in variables for dim in dims)
    if others := [name for name, span in spans.items() if len(span) >= len(dims) and name not in names]:
        dataset.notes.append(f"Left out {', '.join(others)}: not on the grid ({', '.join(dims)}).")
    return step.note_on(dataset) if has_time else dataset


def _values(variable: _Variable, place: Any) -> Array:
    values = variable.data[place]
    if np.ma.is_masked(values):
        return values.astype(np.result_type(values.dtype, np.float32)).filled(np.nan)
    return np.asarray(values)


def _axis(variables: dict[str, _Variable], dim: str) -> str:
    """X, Y, Z or T, as far as a dimension's attributes or its name tell."""
    attributes = variables[dim].attributes if dim in variables else {}
    if " since " in str(attributes.get("units", "")) or (dim in variables and _is_date(variables[dim])):
        return "T"
    return str(attributes.get("axis", _AXIS_OF_NAME.get(str(dim).lower(), ""))).upper()


def _is_date(variable: _Variable) -> bool:
    return getattr(variable.data.dtype, "kind", "") in ("M", "m")


def _time_dimension(variables: dict[str, _Variable], lengths: dict[str, int]) -> str | None:
    """The one that says so; or else the first of four."""
    named = [dim for dim in lengths if _axis(variables, dim) == "T"]
    long = [[dim for dim in data.dims if lengths[dim] > 1] for data in variables.values()]
    return next(iter(named + [dims[0] for dims in long if len(dims) == 4 and not _axis(variables, dims[0])]), None)


def _grid_dimensions(spans: dict[str, list[str]], variables: dict[str, _Variable]) -> list[str]:
    """Slowest first. A volume is preferred to an image."""
    counts = Counter(tuple(span) for span in spans.values() if len(span) in (2, 3))
    if not counts:
        raise InputError("it has no variable with two or three dimensions in space; select or export one")
    dims = list(max(counts, key=lambda dims: (len(dims), counts[dims])))
    axes = [_axis(variables, dim) for dim in dims]
    if all(axes) and len(set(axes)) == len(axes):
        dims.sort(key=lambda dim: _axis(variables, dim), reverse=True)
    return dims


def _coordinates(variables: dict[str, _Variable], dim: str, lengths: dict[str, int]) -> Array:
    """The positions along a dimension, or its indices where it has no numbers."""
    variable = variables.get(dim)
    if variable is None or variable.dims != (dim,) or getattr(variable.data.dtype, "kind", "") not in tuple("iuf"):
        return np.arange(lengths[dim], dtype=float)
    return _values(variable, slice(None)).astype(float)


def _place(dataset: Dataset, axes: list[Array]) -> None:
    """Uniform if the coordinates are, to the digits that float32 keeps."""
    evenly = [np.linspace(axis[0], axis[-1], len(axis)) for axis in axes]
    slack = [min(2e-7 * np.abs(axis).max(), 0.01 * abs(axis[1] - axis[0])) for axis in axes]
    if all(np.abs(axis - even).max() <= most for axis, even, most in zip(axes, evenly, slack, strict=True)):
        for index, axis in enumerate(evenly):
            dataset.origin[index] = axis[0]
            dataset.spacing[index] = abs(axis[1] - axis[0])
            dataset.direction[index, index] = np.sign(axis[1] - axis[0])
    else:
        z, y, x = np.meshgrid(*[*axes, np.zeros(1)][2::-1], indexing="ij")
        dataset.points = np.column_stack([x.ravel(), y.ravel(), z.ravel()])
