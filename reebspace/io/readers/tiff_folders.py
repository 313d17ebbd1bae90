"""What the names of a folder's TIFF files say: which is which slice, of which channel, at which time."""

import math
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from reebspace.io.remarks import Remarks, format_labels
from reebspace.io.times import natural_key
from reebspace.run.errors import InputError

_CHANNEL, _TIME, _SLICE = r"c|ch|chan|channel|w", r"t|tp|tl|time|frame", r"z|zs|p|plane|slice"


class Layout(NamedTuple):
    #: Indexed [time][channel][slice].
    files: list[list[list[Path]]]
    #: The place of each slice, in steps. It skips those that are missing.
    heights: list[int]


class _Counter(NamedTuple):
    """One of the numbers in names that are otherwise alike."""

    #: The letters before it.
    label: str
    of_file: dict[Path, int]

    def values(self, files: list[Path]) -> list[int]:
        return sorted({self.of_file[file] for file in files})

    def split(self, files: list[Path]) -> list[list[Path]]:
        return [[file for file in files if self.of_file[file] == value] for value in self.values(files)]


def slice_files(folder: Path) -> list[Path]:
    """The TIFF files of a folder, in natural order."""
    files = (file for file in folder.iterdir() if file.suffix.lower() in (".tif", ".tiff"))
    return sorted((file for file in files if not file.name.startswith(".")), key=natural_key)


def layout_of(files: list[Path], remarks: Remarks) -> Layout:
    """Numbers after c or ch count channels, and those after t times. The others count slices."""
    patterns = defaultdict(list)
    for file in files:
        patterns[re.sub(r"\d+", "#", file.stem.lower())].append(file)
    if len(patterns) == len(files):
        return Layout([[files]], list(range(len(files))))
    groups = list(patterns.values())
    files = groups[remarks.pick("files", list(patterns), groups.index(max(groups, key=len)))]
    counters = _counters(files)
    channel = _take(counters, _CHANNEL, files)
    time = _take(counters, _TIME, files) if len(counters) > 1 else None
    files = _one_position(files, counters, remarks)
    table = [channel.split(own) if channel else [own] for own in (time.split(files) if time else [files])]
    for counter, meaning in ((channel, "channels"), (time, "time steps")):
        if counter:
            remarks.notes.append(f"Took the numbers after '{counter.label}' in the files' names for {meaning}.")
    return Layout(table, _heights(table, counters, remarks))


def _counters(files: list[Path]) -> list[_Counter]:
    """Those that vary."""
    found = {file: re.findall(r"([a-z]*)[-_ =]?(\d+)", file.stem.lower()) for file in files}
    counters = [
        _Counter(label, {file: int(found[file][index][1]) for file in files})
        for index, (label, _) in enumerate(found[files[0]])
    ]
    return [counter for counter in counters if len(counter.values(files)) > 1]


def _take(counters: list[_Counter], labels: str, files: list[Path]) -> _Counter | None:
    """Remove the counter with one of these labels. One that is new in every file counts slices, whatever its label."""
    for counter in counters:
        # A few files can well be a channel each.
        most = max(len(files) - 1, 4 * (labels == _CHANNEL))
        if re.fullmatch(labels, counter.label) and len(counter.values(files)) <= most:
            counters.remove(counter)
            return counter
    return None


def _one_position(files: list[Path], counters: list[_Counter], remarks: Remarks) -> list[Path]:
    """Where the names say which number counts slices, others that repeat each slice count tiles or samples."""
    slices = next((counter for counter in counters if re.fullmatch(_SLICE, counter.label)), None)
    if slices is None:
        return files
    for counter in [other for other in counters if other is not slices]:
        parts = counter.split(files)
        if all(slices.values(part) == slices.values(parts[0]) for part in parts):
            files = parts[remarks.pick(counter.label or "number", list(map(str, counter.values(files))))]
            counters.remove(counter)
    return files


def _heights(table: list[list[list[Path]]], counters: list[_Counter], remarks: Remarks) -> list[int]:
    stacks = [files for channels in table for files in channels]
    files, evenly = stacks[0], list(range(len(stacks[0])))
    if len({len(channels) for channels in table}) > 1 or len(set(map(len, stacks))) > 1:
        raise InputError("its channels or time steps differ in their slices, so files are missing; put them back")
    if len(counters) > 1 and math.prod(len(counter.values(files)) for counter in counters) == len(files):
        remarks.warnings.append(
            "Several numbers vary in the files' names, and all files were stacked in their order. If one counts "
            "channels or times, put ch or t before it."
        )
    if len(counters) != 1 or len(numbers := counters[0].values(files)) < len(files) or len(files) < 2:
        return evenly
    if any(counters[0].values(other) != numbers for other in stacks):
        raise InputError("its channels or time steps differ in their slices, so files are missing; put them back")
    step = math.gcd(*(number - numbers[0] for number in numbers))
    if (numbers[-1] - numbers[0]) // step >= 2 * len(files):
        remarks.warnings.append(
            "The files' numbers have wide gaps, so they are no count; the slices are spaced evenly."
        )
        return evenly
    if missing := sorted(set(range(numbers[0], numbers[-1], step)) - set(numbers)):
        remarks.warnings.append(
            f"The slices numbered {format_labels(list(map(str, missing)))} are missing. The others keep their places."
        )
    return [(number - numbers[0]) // step for number in numbers]
