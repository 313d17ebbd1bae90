"""What the names in a field's expression stand for: arrays, coordinates and second files."""

import difflib
import logging
import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from reebspace.io import calculus
from reebspace.io.dataset import Array, Dataset
from reebspace.io.expressions import evaluate, require_scalar
from reebspace.io.formats import split_name
from reebspace.io.pairing import in_stored_order, paired
from reebspace.io.readers.arrays import as_array
from reebspace.io.sources import open_source
from reebspace.io.stored_volumes import StoredVolume
from reebspace.io.times import format_times, index_of_time
from reebspace.run.errors import InputError
from reebspace.run.machine import limit_for
from reebspace.run.options import InputOptions

_log = logging.getLogger("reebspace")
_AXES = ("x", "y", "z")
#: Two expressions of fields or arrays of values; None for a source that has just two arrays.
Fields = Sequence[str | Array] | None


def partner_of(path: Path, pair: Sequence[str]) -> Path | None:
    """The file whose name has the second text in the last place where this one's has the first."""
    before, found, after = path.name.rpartition(pair[0])
    return path.with_name(before + pair[1] + after) if found else None


class FieldEvaluator:
    """Evaluates fields on a dataset. It is the `Scope` of their expressions."""

    def __init__(self, dataset: Dataset, options: InputOptions) -> None:
        self.dataset, self.options = dataset, options
        self._prepared: dict[str, Array] = {}
        self._files: dict[Path, FieldEvaluator] = {}

    def scalar(self, expression: str) -> Array:
        """One value for each point."""
        values = require_scalar(evaluate(expression, self), expression)[:, 0]
        count = self.dataset.point_count
        return np.ascontiguousarray(values) if len(values) == count else np.repeat(values, count)

    def given(self, values: Array, name: str) -> Array:
        """A field that is an array of the caller's, in the order in which the input stores its own."""
        return self._smoothed(self.checked(values, name))

    def checked(self, values: Array, name: str) -> Array:
        """The same before any smoothing."""
        values, grid = as_array(values), list(self.dataset.shape or ())[::-1]
        if values.size != self.dataset.point_count:
            raise InputError(
                f"field {name} has {values.size:,} values; pass one for each of the {self.dataset.point_count:,} points"
            )
        if grid and values.squeeze().ndim > 1 and list(values.squeeze().shape) != [size for size in grid if size > 1]:
            raise InputError(
                f"field {name} has the shape {values.shape}, and the grid {tuple(grid)}; index it [z, y, x], "
                "or flatten it with x fastest"
            )
        return in_stored_order(self.dataset, np.array(values).ravel())

    def named(self, text: str) -> Array | None:
        if (name := self._array_named(text)) is None:
            return self._coordinate(text) if text in _AXES else None
        if name not in self._prepared:
            if name in self.dataset.from_cells:
                _log.info("Averaged the cell array '%s' to the points.", name)
            values = self._smoothed(self.stored(name))
            self._prepared[name] = values.reshape(len(values), -1)
        return self._prepared[name]

    def stored(self, name: str) -> Array:
        """An array as the file has it."""
        if isinstance(values := self.dataset.arrays[name], StoredVolume):
            return replace(self.dataset, arrays={name: values}).loaded(limit_for(self.options.max_memory)).arrays[name]
        return values

    def file(self, text: str) -> "FieldEvaluator | None":
        path = self._partner() if text == "second" and self.options.pair else self._path_of(text)
        if path is not None and path not in self._files:
            other = self._read_at_same_time(path)
            self.dataset.files += [file for file in other.files if file not in self.dataset.files]
            self.dataset.revisions |= other.revisions
            self.dataset.notes += [f"{path.name}: {note}" for note in (*other.notes, *other.warnings)]
            self._files[path] = FieldEvaluator(
                paired(self.dataset, other, limit_for(self.options.max_memory)), self.options
            )
        return None if path is None else self._files[path]

    def _path_of(self, text: str) -> Path | None:
        """The file is looked for from here, then beside the input."""
        places = [Path(text), *(Path(file).parent / text for file in self.dataset.files[:1])]
        return next(filter(os.path.isfile, places), None) if split_name(Path(text))[1] else None

    def _partner(self) -> Path:
        own = Path(next(iter(self.dataset.files), ""))
        path = partner_of(own, self.options.pair or ())
        if path is None:
            raise InputError(f"the first word of --pair is not in the input's name, {own.name!r}; give a part of that")
        if not path.is_file():
            raise InputError(f"cannot read {path}, the second file of {own.name}: there is none; check --pair")
        return path

    def derivative(self, function: str, values: Array) -> Array:
        compute = {
            "gradient": calculus.gradient_magnitude,
            "laplacian": calculus.laplacian,
            "reduced_gradient": calculus.reduced_gradient,
        }[function]
        return compute(self.dataset, np.broadcast_to(values[:, 0], self.dataset.point_count))[:, None]

    def unknown(self, text: str) -> InputError:
        for stop in [*(found.start() for found in re.finditer(":", text)), len(text)]:
            if split_name(Path(text[:stop]))[1]:
                return InputError(f"cannot read {text[:stop]}: no such file here or beside the input; check the path")
        names = {name.lower(): name for name in self.dataset.arrays}
        close = difflib.get_close_matches(text.lower(), names, 1)
        suggestion = f" (did you mean {names[close[0]]!r}?)" if close else ""
        listed = ", ".join(map(repr, self.dataset.arrays)) or "no arrays"
        return InputError(
            f"there is no field {text!r}{suggestion}; the input has {listed}, and the coordinates x, y and z"
        )

    def _array_named(self, text: str) -> str | None:
        arrays = self.dataset.arrays
        if text in arrays:
            return text
        for expression, name in [*zip(arrays, arrays, strict=True), *self.dataset.aliases.items()]:
            if unicodedata.normalize("NFC", expression) == unicodedata.normalize("NFC", text):
                return name
        return next(iter(arrays)) if text == "value" and len(arrays) == 1 else None

    def _coordinate(self, name: str) -> Array:
        dataset, axis = self.dataset.in_frame(self.options.frame), _AXES.index(name)
        if dataset.direction[axis, list(dataset.periodic)].any():
            _log.warning("The coordinate %s jumps where the periodic grid wraps around.", name)
        return dataset.coordinate(axis)[:, None]

    def _smoothed(self, values: Array) -> Array:
        return calculus.smooth(self.dataset, values, self.options.smooth) if self.options.smooth else values

    def _read_at_same_time(self, path: Path) -> Dataset:
        """A file with one step fits any time, so that two steps can be compared.

        One with more must have the input's.
        """
        options, time = replace(self.options, time=None), self.dataset.time
        other = open_source(path, options, quietly=True, lazily=True)
        if time is not None and len(other.times) > 1:
            index = index_of_time(other.times, time)
            if index is None:
                raise InputError(
                    f"{self.dataset.files[0]} is read at time {time:g}, and {path} has only the times "
                    f"{format_times(other.times)}; choose a --time that both have"
                )
            if index:
                other = open_source(path, replace(options, time=other.times[index]), quietly=True, lazily=True)
        elif time is not None and other.time is not None and index_of_time(other.times, time) is None:
            other.warnings.append(f"It is of time {other.time:g}, and the input of time {time:g}.")
        for level, messages in ((logging.INFO, other.notes), (logging.WARNING, other.warnings)):
            for message in messages:
                _log.log(level, "%s: %s", path, message)
        return other
