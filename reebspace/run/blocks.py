"""Works through the blocks of a volume: as many at once as the memory allows, here or on a Dask cluster."""

import contextlib
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from reebspace.run.cluster import connect, submit
from reebspace.run.errors import InputError, MemoryLimitError, shown
from reebspace.run.machine import format_size, resident_bytes
from reebspace.run.threads import Stage, ThreadPool

Block = TypeVar("Block")
Result = TypeVar("Result")
#: What must still be free beside the blocks, for their results.
_RESERVE = 150_000_000


class Work(NamedTuple):
    """A pass over all blocks: its name, and for each vertex of a block the bytes and the seconds of one core."""

    name: str
    size: float
    seconds: float
    #: Those of the passes that usually follow.
    seconds_after: float = 0.0


def check_room(needed: float, limit: int, what: str) -> float:
    """Returns how many times that much more memory would fit."""
    if (spare := limit - resident_bytes() - _RESERVE) < needed:
        raise MemoryLimitError(
            f"{what} needs about {format_size(limit - spare + needed)} of memory and the limit is "
            f"{format_size(limit)}; "
            "raise --max-memory, or use --crop or --stride"
        )
    return spare / max(needed, 1)


def through_blocks(
    pool: ThreadPool,
    limit: int,
    work: Work,
    task: Callable[..., Result],
    arguments_of: Callable[[Block], tuple[Any, ...]],
    blocks: Sequence[Block],
    vertices: int,
) -> Iterator[Result]:
    """`task(*arguments_of(block))` for each in order. The largest block has so many vertices.

    The arguments are made here and the task may run elsewhere, so workers need no files.
    """
    cluster = pool.cluster if len(blocks) > 1 else None
    fitting = int(check_room(work.size * vertices, limit, work.name.lower()))
    at_once = min(sum(cluster.nthreads().values()) + 1 if cluster else pool.threads, fitting)

    def run(block: Block) -> Result:
        return _on_worker(cluster, task, arguments_of(block)) if cluster else task(*arguments_of(block))

    stage = Stage(work.name).followed_by(work.seconds_after * vertices * len(blocks) / pool.cores)
    pool.progress(stage, 0, len(blocks))
    for done, result in enumerate(ThreadPool(at_once).in_order(run, blocks), 1):
        pool.progress(stage, done, len(blocks))
        yield result


def _on_worker(client: Any, task: Callable[..., Result], arguments: tuple[Any, ...]) -> Result:
    from distributed import KilledWorker

    try:
        return submit(client, _Task(task, arguments)).result()
    except KilledWorker:
        raise InputError("the cluster keeps losing workers; check their logs, and give them more memory") from None


class _Task:
    """Dask would look into tuples and lists for tasks of its own, and take our named tuples apart."""

    def __init__(self, task: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self._task, self._arguments = task, arguments

    def __call__(self) -> Any:
        return self._task(*self._arguments)


@contextlib.contextmanager
def on_cluster(pool: ThreadPool, address: str | None) -> Iterator[None]:
    """Within it, the pool's blocks go to the workers of the scheduler at an address, if one is given."""
    if address is None:
        yield
        return
    if not isinstance(address, str):
        raise InputError(f"--scheduler must be an address, such as tcp://host:8786, not {shown(address)}")
    with connect(address) as client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        pool.cluster = client
        try:
            yield
        finally:
            pool.cluster = None
