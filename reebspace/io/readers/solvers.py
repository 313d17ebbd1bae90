"""Formats of simulation codes that VTK reads with little help: EnSight, CGNS and PLOT3D."""

import contextlib
import itertools
import re
from pathlib import Path
from typing import Any

import numpy as np

from reebspace.io.dataset import Array, Dataset
from reebspace.io.limits import head
from reebspace.io.readers.vtk_headers import plain_copy
from reebspace.io.readers.vtk_running import make_reader, run_reader
from reebspace.io.text import decoded, parse_numbers, read_text
from reebspace.run.options import InputOptions


def read_ensight(path: Path, options: InputOptions, memory: int) -> Dataset:
    """A case file, with the geometry and variable files that it names."""
    reader = make_reader("vtkIOEnSight", "vtkGenericEnSightReader", path, "SetCaseFileName")
    reader.ReadAllVariablesOn()
    loaded = run_reader(reader, options.time, memory)
    # The last word of an entry may be a file, with stars for the number of a step.
    words = {decoded(word).strip('"') for word in re.findall(rb"(?m)^[^#\n]*:.*?(\S+)\s*$", path.read_bytes())}
    patterns = [re.escape(word).replace(r"\*", r"\d") for word in words]
    nearby = {folder for word in words if (folder := (path.parent / word).parent).is_dir()}
    candidates = sorted(file for folder in nearby for file in folder.iterdir() if file.is_file())
    loaded.files = [
        file for file in candidates if any(re.search(f"(^|/){name}$", file.as_posix()) for name in patterns)
    ]
    return loaded.dataset(options)


def read_cgns(path: Path, options: InputOptions, memory: int) -> Dataset:
    """All zones, without their boundary patches."""
    reader = make_reader("vtkIOCGNSReader", "vtkCGNSReader", path)

    def choose_arrays() -> None:
        reader.EnableAllBases()
        reader.EnableAllPointArrays()
        reader.EnableAllCellArrays()

    return run_reader(reader, options.time, memory, choose_arrays).dataset(options)


def read_plot3d(path: Path, options: InputOptions, memory: int) -> Dataset:
    """A grid file, with the solution (.q) and the function file (.f, .fun) of the same name."""
    files = [file for suffix in (".q", ".f", ".fun") if (file := path.with_suffix(suffix)).is_file()]
    with contextlib.ExitStack() as stack:
        grid, *others = (stack.enter_context(plain_copy(file)) for file in (path, *files))
        reader = make_reader("vtkIOParallel", "vtkMultiBlockPLOT3DReader", grid, "SetXYZFileName")
        if head(grid).isascii() and b"\0" not in head(grid):
            _describe_plot3d_text(reader, parse_numbers(read_text(grid, memory)))
        else:
            reader.AutoDetectFormatOn()
        for file in others:
            (reader.SetQFileName if file.suffix == ".q" else reader.SetFunctionFileName)(str(file))
        loaded = run_reader(reader, options.time, memory)
    loaded.files = files
    return loaded.dataset(options)


def _describe_plot3d_text(reader: Any, numbers: Array) -> None:
    """Find the one layout that has just this many numbers.

    The reader's own guess is wrong for text, and says nothing.
    """
    for is_multiple, rank, is_blanked in itertools.product((1, 0), (3, 2), (0, 1)):
        blocks = int(np.clip(np.nan_to_num(numbers[0]), 0, len(numbers))) if is_multiple else 1
        start = is_multiple + rank * blocks
        sizes = numbers[is_multiple:start]
        if 0 < start < len(numbers) and (sizes >= 1).all() and not (sizes % 1).any():
            points = sizes.reshape(-1, rank).prod(axis=1).sum()
            if start + points * (rank + is_blanked) == len(numbers):
                reader.BinaryFileOff()
                reader.DoublePrecisionOn()
                reader.SetMultiGrid(is_multiple)
                reader.SetTwoDimensionalGeometry(rank == 2)
                reader.SetIBlanking(is_blanked)
                return
    raise ValueError("its numbers fit no layout of a PLOT3D grid")
