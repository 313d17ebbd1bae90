"""Work on a Dask cluster: whole datasets, or the jobs of one."""

import contextlib
import itertools
import logging
import pickle
from collections import deque
from collections.abc import Iterator
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from reebspace._version import __version__
from reebspace.errors import InputError
from reebspace.memory import default_limit
from reebspace.study.worker import Assignment, Outcome, carry_out

if TYPE_CHECKING:
    from reebspace.edges.method import Spread
    from reebspace.edges.tasks import Job, Tasks

_WAIT_SECONDS, _WORKER_SECONDS = 10, 600
#: Jobs go out in bundles, to keep the scheduler's share small; but enough bundles to even out their lengths.
_LARGEST_BUNDLE, _BUNDLES_PER_THREAD = 16, 16
_ATTEMPTS = 4


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at an address, once it has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask; install reebspace with its extra, as in: pip install '.[dask]'"
        ) from None
    try:
        client = Client(address, timeout=_WAIT_SECONDS, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"no Dask scheduler answers at {address}; start `dask scheduler`, and give the address it prints"
        ) from None
    with client:
        _wait_for_worker(client)
        try:
            versions = set(client.run(_version).values())
        except ImportError:
            versions = {"none"}
        if versions - {__version__}:
            raise InputError(
                f"the workers have reebspace {', '.join(sorted(versions))}; install version {__version__} on them all"
            )
        yield client


def _version() -> str:
    return __version__


def _wait_for_worker(client: Any) -> None:
    if not client.nthreads():
        logging.getLogger("reebspace").info("Waiting for a worker to join the scheduler.")
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                "no worker has joined the scheduler; start `dask worker ADDRESS`, and run this again"
            ) from None


def _carry_out_on_worker(packed: bytes) -> Outcome:
    """A worker runs as many datasets at once as it has threads, so each gets one, and a share of its memory."""
    from distributed import get_worker

    work, worker = pickle.loads(packed), get_worker()
    share = (worker.memory_manager.memory_limit or default_limit()) // worker.state.nthreads
    options = replace(work.options, threads=work.options.threads or 1, max_memory=work.options.max_memory or share)
    return carry_out(work._replace(options=options))


def run_assignments(client: Any, assignments: list[Assignment]) -> Iterator[tuple[Assignment, Outcome]]:
    """Each dataset as one task. Dask runs the task of a worker that dies again elsewhere."""
    from distributed import as_completed

    futures = {client.submit(_carry_out_on_worker, pickle.dumps(work), pure=False): work for work in assignments}
    for future in as_completed(futures, loop=client.loop):
        try:
            outcome = future.result()
        except (Exception, CancelledError) as error:
            outcome = Outcome(
                f"the cluster lost this dataset ({type(error).__name__}); check the workers' logs, and run again"
            )
        yield futures[future], outcome


def _run_bundle(tasks: "Tasks", jobs: list[tuple[int, int]]) -> list[bytes]:
    from reebspace.edges.tasks import Job

    return [tasks.run(Job(*job)) for job in jobs]


def spread_jobs(client: Any, facts: dict[str, Any]) -> "Spread":
    """Runs the jobs of one dataset on the workers, which need no files. `facts` gets the bytes that moved."""
    from distributed import KilledWorker, as_completed

    def attempt(tasks: "Tasks", left: "dict[Job, None]") -> Iterator[tuple["Job", bytes]]:
        threads = client.nthreads()
        shared, total = client.scatter(tasks, broadcast=True, hash=False), max(sum(threads.values()), 1)
        moved["workers"] = len(threads)
        moved["bytes_to_workers"] = moved["bytes_to_workers"] + len(threads) * _pickled_size(tasks)
        size, jobs = min(max(len(left) // (total * _BUNDLES_PER_THREAD), 1), _LARGEST_BUNDLE), iter(list(left))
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

    def spread(tasks: "Tasks", jobs: "list[Job]") -> Iterator[tuple["Job", bytes]]:
        left = dict.fromkeys(jobs)
        for _ in range(_ATTEMPTS):
            # The mesh is lost if all workers that hold it die; then it is sent again.
            with contextlib.suppress(CancelledError, KilledWorker, ConnectionError, TimeoutError):
                if left:
                    _wait_for_worker(client)
                    yield from attempt(tasks, left)
                return
        raise InputError(
            "the cluster keeps losing workers or its scheduler; check their logs, and run this again to resume"
        )

    moved = facts["cluster"] = {"workers": 0, "bytes_to_workers": 0, "bytes_from_workers": 0}
    return spread


def _pickled_size(value: Any) -> int:
    buffers: list[pickle.PickleBuffer] = []
    return len(pickle.dumps(value, 5, buffer_callback=buffers.append)) + sum(buffer.raw().nbytes for buffer in buffers)
