"""Runs assignments side by side, on this machine or on a cluster, and keeps what went wrong."""

import contextlib
import logging
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

from predicates.runtime.cores import available_cores
from reebspace.run.cluster import connect
from reebspace.run.crew import Crew, Progress
from reebspace.run.memory import limit_for
from reebspace.study.assignments import Assignment
from reebspace.study.cluster import run_assignments
from reebspace.study.worker import Outcome, Workers

_log = logging.getLogger("reebspace")
#: Datasets run side by side only if each can have this much. It is enough to hold as many sheets as are ever held.
_BYTES_PER_WORKER = 4_000_000_000


@dataclass
class Runner:
    outcomes: Callable[[list[Assignment]], Iterator[tuple[Assignment, Outcome]]]
    progress: Progress | None
    #: By the dataset's folder.
    errors: dict[Path, str] = field(default_factory=dict)

    def run(self, stage: str, assignments: list[Assignment]) -> dict[Path, Outcome]:
        finished = {}
        for work, outcome in self.outcomes(assignments) if assignments else ():
            finished[work.folder], self.errors[work.folder] = outcome, outcome.error
            # What only reads would give its warnings twice.
            for message in (*outcome.warnings * (outcome.survey is None), *filter(None, [outcome.error])):
                _log.warning("%s: %s", work.path.name, message)
            if self.progress:
                self.progress(stage, len(finished), len(assignments))
        return finished


@contextlib.contextmanager
def running(scheduler: str | None, max_memory: int | str | None, progress: Progress | None) -> Iterator[Runner]:
    if scheduler:
        with connect(scheduler) as client:
            yield Runner(partial(run_assignments, client), progress)
    else:
        with contextlib.closing(Workers()) as workers:
            yield Runner(partial(_locally, workers, limit_for(max_memory)), progress)


def _locally(workers: Workers, limit: int, assignments: list[Assignment]) -> Iterator[tuple[Assignment, Outcome]]:
    """Share the cores and the memory. What its share was too small for runs again at the end, alone."""
    cores = assignments[0].options.threads or available_cores()
    count = max(1, min(cores, limit // _BYTES_PER_WORKER, len(assignments)))

    def with_share(work: Assignment) -> Outcome:
        options = replace(work.options, threads=cores // count, max_memory=limit // count)
        return workers.carry_out(work._replace(options=options))

    crowded = []
    for work, outcome in Crew(count).unordered(with_share, assignments):
        if outcome.wants_memory and count > 1:
            crowded.append(work)
        else:
            yield work, outcome
    for work in crowded:
        workers.close_idle()
        yield work, workers.carry_out(work)
