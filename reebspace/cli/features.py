"""The commands `features` and `edit`."""

from pathlib import Path
from typing import Any

import click

from reebspace.cli import options as shared
from reebspace.cli.printing import print_table, reporting
from reebspace.io.contents import FEATURES, NET_STORE, Contents
from reebspace.run.errors import InputError
from reebspace.run.keywords import options_of
from reebspace.run.options import FeatureOptions, InputOptions
from reebspace.run.threads import make_pool

#: What can change without a new net.
_REGROUPING = ("scale", "by", "materials", "seeds", "count", "integrate")
_ROWS_PRINTED = 40


@click.command()
@click.argument("path", metavar="INPUT|DIR", type=shared.PATH)
@shared.fields(required=False)
@click.option("--output", "-o", type=shared.PATH, metavar="DIR", help="[default: <input name>_features, or DIR itself]")
@shared.scale
@shared.integrate
@shared.window
@shared.reading
@shared.scheduler
@shared.quiet
def features(path: Path, fields: tuple[str, str] | None, output: Path | None, quiet: bool, **options: Any) -> None:
    """Find the materials, bodies or lobes of a volume, in seconds.

    One field goes with its gradient. Given a folder of features, it groups the saved net again.

    \b
    Examples:
      reebspace features scan.nhdr --fields value
      reebspace features brain.npz --fields t1 flair
      reebspace features scan_features --materials 3
    """
    reading = options_of(InputOptions, options)
    from reebspace.io.formats import split_name
    from reebspace.materials.folders import change_features, features_to_folder
    from reebspace.results.commands import Command
    from reebspace.run.blocks import on_cluster

    given, how = shared.given_options(), options_of(FeatureOptions, options)
    with reporting(quiet) as progress, on_cluster(pool := make_pool(reading.threads, progress), options["scheduler"]):
        if Contents(path).newest(FEATURES):
            shared.refuse_for_saved(given - {*_REGROUPING, "output"}, path)
            changes = {name: getattr(how, name) for name in _REGROUPING if name in given}
            from reebspace.materials.method import regrouped

            command = Command(path, None, reading, pool, folder := output or path)
            found = change_features(command, lambda earlier: regrouped(earlier, changes))
        elif fields is None:
            raise InputError(
                f"give --fields A B, or a folder that has a {NET_STORE}; `reebspace info` lists the arrays"
            )
        else:
            folder = output or Path(f"{split_name(path.absolute())[0]}_features")
            found = features_to_folder(Command(path, fields, reading, pool, folder), how)
    if not quiet:
        _print_features(found.table, found.summary(), folder)


@click.command()
@click.argument("folder", metavar="DIR", type=shared.PATH)
@click.option("--merge", type=int, nargs=2, multiple=True, metavar="A B", help="Make two features one.")
@click.option("--split", type=int, multiple=True, metavar="A", help="Part a feature at its narrowest neck.")
@click.option(
    "--between", type=float, nargs=6, metavar="X0 Y0 Z0 X1 Y1 Z1", help="With --split: part these two points."
)
@click.option("--drop", type=int, multiple=True, metavar="A", help="Give a feature to the background.")
@click.option("--name", type=(int, str), multiple=True, metavar="A TEXT", help="Name a feature.")
@click.option("--undo", is_flag=True, help="Take back the last edit.")
@click.option(
    "--replay",
    type=shared.PATH,
    metavar="FILE",
    help="Do the edits of an edits.json, in place of DIR's own, which are kept aside.",
)
@click.option("--output", "-o", type=shared.PATH, metavar="DIR", help="[default: DIR itself]")
@shared.machine
@shared.quiet
def edit(folder: Path, undo: bool, replay: Path | None, output: Path | None, quiet: bool, **given: Any) -> None:
    """Correct the features in a folder: merge, split, drop or name them.

    The options can be repeated and combined. All ids are those that features.csv has before the command.

    \b
    Example:
      reebspace edit scan_features --merge 2 3 --name 2 inserts
    """
    machine = InputOptions(threads=given.pop("threads"), max_memory=given.pop("max_memory"))
    requests = _requests(**given)
    if bool(requests) + undo + (replay is not None) != 1:
        raise InputError("give either --undo, or --replay, or some of --merge, --split, --drop and --name")
    if not Contents(folder).newest(FEATURES):
        raise InputError(f"{folder} has no features to edit; name a folder that `reebspace features` wrote")
    from reebspace.materials.folders import change_features
    from reebspace.materials.history import edited, replayed, undone
    from reebspace.results.commands import Command

    def change(earlier: Any) -> Any:
        if undo:
            return undone(earlier)
        return replayed(earlier, replay) if replay else edited(earlier, requests)

    with reporting(quiet) as progress:
        command = Command(folder, None, machine, make_pool(machine.threads, progress), output or folder)
        found = change_features(command, change, is_undoing=undo)
    if not quiet:
        _print_features(found.table, found.summary(), command.folder)


