"""The state of the replay of one slab, and the arcs that it opens and closes.

Each fiber component beside an edge has one open arc, kept at its least strand.
"""

from typing import NamedTuple

import numpy as np

from predicates.plane import Plane
from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.jit import inline
from reebspace.mesh.ring import is_left_strand, strand_count
from reebspace.mesh.union_find import unite
from reebspace.run.errors import SelfCheckError
from reebspace.sheets.edges.knots import KnotState
from reebspace.sheets.edges.ledger import NO_PATCH, Ledger
from reebspace.sheets.edges.quadrants import Quadrants
from reebspace.sheets.fences import strands_of
from reebspace.sheets.measure import Frame, Point, add_arc, name_arc

#: The start of an open arc.
OPENING = record(a=np.float64, b=np.float64, start=np.int32, seam=np.bool_)
#: In place of the edge at which an arc starts: it starts in an earlier slab.
EARLIER = -2


class Replay(NamedTuple):
    """Legs, strands and knots are numbered within the slab; edges have their own numbers."""

    plane: Plane
    frame: Frame
    #: `Fences.edges`, and the leg of each that has one.
    edges: Array
    leg_of_edge: Array
    #: Records of `LEG`, and their words.
    legs: Array
    log: Array
    #: For each strand: the patch of its open arc or NO_PATCH, and that arc's start.
    patches: Array
    openings: Array
    #: For each strand, the patch of the arc that came from an earlier slab, or NO_PATCH.
    taken_over: Array
    knot_of_tip: Array
    knots: KnotState
    #: By leg and along it, with one more at the end that matches no leg.
    pins: Array
    quadrants: Quadrants


@inline
def open_arc(replay: Replay, leg: Record, strand: int, patch: int, start: int, at: Point) -> None:
    """Begin an arc of a patch beside a strand of a leg, where the edge `start` crosses."""
    if replay.patches[leg.first_strand + strand] != NO_PATCH:
        raise SelfCheckError("a corner opens an arc that is open already")
    replay.patches[leg.first_strand + strand] = patch
    opening = replay.openings[leg.first_strand + strand]
    opening.a = at.a
    opening.b = at.b
    opening.start = start
    opening.seam = False


@inline
def close_arc(replay: Replay, ledger: Ledger, leg: Record, strand: int, stop: int, at: Point) -> int:
    """End the arc beside a strand of a leg, where the edge `stop` crosses. Returns its patch."""
    patch, opening = replay.patches[leg.first_strand + strand], replay.openings[leg.first_strand + strand]
    if patch == NO_PATCH:
        raise SelfCheckError("a corner closes an arc that is not open")
    replay.patches[leg.first_strand + strand] = NO_PATCH
    arc = ledger.arcs[ledger.used[0].arcs]
    ledger.used[0].arcs += 1
    arc.edge = leg.number
    arc.start = opening.start
    arc.stop = stop
    arc.sheet = patch
    arc.strand = strand
    arc.left = is_left_strand(strands_of(leg), strand)
    arc.seam = opening.seam
    if opening.start != EARLIER:
        count_arc(ledger, arc, leg.base, Point(opening.a, opening.b), at)
    return patch


@inline
def count_arc(ledger: Ledger, arc: Record, base: int, start: Point, stop: Point) -> None:
    """Add a whole arc to the tally of its patch. `base` is that of its edge."""
    if not arc.seam:
        add_arc(ledger.tallies[arc.sheet], start, stop, arc.left)
    name_arc(ledger.tallies[arc.sheet], base + arc.strand, arc.start)


@inline
def join_across_seam(replay: Replay, ledger: Ledger, leg: Record) -> None:
    """If exactly one component lies on each side of the edge, they are one sheet. They hold strands 0 and 1."""
    first = leg.first_strand
    for strand in range(first + 2, first + strand_count(strands_of(leg))):
        if replay.patches[strand] != NO_PATCH:
            return
    if leg.ends:
        unite(ledger.parents, replay.patches[first], replay.patches[first + 1])
        replay.openings[first].seam = replay.openings[first + 1].seam = True
