"""The materials of the vertices in walls.

A wall between air and steel passes through the value of aluminium. So a vertex in a wall does not take the nearest
material, but the nearer of the two at the wall's top and foot.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, Record
from predicates.runtime.intrinsics import select
from predicates.runtime.jit import inline, kernel
from reebspace.materials.constants import WALL_REACH
from reebspace.materials.finding.plateaus import Cleaned
from reebspace.mesh.graph import Graph, at_each_vertex, edges_of
from reebspace.run.threads import ThreadPool

#: In place of a material.
UNDECIDED = -1


class Metric(NamedTuple):
    """The centres as `Cleaned` has its values, two numbers each, and the weight of each field's squared difference."""

    centres: Array
    weight_a: float
    weight_b: float


def label_walls(
    graph: Graph, cleaned: Cleaned, metric: Metric, nearest: Array, labels: Array, pool: ThreadPool
) -> None:
    """Fill in all `labels`. A vertex that is in no wall keeps its `nearest` material."""
    pairs = cleaned.records.view(np.float32)
    # A field that is not used has no walls.
    of_a, of_b = (*cleaned.walls, np.zeros(graph.size, np.bool_))[:2]
    walls = _Walls(pairs, 0, of_a), _Walls(pairs, 1, of_b)
    at_each_vertex(pool, _take_sides, graph, walls, cleaned.records, metric, nearest, labels)


class Thin(NamedTuple):
    """A material without a plateau, and the one that it lies in."""

    material: int
    around: int
    #: The field that tells them apart best; 1 if the thin one is higher in it, or -1; and its faintest value.
    column: int
    sign: float
    floor: float


def border_thin(graph: Graph, cleaned: Cleaned, thin: Thin, before: Array, after: Array, pool: ThreadPool) -> None:
    """Fill in all labels `after`, with the border of a thin material at half the height of each of its walls."""
    floor = float((thin.floor - cleaned.lows[thin.column]) / cleaned.noises[thin.column])
    at_each_vertex(
        pool, _border_thin, graph, _walls_in(cleaned, thin.column), thin._replace(floor=floor), before, after
    )


def ends_of_walls(graph: Graph, cleaned: Cleaned, column: int, vertices: Array, sign: float) -> Array:
    """The tops of one field's walls from vertices in them, or with the sign -1 their feet."""
    ends = vertices.astype(np.int64)
    _follow_walls(graph, _walls_in(cleaned, column), sign, ends)
    return ends


def _walls_in(cleaned: Cleaned, column: int) -> "_Walls":
    return _Walls(cleaned.records.view(np.float32), column, cleaned.walls[column])


class _Walls(NamedTuple):
    """Those of one field, which is a column of `Cleaned.records`."""

    pairs: Array
    column: int
    is_wall: Array


class _Sides(NamedTuple):
    """The materials above and below a wall of one field, and the wall's height in deviations of the noise."""

    column: int
    upper: int
    lower: int
    height: float


@inline
def _side_of_wall(graph: Graph, walls: _Walls, vertex: int, sign: float) -> int:
    """Where the steepest way up, or with the sign -1 down, leaves the wall."""
    for _ in range(WALL_REACH):
        best, highest = vertex, sign * walls.pairs[2 * vertex + walls.column]
        for edge in edges_of(graph, vertex):
            other = vertex + graph.offsets[edge]
            height = sign * walls.pairs[2 * other + walls.column]
            best, highest = select(height > highest, other, best), max(highest, height)
        vertex = best
        if not walls.is_wall[vertex]:
            break
    return vertex


@kernel
def _follow_walls(graph: Graph, walls: _Walls, sign: float, vertices: Array) -> None:
    for index in range(len(vertices)):
        vertices[index] = _side_of_wall(graph, walls, vertices[index], sign)


