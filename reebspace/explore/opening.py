"""From what the command names to the steps that the page can show."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from reebspace.explore.scenes import Scene, features_scene, saved_scene
from reebspace.explore.tabs import Step
from reebspace.io.contents import EXPORT, FEATURES, PARTS, SHEETS, STUDY_OF, Contents
from reebspace.pipeline.features import find_features
from reebspace.pipeline.start import start_features
from reebspace.plots.colours import colours
from reebspace.results.stored_options import command_words, restored
from reebspace.run.crew import Crew
from reebspace.run.errors import InputError
from reebspace.run.options import FeatureOptions, InputOptions
from reebspace.study.reading import finished_steps, tracks_by_step


def input_step(path: Path, fields: tuple[str, str], options: InputOptions, how: FeatureOptions, crew: Crew) -> Step:
    def open_scene() -> Scene:
        return features_scene(find_features(*start_features(path, fields, options, crew, how), how))

    return Step(path.name, open_scene, [str(path), "--fields", *fields, *command_words(options)])


def saved_steps(folder: Path, sheets: bool, crew: Crew) -> list[Step]:
    """One step, or those of a study. With `sheets`, any newer result in the folder is passed over."""
    kinds = (FEATURES, SHEETS, PARTS)
    studies = {STUDY_OF[kind]: kind for kind in kinds}
    kind = Contents(folder).to_show(sheets, *kinds, *studies)
    if kind is None:
        raise InputError(
            f"{folder} is no folder of features, sheets or parts, and no study; for an input give --fields A B"
        )
    if kind in studies:
        return _study_steps(Contents(folder), studies[kind], crew)
    return [
        Step(
            folder.resolve().name,
            partial(saved_scene, folder, kind, crew),
            _words(folder, kind),
            folder,
        )
    ]


def _study_steps(study: Contents, kind: str, crew: Crew) -> list[Step]:
    tracks = tracks_by_step(study, kind)
    steps = [
        Step(Path(name).name, partial(_tracked_scene, own, kind, tracks.get(index, {}), crew), _words(own, kind), own)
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


def _tracked_scene(folder: Path, kind: str, tracks: dict[int, int], crew: Crew) -> Scene:
    """In the colours of the tracks, which another grouping would not have."""
    scene = saved_scene(folder, kind, crew)
    own = np.array([tracks.get(number, -1) for number in scene.ids.tolist()], int)
    return replace(scene, palette=colours(own), columns={"track": own} | scene.columns, features=None)
