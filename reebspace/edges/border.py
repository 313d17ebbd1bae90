"""The border of a window: the arcs that close the sheets which it cuts."""

from typing import NamedTuple

import numpy as np

from predicates.buffers import Array
from predicates.jit import kernel
from reebspace.edges.corners import Replay, use_knot
from reebspace.edges.fiber import fiber_over
from reebspace.edges.ledger import NO_LABEL, Ledger
from reebspace.edges.locate import CORNER_FIBER
from reebspace.edges.ties import DEPARTURE
from reebspace.errors import InputError
from reebspace.mesh.complex import Complex
from reebspace.sheets.measure import add_arc, corner, name_arc
from reebspace.sheets.skeleton import VERTEX, Skeleton
from reebspace.sheets.table import NO_STRAND


class Border(NamedTuple):
    """The fiber components at the window's corners, and where stretches of its border start."""

    corner_fibers: Array
    departures: Array


def survey_border(mesh: Complex, skeleton: Skeleton) -> Border:
    """Find the border's starting points. The components at the corner where a side stops become its strands."""
    edges, count = skeleton.edges, skeleton.jacobi_count
    fibers: list[tuple[int, ...]] = []
    starts: list[tuple[int, ...]] = []
    for side in range(count, len(edges)):
        edges["base"][side] = base = edges["base"][count] + len(fibers)
        fiber = fiber_over(mesh, len(skeleton.singular), edges["q"][side])
        if len(fiber.closed) >= NO_STRAND:
            raise InputError(f"a corner of the window has over {NO_STRAND:,} fiber components; move the corner")
        rows = fiber.triangles.view(np.int32).reshape(-1, 4)
        for strand, (start, stop) in enumerate(zip(fiber.starts[:-1], fiber.starts[1:], strict=True)):
            fibers.append((side, strand, *min(np.sort(rows[start:stop, :3], axis=1).tolist())))
            starts.append((count + (side + 1 - count) % 4, VERTEX, 2 * (base + strand) + 1, *rows[start]))
    departures = [np.array(starts, DEPARTURE)]
    for cut in ("enter", "leave"):
        numbers = np.flatnonzero(edges[cut] != VERTEX)
        departures.append(np.zeros(len(numbers), DEPARTURE))
        departures[-1]["side"], departures[-1]["edge"] = edges[cut][numbers], numbers
    return Border(np.array(fibers, CORNER_FIBER), np.concatenate(departures))


def distinct_stretches(ties: Array, departures: Array) -> tuple[Array, Array]:
    """One tie and its departure for each stretch. Strands of one component all arrive at the same place."""
    arrivals = np.column_stack([ties["edge"], ties["strand"], ties["r"]])
    first = np.unique(arrivals, axis=0, return_index=True)[1]
    return ties[first], departures[first]


@kernel
def add_stretches(replay: Replay, ledger: Ledger, ties: Array, departures: Array) -> None:
    """Enter the border's arcs. Each uses the knot of its tie once."""
    for index in range(len(ties)):
        tie, start = ties[index], departures[index]
        side, at_corner = replay.edges[start.side], tie.edge == start.side
        arc = ledger.arcs[ledger.used[0].arcs]
        ledger.used[0].arcs += 1
        arc.edge, arc.start, arc.stop = start.side, start.edge, VERTEX if at_corner else tie.edge
        arc.strand, arc.left, arc.seam = tie.strand if at_corner else NO_STRAND, True, False
        arc.sheet = use_knot(replay, ledger, replay.knots[tie.tip], NO_LABEL)
        first = corner(replay.plane, replay.frame, replay.edges, arc.edge, arc.start, side.p)
        last = corner(replay.plane, replay.frame, replay.edges, arc.edge, arc.stop, side.q)
        add_arc(ledger.tallies[arc.sheet], first, last, True)
        if at_corner:
            name_arc(ledger.tallies[arc.sheet], side.base + arc.strand, arc.start)
