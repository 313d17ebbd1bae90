"""Tables of the ways in which a fiber can pass through a tet, so that a walk looks its way up and does not branch.

A walk keeps the corners of its triangle in three *slots*, in the cyclic order of its dart. The fiber leaves the next
tet by a face with the apex y, which takes the slot of the corner that that face lacks; the other two stay in theirs.
A *pose* says which corners are left and right, and a *turn* is the way by which the walk leaves the next tet.
"""

import itertools
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, record
from reebspace.mesh.complex import DART_CORNERS, DART_OF_EDGE

#: What the slots hold.
POSE = record(
    # The slots of the corners r, l and x, as `front` names them, and whether x is left of the segment.
    r=np.uint8,
    l=np.uint8,
    x=np.uint8,
    x_left=np.bool_,
    # Four bits for each dart of a tet: if a trail has noted that one, the dart of (r, l, x).
    darts=np.int64,
)
#: What becomes of a pose, by the rotation of its dart and the four sides that `fan_sides` gives for y.
TURN = record(
    # The rotation of the face's dart that starts with the two corners that stay.
    rotation=np.uint8,
    # A bit for the slot of the third; and from NEEDED_SHIFT, the sides that decide this turn. One byte holds both, so
    # that the table leaves room in the nearest cache.
    lanes=np.uint8,
    # 1 if the next triangle starts a run, else 0; and its pose.
    starts_run=np.uint8,
    pose=np.uint8,
)
#: A pose has a row of turns for each place of a face. Of the sides, bit 3 says whether y is left.
ROWS_PER_POSE, TURNS_PER_ROW, Y_LEFT = 4, 16, 8
NEEDED_SHIFT = 4


class _Pose(NamedTuple):
    #: The slot of r, and the slot with which the dart starts.
    r: int
    first: int
    #: Against the flow, the dart runs clockwise.
    upstream: bool
    x_left: bool
    #: Whether a walk begins here. Then the next triangle starts a run, whatever its edge.
    begins: bool = False

    @property
    def l(self) -> int:  # noqa: E743
        return (self.r + (2 if self.upstream else 1)) % 3

    @property
    def x(self) -> int:
        return 3 - self.r - self.l

    @property
    def darts(self) -> int:
        table = 0
        for dart, (u, w, x, apex) in DART_CORNERS.items():
            corners, start = ((w, u, apex), self.first - self.l) if self.upstream else ((u, w, x), self.r - self.first)
            table |= DART_OF_EDGE[corners[start % 3], corners[(start + 1) % 3]] << 4 * dart
        return table


# The poses of a dart (r, l, x) or (l, r, x) in the slots 0, 1, 2 come first, since walks start with them.
_POSES = [_Pose(int(upstream), 0, upstream, x_left, True) for upstream in (False, True) for x_left in (False, True)]
_POSES += itertools.starmap(_Pose, itertools.product(range(3), range(3), (False, True), (False, True)))
#: So the first pose of a walk is the sum of those of these that hold.
FIRST_X_LEFT, FIRST_UPSTREAM = 1, 2


def _turn(pose: _Pose, sides: int) -> tuple[int, int, bool, int]:
    """The turn from a dart whose rotation is 0."""
    y_left = bool(sides & Y_LEFT)
    is_left = {pose.r: False, pose.l: True, pose.x: pose.x_left}

    def is_ahead(slot: int) -> bool:
        """Whether the edge from a corner to y crosses the segment beyond the spot."""
        return is_left[slot] != y_left and bool(sides >> slot & 1) == y_left

    # The fiber stays at the edge rl, unless the edge from y across the segment is ahead of the spot. Then it leaves by
    # a face with x and y: the one whose edge is xy, if that is ahead too.
    across, beside = (pose.r, pose.l) if y_left else (pose.l, pose.r)
    if not is_ahead(across):
        slot = pose.x
    elif is_ahead(pose.x):
        slot = across
    else:
        slot = beside
    needed = Y_LEFT | 1 << across
    if is_ahead(across) and pose.x_left != y_left:
        needed |= 1 << pose.x
    is_left[slot] = y_left
    # Counter-clockwise, r is the corner on the right that one on the left follows.
    onward = 2 if pose.upstream else 1
    r = next(r for r in range(3) if not is_left[r] and is_left[(r + onward) % 3])
    following = _Pose(r, (slot + 1) % 3, pose.upstream, is_left[(r - onward) % 3])
    lanes = 1 << slot | needed << NEEDED_SHIFT
    return (slot + 1 - pose.first) % 3, lanes, slot != pose.x or pose.begins, _POSES.index(following)


def _all_turns() -> Array:
    rows = np.array([[_turn(pose, sides) for sides in range(TURNS_PER_ROW)] for pose in _POSES], TURN)
    turns = np.repeat(rows[:, None], ROWS_PER_POSE, axis=1)
    turns["rotation"] = (turns["rotation"] + np.arange(ROWS_PER_POSE)[:, None]) % 3
    return turns.ravel()


POSES = np.array([(pose.r, pose.l, pose.x, pose.x_left, pose.darts) for pose in _POSES], POSE)
TURNS = _all_turns()
