"""Finds the equal rows of an integer array, by hashing."""

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.intrinsics import scramble
from predicates.runtime.jit import kernel


def first_equal(rows: Array) -> Array:
    """For each row of an int32 array, the index of the first row that equals it."""
    table = np.full(1 << (2 * len(rows)).bit_length(), -1, np.int32)
    first = np.empty(len(rows), np.int32)
    _first_equal(np.ascontiguousarray(rows, np.int32), rows.shape[1], table, first)
    return first


def number_rows(rows: Array) -> tuple[Array, Array]:
    """For each row its number among the distinct ones, in order of first occurrence; and the distinct rows."""
    first = first_equal(rows)
    is_first = first == np.arange(len(first), dtype=np.int32)
    return (np.cumsum(is_first, dtype=np.int32) - 1).take(first), rows.compress(is_first, axis=0)


@kernel
def _first_equal(cells: Array, width: int, table: Array, first: Array) -> None:
    for row in range(len(first)):
        place = 0
        for column in range(width):
            place = scramble(place ^ cells[row * width + column])
        while True:
            # Linear probing. The hash is cut to the table first, so that adding one cannot overflow.
            place = ((place & (len(table) - 1)) + 1) & (len(table) - 1)
            if table[place] < 0:
                table[place] = row
            differences = 0
            for column in range(width):
                differences |= cells[row * width + column] ^ cells[table[place] * width + column]
            if differences == 0:
                break
        first[row] = table[place]
