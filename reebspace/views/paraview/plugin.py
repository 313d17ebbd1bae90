"""The ParaView plugin: Python filters in ParaView's XML wrapper.

A plain .py plugin would be shorter, but ParaView 5.11 on Python 3.11, as in Debian 12, cannot load any.
"""

import hashlib
from pathlib import Path
from typing import NamedTuple

import platformdirs

from reebspace.io.folder import cannot_write, write_whole
from reebspace.io.vtkxml import quoted
from reebspace.run.machine import child_command
from reebspace.run.options import GROUPINGS, MEASURES, FeatureOptions
from reebspace.views.paraview.launching import script_text

_FILTER = """
<SourceProxy name="{name}" label="{label}" class="vtkPythonProgrammableFilter">
  <Documentation short_help="{label} of two fields, by reebspace."/>
  <InputProperty name="Input" command="SetInputConnection">
    <ProxyGroupDomain name="groups"><Group name="sources"/><Group name="filters"/></ProxyGroupDomain>
    <DataTypeDomain name="input_type" composite_data_supported="1">
      <DataType value="vtkDataSet"/><DataType value="vtkCompositeDataSet"/>
    </DataTypeDomain>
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
_PARAMETER = """
  <{kind}VectorProperty name="{name}" initial_string="{name}" command="SetParameter" number_of_elements="1"
      default_values={default}>{domain}</{kind}VectorProperty>"""


class _Filter(NamedTuple):
    label: str
    command: str
    #: For each choice under Result, the pattern of its file's name.
    outputs: dict[str, str]
    #: Each with its default. A tuple is a choice, of which the script gets the index.
    parameters: dict[str, float | str | tuple[str, ...]]
    #: A Python expression of the parameters that gives the command's options.
    options: str
    #: Where the command writes.
    target: str = "result"


_TOLERANCE = '(["--tolerance", Tolerance.strip()] if Tolerance.strip() else [])'
_WINDOW = '(["--window", *Window.split()] if Window.strip() else [])'
_FILTERS = [
    _Filter(
        "Features",
        "features",
        {"Surfaces": "features.vtp", "Labels": "features.vt[iu]", "Footprints": "features_range.vtp"},
        {
            "Scale": FeatureOptions.scale,
            "Resolution": FeatureOptions().cells,
            "By": GROUPINGS,
            "Count": 0,
            "Window": "",
        },
        f'["--scale", Scale, "--resolution", Resolution, "--by", {GROUPINGS}[By]] + {_WINDOW}'
        ' + (["--count", Count] if Count > 0 else [])',
    ),
    _Filter(
        "Select Parts",
        "select",
        {"Parts": "parts.vtp", "Region": "region.vtp"},
        {"Box": "-inf inf -inf inf", "Polygon": "", "MinVolume": 0.0},
        '["--min-volume", MinVolume] + (["--polygon", Polygon] if Polygon.strip() else ["--box", *Box.split()])',
    ),
    _Filter("Fiber", "fiber", {"Lines": "fiber.vtp"}, {"At": "0 0"}, '["--at", *At.split()]', "result/fiber.vtp"),
    _Filter(
        "Polyline Surface",
        "surface",
        {"Surface": "surface.vtp"},
        {"Polyline": "0 0 1 1"},
        '["--polyline", Polyline]',
        "result/surface.vtp",
    ),
    _Filter(
        "Jacobi Set",
        "jacobi",
        {"In the domain": "jacobi.vtp", "In the range": "jacobi_range.vtp"},
        {"Tolerance": ""},
        _TOLERANCE,
    ),
    _Filter(
        "Jacobi Curves",
        "jacobi",
        {"In the domain": "curves.vtp", "In the range": "curves_range.vtp"},
        {"Scale": 0.08},
        '["--scale", Scale]',
    ),
    _Filter(
        "Reeb Space",
        "compute",
        {
            "Segmentation": "segmentation.vt?",
            "Sheets": "sheets.vtp",
            "Sheet boundaries": "sheet_boundaries.vtp",
            "Jacobi set": "jacobi.vtp",
        },
        {"Tolerance": "", "Keep": 10_000, "Window": "", "Simplify": 0.0, "Measure": MEASURES},
        f'["--keep", Keep] + {_TOLERANCE} + {_WINDOW}'
        f' + (["--simplify", Simplify, "--measure", {MEASURES}[Measure]] if Simplify > 0 else [])',
    ),
]


def _parameter_xml(name: str, default: float | str | tuple[str, ...]) -> str:
    domain = ""
    if isinstance(default, tuple):
        entries = "".join(f'<Entry value="{index}" text="{text}"/>' for index, text in enumerate(default))
        default, domain = 0, f'<EnumerationDomain name="enum">{entries}</EnumerationDomain>'
    kind = {int: "Int", float: "Double", str: "String"}[type(default)]
    return _PARAMETER.format(kind=kind, name=name, default=quoted(default), domain=domain)


def _filter_xml(item: _Filter, script: str) -> str:
    parameters: dict[str, float | str | tuple[str, ...]] = {
        "Result": tuple(item.outputs),
        "Stride": 1,
        **item.parameters,
    }
    properties = [_FIELD.format(letter=letter, index=index) for index, letter in enumerate("AB")]
    properties += [_parameter_xml(name, default) for name, default in parameters.items()]
    # A programmable filter's own namespace has NumPy's functions in place of `all` and others.
    call = f"scope = {{}}\nexec({script!r}, scope)\n"
    call += f"options = [str(word) for word in ['--stride', Stride, '-o', {item.target!r}] + {item.options}]\n"
    call += f"scope['run_filter'](self, {item.command!r}, {list(item.outputs.values())}[Result], options)\n"
    name = item.label.replace(" ", "")
    return _FILTER.format(name=name, label=item.label, properties="".join(properties), script=quoted(call))


def install_plugin() -> Path:
    """Write the plugin for this installation into the user's data folder, and return its path."""
    command = child_command("reebspace.cli")
    script = script_text("plugin_script.py", {"command": command})
    filters = "".join(_filter_xml(item, script) for item in _FILTERS)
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
