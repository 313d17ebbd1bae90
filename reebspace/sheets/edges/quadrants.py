"""Finds the corners of sheets at a meeting, from the logs of its two edges e and d.

The crossing divides the plane around it into four *quadrants*. Over each, the two logs say which strands of e and d lie
on one fiber component. A component that holds strands of both is bounded by both edges, so its sheet has a corner here.
Components that touch one edge only do not notice the other, and their arcs run on.

Meetings of edges with few ends are of few kinds, so the corners of each kind are remembered.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, Record, part, record
from predicates.runtime.intrinsics import rarely, scramble
from predicates.runtime.jit import helper, inline
from reebspace.mesh.ring import Strands, side_strands, strand_at, strand_count
from reebspace.mesh.union_find import find, unite
from reebspace.sheets.edges.sweep import EDGE_WORDS, NO_MATE, mate_words
from reebspace.sheets.fences import strands_of

#: The least strands of its component, and whether its quadrant lies along e after the crossing, and along d after it.
_CORNER = record(e_strand=np.uint16, d_strand=np.uint16, e_after=np.bool_, d_after=np.bool_)
_KIND = record(key=np.int64, corners=np.int64)
#: Edges with more ends have too many kinds of meeting. The others have up to four strands on a side, so a meeting has
#: up to four corners in each quadrant.
_MOST_ENDS, _MOST_CORNERS = 6, 16
_PLACES, _NO_KEY = 4096, -1


class Quadrants(NamedTuple):
    """Scratch and memory for `corners_of`."""

    #: Union-find over the strands of two edges.
    groups: Array
    #: A hash table of `_KIND`, where a new kind replaces an old one. One more place is for meetings without a key.
    kinds: Array
    #: Those of place n start at n * _MOST_CORNERS.
    corners: Array


def make_quadrants(strands: int) -> Quadrants:
    """For edges with up to so many strands."""
    corners = np.empty(_PLACES * _MOST_CORNERS + 4 * strands, _CORNER)
    return Quadrants(np.empty(2 * strands, np.int32), np.full(_PLACES + 1, _NO_KEY, _KIND), corners)


class Side(NamedTuple):
    """One side of an edge, with its strands numbered from `offset` in `Quadrants.groups`."""

    strands: Strands
    left: bool
    offset: int


@inline
def group_by_paths(groups: Array, log: Array, position: int, own: Side, other: Side) -> None:
    """Unite the strands that the logged paths from an edge's sources connect."""
    for source in range(int(not own.strands.first_left), own.strands.ends, 2):
        mate = log[position + (source >> 1)]
        if mate != NO_MATE:
            # A mate is a joint number: the ends of the other edge follow the own ones.
            side, end = (own, mate) if mate < own.strands.ends else (other, mate - own.strands.ends)
            reached = side.offset + strand_at(side.strands, end, side.left)
            unite(groups, own.offset + strand_at(own.strands, source, own.left), reached)


@helper
def read_quadrant(
    groups: Array, log: Array, e: Record, d: Record, d_from_left: bool, e_after: bool, d_after: bool
) -> tuple[Side, Side]:
    """Group the strands of two legs into the fiber components over a quadrant at their next meeting.

    Returns the side of each that faces it. The strands of e are numbered first, so a group's root is its least strand
    of e, if it has any.
    """
    beside_e = Side(strands_of(e), d_from_left != d_after, 0)
    beside_d = Side(strands_of(d), d_from_left == e_after, strand_count(beside_e.strands))
    for strand in range(beside_d.offset + strand_count(beside_d.strands)):
        groups[strand] = strand
    group_by_paths(groups, log, e.position + EDGE_WORDS, beside_e, beside_d)
    group_by_paths(groups, log, d.position + EDGE_WORDS, beside_d, beside_e)
    return beside_e, beside_d


@inline
def corners_of(quadrants: Quadrants, log: Array, e: Record, d: Record, d_from_left: bool) -> Array:
    """Those of the next meeting of two legs, so ordered that each arc closes before the next at its strand opens."""
    key, place = _NO_KEY, _PLACES
    if max(e.ends, d.ends) <= _MOST_ENDS:
        key = (_half_key(log, e) << 29 | _half_key(log, d)) << 1 | d_from_left
        place = scramble(key) & _PLACES - 1
    kind, corners = quadrants.kinds[place], part(quadrants.corners, place * _MOST_CORNERS, len(quadrants.corners))
    if rarely(kind.key != key or key == _NO_KEY):
        kind.key, kind.corners = key, _find_corners(quadrants.groups, log, e, d, d_from_left, corners)
    return part(corners, 0, kind.corners)


@inline
def _half_key(log: Array, leg: Record) -> int:
    """All that the corners depend on of one leg, in 29 bits: its ring, and a byte for each of up to three mates."""
    key = leg.ends << 2 | leg.closed << 1 | leg.first_left
    for word in range(3):
        # Reading the last mate again costs less than a loop whose length must be guessed.
        key = key << 8 | log[leg.position + EDGE_WORDS + min(word, mate_words(leg.ends) - 1)] & 0xFF
    return key


@helper
def _find_corners(groups: Array, log: Array, e: Record, d: Record, d_from_left: bool, corners: Array) -> int:
    """List the components over each quadrant that touch both edges, and return how many there are."""
    count = 0
    for quadrant in range(4):
        e_after, d_after = quadrant >= 2, quadrant & 1 == 1
        _, beside_d = read_quadrant(groups, log, e, d, d_from_left, e_after, d_after)
        for d_strand in side_strands(beside_d.strands, beside_d.left):
            e_strand = find(groups, beside_d.offset + d_strand)
            if e_strand < beside_d.offset and not _has_earlier(groups, beside_d.offset, d_strand, e_strand):
                corner = corners[count]
                corner.e_strand, corner.d_strand, corner.e_after, corner.d_after = e_strand, d_strand, e_after, d_after
                count += 1
    return count


@inline
def _has_earlier(groups: Array, offset: int, strand: int, group: int) -> bool:
    """Whether a lesser strand of d, on the same side, is in the group: then that one carries the arc."""
    for earlier in range(strand & 1, strand, 2):  # noqa: SIM110
        if find(groups, offset + earlier) == group:
            return True
    return False
