"""The commands that reproduce the paper's tables: tables and degeneracies."""

import json
from pathlib import Path
from typing import Any

import click

from predicates.schemes import SCHEMES, TABLE_SCHEMES, TILT
from reebspace.cli import options as shared
from reebspace.cli.printing import print_table, reporting
from reebspace.run.errors import InputError


@click.command()
@click.option("--predicate", type=click.Choice(["orient", "order", "compare"]), help="[default: orient and order]")
@click.option("--scheme", type=click.Choice(TABLE_SCHEMES), help="[default: the four of the paper]")
@click.option(
    "--format", "form", type=click.Choice(["text", "json", "latex", "cpp"]), default="text", show_default=True
)
def tables(predicate: str | None, scheme: str | None, form: str) -> None:
    """Print the evaluation tables of the predicates, or a C++ header."""
    from predicates.formats import render

    if (scheme, form) == (TILT, "cpp"):
        raise InputError("the C++ header knows no places in a mesh, so it has no tilt; use --scheme sos")
    click.echo(render([predicate] if predicate else None, [scheme] if scheme else list(SCHEMES), form))


@click.command()
@click.argument("path", metavar="INPUT", type=shared.PATH)
@shared.fields()
@click.option(
    "--samples",
    type=click.FloatRange(1, 1e18),
    default=1e7,
    metavar="N",
    help="Triples of each kind, such as 1e10.  [default: 1e7]",
)
@click.option(
    "--seed", type=click.IntRange(0, 2**62), default=0, metavar="S", help="The seed of the sample.  [default: 0]"
)
@click.option("--depths", is_flag=True, help="Also compute the sheets, and count the depths at which ties are decided.")
@shared.scheme
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@shared.reading
@shared.quiet
def degeneracies(path: Path, fields: tuple[str, str], as_json: bool, quiet: bool, **options: Any) -> None:
    """Count duplicate points and tied Jacobi edges, and sample collinear triples and concurrent segments."""
    from reebspace.sheets.degeneracies import degeneracies as count_ties

    with reporting(quiet, stages=not as_json) as progress:
        found = count_ties(path, fields, progress=progress, **options)
    if as_json:
        print(json.dumps(found, indent=2))
        return
    rows = [(name.capitalize(), found[name]) for name in ("tetrahedra", "vertices", "edges", "duplicates", "samples")]
    for name in ("collinear_triples", "concurrent_segments"):
        text = "{count:,}, a share of {share:.3g} (95% interval {interval[0]:.3g} to {interval[1]:.3g})".format(
            **found[name]
        )
        rows.append((name.replace("_", " ").capitalize(), text))
    rows.append(("Jacobi edges", "{jacobi_edges:,}, of which {perturbed_edges:,} have ties".format(**found)))
    for name in ("orient", "order") if "depths" in found else ():
        rows.append((f"Depths of {name}", _format_depths(found["depths"][name])))
    print_table(rows)


def _format_depths(depths: dict[str, Any]) -> str:
    if not depths["calls"]:
        return "the filter decided every call"
    shares = (count / depths["calls"] for count in depths["counts"])
    common = ", ".join(f"{depth}: {share:.0%}" for depth, share in enumerate(shares) if share >= 0.01)
    return "{calls:,} calls, mean {mean:.2f}, deepest {deepest}; ".format(**depths) + common
