"""Options that several commands share."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

from predicates.schemes import MESH_SCHEMES, TILT
from reebspace.run.errors import InputError
from reebspace.run.options import FRAMES, GROUPINGS, MEASURES, METHODS, FeatureOptions, InputOptions

PATH = click.Path(path_type=Path, readable=False)
#: The options that take any number of values, and what such a value looks like.
_LISTS = {"--periodic": "[xyzXYZ,]+", "--polygon": r"(?i)[-+]?(\.?\d[-+\d.e, ]*|inf|nan)", "--sheets": r"-?\d[\d,]*"}


def _together(*decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    def apply(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def fields(required: bool = True) -> Callable[[Any], Any]:
    return click.option(
        "--fields",
        nargs=2,
        required=required,
        metavar="A B",
        help="The two fields. Each is an array's name, NAME:0, magnitude(NAME), gradient(NAME), x, y, z, "
        "value (the only array), FILE:NAME, or an expression of those, such as 'log10(max(value, 1e-6))'.",
    )


def _keep(_: click.Context, __: click.Parameter, text: str) -> int | str:
    return int(text) if text.isdecimal() else text


quiet = click.option("--quiet", "-q", is_flag=True, help="Print only warnings and errors.")
machine = _together(
    click.option("--threads", type=int, metavar="N", help="Threads to use.  [default: all cores]"),
    click.option("--max-memory", metavar="SIZE", help="Such as 800M or 16G.  [default: most of what is free]"),
)
reading = _together(
    click.option("--stride", type=int, default=1, metavar="N", help="Keep every Nth point of a grid on each axis."),
    click.option(
        "--crop", type=int, nargs=6, metavar="X0 X1 Y0 Y1 Z0 Z1", help="Inclusive indices from 0, before the stride."
    ),
    click.option(
        "--smooth", type=float, default=0.0, metavar="SIGMA", help="Blur the arrays first, by SIGMA grid steps."
    ),
    click.option("--time", type=float, metavar="T", help="The time step: its time, or else its index."),
    click.option(
        "--pick",
        multiple=True,
        metavar="NAME=VALUE",
        help="Which series, member or grid of a file to read; `info` lists them. It can be repeated.",
    ),
    click.option("--dims", type=int, nargs=3, metavar="NX NY NZ", help="The sizes of a raw file."),
    click.option("--dtype", metavar="TYPE", help="The type of a raw file, such as uint8, float32 or '>u2'."),
    click.option("--drop-nan", is_flag=True, help="Leave out the cells where a field is NaN or infinite."),
    click.option(
        "--merge-points/--no-merge-points",
        default=None,
        help="Join the mesh wherever it touches itself, or nowhere.  [default: where the fields agree]",
    ),
    click.option("--periodic", default="", metavar="x y z", help="The axes along which the grid wraps around."),
    click.option(
        "--pair",
        nargs=2,
        metavar="OLD NEW",
        help="In --fields, `second` is the file whose name has NEW where the input's has OLD.",
    ),
    click.option(
        "--frame",
        type=click.Choice(FRAMES),
        default=InputOptions.frame,
        show_default=True,
        help="Place a cube, NIfTI or MetaImage file by its own origin and axes (world), or as ParaView does (grid).",
    ),
    machine,
)


def gather_lists(arguments: list[str]) -> list[str]:
    """Make one word of the values of each option that takes any number of them, which Click cannot express."""
    gathered: list[str] = []
    pattern = None
    for word in arguments:
        if pattern and re.fullmatch(pattern, word):
            if gathered[-1] in _LISTS:
                gathered.append(word)
            else:
                gathered[-1] += " " + word
        else:
            gathered.append(word)
            pattern = _LISTS.get(word)
    return gathered


def _tolerance(_: click.Context, __: click.Parameter, text: str | None) -> Any:
    """What is no number stays text, which the options refuse."""
    try:
        numbers = [float(word) for word in (text or "").split(",")]
    except ValueError:
        return text
    return numbers[0] if len(numbers) == 1 else numbers


tolerance = click.option(
    "--tolerance",
    metavar="SHARE|DA,DB",
    callback=_tolerance,
    help="First move each value by at most this share of its range, as 0.03, so that the result becomes simple.",
)
scheme = click.option(
    "--scheme", default=TILT, metavar=f"[{'|'.join(MESH_SCHEMES)}]", show_default=True, help="How ties are broken."
)
measure = click.option(
    "--measure", type=click.Choice(MEASURES), default="area", show_default=True, help="What makes a sheet small."
)
scheduler = click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
window = click.option(
    "--window", type=float, nargs=4, metavar="A0 A1 B0 B1", help="Compute only over this rectangle of the range."
)

scale = _together(
    click.option(
        "--scale",
        default=FeatureOptions.scale,
        show_default=True,
        help="Differences below this share of each range are noise.",
    ),
    click.option(
        "--resolution",
        type=int,
        metavar="N",
        help="Cells along each field, of a net that is exact.  [default: 64, of a coarser copy if the data is large]",
    ),
    click.option(
        "--by",
        type=click.Choice(GROUPINGS),
        default=FeatureOptions.by,
        show_default=True,
        help="density: materials and their bodies. branching: lobes. both: lobes if there are no materials.",
    ),
    click.option(
        "--materials", type=int, metavar="N", help="How many materials.  [default, or 0: as many as stand apart]"
    ),
    click.option(
        "--seeds",
        type=PATH,
        metavar="FILE",
        help="A few points of each material: a CSV of name,x,y,z, or a label volume.",
    ),
    click.option("--count", type=int, metavar="N", help="How many features.  [default: the significant ones]"),
)


integrate = click.option(
    "--integrate", multiple=True, metavar="EXPRESSION", help="Add its integral to the table. It can be repeated."
)
input_or_result = _together(click.argument("path", metavar="INPUT|DIR", type=PATH), fields(required=False), reading)
region = _together(
    click.option("--box", type=float, nargs=4, metavar="A0 A1 B0 B1", help="A rectangle of the range; inf is allowed."),
    click.option("--polygon", metavar="A0 B0 A1 B1 ...", help="The corners of a polygon in the range."),
    click.option("--min-volume", default=0.0, metavar="V", help="Leave out smaller parts."),
)


def pairs(option: str, text: str) -> list[tuple[float, float]]:
    """The points of the range that an option lists."""
    words = text.replace(",", " ").split()
    try:
        return list(zip(map(float, words[::2]), map(float, words[1::2]), strict=True))
    except ValueError:
        raise InputError(f"{option} takes pairs of numbers, A0 B0 A1 B1 ..., not {' '.join(words)}") from None


def sheet_ids(text: str | None) -> list[int | str] | str | None:
    """What --sheets names. A word that is no id stays, and is refused with the others' range."""
    if text is None or text == "all":
        return text
    return [int(word) if re.fullmatch(r"-?\d+", word) else word for word in text.replace(",", " ").split() or [text]]


