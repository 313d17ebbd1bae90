"""The text format of the Arrange and Traverse program of Hristov and others."""

import re
from pathlib import Path

import numpy as np

from reebspace.io.dataset import Dataset
from reebspace.io.limits import check_claim
from reebspace.io.readers.arrays import from_arrays
from reebspace.io.text import exactly, parse_numbers, read_text, whole_numbers
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions


def read(path: Path, options: InputOptions, memory: int) -> Dataset:
    """The counts of vertices and tets; x y z for each vertex; f g for each vertex; four ids for each tet."""
    content = re.sub(rb"#.*", b"", read_text(path, memory))
    if not re.match(rb"\s*\d+\s+\d+\s", content):
        raise InputError(
            "the extension .txt stands for a list of tets, which starts with the counts of vertices and tets; "
            "see docs/inputs.md, or convert it"
        )
    numbers = parse_numbers(content)
    vertices, tets = whole_numbers(numbers[:2], 1)
    check_claim(2 * (5 * vertices + 4 * tets), len(content), memory)
    points, values, ids = np.split(exactly(5 * vertices + 4 * tets, numbers[2:]), [3 * vertices, 5 * vertices])
    if not (np.abs(ids) < 2**31).all() or (ids % 1).any():
        raise ValueError("a tet has a corner that is no vertex id")
    mesh = {"points": points.reshape(-1, 3), "tets": ids.astype(np.int64).reshape(-1, 4)}
    return from_arrays(mesh | {"f": values[::2], "g": values[1::2]})
