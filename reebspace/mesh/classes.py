"""Equivalence classes: union-find on an array of parents, and classes of equal rows."""

import numpy as np

from predicates.arithmetic import scramble
from predicates.buffers import Array
from predicates.jit import inline, kernel


@inline
def find(parents: Array, item: int) -> int:
    """The least member of the item's class."""
    while parents[item] != item:
        parents[item] = parents[parents[item]]
        item = parents[item]
    return item


@inline
def unite(parents: Array, first: int, second: int) -> None:
    """Merge two classes."""
    first, second = find(parents, first), find(parents, second)
    parents[max(first, second)] = min(first, second)


@kernel
def number_classes(parents: Array) -> int:
    """Replace each item's parent, which is no later than it, by the number of its class. Returns how many there are."""
    count = 0
    for item in range(len(parents)):
        parents[item], count = (count, count + 1) if parents[item] == item else (parents[parents[item]], count)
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
    for item in range(len(parents)):
        parents[item] = parents[parents[item]]


def first_equal(rows: Array) -> Array:
    """For each row of an int32 array, the index of the first row that equals it."""
    table = np.full(1 << (2 * len(rows)).bit_length(), -1, np.int32)
    first = np.empty(len(rows), np.int32)
    _first_equal(np.ascontiguousarray(rows, np.int32), rows.shape[1], table, first)
    return first


@kernel
def _first_equal(cells: Array, width: int, table: Array, first: Array) -> None:
    for row in range(len(first)):
        place = 0
        for column in range(width):
            place = scramble(place ^ cells[row * width + column])
        while True:
            place = ((place & (len(table) - 1)) + 1) & (len(table) - 1)
            if table[place] < 0:
                table[place] = row
            differences = 0
            for column in range(width):
                differences |= cells[row * width + column] ^ cells[table[place] * width + column]
            if differences == 0:
                break
        first[row] = table[place]