def take_region(options: dict[str, Any]) -> dict[str, Any]:
    """Take the options of `region` out of a command's."""
    taken = {name: options.pop(name) for name in ("box", "polygon", "min_volume")}
    return taken | ({} if taken["polygon"] is None else {"polygon": pairs("--polygon", taken["polygon"])})


def given_options() -> set[str]:
    """The options of the running command that the user typed, but for those that change no result."""
    context = click.get_current_context()
    typed = {
        str(option.name)
        for option in context.command.params
        if isinstance(option, click.Option)
        and context.get_parameter_source(str(option.name)) != ParameterSource.DEFAULT
    }
    return typed - {"quiet", "threads", "max_memory", "scheduler"}


def refuse_for_saved(names: set[str], folder: Path) -> None:
    """A saved result has its own copy of the data, which the options for reading cannot change."""
    if names:
        raise InputError(
            f"--{min(names).replace('_', '-')} cannot change what is saved in {folder}; give the input in its place"
        )


sheets = _together(
    click.option(
        "--keep",
        default="10000",
        callback=_keep,
        metavar="N|all",
        show_default=True,
        help="Export the N largest sheets; 'all' includes those of zero area.",
    ),
    window,
    click.option(
        "--simplify",
        type=float,
        metavar="FRACTION",
        help="Merge sheets below this share of the total into their neighbours.",
    ),
    measure,
    click.option(
        "--no-segmentation", "segmentation", flag_value=False, default=True, help="Do not label the vertices."
    ),
    click.option(
        "--method",
        type=click.Choice(METHODS),
        default="edges",
        show_default=True,
        help="arrangement is for small inputs.",
    ),
    click.option("--all-edges", is_flag=True, help="Arrange all edges, not only the Jacobi edges."),
    click.option("--verify", is_flag=True, help="Run both methods, and compare them sheet by sheet."),
    scheduler,
)
