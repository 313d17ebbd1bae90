"""XCrySDen's structure files, with their 3D data grids. Lengths are in ångström."""

import re
from pathlib import Path

import numpy as np

from reebspace.io.dataset import Array, Atoms, Dataset, placement_of
from reebspace.io.elements import atomic_number
from reebspace.io.limits import check_claim
from reebspace.io.text import decoded, exactly, parse_numbers, read_text, whole_numbers
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions

#: A grid's first line, with its name, up to its sizes. A block's title can look the same, but no number follows that.
_GRID = re.compile(rb"(?m)^[ \t]*(?:BEGIN_)?DATAGRID_?3D_?(\S*)[ \t\r]*\n(?=\s*[-\d])")
#: Three sizes, the origin, and the three vectors from the first point to the last.
_HEADER_NUMBERS = 15


def read(path: Path, options: InputOptions, memory: int) -> Dataset:
    """All grids that have the place of the first. They include the far sides of a crystal's cell."""
    content = re.sub(rb"(?m)^[ \t]*#.*\n", b"", read_text(path, memory))
    grids: dict[str, Array] = {}
    for start in _GRID.finditer(content):
        stop = content.find(b"END_DATAGRID", start.end())
        if stop < 0:
            raise ValueError("a grid has no END_DATAGRID_3D")
        name = decoded(start[1]) or "value"
        grids[name if name not in grids else f"{name}_{len(grids)}"] = parse_numbers(content[start.end() : stop])
    if not grids:
        raise InputError("it has no DATAGRID_3D; export a volume, not only the structure")
    header = exactly(_HEADER_NUMBERS, next(iter(grids.values()))[:_HEADER_NUMBERS])
    nx, ny, nz = whole_numbers(header[:3], 2)
    check_claim(2 * nx * ny * nz, len(content), memory)
    dataset = Dataset({}, (nx, ny, nz), atoms=_read_atoms(content), unit="angstrom", repeats_ends=True)
    dataset.place(placement_of(header[3:6], header[6:].reshape(3, 3).T / (header[:3] - 1)))
    for name, numbers in grids.items():
        if np.array_equal(numbers[:_HEADER_NUMBERS], header):
            dataset.arrays[name] = exactly(nx * ny * nz, numbers[_HEADER_NUMBERS:])
        else:
            dataset.warnings.append(f"Left out the grid '{name}', which lies elsewhere than the first.")
    return dataset


def _read_atoms(content: bytes) -> Atoms | None:
    """The lines after PRIMCOORD and its counts, or after ATOMS."""
    found = re.search(
        rb"(?m)^[ \t]*(?:PRIMCOORD.*\n.*|ATOMS.*)\n((?:[ \t]*\w{1,3}(?:[ \t]+[-+\d.]\S*){3,}[ \t\r]*\n)+)", content
    )
    if not found:
        return None
    rows = [line.split() for line in found[1].splitlines()]
    numbers = np.array([atomic_number(row[0].decode()) for row in rows], np.int32)
    return Atoms(numbers, np.array([parse_numbers(b" ".join(row[1:4])) for row in rows]), 1.0)
