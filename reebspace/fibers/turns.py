"""Tables of the ways in which a fiber can pass through a tet, so that a walk looks its way up and does not branch.

A walk keeps the corners of its triangle in three *slots*, in the cyclic order of its dart. The fiber leaves the next
tet by a face with the apex y, which takes the slot of the corner that that face lacks; the other two stay in theirs.
"""

import itertools
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import record

#: What the slots hold.
POSE = record(
    # The slots of the corners r, l and x, as `front` names them, and whether x is left of the segment.
    r=np.uint8,
    l=np.uint8,
    x=np.uint8,
    x_left=np.bool_,
    # The steps of `rotate_dart` that make the dart start with the edge rl.
    rotation=np.uint8,
)
#: What becomes of a pose, by the four sides that `fan_sides` gives for y.
TURN = record(
    # The steps of `rotate_dart` that make the dart start with the two corners that stay, and the slot of the third.
    rotation=np.uint8,
    slot=np.uint8,
    # Whether the next triangle has another edge rl, and its pose.
    moves=np.bool_,
    pose=np.uint8,
)
#: The turns of pose n start at this times n. Of the sides, bit 3 says whether y is left.
TURNS_PER_POSE, Y_LEFT = 16, 8


class _Pose(NamedTuple):
    #: The slot of r, and the slot with which the dart starts.
    r: int
    first: int
    #: Against the flow, the dart runs clockwise.
    upstream: bool
    x_left: bool

    @property
    def l(self) -> int:  # noqa: E743
        return (self.r + (2 if self.upstream else 1)) % 3

    @property
    def x(self) -> int:
        return 3 - self.r - self.l

    @property
    def rotation(self) -> int:
        return ((self.l if self.upstream else self.r) - self.first) % 3


# The poses of a dart (r, l, x) or (l, r, x) in the slots 0, 1, 2 come first, since walks start with them.
_POSES = [_Pose(int(upstream), 0, upstream, x_left) for upstream in (False, True) for x_left in (False, True)]
_POSES += sorted(set(itertools.starmap(_Pose, itertools.product(range(3), range(3), *[(False, True)] * 2))) - {*_POSES})
#: So the first pose of a walk is the sum of those of these that hold.
FIRST_X_LEFT, FIRST_UPSTREAM = 1, 2


def _turn(pose: _Pose, sides: int) -> tuple[int, int, bool, int]:
    """A row of TURNS."""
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
    is_left[slot] = y_left
    # Counter-clockwise, r is the corner on the right that one on the left follows.
    onward = 2 if pose.upstream else 1
    r = next(r for r in range(3) if not is_left[r] and is_left[(r + onward) % 3])
    following = _Pose(r, (slot + 1) % 3, pose.upstream, is_left[(r - onward) % 3])
    return (slot + 1 - pose.first) % 3, slot, slot != pose.x, _POSES.index(following)


POSES = np.array([(pose.r, pose.l, pose.x, pose.x_left, pose.rotation) for pose in _POSES], POSE)
TURNS = np.array([_turn(pose, sides) for pose in _POSES for sides in range(TURNS_PER_POSE)], TURN)
