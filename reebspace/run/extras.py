"""Libraries that only some users install."""

import importlib
from typing import Any

from reebspace.run.errors import InputError


def optional_module(name: str, purpose: str, extra: str = "formats") -> Any:
    """A library of one of the extras."""
    try:
        return importlib.import_module(name)
    except ImportError:
        raise InputError(f"{purpose} needs {name}; in the checkout, run: pip install '.[{extra}]'") from None
