"""*Joints*: the pairs of labels that touch. Their sums are whole numbers, so the order of the blocks never shows."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, Record, join_records, record
from predicates.runtime.intrinsics import scramble
from predicates.runtime.jit import inline, kernel
from predicates.runtime.scratch import Full, Scratch
from reebspace.grouping.graph import OUTSIDE, Graph, Offsets, edges_of, for_each, is_inside

#: Two labels, first < second. Of the edges between them: the number, the greatest depth, and the area in quanta.
JOINT = record(first=np.int32, second=np.int32, edges=np.uint32, depth=np.float32, area=np.int64)
#: So many joints are remembered while they are listed. One that is forgotten is listed again, and summed later.
_REMEMBERED = 1 << 16
_NO_DEPTHS, _NO_AREAS = np.zeros(0, np.float32), np.zeros(0, np.int64)


def list_joints(
    graph: Graph, start: int, stop: int, labels: Array, depths: Array = _NO_DEPTHS, areas: Array = _NO_AREAS
) -> Array:
    """Of the edges from some vertices to later ones; a pair may come twice. OUTSIDE touches nothing.

    An edge is as deep as its shallower end, and `areas` has a number for each of the graph's offsets.
    """

    def attempt(joints: Array) -> Array:
        listing = _Listing(graph, labels, depths, areas, np.zeros(_REMEMBERED, np.int32), joints, np.zeros(1, int))
        _list_joints(listing, start, stop)
        return joints[: listing.listed[0]]

    return Scratch(lambda scale: np.empty(scale * ((stop - start) // 8 + 1), JOINT)).run(attempt)


def summed(lists: list[Array], numbers: Array) -> Array:
    """Each pair once, after the labels have got new numbers. A joint within one number, or with OUTSIDE, goes."""
    count, numbers = int(numbers.max(initial=0)) + 1, numbers.astype(np.int32, copy=False)
    places = np.zeros(count + 1, np.int64)
    for joints in lists:
        _count_by_first(joints, numbers, places)
    ordered = np.empty(np.cumsum(places, out=places)[-1], JOINT)
    for joints in lists:
        _deal_by_first(joints, numbers, places, ordered)
    kept = _add_up_pairs(ordered, np.full(count, -1, np.int64))
    return join_records([ordered[:kept]], JOINT) if 2 * kept < len(ordered) else ordered[:kept]


def touching(graph: Graph, labels: Array) -> Array:
    """The joints of labels that are held whole."""
    joints = list_joints(graph, 0, graph.size, labels.astype(np.int32, copy=False))
    return summed([joints], np.arange(labels.max(initial=0) + 1))


class _Listing(NamedTuple):
    graph: Graph
    labels: Array
    depths: Array
    areas: Array
    #: By a hash of its labels, a joint's place in the list.
    recent: Array
    joints: Array
    #: One number: how many joints there are.
    listed: Array


@kernel
def _list_joints(listing: _Listing, start: int, stop: int) -> None:
    for_each(listing.graph, start, stop, _list_at, listing)


@inline
def _list_at(vertex: int, offsets: Offsets, listing: _Listing) -> None:
    labels, depths = listing.labels, listing.depths
    if is_inside(vertex, offsets, labels) or labels[vertex] == OUTSIDE:
        return
    for edge in edges_of(listing.graph, vertex):
        other = vertex + listing.graph.offsets[edge]
        if other > vertex and labels[other] != labels[vertex] and labels[other] != OUTSIDE:
            joint = _joint_of(listing, min(labels[vertex], labels[other]), max(labels[vertex], labels[other]))
            joint.edges += 1
            if len(depths):
                joint.depth = max(joint.depth, min(depths[vertex], depths[other]))
                joint.area += listing.areas[edge]


@inline
def _joint_of(listing: _Listing, first: int, second: int) -> Record:
    """A recent one, or else a new one."""
    slot, count = scramble(first << 32 | second) & _REMEMBERED - 1, listing.listed[0]
    joint = listing.joints[listing.recent[slot]]
    if count and joint.first == first and joint.second == second:
        return joint
    if count == len(listing.joints):
        raise Full
    joint, listing.recent[slot], listing.listed[0] = listing.joints[count], count, count + 1
    joint.first, joint.second, joint.edges, joint.depth, joint.area = first, second, 0, 0.0, 0
    return joint


@inline
def _renumbered(joint: Record, numbers: Array) -> tuple[int, int, bool]:
    """Its ends, and whether it stays."""
    one, other = numbers[joint.first], numbers[joint.second]
    return min(one, other), max(one, other), one != other and min(one, other) != OUTSIDE


@kernel
def _count_by_first(joints: Array, numbers: Array, counts: Array) -> None:
    for index in range(len(joints)):
        first, _, stays = _renumbered(joints[index], numbers)
        counts[first + 1] += stays


@kernel
def _deal_by_first(joints: Array, numbers: Array, places: Array, ordered: Array) -> None:
    for index in range(len(joints)):
        first, second, stays = _renumbered(joints[index], numbers)
        if stays:
            ordered[places[first]] = joints[index]
            ordered[places[first]].first, ordered[places[first]].second = first, second
            places[first] += 1


@kernel
def _add_up_pairs(joints: Array, last_with: Array) -> int:
    """They are in the order of their first labels. `last_with` gets the last joint that has each second label."""
    count = 0
    for index in range(len(joints)):
        joint, place = joints[index], last_with[joints[index].second]
        if place >= 0 and joints[place].first == joint.first:
            joints[place].edges += joint.edges
            joints[place].depth = max(joints[place].depth, joint.depth)
            joints[place].area += joint.area
        else:
            last_with[joint.second] = count
            if count < index:
                joints[count] = joint
            count += 1
    return count
