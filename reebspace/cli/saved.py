"""The commands that work on a saved result, simplify and view; and plugin."""

from pathlib import Path
from typing import Any

import click

from reebspace.cli import options as shared
from reebspace.cli.printing import print_summary, reporting
from reebspace.results.names import FEATURES_FOLDER, NET_STORE

_folder = click.argument("folder", metavar="DIR", type=shared.PATH)


@click.command()
@_folder
@click.argument("fraction", type=float)
@shared.measure
@click.option("--output", "-o", type=shared.PATH, metavar="DIR", help="[default: DIR itself]")
@shared.quiet
def simplify(folder: Path, fraction: float, measure: Any, output: Path | None, quiet: bool) -> None:
    """Simplify a saved result with another threshold, without computing again."""
    from reebspace.api import load

    with reporting(quiet):
        space = load(folder).simplify(fraction, measure)
        space.save(output or folder)
    if not quiet:
        print_summary(space.summary, output or folder)


@click.command()
@_folder
@click.option("--screenshot", type=shared.PATH, metavar="FILE.png", help="Save a picture, and open no window.")
@click.option("--sheets", is_flag=True, help="Show the exact sheets, also where DIR has features.")
def view(folder: Path, screenshot: Path | None, sheets: bool) -> None:
    """Open a result in ParaView, domain and range side by side."""
    from reebspace.paraview.launching import open_view

    if not sheets and (folder / FEATURES_FOLDER / NET_STORE).is_file():
        folder /= FEATURES_FOLDER
    open_view(folder, screenshot)


@click.command()
def plugin() -> None:
    """Print the path of the ParaView plugin, to load under Tools > Manage Plugins."""
    from reebspace.paraview.plugin import install_plugin

    print(install_plugin())


COMMANDS = [simplify, view, plugin]
