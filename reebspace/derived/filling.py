"""Fills the outlines of sheets with triangles.

An outline winds around a point as often as its sheet covers it, so a sheet can overlap itself, which triangulators
of simple polygons do not take. Here the k-th lower boundary is paired with the k-th upper one in each vertical slab,
and a trapezoid grows while its pair stays. This is drawing, in floats: no decision about sheets is made here.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, Record, part, record
from predicates.runtime.jit import helper, inline, kernel
from predicates.runtime.scratch import Full, Scratch
from reebspace.sheets.solution import SEGMENT

_TRAPEZOID = record(
    left=np.float64,
    right=np.float64,
    low0=np.float64,
    low1=np.float64,
    high0=np.float64,
    high1=np.float64,
    lower=np.int64,
)
#: For a lower boundary: its upper one, or -1, and where their trapezoid starts.
_PAIRING = record(upper=np.int64, since=np.float64)
#: A fold of less than this area, far below the rounding of areas in the frame, is not worth a slab.
_NEGLIGIBLE = 1e-20


class _Sweep(NamedTuple):
    segments: Array
    pairings: Array
    lowers: Array
    uppers: Array
    out: Array


def fill(segments: Array, sheets: Array) -> tuple[Array, Array]:
    """Counter-clockwise triangles (n, 3, 2) and the sheet of each, from what `Solution.outlines` gives."""
    slanted = segments[:, 0, 0] != segments[:, 1, 0]
    segments, sheets = segments[slanted], sheets[slanted]
    order = np.lexsort((segments[:, :, 0].min(axis=1), sheets))
    records = segments[order].reshape(-1).view(SEGMENT)
    sheets = sheets[order]
    starts = np.append(np.flatnonzero(np.diff(sheets, prepend=-1)), len(sheets))

    def run(out: Array) -> Array:
        pairings = np.full(len(records), -1, _PAIRING)
        lowers, uppers = np.empty((2, len(records)), np.int64)
        return out[: _fill_all(_Sweep(records, pairings, lowers, uppers, out), starts)]

    found = Scratch(lambda scale: np.empty(2 * scale * (len(records) + 1), _TRAPEZOID)).run(run)
    names = ("left", "low0", "right", "low1", "right", "high1", "left", "low0", "right", "high1", "left", "high0")
    triangles = np.column_stack([found[name] for name in names]).reshape(-1, 3, 2)
    with_area = np.column_stack([found["high1"] > found["low1"], found["high0"] > found["low0"]]).ravel()
    return triangles[with_area], np.repeat(sheets[found["lower"]], 2)[with_area]


@inline
def _height(segment: Record, a: float) -> float:
    t = (a - segment.a0) / (segment.a1 - segment.a0)
    return segment.b1 if t == 1 else segment.b0 + t * (segment.b1 - segment.b0)


@inline
def _right_end(segment: Record) -> float:
    return max(segment.a0, segment.a1)


@kernel
def _fill_all(sweep: _Sweep, starts: Array) -> int:
    count = 0
    for sheet in range(len(starts) - 1):
        count = _fill_sheet(sweep, starts[sheet], starts[sheet + 1], count)
    return count


@inline
def _fill_sheet(sweep: _Sweep, following: int, stop: int, count: int) -> int:
    segments = sweep.segments
    lowers = 0
    uppers = 0
    left = -np.inf
    while following < stop or lowers:
        right = np.inf
        while following < stop:
            segment = segments[following]
            if min(segment.a0, segment.a1) > left:
                right = min(segment.a0, segment.a1)
                break
            if segment.a0 < segment.a1:
                sweep.lowers[lowers] = following
                lowers = lowers + 1
            else:
                sweep.uppers[uppers] = following
                uppers = uppers + 1
            following += 1
        below, above = part(sweep.lowers, 0, lowers), part(sweep.uppers, 0, uppers)
        for index in range(lowers):
            right = min(right, _right_end(segments[below[index]]), _right_end(segments[above[index]]))
        right = _pair_without_folds(segments, below, above, left, right)
        for index in range(lowers):
            if sweep.pairings[below[index]].upper != above[index]:
                count = _finish(sweep, below[index], left, count)
                sweep.pairings[below[index]].upper = above[index]
                sweep.pairings[below[index]].since = left
            if _right_end(segments[below[index]]) <= right:
                count = _finish(sweep, below[index], right, count)
        lowers = _keep_beyond(segments, below, right)
        uppers = _keep_beyond(segments, above, right)
        left = right
    return count


@helper
def _sort_at(segments: Array, active: Array, left: float, right: float) -> None:
    for index in range(1, len(active)):
        moved, hole = active[index], index
        height = _height(segments[moved], left) + _height(segments[moved], right)
        while hole and _height(segments[active[hole - 1]], left) + _height(segments[active[hole - 1]], right) > height:
            active[hole] = active[hole - 1]
            hole = hole - 1
        active[hole] = moved


@inline
def _pair_without_folds(segments: Array, below: Array, above: Array, left: float, right: float) -> float:
    """Sort both lists, and narrow the slab until no lower boundary crosses its upper one. Returns its right side."""
    while True:
        _sort_at(segments, below, left, right)
        _sort_at(segments, above, left, right)
        narrowed = right
        for index in range(len(below)):
            lower, upper = segments[below[index]], segments[above[index]]
            start, stop = _height(upper, left) - _height(lower, left), _height(upper, right) - _height(lower, right)
            if start * stop < 0 and min(start, stop) ** 2 / abs(start - stop) * (right - left) > _NEGLIGIBLE:
                crossing = left + (right - left) * start / (start - stop)
                narrowed = min(narrowed, crossing) if crossing > left else narrowed
        if narrowed == right:
            return right
        right = narrowed


@helper
def _finish(sweep: _Sweep, lower: int, right: float, count: int) -> int:
    pairing = sweep.pairings[lower]
    if pairing.upper < 0:
        return count
    if count == len(sweep.out):
        raise Full
    shape = sweep.out[count]
    low = sweep.segments[lower]
    high = sweep.segments[pairing.upper]
    shape.left = pairing.since
    shape.right = right
    shape.lower = lower
    shape.low0, shape.low1 = _height(low, pairing.since), _height(low, right)
    shape.high0, shape.high1 = _height(high, pairing.since), _height(high, right)
    return count + 1


@helper
def _keep_beyond(segments: Array, active: Array, a: float) -> int:
    count = 0
    for index in range(len(active)):
        active[count] = active[index]
        count += _right_end(segments[active[index]]) > a
    return count
