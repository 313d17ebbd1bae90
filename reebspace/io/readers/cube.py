"""Gaussian cube files. VTK's reader rounds to float32, and misreads Gaussian's own header, orbitals and exponents."""

import io
import math
from pathlib import Path

import numpy as np

from reebspace.io.dataset import ANGSTROMS, Array, Atoms, Dataset, Placement, flattened, placement_of
from reebspace.io.limits import check_claim
from reebspace.io.text import decoded, exactly, parse_numbers, read_text, whole_numbers
from reebspace.run.options import InputOptions

#: What Gaussian writes at each point when it is asked for a density's derivatives.
_DERIVATIVES = ("value", "gradient_x", "gradient_y", "gradient_z", "laplacian")


def read(path: Path, options: InputOptions, memory: int) -> Dataset:
    """Lengths are in bohr, or in ångström if the first count of points is negative. The last axis runs fastest."""
    content = read_text(path, memory)
    text = io.BytesIO(content)
    _, comment = text.readline(), decoded(text.readline()).strip()
    first = parse_numbers(text.readline())
    axes = np.array([exactly(4, parse_numbers(text.readline())) for _ in range(3)])
    nx, ny, nz = whole_numbers(np.abs(axes[:, 0]), 1)
    (atom_count,) = whole_numbers(np.abs(first[:1]), 0)
    # A value takes at least two characters.
    check_claim(2 * (nx * ny * nz + 4 * atom_count), len(content), memory)
    atoms = [parse_numbers(text.readline())[[0, -3, -2, -1]] for _ in range(atom_count)]
    names, numbers = _name_values(first, parse_numbers(text.read()))
    volumes = exactly(math.prod((nx, ny, nz, len(names))), numbers).reshape(nx, ny, nz, -1).T
    dataset = Dataset(dict(zip(names, map(flattened, volumes), strict=True)), (nx, ny, nz))
    dataset.place(placement_of(exactly(3, first[1:4]), axes[:, 1:].T))
    dataset.show_at(Placement(np.zeros(3), np.ones(3), np.eye(3)))
    dataset.unit = "angstrom" if axes[0, 0] < 0 else "bohr"
    dataset.density_unit = "bohr"
    if atoms:
        table = np.array(atoms)
        dataset.atoms = Atoms(table[:, 0].astype(np.int32), table[:, 1:], 1 / ANGSTROMS[dataset.unit])
    if comment and len(names) == 1:
        dataset.aliases[comment] = names[0]
    return dataset


def _name_values(first: Array, numbers: Array) -> tuple[list[str], Array]:
    """The names of the values at a point, and the numbers without the list of orbitals that may lead them."""
    if first[0] < 0:
        (count,) = whole_numbers(numbers[:1], 1)
        orbitals = whole_numbers(exactly(count, numbers[1 : 1 + count]), 0)
        # Both spins of one orbital can have one number.
        names = [f"orbital_{number}" + "_" * orbitals[:at].count(number) for at, number in enumerate(orbitals)]
        return names, numbers[1 + count :]
    (count,) = whole_numbers(first[4:5], 0) or [1]
    check_claim(count, len(numbers), math.inf)
    if count in (4, 5):
        return list(_DERIVATIVES[:count]), numbers
    return ["value", *(f"value_{index}" for index in range(1, count))], numbers
