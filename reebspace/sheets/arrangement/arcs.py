"""From what the traversal saw beside each piece to the table of sheets."""

from typing import NamedTuple

import numpy as np

from predicates.plane import Plane
from predicates.runtime.buffers import Array, record
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.complex import Complex, edge_triangle
from reebspace.mesh.ring import BLADE, read_ring
from reebspace.run.threads import ThreadPool
from reebspace.sheets.arrangement.dcel import Dcel
from reebspace.sheets.arrangement.passages import Incidence
from reebspace.sheets.arrangement.traversal import FiberGraph
from reebspace.sheets.fences import VERTEX, Fences
from reebspace.sheets.measure import NO_KEY, QUANTUM, TALLY, Frame, add_arc, area_of, corner, name_arc
from reebspace.sheets.table import ARC, SheetTable, group_arcs, rank_sheets

#: A strand's arc so far; `seen` is the last piece beside which it was sighted, and `met` that sighting's.
_RUNNING = record(sheet=np.int32, start=np.int32, seen=np.int64, left=np.bool_, seam=np.bool_, met=np.bool_)
_NO_SHEET = -1


class _Pieces(NamedTuple):
    first: Array
    numbers: Array
    crossed_by: Array


def order_rings(mesh: Complex, fences: Fences, incidence: Incidence, edges: Array) -> Array:
    """Sort the triangles of the Jacobi edges, numbered `edges`, by strand. Returns the strand of each."""
    strands = np.zeros(len(incidence.ring), np.int32)
    blades = np.empty(2 * int(mesh.darts["ring"].max()), BLADE)
    _order_rings(mesh, fences, incidence, edges, blades, strands)
    return strands


@kernel
def _order_rings(
    mesh: Complex, fences: Fences, incidence: Incidence, edges: Array, blades: Array, strands: Array
) -> None:
    ring, thirds = incidence.ring, incidence.thirds
    for number in range(fences.jacobi_count):
        count, _ = read_ring(mesh, edge_triangle(mesh, fences.edges[number].p, fences.edges[number].q), blades)
        for position in range(count):
            place = found = incidence.ring_start[edges[number]] + position
            while thirds[found] != blades[position].vertex:
                found += 1
            ring[place], ring[found], thirds[place], thirds[found] = (
                ring[found],
                ring[place],
                thirds[found],
                thirds[place],
            )
            strands[place] = blades[position].strand


def tabulate(
    arrangement: Dcel,
    fences: Fences,
    frame: Frame,
    incidence: Incidence,
    edges: Array,
    strands: Array,
    graph: FiberGraph,
    count: int,
) -> tuple[SheetTable, Array]:
    """The table, and the id of each of the `count` sheets, whose numbers `graph.parents` holds for each tag."""
    arcs = np.empty(graph.visits["touching"].sum(dtype=np.int64), ARC)
    running = np.full(int(strands.max()) + 1, _NO_SHEET, _RUNNING)
    pieces = _Pieces(*arrangement.pieces, arrangement.crossed_by)
    arcs = arcs[: _list_arcs(fences, incidence, edges, strands, pieces, graph, running, arcs)]
    tallies = np.zeros(count, TALLY)
    areas = np.empty(count)
    tallies["key"] = NO_KEY
    _measure(arrangement.plane, frame, fences.edges, arcs, tallies, areas)
    order = rank_sheets(areas, tallies["key"])
    ids = np.empty(count, np.int32)
    with_area = tallies[areas != 0]
    ids[order] = np.arange(count)
    total = ((sum(with_area["high"].tolist()) << 31) + sum(with_area["low"].tolist())) * QUANTUM
    grouped = group_arcs([arcs], ids, fences.jacobi_count, ThreadPool(1))
    return SheetTable(count, count - len(with_area), total, areas[order], *grouped), ids


@inline
def _end_arc(running: Array, strand: int, edge: int, stop: int, arcs: Array, count: int) -> int:
    run = running[strand]
    if run.sheet == _NO_SHEET:
        return count
    arc = arcs[count]
    arc.edge = edge
    arc.start = run.start
    arc.stop = stop
    arc.sheet = run.sheet
    arc.strand = strand
    arc.left = run.left
    arc.seam = run.seam
    run.sheet = _NO_SHEET
    return count + 1


@kernel
def _list_arcs(
    fences: Fences,
    incidence: Incidence,
    edges: Array,
    strands: Array,
    pieces: _Pieces,
    graph: FiberGraph,
    running: Array,
    arcs: Array,
) -> int:
    """An arc runs on for as long as its strand is the least of a component on the same sheet, up to the next meeting.

    The other method ends its arcs at meetings too. With the same arcs, areas round alike, and so equal ones rank alike.
    """
    count = 0
    for number in range(fences.jacobi_count):
        strand_count = strands[incidence.ring_start[edges[number] + 1] - 1] + 1
        for position in range(pieces.first[number], pieces.first[number + 1]):
            piece = pieces.numbers[position]
            here = pieces.crossed_by[piece]
            seam = graph.visits[2 * piece].touching * graph.visits[2 * piece + 1].touching == 1
            for half in range(2 * piece, 2 * piece + 2):
                visit, place = graph.visits[half], incidence.ring_start[edges[number]]
                for index in range(visit.start, visit.start + visit.touching):
                    while incidence.ring[place] != graph.sightings[index].triangle:
                        place += 1
                    run, sheet = running[strands[place]], graph.parents[graph.sightings[index].tag]
                    # A half-edge on the right side runs backwards, so the corner that it leads to is the one here.
                    is_met = graph.met[index] if half & 1 else run.met
                    if run.sheet != sheet or run.seam != seam or (is_met and 0 <= here < fences.jacobi_count):
                        count = _end_arc(running, strands[place], number, here, arcs, count)
                        run.sheet = sheet
                        run.start = here
                        run.left = half & 1 == 0
                        run.seam = seam
                    run.seen = piece
                    run.met = graph.met[index]
            for strand in range(strand_count):
                if running[strand].seen != piece:
                    count = _end_arc(running, strand, number, here, arcs, count)
        for strand in range(strand_count):
            count = _end_arc(running, strand, number, VERTEX, arcs, count)
    return count


@kernel
def _measure(plane: Plane, frame: Frame, edges: Array, arcs: Array, tallies: Array, areas: Array) -> None:
    for index in range(len(arcs)):
        arc, edge = arcs[index], edges[arcs[index].edge]
        if not arc.seam:
            start = corner(plane, frame, edges, arc.edge, arc.start, edge.p)
            stop = corner(plane, frame, edges, arc.edge, arc.stop, edge.q)
            add_arc(tallies[arc.sheet], start, stop, arc.left)
        name_arc(tallies[arc.sheet], edge.base + arc.strand, arc.start)
    for sheet in range(len(areas)):
        areas[sheet] = area_of(tallies[sheet])