@inline
def _thin_label(graph: Graph, walls: _Walls, thin: Thin, labels: Array, vertex: int) -> int:
    label, own = labels[vertex], walls.pairs[2 * vertex + walls.column]
    if (label != thin.material and label != thin.around) or thin.sign * (own - thin.floor) <= 0:
        return label
    if not walls.is_wall[vertex]:
        return thin.material
    top = _side_of_wall(graph, walls, vertex, thin.sign)
    foot = _side_of_wall(graph, walls, vertex, -thin.sign)
    # A wall to a third material stays as it is.
    if labels[foot] != thin.around or (labels[top] != thin.material and labels[top] != thin.around):
        return label
    middle = (walls.pairs[2 * top + walls.column] + walls.pairs[2 * foot + walls.column]) / 2
    return thin.material if thin.sign * (own - middle) >= 0 else thin.around


@kernel
def _border_thin(graph: Graph, start: int, stop: int, walls: _Walls, thin: Thin, before: Array, after: Array) -> None:
    for vertex in range(start, stop):
        after[vertex] = _thin_label(graph, walls, thin, before, vertex)


@inline
def _sides_of(graph: Graph, walls: _Walls, nearest: Array, vertex: int) -> _Sides:
    top = _side_of_wall(graph, walls, vertex, 1.0)
    foot = _side_of_wall(graph, walls, vertex, -1.0)
    height = walls.pairs[2 * top + walls.column] - walls.pairs[2 * foot + walls.column]
    return _Sides(walls.column, nearest[top], nearest[foot], height)


@inline
def _label_in_one_wall(metric: Metric, value: Record, sides: _Sides) -> int:
    """The wall's field is a mixture there, which could pass for a third material. So it counts as its nearer side.

    The other field has no wall, and counts as it is.
    """
    own = value.b if sides.column else value.a
    high = metric.centres[2 * sides.upper + sides.column]
    low = metric.centres[2 * sides.lower + sides.column]
    side = high if abs(own - high) <= abs(own - low) else low
    return nearest_to(metric, value.a, side) if sides.column else nearest_to(metric, side, value.b)


@inline
def _label_in_both_walls(metric: Metric, value: Record, of_a: _Sides, of_b: _Sides) -> int:
    """Only the higher wall counts. The other may be noise within it, whose sides are mixtures too."""
    sides = of_a if of_a.height >= of_b.height else of_b
    return nearer(metric, value, sides.upper, sides.lower)


@kernel
def _take_sides(
    graph: Graph,
    start: int,
    stop: int,
    walls: tuple[_Walls, _Walls],
    values: Array,
    metric: Metric,
    nearest: Array,
    labels: Array,
) -> None:
    a, b = walls
    for vertex in range(start, stop):
        if a.is_wall[vertex] and b.is_wall[vertex]:
            of_a, of_b = _sides_of(graph, a, nearest, vertex), _sides_of(graph, b, nearest, vertex)
            labels[vertex] = _label_in_both_walls(metric, values[vertex], of_a, of_b)
        elif a.is_wall[vertex] or b.is_wall[vertex]:
            sides = _sides_of(graph, a if a.is_wall[vertex] else b, nearest, vertex)
            labels[vertex] = _label_in_one_wall(metric, values[vertex], sides)
        else:
            labels[vertex] = nearest[vertex]


@inline
def _cost_at(metric: Metric, a: float, b: float, label: int) -> float:
    off_a, off_b = a - metric.centres[2 * label], b - metric.centres[2 * label + 1]
    return metric.weight_a * off_a * off_a + metric.weight_b * off_b * off_b


@inline
def cost_of(metric: Metric, value: Record, label: int) -> float:
    return _cost_at(metric, value.a, value.b, label)


@inline
def nearest_to(metric: Metric, a: float, b: float) -> int:
    best, least = 0, _cost_at(metric, a, b, 0)
    for label in range(1, len(metric.centres) // 2):
        cost = _cost_at(metric, a, b, label)
        best, least = select(cost < least, label, best), min(cost, least)
    return best


@inline
def nearer(metric: Metric, value: Record, label: int, offer: int) -> int:
    return offer if label == UNDECIDED or cost_of(metric, value, offer) < cost_of(metric, value, label) else label
