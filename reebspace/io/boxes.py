"""Evaluates fields on a box of a grid. The values are exactly those that the whole grid would give there."""

from collections.abc import Sequence
from dataclasses import replace

from reebspace.io.calculus import smoothing_radius
from reebspace.io.dataset import Array, Dataset, flattened
from reebspace.io.fields import Speller
from reebspace.io.stored_volumes import Box
from reebspace.run.options import InputOptions

#: A derivative is wrong at the side of a box, and needs at most this many more points there.
_REACH = {"gradient": 1, "reduced_gradient": 1, "laplacian": 2}


class BoxReader:
    """Threads can share it, once `margin_for` has been told all spellings."""

    def __init__(self, dataset: Dataset, options: InputOptions) -> None:
        self._whole = Speller(dataset, options)
        self._margins: dict[str, int] = {}

    def margin_for(self, spellings: Sequence[str]) -> int:
        """How many points away the input still counts. A trial on one cube finds that, and opens second files."""
        for spelling in (own for own in spellings if own not in self._margins):
            reaches = [smoothing_radius(self._whole.options.smooth)]
            _InBox(self._whole, (range(2), range(2), range(2)), reaches).scalar(spelling)
            self._margins[spelling] = sum(reaches)
        return max(self._margins[spelling] for spelling in spellings)

    def scalars_in(self, box: Box, spellings: Sequence[str]) -> list[Array]:
        """Indexed [z, y, x]."""
        margin, sizes = self.margin_for(spellings), self._whole.dataset.shape or ()
        i, j, k = (
            range(max(own[0] - margin, 0), min(own[-1] + margin + 1, size))
            for own, size in zip(box, sizes, strict=True)
        )
        inner = tuple(
            slice(own[0] - wide[0], own[-1] + 1 - wide[0], own.step) for own, wide in zip(box, (i, j, k), strict=True)
        )
        speller = _InBox(self._whole, (i, j, k), None)
        return [speller.scalar(own).reshape(len(k), len(j), len(i))[inner[::-1]] for own in spellings]

    def arrays_in(self, box: Box) -> dict[str, Array]:
        """The input's own."""
        return {name: flattened(self._whole.dataset.array_in(name, box)) for name in self._whole.dataset.arrays}


class _InBox(Speller):
    def __init__(self, whole: Speller, box: Box, reaches: list[int] | None) -> None:
        """Only a trial has `reaches`, to which it adds those of its derivatives. And only a trial says anything."""
        i, j, k = box
        averaged = set() if reaches is None else whole.dataset.from_cells
        part = replace(whole.dataset, shape=(len(i), len(j), len(k)), first=(i[0], j[0], k[0]), from_cells=averaged)
        super().__init__(part, whole.options)
        self._whole, self._box, self._reaches = whole, box, reaches
        self._others: dict[Speller, Speller] = {}

    def stored(self, name: str) -> Array:
        return flattened(self._whole.dataset.array_in(name, self._box))

    def file(self, text: str) -> Speller | None:
        if (other := self._whole.file(text)) is None:
            return None
        return self._others.setdefault(other, _InBox(other, self._box, self._reaches))

    def derivative(self, function: str, values: Array) -> Array:
        if self._reaches is not None:
            self._reaches.append(_REACH[function])
        return super().derivative(function, values)
