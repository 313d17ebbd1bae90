"""The triangles that walks along a fiber have passed, before they become nodes of a front.

A *run* is consecutive triangles with the same edge rl. A trail lists runs the way the fiber goes, so a walk with the
flow writes up from its middle, and one against it writes down from there.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, part, record
from predicates.runtime.jit import inline
from predicates.runtime.quads import Quad, store_lanes
from reebspace.mesh.complex import Triangle
from reebspace.sheets.fibers.turns import POSES, TURNS

#: The first triangle of a run.
_RUN = record(
    # Its dart; against the flow, the dart that turns into the walk's. Then the number of its pose.
    dart=np.int32,
    pose=np.int32,
    # How many triangles lie between it and the middle; negative against the flow.
    distance=np.int64,
)


class Trail(NamedTuple):
    #: For each run: a record of `_RUN`, and four floats with the slots of that triangle.
    runs: Array
    slots: Array
    #: The tables of `turns`.
    turns: Array
    poses: Array


def make_trail(size: int) -> Trail:
    """With room for so many runs each way."""
    return Trail(np.zeros(2 * size + 1, _RUN), np.empty(8 * size + 4), TURNS, POSES)


@inline
def middle_of(trail: Trail) -> int:
    """The position of the first run with the flow. As it is also the number of runs that fit, no walk may be longer."""
    return len(trail.runs) >> 1


@inline
def note_triangle(trail: Trail, position: int, slots: Quad, dart: int, pose: int, distance: int) -> None:
    run = trail.runs[position]
    run.dart, run.pose, run.distance = dart, pose, distance
    store_lanes(trail.slots, 4 * position, slots)


@inline
def run_length(trail: Trail, position: int) -> int:
    return trail.runs[position + 1].distance - trail.runs[position].distance


@inline
def noted_triangle(trail: Trail, position: int) -> Triangle:
    """In the form (r, l, x)."""
    run, slots = trail.runs[position], part(trail.slots, 4 * position, 4 * position + 4)
    pose = trail.poses[run.pose]
    dart = run.dart & ~15 | pose.darts >> 4 * (run.dart & 15) & 15
    return Triangle(int(slots[pose.r]), int(slots[pose.l]), int(slots[pose.x]), dart)
