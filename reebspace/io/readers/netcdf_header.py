"""Checks the length of a classic netCDF file against its header."""

import math
import os
import struct
import sys
from collections.abc import Iterator
from pathlib import Path

from reebspace.io.limits import check_claim

_NETCDF_BYTES = (0, 1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8)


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
