"""The commands that work on a saved result, simplify and view; and plugin."""

import time
from pathlib import Path
from typing import Any

import click

from reebspace.cli import options as shared
from reebspace.cli.printing import print_summary, reporting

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
def plugin() -> None:
    """Print the path of the ParaView plugin, to load under Tools > Manage Plugins."""
    from reebspace.paraview.plugin import install_plugin

    print(install_plugin())
