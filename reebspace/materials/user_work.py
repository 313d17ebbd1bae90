"""What the user has put into a folder of features, its edits and seeds, and what that was meant for."""

import contextlib
import hashlib
import json
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from reebspace.io.contents import EDITS, FEATURES, GROUPING_STORE, NET_STORE, SUMMARY, Contents, read_json
from reebspace.io.origin import Origin, Stamp
from reebspace.run.keywords import stored

#: Such a file only lists the files of its steps, and grows while a solver runs.
_LISTINGS = (".pvd", ".series")


class Specimen(NamedTuple):
    """An input, known by its content and its step, wherever it lies. The names of the fields are stored."""

    sha256: list[str]
    #: None for the first step.
    time: float | None
    pick: list[str]

    def is_same(self, other: "Specimen") -> bool:
        """Either may have been read with second files, which the other lacks."""
        fewer, more = sorted((set(self.sha256), set(other.sha256)), key=len)
        return fewer <= more and bool(fewer) == bool(more) and self[1:] == other[1:]


def specimen_of(origin: Origin) -> Specimen:
    return _specimen(origin.files, origin.facts, stored(origin.options))


def _specimen(files: Sequence[Stamp], facts: Mapping[str, Any], options: Mapping[str, Any]) -> Specimen:
    time = options.get("time")
    if time is not None and "time" in facts:
        time = facts["time"] if facts["time"] != facts.get("times", [facts["time"]])[0] else None
    digests = [file["sha256"] for file in files if not file["path"].lower().endswith(_LISTINGS)]
    return Specimen(digests, time, sorted(options.get("pick", [])))


class EditList(NamedTuple):
    """Edits as they are stored, with what they were made on, where that is known."""

    edits: list[Any]
    specimen: Specimen | None
    #: The --frame that their points are in.
    frame: str | None


class UserWork(NamedTuple):
    """Of one folder."""

    edited: EditList
    #: Whether those edits were all taken from a file, by --replay.
    is_replayed: bool
    #: The stored options of the grouping, with its seeds; and the seeds that were only listed, in the explorer.
    grouping: dict[str, Any]
    listed_seeds: dict[str, Any] | None


def read_user_work(folder: Path) -> UserWork:
    """From whichever of a folder's files are still whole."""
    contents = Contents(folder)
    names = contents.results.get(FEATURES, {})

    def part(name: str, read: Any) -> dict[str, Any]:
        return read(contents.file(FEATURES, name)) if name in names else {}

    cut, net = part(GROUPING_STORE, _header_of), part(NET_STORE, _header_of)
    summary, listed = part(SUMMARY, read_json), part(EDITS, read_json)
    edits: list[Any] = next((own["edits"] for own in (cut, listed, summary) if isinstance(own.get("edits"), list)), [])
    edited = edit_list_of(listed)._replace(edits=edits)
    for made, facts in ((summary, summary), (net, net.get("facts"))):
        with contextlib.suppress(LookupError, TypeError, AttributeError):
            specimen = _specimen(made["input_files"], facts, made["options"])  # type: ignore[arg-type]
            edited = EditList(edits, specimen, made["options"]["frame"])
    grouping = cut.get("scale") or summary.get("options") or {}
    return UserWork(edited, bool(cut.get("is_replayed")), grouping, cut.get("listed_seeds"))


def _header_of(path: Path) -> dict[str, Any]:
    with contextlib.suppress(OSError, ValueError, LookupError, EOFError, zipfile.BadZipFile), np.load(path) as archive:
        return dict(json.loads(archive["header"].tobytes()))
    return {}


def edit_list_of(content: Mapping[str, Any]) -> EditList:
    """From that of an edits.json. Those of version 0.3 have only the edits."""
    specimen = None
    with contextlib.suppress(TypeError, KeyError):
        specimen = Specimen(**content["input"])
    return EditList(content.get("edits", []), specimen, content.get("frame"))


def folder_revision(folder: Path) -> str | None:
    """It changes with any edit, seed, integral or grouping of a folder's features. None if it has none."""
    contents = Contents(folder)
    if not contents.newest(FEATURES):
        return None
    with contextlib.suppress(OSError), contents.file(FEATURES, GROUPING_STORE).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return ""
