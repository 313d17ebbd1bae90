"""Which results a folder holds, and which files are whose. Nothing else looks at file names to tell.

A folder holds at most one result of each kind. Several kinds have a summary.json or an overview.png; such a name is the
newest result's, and an earlier one's file gets its kind in front, as in sheets-summary.json.
"""

import contextlib
import json
from pathlib import Path
from typing import Any

MANIFEST, SUMMARY = ".reebspace", "summary.json"
STORE, NET_STORE, STUDY_TABLE = "result.npz", "net.npz", "study.csv"
SOLIDS = "solids.vtp"
JACOBI, SHEETS, FEATURES, PARTS, EXPORT = "jacobi", "sheets", "features", "parts", "export"
#: For what the steps of a study hold, the kind of the study's own files.
STUDY_OF = {kind: f"{kind}_study" for kind in (FEATURES, PARTS, SHEETS, JACOBI)}

#: A result is there if this file of it is.
_MAIN_FILES = {FEATURES: NET_STORE, SHEETS: STORE, EXPORT: "commands.txt", PARTS: "parts.csv", JACOBI: "jacobi.vtp"}
#: Where the manifest names no kinds, as before version 0.3, or is absent, the first of these files gives the kind.
_SIGNS = _MAIN_FILES | dict(
    zip(STUDY_OF.values(), ("features.pvd", "parts.pvd", "tracks.csv", STUDY_TABLE), strict=True)
)


def read_json(path: Path) -> dict[str, Any]:
    """The object in a JSON file, or an empty one if there is none."""
    with contextlib.suppress(OSError, ValueError):
        if isinstance(content := json.loads(path.read_bytes()), dict):
            return content
    return {}


class Contents:
    """What is in a folder now. A path that is no folder holds nothing."""

    def __init__(self, folder: Path) -> None:
        manifest = read_json(folder / MANIFEST)
        self.folder = folder
        #: The names of all files that reebspace wrote.
        self.files = {name for name in manifest.get("files", []) if Path(str(name)).name == name}
        #: For each kind, the oldest first: the name in the folder of each of its files.
        self.results: dict[str, dict[str, str]] = {
            kind: {name: file for name, file in names.items() if file in self.files and Path(name).name == name}
            for kind, names in manifest.get("results", {}).items()
            if kind in _SIGNS
        }
        if kind := next(filter(self._is_unlisted, _SIGNS), None):
            self.results = {kind: {name: name for name in self.loose_files}} | self.results

    def _is_unlisted(self, kind: str) -> bool:
        # Jacobi files without a summary are only the preview of a run that did not finish.
        signs = {_SIGNS[kind], SUMMARY} if kind == JACOBI else {_SIGNS[kind]}
        is_there = all((self.folder / sign).is_file() for sign in signs)
        return is_there and kind not in self.results and not signs & self.assigned_files

    @property
    def assigned_files(self) -> set[str]:
        return {file for names in self.results.values() for file in names.values()}

    @property
    def loose_files(self) -> set[str]:
        """Ours, but of no result."""
        return self.files - self.assigned_files

    def newest(self, *kinds: str) -> str | None:
        """The last written of these kinds, or of any, if the folder has one."""
        wanted = (kind for kind in reversed(self.results) if kind in kinds or not kinds)
        return next((kind for kind in wanted if self.file(kind, _MAIN_FILES.get(kind, STUDY_TABLE)).is_file()), None)

    def file(self, kind: str, name: str) -> Path:
        """Where a file of a result is."""
        return self.folder / self.results.get(kind, {}).get(name, name)

    def summary(self, kind: str) -> dict[str, Any]:
        """That of a result; empty if the folder has no such result."""
        return read_json(self.file(kind, SUMMARY)) if self.newest(kind) else {}

    def is_whole(self, kind: str) -> bool:
        """Whether the folder has a result with all its files."""
        return bool(self.newest(kind)) and all((self.folder / file).exists() for file in self.results[kind].values())

    def to_show(self, sheets: bool, *kinds: str) -> str | None:
        """What a viewer of these kinds opens: the newest result, or the `sheets` if those are asked for."""
        return (sheets and self.newest(SHEETS)) or self.newest(*kinds)

    def make_room_for(self, names: set[str]) -> list[tuple[str, str]]:
        """Plan new names for the files that have these. Returns each old name with its new one."""
        moves = []
        for kind, own in self.results.items():
            for name in sorted(names.intersection(own.values())):
                own[name] = f"{kind}-{name}"
                moves.append((name, own[name]))
        return moves

    def manifest(self) -> str:
        return json.dumps({"format_version": 1, "files": sorted(self.files), "results": self.results})
