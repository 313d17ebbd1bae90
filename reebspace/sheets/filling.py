"""Fills the rings of each sheet with one welded surface, whose border is just their segments.

A line sweeps over the rings. A *strip* of the surface lies between a lower and an upper segment, and its *front* is the
path between their left ends up to which it has been filled. Each new point cuts off the ears of the front that it sees.

A sheet can overlap itself, which triangulators of polygons do not take. So strips may overlap, and rings do not say in
which of them a hole lies. After a wrong guess the two sides of a strip cross, in a *fold*. Another strip then covers
that place, and the two are joined crosswise at one more point. This is drawing, in floats: any choice gives a surface
with the right border, and no decision about sheets is made here.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.jit import helper, inline, kernel
from predicates.runtime.scratch import Full, Scratch
from reebspace.sheets.rings import Rings

#: The sweep is slanted by this, since tied data has many upright segments, on which a height means nothing.
_SLANT = 0.3819660112501051
#: What is nearer than this in the frame may be so by rounding.
_BLUR = 2.0**-44
_NONE = -1
_POINT = record(x=np.float64, y=np.float64)
#: A point of a front, and the nodes below and above it.
_NODE = record(point=np.int32, below=np.int32, above=np.int32)
_STRIP = record(
    # Segments, each named by the point that it leaves: the lower runs to the right, and the upper to the left.
    lower=np.int32,
    upper=np.int32,
    # Nodes: the two ends of the front, and the one that is furthest right.
    bottom=np.int32,
    top=np.int32,
    newest=np.int32,
    # Where its upper segment comes to be `depth` below the lower one; infinite if it does not.
    fold=np.float64,
    depth=np.float64,
)
#: How many of each are in use; where the sweep is; and a place before which no strip folds.
_STATE = record(
    points=np.int64, nodes=np.int64, strips=np.int64, triangles=np.int64, now=np.float64, next_fold=np.float64
)


class Filling(NamedTuple):
    #: (n, 2) those of the rings, then those at folds.
    points: Array
    #: (m, 3) counter-clockwise, and the sheet of each.
    triangles: Array
    owners: Array

    def with_area(self) -> tuple[Array, Array]:
        """(n, 3, 2) the corners of the triangles that are not flat, and their sheets."""
        corners = self.points[self.triangles]
        (ax, ay), (bx, by) = (corners[:, 1:] - corners[:, :1]).transpose(1, 2, 0)
        return corners[ax * by > ay * bx], self.owners[ax * by > ay * bx]


class _Sweep(NamedTuple):
    points: Array
    #: For each point of a ring: the next and the one before, whether it is swept, and its segment's strip.
    following: Array
    before: Array
    is_swept: Array
    strip_of: Array
    nodes: Array
    strips: Array
    triangles: Array
    #: One `_STATE`.
    state: Array


def fill(rings: Rings) -> Filling:
    count, following = len(rings.points), rings.following
    before = np.empty_like(following)
    before[following] = np.arange(count, dtype=np.int32)
    x = rings.points[:, 0] + _SLANT * rings.points[:, 1]
    order, firsts = np.lexsort((x, rings.owners)), np.flatnonzero(np.diff(rings.owners, prepend=-1))
    starts, stops = np.append(firsts, count), np.empty(len(firsts), np.int64)

    def attempt(room: int) -> Filling:
        points, state = np.empty(room, _POINT), np.zeros(1, _STATE)
        points["x"][:count], points["y"][:count], state["points"] = x, rings.points[:, 1], count
        rows = following, before, np.zeros(count, np.bool_), np.empty(count, np.int32)
        # Memory that is never written is never taken from the system.
        buffers = np.empty(6 * room, _NODE), np.empty(count + 2, _STRIP), np.empty((4 * room, 3), np.int32)
        _fill_sheets(_Sweep(points, *rows, *buffers, state), order, starts, stops)
        folds = points[count : state["points"][0]]
        added = np.column_stack([folds["x"] - _SLANT * folds["y"], folds["y"]])
        owners = np.repeat(rings.owners[firsts], np.diff(stops, prepend=0))
        return Filling(np.concatenate([rings.points, added]), buffers[2][: len(owners)], owners)

    return Scratch(lambda scale: count + scale * (count // 8 + 16)).run(attempt)


@kernel
def _fill_sheets(sweep: _Sweep, order: Array, starts: Array, stops: Array) -> None:
    """`stops` gets where each sheet's triangles end."""
    state = sweep.state[0]
    for sheet in range(len(stops)):
        state.nodes, state.next_fold = 0, np.inf
        for place in range(starts[sheet], starts[sheet + 1]):
            while state.next_fold < sweep.points[order[place]].x:
                _undo_first_fold(sweep, sweep.points[order[place]].x)
            state.now = sweep.points[order[place]].x
            _pass_point(sweep, order[place])
        stops[sheet] = state.triangles


