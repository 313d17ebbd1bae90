"""Formats of simulation codes that VTK reads with little help: EnSight, CGNS, PLOT3D and XDMF."""

import contextlib
import itertools
import math
import re
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from reebspace.io.dataset import Array, Dataset
from reebspace.io.limits import DEFLATE_RATIO, check_claim, head
from reebspace.io.readers.headers import plain_copy
from reebspace.io.readers.vtk_running import make_reader, run_reader
from reebspace.io.text import decoded, exactly, parse_numbers, read_text
from reebspace.io.times import format_times, index_of_time
from reebspace.run.errors import InputError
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


def read_xdmf(path: Path, options: InputOptions, memory: int) -> Dataset:
    """Grids on one mesh, such as DOLFINx writes for each function, become its arrays."""
    root = ElementTree.parse(path).getroot()
    if any(own.get("ItemType") == "FiniteElementFunction" for own in root.iter("Attribute")):
        raise InputError("it holds finite element functions, as write_checkpoint makes them; write it with `write`")
    files = _check_sizes(root, path, memory)
    loaded = run_reader(make_reader("vtkIOXdmf2", "vtkXdmfReader", path), options.time, memory)
    loaded.files = files
    dataset = loaded.dataset(options)
    _note_absent_arrays(root, dataset)
    if len(root.findall("Domain")) > 1:
        dataset.warnings.append("Only the first of its domains is read; save the others in files of their own.")
    return dataset


def _note_absent_arrays(root: ElementTree.Element, dataset: Dataset) -> None:
    """Where an array lacks the chosen time, the reader leaves it out or takes it from another."""
    times: dict[str, list[float]] = {}
    for grid in root.iter("Grid"):
        stated = [float(own.attrib["Value"]) for own in grid.findall("Time") if "Value" in own.attrib]
        for attribute in grid.findall("Attribute"):
            times.setdefault(attribute.get("Name", ""), []).extend(stated)
    for name, own in times.items():
        if own and dataset.time is not None and index_of_time(own, dataset.time) is None:
            if len(set(own)) > 1 or name not in dataset.arrays:
                dataset.arrays.pop(name, None)
                dataset.notes.append(f"Left out {name}, which is only at --time {format_times(sorted(set(own)))}.")
            else:
                dataset.notes.append(f"{name} has only the time {own[0]:g}, and is taken to last.")
        elif name not in dataset.arrays and not any(name in note for note in dataset.notes):
            dataset.notes.append(f"Left out {name}: it is not on the nodes or the cells of the mesh.")


def _check_sizes(root: ElementTree.Element, path: Path, memory: int) -> list[Path]:
    """Compare each array's size with what holds it, since the reader fills what is missing. Returns those files."""
    files = []
    for item in root.iter("DataItem"):
        text, form = (item.text or "").strip(), item.get("Format", "XML").upper()
        if len(item) or "Reference" in item.attrib or "Dimensions" not in item.attrib:
            continue
        count = math.prod(map(int, item.attrib["Dimensions"].split()))
        if form == "XML":
            check_claim(count, len(text), memory)
            exactly(count, parse_numbers(text.encode()))
            continue
        files.append(path.parent / (text.rpartition(":")[0] if form.startswith("HDF") else text))
        size = files[-1].stat().st_size
        if form.startswith("HDF") or "Compression" in item.attrib:
            check_claim(count, size * DEFLATE_RATIO, memory)
        else:
            is_byte = "CHAR" in item.get("NumberType", item.get("DataType", "")).upper()
            check_claim(
                int(item.get("Seek", 0)) + count * (1 if is_byte else int(item.get("Precision", 4))), size, memory
            )
    return files
