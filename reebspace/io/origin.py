"""Where a result came from, with stamps of its input files, to notice later that one has moved or changed."""

import hashlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions
from reebspace.run.threads import ThreadPool

Stamp = dict[str, Any]


@dataclass
class Origin:
    """Where a result came from."""

    #: The input's path as it was given, or None for data in memory.
    input: str | None
    #: Every file that was read.
    files: list[Stamp]
    options: InputOptions
    pool: ThreadPool
    #: Those of the readers and methods that have run, from `run/revisions.py`.
    revisions: dict[str, int]
    #: More entries for the summary.
    facts: dict[str, Any] = field(default_factory=dict)

    @property
    def paths(self) -> list[str]:
        return [file["path"] for file in self.files]

    def unchanged_input(self, purpose: str) -> Path:
        """The path to read it from once more, for a purpose that the result lacks something for."""
        if self.input is None or not self.files:
            raise InputError(f"{purpose} needs the input, which was no file; do it in the script that has the data")
        for change in changes(self.files):
            raise InputError(f"{purpose} needs the input, and {change}; put it back, or compute the result again")
        # The first file read can be one slice of a folder.
        first, name = Path(self.paths[0]), Path(self.input).name
        return first.parent if name not in (first.name, "") and first.parent.name == name else first

    @property
    def is_nearby(self) -> bool:
        """Whether its fields are those of `--tolerance`."""
        return "tolerance" in self.facts

    @property
    def heading(self) -> str:
        """The start of a picture's title."""
        name = Path(self.input).name if self.input else ""
        if self.is_nearby:
            return f"A map near {name or 'the data'}: "
        return name and f"{name}: "


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def stamp(file: str) -> Stamp:
    """A file's path, size and digest."""
    return {"path": file, "bytes": Path(file).stat().st_size, "sha256": _digest(Path(file))}


def has_content(path: Path, known: Stamp) -> bool:
    return path.stat().st_size == known["bytes"] and _digest(path) == known["sha256"]


def changes(stamps: list[Stamp]) -> list[str]:
    """For each file that is no longer as it was stamped, what happened to it."""
    found = []
    for known in stamps:
        path = Path(known["path"])
        try:
            if not has_content(path, known):
                found.append(f"{path} has changed")
        except OSError:
            found.append(f"{path} has moved or is gone")
    return found
