"""The values of a volume without its outliers, its noise and its walls.

A wall between two materials has all the values between theirs. So each vertex runs downhill on the roughness of the
fields, and counts for the value where it stops: a *plateau*. In the scatterplot of plateaus, the walls are gone.
"""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.jit import inline, kernel
from reebspace.io.far_values import usual_range
from reebspace.materials.constants import (
    LEAST_NOISE,
    ROUNDS,
    SMOOTHING_REACH,
    STEEPNESS_CORRELATION,
    TAIL_SHARE,
    WALL_STEP,
)
from reebspace.mesh.graph import Graph, Offsets, at_each_vertex, degree, edges_of, for_each, summits
from reebspace.run.threads import ThreadPool

#: The two fields at a vertex. One that is not used is zero.
VALUE = record(a=np.float32, b=np.float32)
#: With Gaussian noise of deviation one, the smaller half of the differences between neighbours has this mean.
_SMALLER_HALF = 0.46
#: Values are cut off at so many deviations, where float32 still holds their squares.
_FARTHEST = 1e9
#: A vertex that is less rough than this, in squared deviations, is flat, and so a plateau of its own.
_FLAT = 0.01


class Spread(NamedTuple):
    """The range of a field, and the deviation of its noise."""

    low: float
    high: float
    noise: float


class Cleaned(NamedTuple):
    """Both fields, or the one that tells materials apart, in deviations of their noise above their low end."""

    #: Which fields are used: 0 for a and 1 for b. The arrays here have a column for each.
    axes: list[int]
    lows: Array
    highs: Array
    noises: Array
    #: A `VALUE` for each vertex.
    records: Array = np.zeros(0, VALUE)
    #: For each field, whether each vertex is in a wall of it.
    walls: list[Array] = []

    @property
    def values(self) -> Array:
        return self.records.view(np.float32).reshape(-1, 2)[:, : len(self.axes)]

    def bare(self) -> "Cleaned":
        """Without its vertices, for `clean_like`."""
        return self._replace(records=np.zeros(0, VALUE), walls=[])

    def in_own_units(self, vertices: Array) -> Array:
        return self.values[vertices] * self.noises + self.lows


class Steps(NamedTuple):
    """The edges of enough vertices for statistics."""

    vertices: Array
    #: For each edge: its place among those, and its two ends.
    owners: Array
    near: Array
    far: Array

    def sums(self, values: Array) -> Array:
        """For each vertex, over its edges."""
        return np.bincount(self.owners, values, len(self.vertices))


def steps_from(graph: Graph, vertices: Array) -> Steps:
    return Steps(vertices, np.repeat(np.arange(len(vertices)), graph.degrees(vertices)), *graph.edges_from(vertices))


