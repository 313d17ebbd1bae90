"""Writes VTK XML files, with their arrays appended as bytes.

VTK's own writers put array names into attributes unescaped, copy every array, and report a full disk only to a log.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from reebspace.io.dataset import Array
from reebspace.run.threads import ThreadPool, spans

Arrays = Mapping[str, Array]
#: Named lists of strings, for a file's field data.
Texts = Mapping[str, Sequence[str]]
_VTK_TRIANGLE, _VTK_TETRA = 5, 10
#: Compressed arrays come in blocks of so many bytes. A file of fewer lines, some 40 MB, is not worth the time.
_BLOCK, _MOST_PLAIN_LINES = 1 << 17, 1_000_000
_ENTITIES = {ord(character): f"&#{ord(character)};" for character in "&<>\"'\t\n\r"}


def quoted(text: object) -> str:
    """Any text as an XML attribute value. Characters that XML cannot hold become U+FFFD."""
    return (
        '"'
        + re.sub("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]", "\ufffd", str(text)).translate(_ENTITIES)
        + '"'
    )


def _numbers(values: Any) -> str:
    return quoted(" ".join(map(repr, np.ravel(values).tolist())))


class Packed(NamedTuple):
    """An array as it goes into a file: its type's name, its components, its size in bytes, and those."""

    type_name: str
    components: int
    size: int
    blocks: list[Any]
    #: If they are compressed, and not by `pack`: the bytes that each had.
    block_size: int | None = None


def pack(array: Array, compress: bool = False) -> Packed:
    dtype = {"b1": "u1", "f2": "f4"}.get(array.dtype.str[1:], array.dtype.str[1:])
    values = np.ascontiguousarray(array, "<" + dtype)
    type_name = {"i": "Int", "u": "UInt", "f": "Float"}[values.dtype.kind] + str(8 * values.itemsize)
    data = values.reshape(-1).view(np.uint8).data
    blocks: list[Any] = [data]
    if compress:
        # It writes zlib's format, five times as fast as zlib.
        from isal import isal_zlib

        blocks = [isal_zlib.compress(data[start : start + _BLOCK], 1) for start in range(0, len(data), _BLOCK)]
    return Packed(type_name, values.shape[1] if values.ndim == 2 else 1, len(data), blocks)


def _header(array: Packed, compressed: bool) -> bytes:
    block = array.block_size or _BLOCK
    sizes = [len(array.blocks), block, array.size % block, *map(len, array.blocks)] if compressed else [array.size]
    return np.array(sizes, "<u8").tobytes()


def _field_data(texts: Texts) -> list[str]:
    """VTK spells a string as the numbers of its bytes, and a zero."""
    lines = []
    for name, strings in texts.items():
        numbers = " ".join(
            map(str, b"".join(text.replace("\0", "").encode(errors="replace") + b"\0" for text in strings))
        )
        lines.append(
            f'<Array type="String" Name={quoted(name)} NumberOfTuples="{len(strings)}" format="ascii">{numbers}</Array>'
        )
    return ["<FieldData>", *lines, "</FieldData>"] if lines else []


def _write(
    path: Path,
    kind: str,
    attributes: str,
    piece: str,
    sections: Mapping[str, Mapping[str, Any]],
    compressed: bool = False,
    texts: Texts | None = None,
    comment: str = "",
) -> None:
    """The sections have arrays, or what `pack` made of them."""
    compressor = ' compressor="vtkZLibDataCompressor"' * compressed
    lines = [f'<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" header_type="UInt64"{compressor}>']
    if comment:
        lines.append(f"<!-- {comment} -->")
    lines += [f"<{kind} {attributes}>", *_field_data(texts or {}), f"<Piece {piece}>"]
    blocks, offset = [], 0
    for section, given in sections.items():
        arrays = {name: array if isinstance(array, Packed) else pack(array) for name, array in given.items()}
        scalars = [name for name, array in arrays.items() if (name, array.components) != ("Normals", 3)]
        active = f" Scalars={quoted(scalars[0])}" if section.endswith("Data") and scalars else ""
        active += ' Normals="Normals"' if len(scalars) < len(arrays) else ""
        lines.append(f"<{section}{active}>")
        for name, array in arrays.items():
            lines.append(
                f'<DataArray type="{array.type_name}" Name={quoted(name)} NumberOfComponents="{array.components}" '
                f'format="appended" offset="{offset}"/>'
            )
            own = [_header(array, compressed), *array.blocks]
            blocks += own
            offset += sum(map(len, own))
        lines.append(f"</{section}>")
    lines += ["</Piece>", f"</{kind}>", '<AppendedData encoding="raw">', "_"]
    with path.open("wb") as file:
        file.write(('<?xml version="1.0" encoding="UTF-8"?>\n' + "\n".join(lines)).encode())
        file.writelines([*blocks, b"\n</AppendedData>\n</VTKFile>\n"])


class TwinLines(NamedTuple):
    """Files of lines that differ only in their points. The functions make any run of rows, so none is ever whole."""

    point_count: int
    line_count: int
    #: The points for each file, and the point arrays.
    points: Callable[[slice], tuple[list[Array], Arrays]]
    #: The (n, 2) points of the lines, and the cell arrays.
    lines: Callable[[slice], tuple[Array, Arrays]]


