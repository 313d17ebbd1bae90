"""Reads the journal: what a run has yet to do, and the knots and legs that the joining needs."""

import itertools
import logging
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from predicates.runtime.buffers import Array, join_records
from predicates.runtime.stock import Allocate
from reebspace.mesh.ring import strand_counts
from reebspace.run.errors import SelfCheckError
from reebspace.sheets.edges.journal import Journal
from reebspace.sheets.edges.knots import Knots, tie_knots
from reebspace.sheets.edges.planning import Estimate
from reebspace.sheets.edges.splices import SPLICE
from reebspace.sheets.edges.stitching import Stretches, distinct_stretches
from reebspace.sheets.edges.tasks import BORDER, SWEEPS, VERTICES, Job, Tasks, slab_job
from reebspace.sheets.fibers.locate import DEPARTURE


@dataclass(frozen=True)
class Backlog:
    """Joined slabs make the sweeps unnecessary that reach no other slab."""

    tasks: Tasks
    #: The entries of the journal.
    done: Collection[Job]
    #: How many sheets are held, if it is clear before the sweeps that that is not all. Only then are slabs saved.
    hold: int | None
    has_cluster: bool

    def slabs(self) -> list[int]:
        """Those that are not joined yet."""
        slabs = range(self.tasks.slab_count)
        return [slab for slab in slabs if self.hold is None or slab_job(slab, self.hold) not in self.done]

    def needed_sweeps(self) -> list[Job]:
        """Those that reach such a slab, done or not."""
        jobs, left = self.tasks.jobs_of(SWEEPS), set(self.slabs())
        if len(left) == self.tasks.slab_count:
            return jobs
        return [job for job in jobs if not left.isdisjoint(self.tasks.reach(job))]

    @property
    def joins_on_cluster(self) -> bool:
        """Where all sheets are held, their arcs are larger than the logs, so it is the logs that come back."""
        return self.has_cluster and self.hold is not None and not any(job.kind == SWEEPS for job in self.done)

    def jobs(self) -> list[Job]:
        """All that are yet to run."""
        needed = set(self.needed_sweeps())
        return [job for job in self.tasks.jobs() if job not in self.done and (job.kind != SWEEPS or job in needed)]

    def journal_jobs(self) -> list[Job]:
        """Those of them whose results go into the journal."""
        keeps_logs = self.joins_on_cluster
        return [job for job in self.jobs() if job.kind != SWEEPS or not keeps_logs]

    def rest_of(self, whole: Estimate) -> Estimate:
        """The estimate without the work that is done. Tells the user of that."""
        count, slab_count = len(self.tasks.jobs()), self.tasks.slab_count
        jobs, slabs = len(self.jobs()), len(self.slabs())
        if done := count - jobs:
            joined = f", and {slab_count - slabs} joined slabs" if slabs < slab_count else ""
            message = "Resuming: %s of %s jobs are in the checkpoint%s."
            logging.getLogger("reebspace").info(message, f"{done:,}", f"{count:,}", joined)
        job_share, journal_share = jobs / max(count, 1), len(self.journal_jobs()) / max(count, 1)
        return whole.of_rest(job_share, journal_share, slabs / slab_count, self.hold is not None)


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
