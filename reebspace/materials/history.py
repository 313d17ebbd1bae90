"""Edits a result of features, undoes edits, and does saved ones again."""

import json
import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from reebspace.io.origin import Origin
from reebspace.io.text import decoded, without_mark
from reebspace.materials.editing.edits import Draft, Edit, Editor, restored_edit
from reebspace.materials.record import FeaturesRecord
from reebspace.materials.user_work import EditList, edit_list_of, read_user_work, specimen_of
from reebspace.results.versions import EDITS_VERSION
from reebspace.run.errors import InputError, MemoryLimitError

_log = logging.getLogger("reebspace")
_LONGEST_NAME = 200


def _editor_of(features: FeaturesRecord) -> Editor:
    return Editor(Draft(features.source.slabs, features.grouping, features.shapes))


def edited(features: FeaturesRecord, requests: Sequence[Sequence[Any]]) -> FeaturesRecord:
    """With more edits: ("merge", A, B), ("split", A, two points or None), ("drop", A) or ("name", A, TEXT).

    All ids are those that the features have now.
    """
    editor, edits = _editor_of(features), list(features.edits)
    with features.source.origin.pool.timed("editing"):
        for edit in [_edit_for(editor, *request) for request in requests]:
            # An earlier one of these may have changed the feature's volume.
            edits.append(editor.with_present_volumes(edit))
            editor.apply(edits[-1])
        grouping = editor.draft.finished()
    unedited = features.unedited or features.grouping
    return replace(features, grouping=grouping, unedited=unedited, edits=edits, is_replayed=False)


def _edit_for(editor: Editor, kind: str, feature: Any, other: Any = None) -> Edit:
    makers: dict[str, Callable[[], Edit]] = {
        "merge": lambda: editor.of_features(kind, [feature, other]),
        "split": lambda: editor.splitting(feature, other),
        "drop": lambda: editor.of_features(kind, [feature]),
        "name": lambda: editor.of_features(kind, [feature], _checked_name(other)),
    }
    return makers[kind]()


def _checked_name(name: Any) -> str:
    if not (isinstance(name, str) and len(name) <= _LONGEST_NAME and name.isprintable()):
        raise InputError(f"a name must be one line of text, of up to {_LONGEST_NAME} characters; shorten or retype it")
    return name.strip()


def undone(features: FeaturesRecord) -> FeaturesRecord:
    if not features.edits:
        raise InputError("there is no edit to undo")
    return with_edits(features, features.edits[:-1])


def with_edits(features: FeaturesRecord, edits: list[Edit]) -> FeaturesRecord:
    """With these edits in place of its own. One that does not fit is kept, with a warning."""
    if not (edits or features.edits):
        return features
    plain = replace(features, grouping=features.unedited or features.grouping, unedited=None, edits=[])
    editor, warnings = _editor_of(plain), []
    with features.source.origin.pool.timed("editing"):
        for number, edit in enumerate(edits, 1):
            try:
                editor.apply(edit)
            except MemoryLimitError:
                raise
            except InputError as error:
                cause = str(error).partition(";")[0]
                warnings.append(f"Edit {number}, {edit}, is kept but not applied: {cause}. Check the features.")
                _log.warning("%s", warnings[-1])
        grouping = editor.draft.finished()._replace(warnings=plain.grouping.warnings + warnings)
    return replace(plain, grouping=grouping, unedited=plain.grouping if edits else None, edits=edits)


def _restored(saved: Any) -> Edit:
    try:
        return restored_edit(saved)
    except (ValueError, TypeError, KeyError):
        raise InputError(f"{str(saved)[:80]} is not an edit as reebspace writes them; correct or remove it") from None


def replayed(features: FeaturesRecord, path: Path) -> FeaturesRecord:
    """With the edits of an edits.json in place of its own."""
    listed, origin = _read_edits(path), features.source.origin
    if listed.edits and listed.specimen and not listed.specimen.is_same(specimen_of(origin)):
        raise InputError(
            f"the edits in {path} were made on another input or time step; to do them here all the same, remove the "
            'entry "input" from that file'
        )
    return replace(with_edits(features, in_frame_of(origin, listed)), is_replayed=True)


def _read_edits(path: Path) -> EditList:
    try:
        content = json.loads(decoded(without_mark(path.read_bytes())))
        if content["format_version"] > EDITS_VERSION:
            raise InputError(f"{path} is from a later reebspace; upgrade reebspace")
        listed = edit_list_of(content)._replace(edits=list(content["edits"]))
    except (OSError, ValueError, TypeError, KeyError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"cannot read a list of edits from {path}; name the edits.json of a folder of features"
        ) from None
    # A file of version 0.3 does not name its frame, but the folder that it lies in does.
    return listed if listed.frame else listed._replace(frame=read_user_work(path.parent).edited.frame)


def in_frame_of(origin: Origin, listed: EditList) -> list[Edit]:
    """Stored edits, with their points and volumes in the frame of a result."""
    edits = list(map(_restored, listed.edits))
    if listed.frame in (None, origin.options.frame) or not edits:
        return edits
    if "grid_frame" not in origin.facts:
        raise InputError(
            f"these edits are in --frame {listed.frame}, and the features in {origin.options.frame}; run `reebspace "
            "features` on their input again first"
        )
    to_grid = np.array(origin.facts["grid_frame"] or np.eye(4))
    matrix = to_grid if origin.options.frame == "grid" else np.linalg.inv(to_grid)
    return [
        edit._replace(
            points=(edit.points @ matrix[:3, :3].T + matrix[:3, 3]).tolist(),
            volumes=(abs(np.linalg.det(matrix)) * np.array(edit.volumes)).tolist(),
        )
        for edit in edits
    ]
