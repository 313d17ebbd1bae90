"""Runs assignments side by side, on this machine or on a Dask cluster, and keeps what went wrong."""

import contextlib
import logging
import pickle
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

from predicates.runtime.cores import available_cores
from reebspace.run.cluster import ATTEMPTS, connect, is_connected, submit
from reebspace.run.errors import InputError
from reebspace.run.machine import default_limit, limit_for
from reebspace.run.threads import Progress, ThreadPool
from reebspace.study.assignments import Assignment
from reebspace.study.worker import Outcome, Workers

_log = logging.getLogger("reebspace")
#: Datasets run side by side only if each can have this much. It is enough to hold as many sheets as are ever held.
_BYTES_PER_WORKER = 4_000_000_000
#: Those of the Dask worker that has imported this module.
_workers = Workers()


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
    for work, outcome in ThreadPool(count).unordered(with_share, assignments):
        if outcome.wants_memory and count > 1:
            crowded.append(work)
        else:
            yield work, outcome
    for work in crowded:
        workers.close_idle()
        yield work, workers.carry_out(work)


def _close_workers() -> None:
    _workers.close_idle()


def _carry_out_on_worker(packed: bytes) -> Outcome:
    """A worker runs as many datasets at once as it has threads, so each gets one, and a share of its memory."""
    from distributed import get_worker

    work = pickle.loads(packed)
    worker = get_worker()
    share = (worker.memory_manager.memory_limit or default_limit()) // worker.state.nthreads
    options = replace(work.options, threads=work.options.threads or 1, max_memory=work.options.max_memory or share)
    return _workers.carry_out(work._replace(options=options))


def run_assignments(client: Any, assignments: list[Assignment]) -> Iterator[tuple[Assignment, Outcome]]:
    """Each dataset as one task. Dask runs the task of a worker that dies again elsewhere."""
    from distributed import KilledWorker, as_completed

    running, finished = {}, as_completed(loop=client.loop)

    def send(work: Assignment, attempt: int) -> None:
        future = submit(client, _carry_out_on_worker, pickle.dumps(work))
        running[future] = work, attempt
        finished.add(future)

    for work in assignments:
        send(work, 1)
    for future in finished:
        work, attempt = running.pop(future)
        try:
            outcome = future.result()
        except InputError:
            raise
        except (Exception, CancelledError) as error:
            if not is_connected(client):
                raise
            # Dask gives up on a task that has waited on a few workers that died, though it may never have run.
            if isinstance(error, KilledWorker) and attempt < ATTEMPTS:
                send(work, attempt + 1)
                continue
            outcome = Outcome(
                f"the cluster lost this dataset ({type(error).__name__}); check the workers' logs, and run again"
            )
        yield work, outcome
    client.run(_close_workers, on_error="ignore")
