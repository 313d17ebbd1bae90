"""Places a grid by its coordinates, and brings lengths to one unit."""

import re
from collections.abc import Sequence

import numpy as np

from reebspace.io.dataset import Array, Dataset

#: The powers of ten of the SI prefixes.
_SYMBOLS = dict(zip("YZEPTGMk", range(24, 0, -3), strict=True)) | {"h": 2, "da": 1, "": 0, "d": -1, "c": -2}
_SYMBOLS |= dict(zip("munpfazy", range(-3, -27, -3), strict=True))
_PREFIXES = {"kilo": 3, "": 0, "deci": -1, "centi": -2, "milli": -3, "micro": -6, "nano": -9, "pico": -12}
_METRES = {
    **{f"{prefix}{word}": 10.0**power for prefix, power in _PREFIXES.items() for word in ("meter", "metre")},
    **{"micron": 1e-6, "å": 1e-10, "angstrom": 1e-10, "thou": 0.0254e-3, "li": 0.0254 / 12, "pt": 0.0254 / 72},
    **{"in": 0.0254, "inch": 0.0254, "inche": 0.0254, "ft": 0.3048, "foot": 0.3048, "feet": 0.3048},
    **{"yd": 0.9144, "mi": 1609.344},
}


def metres_in(unit: str) -> float | None:
    """The length of a unit, as UDUNITS, OME or ImageJ spell it; None if it is none of length."""
    symbol = re.sub("[µμ]", "u", unit.strip())
    if symbol.endswith("m") and symbol[:-1] in _SYMBOLS:
        return 10.0 ** _SYMBOLS[symbol[:-1]]
    return _METRES.get(symbol.lower().removesuffix("s"))


def factors_to_first(units: Sequence[str]) -> list[float] | None:
    """What turns each unit into the first; None if they are neither the same nor all lengths."""
    if len(set(units)) == 1:
        return [1.0] * len(units)
    lengths = [length for length in map(metres_in, units) if length]
    # Rounding undoes that of the powers of ten.
    return [float(f"{length / lengths[0]:.14g}") for length in lengths] if len(lengths) == len(units) else None


def place_by_coordinates(grid: Dataset, coordinates: Sequence[Array]) -> None:
    """From x, y and perhaps z, each of a shape that broadcasts to [z, y, x]. The grid is uniform if they allow it."""
    lines = [values.ravel() for axis, values in enumerate(coordinates) if values.size == values.shape[2 - axis]]
    if len(lines) == len(coordinates) and all(map(_is_even, lines)):
        for axis, line in enumerate(lines):
            step = (line[-1] - line[0]) / (len(line) - 1) if len(line) > 1 else 1.0
            grid.origin[axis], grid.spacing[axis], grid.direction[axis, axis] = line[0], abs(step), np.sign(step)
        return
    assert grid.shape is not None
    points = np.zeros((*grid.shape[::-1], 3))
    for axis, values in enumerate(coordinates):
        points[..., axis] = values
    grid.points = points.reshape(-1, 3)


def _is_even(line: Array) -> bool:
    """To the digits that float32 keeps."""
    slack = min(2e-7 * np.abs(line).max(), 0.01 * np.abs(np.diff(line)).min(initial=np.inf))
    return bool(np.abs(line - np.linspace(line[0], line[-1], len(line))).max() <= slack)
