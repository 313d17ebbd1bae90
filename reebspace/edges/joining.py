"""From the journal of sweeps and splices to the table of sheets."""

import itertools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from predicates.crossings import crosses_later
from predicates.plane import Plane
from predicates.runtime.buffers import Array, join_records
from predicates.runtime.jit import kernel
from reebspace.edges.corners import CURSOR, NOBODY, OPENING, PIN, PROGRESS, Replay, replay_logs
from reebspace.edges.journal import Journal
from reebspace.edges.ledger import NO_PATCH, Archive
from reebspace.edges.splices import SPLICE, tip_of
from reebspace.edges.stretches import add_stretches, distinct_stretches
from reebspace.edges.sweep import logged_edge, mate_words, meeting_words
from reebspace.edges.tasks import BORDER, SWEEPS, VERTICES, Tasks
from reebspace.fibers.border import DEPARTURE
from reebspace.mesh.ring import strand_counts
from reebspace.mesh.union_find import number_sets, unite
from reebspace.run.errors import SelfCheckError
from reebspace.run.memory import resident_bytes
from reebspace.sheets.curves import Curves
from reebspace.sheets.table import Place, SheetTable

_STEPS = 1 << 19
#: Reading one word of a mapped file can make the system map this much around it.
_FAULT_BYTES = 1 << 16


class Room(NamedTuple):
    """How the joining may use memory."""

    #: The first size of the ledger.
    patches: int
    arcs: int
    #: How many finished sheets to keep; None for all.
    hold: int | None
    #: The bytes of a journal file that may be in memory at once.
    log_bytes: int


