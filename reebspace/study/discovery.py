"""Finds the datasets of a study, puts them in order, and names their result folders.

The order is that of the files' times where all have one, or else that of the numbers in their names.
"""

import contextlib
import glob
import html
import logging
import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from reebspace.io.contents import STUDY_FILES, Contents
from reebspace.io.fields import partner_of
from reebspace.io.formats import kind_by_content, split_name
from reebspace.io.readers.arrays import describes_itself
from reebspace.io.readers.dicom import one_of_each_dataset
from reebspace.io.remarks import format_labels
from reebspace.io.text import decoded, without_mark
from reebspace.io.times import natural_key, series_steps
from reebspace.run.errors import InputError

_log = logging.getLogger("reebspace")
_NAMES_A_FILE = re.compile(
    r"(?:\s(?:Source|file)\s*=\s*\"([^\"]+)\")|^(?:data ?file:|ElementDataFile\s*=)\s*(.+?)\s*$", re.MULTILINE
)
_HEADERS = (".nhdr", ".mhd", ".vtm", ".vtmb", ".vtpc", ".vtpd", ".pvti", ".pvtu", ".pvtr", ".pvts", ".pvtp")
_LESSER_KINDS = (
    ("published", "tiff", "plot3d", "gmsh"),
    ("netcdf", "dicom", "vasp", "xsf", "xdmf", "ensight", "cgns", "openfoam"),
)
_DECIMAL = r"\d+(?:\.\d+)?(?:e[-+]?\d+)?"


class Step(NamedTuple):
    """A dataset, its time if a .pvd series gives one, and its result folder relative to the study's."""

    path: Path
    time: float | None
    name: str
    #: For a later step of a file with several: the --time that reads it.
    moment: float | None = None


def with_later_steps(steps: list[Step], times: Mapping[Step, Sequence[float]]) -> list[Step]:
    """After each file, the other time steps that it holds."""
    taken, every = {step.name.lower() for step in steps}, []
    for step in steps:
        every.append(step)
        for index, moment in list(enumerate(dict.fromkeys(times.get(step, ()))))[1:]:
            name = f"{step.name}_step{index:03}"
            while name.lower() in taken:
                name += "_"
            every.append(step._replace(name=name, moment=moment))
    return every


def discover(
    inputs: Sequence[str | os.PathLike[str]], raw_allowed: bool, pair: Sequence[str] | None = None
) -> list[Step]:
    """The datasets in folders, globs or files, or those of one .pvd series. With --pair, second files are none."""
    if len(inputs) == 1 and split_name(Path(inputs[0]))[1] == "series" and Path(inputs[0]).is_file():
        try:
            times, paths = map(list, zip(*series_steps(Path(inputs[0])), strict=True))
        except (SyntaxError, ValueError, KeyError, OSError) as error:
            raise InputError(
                f"cannot read the series {inputs[0]}: {error}; check that it is a whole .pvd or .series file"
            ) from None
    else:
        found = {path for pattern in inputs for path in _expand(os.fspath(pattern), raw_allowed)}
        companions = {companion for path in found for companion in _companions(path)}
        if pair:
            # One whose first file is missing stays, and fails.
            companions |= {partner.resolve() for path in found if (partner := partner_of(path, pair))}
        paths = sorted((path for path in found if path.resolve() not in companions), key=natural_key)
        times = [None] * len(paths)
    if not paths:
        raise InputError(
            f"no datasets in {' '.join(map(str, inputs))}; check the path, and the formats in docs/inputs.md"
        )
    return [Step(*step) for step in zip(paths, times, _folder_names(paths), strict=True)]


def _expand(pattern: str, raw_allowed: bool) -> list[Path]:
    if os.path.isfile(pattern):
        return [Path(pattern)]
    found = []
    for match in [pattern] if os.path.isdir(pattern) else glob.glob(pattern, recursive=True):
        found += _walk(Path(match)) if os.path.isdir(match) else [Path(match)]

    kinds = {path: kind for path in found if (kind := _kind_as_dataset(path, raw_allowed))}
    # A mesh, a picture or notes often lie beside the volumes, so those kinds count only where nothing else does.
    datasets = list(kinds)
    for lesser in _LESSER_KINDS:
        datasets = [path for path in datasets if kinds[path] not in lesser] or datasets
    if others := sorted(path.name for path in kinds.keys() - set(datasets) if kinds[path] != "published"):
        _log.info("Left out %s, of other kinds than the datasets; name them to include them.", format_labels(others))
    slices = [path for path in datasets if kinds[path] == "dicom"]
    return [path for path in datasets if kinds[path] != "dicom"] + one_of_each_dataset(slices)


def _kind_as_dataset(path: Path, raw_allowed: bool) -> str | None:
    kind = split_name(path)[1]
    if kind is None:
        with contextlib.suppress(OSError):
            kind = kind_by_content(path)
    if kind in (None, "series") or path.name in Contents(path.parent).files:
        return None
    return kind if kind != "raw" or raw_allowed or describes_itself(path) else None


