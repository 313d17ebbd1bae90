"""Estimates a run from a sample of its work, and fits it to the memory."""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.edges.joining import Room
from reebspace.edges.ledger import ARC_BYTES, PATCH_BYTES
from reebspace.edges.tasks import SWEEPS, VERTICES, Tasks
from reebspace.run.crew import Crew
from reebspace.run.errors import MemoryLimitError
from reebspace.run.memory import resident_bytes, spell_size

#: Beyond this many sheets, only the exported ones are held unless all are asked for.
MAX_HELD = 8_000_000
# Rates seen on the benchmark volumes.
_SHEETS_PER_JACOBI_EDGE, _PATCHES_PER_SHEET, _ARCS_PER_SHEET = 0.45, 1.6, 4.3
_JOIN_SECONDS_PER_SHEET, _OTHER_SECONDS_PER_SITE = 0.7e-6, 1e-6
#: For a Jacobi edge: its cursor, its strands' state, and the arcs that are open when it is under way.
_BYTES_PER_EDGE = 260
#: For the outputs: so much, and more for each site and Jacobi edge.
_OUTPUT_BYTES, _OUTPUT_BYTES_PER_ITEM = 120_000_000, 60
_LEAST_LEDGER, _LARGEST_LEDGER, _LEAST_LOG = 8_000_000, 2_000_000_000, 16_000_000
_RUN = 8


@dataclass(frozen=True)
class Estimate:
    """What a run will take."""

    sheets: float
    seconds: float
    journal_bytes: float
    #: Of those seconds: the joining, and all that comes after it.
    joining_seconds: float = 0.0
    last_seconds: float = 0.0


def estimate(tasks: Tasks, crew: Crew, remaining: float = 1.0) -> Estimate:
    """Do about a hundredth of the work, in short runs spread evenly over it. `remaining` is the share yet to do."""
    runs: list[tuple[int, Array, float]] = []
    for kind, most in ((SWEEPS, 768), (VERTICES, 64)):
        items = tasks.all_items(kind)
        count = min(max(len(items) // (100 * _RUN), 32), most, -(-len(items) // _RUN))
        chosen = [items[start : start + _RUN] for start in np.arange(count) * len(items) // max(count, 1)]
        weight = len(items) / max(sum(map(len, chosen)), 1)
        runs += [(kind, run, weight) for run in chosen]
        tasks.run_items(kind, items[:0])  # Compiling is not to be timed.

    def sample(weighted: tuple[int, Array, float]) -> Array:
        (kind, run, weight), start = weighted, time.thread_time()
        result = tasks.run_items(kind, run)
        met = np.frombuffer(result, np.int32, len(run)).sum() / 2 if kind == SWEEPS else 0
        return weight * np.array([time.thread_time() - start, len(result), met])

    seconds, size, meetings = sum(crew.map("Estimating", sample, runs), np.zeros(3))
    sheets = sheets_from(tasks, meetings)
    joining, last = sheets * _JOIN_SECONDS_PER_SHEET, len(tasks.curves.singular) * _OTHER_SECONDS_PER_SITE
    return Estimate(sheets, remaining * seconds / crew.cores + joining + last, size, joining, last)


def sheets_from(tasks: Tasks, meetings: float) -> float:
    """About how many sheets go with a number of meetings."""
    return meetings + _SHEETS_PER_JACOBI_EDGE * np.count_nonzero(tasks.curves.edges["active"]) + 1


class Needs(NamedTuple):
    """What the sheets are wanted for, and within how many bytes."""

    #: The number of sheets to export, None for all.
    keep: int | None
    simplifying: bool
    limit: int


def plan_room(
    tasks: Tasks, sheets: float, journal_bytes: float, needs: Needs, refuse: bool = True
) -> tuple[Room, float]:
    """Share out the memory, and return the expected peak."""
    keep, simplifying, limit = needs
    edges, sites = len(tasks.curves.edges), len(tasks.curves.singular)
    held = resident_bytes()
    fixed = held + max(edges * _BYTES_PER_EDGE, _OUTPUT_BYTES + _OUTPUT_BYTES_PER_ITEM * (edges + sites))
    per_sheet = _PATCHES_PER_SHEET * PATCH_BYTES + _ARCS_PER_SHEET * ARC_BYTES
    # Grouping the arcs by edge copies them. Simplifying and exporting take a multiple of that.
    whole = sheets * (per_sheet + _ARCS_PER_SHEET * ARC_BYTES) * (5 if keep is None else 2.5 if simplifying else 1)
    least = fixed + _LEAST_LOG + (whole if keep is None else min(whole, _LEAST_LEDGER))
    if refuse and least > limit:
        fix = "a number for --keep" if keep is None else "--stride, --crop or --smooth"
        raise MemoryLimitError(
            f"about {sheets:,.0f} sheets need {spell_size(least)} of memory and the limit is {spell_size(limit)}; "
            f"raise --max-memory, or use {fix}"
        )
    spare = limit - fixed
    if keep is None or (sheets <= MAX_HELD and whole <= spare - min(journal_bytes, _LEAST_LOG)):
        ledger = whole
        hold = None
        capacity = 1.1 * sheets
    else:
        ledger = min(whole, _LARGEST_LEDGER, max(spare / 4, _LEAST_LEDGER))
        hold, capacity = keep, ledger / per_sheet
    log_bytes = max((spare - ledger) * 0.8, _LEAST_LOG)
    room = Room(int(capacity * _PATCHES_PER_SHEET), int(capacity * _ARCS_PER_SHEET), hold, int(log_bytes))
    return room, fixed + ledger + min(journal_bytes, log_bytes)
