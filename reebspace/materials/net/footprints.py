"""The cells that the image of a tet, and of each of its faces, meets.

An image is convex, so in each column it meets one run of rows. That run reaches as far as the edges do, whose rows
at the lines between columns are decided exactly.
"""

import numpy as np

from predicates.lattice import Lattice, course_of, row_at_line
from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.jit import inline

#: The rows from `low` up to and with `high`; none if low > high.
SPAN = record(low=np.int32, high=np.int32)
#: A column has a span for each of the four faces, then this one for the tet.
WHOLE, SPANS_PER_COLUMN = 4, 5
#: For each edge of a tet: its two corners, then the other two, which are the numbers of the faces that have it.
_EDGES = np.array([(0, 1, 2, 3), (0, 2, 1, 3), (0, 3, 1, 2), (1, 2, 0, 3), (1, 3, 0, 2), (2, 3, 0, 1)], np.int8)


@inline
def span_at(spans: Array, column: int, face: int) -> Record:
    return spans[SPANS_PER_COLUMN * column + face]


@inline
def find_spans(
    lattice: Lattice, points: Array, corners: Array, first: int, last: int, spans: Array, counts: Array
) -> None:
    """Fill in the spans of the columns from `first` to `last`, and count the cells of each face and of the whole."""
    for index in range(SPANS_PER_COLUMN * first, SPANS_PER_COLUMN * (last + 1)):
        spans[index].low, spans[index].high = lattice.size, -1
    for edge in range(len(_EDGES)):
        p, q = points[corners[_EDGES[edge, 0]]], points[corners[_EDGES[edge, 1]]]
        if q.column < p.column:
            p, q = q, p
        _add_edge(lattice, p, q, spans, _EDGES[edge, 2], _EDGES[edge, 3])
    for face in range(SPANS_PER_COLUMN):
        counts[face] = 0
    for column in range(first, last + 1):
        whole = span_at(spans, column, WHOLE)
        for face in range(4):
            _widen(whole, span_at(spans, column, face).low, span_at(spans, column, face).high)
        for face in range(SPANS_PER_COLUMN):
            span = span_at(spans, column, face)
            span.low, span.high = max(span.low, 0), min(span.high, lattice.size - 1)
            counts[face] += max(span.high - span.low + 1, 0)


@inline
def _widen(span: Record, low: int, high: int) -> None:
    span.low, span.high = min(span.low, low), max(span.high, high)


@inline
def _add_edge(lattice: Lattice, p: Record, q: Record, spans: Array, face: int, other_face: int) -> None:
    """Widen the spans of an edge's two faces in each column that it passes, from p on the left to q."""
    first, last = max(p.column, 0), min(q.column, lattice.size - 1)
    if first > last:
        return
    course = course_of(p, q)
    entry = p.row if p.column == first else row_at_line(lattice, p, q, course, first)
    for column in range(first, last + 1):
        exit = q.row if column == q.column else row_at_line(lattice, p, q, course, column + 1)
        _widen(span_at(spans, column, face), min(entry, exit), max(entry, exit))
        _widen(span_at(spans, column, other_face), min(entry, exit), max(entry, exit))
        entry = exit
