"""The border of a window: the arcs that close the sheets which it cuts."""

from typing import NamedTuple

import numpy as np

from predicates.plane import Plane
from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.edges.knots import KnotState, use_knot
from reebspace.edges.ledger import NO_PATCH, Ledger
from reebspace.sheets.fences import VERTEX
from reebspace.sheets.measure import Frame, add_arc, corner, name_arc
from reebspace.sheets.table import NO_STRAND


class Stretches(NamedTuple):
    """For each stretch of the border, one splice and its departure."""

    splices: Array
    departures: Array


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
