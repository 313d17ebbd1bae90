"""A polyline or polygon in the range, and where vertices and edges of the mesh lie with respect to it.

Side i runs from corner i to the next. The line of each side is moved symbolically to its right, which for a polygon is
outwards, and the corners move with the lines. So a value on the border is inside, no vertex lies on a side, and no edge
passes through a corner. The vertices themselves stay, so nothing depends on their order or on the scheme.
"""

from typing import NamedTuple

import numpy as np

from predicates.directions import cross, turn
from predicates.plane import POINT
from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.jit import helper, inline, kernel
from reebspace.preimages.index import RangeIndex
from reebspace.run.errors import InputError

#: Where an edge crosses the line of a side.
BEFORE, WITHIN, AFTER = 0, 1, 2
#: A corner moves in the direction from one point to another, and by far less in a second such direction.
_SHIFT = record(first_from=np.int32, first_to=np.int32, second_from=np.int32, second_to=np.int32)
#: The fields are scaled to about 2^128, and `cross` takes up to 2^500.
_FARTHEST = 2.0**490


class Course(NamedTuple):
    #: The corners, scaled like the fields, and perhaps more points for their shifts.
    points: Array
    shifts: Array
    side_count: int


def _scaled(index: RangeIndex, points: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.ldexp(np.array(points, float), index.shifts)


def _records(scaled: Array) -> Array:
    if not (np.abs(scaled) < _FARTHEST).all():
        raise InputError("a point is over 1e100 times as large as the values; move it nearer")
    return np.ascontiguousarray(scaled).view(POINT).ravel()


def point_course(index: RangeIndex, a: float, b: float) -> Course:
    """One corner, which moves upwards, and by far less to the right."""
    points = _records(np.array([_scaled(index, np.array([a, b])).clip(-(2.0**400), 2.0**400), (0, 0), (0, 1), (1, 0)]))
    return Course(points, np.array([(1, 2, 1, 3)], _SHIFT), 0)


def polyline_course(index: RangeIndex, polyline: Array) -> tuple[Course, Array]:
    """The course through (n, 2) points, and for each of its sides the number of the polyline's segment."""
    segments = np.flatnonzero((polyline[1:] != polyline[:-1]).any(axis=1))
    is_closed = len(segments) > 2 and bool((polyline[0] == polyline[-1]).all())
    corners = polyline[segments] if is_closed else np.vstack([polyline[segments], polyline[-1]])
    return _course(_records(_scaled(index, corners)), is_closed), segments


def polygon_course(index: RangeIndex, polygon: Array) -> Course:
    """The course around a simple, counter-clockwise polygon."""
    return _course(_records(_scaled(index, polygon)), True)


def box_course(index: RangeIndex, box: Array) -> Course:
    """The course around (a0, a1, b0, b1). Sides beyond the values, infinite ones too, are drawn nearer."""
    reach = 4 * max(np.abs(index.bounds).max(), 1.0)
    # A box that lies wholly beyond the values keeps a width.
    (a0, b0), (a1, b1) = (
        _scaled(index, box[::2]).clip(-2 * reach, reach),
        _scaled(index, box[1::2]).clip(-reach, 2 * reach),
    )
    return _course(_records(np.array([(a0, b0), (a1, b0), (a1, b1), (a0, b1)])), True)


def _course(points: Array, is_closed: bool) -> Course:
    course = Course(points, np.zeros(len(points), _SHIFT), len(points) - (not is_closed))
    _find_shifts(course)
    return course


@kernel
def _find_shifts(course: Course) -> None:
    """Moving one line of a corner slides the corner along the other. The line that leads to it moves more."""
    count = len(course.shifts)
    for corner in range(count):
        shift, previous, following = course.shifts[corner], (corner + count - 1) % count, (corner + 1) % count
        is_end = course.side_count < count and corner in (0, count - 1)
        bend = 0.0 if is_end else turn(course.points[previous], course.points[corner], course.points[following])
        if bend > 0:
            shift.first_from, shift.first_to = following, corner
            shift.second_from, shift.second_to = previous, corner
        elif bend < 0:
            shift.first_from, shift.first_to = corner, following
            shift.second_from, shift.second_to = corner, previous
        else:
            # An end moves away from its side, and a straight corner forwards.
            shift.first_from, shift.first_to = following if is_end and corner == 0 else previous, corner


@inline
def end_of(course: Course, side: int) -> int:
    return side + 1 if side + 1 < len(course.shifts) else 0


@inline
def height_over(course: Course, side: int, point: Record) -> float:
    """A multiple of the distance from a side's line, positive on its left."""
    return turn(course.points[side], course.points[end_of(course, side)], point)


@inline
def is_left_of(course: Course, side: int, point: Record) -> bool:
    return height_over(course, side, point) >= 0


@inline
def beyond_box(p: Record, q: Record, point: Record) -> int:
    """Four bits, each for one side of the box around p and q: whether a point is beyond it."""
    along_a = (point.a < min(p.a, q.a)) | (point.a > max(p.a, q.a)) << 1
    return along_a | (point.b < min(p.b, q.b)) << 2 | (point.b > max(p.b, q.b)) << 3


@helper
def turn_to_corner(course: Course, corner: int, p: Record, q: Record) -> float:
    """Positive if the moved corner is left of pq. It is zero only if p and q are equal."""
    value, shift = turn(p, q, course.points[corner]), course.shifts[corner]
    if value == 0:
        value = cross(p, q, course.points[shift.first_from], course.points[shift.first_to])
    if value == 0:
        value = cross(p, q, course.points[shift.second_from], course.points[shift.second_to])
    return value


@inline
def place_of_crossing(course: Course, side: int, right: Record, left: Record) -> int:
    """For an edge with one end on each side of the line."""
    if turn_to_corner(course, side, right, left) < 0:
        return BEFORE
    return AFTER if turn_to_corner(course, end_of(course, side), right, left) > 0 else WITHIN


@helper
def is_crossed_first(course: Course, side: int, other: int, start: Record) -> bool:
    """Whether an edge from `start` that crosses two sides of a simple polygon crosses `side` first.

    The sides do not cross each other, so one lies wholly to one side of the other's line.
    """
    p, q = (
        height_over(course, side, course.points[other]),
        height_over(course, side, course.points[end_of(course, other)]),
    )
    if min(p, q) >= 0 or max(p, q) <= 0:
        return (p + q > 0) != is_left_of(course, side, start)
    p, q = (
        height_over(course, other, course.points[side]),
        height_over(course, other, course.points[end_of(course, side)]),
    )
    return (p + q > 0) == is_left_of(course, other, start)


@helper
def is_inside(course: Course, point: Record) -> bool:
    """Whether a point is in a polygon or on its border."""
    is_in = False
    for side in range(course.side_count):
        p, q = course.points[side], course.points[end_of(course, side)]
        if min(p.b, q.b) <= point.b <= max(p.b, q.b):
            height = turn(p, q, point)
            if height == 0 and beyond_box(p, q, point) == 0:
                return True
            is_in ^= ((p.b > point.b) != (q.b > point.b)) & ((height > 0) == (q.b > p.b))
    return is_in
