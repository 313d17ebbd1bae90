"""What a run has yet to do, given what its journal has."""

import logging
from collections.abc import Collection
from dataclasses import dataclass

from reebspace.edges.planning import Estimate
from reebspace.edges.tasks import SWEEPS, Job, Tasks, slab_job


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
