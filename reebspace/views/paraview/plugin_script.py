"""What the filters of the ParaView plugin run, inside ParaView's own interpreter.

That interpreter cannot import reebspace, so a filter hands its input to the command, and reads what that writes.
"""

import contextlib
import fnmatch
import hashlib
import html
import json
import os
import subprocess
import sys
import tempfile
from typing import Any, NamedTuple

from vtkmodules.vtkCommonCore import vtkOutputWindow
from vtkmodules.vtkCommonDataModel import vtkDataObject
from vtkmodules.vtkFiltersCore import vtkAppendFilter
from vtkmodules.vtkIOXML import vtkXMLDataSetWriter, vtkXMLGenericDataObjectReader

# Filled in by `reebspace plugin`.
SETTINGS = json.loads("{}")


class Field(NamedTuple):
    """An array that the user chose."""

    name: str
    association: int

    @property
    def is_of_cells(self) -> bool:
        return self.association == vtkDataObject.FIELD_ASSOCIATION_CELLS


def run_filter(algorithm: Any, command: str, output: str, options: list[str]) -> None:
    """Give one of the command's files as the filter's output. Choosing another file does not compute again."""
    chosen = [algorithm.GetInputArrayInformation(index) for index in range(2)]
    fields = [Field(own.Get(vtkDataObject.FIELD_NAME()), own.Get(vtkDataObject.FIELD_ASSOCIATION())) for own in chosen]
    if not all(field.name for field in fields):
        raise RuntimeError("choose Field A and Field B")
    blocks = _blocks_of(algorithm.GetInputDataObject(0, 0))
    # Of a point array and a cell array with one name, reebspace would take the first.
    shadowed = {
        field.name: f"{field.name} (cells)"
        for field in fields
        if field.is_of_cells and any(block.GetPointData().HasArray(field.name) for block in blocks)
    }
    names = [shadowed.get(field.name, field.name) if field.is_of_cells else field.name for field in fields]
    folder = tempfile.TemporaryDirectory(prefix="reebspace-")
    request = (_write_input(blocks, shadowed, folder.name), command, names, options)
    # Nothing of this script outlives one execution, so each filter's last result is kept on a module that does.
    last = sys.__dict__.setdefault("_reebspace_last", {}).setdefault(algorithm.GetAddressAsString("vtkObject"), {})
    if last.get("request") != request:
        _compute(folder.name, [command, "input.vtm", "--fields", *names, *options])
        last.update(request=request, folder=folder)
    algorithm.GetOutputDataObject(0).ShallowCopy(_read(os.path.join(last["folder"].name, "result"), output))


def _blocks_of(data: Any) -> list[Any]:
    """All go to one run, which joins them."""
    if not data.IsA("vtkCompositeDataSet"):
        return [data]
    cursor, blocks = data.NewIterator(), []
    cursor.InitTraversal()
    while not cursor.IsDoneWithTraversal():
        blocks.append(cursor.GetCurrentDataObject())
        cursor.GoToNextItem()
    return [block for block in blocks if block.IsA("vtkDataSet") and block.GetNumberOfCells()]


def _write_input(blocks: list[Any], cell_names: dict[str, str], folder: str) -> str:
    """Returns a digest of the content. The time of modification would not do: it changes at every execution."""
    digest, entries = hashlib.sha256(), ""
    for number, block in enumerate(blocks):
        writer = vtkXMLDataSetWriter()
        # reebspace goes by the type that an XML file states, not by its extension.
        writer.SetFileName(os.path.join(folder, f"{number}.vtu"))
        writer.SetInputData(_renamed(block, cell_names))
        writer.SetCompressorTypeToNone()
        writer.EncodeAppendedDataOff()
        writer.Write()
        with open(writer.GetFileName(), "rb") as file:
            digest.update(file.read())
        entries += f'<DataSet index="{number}" file="{number}.vtu"/>'
    with open(os.path.join(folder, "input.vtm"), "w", encoding="ascii") as listing:
        listing.write(f'<VTKFile type="vtkMultiBlockDataSet"><vtkMultiBlockDataSet>{entries}</vtkMultiBlockDataSet>')
        listing.write("</VTKFile>")
    return digest.hexdigest()


def _renamed(data: Any, cell_names: dict[str, str]) -> Any:
    """A copy that shares the values. VTK's writer puts the names of arrays into the XML unescaped."""
    copy = data.NewInstance()
    copy.CopyStructure(data)
    for old, new in ((data.GetPointData(), copy.GetPointData()), (data.GetCellData(), copy.GetCellData())):
        names = cell_names if old.IsA("vtkCellData") else {}
        for array in filter(None, map(old.GetArray, range(old.GetNumberOfArrays()))):
            renamed = array.NewInstance()
            renamed.ShallowCopy(array)
            renamed.SetName(html.escape(names.get(array.GetName(), array.GetName() or "unnamed")))
            if array is old.GetGlobalIds():
                new.SetGlobalIds(renamed)
            else:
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
    for warning in done.stderr.splitlines():
        vtkOutputWindow.GetInstance().DisplayWarningText(f"reebspace: {warning}\n")
    with contextlib.suppress(FileNotFoundError), open(os.path.join(folder, "result", "summary.json"), "rb") as file:
        for note in json.load(file)["notes"]:
            if note not in done.stderr:
                print("reebspace:", note)


def _read(folder: str, pattern: str) -> Any:
    """The file whose name fits a pattern, as an unstructured grid."""
    reader, cells = vtkXMLGenericDataObjectReader(), vtkAppendFilter()
    reader.SetFileName(os.path.join(folder, fnmatch.filter(os.listdir(folder), pattern)[0]))
    cells.SetInputConnection(reader.GetOutputPort())
    cells.Update()
    return cells.GetOutput()
