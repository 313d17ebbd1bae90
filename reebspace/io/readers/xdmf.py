"""XDMF, by VTK's reader."""

import math
from pathlib import Path
from xml.etree import ElementTree

from reebspace.io.dataset import Dataset
from reebspace.io.limits import DEFLATE_RATIO, check_claim
from reebspace.io.readers.vtk_running import make_reader, run_reader
from reebspace.io.text import exactly, parse_numbers
from reebspace.io.times import index_of_time, spell_times
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions


def read(path: Path, options: InputOptions, memory: int) -> Dataset:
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
                dataset.notes.append(f"Left out {name}, which is only at --time {spell_times(sorted(set(own)))}.")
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
