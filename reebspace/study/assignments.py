"""One dataset of a study: what to compute, whether that is done, and doing it."""

from pathlib import Path
from typing import Any, NamedTuple

from reebspace.io.folder import SUMMARY, owned_files, read_json
from reebspace.io.stamps import changes
from reebspace.results.names import BODIES, FEATURES_VERSION, FORMAT_VERSION, PARTS_VERSION
from reebspace.run.crew import make_crew
from reebspace.run.options import Options, Scale, feature_options, reading_options

#: The least and the greatest a, then b.
Bounds = tuple[float, float, float, float]


class Goal(NamedTuple):
    #: "jacobi", "sheets", "features" or "parts"; or "bounds", which only reads.
    kind: str
    scale: Scale = Scale()
    #: For parts, as summary.json has them: `box` or `polygon`, and `min_volume`.
    region: dict[str, Any] = {}


class Assignment(NamedTuple):
    """Paths are absolute."""

    path: Path
    fields: tuple[str, str]
    options: Options
    folder: Path
    goal: Goal
    #: Where a second file named in a field is looked for first.
    working_folder: Path


def _is_of_this_input(work: Assignment, summary: dict[str, Any]) -> bool:
    files = summary.get("input_files", [])
    is_named = [file["path"] for file in files[:1]] == [str(work.path)] and summary.get("fields") == list(work.fields)
    return is_named and not changes(files)


def is_done(work: Assignment) -> bool:
    """Whether the folder holds the whole result for this input, these options and this format."""
    summary, owned, (kind, scale, region) = read_json(work.folder / SUMMARY), owned_files(work.folder), work.goal
    version, options = {
        "features": (FEATURES_VERSION, feature_options(work.options, scale)),
        "parts": (PARTS_VERSION, reading_options(work.options) | region),
    }.get(kind, (FORMAT_VERSION, work.options.record()))
    return (
        (summary.get("format_version"), summary.get("options")) == (version, options)
        and ("sheets" in summary) == (kind == "sheets")
        and (BODIES in owned) == (kind in ("features", "parts"))
        and all((work.folder / name).exists() for name in owned)
        and _is_of_this_input(work, summary)
    )


def known_bounds(work: Assignment) -> Bounds | None:
    """Those of the values, if earlier features of the same data noted them."""
    summary, reading = read_json(work.folder / SUMMARY), reading_options(work.options)
    recorded = {
        name: value for name, value in summary.get("options", {}).items() if name not in (*vars(Scale()), "window")
    }
    is_known = "value_bounds" in summary and recorded == reading and _is_of_this_input(work, summary)
    return tuple(summary["value_bounds"]) if is_known else None


def perform(work: Assignment) -> Bounds | None:
    """Do an assignment in this process."""
    from reebspace.pipeline.folders import features_to_folder, run_to_folder
    from reebspace.pipeline.opening import parts_to_folder
    from reebspace.pipeline.start import start

    path, fields, options, folder, (kind, scale, region), _ = work
    crew = make_crew(options.threads, None)
    if kind == "bounds":
        return start(path, fields, options, crew)[0].bounds
    if kind == "features":
        features_to_folder(path, fields, options, scale, crew, folder, in_study=True)
    elif kind == "parts":
        parts_to_folder(path, fields, options, {"box": None, "polygon": None} | region, crew, folder, in_study=True)
    else:
        run_to_folder(path, fields, options, crew, folder, kind == "sheets", wait=True)
    return None
