"""Reads the plainest VTK XML files without VTK, whose import alone takes longer than a small run.

That is one image, or one mesh of tets, with binary point arrays and nothing else. At anything unusual or damaged this
reader gives up, and VTK's reads the file or says what is wrong with it.
"""

import binascii
import math
from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple, cast
from xml.etree import ElementTree

import numpy as np
from isal import isal_zlib

from reebspace.io.dataset import Array, Dataset
from reebspace.io.readers.vtk_headers import check_xml
from reebspace.io.vtk_objects.cells import tet_group
from reebspace.io.vtk_objects.pieces import Piece, join_pieces
from reebspace.run.errors import InputError

Element = ElementTree.Element
#: This reader holds the whole file. Beyond this many bytes that would matter, and VTK's import would not.
_LARGEST_FILE = 64_000_000
_TYPES = {
    **{f"{name}{8 * size}": f"<{code}{size}" for name, code in (("Int", "i"), ("UInt", "u")) for size in (1, 2, 4, 8)},
    **{"Float32": "<f4", "Float64": "<f8"},
}
_OF_ARRAY = ("type", "Name", "NumberOfComponents", "format", "offset", "IdType", "RangeMin", "RangeMax")
_VTK_TETRA = 10
# The package's own annotation makes an instance of it.
_DeflateError = cast(type[Exception], isal_zlib.error)


class _NotPlain(Exception):  # noqa: N818
    pass


def _require(condition: object) -> None:
    if not condition:
        raise _NotPlain


class _Encoding(NamedTuple):
    """How a file stores its arrays."""

    #: Of the sizes that precede each array.
    size_type: np.dtype
    is_compressed: bool
    #: By their offsets, the arrays that follow the XML; and whether those are text.
    appended: dict[int, bytes]
    appended_is_text: bool


def read_plain(path: Path, merge_points: bool, memory: int) -> Dataset | None:
    """The dataset that VTK's reader would give, or None."""
    if path.stat().st_size > _LARGEST_FILE:
        return None
    try:
        check_xml(path, memory)
        root, encoding = _parse(path.read_bytes())
        (holder,) = (child for child in root if child.tag != "AppendedData")
        (piece,) = holder
        _require(holder.tag == root.attrib["type"] and piece.tag == "Piece")
        if holder.tag == "ImageData":
            return _image(holder, piece, encoding)
        _require(holder.tag == "UnstructuredGrid" and not holder.attrib)
        mesh = _tet_mesh(piece, encoding)
    except (_NotPlain, InputError, ValueError, LookupError, OverflowError, ElementTree.ParseError, _DeflateError):
        return None
    return join_pieces([mesh], merge_points, False)


def _parse(content: bytes) -> tuple[Element, _Encoding]:
    # Appended arrays are no XML. They stand between an underscore and the closing tag.
    start = stop = len(content)
    if (tag := content.find(b"<AppendedData")) >= 0:
        start, stop = content.index(b"_", tag) + 1, content.rindex(b"</AppendedData>")
    text = content[:start] + content[stop:]
    _require(b"<!DOCTYPE" not in text)
    root = ElementTree.fromstring(text)
    compressor, size_type = root.get("compressor"), root.get("header_type", "UInt32")
    _require(root.tag == "VTKFile" and root.get("version") in ("0.1", "1.0", "2.0", "2.1", "2.2", "2.3"))
    _require(root.get("byte_order") == "LittleEndian" and compressor in (None, "vtkZLibDataCompressor"))
    _require(size_type in ("UInt32", "UInt64"))
    offsets = sorted(int(array.attrib["offset"]) for array in root.iter("DataArray") if "offset" in array.attrib)
    _require(all(0 <= offset < stop - start for offset in offsets))
    ends = [*offsets[1:], stop - start]
    appended = {offset: content[start + offset : start + end] for offset, end in zip(offsets, ends, strict=False)}
    (kind,) = [section.attrib["encoding"] for section in root.findall("AppendedData")] or ["raw"]
    _require(kind in ("raw", "base64"))
    return root, _Encoding(np.dtype(_TYPES[size_type]), compressor is not None, appended, kind == "base64")


def _has_only(element: Element, attributes: Collection[str]) -> bool:
    return all(name in attributes for name in element.attrib)


def _numbers(text: str, kind: type, count: int) -> Array:
    numbers: Array = np.array(text.split(), kind)
    _require(len(numbers) == count and np.isfinite(numbers).all() and "_" not in text)
    return numbers


