"""The values of a volume without its outliers, its noise and its walls.

A wall between two materials has all the values between theirs. So each vertex runs downhill on the roughness of the
fields, and counts for the value where it stops: a *plateau*. In the scatterplot of plateaus, the walls are gone.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.jit import inline, kernel
from reebspace.grouping.constants import (
    LEAST_NOISE,
    ROUNDS,
    SMOOTHING_REACH,
    STEEPNESS_CORRELATION,
    TAIL_SHARE,
    WALL_STEP,
)
from reebspace.grouping.graph import Graph, at_each_vertex, edges_of, summits
from reebspace.run.crew import Crew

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
    records: Array
    #: For each field, whether each vertex is in a wall of it.
    walls: list[Array]
    #: A field that is not used because it is one slope, with no plateaus, as a coordinate is.
    sloping: int | None = None

    @property
    def values(self) -> Array:
        return self.records.view(np.float32).reshape(-1, 2)[:, : len(self.axes)]

    def in_own_units(self, vertices: Array) -> Array:
        return self.values[vertices] * self.noises + self.lows


def spread_of(graph: Graph, field: Array) -> Spread:
    """Constant padding, where a vertex equals most of its neighbours, does not count unless there is nothing else."""
    sample = graph.sample()
    near, far = graph.edges_from(sample)
    steps = np.abs(field[near] / 2 - field[far] / 2)
    equal, differing = (np.bincount(near, counted, graph.size) for counted in (steps == 0, steps > 0))
    varies = differing > equal
    low, high = _range_of(field[sample[varies[sample]]] if varies.any() else field)
    if not low < high:
        low, high = float(field.min()), float(field.max())
    # The smaller steps are noise also where half the edges cross walls.
    steps = np.sort(steps[differing[near] > 0])
    noise = 2 * float(steps[: len(steps) // 2 + 1].mean()) / _SMALLER_HALF if len(steps) else 0.0
    noise = max(noise, 2 * LEAST_NOISE * (high / 2 - low / 2)) or 1.0
    return Spread(low, high if low < high else low + max(noise, abs(low)), noise)


def _range_of(values: Array) -> tuple[float, float]:
    if not len(values):
        return 0.0, 0.0
    low, high = np.quantile(values, [TAIL_SHARE, 1 - TAIL_SHARE], method="nearest").tolist()
    return low, high


def clean(graph: Graph, fields: tuple[Array, Array], crew: Crew, axes: list[int] | None = None) -> Cleaned:
    """`axes` are the fields to use; by default those that are neither the other's steepness nor all wall."""
    tamed = [without_spikes(graph, field, crew) for field in fields]
    spreads = [spread_of(graph, field) for field in tamed]
    telling = axes or _telling_axes(graph, [field.clip(*own[:2]) for field, own in zip(tamed, spreads, strict=True)])
    cleaned = _cleaned(graph, tamed, spreads, telling, crew)
    sloping = [axis for axis, own in zip(telling, cleaned.walls, strict=True) if 2 * np.count_nonzero(own) > len(own)]
    if axes or len(telling) < 2 or len(sloping) != 1:
        return cleaned
    return _cleaned(graph, tamed, spreads, [1 - sloping[0]], crew)._replace(sloping=sloping[0])


def _cleaned(graph: Graph, tamed: list[Array], spreads: list[Spread], axes: list[int], crew: Crew) -> Cleaned:
    records = np.zeros(graph.size, VALUE)
    for name, axis in zip("ab", axes, strict=False):
        with np.errstate(over="ignore"):
            records[name] = ((tamed[axis] - spreads[axis].low) / spreads[axis].noise).clip(-_FARTHEST, _FARTHEST)
    for _ in range(ROUNDS):
        noisy, records = records, np.empty_like(records)
        at_each_vertex(crew, _average, graph, noisy, len(axes) * SMOOTHING_REACH**2, records)
    walls = np.empty((len(axes), graph.size), np.bool_)
    for name, own in zip("ab", walls, strict=False):
        at_each_vertex(crew, _mark_walls, graph, records[name].copy(), WALL_STEP, own)
    lows, highs, noises = np.array([spreads[axis] for axis in axes]).T
    return Cleaned(axes, lows, highs, noises, records, list(walls))


