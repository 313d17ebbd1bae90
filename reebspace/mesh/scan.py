"""Two fields on a uniform grid that is never held whole. Their values are worked out for a box at a time."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.calculus import smoothing_radius
from reebspace.io.dataset import Atoms, Dataset, flattened
from reebspace.io.fields import FieldEvaluator
from reebspace.io.origin import Origin
from reebspace.io.sources import open_source
from reebspace.io.stored_volumes import Box, is_large, whole_box
from reebspace.mesh.bivariate import Bivariate, checked_field, is_uniform
from reebspace.mesh.budget import BYTES_PER_POINT, check_points_fit
from reebspace.mesh.grid import Cutout, Grid
from reebspace.run.options import InputOptions
from reebspace.run.threads import spans

#: So many points of the input are worked out at once, unless a layer with its margin has more.
_POINTS_AT_ONCE = 1 << 20
#: A derivative is wrong at the side of a box, and needs at most this many more points there.
_REACH = {"gradient": 1, "reduced_gradient": 1, "laplacian": 2}


class BoxReader:
    """Threads can share it, once `margin_for` has been told all expressions."""

    def __init__(self, dataset: Dataset, options: InputOptions) -> None:
        self._whole = FieldEvaluator(dataset, options)
        self._margins: dict[str, int] = {}

    def margin_for(self, expressions: Sequence[str]) -> int:
        """How many points away the input still counts. A trial on one cube finds that, and opens second files."""
        for expression in (own for own in expressions if own not in self._margins):
            reaches = [smoothing_radius(self._whole.options.smooth)]
            _InBox(self._whole, (range(2), range(2), range(2)), reaches).scalar(expression)
            self._margins[expression] = sum(reaches)
        return max(self._margins[expression] for expression in expressions)

    def scalars_in(self, box: Box, expressions: Sequence[str]) -> list[Array]:
        """Indexed [z, y, x]."""
        margin, sizes = self.margin_for(expressions), self._whole.dataset.shape or ()
        i, j, k = (
            range(max(own[0] - margin, 0), min(own[-1] + margin + 1, size))
            for own, size in zip(box, sizes, strict=True)
        )
        inner = tuple(
            slice(own[0] - wide[0], own[-1] + 1 - wide[0], own.step) for own, wide in zip(box, (i, j, k), strict=True)
        )
        evaluator = _InBox(self._whole, (i, j, k), None)
        return [evaluator.scalar(own).reshape(len(k), len(j), len(i))[inner[::-1]] for own in expressions]

    def arrays_in(self, box: Box) -> dict[str, Array]:
        """The input's own."""
        return {name: flattened(self._whole.dataset.array_in(name, box)) for name in self._whole.dataset.arrays}


