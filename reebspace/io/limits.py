"""Checks of a file's start: what kind it is, and that it claims no more than it or the memory can hold."""

import re
from pathlib import Path

from reebspace.run.errors import InputError, MemoryLimitError
from reebspace.run.machine import format_size

#: The most that deflate can expand, and a bound for VTK's other compressors, of which LZMA expands most.
DEFLATE_RATIO, ANY_RATIO = 1032, 10_000
_HEAD = 1 << 16
#: A file without a preamble starts with an early tag of group 2 or 8, and then a type or a short length.
_BARE_START = re.compile(rb"[\2\x08]\0[\0-\x20]\0(?:UL|CS|UI|OB|DA|TM|SH|.\0\0\0)", re.DOTALL)


def check_claim(claimed: float, capacity: float, memory: float) -> None:
    """`claimed` is the least number of bytes that the header implies; `capacity` the most that the file can yield."""
    if claimed > capacity:
        raise InputError(
            f"its header claims at least {claimed:,.0f} bytes of data, more than the file holds; "
            "it is truncated or the header is wrong, so copy or export it again"
        )
    if claimed > memory:
        raise MemoryLimitError(
            f"its data takes at least {format_size(claimed)} and the memory limit is {format_size(memory)}; "
            "cut it down in the program that wrote it, or raise --max-memory"
        )


def head(path: Path) -> bytes:
    """The start of a file."""
    with path.open("rb") as file:
        return file.read(_HEAD)


def corrupt(detail: str) -> str:
    """The cause and the fix for a file that is known to be damaged."""
    return f"it is truncated or corrupt ({brief(detail)}); copy or export it again"


def failed(detail: str) -> str:
    """Those for a file that a reader choked on, which may be the fault of either."""
    return (
        f"the reader failed ({brief(detail)}); if the file is truncated or damaged, copy or export it again, and "
        "otherwise convert it to another format"
    )


def brief(detail: str) -> str:
    return " ".join(detail.split())[:200].rstrip(".")


def is_dicom(path: Path) -> bool:
    """By its mark: scanners often give their files no extension."""
    if not path.is_file() or path.name.upper() == "DICOMDIR":
        return False
    with path.open("rb") as file:
        start = file.read(1024)
    return start[128:132] == b"DICM" or bool(_BARE_START.match(start) and b"1.2.840.10008" in start)
