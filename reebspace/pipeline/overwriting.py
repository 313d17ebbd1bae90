"""What a file that the user names may take the place of, and where the table of a label map goes."""

import os
from collections.abc import Sequence
from pathlib import Path

from reebspace.io import label_maps
from reebspace.io.contents import Contents
from reebspace.io.origin import Origin, Stamp, has_content
from reebspace.io.seals import checksum, sealed_table
from reebspace.run.errors import InputError

TABLE_COLUMNS = ("label", "id", "name", "red", "green", "blue")


def protect(path: Path, origin: Origin, seed_files: Sequence[Stamp] = ()) -> None:
    """Refuse a file that cannot or must not be written. An input that has moved is known by its content."""
    stamps = [*origin.files, *seed_files]
    inputs = [*(stamp["path"] for stamp in stamps), origin.input or ""]
    if path.is_file() and (
        any(os.path.exists(own) and os.path.samefile(path, own) for own in inputs)
        or any(has_content(path, stamp) for stamp in stamps)
    ):
        raise InputError(f"this would replace the input {path}; choose another name")
    if path.name in Contents(path.parent).files:
        raise InputError(f"this would replace {path}, which is part of a result; choose another name")
    if path.is_dir() or not path.parent.is_dir():
        raise InputError(f"cannot write to {path}: it is a folder, or in none that exists; choose another name")


def require_own_export(path: Path) -> None:
    if os.path.lexists(path) and sealed_table(path) is None:
        raise InputError(
            f"this would replace {path}, which is no export of reebspace or has been changed since; choose another "
            "name, or add --force"
        )


def table_for(path: Path, suffix: str) -> Path:
    """labels.csv for labels.nrrd, unless that is another map's table. Then it is labels.nrrd.csv."""
    stem = path.name[: -len(suffix)]
    short = path.with_name(f"{stem}.csv")
    if _long_table(path).exists():
        return _long_table(path)
    if not short.is_file() or not os.access(short, os.R_OK):
        return short
    maps = {f"{stem}{own}".lower() for own in label_maps.SUFFIXES} - {path.name.lower()}
    others = [own for own in path.parent.iterdir() if own.name.lower() in maps and not _long_table(own).exists()]
    # A map without a seal may be an export of an earlier version, or one that was painted on.
    is_own = path.is_file() and sealed_table(path) == checksum(short)
    is_taken = any(sealed_table(other) is not None or not is_own for other in others)
    return _long_table(path) if is_taken else short


def _long_table(path: Path) -> Path:
    return path.with_name(f"{path.name}.csv")


def require_own_table(table: Path, path: Path) -> None:
    """The user did not name it. It must be as it was written for this map, or the table of a map that is gone."""
    if not os.path.lexists(table):
        return
    is_table = os.access(table, os.R_OK) and table.read_bytes().startswith(",".join(TABLE_COLUMNS).encode())
    if not (is_table and (not path.exists() or sealed_table(path) == checksum(table))):
        raise InputError(
            f"the table of the labels would replace {table}, which is yours or has been changed; move that, choose "
            "another name, or add --force"
        )
