"""The triangles that a walk along a fiber has passed, before they become nodes of a front."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, part, record
from predicates.runtime.jit import inline
from predicates.runtime.scratch import Full
from reebspace.mesh.complex import Triangle, rotate_dart

#: A triangle of the walk: its dart, which faces the way of the walk, and the number of its pose in `turns.POSES`.
_STEP = record(dart=np.int32, pose=np.int32)


class Trail(NamedTuple):
    """A *run* is consecutive triangles with the same edge rl."""

    #: The three slots of `turns`, with the corners of the triangle that the walk is at.
    slots: Array
    #: For each triangle so far: a record of `_STEP`, and a copy of the slots.
    steps: Array
    corners: Array
    #: For each run, the position of its first triangle.
    starts: Array


def make_trail(size: int) -> Trail:
    return Trail(
        np.empty(3, np.int64), np.empty(size, _STEP), np.empty(3 * size, np.int32), np.empty(size + 1, np.int32)
    )


@inline
def note_triangle(trail: Trail, position: int, corners: tuple[int, int, int], dart: int, pose: int) -> None:
    if position == len(trail.steps):
        raise Full
    trail.steps[position].dart, trail.steps[position].pose = dart, pose
    copy = part(trail.corners, 3 * position, 3 * position + 3)
    copy[0], copy[1], copy[2] = corners


@inline
def noted_triangle(trail: Trail, poses: Array, position: int) -> Triangle:
    """In the form (r, l, x). Against the flow, its dart is that of (l, r, x)."""
    step, corners = trail.steps[position], part(trail.corners, 3 * position, 3 * position + 3)
    pose = poses[step.pose]
    return Triangle(corners[pose.r], corners[pose.l], corners[pose.x], rotate_dart(step.dart, pose.rotation))
