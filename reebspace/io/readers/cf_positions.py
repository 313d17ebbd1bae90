"""Where the points of a NetCDF grid lie: by coordinate variables, auxiliary coordinates, or else indices."""

import posixpath
from typing import NamedTuple

import numpy as np

from reebspace.io.dataset import Array, Dataset, factors_to_first, metres_in, place_by_coordinates
from reebspace.io.readers.cf_grid import CfGrid, is_monotonic
from reebspace.io.readers.cf_variables import Variable
from reebspace.io.remarks import Remarks
from reebspace.run.errors import InputError

#: WRF has no coordinate variables. These attributes of its files give the steps, in metres.
_WRF_STEPS = {"west_east": "DX", "south_north": "DY"}
_KINDS = ["dimension", "auxiliary"]


class _Coordinate(NamedTuple):
    #: With one index for each of the grid's dimensions.
    values: Array
    unit: str
    #: Empty for indices.
    source: str


def place(dataset: Dataset, grid: CfGrid, remarks: Remarks) -> None:
    auxiliary = _auxiliary_coordinates(grid, remarks)
    dims = grid.dims[::-1]
    found = [
        _coordinate(grid, dim, auxiliary.get(grid.catalogue.axis_of(dim) or axis), remarks)
        for axis, dim in zip("XYZ", dims, strict=False)
    ]
    factors = _common_unit(dataset, found, remarks)
    place_by_coordinates(
        dataset,
        [(own.values * factor).reshape(-1, *own.values.shape[-2:]) for own, factor in zip(found, factors, strict=True)],
    )
    dataset.is_placed = any(own.source for own in found)
    sources = [own.source or f"the index of {dim}" for own, dim in zip(found, dims, strict=True)]
    dataset.placed_by = ", ".join(f"{axis}: {source}" for axis, source in zip("xyz", sources, strict=False))
    if indexed := [dim for own, dim in zip(found, dims, strict=True) if not own.source]:
        remarks.notes.append(f"It has no coordinates for {', '.join(indexed)}, so the positions there are indices.")


def _auxiliary_coordinates(grid: CfGrid, remarks: Remarks) -> dict[str, Variable]:
    """By axis: those that the variables name, or else any longitude and latitude on the grid."""
    catalogue = grid.catalogue
    named = [other for own in grid.variables for other in catalogue.named_by(own, "coordinates")]
    geographic = [own for own in catalogue.variables.values() if own.is_geographic]
    dimensional = {own.name for dim in grid.dims if (own := catalogue.coordinate(dim, grid.variables[0]))}
    found: dict[str, Variable] = {}
    for own in [*named, *geographic]:
        if not grid.covers(own) or own.name in dimensional:
            continue
        if own.axis in tuple("XYZ"):
            found.setdefault(own.axis, own)
        elif len(own.dims) > 1:
            remarks.notes.append(f"The coordinate {own.name} is not used: its attributes name no axis.")
    horizontal = [set(found[axis].dims) & set(grid.dims) for axis in "XY" if axis in found]
    if len(horizontal) == 2 and len(horizontal[0] | horizontal[1]) == 1 and len(grid.dims) == 2:
        # A section or a list of cells. Its longitudes and latitudes span no image.
        remarks.warnings.append(
            f"{found['X'].name} and {found['Y'].name} are a list of places, not a grid, and are not used. If this is "
            "an unstructured mesh, neighbours in the list are not neighbours in space: regrid it first."
        )
        return {}
    if len(horizontal) == 2 and len(horizontal[0] | horizontal[1]) == 1:
        raise InputError("its longitudes and latitudes are a list of places, not a grid; regrid it first, with CDO")
    return found


def _coordinate(grid: CfGrid, dim: str, auxiliary: Variable | None, remarks: Remarks) -> _Coordinate:
    catalogue = grid.catalogue
    own = catalogue.coordinate(dim, grid.variables[0])
    own = own if own and own.is_numeric else None
    # One that is constant along the dimension, as the sea's floor is along the depth, cannot place it.
    auxiliary = auxiliary if auxiliary and dim in auxiliary.dims else None
    if auxiliary and not np.isfinite(grid.values(auxiliary)).all():
        remarks.warnings.append(f"The coordinate {auxiliary.name} has missing values, and is not used.")
    elif auxiliary and (own is None or remarks.pick("coordinates", _KINDS, _is_nominal(own))):
        own = auxiliary
    if own is not None:
        return _Coordinate(_positions(grid, own, remarks), own.text("units"), own.name)
    indices = np.arange(catalogue.lengths[dim], dtype=float).reshape([-1 if other == dim else 1 for other in grid.dims])
    name = posixpath.basename(dim)
    attribute = _WRF_STEPS.get(name.removesuffix("_stag"), "")
    if attribute in catalogue.attributes:
        first = -0.5 if name.endswith("_stag") else 0
        return _Coordinate(
            (indices + first) * float(catalogue.attributes[attribute]), "m", f"the attribute {attribute}"
        )
    return _Coordinate(indices, "", "")


def _is_nominal(coordinate: Variable) -> bool:
    """Whether it only counts the points, or names the levels of a model."""
    values = coordinate.values()
    counts = values[0] in (0, 1) and (np.diff(values) == 1).all() and coordinate.text("units") in ("", "1")
    return bool(counts) or "formula_terms" in coordinate.attributes


def _positions(grid: CfGrid, coordinate: Variable, remarks: Remarks) -> Array:
    values = grid.values(coordinate).astype(float)
    if "formula_terms" in coordinate.attributes:
        remarks.notes.append(
            f"{coordinate.name} is a model's level and is used as it stands: its formula_terms, which give heights or "
            "pressures, are not applied."
        )
    if "bounds" in coordinate.attributes:
        remarks.notes.append("Values stand at their coordinates, so the mesh ends inside the cells' outer bounds.")
    if not coordinate.is_longitude or is_monotonic(values.ravel()):
        return values
    unwrapped = _unwrapped(values)
    if not np.array_equal(unwrapped, values):
        remarks.notes.append(f"The longitude {coordinate.name} wraps around; whole turns were added to undo the jump.")
    return unwrapped


def _unwrapped(longitudes: Array) -> Array:
    """Along each axis in turn, so that neighbours are less than half a turn apart."""
    for axis in range(longitudes.ndim):
        longitudes = np.unwrap(longitudes, period=360, axis=axis)
    return longitudes


def _common_unit(dataset: Dataset, coordinates: list[_Coordinate], remarks: Remarks) -> list[float]:
    """The factors that bring all lengths to the unit of the first."""
    units = [own.unit for own in coordinates]
    lengths = [unit for unit in units if metres_in(unit)]
    factors = dict(zip(lengths, factors_to_first(lengths) or (), strict=True))
    spelt = ", ".join(f"{axis} in {unit or 'no unit'}" for axis, unit in zip("xyz", units, strict=False))
    if set(factors.values()) - {1}:
        remarks.notes.append(f"It has {spelt}; all lengths were converted to {lengths[0]}.")
    if len(lengths) == len(units):
        dataset.unit = units[0]
    elif any(units):
        remarks.notes.append(f"It has {spelt}. They are used as plain numbers, so volumes and gradients mix them.")
    return [factors.get(unit, 1.0) for unit in units]
