"""Checks the headers of VTK's files before its readers allocate for them."""

import contextlib
import html
import math
import mmap
import re
import tempfile
from collections.abc import Iterator
from pathlib import Path

from reebspace.io.limits import ANY_RATIO, check_claim, head
from reebspace.io.text import decoded, has_mark, without_mark
from reebspace.io.vtkxml import quoted
from reebspace.run.errors import InputError

#: The attribute by which an XML file names another.
PART = re.compile(rb"""(\s(?:Source|file)\s*=\s*)(?:"([^"]+)"|'([^']+)')""")
_TAG = re.compile(rb"<(?:Piece|DataSet|VTKFile|P?(?:ImageData|RectilinearGrid|StructuredGrid))\b[^>]*>")
_LEGACY_COUNT = re.compile(
    rb"(?im)^(?:DIMENSIONS\s+(\d+)\s+(\d+)\s+(\d+)|(?:POINTS|CELLS|POLYGONS|POINT_DATA|CELL_DATA) +(\d+))"
)


def part_named(found: re.Match[bytes], folder: Path) -> Path:
    """The file of a match of PART."""
    return folder / html.unescape(decoded(found[2] or found[3]))


def check_xml(path: Path, memory: int, within: tuple[Path, ...] = ()) -> list[Path]:
    """Check a VTK XML file and the files that it names. Returns those."""
    if path.resolve() in within:
        raise InputError(f"{path.name} names itself as a part; export it again")
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        appended = text.find(b"<AppendedData")
        if b"</VTKFile>" not in text[-4096:]:
            raise InputError(
                f"{path.name} does not end with </VTKFile>, so it is truncated or no VTK file; export it again"
            )
        header = b" ".join(_TAG.findall(text, 0, len(text) if appended < 0 else appended))
    counts = [int(count) for count in re.findall(rb"\sNumberOf\w+\s*=\s*[\"']\s*(\d+)", header)]
    for extent in re.findall(rb"Extent\s*=\s*[\"']([-\d\s]+)", header):
        bounds = [int(bound) for bound in extent.split()]
        counts.append(math.prod(max(high - low, 1) for low, high in zip(bounds[::2], bounds[1::2], strict=False)))
    parts = [part_named(found, path.parent) for found in PART.finditer(header)]
    files = [*parts, *(file for part in parts for file in check_xml(part, memory, (*within, path.resolve())))]
    capacity = math.inf if parts else path.stat().st_size * (ANY_RATIO if b"compressor" in header else 1)
    # A grid with no arrays is a header and nothing else.
    check_claim(max(counts, default=0), capacity if b"DataArray" in head(path) else math.inf, memory)
    return files


def check_legacy(path: Path, memory: int) -> None:
    """Check a legacy .vtk file."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        # The second line is a title, which may start like a keyword.
        start = len(text.readline() + text.readline())
        counts = [math.prod(int(size) for size in found if size) for found in _LEGACY_COUNT.findall(text, start)]
    check_claim(max(counts, default=0), path.stat().st_size, memory)


@contextlib.contextmanager
def plain_copy(path: Path) -> Iterator[Path]:
    """The file itself, or a copy without its byte-order mark, in which other files have their whole paths."""
    if not has_mark(head(path)):
        yield path
        return

    def absolute(found: re.Match[bytes]) -> bytes:
        return found[1] + quoted(part_named(found, path.parent).absolute().as_posix()).encode()

    content = without_mark(path.read_bytes()).replace(b'encoding="UTF-16"', b'encoding="UTF-8"', 1)
    with tempfile.TemporaryDirectory(prefix="reebspace-") as folder:
        Path(folder, path.name).write_bytes(content if b"<AppendedData" in content else PART.sub(absolute, content))
        yield Path(folder, path.name)
