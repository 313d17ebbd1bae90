"""Arrays with named dimensions: NetCDF files, and xarray objects.

Files go through netCDF4 and not xarray, which ignores `valid_range` and takes a second to import.
"""

import math
import posixpath
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from reebspace.io.dataset import Dataset
from reebspace.io.limits import check_claim
from reebspace.io.readers.arrays import from_arrays
from reebspace.io.readers.cf_grid import CfGrid
from reebspace.io.readers.cf_positions import place
from reebspace.io.readers.cf_variables import Catalogue, Variable
from reebspace.io.readers.headers import check_netcdf
from reebspace.io.remarks import Remarks
from reebspace.run.errors import optional_module
from reebspace.run.options import InputOptions

_MARKS_OF_MISSING = {"_FillValue", "missing_value", "valid_range", "valid_min", "valid_max"}


def read_netcdf(path: Path, options: InputOptions, memory: int) -> Dataset:
    """The library unpacks values as the CF conventions say, and masks the missing ones, which become NaN."""
    library = optional_module("netCDF4", "NetCDF")
    check_netcdf(path, memory)
    try:
        with library.Dataset(path) as file:
            return _from_catalogue(Catalogue(list(_variables_of(file)), vars(file)), options, memory)
    except (OSError, RuntimeError) as error:
        raise ValueError(getattr(error, "strerror", error)) from None


def _variables_of(group: Any) -> Iterator[Variable]:
    for name, data in group.variables.items():
        # Bytes have no default fill value, but the library would take 255 for one.
        if getattr(data.dtype, "itemsize", 0) == 1 and not _MARKS_OF_MISSING & vars(data).keys():
            data.set_auto_mask(False)
        dims = tuple(posixpath.join(dim.group().path, dim.name)[1:] for dim in data.get_dims())
        yield Variable(posixpath.join(group.path, name)[1:], dims, vars(data), data)
    for inner in group.groups.values():
        yield from _variables_of(inner)


def from_xarray(source: Any, options: InputOptions, memory: int) -> Dataset:
    """A Dataset or a DataArray, decoded or not."""
    whole = source if hasattr(source, "data_vars") else source.to_dataset(name=source.name or "value")
    whole = optional_module("xarray", "This object").decode_cf(whole, decode_times=False, decode_timedelta=False)
    # Decoding moves the attribute `coordinates` into the object's own structure.
    coordinates = {"coordinates": " ".join(map(str, whole.coords))}
    variables = [
        Variable(
            str(name), tuple(map(str, data.dims)), data.attrs | ({} if name in whole.coords else coordinates), data
        )
        for name, data in whole.variables.items()
    ]
    return _from_catalogue(Catalogue(variables, whole.attrs), options, memory)


def _from_catalogue(catalogue: Catalogue, options: InputOptions, memory: int) -> Dataset:
    remarks = Remarks(options.picked)
    grid = CfGrid(catalogue, options.time, remarks)
    check_claim(8 * len(grid.variables) * math.prod(catalogue.lengths[dim] for dim in grid.dims), math.inf, memory)
    dataset = from_arrays({own.name: grid.values(own) for own in grid.variables})
    place(dataset, grid, remarks)
    remarks.onto(dataset)
    return grid.step.note_on(dataset) if grid.step else dataset
