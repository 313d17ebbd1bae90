"""What the labels alone say of each feature: its size, its place, its pieces, and what it touches."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.jit import inline, kernel
from reebspace.grouping import passes
from reebspace.grouping.faces import FaceSums, sum_faces
from reebspace.grouping.graph import OUTSIDE
from reebspace.grouping.joints import list_joints, summed
from reebspace.grouping.pieces import PieceJoiner, TierPieces, ends_of, find_pieces
from reebspace.grouping.tiers import Tier, Tiers
from reebspace.mesh.bivariate import is_uniform
from reebspace.mesh.grid import Grid
from reebspace.mesh.stack import Stack

#: Its vertices, and those of them on the boundary; its volume, and the integrals of the coordinates over that.
_SUMS = record(**dict.fromkeys(("vertices", "outer", "volume", "x", "y", "z"), np.float64))


class Shapes(NamedTuple):
    """A row for each label from 0. A vertex weighs a quarter of each of its tets."""

    sums: Array
    #: (n, 3) the corners of the box around its vertices.
    low: Array
    high: Array
    #: Only on a grid.
    faces: FaceSums
    pieces: Array
    joints: Array
    #: Of all vertices on the boundary.
    outer_total: int

    @property
    def columns(self) -> dict[str, Array]:
        """Those of features.csv that say where it is."""
        volumes, middles = self.sums["volume"], (self.low + self.high) / 2
        columns = {}
        for axis, name in enumerate("xyz"):
            columns[name] = np.divide(self.sums[name], volumes, out=middles[:, axis].copy(), where=volumes > 0)
        for axis, name in enumerate("xyz"):
            columns |= {f"{name}_min": self.low[:, axis], f"{name}_max": self.high[:, axis]}
        return columns

    @property
    def outer_shares(self) -> Array:
        """Of the boundary; or of all vertices, if the mesh has none."""
        if self.outer_total:
            return self.sums["outer"] / self.outer_total
        return self.sums["vertices"] / self.sums["vertices"].sum()


class _OfTier(NamedTuple):
    #: The labels that the other arrays have rows for.
    labels: Array
    sums: Array
    low: Array
    high: Array
    faces: FaceSums
    pieces: TierPieces
    joints: Array
    outer_total: int


def measure_shapes(tiers: Tiers, labels: Stack, count: int) -> Shapes:
    (sums, low, high), faces = _empty(count), FaceSums.empty(count)
    joiner, joints, outer_total = PieceJoiner(), [], 0
    for own in tiers.map(passes.SHAPES, _measure_tier, tiers.cut(halo=2), lambda _: (labels, count)):
        for name in _SUMS.names or ():
            sums[name][own.labels] += own.sums[name]
        low[own.labels], high[own.labels] = np.minimum(low[own.labels], own.low), np.maximum(high[own.labels], own.high)
        faces.add(own.labels, own.faces)
        joiner.add(own.pieces)
        joints.append(own.joints)
        outer_total += own.outer_total
    roots = joiner.roots()
    pieces = np.bincount(np.concatenate(joiner.labels)[roots == np.arange(len(roots))] + 1, minlength=count + 1)[1:]
    return Shapes(sums, low, high, faces, pieces, summed(joints, np.arange(count)), outer_total)


def volumes_by_label(tiers: Tiers, labels: Stack, count: int) -> Array:
    """Only that, for the materials."""

    def measure(tier: Tier) -> Array:
        totals = np.zeros(count + 1)
        _add_volumes(labels.only(tier.own).whole(), tier.volumes(), totals)
        return totals[1:]

    return np.sum(list(tiers.crew.in_order(measure, tiers.cut(halo=0, least_layers=1))), axis=0)


@kernel
def _add_volumes(labels: Array, volumes: Array, totals: Array) -> None:
    """OUTSIDE has the first total."""
    for vertex in range(len(labels)):
        totals[labels[vertex] + 1] += volumes[vertex]


def _empty(count: int) -> tuple[Array, Array, Array]:
    return np.zeros(count, _SUMS), np.full((count, 3), np.inf), np.full((count, 3), -np.inf)


def _measure_tier(tier: Tier, stack: Stack, count: int) -> _OfTier:
    graph, labels, own = tier.graph(), stack.whole(), slice(tier.start, tier.stop)
    sums, low, high = _empty(count)
    _add_runs(labels[own], tier.volumes(), graph.on_boundary[own], _rows_of(tier), sums, low, high)
    faces = sum_faces(tier, labels, count) if isinstance(tier.domain, Grid) else FaceSums.empty(count)
    pieces = ends_of(*find_pieces(graph, labels, tier.start, tier.stop), tier.plane)
    joints = summed([list_joints(graph, tier.start, tier.stop, labels)], np.arange(count))
    rows, outer = np.flatnonzero(sums["vertices"] + faces.counts), np.count_nonzero(graph.on_boundary[own])
    return _OfTier(rows, sums[rows], low[rows], high[rows], faces.only(rows), pieces, joints, int(outer))


class _Rows(NamedTuple):
    """Vertices in rows of one length: the (n, 3) position of each row's first, and the step to the next."""

    firsts: Array
    step: Array
    length: int


def _rows_of(tier: Tier) -> _Rows:
    domain = tier.domain
    length, step = (domain.shape[0], domain.direction[:, 0] * domain.spacing[0]) if is_uniform(domain) else (1, [0] * 3)
    firsts = domain.positions(np.arange(tier.own.start * tier.plane, tier.own.stop * tier.plane, length))
    return _Rows(np.ascontiguousarray(firsts, float), np.array(step, float), length)


@kernel
def _add_runs(labels: Array, volumes: Array, outer: Array, rows: _Rows, sums: Array, low: Array, high: Array) -> None:
    """A run is the vertices in a row that have one label."""
    for row in range(len(labels) // rows.length):
        first, stop = row * rows.length, 0
        while stop < rows.length:
            start, label, volume, moment, on_boundary = stop, labels[first + stop], 0.0, 0.0, 0
            while stop < rows.length and labels[first + stop] == label:
                volume += volumes[first + stop]
                moment += volumes[first + stop] * stop
                on_boundary += outer[first + stop]
                stop += 1
            if label != OUTSIDE:
                _add_run(sums[label], rows, row, volume, moment)
                sums[label].vertices += stop - start
                sums[label].outer += on_boundary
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
