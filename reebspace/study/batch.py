"""Runs a study: every dataset that is not done, then the report."""

import logging
import os
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from reebspace.io.folder import ResultFolder, protect_inputs
from reebspace.run.crew import Progress
from reebspace.run.errors import InputError
from reebspace.run.options import InputKeywords, Keywords, NetKeywords, Options, Scale, lattice_sides
from reebspace.study.assignments import Assignment, Goal, is_done, known_bounds
from reebspace.study.discovery import discover, study_files
from reebspace.study.report import Row, study_row, write_report
from reebspace.study.running import Runner, running

_log = logging.getLogger("reebspace")
Inputs = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def batch(
    inputs: Inputs,
    fields: Sequence[str],
    output: str | os.PathLike[str],
    *,
    jacobi_only: bool = False,
    track: int | None = None,
    scale: float = Scale.scale,
    resolution: int = Scale.resolution,
    by: str = Scale.by,
    count: int | None = None,
    box: Sequence[float] | None = None,
    polygon: Any = None,
    min_volume: float = 0.0,
    progress: Progress | None = None,
    **options: Unpack[Keywords],
) -> list[Row]:
    """Compute many datasets, as `reebspace batch` does, and return the rows of study.csv.

    Args:
        inputs: A folder, a glob, a .pvd series, or a list of folders, globs and files.
        fields: The spellings of the two fields.
        output: The study's folder. Results in it that are up to date are kept.
        jacobi_only: Compute only the Jacobi sets.
        track: How many of the first sheets, features or parts of each step to follow; by default 20 sheets, or all.
        scale, resolution, by, count: As for `features`, with `features=True`.
        box, polygon, min_volume: Compute the parts in this region, as `select` does, in place of the sheets.
        progress: As for `compute`.
        **options: As for `compute`. `features=True` computes the features in place of the sheets, on one lattice for
            all datasets. With `scheduler`, each dataset is one task on that Dask cluster.

    A dataset that fails raises nothing: its row has the `status` "failed", and the `error`.

    Example:
        >>> rows = reebspace.batch("data/series", ("temperature", "height"), "series_reeb", jacobi_only=True)
        >>> [row["status"] for row in rows]
        ['ok', 'ok', 'ok']
    """
    if isinstance(fields, str) or len(fields) != 2 or not all(isinstance(field, str) for field in fields):
        raise InputError("a study needs the names of two fields")
    goal = _goal(
        jacobi_only, options.get("features") is True, Scale(scale, resolution, by, count), box, polygon, min_volume
    )
    checked, study = Options(**options), Path(os.path.abspath(output))
    _refuse_unused(goal, checked)
    patterns = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    steps = discover(patterns, checked.dims is not None, checked.pair)
    each, names, paths = replace(checked, scheduler=None), (fields[0], fields[1]), [step.path for step in steps]
    assignments = [
        Assignment(Path(os.path.abspath(step.path)), names, each, study / step.name, goal, Path.cwd()) for step in steps
    ]
    for work in assignments:
        protect_inputs(work.folder, paths)
    with ResultFolder(study, study_files(goal.kind), True, [*map(Path, patterns), *paths]) as target:
        with running(checked, progress) as runner:
            if goal.kind == "features":
                assignments = _on_one_lattice(assignments, runner)
            pending = [work for work in assignments if not is_done(work)]
            _log.info("%d datasets, of which %d are up to date.", len(steps), len(assignments) - len(pending))
            runner.run("Datasets", pending)
        rows = [study_row(step, study / step.name, runner.errors.get(study / step.name, "")) for step in steps]
        write_report(target, rows, goal.kind, track)
        target.publish()
    return rows


def _goal(jacobi_only: bool, features: bool, scale: Scale, box: Any, polygon: Any, min_volume: float) -> Goal:
    has_region = box is not None or polygon is not None
    if jacobi_only + features + has_region > 1:
        raise InputError(
            "a study computes one thing; give only one of --jacobi-only, --features, and --box or --polygon"
        )
    if scale != Scale() and not features:
        raise InputError("--scale, --resolution, --by and --count are options of the features; add --features")
    if not has_region:
        if min_volume:
            raise InputError("--min-volume is an option of the parts; add --box or --polygon")
        return Goal("jacobi" if jacobi_only else "features" if features else "sheets", scale)
    from reebspace.analysis.preimages.regions import checked_region
    from reebspace.results.probe import checked_volume

    return Goal("parts", region=checked_region(box, polygon).record() | {"min_volume": checked_volume(min_volume)})


def _refuse_unused(goal: Goal, options: Options) -> None:
    used = {"features": NetKeywords, "parts": InputKeywords}.get(goal.kind, Keywords).__annotations__
    for name, value in options.record().items():
        if name not in used and value != getattr(Options, name):
            raise InputError(f"the option '{name}' does not apply to a study of {goal.kind}; drop it")


def _on_one_lattice(assignments: list[Assignment], runner: Runner) -> list[Assignment]:
    """With a window around the values of all steps. Those that cannot be read are left out."""
    window = assignments[0].options.window
    if window is not None and max(map(abs, window)) < sys.float_info.max:
        return assignments
    bounds = {work.folder: known_bounds(work) for work in assignments}
    unknown = [work._replace(goal=Goal("bounds")) for work in assignments if bounds[work.folder] is None]
    bounds |= {folder: outcome.bounds for folder, outcome in runner.run("Ranges", unknown).items()}
    if not (known := [own for own in bounds.values() if own is not None]):
        return []
    whole = [extreme(column) for extreme, column in zip((min, max) * 2, zip(*known, strict=True), strict=True)]
    options = replace(assignments[0].options, window=lattice_sides(whole, window))
    return [work._replace(options=options) for work in assignments if bounds[work.folder] is not None]
