"""Union-find on an array of parents. The root of a set is its least member."""

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import inline, kernel


@inline
def find(parents: Array, item: int) -> int:
    """The least member of the item's set."""
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item


@inline
def unite(parents: Array, first: int, second: int) -> int:
    """Merge two sets, and return their root."""
    first, second = find(parents, first), find(parents, second)
    parents[max(first, second)] = min(first, second)
    return min(first, second)


@kernel
def number_sets(parents: Array) -> int:
    """Replace each item's parent, which is no later than it, by the number of its set. Returns how many there are."""
    count = 0
    for item in range(len(parents)):
        if parents[item] == item:
            parents[item] = count
            count += 1
        else:
            parents[item] = parents[parents[item]]
    return count


def connect(count: int, first: Array, second: Array) -> Array:
    """For each of `count` items, the least item that the pairs (first[i], second[i]) connect it to."""
    parents = np.arange(count, dtype=np.int32)
    _connect(parents, np.ascontiguousarray(first, np.int32), np.ascontiguousarray(second, np.int32))
    return parents


@kernel
def _connect(parents: Array, first: Array, second: Array) -> None:
    for index in range(len(first)):
        unite(parents, first[index], second[index])
    point_at_roots(parents)


@inline
def point_at_roots(parents: Array) -> None:
    """Parents are earlier, so one pass is enough."""
    for item in range(len(parents)):
        parents[item] = parents[parents[item]]
