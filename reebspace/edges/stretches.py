"""The border of a window: the arcs that close the sheets which it cuts."""

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.edges.corners import Replay, use_knot
from reebspace.edges.ledger import NO_PATCH, Ledger
from reebspace.sheets.curves import VERTEX
from reebspace.sheets.measure import add_arc, corner, name_arc
from reebspace.sheets.table import NO_STRAND


def distinct_stretches(splices: Array, departures: Array) -> tuple[Array, Array]:
    """One splice and its departure for each stretch. Strands of one component all arrive at the same place."""
    arrivals = np.column_stack([splices["edge"], splices["strand"], splices["r"]])
    first = np.unique(arrivals, axis=0, return_index=True)[1]
    return splices[first], departures[first]


@kernel
def add_stretches(replay: Replay, ledger: Ledger, splices: Array, departures: Array) -> None:
    """Enter the border's arcs. Each uses the knot of its splice once."""
    for index in range(len(splices)):
        splice, start = splices[index], departures[index]
        side, at_corner = replay.edges[start.side], splice.edge == start.side
        arc = ledger.arcs[ledger.used[0].arcs]
        ledger.used[0].arcs += 1
        arc.edge = start.side
        arc.start = start.edge
        arc.stop = VERTEX if at_corner else splice.edge
        arc.strand = splice.strand if at_corner else NO_STRAND
        arc.left = True
        arc.seam = False
        arc.sheet = use_knot(replay, ledger, replay.knots[splice.tip], NO_PATCH)
        first = corner(replay.plane, replay.frame, replay.edges, arc.edge, arc.start, side.p)
        last = corner(replay.plane, replay.frame, replay.edges, arc.edge, arc.stop, side.q)
        add_arc(ledger.tallies[arc.sheet], first, last, True)
        if at_corner:
            name_arc(ledger.tallies[arc.sheet], side.base + arc.strand, arc.start)
