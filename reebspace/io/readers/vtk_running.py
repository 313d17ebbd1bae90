"""Runs one of VTK's readers, and takes anything that it logs for a failure: they often warn and return zeros."""

import contextlib
import importlib
import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from reebspace.io.dataset import Dataset
from reebspace.io.limits import check_claim, failed
from reebspace.io.times import TimeStep, choose_step
from reebspace.io.vtk_objects.convert import from_vtk
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions

#: Messages about annotations, which say nothing about the data.
_HARMLESS = re.compile(
    "Could not locate key|Missing name or location attribute|Unable to deserialize key|InformationKey"
)


class ReaderError(InputError):
    """With what the reader logged."""

    def __init__(self, detail: str) -> None:
        super().__init__(failed(detail))
        self.detail = " ".join(detail.split())


@dataclass
class Loaded:
    """What a reader gave."""

    data: Any
    step: TimeStep | None
    #: Whether it was appended from pieces, which repeat the points between them.
    in_pieces: bool = False
    #: The other files that were read.
    files: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def dataset(self, options: InputOptions) -> Dataset:
        dataset = from_vtk(self.data, options, self.in_pieces)
        dataset.files = list(map(str, self.files))
        dataset.notes += dict.fromkeys(self.notes)
        has_many = self.step is not None and len(self.step.times) > 1
        step = self.step if has_many else _stated_step(self.data) or self.step
        return step.note_on(dataset) if step else dataset


def _stated_step(data: Any) -> TimeStep | None:
    """Only the XML readers look for a file's time among its field data, where ParaView and VisIt put it."""
    if isinstance(data, list):
        return next(filter(None, map(_stated_step, data)), None)
    for name in ("TimeValue", "TIME") if hasattr(data, "GetFieldData") else ():
        array = data.GetFieldData().GetArray(name)
        if array is not None and array.GetNumberOfValues() == 1 and np.isfinite(array.GetTuple1(0)):
            return TimeStep([array.GetTuple1(0)], 0)
    return None


def make_reader(module: str, name: str, path: Path, setter: str = "SetFileName") -> Any:
    reader = getattr(importlib.import_module(f"vtkmodules.{module}"), name)()
    getattr(reader, setter)(os.fsencode(path))
    return reader


def run_reader(
    reader: Any, time: float | None, memory: int, choose_arrays: Callable[[], None] = lambda: None
) -> Loaded:
    """Read one time step. `choose_arrays` is called once the reader knows what the file has."""
    step = read_header(reader, time, memory, choose_arrays)
    return Loaded(read_piece(reader, step), step)


def read_header(
    reader: Any, time: float | None, memory: int, choose_arrays: Callable[[], None] = lambda: None
) -> TimeStep | None:
    """The first half of `run_reader`. Returns the step to read, if the file has any."""
    from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

    with _strictly(reader):
        reader.UpdateInformation()
        choose_arrays()
    information = reader.GetOutputInformation(0)
    extent = information.Get(Pipeline.WHOLE_EXTENT()) or ()
    check_claim(np.prod(np.diff(np.array(extent, float))[::2] + 1), np.inf, memory)
    times = list(information.Get(Pipeline.TIME_STEPS()) or ())
    return choose_step(times, time) if times else None


def read_piece(reader: Any, step: TimeStep | None, piece: int = 0, count: int = 1) -> Any:
    """The second half, for one of `count` pieces. The reader reuses the object for its next piece."""
    with _strictly(reader):
        if step:
            reader.UpdateTimeStep(step.times[step.index], piece, count)
        else:
            reader.UpdatePiece(piece, count, 0)
    return reader.GetOutputDataObject(0)


@contextlib.contextmanager
def _strictly(reader: Any) -> Iterator[None]:
    from vtkmodules.vtkCommonCore import vtkLogger, vtkOutputWindow, vtkStringOutputWindow

    vtkLogger.SetStderrVerbosity(vtkLogger.VERBOSITY_OFF)
    log, previous = vtkStringOutputWindow(), vtkOutputWindow.GetInstance()
    vtkOutputWindow.SetInstance(log)
    try:
        yield
    finally:
        vtkOutputWindow.SetInstance(previous)
    text = log.GetOutput()
    text = text.decode(errors="replace") if isinstance(text, bytes) else text
    messages = [message for message in text.split("\n\n") if message.strip() and not _HARMLESS.search(message)]
    if messages or reader.GetErrorCode():
        # A message is "ERROR: In FILE, line N", then "CLASS (ADDRESS): TEXT".
        first = messages[0].strip().split("\n", 1)[-1] if messages else "the reader failed"
        raise ReaderError(re.sub(r"^\w+ \(\w+\): ", "", first))
