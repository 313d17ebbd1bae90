"""Exact places in a lattice of equal cells, whose lines need not be floats.

The lattice is moved symbolically, by more than any vertex is. The last line of each axis moves up and the others down,
so a value on a line is in the cell above it, and the greatest value in the last cell. Lines of b move by far more than
lines of a, so a segment through a corner crosses the line of a in the row that a value there would have.

The filter. With u = 2^-53, a coordinate in cells is within 4u of its size. Let X and Y bound the sizes of a segment's
coordinates. Its run is off by at most 9uX, and so the fraction at which it meets a line by at most 24uX over the run,
or else that bound exceeds 1. The crossing is then off by that times the rise, and by less than 16uY more.
Anything that overflows is infinite or NaN, and is never taken for certain.
"""

import math
from typing import NamedTuple

import numpy as np

from predicates.orientation import ROUNDOFF
from predicates.runtime.buffers import Record, record, stack
from predicates.runtime.jit import helper, inline, linked
from predicates.sums import products_value, put_product

#: A point of the range with its place in the lattice.
PLACED = record(
    a=np.float64,
    b=np.float64,
    # The same in units of cells, rounded.
    x=np.float64,
    y=np.float64,
    # Its cell, exactly. Outside the lattice, these are -1 or its size.
    column=np.int32,
    row=np.int32,
)
_TINY = 2.0**-1000
_TERM_WORDS = 3 * 10


class Lattice(NamedTuple):
    """The rectangle from (a0, b0) to (a1, b1), cut into size x size cells."""

    a0: float
    a1: float
    b0: float
    b1: float
    size: int


class Course(NamedTuple):
    """A segment in units of cells: its slope, and a bound on the error of its height at any line that it crosses."""

    slope: float
    error: float


@inline
def place(lattice: Lattice, point: Record, a: float, b: float) -> None:
    """Fill in a record of PLACED."""
    point.a, point.b = a, b
    point.x, point.column = _place_on_axis(a, lattice.a0, lattice.a1, lattice.size)
    point.y, point.row = _place_on_axis(b, lattice.b0, lattice.b1, lattice.size)


@inline
def _place_on_axis(value: float, low: float, high: float, size: int) -> tuple[float, int]:
    at = (value - low) / (high - low) * size if high - low < math.inf else math.nan
    if value <= low:
        return at, -1 if value < low else 0
    if value >= high:
        return at, size if value > high else size - 1
    if _is_clear_of_lines(at, 5 * ROUNDOFF * size):
        return at, int(at)
    # The row in which a level segment at this value crosses any line.
    return at, _search_row(Lattice(0.0, 1.0, low, high, size), (0.0, value, 1.0, value), 0, 0, size - 1, at)


@inline
def _is_clear_of_lines(at: float, error: float) -> bool:
    return abs(at - np.rint(at)) > error


@inline
def course_of(p: Record, q: Record) -> Course:
    """For a segment from p to q, in a later column."""
    run, rise = q.x - p.x, q.y - p.y
    across, up = abs(p.x) + abs(q.x) + 1, abs(p.y) + abs(q.y) + 1
    return Course(rise / run, 32 * ROUNDOFF * (up + (abs(rise) + 16 * ROUNDOFF * up) * across / abs(run)) + _TINY)


@inline
def row_at_line(lattice: Lattice, p: Record, q: Record, course: Course, line: int) -> int:
    """The row in which the segment pq enters the column `line`."""
    low, high = min(p.row, q.row), max(p.row, q.row)
    at = p.y + (line - p.x) * course.slope
    if _is_clear_of_lines(at, course.error):
        return int(min(max(np.floor(at), low), high))
    return low if low == high else _search_row(lattice, (p.a, p.b, q.a, q.b), line, low, high, at)


@helper
def _search_row(
    lattice: Lattice, ends: tuple[float, float, float, float], line: int, low: int, high: int, guess: float
) -> int:
    """Bisect between two rows. The line nearest to the guess, and the one beside it, nearly always settle it."""
    pa, pb, qa, qb = ends
    tries = 0
    while low < high:
        is_guessed = tries < 2 and low <= guess <= high + 1
        middle = min(max(int(np.rint(guess)), low + 1), high) if is_guessed else (low + high + 1) >> 1
        side = _corner_side(pa, pb, qa, qb, lattice.a0, lattice.a1, lattice.b0, lattice.b1, lattice.size, line, middle)
        if side < 0 or (side == 0 and middle < lattice.size):
            low = middle
        else:
            high = middle - 1
        tries += 1
    return low


@linked()
def _corner_side(
    pa: float, pb: float, qa: float, qb: float, a0: float, a1: float, b0: float, b1: float, size: int, i: int, j: int
) -> int:
    """The orientation of p, q and the corner (i, j), unperturbed. Times `size`, the corner is a sum of the bounds."""
    terms = stack(_TERM_WORDS)
    put_product(terms, 0, size, pa, qb)
    put_product(terms, 1, -size, pb, qa)
    for index, (sign, a, b) in enumerate(((1, qa, qb), (-1, pa, pb))):
        put_product(terms, 2 + 4 * index, sign * (size - j), a, b0)
        put_product(terms, 3 + 4 * index, sign * j, a, b1)
        put_product(terms, 4 + 4 * index, -sign * (size - i), b, a0)
        put_product(terms, 5 + 4 * index, -sign * i, b, a1)
    value, _ = products_value(terms)
    return (value > 0) - (value < 0)