@inline
def _pass_point(sweep: _Sweep, point: int) -> None:
    before = sweep.before[point]
    if before == point:
        return
    ends_lower, ends_upper = sweep.is_swept[before], sweep.is_swept[sweep.following[point]]
    sweep.is_swept[point] = True
    if ends_lower and ends_upper:
        _end_at(sweep, point, sweep.strip_of[point], sweep.strip_of[before])
    elif ends_lower:
        number = sweep.strip_of[before]
        _extend_bottom(sweep, sweep.strips[number], point)
        _set_sides(sweep, number, point, sweep.strips[number].upper)
    elif ends_upper:
        number = sweep.strip_of[point]
        _extend_top(sweep, sweep.strips[number], point, False)
        _set_sides(sweep, number, sweep.strips[number].lower, before)
    else:
        _start_at(sweep, point, before)


@helper
def _start_at(sweep: _Sweep, point: int, before: int) -> None:
    """A new strip opens there, or a gap opens in one. A gap can be a slit, without an angle."""
    y, is_gap = sweep.points[point].y, _turn(sweep, before, point, sweep.following[point]) <= 0
    around = _strip_around(sweep, y, y, -_BLUR) if is_gap else _NONE
    if around == _NONE:
        node = _new_node(sweep, point)
        _set_sides(sweep, _new_strip(sweep, node, node, node), point, before)
    else:
        above = _split(sweep, around, point)
        _set_sides(sweep, above, point, sweep.strips[around].upper)
        _set_sides(sweep, around, sweep.strips[around].lower, before)


@helper
def _end_at(sweep: _Sweep, point: int, below: int, above: int) -> None:
    """A strip closes there, or the gap between two does."""
    _extend_top(sweep, sweep.strips[below], point, below == above)
    if below != above:
        _extend_bottom(sweep, sweep.strips[above], point)
        _join(sweep, below, above, sweep.strips[above].upper)
    _remove_strip(sweep, above)


@helper
def _undo_first_fold(sweep: _Sweep, limit: float) -> None:
    state, number = sweep.state[0], 0
    for other in range(state.strips):
        number = other if sweep.strips[other].fold < sweep.strips[number].fold else number
    strip = sweep.strips[number]
    state.next_fold = strip.fold if state.strips else np.inf
    if state.next_fold >= limit:
        return
    state.now = strip.fold
    low, high = _height(sweep, strip.lower, state.now), _height(sweep, strip.upper, state.now)
    around = _strip_around(sweep, high, low, high - low + strip.depth / 8)
    if around == _NONE:
        # It may be only rounding. If not, it will be plain when it is deeper.
        _watch_for_fold(sweep, strip, 16 * strip.depth)
    else:
        _join_crosswise(sweep, number, around, _new_point(sweep, state.now, (low + high) / 2))


@inline
def _join_crosswise(sweep: _Sweep, one: int, other: int, point: int) -> None:
    one_upper, other_upper = sweep.strips[one].upper, sweep.strips[other].upper
    above_one, above_other = _split(sweep, one, point), _split(sweep, other, point)
    _join(sweep, one, above_other, other_upper)
    _join(sweep, other, above_one, one_upper)
    sweep.state[0].strips -= 2


@helper
def _strip_around(sweep: _Sweep, low: float, high: float, least: float) -> int:
    """The one that reaches furthest beyond two heights, if that is more than `least`."""
    best, now = _NONE, sweep.state[0].now
    for number in range(sweep.state[0].strips):
        strip = sweep.strips[number]
        below = low - _height(sweep, strip.lower, now)
        if below > least:
            margin = min(below, _height(sweep, strip.upper, now) - high)
            if margin > least:
                best, least = number, margin
    return best


@helper
def _split(sweep: _Sweep, number: int, point: int) -> int:
    """Part a front at a point inside its strip. The strip keeps the lower part, and the result has the upper."""
    strip = sweep.strips[number]
    twin, following = _new_node(sweep, sweep.nodes[strip.newest].point), sweep.nodes[strip.newest].above
    above = _new_strip(sweep, twin, twin if following == _NONE else strip.top, twin)
    _link(sweep, twin, following)
    strip.top = strip.newest
    _extend_top(sweep, strip, point, False)
    _extend_bottom(sweep, sweep.strips[above], point)
    return above


@inline
def _join(sweep: _Sweep, below: int, above: int, upper: int) -> None:
    """The lower strip takes the front of the other, which starts at the point where its own stops."""
    strip, other = sweep.strips[below], sweep.strips[above]
    _link(sweep, strip.top, sweep.nodes[other.bottom].above)
    strip.top = other.top
    _set_sides(sweep, below, strip.lower, upper)


@helper
def _extend_bottom(sweep: _Sweep, strip: Record, point: int) -> None:
    nodes, near = sweep.nodes, strip.bottom
    while nodes[near].above != _NONE:
        far = nodes[near].above
        if not _is_ear(sweep, nodes[far].point, nodes[near].point, point):
            break
        _add_triangle(sweep, nodes[far].point, nodes[near].point, point)
        near = far
    strip.bottom = strip.newest = _new_node(sweep, point)
    _link(sweep, strip.bottom, near)