def _walk(folder: Path) -> list[Path]:
    return [
        path
        for path in folder.rglob("*")
        if not path.is_dir() and not any(part.startswith(".") for part in path.relative_to(folder).parts)
    ]


def _companions(path: Path) -> list[Path]:
    """The files that a header names. A raw file with the header's name counts even if the header is broken."""
    if path.suffix.lower() not in _HEADERS:
        return []
    try:
        names = [quoted or bare for quoted, bare in _NAMES_A_FILE.findall(decoded(without_mark(path.read_bytes())))]
    except (OSError, UnicodeError):
        names = []
    return [(path.parent / html.unescape(name)).resolve() for name in [*names, path.stem + ".raw"]]


def _folder_names(paths: list[Path]) -> list[str]:
    """Each path below the common folder, without its extension unless that is needed to tell it from another."""
    absolute = [Path(os.path.abspath(path)) for path in paths]
    root = Path(os.path.commonpath([path.parent for path in absolute]))
    relative = [path.relative_to(root) for path in absolute]
    short = [(path.parent / split_name(path)[0]).as_posix() for path in relative]
    taken = Counter(
        name.lower()
        for name in [
            *short,
            *{name for names in STUDY_FILES.values() for name in names},
            *{parent.as_posix() for path in relative for parent in path.parents},
        ]
    )
    names: dict[str, str] = {}
    for name, path in zip(short, relative, strict=True):
        name = name if taken[name.lower()] == 1 else path.as_posix().replace(path.name, path.name.replace(".", "_"))
        while name.lower() in names or (name not in short and taken[name.lower()]):
            name += "_"
        names[name.lower()] = name
    return list(names.values())


class _Reading(NamedTuple):
    """One way to find the numbers in a name."""

    #: Has one group, the number.
    pattern: str
    description: str

    def split(self, step: Step) -> list[Any]:
        """Text and numbers in turn."""
        parts = re.split(self.pattern, step.path.as_posix().lower())
        return [float(part) if index % 2 else part for index, part in enumerate(parts)]

    def order(self, steps: list[Step]) -> list[Step]:
        return sorted(steps, key=lambda step: (self.split(step), step.path.as_posix()))

    def fits(self, steps: list[Step]) -> bool:
        """Whether the names differ only in their numbers."""
        return len({tuple(self.split(step)[::2]) for step in steps}) == 1


#: The most likely first. A dash after a digit, as in a date, is never a sign; nor is one before a padded counter.
_READINGS = (
    _Reading(rf"((?:(?<![a-z\d])[-+])?{_DECIMAL})", "with decimals, and a dash after a letter as a separator"),
    _Reading(rf"((?:(?<!\d)[-+](?!0(?!\.\d)))?{_DECIMAL})", "with decimals, and a dash after a letter as a minus sign"),
    _Reading(r"(\d+)", "as whole numbers, between which dots and dashes are separators"),
)


def in_order(steps: list[Step], times: Mapping[Step, float | None]) -> list[tuple[Step, float]]:
    """Each step with its time, or else its index. `times` has those of the files that could be read."""
    if steps[0].time is not None:
        _log.info("The steps are in the order of the times that the series gives.")
        return [(step, step.time or 0.0) for step in steps]
    reading = next((reading for reading in _READINGS if reading.fits(steps)), _READINGS[0])
    named = reading.order(steps)
    known = {step: time for step, time in times.items() if time is not None}
    if len(set(known.values())) == len(times) > 1:
        _log.info("The steps are in the order of the times in their files.")
        return sorted(_with_times(named, known), key=lambda pair: pair[1])
    why = (
        " The times in the files are not used, since some are missing or equal."
        if len(steps) > 1 and bool(known)
        else ""
    )
    _log.info("The steps are in the order of the numbers in their names.%s", why)
    _warn_if_ambiguous(named, reading)
    return [(step, float(index)) for index, step in enumerate(named)]


def _with_times(named: list[Step], known: Mapping[Step, float]) -> list[tuple[Step, float]]:
    """A file that could not be read takes the time of the one before it."""
    time, timed = min(known.values()), []
    for step in named:
        time = known.get(step, time)
        timed.append((step, time))
    return timed


def _warn_if_ambiguous(named: list[Step], chosen: _Reading) -> None:
    for other in _READINGS:
        if other.fits(named) and (order := other.order(named)) != named:
            first, second = next(pair for pair in zip(named, order, strict=True) if pair[0] != pair[1])
            _log.warning(
                "The names can be read in two ways. %s comes before %s, reading their numbers %s. For another order, "
                "list the files with their times in a .pvd series.",
                *(first.path.name, second.path.name, chosen.description),
            )
            return
