"""Runs the jobs of one dataset on the workers of a Dask cluster, which need no files."""

import contextlib
import math
import operator
import pickle
import warnings
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from functools import partial
from typing import Any, TypeVar

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.run.cluster import ATTEMPTS, Series, is_connected, wait_for_worker
from reebspace.run.errors import InputError
from reebspace.sheets.edges.joining import Joining
from reebspace.sheets.edges.tasks import SWEEPS, Job, Tasks

#: Jobs go out in bundles, to keep the scheduler's share small; but enough bundles to even out their lengths.
_LARGEST_BUNDLE, _BUNDLES_PER_THREAD = 16, 16
#: Where logs stay on the workers, each bundle is a task for each slab that it reaches, so bundles are fewer.
_KEPT_BUNDLES_PER_THREAD = 4
#: The shares of all jobs in the first of those bundles, which are the steps of the progress, and in the last.
_FIRST_SHARE, _LAST_SHARE = 1 / 32, 1 / 128
Work = TypeVar("Work")


class Cluster:
    """A client of a scheduler. `moved` counts the workers, and the bytes between them and the client."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._sent: dict[int, Any] = {}
        self.moved = {"workers": 0, "bytes_to_workers": 0, "bytes_from_workers": 0}

    @property
    def threads(self) -> int:
        return max(sum(self._client.nthreads().values()), 1)

    def run_jobs(self, tasks: Tasks, jobs: list[Job]) -> Iterator[tuple[Job, bytes]]:
        """Each job with its result, as they finish."""
        return self._persist(partial(self._run_jobs, tasks), jobs)

    def join_slabs(
        self, tasks: Tasks, joining: Joining, slabs: list[int], tell: Callable[[int, int], None]
    ) -> Iterator[tuple[int, bytes]]:
        """Sweep all edges that reach some slabs, and yield each slab once it is joined. `tell` hears of the sweeps."""
        return self._persist(partial(self._join_slabs, tasks, joining, tell), slabs)

    def _persist(
        self, attempt: Callable[[list[Work]], Iterator[tuple[Work, bytes]]], works: list[Work]
    ) -> Iterator[tuple[Work, bytes]]:
        from distributed import KilledWorker

        left, failures = dict.fromkeys(works), 0
        while left:
            with contextlib.suppress(CancelledError, KilledWorker, ConnectionError, TimeoutError):
                wait_for_worker(self._client)
                for work, payload in attempt(list(left)):
                    self.moved["bytes_from_workers"] += len(payload)
                    del left[work]
                    failures = 0
                    yield work, payload
                return
            failures += 1
            if failures == ATTEMPTS or not is_connected(self._client):
                raise InputError(
                    "the cluster keeps losing workers or its scheduler; check their logs, and run this again to resume"
                )
            self._sent.clear()

    def _shared(self, value: Any) -> Any:
        """The future of something that every worker needs.

        A broadcast would reach only the workers of this moment, and be lost with them. This is a task instead,
        which the scheduler keeps: a new worker gets its result from another, or runs it again.
        """
        if id(value) not in self._sent:
            # Dask would copy bytes at each of its steps, and passes an array on as it is.
            packed = np.frombuffer(pickle.dumps(value, 5), np.uint8)
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._sent[id(value)] = Series(self._client, "shared").submit(pickle.loads, packed, priority=2)
            workers = self.moved["workers"] = len(self._client.nthreads())
            self.moved["bytes_to_workers"] += workers * len(packed)
        return self._sent[id(value)]

    def _run_jobs(self, tasks: Tasks, jobs: list[Job]) -> Iterator[tuple[Job, bytes]]:
        from distributed import as_completed

        shared, threads = self._shared(tasks), self.threads
        size = min(max(len(jobs) // (threads * _BUNDLES_PER_THREAD), 1), _LARGEST_BUNDLE)
        waiting = deque(_bundles(jobs, size))
        running: dict[Any, list[Job]] = {}
        finished, series = as_completed(loop=self._client.loop), Series(self._client, "jobs")
        while waiting or running:
            # Only so many are out at once, so that results do not pile up on the workers.
            while waiting and len(running) < 8 * threads + 64:
                bundle = waiting.popleft()
                future = series.submit(_run_bundle, shared, list(map(tuple, bundle)))
                running[future] = bundle
                finished.add(future)
            future = next(finished)
            yield from zip(running.pop(future), future.result(), strict=True)

    def _join_slabs(
        self, tasks: Tasks, joining: Joining, tell: Callable[[int, int], None], slabs: list[int]
    ) -> Iterator[tuple[int, bytes]]:
        from distributed import as_completed

        swept, joined = self._submit_slabs(tasks, joining, slabs)
        done, total = 0, sum(swept.values())
        for future in as_completed([*swept, *joined], loop=self._client.loop):
            if future in joined:
                yield joined.pop(future), future.result()
            else:
                # If it has failed, so will its slabs.
                done += swept.pop(future)
                tell(done, total)
            future.release()

    def _submit_slabs(self, tasks: Tasks, joining: Joining, slabs: list[int]) -> tuple[dict[Any, int], dict[Any, int]]:
        """The futures of the bundles, with how many jobs each has; and those of the slabs, with their numbers.

        Once a bundle's is released, a worker forgets each of its logs as soon as that slab is joined.
        """
        sweeps, joins = Series(self._client, "sweep"), Series(self._client, "join")
        wanted, shared = set(slabs), self._shared(tasks)
        reached = {job: wanted.intersection(tasks.reach(job)) for job in tasks.jobs_of(SWEEPS)}
        # From left to right, so that slabs are finished, and saved, all through the run.
        jobs = sorted(filter(reached.get, reached), key=lambda job: min(reached[job]))
        swept, parts = {}, defaultdict(list)
        for number, bundle in enumerate(_shrinking_bundles(jobs, self.threads)):
            legs = sweeps.submit(_sweep_bundle, shared, list(map(tuple, bundle)), priority=-number)
            swept[legs] = len(bundle)
            own = sorted(set().union(*map(reached.__getitem__, bundle)))
            # These take no time, and another worker may be waiting for them. So they go before the joins.
            picked = self._client.map(operator.getitem, [legs] * len(own), own, pure=False, priority=2)
            for slab, part in zip(own, picked, strict=True):
                parts[slab].append(part)
        join = partial(joins.submit, _join_slab, shared, self._shared(joining), priority=1)
        return swept, {join(parts[slab]): slab for slab in slabs}


def _bundles(jobs: list[Job], size: int) -> list[list[Job]]:
    return [jobs[start : start + size] for start in range(0, len(jobs), size)]


def _shrinking_bundles(jobs: list[Job], threads: int) -> Iterator[list[Job]]:
    """Large ones, which cost Dask less; but smaller ones towards the end, so that all threads finish together."""
    wanted = threads * _KEPT_BUNDLES_PER_THREAD
    least = len(jobs) * min(_LAST_SHARE, 1 / wanted)
    start = 0
    while start < len(jobs):
        even = min((len(jobs) - start) / wanted, len(jobs) * _FIRST_SHARE)
        size = math.ceil(max(even, least))
        yield jobs[start : start + size]
        start += size


def _run_bundle(tasks: Tasks, jobs: list[tuple[int, int]]) -> list[bytes]:
    return [tasks.run(Job(*job)) for job in jobs]


def _sweep_bundle(tasks: Tasks, jobs: list[tuple[int, int]]) -> list[Array]:
    """For each slab, its legs.

    Dask has a worker return freed memory to the system at once, so every copy on the way would be to fresh pages.
    """
    legs = [bytearray() for _ in range(tasks.slab_count)]
    for job in jobs:
        words, starts = tasks.split(tasks.sweep(tasks.items(Job(*job))))
        for slab in range(tasks.slab_count):
            legs[slab] += words[starts[slab] : starts[slab + 1]].data
    # Between workers, bytes are copied once more than arrays.
    return [np.frombuffer(own, np.uint16) for own in legs]


def _join_slab(tasks: Tasks, joining: Joining, parts: list[Array]) -> bytes:
    with joining.stock.lending() as borrow:
        log = borrow(sum(map(len, parts)), np.uint16)
        if parts:
            np.concatenate(parts, out=log)
        return joining.joiner(tasks).join(log).to_bytes()
