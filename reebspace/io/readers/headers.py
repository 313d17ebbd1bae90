"""Checks the headers of VTK's files and of classic netCDF files, before a reader allocates for them."""

import contextlib
import html
import math
import mmap
import os
import re
import struct
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from reebspace.io.limits import ANY_RATIO, check_claim, head
from reebspace.io.text import decoded, has_mark, without_mark
from reebspace.io.vtkxml import quoted
from reebspace.run.errors import InputError

#: The attribute by which an XML file names another.
PART = re.compile(rb"""(\s(?:Source|file)\s*=\s*)(?:"([^"]+)"|'([^']+)')""")
#: The tags that say how much there is. That of an array without content comes with its end.
_TAG = re.compile(
    rb"<(?:Piece|DataSet|DataArray|VTKFile|P?(?:ImageData|RectilinearGrid|StructuredGrid))\b[^>]*>(?:\s*</DataArray>)?"
)
_NAME, _EXTENT = re.compile(rb"""\sName\s*=\s*(["'])(.*?)\1"""), re.compile(rb"""Extent\s*=\s*["']([-\d\s]+)""")
_LEGACY_COUNT = re.compile(
    rb"(?im)^(?:DIMENSIONS\s+(\d+)\s+(\d+)\s+(\d+)|(?:POINTS|CELLS|POLYGONS|POINT_DATA|CELL_DATA) +(\d+))"
)
_NETCDF_BYTES = (0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)


def part_named(found: re.Match[bytes], folder: Path) -> Path:
    """The file of a match of PART."""
    return folder / html.unescape(decoded(found[2] or found[3]))


class XmlHeader:
    """What the tags of a VTK XML file say."""

    def __init__(self, path: Path) -> None:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
            if b"</VTKFile>" not in text[-4096:]:
                raise InputError(
                    f"{path.name} does not end with </VTKFile>, so it is truncated or no VTK file; export it again"
                )
            appended = text.find(b"<AppendedData")
            found = _TAG.findall(text, 0, len(text) if appended < 0 else appended)
        self.tags = b" ".join(tag for tag in found if not tag.startswith(b"<DataArray"))
        #: The files that it names.
        self.parts = [part_named(found, path.parent) for found in PART.finditer(self.tags)]
        #: For each of its pieces, whether that has cells. Those that do have the arrays; some lack their values.
        self.have_cells: list[bool] = []
        self.arrays: list[str] = []
        self.only_declared: list[str] = []
        for tag in found:
            if tag.startswith(b"<Piece"):
                self.have_cells.append(_has_cells(tag))
            elif tag.startswith(b"<DataArray") and any(self.have_cells[-1:]) and (name := _NAME.search(tag)):
                is_empty = tag.endswith((b"/>", b"</DataArray>")) and not re.search(rb"\soffset\s*=", tag)
                (self.only_declared if is_empty else self.arrays).append(html.unescape(decoded(name[2])))
        self.only_declared = [name for name in dict.fromkeys(self.only_declared) if name not in self.arrays]


def _has_cells(piece: bytes) -> bool:
    if extent := _EXTENT.search(piece):
        bounds = [int(bound) for bound in extent[1].split()]
        return all(low <= high for low, high in zip(bounds[::2], bounds[1::2], strict=False))
    return re.search(rb"""\sNumberOf(?!Points)\w+\s*=\s*["']\s*0*[1-9]""", piece) is not None


def check_xml(path: Path, memory: int, within: tuple[Path, ...] = ()) -> XmlHeader:
    """Check a VTK XML file and the files that it names."""
    if path.resolve() in within:
        raise InputError(f"{path.name} names itself as a part; export it again")
    header = XmlHeader(path)
    counts = [int(count) for count in re.findall(rb"\sNumberOf\w+\s*=\s*[\"']\s*(\d+)", header.tags)]
    for extent in _EXTENT.findall(header.tags):
        bounds = [int(bound) for bound in extent.split()]
        counts.append(math.prod(max(high - low, 1) for low, high in zip(bounds[::2], bounds[1::2], strict=False)))
    for part in header.parts:
        check_xml(part, memory, (*within, path.resolve()))
    capacity = math.inf if header.parts else path.stat().st_size * (ANY_RATIO if b"compressor" in header.tags else 1)
    # A grid with no arrays is a header and nothing else.
    check_claim(max(counts, default=0), capacity if b"DataArray" in head(path) else math.inf, memory)
    return header


def check_legacy(path: Path, memory: int) -> None:
    """Check a legacy .vtk file."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        # The second line is a title, which may start like a keyword.
        start = len(text.readline() + text.readline())
        counts = [math.prod(int(size) for size in found if size) for found in _LEGACY_COUNT.findall(text, start)]
    check_claim(max(counts, default=0), path.stat().st_size, memory)


def with_whole_paths(content: bytes, folder: Path) -> bytes:
    """The text of an XML file in a folder, for a copy elsewhere."""
    return PART.sub(lambda found: found[1] + quoted(part_named(found, folder).absolute().as_posix()).encode(), content)


@contextlib.contextmanager
def plain_copy(path: Path) -> Iterator[Path]:
    """The file itself, or a copy without its byte-order mark, in which other files have their whole paths."""
    if not has_mark(head(path)):
        yield path
        return

    content = without_mark(path.read_bytes()).replace(b'encoding="UTF-16"', b'encoding="UTF-8"', 1)
    with tempfile.TemporaryDirectory(prefix="reebspace-") as folder:
        Path(folder, path.name).write_bytes(
            content if b"<AppendedData" in content else with_whole_paths(content, path.parent)
        )
        yield Path(folder, path.name)


def check_netcdf(path: Path, memory: int) -> list[Path]:
    """Check a classic netCDF file, as Exodus is; its library reads past the end as zeros. HDF5 checks itself."""
    with path.open("rb") as file:
        magic = file.read(4)
        size = path.stat().st_size
        if magic[:3] != b"CDF":
            return []
        count_bytes, offset_bytes = 8 if magic[3] == 5 else 4, 4 if magic[3] == 1 else 8

        def number(width: int = count_bytes) -> int:
            return struct.unpack(">I" if width == 4 else ">Q", file.read(width))[0]

        def skip(length: int) -> None:
            file.seek(min(length + -length % 4, size), os.SEEK_CUR)

        def entries() -> Iterator[None]:
            """A list has a tag and a length, and each entry starts with a name."""
            skip(4)
            for _ in range(number()):
                skip(number())
                yield

        def skip_attributes() -> None:
            for _ in entries():
                skip(_NETCDF_BYTES[number(4)] * number())

        records = number()
        dimensions = [number() for _ in entries()]
        skip_attributes()
        variables = []
        for _ in entries():
            shape = [dimensions[number()] for _ in range(number())]
            skip_attributes()
            length = _NETCDF_BYTES[number(4)] * math.prod(filter(None, shape))
            padded = number()
            variables.append((number(offset_bytes) + length, padded if 0 in shape else 0))
    record_bytes = sum(padded for _, padded in variables)
    ends = [end + (records - 1) * record_bytes * (padded > 0) for end, padded in variables if records or not padded]
    check_claim(max(ends, default=0), size, sys.maxsize)
    check_claim(max(dimensions, default=0), math.inf, memory)
    return []
