"""MetaImage. VTK's reader misreads 64-bit and `long` types, transposes the axes, and pads short data with zeros."""

import io
import math
import re
import zlib
from pathlib import Path

import numpy as np

from reebspace.io.dataset import Array, Dataset, Placement
from reebspace.io.limits import DEFLATE_RATIO, check_claim
from reebspace.io.readers.arrays import from_arrays
from reebspace.io.text import decoded, exactly, parse_numbers, whole_numbers, without_mark
from reebspace.io.times import choose_step
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions

#: The format fixes `long` at four bytes.
_TYPES = {
    **{"CHAR": "i1", "SHORT": "i2", "INT": "i4", "LONG": "i4", "LONG_LONG": "i8", "FLOAT": "f4", "DOUBLE": "f8"},
    **{"UCHAR": "u1", "USHORT": "u2", "UINT": "u4", "ULONG": "u4", "ULONG_LONG": "u8"},
}
Header = dict[str, str]


def read(path: Path, options: InputOptions, memory: int) -> Dataset:
    """One array, named as in ParaView. A fourth dimension is time."""
    check_claim(path.stat().st_size, math.inf, memory)
    header, rest = _split_header(without_mark(path.read_bytes()))
    sizes = whole_numbers(parse_numbers(header["DimSize"].encode()), 1)
    rank = int(header.get("NDims", len(sizes)))
    if not 2 <= rank <= min(len(sizes), 4):
        raise InputError(
            f"it has {rank} dimensions and {len(sizes)} sizes; export a 2D or 3D image, or a series of them"
        )
    sizes, channels = sizes[:rank], int(header.get("ElementNumberOfChannels", 1))
    files = _data_files(path, header["ElementDataFile"], rest, sizes[-1])
    count = math.prod(sizes) * channels
    parts = [_decode(file.read_bytes(), header, count // len(files), memory, file.suffix == ".gz") for file in files]
    values = np.concatenate(parts) if files else _decode(rest, header, count, memory, False)
    volumes = exactly(count, values).reshape(-1, *[*sizes, 1][2::-1], channels)
    spacing = _numbers(header, ("ElementSpacing", "ElementSize"), np.ones(rank))
    origin = _numbers(header, ("Offset", "Position", "Origin"), np.zeros(rank))
    times = origin[3] + spacing[3] * np.arange(sizes[3]) if rank == 4 else np.zeros(1)
    step = choose_step(times.tolist(), options.time)
    dataset = from_arrays({"MetaImage": volumes[step.index] if channels > 1 else volumes[step.index, ..., 0]})
    _place(dataset, header, origin, spacing)
    dataset.files = list(map(str, files))
    return step.note_on(dataset) if rank == 4 else dataset


def _split_header(content: bytes) -> tuple[Header, bytes]:
    """The header ends with the line that names the data."""
    header, text = {}, io.BytesIO(content)
    for line in text:
        key, _, value = decoded(line).partition("=")
        header[key.strip()] = value.strip()
        if key.strip() == "ElementDataFile":
            break
    if not {"DimSize", "ElementType", "ElementDataFile"} <= header.keys():
        raise InputError("its header lacks DimSize, ElementType or ElementDataFile; export it again")
    return header, text.read()


def _data_files(path: Path, name: str, rest: bytes, slices: int) -> list[Path]:
    """None if the data follows the header; else one file, a list, or a numbered series."""
    if name.upper() == "LOCAL":
        return []
    if re.fullmatch(r"LIST(\s+\d[Dd]?)?", name):
        names = [decoded(line).strip() for line in rest.splitlines() if line.strip()]
    elif series := re.fullmatch(r"(.*%\d*d.*?)\s+(\d+)\s+(\d+)(?:\s+(\d+))?", name):
        numbers = range(int(series[2]), int(series[3]) + 1, int(series[4] or 1))
        names = [series[1] % number for number in numbers[: min(slices, 1 << 16)]]
    else:
        names = [name]
    files = [path.parent / name for name in names]
    # ITK and VTK both fall back on a gzipped file.
    return [packed if (packed := Path(f"{file}.gz")).exists() and not file.exists() else file for file in files]


def _is_set(header: Header, *keys: str) -> bool:
    return any(header.get(key, "")[:1] in ("T", "t", "1") for key in keys)


def _decode(data: bytes, header: Header, count: int, memory: int, is_packed: bool) -> Array:
    name = header["ElementType"].removeprefix("MET_").removesuffix("_ARRAY")
    if name not in _TYPES:
        raise InputError(f"its ElementType {header['ElementType']} is no type of number; export it as MET_FLOAT")
    order = ">" if _is_set(header, "BinaryDataByteOrderMSB", "ElementByteOrderMSB") else "<"
    kind = np.dtype(order + _TYPES[name])
    if "BinaryData" in header and not _is_set(header, "BinaryData"):
        check_claim(count, len(data), memory)
        return exactly(count, parse_numbers(data)).astype(kind)
    length, skipped = count * kind.itemsize, int(header.get("HeaderSize", 0))
    if is_packed or _is_set(header, "CompressedData"):
        check_claim(length, len(data) * DEFLATE_RATIO, memory)
        stream = zlib.decompressobj(zlib.MAX_WBITS | 32)
        data, skipped = stream.decompress(data[max(skipped, 0) :], length + 1), 0
        if not stream.eof:
            raise ValueError("its compressed data does not end where the header says")
    check_claim(length + max(skipped, 0), len(data), memory)
    # A header size of -1 means that the data is the end of the file.
    start = len(data) - length if skipped < 0 else skipped
    if len(data) - start >= 2 * length:
        raise InputError(f"its data has {len(data):,} bytes where its header says {length:,}; correct the header")
    return np.frombuffer(data, kind, count, start)


def _numbers(header: Header, synonyms: tuple[str, ...], default: Array) -> Array:
    given = [header[key] for key in synonyms if key in header]
    return (
        exactly(default.size, parse_numbers(given[0].encode())[: default.size]).reshape(default.shape)
        if given
        else default
    )


def _place(dataset: Dataset, header: Header, origin: Array, spacing: Array) -> None:
    """The rows of the header's matrix are the directions of the axes. VTK takes them for columns."""
    rank = min(len(origin), 3)
    rows = np.eye(3)
    rows[:rank, :rank] = _numbers(header, ("TransformMatrix", "Rotation", "Orientation"), np.eye(len(origin)))[:3, :3]
    origin, spacing = np.append(origin, 0.0)[:3], np.append(spacing, 1.0)[:3]
    dataset.place(Placement(origin, spacing, rows.T))
    dataset.show_at(Placement(origin, spacing, rows))
    dataset.is_placed = bool({"ElementSpacing", "ElementSize", "Offset", "Position", "Origin"} & header.keys())
    dataset.anatomy = "LPS"
