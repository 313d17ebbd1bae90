"""The ParaView plugin: two Python filters in ParaView's XML wrapper.

A plain .py plugin would be shorter, but ParaView 5.11 on Python 3.11, as in Debian 12, cannot load any.
"""

import hashlib
from pathlib import Path

import platformdirs

from reebspace.io.folder import cannot_write, write_whole
from reebspace.io.vtkxml import quoted
from reebspace.paraview.launching import script_text
from reebspace.run.processes import child_command

_FILTER = """
<SourceProxy name="{name}" label="{label}" class="vtkPythonProgrammableFilter">
  <Documentation short_help="The exact {label} of two fields, by reebspace."/>
  <InputProperty name="Input" command="SetInputConnection">
    <ProxyGroupDomain name="groups"><Group name="sources"/><Group name="filters"/></ProxyGroupDomain>
    <DataTypeDomain name="input_type" composite_data_supported="0"><DataType value="vtkDataSet"/></DataTypeDomain>
    <InputArrayDomain name="scalars" attribute_type="any" number_of_components="1"/>
  </InputProperty>{properties}
  <IntVectorProperty name="OutputDataSetType" command="SetOutputDataSetType" number_of_elements="1"
      default_values="4" panel_visibility="never"/>
  <StringVectorProperty name="Script" command="SetScript" number_of_elements="1" default_values={script}
      panel_visibility="never"/>
</SourceProxy>"""
_FIELD = """
  <StringVectorProperty name="Field{letter}" label="Field {letter}" command="SetInputArrayToProcess"
      number_of_elements="5" element_types="0 0 0 0 2" default_values="{index}" animateable="0">
    <ArrayListDomain name="array_list" attribute_type="Scalars" input_domain_name="scalars">
      <RequiredProperties><Property name="Input" function="Input"/></RequiredProperties>
    </ArrayListDomain>
  </StringVectorProperty>"""
_NUMBER = """
  <{kind}VectorProperty name="{name}" initial_string="{name}" command="SetParameter" number_of_elements="1"
      default_values="{default}">{domain}</{kind}VectorProperty>"""


def _filter(
    label: str, command: str, outputs: dict[str, str], numbers: dict[str, float], options: str, script: str
) -> str:
    entries = "".join(f'<Entry value="{index}" text="{text}"/>' for index, text in enumerate(outputs))
    properties = [_FIELD.format(letter=letter, index=index) for index, letter in enumerate("AB")]
    properties.append(
        _NUMBER.format(
            kind="Int", name="Result", default=0, domain=f'<EnumerationDomain name="enum">{entries}</EnumerationDomain>'
        )
    )
    for name, default in numbers.items():
        properties.append(
            _NUMBER.format(kind="Int" if isinstance(default, int) else "Double", name=name, default=default, domain="")
        )
    # A programmable filter's own namespace has NumPy's functions in place of `all` and others.
    call = f"scope = {{}}\nexec({script!r}, scope)\n"
    call += f"scope['run_filter'](self, {command!r}, {list(outputs.values())}[Result], {options})\n"
    return _FILTER.format(name=label.replace(" ", ""), label=label, properties="".join(properties), script=quoted(call))


def install_plugin() -> Path:
    """Write the plugin for this installation into the user's data folder, and return its path."""
    command = child_command("reebspace.cli")
    script = script_text("plugin_script.py", {"command": command})
    stride = '"--stride", str(Stride)'
    filters = _filter(
        "Jacobi Set",
        "jacobi",
        {"In the domain": "jacobi", "In the range": "jacobi_range"},
        {"Stride": 1},
        f"[{stride}]",
        script,
    )
    filters += _filter(
        "Reeb Space",
        "compute",
        {
            "Segmentation": "segmentation",
            "Sheets": "sheets",
            "Sheet boundaries": "sheet_boundaries",
            "Jacobi set": "jacobi",
        },
        {"Stride": 1, "Keep": 10_000, "Simplify": 0.0},
        f'[{stride}, "--keep", str(Keep)] + ["--simplify", str(Simplify)] * (Simplify > 0)',
        script,
    )
    path = (
        platformdirs.user_data_path("reebspace")
        / hashlib.sha256(repr(command).encode()).hexdigest()[:8]
        / "reebspace.xml"
    )
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise cannot_write(path, error) from None
    write_whole(
        path,
        f'<ServerManagerConfiguration><ProxyGroup name="filters">{filters}\n</ProxyGroup>'
        "</ServerManagerConfiguration>\n",
    )
    return path
