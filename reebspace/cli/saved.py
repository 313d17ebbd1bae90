"""The commands that work on a saved result, solids, plot, simplify, export and view; and plugin."""

import time
from pathlib import Path
from typing import Any

import click

from reebspace.cli import options as shared
from reebspace.cli.printing import held_warnings, print_summary, print_table, reporting
from reebspace.io.contents import JACOBI, SHEETS, SOLIDS, STUDY_OF, VIEW_SCRIPT, Contents
from reebspace.run.errors import InputError
from reebspace.run.threads import ThreadPool, make_pool

_folder = click.argument("folder", metavar="DIR", type=shared.PATH)
_max_memory = click.option(
    "--max-memory", metavar="SIZE", help="Refuse what needs more, as in 4G.  [default: most of what is free]"
)
_SOLIDS_PRINTED = 20


@click.command()
@_folder
@click.option("--sheets", metavar="N ... | all", help="Ids as in sheets.csv.  [default: the 20 largest by area]")
@_max_memory
@click.option("--threads", type=click.IntRange(1), metavar="N", help="[default: all cores]")
@shared.quiet
def solids(folder: Path, sheets: str | None, max_memory: str | None, threads: int | None, quiet: bool) -> None:
    """Write the exact shape in space of some sheets, with its volume."""
    from reebspace.sheets.solids.files import solids_to_folder

    with reporting(quiet) as progress:
        found = solids_to_folder(folder, shared.sheet_ids(sheets), max_memory, make_pool(threads, progress))
    if not quiet:
        columns = [found.table[name][:_SOLIDS_PRINTED].tolist() for name in ("sheet", "volume", "surface_area", *"xyz")]
        rows = [[sheet, *(f"{x:.6g}" for x in row)] for sheet, *row in zip(*columns, strict=True)]
        print_table([["Sheet", "Volume", "Surface", "x", "y", "z"], *rows])
        print()
        print_table(
            [("Solids", len(found.ids)), ("Triangles", len(found.surfaces.owners)), ("Written", folder / SOLIDS)]
        )


@click.command()
@_folder
@click.option("--sheets", metavar="N ... | all", help="Ids as in sheets.csv.  [default: those of overview.png]")
@click.option(
    "--view", nargs=2, type=float, metavar="AZIMUTH ELEVATION", help="Where the solids are seen from, in degrees."
)
@click.option(
    "--output",
    "-o",
    type=shared.PATH,
    default="figure.pdf",
    metavar="FILE",
    help="A .pdf, .svg or .png file.  [default: figure.pdf]",
)
@_max_memory
@shared.quiet
def plot(folder: Path, sheets: str | None, view: Any, output: Path, max_memory: str | None, quiet: bool) -> None:
    """Draw a figure for print: each sheet in the range, beside its solid."""
    from reebspace.sheets.figures import check_figure_name, write_figure
    from reebspace.sheets.store import open_sheets

    check_figure_name(output)
    with reporting(quiet) as progress:
        space = open_sheets(folder, make_pool(None, progress), "plot")
        ids = write_figure(space, shared.sheet_ids(sheets), view, max_memory, output)
    if not quiet:
        print_table([("Features" if space.simplification else "Sheets", " ".join(map(str, ids))), ("Written", output)])


@click.command()
@_folder
@click.argument("fraction", type=float)
@shared.measure
@click.option("--output", "-o", type=shared.PATH, metavar="DIR", help="[default: DIR itself]")
@shared.quiet
def simplify(folder: Path, fraction: float, measure: Any, output: Path | None, quiet: bool) -> None:
    """Simplify a saved result with another threshold, without computing again."""
    from reebspace.saved import load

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
@click.option("--sheets", is_flag=True, help="Show the exact sheets, also where DIR has a newer result.")
def view(folder: Path, screenshot: Path | None, sheets: bool) -> None:
    """Open a result in ParaView, domain and range side by side."""
    from reebspace.views.paraview.launching import open_view

    contents, settings = Contents(folder), None
    kind = contents.to_show(sheets)
    # Studies of sheets from before version 0.4 have no script.
    for steps_kind in (SHEETS, JACOBI):
        if kind == STUDY_OF[steps_kind] and VIEW_SCRIPT not in contents.results[kind]:
            from reebspace.study.reading import finished_steps
            from reebspace.study.report import view_settings

            steps = [step for _, _, step in finished_steps(contents, steps_kind)]
            settings = view_settings(steps, steps_kind) if steps else None
    open_view(contents, kind, screenshot, settings)


@click.command()
@_folder
@click.argument("path", metavar="FILE", type=shared.PATH)
@click.option(
    "--id", "ids", type=int, multiple=True, metavar="N", help="It can be repeated.  [default: all but the background]"
)
@click.option("--sheets", is_flag=True, help="Export the exact sheets, also where DIR has a newer result.")
@click.option("--force", is_flag=True, help="Replace FILE and its table, also if they are no earlier export.")
@shared.quiet
def export(folder: Path, path: Path, ids: tuple[int, ...], sheets: bool, force: bool, quiet: bool) -> None:
    """Write features, parts or sheets as a label map that lies on the input, or as surfaces.

    FILE ends in .nii.gz, .nii, .nrrd or .tif for labels, and in .stl, .ply, .obj or .vtp for surfaces. Those of
    sheets are their exact solids: by default the ones that `solids` wrote, or else the 20 largest.
    """
    from reebspace.io.geometry import SUFFIXES
    from reebspace.results import exporting
    from reebspace.saved import EXPORTABLE, OPENERS
    from reebspace.sheets.solids.files import saved_solid_ids

    exporting.suffix_of(path)
    kind = Contents(folder).to_show(sheets, *OPENERS)
    if kind is None:
        raise InputError(f"{folder} has no features, parts or sheets; name such a folder, or one step of a study")
    if kind == SHEETS and not ids and exporting.suffix_of(path) in SUFFIXES:
        ids = tuple(saved_solid_ids(folder) or ())
    with reporting(quiet), held_warnings():
        written = exporting.export(EXPORTABLE[kind](OPENERS[kind](folder, ThreadPool())), path, ids, force)
    if not quiet:
        print("Written:", *written)


@click.command()
def plugin() -> None:
    """Print the path of the ParaView plugin, to load under Tools > Manage Plugins."""
    from reebspace.views.paraview.plugin import install_plugin

    print(install_plugin())
