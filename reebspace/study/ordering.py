"""The order of a study's steps: by the files' times where all have one, or else by the numbers in their names."""

import logging
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from reebspace.study.discovery import Step

_log = logging.getLogger("reebspace")
_DECIMAL = r"\d+(?:\.\d+)?(?:e[-+]?\d+)?"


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
    why = " The times in the files are not used, since some are missing or equal." * (len(steps) > 1 and bool(known))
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
