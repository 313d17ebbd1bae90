"""Runs VTK's readers, and takes anything that they log for a failure: they often warn and return zeros."""

import importlib
import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from reebspace.io import limits
from reebspace.io.dataset import Dataset
from reebspace.io.limits import corrupt
from reebspace.io.times import pick_time
from reebspace.run.errors import InputError
from reebspace.run.options import Options

#: For each kind: the module, the reader, and the check of its header.
_READERS = {
    "xml": ("vtkIOXML", "vtkXMLGenericDataObjectReader", limits.check_xml),
    "legacy": ("vtkIOLegacy", "vtkGenericDataObjectReader", limits.check_legacy),
    "hdf": ("vtkIOHDF", "vtkHDFReader", None),
    "exodus": ("vtkIOExodus", "vtkExodusIIReader", limits.check_netcdf),
    "meta": ("vtkIOImage", "vtkMetaImageReader", limits.check_meta),
    "nifti": ("vtkIOImage", "vtkNIFTIImageReader", limits.check_nifti),
    "cube": ("vtkIOChemistry", "vtkGaussianCubeReader2", limits.check_cube),
}
_END_MARK = "reebspace_end"
_LEGACY_ARRAYS = ("Scalars", "Vectors", "Normals", "Tensors", "ColorScalars", "TCoords", "Fields")


def read_with_vtk(path: Path, kind: str, options: Options, memory: int) -> Dataset:
    """Read a file of one of VTK's kinds."""
    module, name, check = _READERS[kind]
    companions = check(path, memory) if check else []
    from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow

    from reebspace.io.convert import from_vtk

    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    log = vtkStringOutputWindow()
    previous = vtkOutputWindow.GetInstance()
    vtkOutputWindow.SetInstance(log)
    try:
        reader = getattr(
            importlib.import_module(f"vtkmodules.{module}"), _xml_reader(path) if kind == "xml" else name
        )()
        reader.SetFileName(os.fsencode(path))
        marked = kind == "legacy" and _read_with_end_mark(reader, path)
        _load_everything(reader, kind)
        _raise_logged(log, reader)
        times, notes = _update(reader, options.time, memory)
        _raise_logged(log, reader)
    finally:
        vtkOutputWindow.SetInstance(previous)
    output = reader.GetOutputDataObject(1 if kind == "cube" else 0)
    if marked:
        _remove_end_mark(output)
    in_pieces = bool(companions) or kind in ("hdf", "exodus") or (kind == "xml" and _has_pieces(reader))
    dataset = from_vtk(output, options.merge_points, in_pieces)
    dataset.times, dataset.notes, dataset.files = times, notes + dataset.notes, list(map(str, companions))
    if kind == "cube":
        dataset.true_steps = np.array(limits.cube_axes(path))[:, 1:].T
        dataset.arrays = {name.strip() or "value": array for name, array in dataset.arrays.items()}
    if kind == "nifti":
        _finish_nifti(dataset, reader, options.time)
    return dataset


def _xml_reader(path: Path) -> str:
    """The reader for the type that the file states, whatever its extension."""
    stated = re.search(rb"<VTKFile[^>]*\btype\s*=\s*[\"'](?:vtk)?(\w+)", limits.head(path))
    kind = stated[1].decode() if stated else ""
    if re.fullmatch("P?(ImageData|UnstructuredGrid|RectilinearGrid|StructuredGrid|PolyData)", kind):
        return f"vtkXML{kind}Reader"
    if kind != "MultiBlockDataSet":
        raise InputError(f"its VTKFile type '{kind}' is not a grid, a mesh or a set of blocks; save it as .vti or .vtu")
    return "vtkXMLMultiBlockDataReader"


def _read_with_end_mark(reader: Any, path: Path) -> bool:
    """Append an array to an ASCII file. The legacy reader stops without a word at a missing or bad number."""
    if not re.search(rb"(?im)^ASCII\s+DATASET\s+(?!MULTI|PARTITIONED)", limits.head(path)):
        return False
    reader.SetInputString(path.read_bytes() + f"\n\nFIELD last 1\n{_END_MARK} 1 0 int\n".encode())
    reader.ReadFromInputStringOn()
    return True


def _remove_end_mark(data: Any) -> None:
    holders = [
        holder
        for holder in (data.GetPointData(), data.GetCellData(), data.GetFieldData())
        if holder.HasArray(_END_MARK)
    ]
    if not holders:
        raise InputError(corrupt("an array has too few numbers"))
    holders[0].RemoveArray(_END_MARK)


def _has_pieces(reader: Any) -> bool:
    return hasattr(reader, "GetNumberOfPieces") and reader.GetNumberOfPieces() > 1


def _load_everything(reader: Any, kind: str) -> None:
    if kind == "legacy":
        for arrays in _LEGACY_ARRAYS:
            getattr(reader, f"ReadAll{arrays}On")()
    if kind == "nifti":
        reader.TimeAsVectorOn()
    reader.UpdateInformation()
    if kind == "exodus":
        reader.SetAllArrayStatus(reader.NODAL, 1)
        reader.SetAllArrayStatus(reader.ELEM_BLOCK, 1)
        reader.GenerateGlobalNodeIdArrayOn()
        reader.GenerateObjectIdCellArrayOff()


def _update(reader: Any, wanted: float | None, memory: int) -> tuple[list[float], list[str]]:
    from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

    information = reader.GetOutputInformation(0)
    extent = information.Get(Pipeline.WHOLE_EXTENT()) or ()
    limits.check_claim(np.prod(np.diff(np.array(extent, float))[::2] + 1), np.inf, memory)
    times = list(information.Get(Pipeline.TIME_STEPS()) or ())
    if not times:
        reader.Update()
        return [], []
    index, notes = pick_time(times, wanted)
    reader.UpdateTimeStep(times[index])
    return times, notes


def _raise_logged(log: Any, reader: Any) -> None:
    text = log.GetOutput()
    text = text.decode(errors="replace") if isinstance(text, bytes) else text
    if text.strip() or reader.GetErrorCode():
        # A message is "ERROR: In FILE, line N", then "CLASS (ADDRESS): TEXT".
        first = text.strip().split("\n\n")[0].split("\n", 1)[-1]
        raise InputError(corrupt(re.sub(r"^\w+ \(\w+\): ", "", first) or "the reader failed"))


def _finish_nifti(dataset: Dataset, reader: Any, wanted: float | None) -> None:
    """Pick a time step, and apply the header's scale, which VTK only reports."""
    (name, values), steps = next(iter(dataset.arrays.items())), reader.GetTimeDimension()
    if steps > 1:
        dataset.times = [step * (reader.GetTimeSpacing() or 1.0) for step in range(steps)]
        index, notes = pick_time(dataset.times, wanted)
        values = np.squeeze(values.reshape(len(values), steps, -1)[:, index])
        dataset.notes = notes + dataset.notes
    if reader.GetRescaleSlope() and (reader.GetRescaleSlope(), reader.GetRescaleIntercept()) != (1, 0):
        values = values.astype(np.float64) * reader.GetRescaleSlope() + reader.GetRescaleIntercept()
    dataset.arrays[name] = values
