"""A ParaView plugin with the filters "Jacobi Set" and "Reeb Space". Load the copy that `reebspace plugin` names.

ParaView has its own interpreter, so the filters hand their input to reebspace's and read what that writes.
"""

import json
import os
import subprocess
import tempfile
from typing import Any

from paraview.util.vtkAlgorithm import VTKPythonAlgorithmBase, smdomain, smproperty, smproxy
from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkImageData, vtkPolyData, vtkUnstructuredGrid
from vtkmodules.vtkIOXML import vtkXMLDataSetWriter, vtkXMLGenericDataObjectReader

# Filled in by `reebspace plugin`.
SETTINGS = json.loads("{}")
_FIELD = """
<StringVectorProperty name="Field{name}" label="Field {name}" command="SetInputArrayToProcess" number_of_elements="5"
    element_types="0 0 0 0 2" default_values="{index}" animateable="0">
  <ArrayListDomain name="array_list" attribute_type="Scalars" input_domain_name="scalars">
    <RequiredProperties><Property name="Input" function="Input"/></RequiredProperties>
  </ArrayListDomain>
</StringVectorProperty>"""
_INPUT = """
<InputProperty name="Input" command="SetInputConnection">
  <ProxyGroupDomain name="groups"><Group name="sources"/><Group name="filters"/></ProxyGroupDomain>
  <DataTypeDomain name="input_type" composite_data_supported="0"><DataType value="vtkDataSet"/></DataTypeDomain>
  <InputArrayDomain name="scalars" attribute_type="any" number_of_components="1"/>
</InputProperty>"""
_CHOICES = _INPUT + _FIELD.format(name="A", index=0) + _FIELD.format(name="B", index=1)


class _Filter(VTKPythonAlgorithmBase):
    """Runs a command of reebspace on its input, and gives some of the files as its outputs."""

    def __init__(self, command: str, outputs: list[str]) -> None:
        super().__init__(nInputPorts=1, nOutputPorts=len(outputs), inputType="vtkDataSet", outputType="vtkDataSet")
        self._command, self._outputs = command, outputs
        self._options: dict[str, Any] = {}

    def _set(self, option: str, value: Any) -> None:
        self._options[option] = value
        self.Modified()

    def RequestDataObject(self, request: Any, inputs: Any, outputs: Any) -> int:
        for port, name in enumerate(self._outputs):
            kind = vtkUnstructuredGrid if name == "segmentation" else vtkPolyData
            if not isinstance(vtkDataObject.GetData(outputs, port), kind):
                outputs.GetInformationObject(port).Set(vtkDataObject.DATA_OBJECT(), kind())
        return 1

    def RequestData(self, request: Any, inputs: Any, outputs: Any) -> int:
        data = vtkDataObject.GetData(inputs[0], 0)
        fields = [self.GetInputArrayInformation(index).Get(vtkDataObject.FIELD_NAME()) for index in range(2)]
        if not all(fields):
            raise RuntimeError("choose Field A and Field B")
        with tempfile.TemporaryDirectory(prefix="reebspace-") as folder:
            # reebspace goes by the type stated in an XML file, not by its extension.
            writer, path, result = vtkXMLDataSetWriter(), os.path.join(folder, "input.vtu"), os.path.join(folder, "out")
            writer.SetInputData(data)
            writer.SetFileName(path)
            writer.Write()
            options = [f"--{option}={value}" for option, value in self._options.items() if value is not None]
            _run([self._command, path, "--fields", *fields, "-o", result, "--quiet", *options])
            for port, name in enumerate(self._outputs):
                file = next(file for file in os.listdir(result) if file.startswith(name + ".vt"))
                vtkDataObject.GetData(outputs, port).ShallowCopy(_read(os.path.join(result, file)))
        return 1


def _run(arguments: list[str]) -> None:
    # These would make reebspace's interpreter load ParaView's libraries.
    own = ("PYTHONPATH", "PYTHONHOME", "LD_LIBRARY_PATH", "DYLD_LIBRARY_PATH")
    environment = {name: value for name, value in os.environ.items() if name not in own}
    done = subprocess.run([*SETTINGS["command"], *arguments], env=environment, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr.strip())


def _read(path: str) -> Any:
    from vtkmodules.vtkFiltersCore import vtkAppendFilter

    reader = vtkXMLGenericDataObjectReader()
    reader.SetFileName(path)
    reader.Update()
    if not isinstance(reader.GetOutput(), vtkImageData):
        return reader.GetOutput()
    # An output's type and extent are fixed before the run, which may turn a grid into tets.
    cells = vtkAppendFilter()
    cells.AddInputData(reader.GetOutput())
    cells.Update()
    return cells.GetOutput()


def _ports(*names: str) -> str:
    return "".join(f'<OutputPort index="{index}" name="{name}"/>' for index, name in enumerate(names))


@smproxy.filter(name="ReebspaceJacobiSet", label="Jacobi Set")
@smproperty.xml(_CHOICES + _ports("Domain", "Range"))
class JacobiSet(_Filter):
    """The exact Jacobi set of two fields."""

    def __init__(self) -> None:
        super().__init__("jacobi", ["jacobi", "jacobi_range"])

    @smproperty.intvector(name="Stride", default_values=1)
    def SetStride(self, stride: int) -> None:
        self._set("stride", stride)


@smproxy.filter(name="ReebspaceReebSpace", label="Reeb Space")
@smproperty.xml(_CHOICES + _ports("Segmentation", "Sheets", "Jacobi Set"))
class ReebSpace(_Filter):
    """The exact Reeb space of two fields."""

    def __init__(self) -> None:
        super().__init__("compute", ["segmentation", "sheets", "jacobi"])

    @smproperty.intvector(name="Stride", default_values=1)
    def SetStride(self, stride: int) -> None:
        self._set("stride", stride)

    @smproperty.intvector(name="Keep", default_values=10000)
    def SetKeep(self, keep: int) -> None:
        self._set("keep", keep)

    @smproperty.doublevector(name="Simplify", default_values=0)
    @smdomain.doublerange(min=0, max=1)
    def SetSimplify(self, fraction: float) -> None:
        self._set("simplify", fraction or None)
