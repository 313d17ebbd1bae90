"""The commands fiber, surface and select, on an input or on a saved result."""

import os
from pathlib import Path
from typing import Any, cast

import click

from reebspace.cli import options as shared
from reebspace.cli.printing import print_table, reporting
from reebspace.io.contents import SHEETS, Contents
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions
from reebspace.run.threads import make_pool

_PARTS_PRINTED = 20


def _file_option(name: str) -> Any:
    return click.option(
        "--output", "-o", type=shared.PATH, metavar="FILE", help=f"[default: DIR/{name}, or <input name>_{name}]"
    )


class _Query:
    """Answers from an input or from a saved result, and writes the answer."""

    def __init__(
        self, name: str, path: Path, fields: Any, output: Path | None, options: dict[str, Any], kind: Any = None
    ) -> None:
        """`kind` is that of the saved result to ask; by default the newest."""
        from reebspace.io.geometry import check_suffix
        from reebspace.saved import load, open_probe, saved_kind

        self.name, self.path, self.output = name, path, output
        self.kind = cast(Any, kind or saved_kind(path))
        if output is not None:
            check_suffix(output, has_lines=name == "fiber.vtp")
        if self.kind:
            shared.refuse_for_saved(shared.given_options() & {"fields", *options}, path)
        self.saved: Any = load(path, self.kind) if self.kind else None
        checked = InputOptions(**options)
        self.probe: Any = None if self.kind else open_probe(path, fields, checked, make_pool(checked.threads, None))

    def write(self, answer: Any) -> Path:
        from reebspace.io.folder import add_file
        from reebspace.io.formats import split_name

        if self.output is None and self.probe is None:
            add_file(self.path, self.kind, self.name, answer.save)
            return self.path / self.name
        output = self.output or Path(f"{split_name(self.path.absolute())[0]}_{self.name}")
        if self.probe and output.exists() and any(os.path.samefile(output, file) for file in self.probe.origin.paths):
            raise InputError(f"the result would replace the input {output}; choose another file with -o")
        answer.save(output)
        return output

    def labels_of(self, answer: Any) -> list[tuple[str, str]]:
        """A row of the printed table, if the answer has labels."""
        if self.saved is None:
            return []
        kind, labels = ("Sheets", answer.sheets) if self.kind == SHEETS else ("Features", answer.features)
        distinct = sorted(set(labels.tolist()))
        more = f" and {len(distinct) - 20:,} more" if len(distinct) > 20 else ""
        return [(kind, " ".join(map(str, distinct[:20])) + more or "none")]


@click.command()
@shared.input_or_result
@click.option("--at", type=float, nargs=2, metavar="A B", help="The point of the range.")
@click.option("--sheet", type=int, metavar="N", help="Sample fibers across this sheet of a saved Reeb space.")
@click.option(
    "--samples", type=click.IntRange(1, 100_000), default=50, show_default=True, help="How many, with --sheet."
)
@_file_option("fiber.vtp")
@shared.quiet
def fiber(
    path: Path, fields: Any, at: Any, sheet: int | None, samples: int, output: Path | None, quiet: bool, **options: Any
) -> None:
    """Write the points that have two given values. From a result, they are labelled by sheet or feature."""
    if (at is None) == (sheet is None):
        raise InputError("give either --at A B or --sheet N")
    if sheet is not None and not Contents(path).newest(SHEETS):
        raise InputError("--sheet needs a folder that `reebspace compute` wrote; use --at A B")
    with reporting(quiet):
        query = _Query("fiber.vtp", path, fields, output, options, None if sheet is None else SHEETS)
        from reebspace.preimages.public import Fibers

        if sheet is None:
            fibers = Fibers(*query.probe.fibers(at)) if query.saved is None else query.saved.fiber(*at)
        else:
            fibers = query.saved.sheet_fibers(sheet, samples)
        written = query.write(fibers)
    if not quiet:
        print_table([("Components", len(fibers.polylines)), *query.labels_of(fibers), ("Written", written)])


@click.command(context_settings={"ignore_unknown_options": True})
@shared.input_or_result
@click.option("--polyline", required=True, metavar="A0 B0 A1 B1 ...", help="The points of a polyline in the range.")
@click.argument("more", nargs=-1, metavar="")
@_file_option("surface.vtp")
@click.option("--quiet", is_flag=True, help="Print only warnings and errors.")
def surface(
    path: Path, fields: Any, polyline: str, more: tuple[str, ...], output: Path | None, quiet: bool, **options: Any
) -> None:
    """Write the fiber surface of a polyline, as .vtp, .ply, .stl or .obj. From a result, it is labelled too."""
    points = shared.pairs("--polyline", " ".join([polyline, *more]))
    with reporting(quiet):
        query = _Query("surface.vtp", path, fields, output, options)
        from reebspace.preimages.public import FiberSurface

        found = FiberSurface(*query.probe.surface(points)) if query.saved is None else query.saved.fiber_surface(points)
        written = query.write(found)
    if not quiet:
        print_table([("Triangles", len(found.sheets)), *query.labels_of(found), ("Written", written)])


@click.command()
@shared.input_or_result
@shared.region
@shared.integrate
@click.option("--output", "-o", type=shared.PATH, metavar="DIR", help="[default: <input name>_parts]")
@shared.quiet
def select(path: Path, fields: Any, output: Path | None, quiet: bool, **options: Any) -> None:
    """Write the connected parts whose values lie in a box or a polygon, each with a closed surface.

    \b
    Example:
      reebspace select scan.nhdr --fields value "gradient(value)" --box 200 inf 0 30 --min-volume 10
    """
    from reebspace.io.formats import split_name
    from reebspace.preimages.files import parts_to_folder
    from reebspace.results.commands import Command
    from reebspace.saved import open_probe, saved_kind

    region = shared.take_region(options) | {"integrate": options.pop("integrate")}
    checked = InputOptions(**options)
    if (region["box"] is None) == (region["polygon"] is None):
        raise InputError("give either --box A0 A1 B0 B1 or --polygon A0 B0 A1 B1 ...")
    if saved_kind(path):
        shared.refuse_for_saved(shared.given_options() & {"fields", *options}, path)
    folder = output or Path(f"{split_name(path.absolute())[0]}_parts")
    with reporting(quiet) as progress:
        command = Command(path, fields, checked, make_pool(checked.threads, progress), folder)
        parts = parts_to_folder(command, region, open_probe)
    if not quiet:
        integrals = [name for name in parts.table if name.startswith("integral(")]
        columns = [parts.table[name][:_PARTS_PRINTED] for name in ("volume", "x", "y", "z", *integrals)]
        rows = [
            [part, *(f"{x:.{5 if place < 4 else 10}g}" for place, x in enumerate(row))]
            for part, row in enumerate(zip(*columns, strict=True))
        ]
        print_table([["Part", "Volume", "x", "y", "z", *integrals], *rows])
        print()
        print_table([("Parts", parts.count), ("Triangles", len(parts.selection.triangles)), ("Results", folder)])