def read_cursors(tasks: Tasks, journal: Journal) -> Array:
    """For each edge, where its log starts and how many meetings it has."""
    # The kernels index the journal by what they read in it, so it must be whole.
    if missing := set(tasks.jobs()) ^ journal.entries.keys():
        raise SelfCheckError(f"the journal and the run differ in {len(missing):,} jobs")
    cursors = np.zeros(len(tasks.curves.edges), CURSOR)
    cursors["waiting"] = NOBODY
    for job, (offset, _) in journal.entries.items():
        if job.kind == SWEEPS:
            numbers = tasks.items(job)
            meetings = np.frombuffer(journal.read(job, 4 * len(numbers)), np.int32)
            _place_cursors(tasks.curves.edges, cursors, numbers, meetings, offset // 2 + 2 * len(numbers))
    return cursors


def join(tasks: Tasks, journal: Journal, cursors: Array, room: Room, tell: Callable[[int, int], None]) -> SheetTable:
    """Join all arcs into sheets. `tell` hears how many meetings are done, of how many."""
    curves, plane = tasks.curves, tasks.mesh.plane
    total = int(cursors["remaining"].sum(dtype=np.int64)) // 2
    border_splices, departures = _read_border(tasks, journal)
    stretches = distinct_stretches(border_splices, departures)
    replay = _prepare(tasks, journal, cursors, border_splices, stretches[0])
    margin = 2 * len(replay.groups) + len(departures)
    archive = Archive(room.patches + margin, room.arcs + margin, room.hold)
    if len(departures):
        add_stretches(replay, archive.ledger, *stretches)
    order = np.flatnonzero(curves.edges["active"]).astype(np.int32)
    # From left to right, so that few sheets are open at once.
    order = order[np.argsort(plane.points["a"][curves.edges["p"][order]])]
    ready = np.empty(len(order) + 2, np.int32)
    progress = np.zeros(1, PROGRESS)
    spilled = journal.size > room.log_bytes
    steps = min(_STEPS, max(room.log_bytes // (4 * _FAULT_BYTES), 256)) if spilled else _STEPS
    baseline = resident_bytes()
    while progress["started"][0] < len(order) or progress["ready"][0]:
        if not replay_logs(replay, archive.ledger, order, ready, progress, steps):
            archive.collect([replay.patches, replay.knot_patches])
            archive.make_room(2 * margin, 2 * margin)
        if spilled and resident_bytes() - baseline > room.log_bytes // 2:
            journal.release_pages()
            baseline = resident_bytes()
        tell(int(progress["meetings"][0]), total)
    if progress["finished"][0] != len(order) or replay.knot_uses.any():
        raise SelfCheckError("some meeting was seen from one of its two edges only")
    del replay
    journal.release_pages()
    return archive.close(len(curves.edges))


def _read_border(tasks: Tasks, journal: Journal) -> tuple[Array, Array]:
    splices, departures = [], []
    for job in sorted(job for job in journal.entries if job.kind == BORDER):
        payload = journal.read(job)
        count = len(payload) // (4 + SPLICE.itemsize)
        departures.append(tasks.items(job)[np.frombuffer(payload, np.int32, count)])
        splices.append(np.frombuffer(payload, SPLICE, count, 4 * count))
    return join_records(splices, SPLICE), join_records(departures, DEPARTURE)


def _prepare(tasks: Tasks, journal: Journal, cursors: Array, border_splices: Array, stretches: Array) -> Replay:
    """The replay at its start: spliced tips are gathered into knots, and walks from holes become pins."""
    curves = tasks.curves
    plane = tasks.mesh.plane
    log = journal.words()
    edges = curves.edges
    counts = strand_counts(edges[: curves.jacobi_count])
    strands = int(counts.sum(dtype=np.int64)) + len(tasks.border.corner_fibers)
    knots = np.arange(2 * strands, dtype=np.int32)
    holes = []
    at_vertices = (np.frombuffer(journal.read(job), SPLICE) for job in journal.entries if job.kind == VERTICES)
    for splices in itertools.chain([border_splices], at_vertices):
        _splice_tips(curves, splices, knots)
        holes.append(splices[splices["r"] >= 0])
    uses = np.zeros(number_sets(knots), np.int32)
    _count_uses(edges, counts, knots, uses)
    pins = _make_pins(plane, edges, cursors, journal, log, join_records(holes, SPLICE), knots)
    np.add.at(uses, np.concatenate([pins["knot"][:-1], knots[stretches["tip"]]]), 1)
    patches = np.full(strands, NO_PATCH, np.int32)
    knot_patches = np.full(len(uses), NO_PATCH, np.int32)
    groups = np.empty(2 * counts.max(initial=1), np.int32)
    return Replay(
        plane,
        tasks.frame,
        edges,
        log,
        cursors,
        patches,
        np.empty(strands, OPENING),
        knots,
        knot_patches,
        uses,
        pins,
        groups,
    )


def _make_pins(
    plane: Plane, edges: Array, cursors: Array, journal: Journal, log: Array, holes: Array, knots: Array
) -> Array:
    pins = np.zeros(len(holes), PIN)
    pins["edge"] = holes["edge"]
    pins["strand"] = holes["strand"]
    pins["knot"] = knots[holes["tip"]]
    for start in range(0, len(holes), 512):
        _count_later_meetings(plane, edges, cursors, log, holes[start : start + 512], pins[start : start + 512])
        journal.release_pages()
    pins = join_records([pins[np.lexsort((-pins["remaining"], pins["edge"]))], np.full(1, NOBODY, PIN)], PIN)
    cursors["pin"] = np.searchsorted(pins["edge"][:-1], np.arange(len(cursors)))
    return pins


@kernel
def _place_cursors(edges: Array, cursors: Array, numbers: Array, meetings: Array, position: int) -> None:
    for index in range(len(numbers)):
        cursor, ends = cursors[numbers[index]], edges[numbers[index]].ends
        cursor.position = position
        cursor.remaining = meetings[index]
        position += mate_words(ends) + meetings[index] * meeting_words(ends)


@kernel
def _splice_tips(curves: Curves, splices: Array, knots: Array) -> None:
    for index in range(len(splices)):
        splice = splices[index]
        if splice.r < 0:
            unite(knots, splice.tip, tip_of(curves, Place(splice.edge, splice.strand, splice.r, splice.s)))


@kernel
def _count_uses(edges: Array, counts: Array, knots: Array, uses: Array) -> None:
    for number in range(len(counts)):
        for tip in range(2 * edges[number].base, 2 * (edges[number].base + counts[number])):
            uses[knots[tip]] += edges[number].active


@kernel
def _count_later_meetings(plane: Plane, edges: Array, cursors: Array, log: Array, holes: Array, pins: Array) -> None:
    """For each walk from a hole, the meetings of the edge that it reached beyond that place, by bisection."""
    for index in range(len(holes)):
        hole = holes[index]
        edge, cursor = edges[hole.edge], cursors[hole.edge]
        low, high = 0, cursor.remaining
        while low < high:
            middle = (low + high) >> 1
            other = edges[logged_edge(log, cursor.position + mate_words(edge.ends) + middle * meeting_words(edge.ends))]
            if crosses_later(plane, edge.p, edge.q, other.p, other.q, hole.r, hole.s):
                high = middle
            else:
                low = middle + 1
        pins[index].remaining = cursor.remaining - low