@helper
def _extend_top(sweep: _Sweep, strip: Record, point: int, closes: bool) -> None:
    nodes, near = sweep.nodes, strip.top
    while nodes[near].below != _NONE:
        far = nodes[near].below
        if not (closes | _is_ear(sweep, point, nodes[near].point, nodes[far].point)):
            break
        _add_triangle(sweep, point, nodes[near].point, nodes[far].point)
        near = far
    strip.top = strip.newest = _new_node(sweep, point)
    _link(sweep, near, strip.top)


@inline
def _is_ear(sweep: _Sweep, first: int, tip: int, last: int) -> bool:
    """A spike counts too: left in the front, it could hide a turn to the left."""
    p, q, r = sweep.points[first], sweep.points[tip], sweep.points[last]
    turn, onward = _turn(sweep, first, tip, last), (q.x - p.x) * (r.x - q.x) + (q.y - p.y) * (r.y - q.y)
    return turn > 0 or (turn == 0 and onward <= _blur_of(p, q, r))


@inline
def _turn(sweep: _Sweep, first: int, middle: int, last: int) -> int:
    """1 to the left, -1 to the right, and 0 if rounding hides that."""
    p, q, r = sweep.points[first], sweep.points[middle], sweep.points[last]
    turn, blur = (q.x - p.x) * (r.y - q.y) - (q.y - p.y) * (r.x - q.x), _blur_of(p, q, r)
    return (turn > blur) - (turn < -blur)


@inline
def _blur_of(p: Record, q: Record, r: Record) -> float:
    """Of a product of two steps."""
    return _BLUR * (abs(q.x - p.x) + abs(q.y - p.y) + abs(r.x - q.x) + abs(r.y - q.y))


@inline
def _height(sweep: _Sweep, segment: int, x: float) -> float:
    p, q = sweep.points[segment], sweep.points[sweep.following[segment]]
    return p.y if p.x == q.x else p.y + (x - p.x) / (q.x - p.x) * (q.y - p.y)


@helper
def _set_sides(sweep: _Sweep, number: int, lower: int, upper: int) -> None:
    strip = sweep.strips[number]
    strip.lower, strip.upper = lower, upper
    sweep.strip_of[lower] = sweep.strip_of[upper] = number
    _watch_for_fold(sweep, strip, _BLUR)


@inline
def _watch_for_fold(sweep: _Sweep, strip: Record, depth: float) -> None:
    state = sweep.state[0]
    end = min(sweep.points[sweep.following[strip.lower]].x, sweep.points[strip.upper].x)
    strip.fold, strip.depth = np.inf, depth
    last = _height(sweep, strip.upper, end) - _height(sweep, strip.lower, end) + depth
    if last < 0:
        first = max(_height(sweep, strip.upper, state.now) - _height(sweep, strip.lower, state.now) + depth, 0.0)
        strip.fold = state.now + (end - state.now) * first / (first - last)
        state.next_fold = min(state.next_fold, strip.fold)


@inline
def _new_strip(sweep: _Sweep, bottom: int, top: int, newest: int) -> int:
    strip = sweep.strips[sweep.state[0].strips]
    strip.bottom, strip.top, strip.newest = bottom, top, newest
    sweep.state[0].strips += 1
    return sweep.state[0].strips - 1


@inline
def _remove_strip(sweep: _Sweep, number: int) -> None:
    """The last one takes its place."""
    sweep.state[0].strips -= 1
    if number != sweep.state[0].strips:
        sweep.strips[number] = sweep.strips[sweep.state[0].strips]
        sweep.strip_of[sweep.strips[number].lower] = sweep.strip_of[sweep.strips[number].upper] = number


@inline
def _new_point(sweep: _Sweep, x: float, y: float) -> int:
    """The other buffers have room for all that so many points can bring."""
    number = sweep.state[0].points
    if number == len(sweep.points):
        raise Full
    sweep.points[number].x, sweep.points[number].y, sweep.state[0].points = x, y, number + 1
    return number


@inline
def _new_node(sweep: _Sweep, point: int) -> int:
    node = sweep.nodes[sweep.state[0].nodes]
    node.point, node.below, node.above = point, _NONE, _NONE
    sweep.state[0].nodes += 1
    return sweep.state[0].nodes - 1


@inline
def _link(sweep: _Sweep, below: int, above: int) -> None:
    sweep.nodes[below].above = above
    if above != _NONE:
        sweep.nodes[above].below = below


@inline
def _add_triangle(sweep: _Sweep, first: int, second: int, third: int) -> None:
    at = 3 * sweep.state[0].triangles
    sweep.triangles[at], sweep.triangles[at + 1], sweep.triangles[at + 2] = first, second, third
    sweep.state[0].triangles += 1
