"""Which results a folder holds, and which files are whose. Nothing else looks at file names to tell.

A folder holds at most one result of each kind. Several kinds have a summary.json or an overview.png; such a name is the
newest result's, and an earlier one's file gets its kind in front, as in sheets-summary.json.
"""

import contextlib
import json
from pathlib import Path
from typing import Any

from reebspace.io.limits import head
from reebspace.io.publishing import finish_interrupted
from reebspace.io.seals import checksum

MANIFEST, SUMMARY = ".reebspace", "summary.json"
STORE, NET_STORE, STUDY_TABLE = "result.npz", "net.npz", "study.csv"
GROUPING_STORE, EDITS, SNAPSHOT = "features.npz", "edits.json", "bodies.npz"
SOLIDS, SOLID_TABLE = "solids.vtp", "solids.csv"
#: Where the user has changed the first, a later run leaves it and writes the second.
VIEW_SCRIPT, NEW_VIEW_SCRIPT = "view.py", "view-new.py"
JACOBI, SHEETS, FEATURES, PARTS, EXPORT = "jacobi", "sheets", "features", "parts", "export"
#: For what the steps of a study hold, the kind of the study's own files.
STUDY_OF = {kind: f"{kind}_study" for kind in (FEATURES, PARTS, SHEETS, JACOBI)}

#: The files that a run claims before it starts. It does not yet know then whether its input has atoms.
ATOMS = "atoms.vtp"
JACOBI_FILES = ("jacobi.vtp", "jacobi_range.vtp", SUMMARY)
NEARBY_FILES = ("nearby.vti", "nearby.vtu")
CURVE_FILES = ("curves.vtp", "curves_range.vtp", "curves.csv")
SHEET_FILES = (
    *JACOBI_FILES,
    *("sheets.vtp", "sheet_boundaries.vtp", "sheets.csv", "sheets.graphml", "features.csv", "features.graphml"),
    *("arrangement.vtp", "segmentation.vti", "segmentation.vtu", "scatterplot.vti", "overview.png", VIEW_SCRIPT, STORE),
)
FEATURE_FILES = (
    *("features.vti", "features.vtu", "features.vtp", "features_range.vtp", "features.csv", "features.graphml"),
    *("materials.csv", "scatterplot.vti", "overview.png", VIEW_SCRIPT, SUMMARY, NET_STORE, GROUPING_STORE, EDITS),
)
PART_FILES = ("parts.vtp", "parts.csv", "region.vtp", "scatterplot.vti", "overview.png", VIEW_SCRIPT, SUMMARY)
_STUDY_FILES = (
    STUDY_TABLE,
    "study.png",
    VIEW_SCRIPT,
    "feature_tracks.csv",
    "events.csv",
    "tracks.graphml",
    "tracks.png",
)
#: The files of a study itself, by what its steps hold.
STUDY_FILES = {
    **dict.fromkeys((FEATURES, PARTS), (*_STUDY_FILES, "features.pvd", "features_range.pvd", "parts.pvd")),
    **dict.fromkeys(
        (SHEETS, JACOBI),
        (*_STUDY_FILES, "tracks.csv", "sheets.pvd", "jacobi.pvd", "jacobi_range.pvd", "segmentation.pvd"),
    ),
}
#: What `reebspace solids` adds to sheets, and what `fiber` and `surface` add to a result.
SOLID_FILES, QUERY_FILES = (SOLIDS, SOLID_TABLE, VIEW_SCRIPT), ("fiber.vtp", "surface.vtp")
_STEP_FILES = (SNAPSHOT, "tracked.vtp", "tracked_range.vtp")
_EXPORT_FILES = (*PART_FILES, "features.vtp", "features_range.vtp", "fiber.vtp", "commands.txt", "seeds.csv", EDITS)
#: All that each kind of result can have.
_ALL_FILES = {
    FEATURES: (*FEATURE_FILES, *QUERY_FILES, *_STEP_FILES, ATOMS),
    SHEETS: (*SHEET_FILES, *SOLID_FILES, *QUERY_FILES, *NEARBY_FILES, ATOMS),
    EXPORT: (*_EXPORT_FILES, ATOMS),
    PARTS: (*PART_FILES, *_STEP_FILES, ATOMS),
    JACOBI: (*JACOBI_FILES, *CURVE_FILES, *NEARBY_FILES, ATOMS),
} | {STUDY_OF[kind]: names for kind, names in STUDY_FILES.items()}
#: A larger file counts as unchanged while it has its size. Nobody edits such a one by hand.
_MOST_CHECKED = 1 << 25
#: The files of one run, or of one copy, are written within so many seconds of each other.
_SAME_MOMENT = 5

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
        finish_interrupted(folder)
        manifest = read_json(folder / MANIFEST) or _manifest_of_copy(folder)
        self.folder = folder
        #: For each of our files: its size, its time and its checksum when it was written. Version 0.3 noted none.
        self.stamps: dict[str, list[int | None]] = dict(manifest.get("stamps", {}))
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

    def is_changed(self, name: str) -> bool:
        """Whether the user has changed a file that we wrote."""
        path = self.folder / name
        with contextlib.suppress(OSError, ValueError, TypeError):
            if name not in self.stamps:
                last = next(own for own in (MANIFEST, SUMMARY, STUDY_TABLE, name) if (self.folder / own).exists())
                return path.stat().st_mtime > (self.folder / last).stat().st_mtime + _SAME_MOMENT
            status, (size, time, crc) = path.stat(), self.stamps[name]
            return status.st_size != size or (status.st_mtime_ns != time and crc not in (None, checksum(path)))
        return False

    def make_room_for(self, names: set[str]) -> list[tuple[str, str]]:
        """Plan new names for the files that have these. Returns each old name with its new one."""
        moves = []
        for kind, own in self.results.items():
            for name in sorted(names.intersection(own.values())):
                own[name] = f"{kind}-{name}"
                moves.append((name, own[name]))
        return moves

    def manifest(self) -> str:
        stamps = {name: stamp for name, stamp in self.stamps.items() if name in self.files}
        return json.dumps({"format_version": 1, "files": sorted(self.files), "results": self.results, "stamps": stamps})


