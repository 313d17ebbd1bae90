"""Runs the jobs of one dataset on the workers of a Dask cluster."""

import contextlib
import itertools
import pickle
from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError
from typing import Any

from reebspace.edges.method import Spread
from reebspace.edges.tasks import Job, Tasks
from reebspace.run.cluster import is_connected, wait_for_worker
from reebspace.run.errors import InputError

#: Jobs go out in bundles, to keep the scheduler's share small; but enough bundles to even out their lengths.
_LARGEST_BUNDLE, _BUNDLES_PER_THREAD = 16, 16


_ATTEMPTS = 4


def _run_bundle(tasks: Tasks, jobs: list[tuple[int, int]]) -> list[bytes]:
    return [tasks.run(Job(*job)) for job in jobs]


def spread_jobs(client: Any, facts: dict[str, Any]) -> Spread:
    """Runs the jobs of one dataset on the workers, which need no files. `facts` gets the bytes that moved."""
    from distributed import KilledWorker, as_completed

    def attempt(tasks: Tasks, left: dict[Job, None]) -> Iterator[tuple[Job, bytes]]:
        threads = client.nthreads()
        shared = client.scatter(tasks, broadcast=True, hash=False)
        total = max(sum(threads.values()), 1)
        moved["workers"] = len(threads)
        moved["bytes_to_workers"] = moved["bytes_to_workers"] + len(threads) * _pickled_size(tasks)
        size = min(max(len(left) // (total * _BUNDLES_PER_THREAD), 1), _LARGEST_BUNDLE)
        jobs = iter(list(left))
        waiting = deque(iter(lambda: list(itertools.islice(jobs, size)), []))
        running: dict[Any, list[Job]] = {}
        finished = as_completed(loop=client.loop)
        while waiting or running:
            # Only so many are out at once, so that results do not pile up on the workers.
            while waiting and len(running) < 8 * total + 64:
                bundle = waiting.popleft()
                future = client.submit(_run_bundle, shared, list(map(tuple, bundle)), pure=False)
                running[future] = bundle
                finished.add(future)
            future = next(finished)
            for job, payload in zip(running.pop(future), future.result(), strict=True):
                moved["bytes_from_workers"] += len(payload)
                del left[job]
                yield job, payload

    def spread(tasks: Tasks, jobs: list[Job]) -> Iterator[tuple[Job, bytes]]:
        left = dict.fromkeys(jobs)
        for _ in range(_ATTEMPTS):
            # The mesh is lost if all workers that hold it die; then it is sent again.
            with contextlib.suppress(CancelledError, KilledWorker, ConnectionError, TimeoutError):
                if left:
                    wait_for_worker(client)
                    yield from attempt(tasks, left)
                return
            if not is_connected(client):
                break
        raise InputError(
            "the cluster keeps losing workers or its scheduler; check their logs, and run this again to resume"
        )

    moved = facts["cluster"] = {"workers": 0, "bytes_to_workers": 0, "bytes_from_workers": 0}
    return spread


def _pickled_size(value: Any) -> int:
    buffers: list[pickle.PickleBuffer] = []
    return len(pickle.dumps(value, 5, buffer_callback=buffers.append)) + sum(buffer.raw().nbytes for buffer in buffers)
