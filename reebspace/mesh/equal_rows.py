"""Finds the equal rows of an integer array, by hashing."""

import numpy as np

from predicates.runtime.buffers import Array, prefetch
from predicates.runtime.intrinsics import scramble
from predicates.runtime.jit import inline, kernel

_AHEAD = 16


def first_equal(rows: Array) -> Array:
    """For each row of an int32 array, the index of the first row that equals it."""
    table = np.full(1 << min((3 * len(rows) // 2).bit_length(), 31), -1, np.int32)
    first = np.empty(len(rows), np.int32)
    _first_equal(np.ascontiguousarray(rows, np.int32), rows.shape[1], table, first)
    return first


def number_rows(rows: Array) -> tuple[Array, Array]:
    """For each row its number among the distinct ones, in order of first occurrence; and the distinct rows."""
    first = first_equal(rows)
    is_first = first == np.arange(len(first), dtype=np.int32)
    return (np.cumsum(is_first, dtype=np.int32) - 1).take(first), rows.compress(is_first, axis=0)


def pair_up(first: Array) -> Array:
    """For classes of one or two rows, given by `first_equal`: each row's partner, or -1."""
    partners = np.full(len(first), -1, np.int32)
    later = np.flatnonzero(first != np.arange(len(first)))
    partners[later] = first[later]
    partners[first[later]] = later
    return partners


@kernel
def _first_equal(cells: Array, width: int, table: Array, first: Array) -> None:
    """`first` holds each row's place in the table at first, so that those ahead can be fetched from memory early."""
    for row in range(len(first)):
        mixed = 0
        for column in range(width):
            mixed = (mixed & 0x3FFFFFFF) * 0x9E3779B1 + (mixed >> 30) + cells[row * width + column]
        first[row] = scramble(mixed) & (len(table) - 1)
    for row in range(len(first)):
        prefetch(table, first[min(row + _AHEAD, len(first) - 1)])
        place = first[row]
        while table[place] >= 0 and _differ(cells, width, row, table[place]):
            place = (place + 1) & (len(table) - 1)
        if table[place] < 0:
            table[place] = row
        first[row] = table[place]


@inline
def _differ(cells: Array, width: int, row: int, other: int) -> bool:
    differences = 0
    for column in range(width):
        differences |= cells[row * width + column] ^ cells[other * width + column]
    return differences != 0
