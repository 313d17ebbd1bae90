"""What the filters of the ParaView plugin run, inside ParaView's own interpreter.

That interpreter cannot import reebspace, so a filter hands its input to the command, and reads what that writes.
"""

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
    data = algorithm.GetInputDataObject(0, 0)
    fields = [algorithm.GetInputArrayInformation(index).Get(vtkDataObject.FIELD_NAME()) for index in range(2)]
    if not all(fields):
        raise RuntimeError("choose Field A and Field B")
    # Nothing of this script outlives one execution, so the last result is kept on a module that does.
    last = sys.__dict__.setdefault("_reebspace_last", {})
    request = (data.GetMTime(), command, fields, options)
    if last.get("request") != request:
        last.update(request=request, folder=_compute(data, [command, "--fields", *fields, *options]))
    result = os.path.join(last["folder"].name, "result")
    reader, cells = vtkXMLGenericDataObjectReader(), vtkAppendFilter()
    reader.SetFileName(
        next(os.path.join(result, name) for name in os.listdir(result) if name.startswith(output + ".vt"))
    )
    cells.SetInputConnection(reader.GetOutputPort())
    cells.Update()
    algorithm.GetOutputDataObject(0).ShallowCopy(cells.GetOutput())


def _compute(data: Any, arguments: list[str]) -> Any:
    folder = tempfile.TemporaryDirectory(prefix="reebspace-")
    writer = vtkXMLDataSetWriter()
    # reebspace goes by the type that an XML file states, not by its extension.
    writer.SetFileName(os.path.join(folder.name, "input.vtu"))
    writer.SetInputData(data)
    writer.Write()
    # These would make reebspace's interpreter load ParaView's libraries.
    own = ("PYTHONPATH", "PYTHONHOME", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH")
    environment = {name: value for name, value in os.environ.items() if name not in own}
    command = [*SETTINGS["command"], *arguments, "input.vtu", "-o", "result", "--quiet"]
    done = subprocess.run(command, cwd=folder.name, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr.strip())
    return folder
