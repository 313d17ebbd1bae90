"""How far the values at a vertex are from each material."""

from typing import NamedTuple

from predicates.runtime.buffers import Array, Record
from predicates.runtime.intrinsics import select
from predicates.runtime.jit import inline

#: In place of a material.
UNDECIDED = -1


class Metric(NamedTuple):
    """The centres as `Cleaned` has its values, two numbers each, and the weight of each field's squared difference."""

    centres: Array
    weight_a: float
    weight_b: float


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
