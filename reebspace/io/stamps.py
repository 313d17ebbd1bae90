"""Stamps of input files, to notice later that one has moved or changed."""

import hashlib
from pathlib import Path
from typing import Any

Stamp = dict[str, Any]


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def stamp(file: str) -> Stamp:
    """A file's path, size and digest."""
    return {"path": file, "bytes": Path(file).stat().st_size, "sha256": _digest(Path(file))}


def changes(stamps: list[Stamp]) -> list[str]:
    """For each file that is no longer as it was stamped, what happened to it."""
    found = []
    for known in stamps:
        path = Path(known["path"])
        try:
            if path.stat().st_size != known["bytes"] or _digest(path) != known["sha256"]:
                found.append(f"{path} has changed")
        except OSError:
            found.append(f"{path} has moved or is gone")
    return found