def _image(holder: Element, piece: Element, encoding: _Encoding) -> Dataset:
    _require(_has_only(holder, ("WholeExtent", "Origin", "Spacing", "Direction")))
    extent = _numbers(holder.attrib["WholeExtent"], int, 6)
    _require(np.array_equal(extent, _numbers(piece.attrib["Extent"], int, 6)))
    nx, ny, nz = (np.diff(extent)[::2] + 1).tolist()
    _require(min(nx, ny, nz) > 1)
    sections = _sections(piece, {"PointData"})
    grid = Dataset(_point_arrays(sections["PointData"], nx * ny * nz, encoding), (nx, ny, nz))
    grid.direction = _numbers(holder.get("Direction", "1 0 0 0 1 0 0 0 1"), float, 9).reshape(3, 3)
    grid.spacing = _numbers(holder.attrib["Spacing"], float, 3)
    _require(grid.spacing.all() and np.linalg.det(grid.direction))
    grid.origin = _numbers(holder.attrib["Origin"], float, 3) + grid.direction @ (grid.spacing * extent[::2])
    return grid


def _tet_mesh(piece: Element, encoding: _Encoding) -> Piece:
    point_count, tet_count = int(piece.attrib["NumberOfPoints"]), int(piece.attrib["NumberOfCells"])
    sections = _sections(piece, {"PointData", "Points", "Cells"})
    (places,) = sections["Points"]
    points = _array(places, point_count, encoding)
    _require(tet_count > 0 and points.shape == (point_count, 3) and points.dtype.kind == "f")
    cells = {array.attrib["Name"]: array for array in sections["Cells"]}
    _require(len(sections["Cells"]) == 3)
    types, offsets = _array(cells["types"], tet_count, encoding), _array(cells["offsets"], tet_count, encoding)
    _require((types == _VTK_TETRA).all() and np.array_equal(offsets, 4 * np.arange(1, tet_count + 1)))
    ids = _array(cells["connectivity"], 4 * tet_count, encoding)
    _require(ids.dtype.kind in "iu" and 0 <= ids.min() <= ids.max() < point_count)
    arrays = _point_arrays(sections["PointData"], point_count, encoding)
    return Piece(points, None, arrays, {}, [tet_group(ids.astype(np.int64).reshape(tet_count, 4))])


def _sections(piece: Element, tags: set[str]) -> dict[str, Element]:
    """The children of a piece by their tags, which must be these but for empty cell data."""
    children = [child for child in piece if child.tag != "CellData" or len(child)]
    _require(sorted(child.tag for child in children) == sorted(tags))
    return {child.tag: child for child in children}


def _point_arrays(section: Element, count: int, encoding: _Encoding) -> dict[str, Array]:
    _require(_has_only(section, ("Scalars", "Vectors")))
    names = [array.attrib["Name"] for array in section]
    # VTK's own arrays, such as those of ghosts, have a meaning.
    _require(len(set(names)) == len(names) and all(name and not name.startswith("vtk") for name in names))
    return {name: _array(array, count, encoding) for name, array in zip(names, section, strict=True)}


def _array(element: Element, count: int, encoding: _Encoding) -> Array:
    """(count,) or (count, components)."""
    _require(element.tag == "DataArray" and _has_only(element, _OF_ARRAY))
    kind, components = np.dtype(_TYPES[element.attrib["type"]]), int(element.get("NumberOfComponents", 1))
    _require(count > 0 and components > 0 and ("IdType" not in element.attrib or kind == np.int64))
    if element.attrib["format"] == "binary":
        stored = _from_base64((element.text or "").encode())
    else:
        _require(element.attrib["format"] == "appended")
        stored = encoding.appended[int(element.attrib["offset"])]
        stored = _from_base64(stored) if encoding.appended_is_text else stored
    unpack = _inflated if encoding.is_compressed else _counted
    values = np.frombuffer(unpack(stored, encoding.size_type, count * components * kind.itemsize), kind)
    return values if components == 1 else values.reshape(count, components)


def _from_base64(text: bytes) -> bytes:
    """The sizes and the values may be encoded apart, each with its own padding."""
    text = text.strip()
    padding = text.find(b"=")
    split = len(text) if padding < 0 else padding // 4 * 4 + 4
    return b"".join(binascii.a2b_base64(part, strict_mode=True) for part in (text[:split], text[split:]))


def _counted(stored: bytes, size_type: np.dtype, size: int) -> bytearray:
    """From a size and the bytes."""
    values = bytearray(memoryview(stored)[size_type.itemsize : size_type.itemsize + size])
    _require(np.frombuffer(stored, size_type, 1)[0] == size == len(values))
    return values


def _inflated(stored: bytes, size_type: np.dtype, size: int) -> bytearray:
    """From the count of blocks, the size of each and that of the last, their compressed sizes, and the blocks."""
    count, full, last = np.frombuffer(stored, size_type, 3).tolist()
    _require(full > 0 and count == math.ceil(size / full) and (last or full) == size - (count - 1) * full)
    values, position = bytearray(), (3 + count) * size_type.itemsize
    for length in np.frombuffer(stored, size_type, count, 3 * size_type.itemsize).tolist():
        inflater, wanted = isal_zlib.decompressobj(), min(full, size - len(values))
        block = inflater.decompress(stored[position : position + length], wanted + 1)
        _require(inflater.eof and len(block) == wanted)
        values += block
        position += length
    return values
