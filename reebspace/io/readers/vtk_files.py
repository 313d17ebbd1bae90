"""VTK's legacy and HDF formats, and Exodus."""

import re
import warnings
from pathlib import Path
from typing import Any

from reebspace.io.dataset import Dataset
from reebspace.io.limits import corrupt, head
from reebspace.io.readers.headers import check_legacy, check_netcdf, plain_copy
from reebspace.io.readers.vtk_running import make_reader, run_reader
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions

_END_MARK = "reebspace_end"
_LEGACY_ARRAYS = ("Scalars", "Vectors", "Normals", "Tensors", "ColorScalars", "TCoords", "Fields")


def read_legacy(path: Path, options: InputOptions, memory: int) -> Dataset:
    """All arrays. The reader stops without a word at a missing or bad number, so text gets one more array to find."""
    with plain_copy(path) as plain:
        check_legacy(plain, memory)
        reader = make_reader("vtkIOLegacy", "vtkGenericDataObjectReader", plain)
        is_text = re.match(rb"(?i).*\n.*\n\s*ASCII\s+DATASET\s+(?!MULTI|PARTITIONED|OVERLAPPING)", head(plain))
        if is_text:
            reader.SetInputString(plain.read_bytes() + f"\n\nFIELD last 1\n{_END_MARK} 1 0 int\n".encode())
            reader.ReadFromInputStringOn()
        for arrays in _LEGACY_ARRAYS:
            getattr(reader, f"ReadAll{arrays}On")()
        loaded = run_reader(reader, options.time, memory)
    # The reader gives every file the time 0.
    loaded.step = None if options.time is None else loaded.step
    if is_text:
        _remove_end_mark(loaded.data)
    return loaded.dataset(options)


def _remove_end_mark(data: Any) -> None:
    for holder in (data.GetPointData(), data.GetCellData(), data.GetFieldData()):
        if holder.HasArray(_END_MARK):
            holder.RemoveArray(_END_MARK)
            return
    raise InputError(corrupt("an array has too few numbers"))


def read_hdf(path: Path, options: InputOptions, memory: int) -> Dataset:
    reader = make_reader("vtkIOHDF", "vtkHDFReader", path)
    if hasattr(reader, "MergePartsOff"):
        # Older versions append the partitions, after which their seams look like cracks.
        with warnings.catch_warnings(action="ignore"):
            reader.MergePartsOff()
    return run_reader(reader, options.time, memory).dataset(options)


def read_exodus(path: Path, options: InputOptions, memory: int) -> Dataset:
    """All nodal and element arrays."""
    check_netcdf(path, memory)
    reader = make_reader("vtkIOExodus", "vtkExodusIIReader", path)

    def choose_arrays() -> None:
        reader.SetAllArrayStatus(reader.NODAL, 1)
        reader.SetAllArrayStatus(reader.ELEM_BLOCK, 1)
        reader.GenerateGlobalNodeIdArrayOn()
        reader.GenerateObjectIdCellArrayOff()

    loaded = run_reader(reader, options.time, memory, choose_arrays)
    # Even a single block goes by its global ids, which are the order of the file.
    loaded.in_pieces = True
    dataset = loaded.dataset(options)
    # The reader's own rule for which array that is.
    for name in [name for name, own in dataset.arrays.items() if name.upper().startswith("DIS") and own.ndim == 2][:1]:
        dataset.notes.append(f"The points are moved by {name}, as in ParaView.")
    if (piece := re.search(r"\.(\d+)\.\d+$", path.name)) and int(piece[1]) > 1:
        dataset.warnings.append(f"This is one of {int(piece[1])} pieces; join them with epu to read the whole mesh.")
    return dataset
