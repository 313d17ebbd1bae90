"""What the page can do to features: group them again, edit them, and save them."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np

from reebspace.explore.scenes import Scene
from reebspace.explore.tabs import Seen
from reebspace.materials.history import edited, undone
from reebspace.materials.method import regrouped
from reebspace.materials.record import FeaturesRecord
from reebspace.materials.seed_files import by_material
from reebspace.run.errors import InputError
from reebspace.run.options import checked_seeds

_GROUPING = ("scale", "by", "materials", "count", "seeds")
_EDITS = ("merge", "split", "drop", "name", "undo")


def features_of(scene: Scene) -> FeaturesRecord:
    if scene.features is None:
        raise InputError("only the features of one dataset can be grouped again, edited or saved; explore their folder")
    return scene.features


def with_grouping(features: FeaturesRecord, grouping: Any) -> FeaturesRecord:
    """Seeds must be points: the page names no file. Its Count is of the table's rows, and so comes after the edits."""
    if not (isinstance(grouping, dict) and grouping.keys() <= set(_GROUPING)) or isinstance(grouping.get("seeds"), str):
        raise InputError(f"features are grouped again by {', '.join(_GROUPING)}; load the page again")
    found, rows = regrouped(features, grouping), grouping.get("count")
    if rows and found.unedited and found.count != rows:
        return regrouped(features, grouping | {"count": max(rows + found.unedited.features.size - found.count, 1)})
    return found


def with_edit(features: FeaturesRecord, edit: Any) -> FeaturesRecord:
    if not (
        isinstance(edit, list) and 1 <= len(edit) <= 3 and edit[0] in _EDITS and (len(edit) > 1) != (edit[0] == "undo")
    ):
        raise InputError("that is no edit; load the page again")
    return undone(features) if edit[0] == "undo" else edited(features, [edit])


def with_listed_seeds(features: FeaturesRecord, seeds: Any) -> FeaturesRecord:
    """With the seeds that the page lists, whether it has grouped by them or not."""
    if seeds is None:
        return features
    listed = by_material(checked_seeds(seeds).items())
    return replace(features, listed_seeds=None if listed == (features.options.seeds or {}) else listed)


def former_rows(before: Scene, after: Scene) -> list[int]:
    """For each item after an edit, the row of the one that had most of its vertices, or -1."""
    width = len(before.ids) + 1
    pairs = (after.rows + 1).astype(np.int64) * width + before.rows + 1
    shared = np.bincount(pairs, minlength=(len(after.ids) + 1) * width).reshape(-1, width)
    return (shared[1:].argmax(axis=1) - 1).tolist()


def beside(seen: Seen) -> Seen:
    """A new folder next to one that has changed."""
    folder = seen.folder.resolve()
    others = (folder.with_name(f"{folder.name}_{number}") for number in itertools.count(2))
    return Seen(next(own for own in others if not own.exists()), None)
