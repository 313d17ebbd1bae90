"""The errors that reebspace raises on purpose, and the words for values and counts in their messages."""

import importlib
from typing import Any

_LONGEST_SHOWN = 100


class InputError(ValueError):
    """Something the user can put right. The message is one line that names the cause and the fix."""


class MemoryLimitError(InputError):
    """The work does not fit the memory that it may use."""


class SelfCheckError(RuntimeError):
    """Two computations that must agree did not. This is a bug in reebspace."""


def shown(value: object) -> str:
    """A value that was refused, for the one line of a message. It may be a whole volume."""
    text = repr(value)
    first_line = text.partition("\n")[0][:_LONGEST_SHOWN]
    return text if first_line == text else first_line + "..."


def counted(count: int, noun: str) -> str:
    """As in "1 sheet" and "1,200 sheets"."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def optional_module(name: str, purpose: str, extra: str = "formats") -> Any:
    """A library of one of the extras."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(f"{purpose} needs {name}; in the checkout, run: pip install '.[{extra}]'") from None
