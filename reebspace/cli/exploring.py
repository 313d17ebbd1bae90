"""The commands that work on a saved result: fiber, surface, simplify, view; and plugin."""

from pathlib import Path
from typing import Any

import click

from reebspace.cli import options as shared
from reebspace.cli.printing import print_summary, print_table, reporting
from reebspace.results.names import FEATURES_FOLDER, NET_STORE
from reebspace.run.errors import InputError

_folder = click.argument("folder", metavar="DIR", type=shared.PATH)


def _output(default: str) -> Any:
    return click.option("--output", "-o", type=shared.PATH, metavar="FILE.vtp", help=f"[default: DIR/{default}]")


def _save(result: Any, folder: Path, output: Path | None, name: str) -> Path:
    from reebspace.io.folder import add_file

    if output is not None:
        if output.suffix.lower() != ".vtp":
            raise InputError(f"the output {output} must end in .vtp")
        result.save(output)
        return output
    add_file(folder, name, result.save)
    return folder / name


@click.command()
@_folder
@click.option("--at", type=float, nargs=2, metavar="A B", help="The point of the range.")
@click.option("--sheet", type=int, metavar="N", help="Sample fibers across this sheet.")
@click.option(
    "--samples", type=click.IntRange(1, 100_000), default=50, show_default=True, help="How many, with --sheet."
)
@_output("fiber.vtp")
@shared.quiet
def fiber(
    folder: Path, at: tuple[float, float] | None, sheet: int | None, samples: int, output: Path | None, quiet: bool
) -> None:
    """Write fibers of a result, each component labelled with its sheet."""
    from reebspace.api import load

    if (at is None) == (sheet is None):
        raise InputError("give either --at A B or --sheet N")
    with reporting(quiet):
        space = load(folder)
        fibers = space.fiber(*at) if at else space.sheet_fibers(sheet or 0, samples)
        path = _save(fibers, folder, output, "fiber.vtp")
    if not quiet:
        print_table([("Components", len(fibers.polylines)), ("Sheets", _some(fibers.sheets)), ("Written", path)])


def _some(sheets: Any) -> str:
    distinct = sorted(set(sheets.tolist()))
    return " ".join(map(str, distinct[:20])) + f" and {len(distinct) - 20:,} more" * (len(distinct) > 20) or "none"


@click.command(context_settings={"ignore_unknown_options": True})
@_folder
@click.option("--polyline", required=True, metavar="A0 B0 A1 B1 ...", help="The points of a polyline in the range.")
@click.argument("more", nargs=-1, metavar="")
@_output("surface.vtp")
@click.option("--quiet", is_flag=True, help="Print only warnings and errors.")
def surface(folder: Path, polyline: str, more: tuple[str, ...], output: Path | None, quiet: bool) -> None:
    """Write the fiber surface of a polyline, labelled by sheet."""
    from reebspace.api import load

    words = " ".join([polyline, *more]).replace(",", " ").split()
    try:
        points = list(zip(map(float, words[::2]), map(float, words[1::2]), strict=True))
    except ValueError:
        raise InputError(f"--polyline takes pairs of numbers, A0 B0 A1 B1 ..., not {' '.join(words)}") from None
    with reporting(quiet):
        found = load(folder).fiber_surface(points)
        path = _save(found, folder, output, "surface.vtp")
    if not quiet:
        print_table([("Triangles", len(found.sheets)), ("Sheets", _some(found.sheets)), ("Written", path)])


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


COMMANDS = [fiber, surface, simplify, view, plugin]
