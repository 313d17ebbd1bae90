"""Positions of corners and areas of sheets.

Areas are summed as integers, so that they do not depend on the order of the terms, and so not on threads, memory or
resuming. A term is the trapezoid under an arc, in a frame where the range, or a narrow window, fits the unit square.
Such a sum is a *tally*.
"""

import math
import sys
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from predicates.far_crossings import crossing_offset
from predicates.plane import Plane
from predicates.positions import FRACTION_ERROR, fraction
from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.intrinsics import rarely
from predicates.runtime.jit import inline
from reebspace.mesh.bivariate import Bivariate
from reebspace.sheets.fences import VERTEX

#: The area is (high * 2^31 + low) quanta, give or take `bound`. `key` is the least name among the sheet's arcs.
TALLY = record(high=np.int64, low=np.int64, bound=np.int64, key=np.int64)
NO_KEY = 2**63 - 1
QUANTUM = 2.0**-62
# A corner is within FRACTION_ERROR and a few roundings of its place, and moving it changes the area by at most that
# distance times the lengths of its two arcs.
_BOUND_PER_LENGTH = 2 * FRACTION_ERROR / QUANTUM
#: A window keeps the frame of the data, which is quicker, unless it has less than this share of their range.
_NARROW = 2.0**-8


class Point(NamedTuple):
    """A point in the frame."""

    a: float
    b: float


class Frame(NamedTuple):
    """Takes the plane to the unit square: times `scale`, a power of two, less `offset`."""

    scale_a: float
    scale_b: float
    offset_a: float
    offset_b: float
    #: A unit of the frame is 2 to this power in the field's own units.
    exponent_a: int
    exponent_b: int
    #: False if it is around a window, so that edges can reach far beyond it.
    holds_all: bool


def make_frame(data: Bivariate, window: Sequence[float] | None) -> Frame:
    """The frame around the data or, on an axis where that would cost a window much of its precision, around that."""
    axes, holds_all = [], True
    for axis, shift in enumerate(data.shifts):
        low, high = data.bounds[2 * axis : 2 * axis + 2]
        if window is not None:
            start, stop = max(low, window[2 * axis]), min(high, window[2 * axis + 1])
            if 0 < stop / 2 - start / 2 < (high / 2 - low / 2) * _NARROW:
                low, high, holds_all = start, stop, False
        low, high = math.ldexp(low, shift), math.ldexp(high, shift)
        exponent = max(math.frexp(high / 2 - low / 2)[1] + 1, sys.float_info.min_exp)
        axes.append((math.ldexp(1, -exponent), math.ldexp(low, -exponent), exponent - shift))
    return Frame(*(value for pair in zip(*axes, strict=True) for value in pair), holds_all)  # type: ignore[arg-type, call-arg]


def true_areas(frame: Frame, areas: Array | float) -> Array:
    """Areas in the frame, in the fields' own units. Beyond the range of float64 they become infinite or zero."""
    with np.errstate(over="ignore"):
        return np.ldexp(areas, frame.exponent_a + frame.exponent_b)


def true_points(frame: Frame, points: Array) -> Array:
    """Points (..., 2) of the frame, in the fields' own units."""
    return np.ldexp(points + [frame.offset_a, frame.offset_b], [frame.exponent_a, frame.exponent_b])


@inline
def framed(plane: Plane, frame: Frame, site: int) -> Point:
    point = plane.points[site]
    return Point(point.a * frame.scale_a - frame.offset_a, point.b * frame.scale_b - frame.offset_b)


@inline
def corner(plane: Plane, frame: Frame, edges: Array, number: int, other: int, vertex: int) -> Point:
    """Where an edge is crossed by `other`, the same point from either of them; for VERTEX, the site `vertex`."""
    if other == VERTEX:
        return framed(plane, frame, vertex)
    along, across = edges[min(number, other)], edges[max(number, other)]
    if rarely(not frame.holds_all):
        return far_crossing(plane, frame, along.p, along.q, across.p, across.q)
    t = fraction(plane, along.p, along.q, across.p, across.q)
    p, q = framed(plane, frame, along.p), framed(plane, frame, along.q)
    return q if t == 1 else Point(p.a + t * (q.a - p.a), p.b + t * (q.b - p.b))


@inline
def far_crossing(plane: Plane, frame: Frame, p: int, q: int, r: int, s: int) -> Point:
    """Where pq and rs cross, as precisely as the frame is small, however far away their ends are."""
    a = crossing_offset(plane, p, q, r, s, False, frame.offset_a / frame.scale_a)
    b = crossing_offset(plane, p, q, r, s, True, frame.offset_b / frame.scale_b)
    return Point(a * frame.scale_a, b * frame.scale_b)


@inline
def clear_tally(tally: Record) -> None:
    tally.high = 0
    tally.low = 0
    tally.bound = 0
    tally.key = NO_KEY


@inline
def add_arc(tally: Record, start: Point, stop: Point, left: bool) -> None:
    """Add the term of an arc that has the sheet on the given side."""
    scaled = (start.a - stop.a) * (start.b + stop.b) * 2.0**30
    high = int(scaled)
    low = int((scaled - high) * 2.0**31)
    sign = 1 if left else -1
    tally.high += sign * high
    tally.low += sign * low
    tally.bound += int((abs(stop.a - start.a) + abs(stop.b - start.b)) * _BOUND_PER_LENGTH) + 2


@inline
def name_arc(tally: Record, strand: int, start: int) -> None:
    """Note an arc by its strand, numbered among all, and the edge at which it starts."""
    tally.key = min(tally.key, strand << 32 | start + 1)


@inline
def add_tally(tally: Record, other: Record) -> None:
    tally.high += other.high
    tally.low += other.low
    tally.bound += other.bound
    tally.key = min(tally.key, other.key)


@inline
def area_of(tally: Record) -> float:
    """The area in the frame; zero if it is within its rounding bound."""
    quanta = (tally.high + (tally.low >> 31)) * 2.0**31 + (tally.low & (1 << 31) - 1)
    return quanta * QUANTUM if abs(quanta) > tally.bound else 0.0
