"""Estimates a run from a sample of its work, and fits it to the memory."""

import itertools
import math
import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.cores import available_cores
from reebspace.run.errors import MemoryLimitError
from reebspace.run.machine import format_size, resident_bytes
from reebspace.run.threads import ThreadPool, spans
from reebspace.sheets.edges.ledger import ARC_BYTES, ARCS_PER_SHEET, PATCH_BYTES, PATCHES_PER_SHEET
from reebspace.sheets.edges.legs import LEG_BYTES
from reebspace.sheets.edges.slabs import choose_cuts
from reebspace.sheets.edges.tasks import SWEEPS, VERTICES, Tasks

#: Beyond this many sheets, only the exported ones are held unless all are exported or simplified.
MAX_HELD = 8_000_000
# Rates seen on the benchmark volumes.
_SHEETS_PER_JACOBI_EDGE = 0.45
_JOINED_PER_LOGGED = 0.25
_JOIN_SECONDS_PER_SHEET, _OTHER_SECONDS_PER_SITE = 0.5e-6, 1e-6
#: For a Jacobi edge: its legs, its strands' state, and the arcs that are open when it is under way.
_BYTES_PER_EDGE = 260
#: For the outputs: so much, and more for each site and Jacobi edge.
_OUTPUT_BYTES, _OUTPUT_BYTES_PER_ITEM = 120_000_000, 60
_SHEET_BYTES = PATCHES_PER_SHEET * PATCH_BYTES + ARCS_PER_SHEET * ARC_BYTES
#: In bytes: for the ledger of the stitching, and for all slabs that are under way.
_LEAST_LEDGER, _LARGEST_LEDGER, _LEAST_FOR_SLABS = 8_000_000, 1_000_000_000, 16_000_000
#: In bytes: the logs of a slab, and its ledger if that drops sheets. Below the least, a cut costs more than it gains.
_LEAST_SLAB, _LARGEST_SLAB = 1_000_000, 128_000_000
#: Slabs differ in their work, so each thread gets several. Each cut adds to the serial stitching, so there is a most.
_SLABS_PER_THREAD, _MOST_SLABS = 4, 512
_RUN = 8


@dataclass(frozen=True)
class Estimate:
    """What a run will take."""

    sheets: float
    #: The results of all jobs; and what is yet to be written to the scratch disk.
    journal_bytes: float
    disk_bytes: float
    #: For the jobs, for the joining, and for all that comes after it.
    job_seconds: float
    joining_seconds: float
    last_seconds: float
    #: The edges that were swept as a sample, and how many meetings each has.
    edges: Array
    meetings: Array

    @property
    def seconds(self) -> float:
        return self.job_seconds + self.joining_seconds + self.last_seconds

    def of_rest(self, jobs: float, journalled: float, slabs: float, saves_slabs: bool) -> "Estimate":
        """Given the shares that are left: of the jobs, of those whose results go into the journal, and of the slabs."""
        return replace(
            self,
            disk_bytes=self.journal_bytes * (journalled + saves_slabs * slabs * _JOINED_PER_LOGGED),
            job_seconds=jobs * self.job_seconds,
            joining_seconds=slabs * self.joining_seconds,
        )


def estimate(tasks: Tasks, pool: ThreadPool) -> Estimate:
    """Do about a hundredth of the work, in short runs spread evenly over it."""
    sweeps, walks = _sample(tasks, pool, SWEEPS, 768), _sample(tasks, pool, VERTICES, 64)
    sheets = sheets_from(tasks, sweeps.weight * sweeps.meetings.sum() / 2)
    joining = sheets * _JOIN_SECONDS_PER_SHEET / pool.cores
    last = len(tasks.fences.singular) * _OTHER_SECONDS_PER_SITE
    size, seconds = sweeps.size + walks.size, (sweeps.seconds + walks.seconds) / pool.cores
    return Estimate(sheets, size, size, seconds, joining, last, sweeps.items, sweeps.meetings)


class _WorkSample(NamedTuple):
    items: Array
    #: For each item of SWEEPS.
    meetings: Array
    #: For how many items each stands; and the seconds and bytes of all those.
    weight: float
    seconds: float
    size: float


