"""Writes lines and triangles in the format that a file's extension names. Only .vtp holds all arrays."""

from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from reebspace.io.dataset import Array
from reebspace.io.folder import replacing
from reebspace.io.seals import BLANK_SEAL, seal
from reebspace.io.vtkxml import Arrays, write_polydata
from reebspace.run.errors import InputError

SUFFIXES = (".vtp", ".ply", ".stl", ".obj")
#: Rounding to float32 can be seen above the first share of an edge, so PLY and OBJ get doubles. Not all programs read
#: those. Above the second, triangles collapse.
_VISIBLE, _COLLAPSING = 1e-3, 0.05
_SAMPLED = 1 << 20


class Geometry(NamedTuple):
    points: Array
    #: Triangles (m, 3); or, with `offsets`, the points of polylines in one run, and where each ends.
    cells: Array
    point_data: Arrays
    cell_data: Arrays
    offsets: Array | None = None


def check_suffix(path: Path, has_lines: bool) -> str:
    """The extension, if it is that of a format that can hold the cells."""
    allowed = [suffix for suffix in SUFFIXES if not (has_lines and suffix == ".stl")]
    if path.suffix.lower() not in allowed:
        raise InputError(f"the output {path} must end in {', '.join(allowed[:-1])} or {allowed[-1]}")
    return path.suffix.lower()


def write_geometry(path: Path, geometry: Geometry) -> None:
    """The file appears whole or not at all, and is sealed."""
    suffix = check_suffix(path, geometry.offsets is not None)
    if suffix == ".stl" and _rounding(geometry) > _COLLAPSING:
        raise InputError(
            f"{path} would collapse: STL has seven digits, too few for these triangles so far from the origin; "
            "write a .ply, .obj or .vtp file"
        )
    with replacing(path) as temporary:
        if suffix == ".vtp":
            kind = "Polys" if geometry.offsets is None else "Lines"
            write_polydata(temporary, geometry.points, kind, *geometry[1:], comment=BLANK_SEAL)
        else:
            with temporary.open("wb") as file:
                {".ply": _write_ply, ".stl": _write_stl, ".obj": _write_obj}[suffix](file, geometry)
        seal(temporary)


def _rounding(geometry: Geometry) -> float:
    """The last digit of the coordinates in float32, as a share of a typical edge."""
    corners = geometry.points[geometry.cells.ravel()[:_SAMPLED]].astype(float)
    lengths = np.linalg.norm(np.diff(corners, axis=0), axis=1)
    if not lengths.any():
        return 0.0
    return float(np.finfo(np.float32).eps * np.abs(geometry.points).max() / np.median(lengths[lengths > 0]))


def _packed(columns: list[tuple[str, Array]]) -> bytes:
    """Row by row, each column in the given type."""
    parts = [np.ascontiguousarray(values if values.ndim == 2 else values[:, None], kind) for kind, values in columns]
    return np.concatenate([part.view(np.uint8) for part in parts], axis=1).tobytes()


def _write_ply(file: BinaryIO, geometry: Geometry) -> None:
    """Colours go on the points, where more programs read them."""
    points, cells, point_data, cell_data, offsets = geometry
    kind, word = ("<f8", "double") if _rounding(geometry) > _VISIBLE else ("<f4", "float")
    colours, names = np.zeros((len(points), 3), np.uint8), [f"{word} {axis}" for axis in "xyz"]
    if offsets is None:
        colours[cells] = cell_data["color"][:, None]
        vertex, names = [(kind, points), ("<f4", point_data["Normals"])], [*names, "float nx", "float ny", "float nz"]
        cell = [("u1", np.full(len(cells), 3)), ("<i4", cells)]
        element = [f"element face {len(cells)}", "property list uchar int vertex_indices"]
    else:
        colours[cells] = np.repeat(cell_data["color"], np.diff(offsets, prepend=0), axis=0)
        firsts = np.delete(np.arange(len(cells)), offsets - 1)
        vertex, cell = [(kind, points)], [("<i4", cells[firsts]), ("<i4", cells[firsts + 1])]
        element = [f"element edge {len(firsts)}", "property int vertex1", "property int vertex2"]
    header = ["ply", "format binary_little_endian 1.0", f"comment {BLANK_SEAL}", f"element vertex {len(points)}"]
    header += [f"property {name}" for name in names]
    header += [f"property uchar {name}" for name in ("red", "green", "blue")]
    file.write("\n".join([*header, *element, "end_header\n"]).encode())
    file.writelines([_packed([*vertex, ("u1", colours)]), _packed(cell)])


def _write_stl(file: BinaryIO, geometry: Geometry) -> None:
    u, w, x = geometry.points[geometry.cells.T]
    normals = np.cross(w - u, x - u)
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    np.divide(normals, lengths, out=normals, where=lengths > 0)
    file.write(BLANK_SEAL.encode().ljust(80) + len(u).to_bytes(4, "little"))
    file.write(_packed([*(("<f4", part) for part in (normals, u, w, x)), ("<u2", np.zeros(len(u)))]))


def _write_obj(file: BinaryIO, geometry: Geometry) -> None:
    def write_rows(template: str, rows: Array) -> None:
        for start in range(0, len(rows), 1 << 16):
            some = rows[start : start + (1 << 16)]
            file.write((template * len(some) % tuple(some.ravel().tolist())).encode())

    file.write(f"# {BLANK_SEAL}\n".encode())
    write_rows("v %r %r %r\n" if _rounding(geometry) > _VISIBLE else "v %.9g %.9g %.9g\n", geometry.points)
    if geometry.offsets is None:
        write_rows("vn %.4g %.4g %.4g\n", geometry.point_data["Normals"])
        write_rows("f %d//%d %d//%d %d//%d\n", np.repeat(geometry.cells + 1, 2, axis=1))
    else:
        for line in np.split(geometry.cells + 1, geometry.offsets)[:-1]:
            write_rows("l" + " %d" * len(line) + "\n", line[None])
