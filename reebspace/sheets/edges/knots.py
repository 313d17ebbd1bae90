"""Gathers spliced tips into *knots*, and turns the walks from holes into *pins*."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from predicates.crossings import crosses_later
from predicates.plane import Plane
from predicates.runtime.buffers import Array, Record, join_records, record
from predicates.runtime.jit import helper, inline, kernel
from reebspace.mesh.ring import strand_counts
from reebspace.mesh.union_find import number_sets, unite
from reebspace.sheets.edges.ledger import NO_PATCH, Ledger, new_patch
from reebspace.sheets.edges.legs import NOBODY
from reebspace.sheets.edges.splices import SPLICE, tip_of
from reebspace.sheets.edges.sweep import logged_number, mate_words, meeting_words
from reebspace.sheets.fences import Fences
from reebspace.sheets.table import Place

#: A splice to the middle of an edge: to a strand's arc while the leg has `remaining` meetings left.
PIN = record(leg=np.int32, remaining=np.int32, strand=np.int32, knot=np.int32)


class Knots(NamedTuple):
    """What the splices say, for all slabs."""

    of_tip: Array
    #: For each knot, how many tips, pins and stretches of the border use it.
    uses: Array
    #: The splices that end in the middle of an edge.
    holes: Array


class KnotState(NamedTuple):
    """For each of some knots: its patch while it is in use, else NO_PATCH; and how many uses are still to come."""

    patches: Array
    uses: Array


def tie_knots(fences: Fences, strands: int, batches: Iterable[Array], stretches: Array) -> Knots:
    """`batches` has all splices, and `stretches` those of them that also stand for an arc of the window's border."""
    of_tip = np.arange(2 * strands, dtype=np.int32)
    found = []
    for splices in batches:
        _splice_tips(fences, splices, of_tip)
        found.append(splices[splices["r"] >= 0])
    holes = join_records(found, SPLICE)
    uses = np.zeros(number_sets(of_tip), np.int32)
    _count_uses(fences.edges, strand_counts(fences.edges[: fences.jacobi_count]), of_tip, uses)
    np.add.at(uses, of_tip[np.concatenate([holes["tip"], stretches["tip"]])], 1)
    return Knots(of_tip, uses, holes)


@helper
def use_knot(knots: KnotState, ledger: Ledger, knot: int, patch: int) -> int:
    """Count one use of a knot, merge `patch` into it unless that is NO_PATCH, and return the knot's patch."""
    known = knots.patches[knot]
    if known == NO_PATCH:
        known = patch
    elif patch != NO_PATCH:
        unite(ledger.parents, known, patch)
    if known == NO_PATCH:
        known = new_patch(ledger)
    knots.uses[knot] -= 1
    knots.patches[knot] = known if knots.uses[knot] else NO_PATCH
    return known


def make_pins(plane: Plane, edges: Array, knots: Knots, legs: Array, leg_of_edge: Array, log: Array) -> Array:
    """The pins on the legs of a slab, by leg and along it."""
    pins = np.empty(len(knots.holes), PIN)
    pins = pins[: _place_pins(plane, edges, knots, legs, leg_of_edge, log, pins)]
    return pins[np.lexsort((-pins["remaining"], pins["leg"]))]


@kernel
def _splice_tips(fences: Fences, splices: Array, of_tip: Array) -> None:
    for index in range(len(splices)):
        splice = splices[index]
        if splice.r < 0:
            unite(of_tip, splice.tip, tip_of(fences, Place(splice.edge, splice.strand, splice.r, splice.s)))


@kernel
def _count_uses(edges: Array, counts: Array, of_tip: Array, uses: Array) -> None:
    for number in range(len(counts)):
        for tip in range(2 * edges[number].base, 2 * (edges[number].base + counts[number])):
            uses[of_tip[tip]] += edges[number].active


@kernel
def _place_pins(
    plane: Plane, edges: Array, knots: Knots, legs: Array, leg_of_edge: Array, log: Array, pins: Array
) -> int:
    """A pin belongs to the leg with the meeting just before it, or to the first leg if there is no such meeting."""
    count = 0
    for index in range(len(knots.holes)):
        hole = knots.holes[index]
        leg = legs[leg_of_edge[hole.edge]]
        if leg.number != hole.edge or (leg.following != NOBODY and not _meets_later(plane, edges, hole, leg.following)):
            continue
        earlier = _count_earlier_meetings(plane, edges, hole, leg, log)
        if earlier > 0 or leg.is_first:
            pin = pins[count]
            pin.leg = leg_of_edge[hole.edge]
            pin.remaining = leg.remaining - earlier
            pin.strand = hole.strand
            pin.knot = knots.of_tip[hole.tip]
            count += 1
    return count


@helper
def _meets_later(plane: Plane, edges: Array, hole: Record, other: int) -> bool:
    """Whether the edge that a walk from a hole reached meets another beyond that place."""
    edge = edges[hole.edge]
    return crosses_later(plane, edge.p, edge.q, edges[other].p, edges[other].q, hole.r, hole.s)


@inline
def _count_earlier_meetings(plane: Plane, edges: Array, hole: Record, leg: Record, log: Array) -> int:
    first = leg.position + leg.is_first * mate_words(leg.ends)
    low, high = 0, leg.remaining
    while low < high:
        middle = (low + high) >> 1
        if _meets_later(plane, edges, hole, logged_number(log, first + middle * meeting_words(leg.ends))):
            high = middle
        else:
            low = middle + 1
    return low
