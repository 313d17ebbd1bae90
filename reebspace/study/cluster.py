"""Runs the datasets of a study on a Dask cluster."""

import pickle
from collections.abc import Iterator
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import Any

from reebspace.run.cluster import ATTEMPTS, is_connected, submit
from reebspace.run.errors import InputError
from reebspace.run.memory import default_limit
from reebspace.study.assignments import Assignment
from reebspace.study.worker import Outcome, Workers

#: Those of the Dask worker that has imported this module.
_workers = Workers()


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
