"""Turns the spelling of a field into its values."""

import difflib
import logging
import os
import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from reebspace.io.calculus import gradient_magnitude, smooth
from reebspace.io.dataset import Array, Dataset
from reebspace.io.formats import split_name
from reebspace.run.errors import InputError

_log = logging.getLogger("reebspace")
_AXES = ("x", "y", "z")


@dataclass
class Speller:
    """Evaluates fields on a dataset. `read` gives the dataset of a second file."""

    dataset: Dataset
    sigma: float
    read: Callable[[Path], Dataset]

    def __post_init__(self) -> None:
        self._prepared: dict[str, Array] = {}

    def scalar(self, spelling: str) -> Array:
        """One value for each point."""
        values = self.evaluate(spelling)
        if values.ndim == 2 and values.shape[1] > 1:
            raise InputError(
                f"'{spelling}' has {values.shape[1]} components; pick one, as in '{spelling}:0', or use "
                f"'magnitude({spelling})'"
            )
        return values.reshape(-1)

    def evaluate(self, spelling: str) -> Array:
        """A row of one or more components for each point."""
        arrays = self.dataset.arrays
        for name in [spelling] if spelling in arrays else arrays:
            if unicodedata.normalize("NFC", name) == unicodedata.normalize("NFC", spelling):
                return self._array(name)
        if spelling == "value" and len(arrays) == 1:
            return self._array(next(iter(arrays)))
        if spelling in _AXES:
            return self.dataset.coordinate(_AXES.index(spelling))
        if call := re.fullmatch(r"(magnitude|gradient)\((.+)\)", spelling, re.DOTALL):
            if call[1] == "gradient":
                return gradient_magnitude(self.dataset, self.scalar(call[2]))
            vectors = self.evaluate(call[2]).astype(np.float64)
            return np.hypot.reduce(np.abs(vectors.reshape(len(vectors), -1)), axis=1)
        name, _, component = spelling.rpartition(":")
        if name not in arrays and (other := self._from_other_file(spelling)) is not None:
            return other
        if name and (component.isdecimal() or component.lower() in _AXES or name in arrays):
            return self._component(name, component)
        raise InputError(self._unknown(spelling))

    def _array(self, name: str) -> Array:
        if name not in self._prepared:
            if name in self.dataset.from_cells:
                _log.info("Averaged the cell array '%s' to the points.", name)
            values = self.dataset.arrays[name]
            self._prepared[name] = smooth(self.dataset, values, self.sigma) if self.sigma else values
        return self._prepared[name]

    def _component(self, name: str, component: str) -> Array:
        values = self.evaluate(name)
        columns = values.reshape(len(values), -1)
        index = (
            int(component)
            if component.isdecimal()
            else _AXES.index(component.lower())
            if component.lower() in _AXES
            else -1
        )
        if not 0 <= index < columns.shape[1]:
            raise InputError(f"'{name}' has no component '{component}'; use a number from 0 to {columns.shape[1] - 1}")
        return np.ascontiguousarray(columns[:, index])

    def _from_other_file(self, spelling: str) -> Array | None:
        """FILE:FIELD, or FILE for its only array. The file is looked for from here, then beside the input."""
        for cut in [*(match.start() for match in re.finditer(":", spelling)), len(spelling)]:
            path = Path(spelling[:cut])
            if split_name(path)[1]:
                beside = [Path(file).parent / path for file in self.dataset.files[:1]]
                other = self.read(next(filter(os.path.exists, [path, *beside]), path))
                if not _same_mesh(self.dataset, other):
                    raise InputError(f"{path} is not on the same mesh as the input; resample it onto the input first")
                self.dataset.files += [file for file in other.files if file not in self.dataset.files]
                return Speller(other, self.sigma, self.read).evaluate(spelling[cut + 1 :] or "value")
        return None

    def _unknown(self, spelling: str) -> str:
        names = {name.lower(): name for name in self.dataset.arrays}
        close = difflib.get_close_matches(spelling.lower(), names, 1)
        suggestion = f" (did you mean {names[close[0]]!r}?)" if close else ""
        listed = ", ".join(map(repr, self.dataset.arrays)) or "no arrays"
        return f"there is no field {spelling!r}{suggestion}; the input has {listed}, and the coordinates x, y and z"


def _same_mesh(one: Dataset, other: Dataset) -> bool:
    """Equal point for point, up to the digits that a format may lose. A bare grid has no place, and fits any."""
    if one.point_count != other.point_count or (one.shape and other.shape and one.shape != other.shape):
        return False
    if any(
        dataset.points is None and not dataset.origin.any() and (dataset.spacing == 1).all() for dataset in (one, other)
    ):
        return True
    points = one.coordinates()
    return bool(np.allclose(points, other.coordinates(), rtol=1e-5, atol=1e-5 * np.ptp(points, axis=0).max()))


#: Two spellings of fields or arrays of values; None for a source that has just two arrays.
Fields = Sequence[str | Array] | None