@dataclass(eq=False)
class Scan:
    """It has what a `Bivariate` has, but for the arrays."""

    domain: Grid
    names: tuple[str, str]
    origin: Origin
    atoms: Atoms | None
    cutout: Cutout
    #: None until the input is opened. A saved result knows its bounds without that.
    reader: BoxReader | None = field(default=None, repr=False)
    known_bounds: tuple[float, float, float, float] | None = None
    kept_points = None

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in self.__dataclass_fields__} | {"reader": None}

    @property
    def options(self) -> InputOptions:
        return self.origin.options

    def input_ids(self, ids: Array) -> Array:
        return self.cutout.input_ids(ids)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The least and greatest a, then b."""
        return self.known_bounds or self._survey[0]

    @property
    def preview(self) -> Bivariate:
        """A coarser copy that is not large."""
        return self._survey[1]

    def opened(self, integrate: Sequence[str] = ()) -> BoxReader:
        """Raises InputError if the input has changed, or lacks what an expression names. Call it before any thread."""
        if self.reader is None:
            path = self.origin.unchanged_input("a large result keeps no copy of its fields, so this")
            self.reader = BoxReader(open_source(path, self.options, quietly=True, lazily=True), self.options)
        self.reader.margin_for([*self.names, *integrate])
        return self.reader

    def values_in(self, box: Box | None, which: Sequence[int | str]) -> list[Array]:
        """Flat arrays for the fields 0 and 1, or for other expressions, each in its own type of number."""
        box = box or whole_box(self.domain.shape)
        expressions = [own if isinstance(own, str) else self.names[own] for own in which]
        pieces = [
            self.opened(expressions).scalars_in(self._in_input((*box[:2], own)), expressions) for own in self._runs(box)
        ]
        return [np.concatenate(own, axis=None) if len(own) > 1 else own[0].ravel() for own in zip(*pieces, strict=True)]

    def _in_input(self, box: Box) -> Box:
        firsts, stride = (self.options.crop or [0] * 6)[::2], self.options.stride
        i, j, k = (
            range(first + stride * own.start, first + stride * own[-1] + 1, stride * own.step)
            for first, own in zip(firsts, box, strict=True)
        )
        return i, j, k

    def _runs(self, box: Box) -> Iterator[range]:
        """The layers of a box, a few at a time. Each run is worked out with a margin, so none is much thinner."""
        columns, rows, heights = self._in_input(box)
        layer = (columns.stop - columns.start) * (rows.stop - rows.start)
        count = max(_POINTS_AT_ONCE // layer, 8 * self.opened().margin_for(self.names)) // heights.step
        return (box[2][start:stop] for start, stop in spans(len(heights), max(count, 1)))

    @cached_property
    def _survey(self) -> tuple[tuple[float, float, float, float], Bivariate]:
        """All values are looked at once, before any work."""
        columns, rows, _ = whole = whole_box(self.domain.shape)
        kept = preview_box(self.domain)

        def look_at(heights: range) -> tuple[list[float], list[Array]]:
            first, is_kept = heights[0] * len(rows) * len(columns), np.isin(heights, kept[2])
            values = self.values_in((columns, rows, heights), (0, 1))
            ends = [float(end(own)) for own in values for end in (np.min, np.max)]
            if not np.isfinite(ends).all() or any(own.dtype.kind != "f" and own.itemsize > 4 for own in values):
                for own, name in zip(values, self.names, strict=True):
                    checked_field(own, name, self.domain, first)
            volumes = (own.reshape(len(heights), len(rows), -1)[:, :: kept[1].step, :: kept[0].step] for own in values)
            return ends, [own[is_kept] for own in volumes]

        ends, copies = zip(*self.origin.pool.map("Reading", look_at, list(self._runs(whole))), strict=True)
        (a0, _, b0, _), (_, a1, _, b1) = np.min(ends, axis=0).tolist(), np.max(ends, axis=0).tolist()
        a, b = (np.concatenate(own, axis=None) for own in zip(*copies, strict=True))
        return (a0, a1, b0, b1), _on_box(self, kept, a, b)

    def whole(self, bytes_per_point: float, fix: str, integrate: Sequence[str] = ()) -> Bivariate:
        """The fields in memory, if that leaves so many bytes for each point."""
        check_points_fit(self.domain.vertex_count, bytes_per_point, self.options, fix)
        box = whole_box(self.domain.shape)
        a, b, *others = self.values_in(box, [0, 1, *integrate])
        extras = self.opened().arrays_in(self._in_input(box))
        data = Bivariate(self.domain, a, b, self.names, self.options.scheme, extras, self.atoms, self.cutout)
        data.integrands = dict(zip(integrate, others, strict=True))
        return data


Volume = Bivariate | Scan


def held(data: Volume) -> Bivariate:
    """In memory, for what needs all the data at once."""
    if not isinstance(data, Scan):
        return data
    return data.whole(BYTES_PER_POINT, "give the input in place of the result, with --crop or --stride")


def strided_box(grid: Grid, strides: Sequence[int]) -> Box:
    i, j, k = (range(0, size, stride) for size, stride in zip(grid.shape, strides, strict=True))
    return i, j, k


def coarse_box(grid: Grid, fits: Callable[[int], bool], unit: Sequence[int] = (1, 1, 1)) -> Box:
    """The least multiple of some strides whose number of points fits. A thin axis keeps two."""
    for factor in range(1, max(grid.shape) + 1):
        strides = [own * min(factor, (size - 1) // own) for own, size in zip(unit, grid.shape, strict=True)]
        if fits(math.prod(map(len, box := strided_box(grid, strides)))):
            break
    return box


def preview_box(grid: Grid) -> Box:
    return coarse_box(grid, lambda points: not is_large(points))


def preview_of(data: Volume) -> Bivariate:
    """Of a uniform grid. It is the same for a scan and for its fields in memory."""
    assert is_uniform(data.domain)
    return strided_copy(data, [own.step for own in preview_box(data.domain)])


def strided_copy(data: Volume, strides: Sequence[int]) -> Bivariate:
    """For a scan, the strides are multiples of those of its preview."""
    if isinstance(data, Scan):
        return strided_copy(
            data.preview, np.floor_divide(strides, [own.step for own in preview_box(data.domain)]).tolist()
        )
    if max(strides) == 1:
        return data
    assert is_uniform(data.domain)
    box = strided_box(data.domain, strides)
    return _on_box(data, box, *data.values_in(box, (0, 1)))


def _on_box(data: Volume, box: Box, a: Array, b: Array) -> Bivariate:
    assert is_uniform(data.domain)
    nx, ny, nz = map(len, box)
    grid = replace(data.domain, shape=(nx, ny, nz), spacing=data.domain.spacing * [own.step for own in box])
    return Bivariate(grid, a, b, data.names, atoms=data.atoms)


class _InBox(FieldEvaluator):
    def __init__(self, whole: FieldEvaluator, box: Box, reaches: list[int] | None) -> None:
        """Only a trial has `reaches`, to which it adds those of its derivatives. And only a trial says anything."""
        i, j, k = box
        averaged = set() if reaches is None else whole.dataset.from_cells
        part = replace(whole.dataset, shape=(len(i), len(j), len(k)), first=(i[0], j[0], k[0]), from_cells=averaged)
        super().__init__(part, whole.options)
        self._whole, self._box, self._reaches = whole, box, reaches
        self._others: dict[FieldEvaluator, FieldEvaluator] = {}

    def stored(self, name: str) -> Array:
        return flattened(self._whole.dataset.array_in(name, self._box))

    def file(self, text: str) -> FieldEvaluator | None:
        if (other := self._whole.file(text)) is None:
            return None
        return self._others.setdefault(other, _InBox(other, self._box, self._reaches))

    def derivative(self, function: str, values: Array) -> Array:
        if self._reaches is not None:
            self._reaches.append(_REACH[function])
        return super().derivative(function, values)
