"""Writes lines and triangles in the format that a file's extension names. Only .vtp holds all arrays."""

from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from reebspace.io.dataset import Array
from reebspace.io.folder import replacing
from reebspace.io.vtkxml import Arrays, write_polydata
from reebspace.run.errors import InputError

SUFFIXES = (".vtp", ".ply", ".stl", ".obj")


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
    """The file appears whole or not at all."""
    suffix = check_suffix(path, geometry.offsets is not None)
    with replacing(path) as temporary:
        if suffix == ".vtp":
            write_polydata(temporary, geometry.points, "Polys" if geometry.offsets is None else "Lines", *geometry[1:])
            return
        with temporary.open("wb") as file:
            {".ply": _write_ply, ".stl": _write_stl, ".obj": _write_obj}[suffix](file, geometry)


def _packed(columns: list[tuple[str, Array]]) -> bytes:
    """Row by row, each column in the given type."""
    parts = [np.ascontiguousarray(values if values.ndim == 2 else values[:, None], kind) for kind, values in columns]
    return np.concatenate([part.view(np.uint8) for part in parts], axis=1).tobytes()


def _write_ply(file: BinaryIO, geometry: Geometry) -> None:
    """Colours go on the points, where more programs read them."""
    points, cells, point_data, cell_data, offsets = geometry
    colours, names = np.zeros((len(points), 3), np.uint8), ["x", "y", "z"]
    if offsets is None:
        colours[cells] = cell_data["color"][:, None]
        vertex, names = [("<f4", points), ("<f4", point_data["Normals"])], [*names, "nx", "ny", "nz"]
        cell = [("u1", np.full(len(cells), 3)), ("<i4", cells)]
        element = [f"element face {len(cells)}", "property list uchar int vertex_indices"]
    else:
        colours[cells] = np.repeat(cell_data["color"], np.diff(offsets, prepend=0), axis=0)
        firsts = np.delete(np.arange(len(cells)), offsets - 1)
        vertex, cell = [("<f4", points)], [("<i4", cells[firsts]), ("<i4", cells[firsts + 1])]
        element = [f"element edge {len(firsts)}", "property int vertex1", "property int vertex2"]
    header = ["ply", "format binary_little_endian 1.0", f"element vertex {len(points)}"]
    header += [f"property float {name}" for name in names]
    header += [f"property uchar {name}" for name in ("red", "green", "blue")]
    file.write("\n".join([*header, *element, "end_header\n"]).encode())
    file.writelines([_packed([*vertex, ("u1", colours)]), _packed(cell)])


def _write_stl(file: BinaryIO, geometry: Geometry) -> None:
    u, w, x = geometry.points[geometry.cells.T]
    normals = np.cross(w - u, x - u)
    lengths = np.linalg.norm(normals, axis=1, keepdims=True)
    np.divide(normals, lengths, out=normals, where=lengths > 0)
    file.write(b"reebspace".ljust(80) + len(u).to_bytes(4, "little"))
    file.write(_packed([*(("<f4", part) for part in (normals, u, w, x)), ("<u2", np.zeros(len(u)))]))


def _write_obj(file: BinaryIO, geometry: Geometry) -> None:
    def write_rows(template: str, rows: Array) -> None:
        for start in range(0, len(rows), 1 << 16):
            some = rows[start : start + (1 << 16)]
            file.write((template * len(some) % tuple(some.ravel().tolist())).encode())

    write_rows("v %.9g %.9g %.9g\n", geometry.points)
    if geometry.offsets is None:
        write_rows("vn %.4g %.4g %.4g\n", geometry.point_data["Normals"])
        write_rows("f %d//%d %d//%d %d//%d\n", np.repeat(geometry.cells + 1, 2, axis=1))
    else:
        for line in np.split(geometry.cells + 1, geometry.offsets)[:-1]:
            write_rows("l" + " %d" * len(line) + "\n", line[None])
