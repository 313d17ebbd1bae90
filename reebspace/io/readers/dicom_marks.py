"""Knows a DICOM file, without the imports of its reader."""

import re
from pathlib import Path

#: A file without a preamble starts with an early tag of group 2 or 8, and then a type or a short length.
_BARE_START = re.compile(rb"[\2\x08]\0[\0-\x20]\0(?:UL|CS|UI|OB|DA|TM|SH|.\0\0\0)", re.DOTALL)


def is_dicom(path: Path) -> bool:
    """By its mark: scanners often give their files no extension."""
    if not path.is_file() or path.name.upper() == "DICOMDIR":
        return False
    with path.open("rb") as file:
        start = file.read(1024)
    return start[128:132] == b"DICM" or bool(_BARE_START.match(start) and b"1.2.840.10008" in start)
