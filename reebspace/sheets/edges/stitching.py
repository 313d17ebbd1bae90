"""Stitches joined slabs together, from left to right, into the table of sheets. Only this part is serial."""

from typing import NamedTuple

import numpy as np

from predicates.plane import Plane
from predicates.runtime.buffers import Array, record
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.union_find import unite
from reebspace.run.errors import SelfCheckError
from reebspace.run.threads import ThreadPool
from reebspace.sheets.edges.arcs import EARLIER, count_arc
from reebspace.sheets.edges.joining import JoinedSlab, Joiner
from reebspace.sheets.edges.knots import KnotState, use_knot
from reebspace.sheets.edges.ledger import ARCS_PER_SHEET, NO_PATCH, PATCHES_PER_SHEET, Archive, Ledger, new_patch
from reebspace.sheets.fences import VERTEX
from reebspace.sheets.measure import Frame, add_arc, corner, name_arc
from reebspace.sheets.table import NO_STRAND, SheetTable

_START = record(start=np.int32, seam=np.bool_)


class _Between(NamedTuple):
    """What is open between the slabs that are stitched and those to come."""

    plane: Plane
    frame: Frame
    edges: Array
    #: For each strand: the patch of its open arc or NO_PATCH, and that arc's start.
    patches: Array
    starts: Array
    knots: KnotState


class Stretches(NamedTuple):
    """For each stretch of the border, one splice and its departure."""

    splices: Array
    departures: Array


class Stitcher:
    """Takes the slabs in their order."""

    def __init__(self, joiner: Joiner, stretches: Stretches, room: int) -> None:
        """The ledger has room for `room` sheets at first."""
        strands, uses = len(joiner.knots.of_tip) // 2, joiner.knots.uses
        knots = KnotState(np.full(len(uses), NO_PATCH, np.int32), uses.copy())
        patches, starts = np.full(strands, NO_PATCH, np.int32), np.empty(strands, _START)
        self._between = _Between(joiner.plane, joiner.frame, joiner.edges, patches, starts, knots)
        arcs = 0 if joiner.hold is None else int(room * ARCS_PER_SHEET)
        self._archive = Archive(int(room * PATCHES_PER_SHEET), arcs, joiner.hold)
        if count := len(stretches.splices):
            self._archive.make_room(count, count)
            own = joiner.knots.of_tip[stretches.splices["tip"]]
            add_stretches(joiner.plane, joiner.frame, joiner.edges, stretches, own, knots, self._archive.ledger)

    def add(self, slab: JoinedSlab) -> None:
        """This changes the slab's arcs, and may keep them."""
        archive = self._archive
        if archive.hold is None:
            if not archive.has_room(len(slab.tallies), 0):
                archive.make_room(len(slab.tallies), 0)
        elif not archive.has_room(len(slab.tallies), len(slab.arcs)):
            archive.collect([self._between.patches, self._between.knots.patches])
            archive.make_room(len(slab.tallies), len(slab.arcs))
        archive.count_dropped(slab.dropped)
        _stitch(self._between, archive.ledger, slab)
        archive.add_arcs(slab.arcs)

    def close(self, pool: ThreadPool) -> SheetTable:
        """The result, after the last slab."""
        if (self._between.patches != NO_PATCH).any() or (self._between.knots.patches != NO_PATCH).any():
            raise SelfCheckError("a sheet is still open after the last slab")
        return self._archive.close(len(self._between.edges), pool)


@kernel
def _stitch(between: _Between, ledger: Ledger, slab: JoinedSlab) -> None:
    # The slab's patch n becomes the ledger's patch first + n.
    first = ledger.used[0].patches
    for index in range(len(slab.tallies)):
        ledger.tallies[new_patch(ledger)] = slab.tallies[index]
    for index in range(len(slab.arrivals)):
        arrival = slab.arrivals[index]
        if between.patches[arrival.strand] == NO_PATCH:
            raise SelfCheckError("a slab takes over an arc that is not open")
        unite(ledger.parents, between.patches[arrival.strand], first + arrival.patch)
        between.patches[arrival.strand] = NO_PATCH
    _adopt_arcs(between, ledger, slab.arcs, first)
    _note_open_arcs(between, slab.open_arcs, first)
    for index in range(len(slab.shared_knots)):
        shared = slab.shared_knots[index]
        # `use_knot` counts the last of them.
        between.knots.uses[shared.knot] -= shared.uses - 1
        use_knot(between.knots, ledger, shared.knot, first + shared.patch)


@inline
def _adopt_arcs(between: _Between, ledger: Ledger, arcs: Array, first: int) -> None:
    """Renumber their patches. Those that started in an earlier slab get their starts, and only now add to the area."""
    for index in range(len(arcs)):
        arc = arcs[index]
        arc.sheet += first
        if arc.start == EARLIER:
            edge = between.edges[arc.edge]
            arc.start = between.starts[edge.base + arc.strand].start
            arc.seam |= between.starts[edge.base + arc.strand].seam
            start = corner(between.plane, between.frame, between.edges, arc.edge, arc.start, edge.p)
            stop = corner(between.plane, between.frame, between.edges, arc.edge, arc.stop, edge.q)
            count_arc(ledger, arc, edge.base, start, stop)


@inline
def _note_open_arcs(between: _Between, arcs: Array, first: int) -> None:
    for index in range(len(arcs)):
        arc = arcs[index]
        if between.patches[arc.strand] != NO_PATCH:
            raise SelfCheckError("a slab hands on an arc that is open already")
        between.patches[arc.strand] = first + arc.patch
        noted = between.starts[arc.strand]
        if arc.start == EARLIER:
            # It passed through the whole slab.
            noted.seam |= arc.seam
        else:
            noted.start, noted.seam = arc.start, arc.seam


def distinct_stretches(splices: Array, departures: Array) -> Stretches:
    """Strands of one component all arrive at the same place."""
    arrivals = np.column_stack([splices["edge"], splices["strand"], splices["r"]])
    first = np.unique(arrivals, axis=0, return_index=True)[1]
    return Stretches(splices[first], departures[first])


@kernel
def add_stretches(
    plane: Plane, frame: Frame, edges: Array, stretches: Stretches, own_knots: Array, knots: KnotState, ledger: Ledger
) -> None:
    """Enter the border's arcs. Each uses its own knot once."""
    for index in range(len(own_knots)):
        splice, start = stretches.splices[index], stretches.departures[index]
        side, at_corner = edges[start.side], splice.edge == start.side
        arc = ledger.arcs[ledger.used[0].arcs]
        ledger.used[0].arcs += 1
        arc.edge = start.side
        arc.start = start.edge
        arc.stop = VERTEX if at_corner else splice.edge
        arc.strand = splice.strand if at_corner else NO_STRAND
        arc.left = True
        arc.seam = False
        arc.sheet = use_knot(knots, ledger, own_knots[index], NO_PATCH)
        first = corner(plane, frame, edges, arc.edge, arc.start, side.p)
        last = corner(plane, frame, edges, arc.edge, arc.stop, side.q)
        add_arc(ledger.tallies[arc.sheet], first, last, True)
        if at_corner:
            name_arc(ledger.tallies[arc.sheet], side.base + arc.strand, arc.start)
