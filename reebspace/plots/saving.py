"""Writes a figure of Matplotlib's to a file."""

import warnings
from pathlib import Path
from typing import Any


def save_figure(figure: Any, path: Path, **options: Any) -> None:
    """The options are those of `savefig`."""
    with warnings.catch_warnings():
        # A name in a script that the font lacks shows as boxes, which is not worth a warning.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure.savefig(path, **options)
