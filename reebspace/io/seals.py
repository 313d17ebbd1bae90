"""Tells an export of ours that is as we wrote it from any other file, by a seal in its header.

The seal is text: our name, the checksum of the file, and that of the table that goes with it. A file that the user has
painted on, in a program that keeps the header, no longer fits its seal.
"""

import contextlib
import gzip
import re
import shutil
import zlib
from pathlib import Path
from typing import IO, Any

from isal import igzip, isal_zlib

#: What a writer puts into its header, for `seal` to fill in. It is short enough for the 80 bytes of STL and NIfTI.
BLANK_SEAL = "reebspace 00000000 00000000"
_SEAL = re.compile(rb"reebspace ([0-9a-f]{8}) ([0-9a-f]{8})")
_HEADER_BYTES, _BLOCK = 1 << 12, 1 << 20


def checksum(path: Path) -> int:
    with path.open("rb") as file:
        return _checksum(file, 0)


def _checksum(file: IO[bytes] | Any, value: int) -> int:
    while block := file.read(_BLOCK):
        value = isal_zlib.crc32(block, value)
    return value


def seal(path: Path, table: int = 0) -> None:
    """Fill in the blank seal of a file that is not compressed as a whole. `table` is the checksum of its table."""
    own = checksum(path)
    with path.open("r+b") as file:
        file.seek(file.read(_HEADER_BYTES).index(BLANK_SEAL.encode()))
        file.write(f"reebspace {own:08x} {table:08x}".encode())


def compress(plain: Path, path: Path) -> None:
    with plain.open("rb") as source, path.open("wb") as file, igzip.IGzipFile("", "wb", 1, file, mtime=0) as target:
        shutil.copyfileobj(source, target, _BLOCK)


def sealed_table(path: Path) -> int | None:
    """The checksum of a file's table, if the file is an export of ours and unchanged; else None."""
    opener = gzip.open if path.suffix.lower() == ".gz" else open
    with contextlib.suppress(OSError, EOFError, zlib.error), opener(path, "rb") as file:
        if found := _SEAL.search(header := file.read(_HEADER_BYTES)):
            blank = _SEAL.sub(BLANK_SEAL.encode(), header, 1)
            return int(found[2], 16) if _checksum(file, isal_zlib.crc32(blank)) == int(found[1], 16) else None
    return None
