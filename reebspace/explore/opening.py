"""From what the command names to the steps that the page can show."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from reebspace.explore.scenes import Scene, features_scene, saved_scene
from reebspace.explore.tabs import PageStep, Seen
from reebspace.io.contents import EXPORT, FEATURES, PARTS, SHEETS, STUDY_OF, Contents
from reebspace.io.formats import split_name
from reebspace.materials.folders import is_of_same_input, with_work_of
from reebspace.materials.method import find_features, regrouped
from reebspace.materials.store import open_features
from reebspace.materials.user_work import folder_revision, read_user_work
from reebspace.mesh.loading import start_features
from reebspace.run.errors import InputError
from reebspace.run.keywords import command_words, restored
from reebspace.run.options import FeatureOptions, InputOptions
from reebspace.run.threads import ThreadPool
from reebspace.study.reading import finished_steps, tracks_by_step
from reebspace.views.colours import colours


def input_step(
    path: Path, fields: tuple[str, str], options: InputOptions, given: dict[str, Any], pool: ThreadPool
) -> PageStep:
    """`given` are the options of a grouping that the user has set. It starts from the input's folder of features."""
    folder, words = Path(f"{split_name(path.absolute())[0]}_features"), command_words(options)

    def open_scene() -> tuple[Scene, Seen]:
        seen, work, how = Seen(folder, folder_revision(folder)), read_user_work(folder), FeatureOptions(**given)
        data, origin = start_features(path, fields, options, pool, how)
        if not is_of_same_input(work, origin):
            return features_scene(find_features(data, origin, how)), Seen(folder, None)
        earlier, summary = restored(FeatureOptions, work.grouping), Contents(folder).summary(FEATURES)
        is_read_alike = (
            summary.get("fields") == list(data.names)
            and command_words(restored(InputOptions, summary["options"])) == words
            and all(getattr(earlier, name) == getattr(how, name) for name in given.keys() & {"window", "resolution"})
        )
        if is_read_alike:
            features = open_features(folder, pool)
            changes = {name: value for name, value in given.items() if getattr(earlier, name) != getattr(how, name)}
            return features_scene(regrouped(features, changes) if changes else features), seen
        # Other fields or another cutout have other materials, and the seeds may lie outside. They stay listed.
        features = with_work_of(find_features(data, origin, replace(how, integrate=earlier.integrate)), work)
        return features_scene(replace(features, listed_seeds=work.listed_seeds or work.grouping.get("seeds"))), seen

    return PageStep(path.name, open_scene, [str(path), "--fields", *fields, *words])


def open_saved(folder: Path, kind: str, pool: ThreadPool) -> tuple[Scene, Seen]:
    # In this order, a change in between refuses a Save and loses nothing.
    seen = Seen(folder, folder_revision(folder))
    return saved_scene(folder, kind, pool), seen


def saved_steps(folder: Path, sheets: bool, pool: ThreadPool) -> list[PageStep]:
    """One step, or those of a study. With `sheets`, any newer result in the folder is passed over."""
    kinds = (FEATURES, SHEETS, PARTS)
    studies = {STUDY_OF[kind]: kind for kind in kinds}
    kind = Contents(folder).to_show(sheets, *kinds, *studies)
    if kind is None:
        raise InputError(
            f"{folder} is no folder of features, sheets or parts, and no study; for an input give --fields A B"
        )
    if kind in studies:
        return _study_steps(Contents(folder), studies[kind], pool)
    return [PageStep(folder.resolve().name, partial(open_saved, folder, kind, pool), _words(folder, kind), folder)]


def _study_steps(study: Contents, kind: str, pool: ThreadPool) -> list[PageStep]:
    tracks = tracks_by_step(study, kind)
    steps = [
        PageStep(
            Path(name).name, partial(_tracked_scene, own, kind, tracks.get(index, {}), pool), _words(own, kind), own
        )
        for index, name, own in finished_steps(study, kind)
    ]
    if not steps:
        raise InputError(f"no dataset of the study {study.folder} succeeded; see its study.csv")
    return steps


def check_output(output: Path) -> None:
    """An export has files named like the main ones of features and parts, so it shares its folder with no result."""
    if Contents(output).results.keys() - {EXPORT}:
        raise InputError(f"an export would replace the result in {output}; choose another folder with -o")


def _words(folder: Path, kind: str) -> list[str]:
    summary = Contents(folder).summary(kind)
    if kind != PARTS or not summary.get("input"):
        return [str(folder)]
    return [
        summary["input"],
        "--fields",
        *summary["fields"],
        *command_words(restored(InputOptions, summary["options"])),
    ]


def _tracked_scene(folder: Path, kind: str, tracks: dict[int, int], pool: ThreadPool) -> tuple[Scene, Seen]:
    """In the colours of the tracks, which another grouping would not have."""
    scene = saved_scene(folder, kind, pool)
    own = np.array([tracks.get(number, -1) for number in scene.ids.tolist()], int)
    tracked = replace(scene, palette=colours(own), columns={"track": own} | scene.columns, features=None)
    return tracked, Seen(folder, None)
