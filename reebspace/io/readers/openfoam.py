"""OpenFOAM cases, whole or decomposed, by VTK's readers."""

import re
from pathlib import Path
from typing import Any

from reebspace.io.dataset import Dataset
from reebspace.io.limits import corrupt, head
from reebspace.io.readers.vtk_running import Loaded, ReaderError, make_reader, run_reader
from reebspace.io.remarks import Remarks
from reebspace.io.times import format_times, index_of_time
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions


def read(path: Path, options: InputOptions, memory: int) -> Dataset:
    """The internal mesh of the case in the folder of `path`, which may be an empty file, as for ParaView."""
    remarks = Remarks(options.picked)
    cases = _chosen_cases(path.parent, options.time, remarks)
    try:
        loaded = _load(path, cases != [path.parent], options.time, memory)
    except ReaderError as error:
        raise _explained(error, cases) from None
    time = loaded.step.times[loaded.step.index] if loaded.step else None
    steps = [folder for case in cases for folder, own in _steps(case).items() if own == time]
    loaded.files = _checked_files([*(mesh for case in cases for mesh in _meshes(case)), *steps])
    dataset = loaded.dataset(options)
    _note_absent_fields(dataset, cases[0], remarks)
    return remarks.onto(dataset)


def _steps(case: Path) -> dict[Path, float]:
    named = [folder for folder in case.iterdir() if re.fullmatch(r"-?\d+\.?\d*(e[-+]?\d+)?", folder.name)]
    return {folder: float(folder.name) for folder in named if folder.is_dir()}


def _meshes(case: Path) -> list[Path]:
    """The folder of the default region, and those of others."""
    return [*case.glob("constant/polyMesh"), *sorted(case.glob("constant/*/polyMesh"))]


def _chosen_cases(case: Path, time: float | None, remarks: Remarks) -> list[Path]:
    """The case itself; or its processors' folders, if they have times that it lacks."""
    pieces = sorted(folder for folder in case.iterdir() if re.fullmatch(r"processor\d+", folder.name))
    if any(re.fullmatch(r"processors\d+.*", folder.name) for folder in case.iterdir()):
        remarks.warnings.append(
            "Its collated `processors` folders are not read; run reconstructPar to get their times."
        )
    if not pieces and not (case / "constant").is_dir():
        raise InputError("there is no folder `constant` beside it; put it in the case")
    if not pieces or not _meshes(case):
        return pieces or [case]
    whole, parted = set(_steps(case).values()), set(_steps(pieces[0]).values())
    is_only_whole = time is not None and any(index_of_time([own], time) is not None for own in whole - parted)
    prefers_pieces = bool(parted - whole) and not is_only_whole
    return pieces if remarks.pick("case", ["reconstructed", "decomposed"], prefers_pieces) else [case]


def _load(path: Path, is_decomposed: bool, time: float | None, memory: int) -> Loaded:
    if is_decomposed:
        reader = make_reader("vtkIOParallel", "vtkPOpenFOAMReader", path)
        reader.SetCaseType(reader.DECOMPOSED_CASE)
    else:
        reader = make_reader("vtkIOGeometry", "vtkOpenFOAMReader", path)
    reader.Use64BitFloatsOn()
    # The reader's own averages would count the boundary values too, and pass for point data.
    reader.CreateCellToPointOff()
    loaded = run_reader(reader, time, memory, lambda: _choose_arrays(reader))
    loaded.in_pieces = is_decomposed
    return loaded


def _choose_arrays(reader: Any) -> None:
    reader.EnableAllCellArrays()
    reader.EnableAllPointArrays()
    for name in map(reader.GetPatchArrayName, range(reader.GetNumberOfPatchArrays())):
        reader.SetPatchArrayStatus(name, name.endswith("internalMesh"))


def _explained(error: ReaderError, cases: list[Path]) -> InputError:
    """The files that people write, mostly those of time 0, have macros and code that only OpenFOAM can expand."""
    steps = _steps(cases[0])
    failing = [folder for folder in steps if re.search(rf"[/\\]{re.escape(folder.name)}[/\\][^/\\ ]+: ", error.detail)]
    if not failing:
        return error
    _checked_files(failing)
    others = sorted(time for folder, time in steps.items() if folder not in failing)
    fix = (
        f"read a step that the solver wrote, with --time {format_times(others)}" if others else "run foamFormatConvert"
    )
    return InputError(f"VTK's reader cannot expand what is in the step {failing[0].name} ({error.detail}); {fix}")


def _checked_files(folders: list[Path]) -> list[Path]:
    """The reader passes over a field whose header or boundary is cut short. In text, that leaves a brace open."""
    files = sorted(file for folder in folders for file in folder.rglob("*") if file.is_file())
    for path in files:
        start = head(path)
        is_foam = b"FoamFile" in start or b"FoamFile".startswith(start) or start.startswith(b"/*--")
        if is_foam and not re.search(rb"format\s+binary", start):
            content = path.read_bytes()
            if not 0 < content.count(b"{") == content.count(b"}"):
                raise InputError(corrupt(f"{path.parent.name}/{path.name} ends early"))
    return files


def _note_absent_fields(dataset: Dataset, case: Path, remarks: Remarks) -> None:
    times: dict[str, list[float]] = {}
    for folder, time in sorted(_steps(case).items(), key=lambda step: step[1]):
        for file in filter(Path.is_file, sorted(folder.iterdir())):
            times.setdefault(file.name.removesuffix(".gz"), []).append(time)
    for name, own in times.items():
        if name in dataset.arrays or name.endswith((".orig", "~")):
            continue
        reason = "it is no field of the cells" if dataset.time in own else f"it is only at --time {format_times(own)}"
        remarks.notes.append(f"Left out {name}: {reason}.")
