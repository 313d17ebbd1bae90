"""VASP's volumes: CHGCAR, CHG, PARCHG, AECCAR, ELFCAR and LOCPOT. ASE would take longer to import than to read one."""

import io
import re
from pathlib import Path

import numpy as np

from reebspace.io.dataset import Array, Atoms, Dataset, placement_of
from reebspace.io.elements import atomic_number
from reebspace.io.limits import check_claim
from reebspace.io.text import decoded, exactly, parse_numbers, read_text, whole_numbers
from reebspace.io.times import choose_step
from reebspace.run.options import InputOptions


def read(path: Path, options: InputOptions, memory: int) -> Dataset:
    """A structure as in POSCAR, then one volume, or more for the spins. Lengths are in ångström."""
    whole = read_text(path, memory)
    starts = _step_starts(whole)
    step = choose_step(list(map(float, range(len(starts)))), options.time)
    content = whole[starts[step.index] : [*starts, len(whole)][step.index + 1]]
    text = io.BytesIO(content)
    lattice, atoms = _read_structure(text, len(content))
    sizes_line = next(line for line in text if line.strip())
    nx, ny, nz = whole_numbers(exactly(3, parse_numbers(sizes_line)), 1)
    check_claim(2 * nx * ny * nz, len(content), memory)
    # Each further volume repeats the line of sizes.
    blocks = re.split(rb"\n *" + rb" +".join(sizes_line.split()) + rb" *\r?\n", text.read())
    volumes = [_leading_values(block, nx * ny * nz, block is blocks[-1]) for block in blocks]
    names = _names(path.name.upper(), len(volumes))
    if names[0] == "density":
        # VASP stores a density times the volume of the cell.
        volumes = [values / abs(np.linalg.det(lattice)) for values in volumes]
    dataset = Dataset(dict(zip(names, volumes, strict=False)), (nx, ny, nz), atoms=atoms, aliases={"value": names[0]})
    dataset.place(placement_of(np.zeros(3), lattice.T / (nx, ny, nz)))
    dataset.unit = dataset.density_unit = "angstrom"
    if not options.periodic:
        dataset.notes.append("This is one cell of a crystal; --periodic x y z joins its opposite sides.")
    return step.note_on(dataset) if len(starts) > 1 else dataset


def _step_starts(content: bytes) -> list[int]:
    """Each ionic step repeats the structure, whose sixth and seventh lines stay the same."""
    text = io.BytesIO(content)
    lines = [text.readline() for _ in range(7)]
    mark = b"\n" + lines[5] + lines[6]
    starts = []
    for found in re.finditer(re.escape(mark), content) if lines[6].strip() else ():
        start = found.start()
        for _ in range(5):
            start = content.rfind(b"\n", 0, start)
        starts.append(start + 1)
    return starts or [0]


def _read_structure(text: io.BytesIO, size: int) -> tuple[Array, Atoms]:
    """The cell's vectors as rows, and the atoms."""
    title = decoded(text.readline())
    scale = parse_numbers(re.split(rb"[!#]", text.readline())[0])
    lattice = np.array([exactly(3, parse_numbers(text.readline())) for _ in range(3)])
    if scale[0] < 0:
        # A negative scale is the volume of the cell.
        scale = (-scale[:1] / abs(np.linalg.det(lattice))) ** (1 / 3)
    lattice *= scale
    line, species = text.readline(), title.split()
    if not line.split()[0].isdigit():
        # VASP 4 has no line of species, and often names them in the title.
        species, line = decoded(line).split(), text.readline()
    counts = whole_numbers(parse_numbers(line), 0)
    check_claim(6 * sum(counts), size, np.inf)
    mode = text.readline().strip().lower()
    if mode.startswith(b"s"):
        mode = text.readline().strip().lower()
    rows = [exactly(3, parse_numbers(b" ".join(text.readline().split()[:3]))) for _ in range(sum(counts))]
    positions = np.array(rows) * scale if mode.startswith((b"c", b"k")) else np.array(rows) @ lattice
    known = [atomic_number(word) for word in species] if len(species) == len(counts) else [0] * len(counts)
    return lattice, Atoms(np.repeat(known, counts).astype(np.int32), positions, 1.0)


def _leading_values(block: bytes, count: int, is_last: bool) -> Array:
    """A volume. Augmentation charges can follow it, and before another volume a number for each atom."""
    numbers = parse_numbers(block.partition(b"augmentation")[0])
    return exactly(count, numbers if is_last else numbers[:count])


def _names(file: str, count: int) -> list[str]:
    if "ELFCAR" in file:
        return ["elf"] if count == 1 else ["elf_up", "elf_down"]
    if "LOCPOT" in file:
        return ["potential", *(f"potential_{index}" for index in range(1, count))]
    return ["density", "magnetization"] if count <= 2 else ["density", *(f"magnetization_{axis}" for axis in "xyz")]
