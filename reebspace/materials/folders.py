"""Puts features into a folder, without losing the edits and seeds that the user has there."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from reebspace.io.contents import EDITS, FEATURE_FILES, FEATURES
from reebspace.io.folder import ResultFolder, protect_inputs
from reebspace.io.origin import Origin, changes
from reebspace.materials.files import edits_text, snapshot_of_features, write_features
from reebspace.materials.history import in_frame_of, with_edits
from reebspace.materials.method import find_features
from reebspace.materials.record import FeaturesRecord
from reebspace.materials.seed_files import seed_table_text
from reebspace.materials.store import open_features
from reebspace.materials.user_work import UserWork, folder_revision, read_user_work, specimen_of
from reebspace.mesh.loading import start_features
from reebspace.results.commands import Command
from reebspace.results.snapshot import write_snapshot
from reebspace.run.errors import InputError, counted
from reebspace.run.options import FeatureOptions

_log = logging.getLogger("reebspace")


class FolderChangedError(InputError):
    """The features in a folder are no longer those that the caller has seen."""


def features_to_folder(
    command: Command, options: FeatureOptions, facts: dict[str, Any] | None = None
) -> "FeaturesRecord":
    """What `reebspace features` does with an input. `facts` go into the summary."""
    with command.started(FEATURES, FEATURE_FILES, partial(start_features, how=options)) as (data, origin, target):
        origin.facts |= facts or {}
        work = read_user_work(command.folder)
        if work.edited.edits and not (work.is_replayed or is_of_same_input(work, origin)):
            raise InputError(
                f"{command.folder} has edited features of another input or time step; choose another folder with -o"
            )
        features = with_work_of(find_features(data, origin, options), work)
        write_features(features, target)
        _keep_replaced(work, features, target)
        if command.in_study:
            write_snapshot(snapshot_of_features(features), target.staging)
        target.publish()
        return features


def is_of_same_input(work: UserWork, origin: Origin) -> bool:
    return work.edited.specimen is not None and work.edited.specimen.is_same(specimen_of(origin))


def with_work_of(features: "FeaturesRecord", work: UserWork) -> "FeaturesRecord":
    """With a folder's edits, if those are of the same input."""
    origin = features.source.origin
    if not (work.edited.edits and is_of_same_input(work, origin)):
        return features
    return replace(with_edits(features, in_frame_of(origin, work.edited)), is_replayed=work.is_replayed)


def change_features(
    command: Command, change: Callable[["FeaturesRecord"], "FeaturesRecord"], is_undoing: bool = False
) -> "FeaturesRecord":
    """What `reebspace features` and `reebspace edit` do with a folder of features."""
    with command.target(FEATURES, FEATURE_FILES) as target:
        with command.pool.timed("reading"):
            earlier = open_features(command.path, command.pool, command.options.max_memory)
            # The summary is to have the times of this run.
            command.pool.seconds.clear()
        protect_inputs(command.folder, earlier.source.origin.paths)
        work = read_user_work(command.folder)
        if not (work.is_replayed or work.edited.edits in ([], _stored(earlier.edits))):
            raise InputError(f"{command.folder} has features with other edits; move it, or choose another folder")
        write_features(features := change(earlier), target)
        _keep_replaced(work._replace(edited=work.edited._replace(edits=[])) if is_undoing else work, features, target)
        target.publish()
        return features


def save_features(features: "FeaturesRecord", folder: Path) -> None:
    with ResultFolder(folder, FEATURES, FEATURE_FILES, inputs=features.source.origin.paths) as target:
        write_features(features, target)
        _keep_replaced(read_user_work(folder), features, target)
        target.publish()


def save_over(features: "FeaturesRecord", folder: Path, revision: str | None) -> str | None:
    """For a caller that has seen the folder at a revision, and knows what it replaces. Returns the new revision."""
    with ResultFolder(folder, FEATURES, FEATURE_FILES, inputs=features.source.origin.paths) as target:
        if folder_revision(folder) not in (revision, None):
            raise FolderChangedError(
                f"{folder} has other features, edits or seeds than those that this page began with"
            )
        write_features(features, target)
        target.publish()
        return folder_revision(folder)


def _stored(edits: Sequence[Any]) -> list[dict[str, Any]]:
    return [edit._asdict() for edit in edits]


def _keep_replaced(work: UserWork, features: "FeaturesRecord", target: ResultFolder) -> None:
    """Leave the user a file of the folder's edits, and one of its seeds, if the new features lack any of those."""
    origin, edits = features.source.origin, work.edited.edits
    is_same = bool(edits) and is_of_same_input(work, origin)
    if edits and not (is_same and all(edit in features.edits for edit in in_frame_of(origin, work.edited))):
        kept = target.keep_aside(EDITS, edits_text(work.edited))
        _log.info("The folder's %s now in %s, which --replay takes.", _former(len(edits), "edit"), kept)
    seeds, new = work.listed_seeds or work.grouping.get("seeds"), features.seeds
    # Seeds that came from a file are still there.
    is_on_file = not work.listed_seeds and (files := work.grouping.get("seed_files")) and not changes(files)
    if seeds and not is_on_file and any(point not in new.get(name, ()) for name in seeds for point in seeds[name]):
        kept = target.keep_aside("seeds.csv", seed_table_text(seeds))
        _log.info(
            "The folder's %s now in %s, which --seeds takes.", _former(sum(map(len, seeds.values())), "seed"), kept
        )


def _former(count: int, noun: str) -> str:
    return f"{counted(count, f'former {noun}')} {'is' if count == 1 else 'are'}"