def write_twin_lines(paths: Sequence[Path], twins: TwinLines, pool: ThreadPool) -> None:
    """Large ones are compressed."""
    compress = twins.line_count > _MOST_PLAIN_LINES

    def of_points(rows: slice) -> dict[Any, Arrays]:
        points, arrays = twins.points(rows)
        return {"PointData": arrays} | {path: {"Points": own} for path, own in zip(paths, points, strict=True)}

    def of_lines(rows: slice) -> dict[Any, Arrays]:
        lines, arrays = twins.lines(rows)
        offsets = 2 * np.arange(rows.start + 1, rows.stop + 1)
        return {"CellData": arrays, "Lines": _cell_arrays(lines, offsets, 2 * twins.line_count)}

    made = _pack_runs(of_points, twins.point_count, compress, pool)
    made |= _pack_runs(of_lines, twins.line_count, compress, pool)
    piece = f'NumberOfPoints="{twins.point_count}" NumberOfLines="{twins.line_count}"'

    def write(path: Path) -> None:
        sections = {
            name: made[path if name == "Points" else name] for name in ("PointData", "CellData", "Points", "Lines")
        }
        _write(path, "PolyData", "", piece, sections, compress)

    pool.map("Writing", write, paths)


def _pack_runs(
    make: Callable[[slice], dict[Any, Arrays]], count: int, compress: bool, pool: ThreadPool
) -> dict[Any, Any]:
    """Sections of packed arrays. A run has as many rows as a block has bytes, so it fills whole blocks."""

    def pack_run(span: tuple[int, int]) -> dict[Any, dict[str, Packed]]:
        sections = make(slice(*span)).items()
        return {key: {name: pack(array, compress) for name, array in arrays.items()} for key, arrays in sections}

    def joined(parts: list[Packed]) -> Packed:
        blocks = [block for part in parts for block in part.blocks]
        return parts[0]._replace(size=sum(part.size for part in parts), blocks=blocks)

    runs = pool.map("Writing", pack_run, spans(count, _BLOCK) or [(0, 0)])
    return {key: {name: joined([run[key][name] for run in runs]) for name in own} for key, own in runs[0].items()}


def _cell_arrays(cells: Array, offsets: Array | None, total: int = 0) -> dict[str, Array]:
    """`total` is the size of all cells, if these are only a run of them."""
    kind = np.int32 if max(cells.size, total) < 2**31 else np.int64
    if offsets is None:
        offsets = np.arange(cells.shape[1], cells.size + 1, cells.shape[1], dtype=kind)
    return {"connectivity": cells.astype(kind, copy=False).reshape(-1), "offsets": offsets.astype(kind, copy=False)}


def write_polydata(
    path: Path,
    points: Array,
    kind: str,
    cells: Array,
    point_data: Arrays,
    cell_data: Arrays,
    offsets: Array | None = None,
    texts: Texts | None = None,
    comment: str = "",
) -> None:
    """Write "Lines" or "Polys": rows of point numbers, or one run of them with the `offsets` at which cells end.

    Points of the range, (n, 2), are put in the plane z = 0.
    """
    if points.shape[1] == 2:
        points = np.column_stack([points, np.zeros(len(points))])
    arrays = _cell_arrays(cells, offsets)
    piece = f'NumberOfPoints="{len(points)}" NumberOf{kind}="{len(arrays["offsets"])}"'
    _write(
        path,
        "PolyData",
        "",
        piece,
        {"PointData": point_data, "CellData": cell_data, "Points": {"Points": points}, kind: arrays},
        texts=texts,
        comment=comment,
    )


def write_tets(path: Path, points: Array, tets: Array, point_data: Arrays, texts: Texts | None = None) -> None:
    """Write a .vtu. The cells can be triangles too."""
    kind = _VTK_TETRA if tets.shape[1] == 4 else _VTK_TRIANGLE
    cells = {**_cell_arrays(tets, None), "types": np.full(len(tets), kind, np.uint8)}
    piece = f'NumberOfPoints="{len(points)}" NumberOfCells="{len(tets)}"'
    _write(
        path,
        "UnstructuredGrid",
        "",
        piece,
        {"PointData": point_data, "Points": {"Points": points}, "Cells": cells},
        texts=texts,
    )


def write_image(
    path: Path,
    shape: Sequence[int],
    origin: Any,
    spacing: Any,
    direction: Any,
    point_data: Arrays | Mapping[str, Packed],
    texts: Texts | None = None,
) -> None:
    """Write a .vti. Its arrays are either all plain, or all compressed already."""
    extent = _numbers([(0, size - 1) for size in shape])
    attributes = (
        f"WholeExtent={extent} Origin={_numbers(origin)} Spacing={_numbers(spacing)} Direction={_numbers(direction)}"
    )
    compressed = any(isinstance(array, Packed) for array in point_data.values())
    _write(path, "ImageData", attributes, f"Extent={extent}", {"PointData": point_data}, compressed, texts)


def collection_text(steps: Sequence[tuple[float, str]]) -> str:
    """The text of a .pvd that plays files at the given times."""
    entries = (f"<DataSet timestep={quoted(repr(time))} file={quoted(file)}/>" for time, file in steps)
    lines = ['<?xml version="1.0" encoding="UTF-8"?>', '<VTKFile type="Collection" version="0.1">', "<Collection>"]
    return "\n".join([*lines, *entries, "</Collection>", "</VTKFile>", ""])
