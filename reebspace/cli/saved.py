"""The commands that work on a saved result, simplify, export and view; and plugin."""

import time
from pathlib import Path
from typing import Any

import click

from reebspace.cli import options as shared
from reebspace.cli.printing import held_warnings, print_summary, reporting
from reebspace.io.contents import Contents
from reebspace.run.crew import Crew
from reebspace.run.errors import InputError

_folder = click.argument("folder", metavar="DIR", type=shared.PATH)


@click.command()
@_folder
@click.argument("fraction", type=float)
@shared.measure
@click.option("--output", "-o", type=shared.PATH, metavar="DIR", help="[default: DIR itself]")
@shared.quiet
def simplify(folder: Path, fraction: float, measure: Any, output: Path | None, quiet: bool) -> None:
    """Simplify a saved result with another threshold, without computing again."""
    from reebspace.api.functions import load

    start = time.perf_counter()
    with reporting(quiet):
        space = load(folder, "sheets").simplify(fraction, measure)
        space.save(output or folder)
    if not quiet:
        # The summary has the times of the run that was saved too.
        print_summary(space.summary | {"seconds": {"all": time.perf_counter() - start}}, output or folder)


@click.command()
@_folder
@click.option("--screenshot", type=shared.PATH, metavar="FILE.png", help="Save a picture, and open no window.")
@click.option("--sheets", is_flag=True, help="Show the exact sheets, also where DIR has features.")
def view(folder: Path, screenshot: Path | None, sheets: bool) -> None:
    """Open a result in ParaView, domain and range side by side."""
    from reebspace.paraview.launching import open_view

    open_view(folder, screenshot, sheets)


@click.command()
@_folder
@click.argument("path", metavar="FILE", type=shared.PATH)
@click.option(
    "--id", "ids", type=int, multiple=True, metavar="N", help="It can be repeated.  [default: all but the background]"
)
@click.option("--sheets", is_flag=True, help="Export the exact sheets, also where DIR has features.")
@shared.quiet
def export(folder: Path, path: Path, ids: tuple[int, ...], sheets: bool, quiet: bool) -> None:
    """Write features, parts or sheets as a label map that lies on the input, or as surfaces.

    FILE ends in .nii.gz, .nii, .nrrd or .tif for labels, and in .stl, .ply, .obj or .vtp for surfaces.
    """
    from reebspace.pipeline import exporting
    from reebspace.pipeline.opening import OPENERS

    exporting.suffix_of(path)
    contents, kind = Contents(folder).to_show(sheets, *OPENERS)
    if kind is None:
        raise InputError(f"{folder} has no features, parts or sheets; name such a folder, or one step of a study")
    with reporting(quiet), held_warnings():
        written = exporting.export(OPENERS[kind](contents.folder, Crew()), path, ids)
    if not quiet:
        print("Written:", *written)


@click.command()
def plugin() -> None:
    """Print the path of the ParaView plugin, to load under Tools > Manage Plugins."""
    from reebspace.paraview.plugin import install_plugin

    print(install_plugin())
