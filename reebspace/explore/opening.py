"""From what the command names to the steps that the page can show."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from reebspace.explore.scenes import Scene, features_scene, saved_scene
from reebspace.explore.session import Step
from reebspace.io.folder import SUMMARY, owned_files, read_json
from reebspace.pipeline.features import find_features
from reebspace.pipeline.opening import is_saved
from reebspace.pipeline.start import start
from reebspace.plots.colours import colours
from reebspace.results.names import FEATURES_FOLDER, NET_STORE
from reebspace.run.crew import Crew
from reebspace.run.errors import InputError
from reebspace.run.options import Options, Scale, command_words
from reebspace.study.reading import finished_steps, tracks_by_step


def input_step(path: Path, fields: tuple[str, str], options: Options, scale: Scale, crew: Crew) -> Step:
    def open_scene() -> Scene:
        return features_scene(find_features(*start(path, fields, options, crew), scale))

    return Step(path.name, open_scene, [str(path), "--fields", *fields, *command_words(options.record())])


def saved_steps(folder: Path, sheets: bool, crew: Crew) -> list[Step]:
    """One step, or those of a study. With `sheets`, the features that `compute` wrote are passed over."""
    if (folder / "study.csv").is_file():
        tracks = tracks_by_step(folder)
        steps = [
            Step(Path(name).name, partial(_tracked_scene, own, tracks.get(index, {}), crew), _words(own))
            for index, name, own in finished_steps(folder)
        ]
        if not steps:
            raise InputError(f"no dataset of the study {folder} succeeded; see its study.csv")
        return steps
    if not sheets and (folder / FEATURES_FOLDER / NET_STORE).is_file():
        folder /= FEATURES_FOLDER
    if not (is_saved(folder) or "parts" in read_json(folder / SUMMARY)):
        raise InputError(
            f"{folder} is no folder of features, sheets or parts, and no study; for an input give --fields A B"
        )
    return [Step(folder.resolve().name, partial(saved_scene, folder, crew), _words(folder))]


def check_output(output: Path) -> None:
    """An export replaces an earlier export, and no other result."""
    if owned_files(output) and read_json(output / SUMMARY).get("written_by") != "explore":
        raise InputError(f"an export would replace the result in {output}; choose another folder with -o")


def _words(folder: Path) -> list[str]:
    summary = read_json(folder / SUMMARY)
    if is_saved(folder) or not summary.get("input"):
        return [str(folder)]
    return [summary["input"], "--fields", *summary["fields"], *command_words(summary["options"])]


def _tracked_scene(folder: Path, tracks: dict[int, int], crew: Crew) -> Scene:
    """In the colours of the tracks, which another grouping would not have."""
    scene = saved_scene(folder, crew)
    own = np.array([tracks.get(number, -1) for number in scene.ids.tolist()], int)
    return replace(scene, palette=colours(own), columns={"track": own} | scene.columns, features=None)
