"""Runs a study: every dataset that is not done, then the report."""

import logging
import numbers
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from reebspace.io.contents import FEATURES, JACOBI, PARTS, SHEETS, STUDY_FILES, STUDY_OF, SUMMARY, read_json
from reebspace.io.folder import ResultFolder, bring_forward, protect_inputs
from reebspace.io.formats import may_have_steps
from reebspace.nearby.method import in_units
from reebspace.preimages.probe import checked_volume
from reebspace.preimages.regions import checked_region
from reebspace.run.errors import InputError, shown
from reebspace.run.keywords import Keywords, options_of, refuse_unused, stored
from reebspace.run.options import FeatureOptions, InputOptions, Seeds, SheetOptions, checked_integrands
from reebspace.run.threads import Progress
from reebspace.study.assignments import (
    SURVEY,
    TIMES,
    Assignment,
    Goal,
    agreed_options,
    common_bounds,
    finished_kind,
    known_survey,
    known_times,
)
from reebspace.study.discovery import Step, discover, in_order, with_later_steps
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
    features: bool = False,
    track: int | None = None,
    scale: float = FeatureOptions.scale,
    resolution: int | None = None,
    by: str = FeatureOptions.by,
    count: int | None = None,
    materials: int | None = None,
    seeds: Seeds | None = None,
    box: Sequence[float] | None = None,
    polygon: Any = None,
    min_volume: float = 0.0,
    integrate: Sequence[str] = (),
    progress: Progress | None = None,
    **options: Unpack[Keywords],
) -> list[Row]:
    """Compute many datasets, as `reebspace batch` does, and return the rows of study.csv.

    Args:
        inputs: A folder, a glob, a .pvd series, or a list of folders, globs and files. Each time step of a file is
            a dataset, unless `time` is given.
        fields: The expressions of the two fields.
        output: The study's folder. Results in it that are up to date are kept.
        jacobi_only: Compute only the Jacobi sets.
        features: Compute the features in place of the sheets, with the same lattice and materials for all datasets.
        track: How many of the first sheets, features or parts of each step to follow; by default 20 sheets, or all.
        scale, resolution, by, count, materials, seeds: As for `features`, with `features=True`. Seeds lie in the first
            dataset.
        box, polygon, min_volume: Compute the parts in this region, as `select` does, in place of the sheets.
        integrate: As for `features` or `select`.
        progress: As for `compute`.
        **options: As for `compute`. With `scheduler`, each dataset is one task on that Dask cluster.

    A dataset that fails raises nothing: its row has the `status` "failed", and the `error`.

    Example:
        >>> rows = reebspace.batch("data/series", ("temperature", "height"), "series_reeb", jacobi_only=True)
        >>> [row["status"] for row in rows]
        ['ok', 'ok', 'ok']
    """
    if (
        isinstance(fields, str)
        or not isinstance(fields, Sequence)
        or [isinstance(name, str) for name in fields] != [True] * 2
    ):
        raise InputError("a study needs the names of two fields")
    if not (track is None or (isinstance(track, numbers.Integral) and track >= 0)):
        raise InputError(f"--track must be a whole number of at least 0, not {shown(track)}")
    how = FeatureOptions(scale, resolution, by, count, None, materials, seeds)
    goal = _goal(jacobi_only, bool(features), options, how, {"box": box, "polygon": polygon, "min_volume": min_volume})
    goal = _integrating(goal, checked_integrands(integrate))
    reading, study = options_of(InputOptions, options), Path(os.path.abspath(output))
    patterns = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    steps = discover(patterns, reading.dims is not None, reading.pair)
    names, paths = (fields[0], fields[1]), [step.path for step in steps]

    def assignment(step: Step) -> Assignment:
        own = reading if step.moment is None else replace(reading, time=step.moment)
        return Assignment(Path(os.path.abspath(step.path)), names, own, study / step.name, goal, Path.cwd())

    for step in steps:
        protect_inputs(study / step.name, paths)
    inputs = [*map(Path, patterns), *paths]
    with ResultFolder(study, STUDY_OF[goal.kind], STUDY_FILES[goal.kind], True, inputs) as target:
        with running(options.get("scheduler"), reading.max_memory, progress) as runner:
            if reading.time is None and steps[0].time is None:
                steps = with_later_steps(steps, _times_in_files({step: assignment(step) for step in steps}, runner))
            assignments = _with_one_tolerance(list(map(assignment, steps)), runner)
            _run(_agreed(assignments, runner) if goal.kind == FEATURES else assignments, runner, len(steps))
        failed = {step: error for step in steps if (error := runner.errors.get(study / step.name))}
        times = {step: read_json(study / step.name / SUMMARY).get("time") for step in steps if step not in failed}
        rows = [study_row(step, time, study / step.name, failed.get(step, "")) for step, time in in_order(steps, times)]
        write_report(target, rows, goal, track)
        target.publish()
    return rows


