"""The user's fields on a mesh that is being joined."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from reebspace.io.dataset import Array
from reebspace.io.fields import Speller
from reebspace.mesh.joining.method import Joined
from reebspace.mesh.joining.walls import Witness


def witnesses_of(speller: Speller, fields: Mapping[str, str | Array]) -> list[Witness]:
    """What must agree on the two sides of a crack: the fields without smoothing, and what they take derivatives of."""
    witnesses: list[Witness] = []
    for name, field in fields.items():
        trial = _Pointwise(speller, [], [])
        values = trial.scalar(field) if isinstance(field, str) else speller.checked(field, name)
        witnesses += [Witness(own, bool(trial.cell_arrays)) for own in (values, *trial.arguments)]
    return witnesses


class _Pointwise(Speller):
    """Takes every derivative for 1. Across a crack, the true one would differ even where the arrays agree."""

    def __init__(self, speller: Speller, arguments: list[Array], cell_arrays: list[str]) -> None:
        super().__init__(replace(speller.dataset, from_cells=set()), replace(speller.options, smooth=0.0))
        self._speller, self.arguments, self.cell_arrays = speller, arguments, cell_arrays

    def stored(self, name: str) -> Array:
        if name in self._speller.dataset.from_cells:
            self.cell_arrays.append(name)
        return self._speller.stored(name)

    def file(self, text: str) -> Speller | None:
        other = self._speller.file(text)
        return other and _Pointwise(other, self.arguments, self.cell_arrays)

    def derivative(self, function: str, values: Array) -> Array:
        self.arguments.append(np.broadcast_to(values[:, 0], self.dataset.point_count))
        return np.ones((1, 1))


class OnJoinedMesh(Speller):
    """Evaluates fields after the joining, so that smoothing and derivatives reach across the seams."""

    def __init__(self, speller: Speller, joined: Joined) -> None:
        mesh = replace(speller.dataset, points=joined.border.points, cells=joined.border.simplices, uncut=[])
        super().__init__(mesh, speller.options)
        self._speller, self._joined = speller, joined

    def stored(self, name: str) -> Array:
        return self._joined.carry(self._speller.stored(name), name in self.dataset.from_cells)

    def checked(self, values: Array, name: str) -> Array:
        return self._joined.carry(self._speller.checked(values, name))

    def file(self, text: str) -> Speller | None:
        other = self._speller.file(text)
        return other and OnJoinedMesh(other, self._joined)
