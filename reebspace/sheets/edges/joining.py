"""Joins one slab: from its legs to its finished sheets, and to the loose ends of those that reach other slabs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from predicates.plane import Plane
from predicates.runtime.buffers import Array, join_records, record
from predicates.runtime.stock import Stock
from reebspace.mesh.ring import strand_counts
from reebspace.run.errors import SelfCheckError
from reebspace.sheets.edges.arcs import OPENING, Replay
from reebspace.sheets.edges.corners import PROGRESS, replay_legs
from reebspace.sheets.edges.knots import PIN, Knots, KnotState, make_pins
from reebspace.sheets.edges.ledger import ARCS_PER_SHEET, NO_PATCH, PATCHES_PER_SHEET, TOTALS, Archive
from reebspace.sheets.edges.legs import NOBODY, read_legs
from reebspace.sheets.edges.quadrants import make_quadrants
from reebspace.sheets.edges.tasks import Tasks
from reebspace.sheets.measure import TALLY, Frame
from reebspace.sheets.table import ARC

#: An arc that comes from an earlier slab, and one that goes on to a later one. Strands are numbered among all.
_ARRIVAL = record(strand=np.int32, patch=np.int32)
_OPEN_ARC = record(strand=np.int32, patch=np.int32, start=np.int32, seam=np.bool_)
#: A knot that other slabs use too, and how often this one used it.
_SHARED_KNOT = record(knot=np.int32, patch=np.int32, uses=np.int32)


class JoinedSlab(NamedTuple):
    """Its patches are the sheets that are held, and the parts of sheets that reach other slabs."""

    #: One record of `TOTALS`, for the sheets that were dropped.
    dropped: Array
    tallies: Array
    arcs: Array
    arrivals: Array
    open_arcs: Array
    shared_knots: Array

    def to_bytes(self) -> bytes:
        """The lengths of the arrays, then the arrays."""
        return b"".join([np.array(list(map(len, self)), np.int64).data, *(array.view(np.uint8).data for array in self)])


def read_joined(payload: bytearray) -> JoinedSlab:
    kinds = (TOTALS, TALLY, ARC, _ARRIVAL, _OPEN_ARC, _SHARED_KNOT)
    lengths = np.frombuffer(payload, np.int64, len(kinds))
    arrays, offset = [], lengths.nbytes
    for kind, length in zip(kinds, lengths, strict=True):
        arrays.append(np.frombuffer(payload, kind, length, offset))
        offset += arrays[-1].nbytes
    return JoinedSlab(*arrays)


@dataclass(frozen=True)
class Joiner:
    """All that joining a slab needs besides its legs."""

    plane: Plane
    frame: Frame
    edges: Array
    knots: Knots
    #: How many finished sheets to keep, None for all; and for how many sheets the ledger has room at first.
    hold: int | None
    room: int
    #: For the log and the ledger of one slab after another.
    stock: Stock

    def join(self, log: Array) -> JoinedSlab:
        """`log` is the words of all legs of the slab."""
        legs, leg_of_edge = read_legs(self.edges, log)
        replay, strands, knots = self._prepare(legs, leg_of_edge, log)
        sheets = min(legs["remaining"].sum(dtype=np.int64) / 2 + len(strands), self.room)
        with self.stock.lending() as borrow:
            # Where all sheets are held, the ledger itself is the result.
            allocate = np.empty if self.hold is None else borrow
            archive = Archive(int(sheets * PATCHES_PER_SHEET), int(sheets * ARCS_PER_SHEET), self.hold, allocate)
            _replay(replay, archive)
            contents = archive.contents()
        arrived, still_open = np.flatnonzero(replay.taken_over != NO_PATCH), np.flatnonzero(replay.patches != NO_PATCH)
        openings = replay.openings.take(still_open)
        shared = np.flatnonzero(replay.knots.patches != NO_PATCH)
        uses = self.knots.uses[knots[shared]] - replay.knots.uses[shared]
        return JoinedSlab(
            *contents,
            _records(_ARRIVAL, strands[arrived], replay.taken_over[arrived]),
            _records(_OPEN_ARC, strands[still_open], replay.patches[still_open], openings["start"], openings["seam"]),
            _records(_SHARED_KNOT, knots[shared], replay.knots.patches[shared], uses),
        )

    def _prepare(self, legs: Array, leg_of_edge: Array, log: Array) -> tuple[Replay, Array, Array]:
        """The replay at its start; and for its strands and its knots, their numbers among all."""
        counts = strand_counts(legs)
        strands = np.repeat(legs["base"] - legs["first_strand"], counts) + np.arange(counts.sum(), dtype=np.int32)
        pins = make_pins(self.plane, self.edges, self.knots, legs, leg_of_edge, log) if len(legs) else np.zeros(0, PIN)
        legs["pin"] = np.searchsorted(pins["leg"], np.arange(len(legs)))
        at_tips = self.knots.of_tip.reshape(-1, 2).take(strands, axis=0).ravel()
        is_used = np.zeros(len(self.knots.uses), np.bool_)
        is_used[at_tips] = is_used[pins["knot"]] = True
        knots = np.flatnonzero(is_used)
        own_number = np.empty(len(is_used), np.int32)
        own_number[knots] = np.arange(len(knots))
        pins["knot"] = own_number[pins["knot"]]
        replay = Replay(
            self.plane,
            self.frame,
            self.edges,
            leg_of_edge,
            legs,
            log,
            patches=np.full(len(strands), NO_PATCH, np.int32),
            openings=np.empty(len(strands), OPENING),
            taken_over=np.full(len(strands), NO_PATCH, np.int32),
            knot_of_tip=own_number[at_tips],
            knots=KnotState(np.full(len(knots), NO_PATCH, np.int32), self.knots.uses[knots]),
            pins=join_records([pins, np.full(1, NOBODY, PIN)], PIN),
            quadrants=make_quadrants(counts.max(initial=1)),
        )
        return replay, strands, knots


class Joining(NamedTuple):
    """What a `Joiner` has besides the mesh and the edges, which a worker has already."""

    knots: Knots
    hold: int | None
    room: int
    stock: Stock

    def joiner(self, tasks: Tasks) -> Joiner:
        return Joiner(tasks.mesh.plane, tasks.frame, tasks.fences.edges, *self)


def _replay(replay: Replay, archive: Archive) -> None:
    """Replay all legs. The archive is left with only what is held or in use."""
    # From left to right, so that few sheets are open at once.
    order = np.argsort(replay.plane.points["a"][replay.legs["p"]]).astype(np.int32)
    ready, progress = np.empty(len(order) + 2, np.int32), np.zeros(1, PROGRESS)
    references = [replay.patches, replay.taken_over, replay.knots.patches]
    margin = 6 * len(replay.quadrants.groups)
    while not replay_legs(replay, archive.ledger, order, ready, progress):
        archive.collect(references)
        archive.make_room(margin, margin)
    if progress["finished"][0] != len(order):
        raise SelfCheckError("some meeting was seen from one of its two edges only")
    archive.collect(references)


def _records(kind: np.dtype, *columns: Array) -> Array:
    records = np.zeros(len(columns[0]), kind)
    for name, column in zip(kind.names or (), columns, strict=True):
        records[name] = column
    return records
