"""Refuses a header that claims more than its file or the memory can hold, before a reader allocates for it."""

import gzip
import html
import math
import mmap
import os
import re
import struct
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path

from reebspace.run.errors import InputError, MemoryLimitError
from reebspace.run.memory import spell_size

#: The most that deflate can expand, and a bound for VTK's other compressors, of which LZMA expands most.
DEFLATE_RATIO, _ANY_RATIO = 1032, 10_000
_META_BYTES = {"CHAR": 1, "UCHAR": 1, "SHORT": 2, "USHORT": 2, "LONG_LONG": 8, "ULONG_LONG": 8, "DOUBLE": 8}
_NETCDF_BYTES = (0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)
_HEAD = 1 << 16


def check_claim(claimed: float, capacity: float, memory: int) -> None:
    """`claimed` is the least number of bytes that the header implies; `capacity` the most that the file can yield."""
    if claimed > capacity:
        raise InputError(
            f"its header claims at least {claimed:,.0f} bytes of data, more than the file holds; "
            "it is truncated or the header is wrong, so copy or export it again"
        )
    if claimed > memory:
        raise MemoryLimitError(
            f"its data takes at least {spell_size(claimed)} and the memory limit is {spell_size(memory)}; "
            "cut it down in the program that wrote it, or raise --max-memory"
        )


def head(path: Path) -> bytes:
    """The start of a file."""
    with path.open("rb") as file:
        return file.read(_HEAD)


def check_xml(path: Path, memory: int) -> list[Path]:
    """Check a VTK XML file and the files that it names. Returns those."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        appended = text.find(b"<AppendedData")
        if b"</VTKFile>" not in text[-4096:]:
            raise InputError(
                f"{path.name} does not end with </VTKFile>, so it is truncated or no VTK file; export it again"
            )
        stop = len(text) if appended < 0 else appended
        tags = re.compile(
            rb"<(?:Piece|DataSet|VTKFile|P?(?:ImageData|RectilinearGrid|StructuredGrid))\b[^>]*>"
        ).findall(text, 0, stop)
    header = b" ".join(tags).decode(errors="replace")
    counts = [int(count) for count in re.findall(r"NumberOf\w+\s*=\s*[\"']\s*(\d+)", header)]
    for extent in re.findall(r"Extent\s*=\s*[\"']([-\d\s]+)", header):
        bounds = [int(bound) for bound in extent.split()]
        counts.append(math.prod(max(high - low, 1) for low, high in zip(bounds[::2], bounds[1::2], strict=False)))
    parts = [path.parent / html.unescape(name) for name in re.findall(r"(?:Source|file)\s*=\s*\"([^\"]+)", header)]
    if path in parts:
        raise InputError(f"{path.name} names itself as a part; export it again")
    files = [*parts, *(file for part in parts for file in check_xml(part, memory))]
    capacity = math.inf if parts else path.stat().st_size * (_ANY_RATIO if "compressor" in header else 1)
    # A grid with no arrays is a header and nothing else.
    check_claim(max(counts, default=0), capacity if b"DataArray" in head(path) else math.inf, memory)
    return files


def check_legacy(path: Path, memory: int) -> list[Path]:
    """Check a legacy .vtk file."""
    pattern = rb"(?im)^(?:DIMENSIONS\s+(\d+)\s+(\d+)\s+(\d+)|(?:POINTS|CELLS|POLYGONS|POINT_DATA|CELL_DATA) +(\d+))"
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        counts = [math.prod(int(size) for size in found if size) for found in re.findall(pattern, text)]
    check_claim(max(counts, default=0), path.stat().st_size, memory)
    return []


def check_meta(path: Path, memory: int) -> list[Path]:
    """Check a MetaImage. VTK fills what is missing with zeros."""
    fields: dict[str, str] = {}
    length = 0
    for line in head(path).splitlines(keepends=True):
        key, _, value = line.decode(errors="replace").partition("=")
        fields[key.strip()], length = value.strip(), length + len(line)
        if key.strip() == "ElementDataFile":
            break
    if not {"DimSize", "ElementType", "ElementDataFile"} <= fields.keys():
        raise InputError("its header lacks DimSize, ElementType or ElementDataFile; export it again")
    name = fields["ElementDataFile"]
    width = _META_BYTES.get(fields["ElementType"].removeprefix("MET_"), 4) * int(
        fields.get("ElementNumberOfChannels", 1)
    )
    claimed = math.prod(map(int, fields["DimSize"].split())) * width
    if name.upper().startswith("LIST") or "%" in name:
        raise InputError("its slices are in separate files; save it as one .mha, or one .mhd with one .raw")
    data = path if name.upper() == "LOCAL" else path.parent / name
    size = data.stat().st_size - (length if data == path else 0)
    if fields.get("CompressedData", "").lower() == "true":
        check_claim(int(fields.get("CompressedDataSize", 0)), size, memory)
        check_claim(claimed, size * DEFLATE_RATIO, memory)
        # VTK does not pass on what zlib says of the stream.
        size = len(zlib.decompress(data.read_bytes()[-size:], wbits=zlib.MAX_WBITS | 32))
    check_claim(claimed if fields.get("BinaryData", "").lower() != "false" else claimed // width, size, memory)
    return [data]


def check_nifti(path: Path, memory: int) -> list[Path]:
    """Check a NIfTI-1 or NIfTI-2 file, and read a compressed one to its checksum."""
    packed = head(path)[:2] == b"\x1f\x8b"
    with gzip.open(path) if packed else path.open("rb") as file:
        header = file.read(540)
        order = "<" if header[0] else ">"
        first = struct.unpack_from(order + "i", header)[0] == 348
        rank, *sizes = struct.unpack_from(order + ("8h" if first else "8q"), header, 40 if first else 16)
        claimed = math.prod(sizes[:rank]) * struct.unpack_from(order + "h", header, 72 if first else 14)[0] // 8
        check_claim(claimed, path.stat().st_size * (DEFLATE_RATIO if packed else 1), memory)
        while packed and file.read(1 << 24):
            pass
    return []


def cube_axes(path: Path) -> list[list[float]]:
    """For each axis of a Gaussian cube, its size and its step."""
    return [[float(word) for word in line.split()[:4]] for line in head(path).splitlines()[3:6]]


def check_cube(path: Path, memory: int) -> list[Path]:
    """Check a Gaussian cube, in which a value takes at least two characters."""
    check_claim(2 * abs(math.prod(axis[0] for axis in cube_axes(path))), path.stat().st_size, memory)
    return []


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


def corrupt(detail: str) -> str:
    """The cause and the fix for a file that a reader choked on."""
    return f"it is truncated or corrupt ({' '.join(detail.split())[:200].rstrip('.')}); copy or export it again"