def _sample(tasks: Tasks, pool: ThreadPool, kind: int, most_runs: int) -> _WorkSample:
    def measure(run: Array) -> tuple[float, int, Array]:
        start = time.thread_time()
        if kind == SWEEPS:
            logs = tasks.sweep(run)
            size, meetings = logs.words.nbytes + LEG_BYTES * len(run), logs.meetings
        else:
            size, meetings = len(tasks.walk(kind, run)), np.zeros(0, np.int32)
        return time.thread_time() - start, size, meetings

    items = tasks.all_items(kind)
    count = min(max(len(items) // (100 * _RUN), 32), most_runs, -(-len(items) // _RUN))
    runs = [items[start : start + _RUN] for start in np.arange(count) * len(items) // max(count, 1)] or [items]
    measure(items[:0])  # Compiling is not to be timed.
    # Handing a run to a thread can take longer than the run.
    batches = [runs[start:stop] for start, stop in spans(len(runs), _RUN)]
    measured = pool.map("Estimating", lambda batch: list(map(measure, batch)), batches)
    seconds, sizes, meetings = zip(*itertools.chain(*measured), strict=True)
    weight = len(items) / max(sum(map(len, runs)), 1)
    return _WorkSample(
        np.concatenate(runs), np.concatenate(meetings), weight, weight * sum(seconds), weight * sum(sizes)
    )


def sheets_from(tasks: Tasks, meetings: float) -> float:
    """About how many sheets go with a number of meetings."""
    return meetings + _SHEETS_PER_JACOBI_EDGE * np.count_nonzero(tasks.fences.edges["active"]) + 1


class Needs(NamedTuple):
    """What the sheets are wanted for, and within how many bytes."""

    #: The number of sheets to export, None for all.
    keep: int | None
    simplifying: bool
    limit: int


class Room(NamedTuple):
    """How the joining may use memory."""

    #: How many finished sheets to keep; None for all.
    hold: int | None
    #: For how many sheets the ledger of the stitching has room at first.
    sheets: int
    #: For all slabs that are under way at once.
    slab_bytes: int


def plan_room(
    tasks: Tasks, sheets: float, journal_bytes: float, needs: Needs, refuse: bool = True
) -> tuple[Room, float]:
    """Share out the memory, and return the expected peak."""
    keep, simplifying, limit = needs
    edges, sites = len(tasks.fences.edges), len(tasks.fences.singular)
    held = resident_bytes()
    fixed = held + max(edges * _BYTES_PER_EDGE, _OUTPUT_BYTES + _OUTPUT_BYTES_PER_ITEM * (edges + sites))
    # Grouping the arcs by edge copies them. Simplifying and exporting take a multiple of that.
    whole = sheets * (_SHEET_BYTES + ARCS_PER_SHEET * ARC_BYTES) * (5 if keep is None else 2.5 if simplifying else 1)
    # The memory decides only whether a run is refused, never what it gives.
    holds_all = keep is None or simplifying or sheets <= MAX_HELD
    least = fixed + _LEAST_FOR_SLABS + (whole if holds_all else min(whole, _LEAST_LEDGER))
    if refuse and least > limit:
        fixes = ["raise --max-memory"]
        if keep is None:
            fixes.append("give a number for --keep")
        elif simplifying and sheets > MAX_HELD:
            fixes.append("drop --simplify, which needs them all at once")
        raise MemoryLimitError(
            f"about {sheets:,.0f} sheets need {format_size(least)} of memory and the limit is {format_size(limit)}; "
            f"{', '.join(fixes)}, or get fewer with --stride, --crop, --smooth or --window"
        )
    spare = limit - fixed
    if holds_all:
        ledger, hold, capacity = whole, None, 1.1 * sheets
    else:
        ledger = min(whole, _LARGEST_LEDGER, max(spare / 4, _LEAST_LEDGER))
        hold, capacity = keep, ledger / _SHEET_BYTES
    slab_bytes = max((spare - ledger) * 0.8, _LEAST_FOR_SLABS)
    in_use = min(journal_bytes, slab_bytes, 2 * _LARGEST_SLAB * available_cores())
    return Room(hold, int(capacity), int(slab_bytes)), fixed + ledger + in_use


def plan_cuts(tasks: Tasks, expected: Estimate, room: Room, threads: int) -> Array:
    """Enough slabs to keep the threads busy, and for theirs to fit the memory together."""
    for_threads = min(_SLABS_PER_THREAD * threads, expected.journal_bytes / _LEAST_SLAB)
    largest = max(min(_LARGEST_SLAB, room.slab_bytes / (4 * threads)), _LEAST_SLAB)
    slabs = min(math.ceil(max(for_threads, expected.journal_bytes / largest)), _MOST_SLABS)
    return choose_cuts(tasks.mesh.plane, tasks.fences.edges.take(expected.edges), expected.meetings, slabs)


def plan_slabs(room: Room, largest_log: int, threads: int) -> tuple[int, int]:
    """How many slabs to join at once, and for how many sheets the ledger of each has room at first."""
    at_once = min(max(room.slab_bytes // max(2 * largest_log, 1), 1), threads)
    if room.hold is None:
        return at_once, room.sheets
    return at_once, int(min(_LARGEST_SLAB, room.slab_bytes / (2 * at_once)) / _SHEET_BYTES)
