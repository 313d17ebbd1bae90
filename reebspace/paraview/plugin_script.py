"""What the filters of the ParaView plugin run, inside ParaView's own interpreter.

That interpreter cannot import reebspace, so a filter hands its input to the command, and reads what that writes.
"""

import fnmatch
import hashlib
import html
import json
import os
import subprocess
import sys
import tempfile
from typing import Any

from vtkmodules.vtkCommonDataModel import vtkDataObject
from vtkmodules.vtkFiltersCore import vtkAppendFilter
from vtkmodules.vtkIOXML import vtkXMLDataSetWriter, vtkXMLGenericDataObjectReader

# Filled in by `reebspace plugin`.
SETTINGS = json.loads("{}")


def run_filter(algorithm: Any, command: str, output: str, options: list[str]) -> None:
    """Give one of the command's files as the filter's output. Choosing another file does not compute again."""
    fields = [algorithm.GetInputArrayInformation(index).Get(vtkDataObject.FIELD_NAME()) for index in range(2)]
    if not all(fields):
        raise RuntimeError("choose Field A and Field B")
    folder = tempfile.TemporaryDirectory(prefix="reebspace-")
    request = (_write_input(algorithm.GetInputDataObject(0, 0), folder.name), command, fields, options)
    # Nothing of this script outlives one execution, so each filter's last result is kept on a module that does.
    last = sys.__dict__.setdefault("_reebspace_last", {}).setdefault(algorithm.GetAddressAsString("vtkObject"), {})
    if last.get("request") != request:
        _compute(folder.name, [command, "input.vtu", "--fields", *fields, *options])
        last.update(request=request, folder=folder)
    algorithm.GetOutputDataObject(0).ShallowCopy(_read(os.path.join(last["folder"].name, "result"), output))


def _write_input(data: Any, folder: str) -> str:
    """Returns a digest of the content. The time of modification would not do: it changes at every execution."""
    writer = vtkXMLDataSetWriter()
    # reebspace goes by the type that an XML file states, not by its extension.
    writer.SetFileName(os.path.join(folder, "input.vtu"))
    writer.SetInputData(_with_escaped_names(data))
    writer.SetCompressorTypeToNone()
    writer.EncodeAppendedDataOff()
    writer.Write()
    with open(writer.GetFileName(), "rb") as file:
        return hashlib.sha256(file.read()).hexdigest()


def _with_escaped_names(data: Any) -> Any:
    """A copy that shares the values. VTK's writer puts the names of arrays into the XML as they are."""
    copy = data.NewInstance()
    copy.CopyStructure(data)
    for old, new in ((data.GetPointData(), copy.GetPointData()), (data.GetCellData(), copy.GetCellData())):
        for array in filter(None, map(old.GetArray, range(old.GetNumberOfArrays()))):
            renamed = array.NewInstance()
            renamed.ShallowCopy(array)
            renamed.SetName(html.escape(array.GetName() or "unnamed"))
            new.AddArray(renamed)
    return copy


def _compute(folder: str, arguments: list[str]) -> None:
    # These would make reebspace's interpreter load ParaView's libraries.
    own = ("PYTHONPATH", "PYTHONHOME", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH")
    environment = {name: value for name, value in os.environ.items() if name not in own}
    command = [*SETTINGS["command"], *arguments, "--quiet"]
    os.mkdir(os.path.join(folder, "result"))
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr.strip())


def _read(folder: str, pattern: str) -> Any:
    """The file whose name fits a pattern, as an unstructured grid."""
    reader, cells = vtkXMLGenericDataObjectReader(), vtkAppendFilter()
    reader.SetFileName(os.path.join(folder, fnmatch.filter(os.listdir(folder), pattern)[0]))
    cells.SetInputConnection(reader.GetOutputPort())
    cells.Update()
    return cells.GetOutput()
