"""Which dimensions of a NetCDF file are space, time and neither, and how a variable is brought onto that grid."""

import posixpath
from typing import Any, NamedTuple

import numpy as np

from reebspace.io.dataset import Array
from reebspace.io.readers.cf_variables import MEMBER, Catalogue, Variable
from reebspace.io.remarks import Remarks
from reebspace.io.times import TimeStep, choose_step
from reebspace.run.errors import InputError


class _Dimensions(NamedTuple):
    """The dimensions of a variable."""

    #: Those in space, in the order z, y, x.
    space: tuple[str, ...]
    clock: str | None


class CfGrid:
    """The grid that most variables share, or that of the variable that the user picked."""

    def __init__(self, catalogue: Catalogue, time: float | None, remarks: Remarks) -> None:
        self.catalogue, self._remarks = catalogue, remarks
        self._axes = {dim: catalogue.axis_of(dim) for dim in catalogue.lengths}
        numeric = [own for own in catalogue.variables.values() if own.is_numeric]
        self._spans = {own.name: self._span_of(own) for own in numeric}
        self.dims = self._chosen_dims([own for own in numeric if own.name not in catalogue.describing])
        #: Those that can be fields, the data before what describes it.
        self.variables = sorted(
            (own for own in numeric if self._counterparts(own, self.dims)),
            key=lambda own: own.name in catalogue.describing,
        )
        self._clock = next(filter(None, (self._spans[own.name].clock for own in self.variables)), None)
        self.step: TimeStep | None = choose_step(catalogue.along(self._clock).tolist(), time) if self._clock else None
        if self._clock and self._axes[self._clock] != "T":
            remarks.notes.append(f"Took the first of four dimensions, {self._clock}, for time.")
        self._orders = {dim: order for dim in self.dims if (order := self._order_of(dim)) is not None}
        self._note_left_out()

    def _span_of(self, variable: Variable) -> _Dimensions:
        axes, lengths = self._axes, self.catalogue.lengths
        clock = next((dim for dim in variable.dims if axes[dim] == "T"), None)
        long = [dim for dim in variable.dims if lengths[dim] > 1 and axes[dim] not in ("T", MEMBER)]
        if clock is None and len(long) == 4 and not axes[long[0]]:
            clock = long.pop(0)
        # Of too many, those stay that say that they are space, and then the last ones.
        likeliest = sorted(reversed(long), key=lambda dim: not axes[dim])[:3]
        return _Dimensions(self._ordered([dim for dim in long if dim in likeliest]), clock)

    def _ordered(self, dims: list[str]) -> tuple[str, ...]:
        """Those with an axis take its place, and the others what is left, as they are stored."""
        named = {self._axes[dim]: dim for dim in dims if self._axes[dim]}
        others = [dim for dim in dims if not self._axes[dim]]
        if len(named) + len(others) < len(dims) or (others and len(dims) < 3):
            return tuple(dims)
        return tuple(named[axis] if axis in named else others.pop(0) for axis in "ZYX" if axis in named or others)

    def _chosen_dims(self, data: list[Variable]) -> tuple[str, ...]:
        """A volume is preferred to an image."""
        gridded = [own for own in data if len(self._spans[own.name].space) >= 2]
        if not gridded:
            raise InputError("it has no variable with two or three dimensions in space; select or export one")
        grids = [self._spans[own.name].space for own in gridded]
        asked = self._remarks.asked("grid", [own.name for own in gridded])
        if asked is not None:
            return grids[asked]
        if len(set(map(frozenset, grids))) == 1:
            self._remarks.choices["grid"] = [gridded[0].name]
        votes = {dims: sum(bool(self._counterparts(own, dims)) for own in gridded) for dims in dict.fromkeys(grids)}
        return max(votes, key=lambda dims: (len(dims), votes[dims], grids.count(dims)))

    def _counterparts(self, variable: Variable, dims: tuple[str, ...]) -> list[str]:
        """For each of a grid's dimensions, the variable's own; none if it is not on that grid."""
        space = self._spans[variable.name].space
        found = [own for dim in dims for own in space if own == dim or (own not in dims and self._surrounds(own, dim))]
        return found if len(set(found)) == len(found) == len(dims) == len(space) else []

    def _surrounds(self, faces: str, centres: str) -> bool:
        """Whether one dimension is staggered around another, with a point on each side of each of that one's."""
        catalogue = self.catalogue
        is_one_longer = catalogue.lengths[faces] == catalogue.lengths[centres] + 1
        if not (is_one_longer and self._axes[faces] and self._axes[faces] == self._axes[centres]):
            return False
        if not (catalogue.coordinate(faces) and catalogue.coordinate(centres)):
            return faces == f"{centres}_stag"
        shares = self._shares(faces, centres)
        return bool(((shares > 0) & (shares < 1)).all())

    def _shares(self, faces: str, centres: str) -> Array:
        """How far each centre lies from the face before it to the face after it."""
        if not (self.catalogue.coordinate(faces) and self.catalogue.coordinate(centres)):
            return np.full(self.catalogue.lengths[centres], 0.5)
        outer = self.catalogue.along(faces)
        with np.errstate(all="ignore"):
            return (self.catalogue.along(centres) - outer[:-1]) / np.diff(outer)

    def _order_of(self, dim: str) -> Array | None:
        """How to sort a dimension whose coordinates go back and forth. A longitude's jump is no such thing."""
        own, values = self.catalogue.coordinate(dim, self.variables[0]), self.catalogue.along(dim)
        if own is not None and "compress" in own.attributes:
            raise InputError(f"its dimension {dim} is compressed by gathering; expand it first, with cf-python")
        if own is None or is_monotonic(values) or (own.is_longitude and is_monotonic(np.unwrap(values, period=360))):
            return None
        if not is_monotonic(np.sort(values)):
            raise InputError(f"its coordinate {own.name} has missing or repeated values; correct it, or delete it")
        self._remarks.notes.append(f"Sorted the points by {own.name}, which is not monotonic.")
        return np.argsort(values)

    def _note_left_out(self) -> None:
        taken = {own.name for own in self.variables} | self.catalogue.describing
        others = [name for name in self.catalogue.variables if name not in taken]
        elsewhere = [name for name in others if name in self._spans and len(self._spans[name].space) >= 2]
        if elsewhere:
            self._remarks.notes.append(
                f"Left out {', '.join(elsewhere)}: not on the grid ({', '.join(self.dims)}). "
                f"--pick grid={elsewhere[0]} reads the grid of that variable."
            )
        if gridless := [name for name in others if name not in elsewhere]:
            self._remarks.notes.append(f"Left out {', '.join(gridless)}: no numbers over two dimensions in space.")

    def covers(self, variable: Variable) -> bool:
        """Whether a variable varies along some of the grid's dimensions, and no others in space."""
        space = self._spans[variable.name].space if variable.is_numeric else ()
        return bool(space) and set(space) <= set(self.dims)

    def values(self, variable: Variable) -> Array:
        """Indexed as the grid is, at the chosen time. Along dimensions that it lacks, it has the length 1."""
        own_dims = self._counterparts(variable, self.dims) or list(self.dims)
        place = tuple(slice(None) if dim in own_dims else self._index(dim) for dim in variable.dims)
        stored = [dim for dim in variable.dims if dim in own_dims]
        values = variable.values(place).transpose([stored.index(dim) for dim in own_dims if dim in stored])
        values = values.reshape([self.catalogue.lengths[dim] if dim in stored else 1 for dim in own_dims])
        for axis, (own, dim) in enumerate(zip(own_dims, self.dims, strict=True)):
            if own != dim:
                values = _between(values, axis, self._shares(own, dim))
                self._remarks.notes.append(f"Interpolated the staggered {variable.name} from {own} to {dim}.")
            if dim in self._orders and own in stored:
                values = values.take(self._orders[dim], axis)
        return values

    def _index(self, dim: str) -> int:
        if dim == self._clock and self.step:
            return self.step.index
        return self._remarks.pick(posixpath.basename(dim), self.catalogue.labels(dim))


def is_monotonic(values: Array) -> bool:
    steps = np.diff(values)
    return bool((steps > 0).all() or (steps < 0).all())


def _between(values: Array, axis: int, shares: Array) -> Any:
    last = np.moveaxis(values, axis, -1)
    return np.moveaxis(last[..., :-1] * (1 - shares) + last[..., 1:] * shares, -1, axis)
