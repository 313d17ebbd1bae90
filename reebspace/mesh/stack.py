"""Labels of all vertices, compressed layer by layer. Those of a scan take a thirtieth of their size, or far less.

The layers are zlib streams, as the blocks of a compressed VTK file are, so they are written out as they are.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from isal import isal_zlib

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.io.stored_volumes import Box, slices_of
from reebspace.mesh.bivariate import Domain, is_uniform
from reebspace.run.threads import ThreadPool, spans

_VERTICES_PER_TASK = 1 << 20


def layer_size(domain: Domain) -> int:
    """The vertices in a layer. Any mesh but a uniform grid is one layer."""
    return domain.shape[0] * domain.shape[1] if is_uniform(domain) else domain.vertex_count


class Stack(NamedTuple):
    layers: list[bytes]
    #: The labels in a layer, and their type.
    size: int
    dtype: np.dtype[Any]

    def only(self, layers: range) -> "Stack":
        return self._replace(layers=self.layers[layers.start : layers.stop : layers.step])

    def layer(self, number: int) -> Array:
        """It cannot be written to."""
        return np.frombuffer(
            isal_zlib.decompress(self.layers[number], bufsize=self.size * self.dtype.itemsize), self.dtype
        )

    def whole(self, table: Array | None = None) -> Array:
        """One flat array. With a `table`, its rows in place of the labels; its last row is that of -1."""
        labels = np.empty((len(self.layers), self.size), self.dtype if table is None else table.dtype)
        for number in range(len(self.layers)):
            labels[number] = self.layer(number) if table is None else looked_up(table, self.layer(number))
        return labels.ravel()

    def within(self, box: Box, width: int) -> Array:
        """Indexed [z, y, x], for a uniform grid of so many points along x."""
        return np.stack([self.layer(k).reshape(-1, width)[slices_of(box)[1:]].copy() for k in box[2]])

    def at(self, vertices: Array) -> Array:
        numbers, places = np.divmod(vertices, self.size)
        labels = np.empty(len(vertices), self.dtype)
        for number in np.unique(numbers).tolist():
            labels[numbers == number] = self.layer(number)[places[numbers == number]]
        return labels

    def painted(self, vertices: Array, label: int) -> "Stack":
        """With a label at some vertices, which are in rising order."""
        layers, starts = list(self.layers), np.searchsorted(vertices, np.arange(len(self.layers) + 1) * self.size)
        for number in np.flatnonzero(np.diff(starts)).tolist():
            labels = self.layer(number).copy()
            labels[vertices[starts[number] : starts[number + 1]] - number * self.size] = label
            layers[number] = _packed(labels)
        return self._replace(layers=layers)

    def mapped(self, table: Array, pool: ThreadPool) -> "Stack":
        """As `whole` with a table, but compressed."""

        def convert(span: tuple[int, int]) -> list[bytes]:
            return [_packed(looked_up(table, self.layer(number))) for number in range(*span)]

        parts = pool.in_order(convert, spans(len(self.layers), _VERTICES_PER_TASK // self.size + 1))
        return Stack([layer for part in parts for layer in part], self.size, table.dtype)


def stacked(labels: Array, size: int) -> Stack:
    return Stack(list(map(_packed, labels.reshape(-1, size))), size, labels.dtype)


def piled(stacks: Iterable[Stack]) -> Stack:
    """One on top of the other."""
    first, *others = stacks
    return first._replace(layers=[layer for stack in (first, *others) for layer in stack.layers])


def _packed(labels: Array) -> bytes:
    return isal_zlib.compress(np.ascontiguousarray(labels).view(np.uint8).data, 1)


def looked_up(table: Array, labels: Array) -> Array:
    """`table[labels]`, for which NumPy would first widen all labels to 64 bits."""
    found = np.empty(len(labels), table.dtype)
    _look_up(table, labels, found)
    return found


@kernel
def _look_up(table: Array, labels: Array, found: Array) -> None:
    for index in range(len(labels)):
        found[index] = table[labels[index] + len(table) * (labels[index] < 0)]
