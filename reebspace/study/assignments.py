"""One dataset of a study: what to compute, whether that is done, and doing it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from reebspace.io.contents import FEATURES, JACOBI, PARTS, SHEETS, SNAPSHOT, Contents
from reebspace.io.origin import Origin, changes
from reebspace.io.sources import open_source
from reebspace.jacobi.files import jacobi_to_folder
from reebspace.materials.finding.centres import restored_materials, shared_materials
from reebspace.materials.folders import features_to_folder
from reebspace.materials.method import own_materials
from reebspace.materials.net.method import lattice_sides
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.loading import start
from reebspace.preimages.files import parts_to_folder
from reebspace.results.commands import Command
from reebspace.results.versions import SUMMARY_VERSIONS
from reebspace.run.errors import InputError
from reebspace.run.keywords import restored, stored
from reebspace.run.options import FeatureOptions, InputOptions, SheetOptions
from reebspace.run.revisions import is_current
from reebspace.run.threads import make_pool
from reebspace.saved import open_probe
from reebspace.sheets.edges.planning import MAX_HELD
from reebspace.sheets.files import sheets_to_folder, simplify_in_folder

SURVEY, TIMES = "survey", "times"


class Survey(NamedTuple):
    """Of one step. It is saved in the step's summary, so that a rerun need not read the data again."""

    #: The least and the greatest a, then b. For a tolerance, without far values.
    bounds: list[float]
    #: The options that its materials were looked for with.
    asked: dict[str, Any]
    #: Those that it has by itself, as stored; and their least separation.
    materials: dict[str, Any] | None
    separation: float


class Goal(NamedTuple):
    #: The kind of result; or SURVEY or TIMES, which write nothing.
    kind: str
    sheets: SheetOptions = SheetOptions()
    features: FeatureOptions = FeatureOptions()
    #: For parts, as summary.json has them: `box` or `polygon`, `min_volume`, and perhaps `integrate`.
    region: dict[str, Any] = {}
    #: For features, to be noted in their summary.
    survey: Survey | None = None

    @property
    def stored(self) -> dict[str, Any]:
        """The options that decide the result, beside those for reading."""
        return {SHEETS: stored(self.sheets), FEATURES: stored(self.features), PARTS: self.region}.get(self.kind, {})


class Assignment(NamedTuple):
    """Paths are absolute."""

    path: Path
    fields: tuple[str, str]
    options: InputOptions
    folder: Path
    goal: Goal
    #: Where a second file named in a field is looked for first.
    working_folder: Path


def _summary_of_same_data(work: Assignment, kind: str) -> dict[str, Any]:
    """That of the folder's result of a kind, if today's code would read the same data for it; else an empty one."""
    summary = Contents(work.folder).summary(kind)
    try:
        is_same = summary["input_files"][0]["path"] == str(work.path) and summary["fields"] == list(work.fields)
        is_same = is_same and summary["format_version"] == SUMMARY_VERSIONS[kind]
        is_same = is_same and stored(restored(InputOptions, summary["options"])) == stored(work.options)
        return summary if is_same and is_current(summary, kind) and not changes(summary["input_files"]) else {}
    except (InputError, LookupError, TypeError):
        return {}


def finished_kind(work: Assignment) -> str | None:
    """The kind of the whole, up-to-date result in the folder that answers an assignment. Sheets have a Jacobi set."""
    contents, goal = Contents(work.folder), work.goal
    if goal.kind == JACOBI:
        return next(
            (own for own in (JACOBI, SHEETS) if contents.is_whole(own) and _summary_of_same_data(work, own)), None
        )
    summary = _summary_of_same_data(work, goal.kind) if contents.is_whole(goal.kind) else {}
    is_same = bool(summary) and summary["options"] == stored(work.options) | goal.stored
    return goal.kind if is_same and (goal.kind == SHEETS or SNAPSHOT in contents.results[goal.kind]) else None


def _needs_only_simplifying(work: Assignment) -> bool:
    """Whether the folder has the sheets that are asked for, with another simplification."""
    summary = _summary_of_same_data(work, SHEETS) if Contents(work.folder).is_whole(SHEETS) else {}
    # Beyond this many, a run holds all sheets only if it simplifies them.
    saved = summary["options"] if summary and summary["held_sheets"] == summary["sheets"] <= MAX_HELD else None
    either_way = {"simplify": None, "measure": None}
    return saved is not None and saved | either_way == stored(work.options) | work.goal.stored | either_way


def known_survey(work: Assignment) -> Survey | None:
    """The one that earlier features of the same data noted. A file of seeds may have changed since."""
    noted = _summary_of_same_data(work, FEATURES).get("survey")
    is_usable = (
        isinstance(noted, dict)
        and noted.keys() == set(Survey._fields)
        and not isinstance(work.goal.features.seeds, str)
    )
    return Survey(**noted) if noted and is_usable and noted["asked"] == asked_of(work.goal.features) else None


def known_times(work: Assignment) -> list[float] | None:
    """Those of a file's steps, if a result of its first step has noted them."""
    summary = _summary_of_same_data(work, work.goal.kind)
    return summary.get("times", []) if "notes" in summary else None


def read_times(work: Assignment) -> list[float]:
    """Empty if the file cannot be read: its step fails later, with the cause."""
    try:
        return open_source(work.path, work.options, quietly=True, lazily=True).times
    except InputError:
        return []


def perform(work: Assignment) -> Survey | None:
    """Do an assignment in this process."""
    path, fields, options, folder, goal, _ = work
    command = Command(path, fields, options, make_pool(options.threads, None), folder, in_study=True)
    if goal.kind == SURVEY:
        return survey(*start(path, fields, options, command.pool), goal.features)
    if goal.kind == FEATURES:
        features_to_folder(command, goal.features, {"survey": goal.survey and goal.survey._asdict()})
    elif goal.kind == PARTS:
        parts_to_folder(command, {"box": None, "polygon": None} | goal.region, open_probe)
    elif goal.kind == JACOBI:
        jacobi_to_folder(command)
    elif _needs_only_simplifying(work):
        simplify_in_folder(command, goal.sheets)
    else:
        sheets_to_folder(command, goal.sheets)
    return None


def asked_of(options: FeatureOptions) -> dict[str, Any]:
    return stored(replace(options, count=None, integrate=(), resolution=None))


def survey(data: "Bivariate", origin: Origin, options: FeatureOptions) -> Survey:
    if origin.options.tolerance is not None:
        return Survey(list(data.usual_bounds), {}, None, 0.0)
    found = None if options.by == "branching" else own_materials(data, origin, options)
    if found is None:
        return Survey(list(data.bounds), asked_of(options), None, 0.0)
    separation = np.nan_to_num(np.fmin.reduce(found.separations))
    return Survey(list(data.bounds), asked_of(options), found.materials.stored(), float(separation))


def common_bounds(surveys: Sequence[Survey]) -> list[float]:
    columns = zip(*(own.bounds for own in surveys), strict=True)
    return [extreme(column) for extreme, column in zip((min, max) * 2, columns, strict=True)]


def agreed_options(surveys: Sequence[Survey], options: FeatureOptions) -> FeatureOptions:
    clearest = sorted(surveys, key=lambda own: -own.separation)
    found = [restored_materials(own.materials) for own in clearest if own.materials]
    # With a given number or with seeds, no step adds one.
    shared = shared_materials(found, may_add=not (options.materials or options.seeds)).stored() if found else None
    return replace(
        options, window=lattice_sides(common_bounds(surveys), options.window), seeds=None, study_materials=shared
    )
