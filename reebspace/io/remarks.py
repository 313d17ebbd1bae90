"""What a reader has to tell the user, and the choices that it leaves to them.

The rule for all readers: whatever in a file changes geometry or values is applied, or a note says what was assumed, or
the file is refused. Whatever is left out is named, with the option that gets it.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, field

from reebspace.io.dataset import Dataset
from reebspace.run.errors import InputError

_MOST_LISTED = 12


@dataclass
class Remarks:
    """Collected while a file is read, since its dataset comes last."""

    #: The user's --pick.
    picked: dict[str, str]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    choices: dict[str, list[str]] = field(default_factory=dict)

    def asked(self, name: str, labels: Sequence[str]) -> int | None:
        """The index of the label that the user picked, by its text, its number, or else its index."""
        self.choices[name] = list(labels)
        if (wanted := self.picked.get(name)) is None:
            return None
        for matches in (wanted.__eq__, lambda label: _number(label) == _number(wanted)):
            if found := [index for index, label in enumerate(labels) if matches(label)]:
                return found[0]
        if wanted.isdecimal() and int(wanted) < len(labels):
            return int(wanted)
        raise InputError(f"it has no {name} {wanted}; give --pick {name}= one of {format_labels(labels)}")

    def pick(self, name: str, labels: Sequence[str], default: int = 0) -> int:
        """As `asked`, with a default, and with a note of the others."""
        index = self.asked(name, labels)
        index = default if index is None else index
        if len(labels) > 1:
            self.notes.append(
                f"Using {name} {labels[index]}, of {format_labels(labels)}; choose another with --pick {name}=VALUE."
            )
        return index

    def onto(self, dataset: Dataset) -> Dataset:
        """What many slices or variables have said alike is said once."""
        dataset.notes = list(dict.fromkeys([*dataset.notes, *self.notes]))
        dataset.warnings = list(dict.fromkeys([*dataset.warnings, *self.warnings]))
        dataset.choices |= self.choices
        return dataset


def add_notes(dataset: Dataset, notes: Sequence[str], warnings: Sequence[str] = ()) -> None:
    """Tell the user of what was done or found after the reading. The summary gets it with the reader's notes."""
    dataset.notes += notes
    dataset.warnings += warnings
    for level, messages in ((logging.INFO, notes), (logging.WARNING, warnings)):
        for message in messages:
            logging.getLogger("reebspace").log(level, "%s", message)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return float("nan")


def format_labels(labels: Sequence[str]) -> str:
    more = len(labels) - _MOST_LISTED
    return ", ".join(labels[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")