def _requests(merge: Any, split: Any, between: Any, drop: Any, name: Any) -> list[tuple[Any, ...]]:
    if between and len(split) != 1:
        raise InputError("--between goes with one --split; add that, or split one feature at a time")
    splits, merges = [("split", own, between) for own in split], [("merge", *pair) for pair in merge]
    return [*splits, *merges, *(("name", *pair) for pair in name), *(("drop", own) for own in drop)]


def _print_features(table: dict[str, Any], summary: dict[str, Any], folder: Path) -> None:
    if len(summary["materials"]) > 1:
        print_table(_material_rows(summary))
        print()
    print_table(_feature_rows(table, summary))
    if summary["features"] > _ROWS_PRINTED:
        print(f"and {summary['features'] - _ROWS_PRINTED:,} more in features.csv")
    print()
    totals = [(name.capitalize(), summary[name]) for name in ("nodes", "links", "classes", "features")]
    totals[:0] = (
        [("Net of strides", " ".join(map(str, summary["net_strides"])))] if max(summary["net_strides"]) > 1 else []
    )
    totals += [("Edits", len(summary["edits"]))] if summary["edits"] else []
    print_table([*totals, ("Seconds", f"{sum(summary['seconds'].values()):.1f}"), ("Results", folder)])
    print("\nFeatures are a heuristic. Check them on a slice, in overview.png or with `reebspace explore`.")


def _material_rows(summary: dict[str, Any]) -> list[list[Any]]:
    used = {
        axis: name
        for axis, name in zip("ab", summary["fields"], strict=True)
        if summary["materials"][0][axis] is not None
    }
    rows: list[list[Any]] = [["Material", "Volume", "Features", *used.values(), "Separation"]]
    for row in summary["materials"]:
        centre = [f"{row[axis]:.4g}" for axis in used]
        separation = "" if row["separation"] is None else f"{row['separation']:.1f}"
        rows.append([f"{row['material']} {row['name']}", f"{row['volume']:.4g}", row["features"], *centre, separation])
    return rows


def _feature_rows(table: dict[str, Any], summary: dict[str, Any]) -> list[list[Any]]:
    texts = {"Material": table.get("material_name", table["material"])} if len(summary["materials"]) > 1 else {}
    texts |= {name.capitalize(): table[name] for name in ("nuclei", "name") if name in table}
    texts |= {name: [f"{value:.6g}" for value in table[name]] for name in table if name.startswith("integral(")}
    rows: list[list[Any]] = [["Feature", "Volume", "Vertices", "Pieces", *summary["fields"], *texts]]
    for feature in range(min(summary["features"], _ROWS_PRINTED)):
        row = {name: column[feature] for name, column in table.items()}
        spans = [f"{row[f'{name}_min']:.4g} to {row[f'{name}_max']:.4g}" for name in "ab"]
        words = [str(column[feature])[:60] for column in texts.values()]
        rows.append([feature, f"{row['volume']:.4g}", int(row["vertices"]), int(row["pieces"]), *spans, *words])
    return rows