def without_spikes(graph: Graph, field: Array, crew: Crew) -> Array:
    """No vertex is left above all its neighbours, or below them."""
    tamed = np.empty(graph.size)
    at_each_vertex(crew, _clamp_to_neighbours, graph, np.ascontiguousarray(field, float), tamed)
    return tamed


def _telling_axes(graph: Graph, fields: list[Array]) -> list[int]:
    near, far = graph.edges_from(graph.sample())
    vertices, places = np.unique(near, return_inverse=True)
    fields = [field / (np.abs(field).max() or 1.0) for field in fields]
    own = [field[vertices] for field in fields]
    steepness = [
        np.sqrt(np.bincount(places, (field[near] - field[far]) ** 2) / np.bincount(places)) for field in fields
    ]
    # Two stains of one thing are both rough where they are bright, but each is more like the other's value.
    least = max(STEEPNESS_CORRELATION, abs(_correlation(*own)))
    follows = [_correlation(own[axis], steepness[1 - axis]) for axis in (0, 1)]
    return [0, 1] if max(follows) <= least or follows[0] == follows[1] else [int(np.argmin(follows))]


def _correlation(one: Array, other: Array) -> float:
    return float(np.corrcoef(one, other)[0, 1]) if len(one) and np.ptp(one) and np.ptp(other) else 0.0


def find_plateaus(graph: Graph, cleaned: Cleaned, crew: Crew) -> tuple[Array, Array]:
    """The vertices at which others stop, but for those in walls; and how many stop at each."""
    smoothness = np.empty(graph.size)
    at_each_vertex(crew, _measure_smoothness, graph, cleaned.records, smoothness)
    counts = np.bincount(summits(graph, smoothness, None, crew), minlength=graph.size)
    # The least value of a field is in no wall of it, but with two fields every vertex can be in one.
    is_plateau = (counts > 0) & ~np.any(cleaned.walls, axis=0)
    vertices = np.flatnonzero(is_plateau if is_plateau.any() else counts)
    return vertices, counts[vertices]


@inline
def squared_distance(one: Record, other: Record) -> float:
    return (one.a - other.a) ** 2 + (one.b - other.b) ** 2


@inline
def _extremes_around(graph: Graph, vertex: int, field: Array) -> tuple[float, float]:
    """Of the neighbours, or of the vertex itself if it has none."""
    least, most = np.inf, -np.inf
    for edge in edges_of(graph, vertex):
        least, most = min(least, field[graph.others[edge]]), max(most, field[graph.others[edge]])
    return (least, most) if least <= most else (field[vertex], field[vertex])


@kernel
def _clamp_to_neighbours(graph: Graph, start: int, stop: int, field: Array, tamed: Array) -> None:
    for vertex in range(start, stop):
        least, most = _extremes_around(graph, vertex, field)
        tamed[vertex] = min(max(field[vertex], least), most)


@kernel
def _mark_walls(graph: Graph, start: int, stop: int, field: Array, step: float, walls: Array) -> None:
    for vertex in range(start, stop):
        least, most = _extremes_around(graph, vertex, field)
        walls[vertex] = min(most - field[vertex], field[vertex] - least) > step


@kernel
def _average(graph: Graph, start: int, stop: int, values: Array, squared_reach: float, averages: Array) -> None:
    """With Tukey's biweight, which falls to zero at the reach: a wall stays as sharp as it is."""
    for vertex in range(start, stop):
        own = values[vertex]
        total, a, b = 1.0, own.a, own.b
        for edge in edges_of(graph, vertex):
            other = values[graph.others[edge]]
            weight = max(1 - squared_distance(own, other) / squared_reach, 0.0) ** 2
            total += weight
            a += weight * other.a
            b += weight * other.b
        averages[vertex].a = a / total
        averages[vertex].b = b / total


@kernel
def _measure_smoothness(graph: Graph, start: int, stop: int, values: Array, smoothness: Array) -> None:
    for vertex in range(start, stop):
        total, count = 0.0, 0
        for edge in edges_of(graph, vertex):
            total += squared_distance(values[vertex], values[graph.others[edge]])
            count += 1
        smoothness[vertex] = -max(total / max(count, 1), _FLAT)
