"""Where the vertices of each label are: their volume, their centroid and the box around them."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.bivariate import Domain, is_uniform

#: Its vertices, its volume, and the integrals of the coordinates over that.
_SUMS = record(**dict.fromkeys(("vertices", "volume", "x", "y", "z"), np.float64))


class Extents(NamedTuple):
    """A row for each label from 0."""

    sums: Array
    #: (n, 3) the corners of the box.
    low: Array
    high: Array

    @staticmethod
    def empty(count: int) -> "Extents":
        return Extents(np.zeros(count, _SUMS), np.full((count, 3), np.inf), np.full((count, 3), -np.inf))

    def only(self, labels: Array) -> "Extents":
        return Extents(*(own[labels] for own in self))

    def add(self, labels: Array, other: "Extents") -> None:
        for name in _SUMS.names or ():
            self.sums[name][labels] += other.sums[name]
        self.low[labels] = np.minimum(self.low[labels], other.low)
        self.high[labels] = np.maximum(self.high[labels], other.high)

    @property
    def columns(self) -> dict[str, Array]:
        """For a table. Without a volume, the centroid is the middle of the box; without a box, all are NaN."""
        low, high = (np.where(self.low <= self.high, own, np.nan) for own in (self.low, self.high))
        volumes, middles, columns = self.sums["volume"], (low + high) / 2, {}
        for axis, name in enumerate("xyz"):
            columns[name] = np.divide(self.sums[name], volumes, out=middles[:, axis].copy(), where=volumes > 0)
        for axis, name in enumerate("xyz"):
            columns |= {f"{name}_min": low[:, axis], f"{name}_max": high[:, axis]}
        return columns


def measure_extents(domain: Domain, first: int, labels: Array, volumes: Array, count: int) -> Extents:
    """Of the vertices from `first` on, which on a uniform grid are whole rows. Only labels below the count matter."""
    length, step = (domain.shape[0], domain.direction[:, 0] * domain.spacing[0]) if is_uniform(domain) else (1, [0] * 3)
    firsts = domain.positions(np.arange(first, first + len(labels), length))
    rows, extents = _Rows(np.ascontiguousarray(firsts, float), np.array(step, float), length), Extents.empty(count)
    _add_runs(labels, volumes, rows, extents)
    return extents


class _Rows(NamedTuple):
    """Vertices in rows of one length: the (n, 3) position of each row's first, and the step to the next."""

    firsts: Array
    step: Array
    length: int


@kernel
def _add_runs(labels: Array, volumes: Array, rows: _Rows, extents: Extents) -> None:
    """A run is the vertices in a row that have one label."""
    sums, low, high = extents.sums, extents.low, extents.high
    for row in range(len(labels) // rows.length):
        first, stop = row * rows.length, 0
        while stop < rows.length:
            start, label, volume, moment = stop, labels[first + stop], 0.0, 0.0
            while stop < rows.length and labels[first + stop] == label:
                volume += volumes[first + stop]
                moment += volumes[first + stop] * stop
                stop += 1
            if 0 <= label < len(sums):
                _add_run(sums[label], rows, row, volume, moment)
                sums[label].vertices += stop - start
                _widen(low, high, label, rows, row, start)
                _widen(low, high, label, rows, row, stop - 1)


@inline
def _add_run(sums: Record, rows: _Rows, row: int, volume: float, moment: float) -> None:
    """`moment` is the integral of the index along the row."""
    sums.volume += volume
    sums.x += volume * rows.firsts[3 * row] + moment * rows.step[0]
    sums.y += volume * rows.firsts[3 * row + 1] + moment * rows.step[1]
    sums.z += volume * rows.firsts[3 * row + 2] + moment * rows.step[2]


@inline
def _widen(low: Array, high: Array, label: int, rows: _Rows, row: int, index: int) -> None:
    for axis in range(3):
        at, value = 3 * label + axis, rows.firsts[3 * row + axis] + rows.step[axis] * index
        low[at], high[at] = min(low[at], value), max(high[at], value)