def stamp_of(path: Path) -> list[int | None]:
    """For `Contents.stamps`."""
    status = path.stat()
    return [status.st_size, status.st_mtime_ns, checksum(path) if status.st_size <= _MOST_CHECKED else None]


def _manifest_of_copy(folder: Path) -> dict[str, Any]:
    """`cp folder/* copy` leaves the manifest behind, since that is hidden. The summaries still say what is ours."""
    results: dict[str, dict[str, str]] = {}
    taken: set[str] = set()

    def adopt(kind: str, prefixes: tuple[str, ...]) -> None:
        for name in _ALL_FILES[kind]:
            files = [prefix + name for prefix in prefixes if (folder / (prefix + name)).is_file()]
            if files and files[0] not in taken:
                results.setdefault(kind, {})[name] = files[0]
        taken.update(results.get(kind, {}).values())

    with contextlib.suppress(OSError):
        # An earlier result has its kind before the names that a later one took.
        earlier = [kind for kind in _SIGNS if _is_our_record(folder / f"{kind}-{_record_name(kind)}")]
        for record in (SUMMARY, STUDY_TABLE):
            kinds = [kind for kind in _SIGNS if _record_name(kind) == record and kind not in earlier]
            if _is_our_record(folder / record):
                adopt(next((kind for kind in kinds if (folder / _SIGNS[kind]).is_file()), kinds[0]), ("",))
        for kind in earlier:
            adopt(kind, (f"{kind}-", ""))
    return {"files": sorted(taken), "results": dict(reversed(results.items()))}


def _record_name(kind: str) -> str:
    return STUDY_TABLE if kind in STUDY_OF.values() else SUMMARY


def _is_our_record(path: Path) -> bool:
    if path.suffix == ".csv":
        return path.is_file() and head(path).startswith(b"input,status,error,")
    return read_json(path).keys() >= {"format_version", "input_files", "fields", "options", "version"}
