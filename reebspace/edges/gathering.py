"""Reads from the journal what the joining needs: the knots, and the legs of each slab."""

import itertools

import numpy as np

from predicates.runtime.buffers import Array, join_records
from predicates.runtime.stock import Allocate
from reebspace.edges.journal import Journal
from reebspace.edges.knots import Knots, tie_knots
from reebspace.edges.splices import SPLICE
from reebspace.edges.stretches import Stretches, distinct_stretches
from reebspace.edges.tasks import BORDER, VERTICES, Job, Tasks
from reebspace.fibers.border import DEPARTURE
from reebspace.mesh.ring import strand_counts
from reebspace.run.errors import SelfCheckError


def _require(journal: Journal, jobs: list[Job]) -> list[Job]:
    """The kernels index by what they read in the journal, so it must be whole."""
    if missing := sum(job not in journal.entries for job in jobs):
        raise SelfCheckError(f"the journal lacks {missing:,} jobs of the run")
    return jobs


def read_knots(tasks: Tasks, journal: Journal) -> tuple[Knots, Stretches]:
    fences = tasks.fences
    border_splices, departures = _read_border(tasks, journal)
    stretches = distinct_stretches(border_splices, departures)
    strands = strand_counts(fences.edges[: fences.jacobi_count]).sum(dtype=np.int64) + len(tasks.border.corner_fibers)
    at_vertices = (np.frombuffer(journal.read(job), SPLICE) for job in _require(journal, tasks.jobs_of(VERTICES)))
    return tie_knots(fences, int(strands), itertools.chain([border_splices], at_vertices), stretches.splices), stretches


def _read_border(tasks: Tasks, journal: Journal) -> tuple[Array, Array]:
    splices, departures = [], []
    for job in _require(journal, tasks.jobs_of(BORDER)):
        payload = journal.read(job)
        count = len(payload) // (4 + SPLICE.itemsize)
        departures.append(tasks.items(job)[np.frombuffer(payload, np.int32, count)])
        splices.append(np.frombuffer(payload, SPLICE, count, 4 * count))
    return join_records(splices, SPLICE), join_records(departures, DEPARTURE)


class Legs:
    """Where the legs of each slab lie in the results of some jobs of sweeps."""

    def __init__(self, tasks: Tasks, journal: Journal, jobs: list[Job]) -> None:
        self._journal, self._jobs = journal, _require(journal, jobs)
        tables = b"".join(journal.read(job, tasks.table_bytes) for job in jobs)
        rows = np.frombuffer(tables, np.int64).reshape(len(jobs), tasks.table_bytes // 8)
        self._starts = rows[:, 1:]
        #: Each is in the logs of two edges.
        self.meetings = int(rows[:, 0].sum()) // 2
        self.slab_bytes = np.diff(self._starts.sum(axis=0))

    def of_slab(self, slab: int, allocate: Allocate) -> Array:
        """Their words."""
        log = allocate(self.slab_bytes[slab], np.uint8)
        rest = log.data
        for job, (start, stop) in zip(self._jobs, self._starts[:, slab : slab + 2].tolist(), strict=True):
            if stop > start:
                self._journal.read_into(rest[: stop - start], job, start)
                rest = rest[stop - start :]
        return log.view(np.uint16)