def spread_of(sample: Steps, field: Array) -> Spread:
    """Constant padding, where a vertex equals most of its neighbours, does not count unless there is nothing else."""
    steps = np.abs(field[sample.near].astype(float) / 2 - field[sample.far].astype(float) / 2)
    differing = sample.sums(steps > 0)
    varies = differing > sample.sums(steps == 0)
    low, high = _range_of(field[sample.vertices[varies]] if varies.any() else field)
    if not low < high:
        low, high = float(field.min()), float(field.max())
    # The smaller steps are noise also where half the edges cross walls.
    steps = np.sort(steps[differing[sample.owners] > 0])
    noise = 2 * float(steps[: len(steps) // 2 + 1].mean()) / _SMALLER_HALF if len(steps) else 0.0
    noise = max(noise, 2 * LEAST_NOISE * (high / 2 - low / 2)) or 1.0
    return Spread(low, high if low < high else low + max(noise, abs(low)), noise)


def _range_of(values: Array) -> tuple[float, float]:
    if not len(values):
        return 0.0, 0.0
    least, greatest = usual_range(values)
    values = values[(least <= values) & (values <= greatest)]
    low, high = np.quantile(values, [TAIL_SHARE, 1 - TAIL_SHARE], method="nearest").tolist()
    return low, high


def clean(
    graph: Graph, fields: Sequence[Array], typical: Array, pool: ThreadPool, axes: list[int] | None = None
) -> Cleaned:
    """Its units are found at the `typical` vertices.

    `axes` are the fields to use; by default those that are neither the other's steepness nor all wall.
    """
    sample = steps_from(graph, typical)
    tamed = [without_spikes(graph, field, pool) for field in fields]
    spreads = list(pool.in_order(partial(spread_of, sample), tamed))

    def cleaned_in(used: list[int]) -> Cleaned:
        lows, highs, noises = np.array([spreads[axis] for axis in used]).T
        return _cleaned(graph, [tamed[axis] for axis in used], Cleaned(used, lows, highs, noises), pool)

    cleaned = cleaned_in(telling := axes or _telling_axes(sample, tamed, spreads))
    sloping = [axis for axis, own in zip(telling, cleaned.walls, strict=True) if 2 * np.count_nonzero(own) > len(own)]
    if axes or len(telling) < 2 or len(sloping) != 1:
        return cleaned
    # One field is a single slope, with no plateaus, as a coordinate is.
    return cleaned_in([1 - sloping[0]])


def clean_like(model: Cleaned, graph: Graph, used_fields: Sequence[Array], pool: ThreadPool) -> Cleaned:
    """Other vertices of the same volume, in the same units."""
    return _cleaned(graph, (without_spikes(graph, field, pool) for field in used_fields), model, pool)


def _cleaned(graph: Graph, tamed: Iterable[Array], model: Cleaned, pool: ThreadPool) -> Cleaned:
    records, spare = np.zeros(graph.size, VALUE), np.empty(graph.size, VALUE)
    for column, field in enumerate(tamed):
        _put_in_units(field, model.lows[column], model.noises[column], column, records.view(np.float32))
    for _ in range(ROUNDS):
        at_each_vertex(pool, _average, graph, records, len(model.axes) * SMOOTHING_REACH**2, spare)
        records, spare = spare, records
    walls = np.empty((len(model.axes), graph.size), np.bool_)
    for column, own in enumerate(walls):
        at_each_vertex(pool, _mark_walls, graph, records.view(np.float32), column, own)
    return model._replace(records=records, walls=list(walls))


def without_spikes(graph: Graph, field: Array, pool: ThreadPool) -> Array:
    """No vertex is left above all its neighbours, or below them."""
    field = np.ascontiguousarray(field, np.result_type(field.dtype, np.float32))
    tamed = np.empty_like(field)
    at_each_vertex(pool, _clamp_to_neighbours, graph, field, tamed)
    return tamed


def _telling_axes(sample: Steps, fields: list[Array], spreads: list[Spread]) -> list[int]:
    own, steepness, degrees = [], [], np.maximum(sample.sums(np.ones(len(sample.near))), 1)
    for field, (low, high, _) in zip(fields, spreads, strict=True):
        near, far = (
            field[ends].astype(float).clip(low, high) / max(-low, high) for ends in (sample.vertices, sample.far)
        )
        own.append(near)
        steepness.append(np.sqrt(sample.sums((near[sample.owners] - far) ** 2) / degrees))
    # Two stains of one thing are both rough where they are bright, but each is more like the other's value.
    least = max(STEEPNESS_CORRELATION, abs(_correlation(*own)))
    follows = [_correlation(own[axis], steepness[1 - axis]) for axis in (0, 1)]
    return [0, 1] if max(follows) <= least or follows[0] == follows[1] else [int(np.argmin(follows))]


def _correlation(one: Array, other: Array) -> float:
    return float(np.corrcoef(one, other)[0, 1]) if len(one) and np.ptp(one) and np.ptp(other) else 0.0


def find_plateaus(graph: Graph, cleaned: Cleaned, pool: ThreadPool) -> tuple[Array, Array]:
    """The vertices at which others stop, but for those in walls; and how many stop at each."""
    smoothness = np.empty(graph.size)
    at_each_vertex(pool, _measure_smoothness, graph, cleaned.records, smoothness)
    counts = np.bincount(summits(graph, smoothness, pool), minlength=graph.size)
    # The least value of a field is in no wall of it, but with two fields every vertex can be in one.
    is_plateau = (counts > 0) & ~np.any(cleaned.walls, axis=0)
    vertices = np.flatnonzero(is_plateau if is_plateau.any() else counts)
    return vertices, counts[vertices]


@inline
def squared_distance(one: Record, other: Record) -> float:
    return (one.a - other.a) ** 2 + (one.b - other.b) ** 2


@inline
def _extremes_around(vertex: int, offsets: Offsets, values: Array, width: int, column: int) -> tuple[float, float]:
    """Of the neighbours, or of the vertex itself if it has none. Each vertex has `width` values."""
    least = most = values[width * (vertex + (offsets[0] if len(offsets) else 0)) + column]
    for edge in range(1, len(offsets)):
        value = values[width * (vertex + offsets[edge]) + column]
        least, most = least if least < value else value, most if most > value else value
    return least, most


@inline
def _clamp_one(vertex: int, offsets: Offsets, arguments: tuple[Array, Array]) -> None:
    field, tamed = arguments
    least, most = _extremes_around(vertex, offsets, field, 1, 0)
    tamed[vertex] = min(max(field[vertex], least), most)


@kernel
def _clamp_to_neighbours(graph: Graph, start: int, stop: int, field: Array, tamed: Array) -> None:
    for_each(graph, start, stop, _clamp_one, (field, tamed))


@kernel
def _put_in_units(field: Array, low: float, noise: float, column: int, pairs: Array) -> None:
    for vertex in range(len(field)):
        pairs[2 * vertex + column] = min(max((field[vertex] - low) / noise, -_FARTHEST), _FARTHEST)


@inline
def _mark_one(vertex: int, offsets: Offsets, arguments: tuple[Array, int, Array]) -> None:
    pairs, column, walls = arguments
    least, most = _extremes_around(vertex, offsets, pairs, 2, column)
    own = pairs[2 * vertex + column]
    walls[vertex] = (most - own > WALL_STEP) & (own - least > WALL_STEP)


@kernel
def _mark_walls(graph: Graph, start: int, stop: int, pairs: Array, column: int, walls: Array) -> None:
    for_each(graph, start, stop, _mark_one, (pairs, column, walls))


@inline
def _average_one(vertex: int, offsets: Offsets, arguments: tuple[Array, float, Array]) -> None:
    """With Tukey's biweight, which falls to zero at the reach: a wall stays as sharp as it is."""
    values, per_square, averages = arguments
    own = values[vertex]
    total, a, b = 1.0, own.a, own.b
    for edge in range(len(offsets)):
        other = values[vertex + offsets[edge]]
        weight = max(1 - squared_distance(own, other) * per_square, 0.0) ** 2
        total += weight
        a += weight * other.a
        b += weight * other.b
    averages[vertex].a = a / total
    averages[vertex].b = b / total


@kernel
def _average(graph: Graph, start: int, stop: int, values: Array, squared_reach: float, averages: Array) -> None:
    for_each(graph, start, stop, _average_one, (values, 1 / squared_reach, averages))


@kernel
def _measure_smoothness(graph: Graph, start: int, stop: int, values: Array, smoothness: Array) -> None:
    for vertex in range(start, stop):
        total = 0.0
        for edge in edges_of(graph, vertex):
            total += squared_distance(values[vertex], values[vertex + graph.offsets[edge]])
        smoothness[vertex] = -max(total / max(degree(graph, vertex), 1), _FLAT)
