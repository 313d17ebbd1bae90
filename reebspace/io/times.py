"""Time steps: which a file has, and which one is meant."""

import json
import math
import re
from dataclasses import dataclass
from pathlib import Path

from reebspace.io.dataset import Dataset
from reebspace.run.errors import InputError


def series_steps(path: Path) -> list[tuple[float, Path]]:
    """The times and files of a .pvd collection or of a .series, in order of time."""
    from xml.etree import ElementTree

    if path.suffix.lower() == ".series":
        entries = _listed_in_json(path)
    else:
        entries = [(entry.get("timestep"), entry.attrib["file"]) for entry in ElementTree.parse(path).iter("DataSet")]
    steps = [(float(index if time is None else time), path.parent / file) for index, (time, file) in enumerate(entries)]
    if not steps:
        raise InputError("it lists no dataset; export it again")
    if bad := [file.name for time, file in steps if not math.isfinite(time)]:
        raise InputError(f"the time of {bad[0]} is NaN or infinite; give each step a number")
    return sorted(steps, key=lambda step: step[0])


def _listed_in_json(path: Path) -> list[tuple[str | None, str]]:
    try:
        files = json.loads(path.read_bytes())["files"]
        return [(str(entry["time"]) if "time" in entry else None, str(entry["name"])) for entry in files]
    except (TypeError, KeyError):
        raise ValueError("it has no list of files with their names") from None


@dataclass(frozen=True)
class TimeStep:
    """One of a file's time steps."""

    times: list[float]
    index: int

    def note_on(self, dataset: Dataset) -> Dataset:
        """Tell the dataset of this step which one it is."""
        dataset.times, dataset.time = self.times, self.times[self.index]
        if len(self.times) > 1:
            dataset.notes.insert(
                0, f"Using step {self.index} of {len(self.times)}, at time {dataset.time:g} (see --time)."
            )
        return dataset


def index_of_time(times: list[float], wanted: float) -> int | None:
    """The nearest time, if it is the same to the six digits that messages and many files have."""
    index = min(range(len(times)), key=lambda index: abs(times[index] - wanted))
    return index if abs(times[index] - wanted) <= 5e-6 * abs(wanted) else None


def format_times(times: list[float]) -> str:
    return " ".join(f"{time:g}" for time in times[:12]) + (" ..." if len(times) > 12 else "")


def choose_step(times: list[float], wanted: float | None) -> TimeStep:
    """The step with the time `wanted`, or else with that index; by default the first."""
    if wanted is None:
        return TimeStep(times, 0)
    if (index := index_of_time(times, wanted)) is not None:
        return TimeStep(times, index)
    if float(wanted).is_integer() and 0 <= wanted < len(times):
        return TimeStep(times, int(wanted))
    raise InputError(
        f"it has no time {wanted:g}; give --time one of {format_times(times)}, or an index below {len(times)}"
    )


def natural_key(path: Path) -> tuple[list[str | int], str]:
    """Orders step_2 before step_10."""
    parts = re.split(r"(\d+)", path.as_posix())
    return [int(part) if index % 2 else part.lower() for index, part in enumerate(parts)], path.as_posix()
