"""The commands that read inputs: compute, jacobi, info and batch."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import click

from reebspace.cli import options as shared
from reebspace.cli.printing import print_summary, print_table, reporting
from reebspace.run.errors import InputError
from reebspace.run.keywords import options_of
from reebspace.run.options import InputOptions, SheetOptions, checked_scale
from reebspace.run.threads import make_pool

_input = click.argument("path", metavar="INPUT", type=shared.PATH)
_output = click.option(
    "--output", "-o", type=shared.PATH, metavar="DIR", help="The folder for the results.  [default: <input name>_reeb]"
)


def _run(
    job: Callable[[Any], dict[str, Any]],
    path: Path,
    fields: Any,
    output: Path | None,
    quiet: bool,
    reading: InputOptions,
) -> None:
    from reebspace.io.formats import split_name
    from reebspace.results.commands import Command

    folder = output or Path(f"{split_name(path)[0]}_reeb")
    with reporting(quiet) as progress:
        summary = job(Command(path, fields, reading, make_pool(reading.threads, progress), folder))
    if not quiet:
        print_summary(summary, folder)


@click.command()
@_input
@shared.fields()
@_output
@shared.reading
@shared.tolerance
@shared.scheme
@shared.sheets
@shared.quiet
def compute(path: Path, fields: tuple[str, str], output: Path | None, quiet: bool, **options: Any) -> None:
    """Compute the Jacobi set and the Reeb space of a volume.

    An interrupted run resumes when the same command is given again.

    \b
    Example:
      reebspace compute scan.nhdr --fields value "gradient(value)" --stride 4
    """
    how, reading = options_of(SheetOptions, options), options_of(InputOptions, options)
    from reebspace.sheets.files import sheets_to_folder

    _run(partial(sheets_to_folder, options=how), path, fields, output, quiet, reading)


@click.command()
@_input
@shared.fields()
@_output
@shared.reading
@shared.tolerance
@shared.scheme
@click.option("--scale", type=float, help="Also write the curves that last up to this share of each range, as 0.08.")
@shared.quiet
def jacobi(
    path: Path, fields: tuple[str, str], output: Path | None, scale: float | None, quiet: bool, **options: Any
) -> None:
    """Compute only the Jacobi set, of a volume, a surface or a 2D image."""
    scale, reading = checked_scale(scale), options_of(InputOptions, options)
    from reebspace.jacobi.files import jacobi_to_folder

    _run(partial(jacobi_to_folder, scale=scale), path, fields, output, quiet, reading)


@click.command()
@_input
@shared.fields(required=False)
@shared.reading
@shared.scheme
def info(path: Path, fields: tuple[str, str] | None, **options: Any) -> None:
    """List an input's mesh and arrays; with --fields, estimate a run."""
    from reebspace.cli.survey import array_rows, mesh_rows
    from reebspace.io.sources import open_source

    checked = InputOptions(**options)
    with reporting(quiet=False):
        dataset = open_source(path, checked, lazily=True)
        print_table(mesh_rows(dataset.in_frame(checked.frame)))
        print()
        print_table(array_rows(dataset))
        if fields:
            from reebspace.cli.survey import forecasts

            lines = forecasts(dataset, str(path), fields, checked, make_pool(checked.threads, None))
            print("\n" + "\n".join(lines))


@click.command()
@click.argument("inputs", metavar="FOLDER|GLOB|SERIES.pvd...", nargs=-1, required=True)
@shared.fields()
@click.option("--output", "-o", type=shared.PATH, required=True, metavar="DIR", help="The folder for the study.")
@click.option("--jacobi-only", is_flag=True, help="Compute only the Jacobi sets.")
@click.option(
    "--track",
    type=click.IntRange(0),
    metavar="N",
    help="Follow the first N of each step.  [default: 20 sheets, or all features or parts]",
)
@click.option("--features", is_flag=True, help="Compute and track features, in place of sheets.")
@shared.scale
@shared.region
@shared.integrate
@shared.reading
@shared.tolerance
@shared.scheme
@shared.sheets
@shared.quiet
def batch(inputs: tuple[str, ...], fields: tuple[str, str], output: Path, quiet: bool, **options: Any) -> int:
    """Compute many datasets, and tabulate and track the results.

    It finds exact sheets, or with --features the features, or with --box or --polygon the parts.
    A rerun skips what is done. The exit status is 1 if a dataset failed.
    """
    from reebspace.study.batch import batch as run_batch

    options |= shared.take_region(options)
    with reporting(quiet) as progress:
        rows = run_batch(inputs, fields, output, progress=progress, **options)
    if not quiet:
        counts = [name for name in ("jacobi_edges", "sheets", "features", "parts") if any(name in row for row in rows)]
        has_steps = len({row["input"] for row in rows}) < len(rows)
        columns = ["input", *(["time"] if has_steps else []), "status", *counts, "seconds"]
        print_table([columns, *([row.get(column, "") for column in columns] for row in rows)])
        print(f"Results in {output}")
    return int(any(row["status"] != "ok" for row in rows))


@click.command("compile")
@shared.quiet
def compile_kernels(quiet: bool) -> None:
    """Compile every kernel ahead, for a container or a cluster. The cache can then be read-only.

    REEBSPACE_CACHE_DIR names the cache. REEBSPACE_CPU, such as x86-64-v3, makes it fit other processors too.
    """
    from predicates.runtime.cache import cache_root, is_writable
    from reebspace.run.kernels import compile_all

    if not is_writable(cache_root()):
        raise InputError(f"cannot write to {cache_root()}; set REEBSPACE_CACHE_DIR to a writable folder")
    with reporting(quiet):
        count = compile_all()
    if not quiet:
        print(f"All {count} kernels are in {cache_root()}")