def _times_in_files(firsts: dict[Step, Assignment], runner: Runner) -> dict[Step, Sequence[float]]:
    """Those of the steps in each file that can have several."""
    known = {step: known_times(work) for step, work in firsts.items() if may_have_steps(work.path)}
    unknown = [firsts[step]._replace(goal=Goal(TIMES)) for step, times in known.items() if times is None]
    read = runner.run("Time steps", unknown)
    return {step: read[firsts[step].folder].times if times is None else times for step, times in known.items()}


def _run(assignments: list[Assignment], runner: Runner, step_count: int) -> None:
    """Afterwards the result that the study asks for is the newest in each folder."""
    pending = []
    for work in assignments:
        if kind := finished_kind(work):
            bring_forward(work.folder, kind)
        else:
            pending.append(work)
    _log.info("%d datasets, of which %d are up to date.", step_count, len(assignments) - len(pending))
    runner.run("Datasets", pending)


def _goal(
    jacobi_only: bool, features: bool, keywords: Mapping[str, Any], how: FeatureOptions, region: dict[str, Any]
) -> Goal:
    has_region = region["box"] is not None or region["polygon"] is not None
    if jacobi_only + features + has_region > 1:
        raise InputError(
            "a study computes one thing; give only one of --jacobi-only, --features, and --box or --polygon"
        )
    if stored(how) != stored(FeatureOptions()) and not features:
        raise InputError(
            "--scale, --resolution, --by, --count, --materials and --seeds are options of the features; add --features"
        )
    if region["min_volume"] and not has_region:
        raise InputError("--min-volume is an option of the parts; add --box or --polygon")
    sheets = replace(options_of(SheetOptions, keywords), scheduler=None)
    if not (jacobi_only or features or has_region):
        refuse_unused(keywords, "a study of sheets", InputOptions, SheetOptions, is_exact=True)
        return Goal(SHEETS, sheets)
    job = f"a study of {'Jacobi sets' if jacobi_only else FEATURES if features else PARTS}"
    kinds = (InputOptions, FeatureOptions) if features else (InputOptions,)
    refuse_unused({**keywords, "scheduler": None}, job, *kinds, is_exact=jacobi_only)
    if jacobi_only:
        return Goal(JACOBI)
    if features:
        return Goal(FEATURES, features=replace(how, window=sheets.window))
    shape = checked_region(region["box"], region["polygon"]).record()
    return Goal(PARTS, region=shape | {"min_volume": checked_volume(region["min_volume"])})


def _integrating(goal: Goal, expressions: list[str]) -> Goal:
    if not expressions:
        return goal
    if goal.kind not in (FEATURES, PARTS):
        raise InputError("--integrate is an option of features and parts; add --features, --box or --polygon")
    return goal._replace(
        features=replace(goal.features, integrate=expressions), region=goal.region | {"integrate": expressions}
    )


def _with_one_tolerance(assignments: list[Assignment], runner: Runner) -> list[Assignment]:
    """A share is one of the range of all steps together. Those that cannot be read are then left out."""
    share, window = assignments[0].options.tolerance, assignments[0].goal.sheets.window
    if not isinstance(share, int | float):
        return assignments
    outcomes = runner.run("Ranges", [work._replace(goal=Goal(SURVEY)) for work in assignments])
    surveys = {folder: outcome.survey for folder, outcome in outcomes.items() if outcome.survey}
    tolerances = in_units(share, common_bounds(list(surveys.values())), window) if surveys else None
    readable = [work for work in assignments if work.folder in surveys]
    return [work._replace(options=replace(work.options, tolerance=tolerances)) for work in readable]


def _agreed(assignments: list[Assignment], runner: Runner) -> list[Assignment]:
    """With the same window and materials for all steps. Those that cannot be read are left out."""
    goal = assignments[0].goal
    if goal.features.seeds:
        # What is at the seeds' places in a later step is another thing. Without materials a survey only reads.
        unseeded = goal._replace(features=replace(goal.features, seeds=None, by="branching"))
        assignments = [assignments[0], *(work._replace(goal=unseeded) for work in assignments[1:])]
    surveys = {work.folder: known_survey(work) for work in assignments}
    unknown = [work._replace(goal=work.goal._replace(kind=SURVEY)) for work in assignments if not surveys[work.folder]]
    surveys |= {folder: outcome.survey for folder, outcome in runner.run("Survey", unknown).items()}
    if goal.features.seeds and (error := runner.errors.get(assignments[0].folder)):
        raise InputError(f"the seeds are placed in {assignments[0].path.name}, and there {error}")
    if not (known := [own for own in surveys.values() if own]):
        return []
    goal = goal._replace(features=agreed_options(known, goal.features))
    return [
        work._replace(goal=goal._replace(survey=surveys[work.folder])) for work in assignments if surveys[work.folder]
    ]
