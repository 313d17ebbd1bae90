"""Runs kernels on chunks from a pool of threads, with progress and the time that is left."""

import contextlib
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, field
from typing import Any, TypeVar

from predicates.runtime.cores import available_cores
from predicates.runtime.naming import IS_INTERPRETED

Item = TypeVar("Item")
Result = TypeVar("Result")
#: Called with a stage's name, the work done and the work in all.
Progress = Callable[[str, int, int], None]
#: The rate is that of the last quarter of the time so far, or of at least so many seconds.
_LEAST_SECONDS = 20.0


def spans(count: int, size: int) -> list[tuple[int, int]]:
    """Cut range(count) into (start, stop) pairs of the given size."""
    return [(start, min(start + size, count)) for start in range(0, count, size)]


class _ThisThread(Executor):
    """A debugger stops only in the thread that it started in."""

    def submit(self, task: Callable[..., Result], /, *arguments: Any, **named: Any) -> Future[Result]:
        future: Future[Result] = Future()
        future.set_result(task(*arguments, **named))
        return future


def _say_nothing(stage: str, done: int, total: int) -> None:
    pass


@dataclass
class ThreadPool:
    """The threads of one run, where it reports progress, and the seconds that its stages took."""

    threads: int = field(default_factory=available_cores)
    progress: Progress = _say_nothing
    seconds: dict[str, float] = field(default_factory=dict)
    #: A Dask client, while `blocks.on_cluster` lasts.
    cluster: Any = None

    def __post_init__(self) -> None:
        self._stages: list[str] = []
        self._since, self._clock = 0.0, threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        """A copy in another process reports to nobody."""
        return ThreadPool, (self.threads, _say_nothing, self.seconds)

    @property
    def cores(self) -> int:
        """How many threads can really run at once."""
        return min(self.threads, available_cores())

    @contextlib.contextmanager
    def timed(self, stage: str) -> Iterator[None]:
        """Add the time spent in the block to a stage.

        Where stages nest or run side by side, a moment counts for the one that began last, so the times add up.
        """
        self._switch(self._stages.append, stage)
        try:
            yield
        finally:
            self._switch(self._stages.remove, stage)

    def _switch(self, change: Callable[[str], None], stage: str) -> None:
        with self._clock:
            now = time.perf_counter()
            for running in self._stages[-1:]:
                self.seconds[running] = self.seconds.get(running, 0.0) + now - self._since
            self._since = now
            change(stage)

    def _executor(self) -> Executor:
        return _ThisThread() if IS_INTERPRETED else ThreadPoolExecutor(self.threads)

    def unordered(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[tuple[Item, Result]]:
        """Each item with its result, as they finish. Few are under way at a time, so that stopping is quick."""
        waiting = deque(items)
        running: dict[Future[Result], Item] = {}
        executor = self._executor()
        try:
            while waiting or running:
                while waiting and len(running) < 4 * self.threads:
                    item = waiting.popleft()
                    running[executor.submit(task, item)] = item
                for future in wait(running, 0.25, FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
        finally:
            executor.shutdown(wait=False, cancel_futures=True)

    def in_order(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """The results one by one, for those too large to be kept together."""
        running: deque[Future[Result]] = deque()
        executor = self._executor()
        try:
            for item in items:
                running.append(executor.submit(task, item))
                if len(running) == 2 * self.threads:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            executor.shutdown(wait=False, cancel_futures=True)

    def map(self, stage: str, task: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """The results of all items, in their order."""
        results: dict[int, Result] = {}
        for index, result in self.unordered(lambda index: task(items[index]), range(len(items))):
            results[index] = result
            self.progress(stage, len(results), len(items))
        return [results[index] for index in range(len(items))]

    def run(self, stage: str, task: Callable[[], Result]) -> Result:
        """The result of one long task. It runs in another thread, so that this one still hears Ctrl-C."""
        self.progress(stage, 0, 1)
        return self.map(stage, lambda _: task(), [None])[0]


def make_pool(threads: int | None, progress: Progress | None) -> ThreadPool:
    """A pool with defaults for what is None."""
    return ThreadPool(threads or available_cores(), progress or _say_nothing)


def format_seconds(seconds: float) -> str:
    """A duration, for a message."""
    return (
        f"{seconds:.0f} s"
        if seconds < 120
        else f"{seconds / 60:.0f} min"
        if seconds < 7200
        else f"{seconds / 3600:.1f} h"
    )


class Pace:
    """Follows one stage. Its rate is the recent one, since the machine and the work both change during a long run."""

    def __init__(self, now: float, done: int) -> None:
        self._start, self._marks = now, deque([(now, done)])

    def seconds_left(self, now: float, done: int, total: int) -> float | None:
        """None until some work has been seen."""
        self._marks.append((now, done))
        horizon = now - max((now - self._start) / 4, _LEAST_SECONDS)
        while len(self._marks) > 2 and self._marks[1][0] <= horizon and self._marks[1][1] < done:
            self._marks.popleft()
        then, before = self._marks[0]
        return (now - then) * (total - done) / (done - before) if done > before else None


class Stage(str):
    """A stage's name, as `Progress` hears it, that knows how many seconds the stages after it are expected to take."""

    seconds_after = 0.0

    def followed_by(self, seconds: float) -> "Stage":
        self.seconds_after = seconds
        return self
