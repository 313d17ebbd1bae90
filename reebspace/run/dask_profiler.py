"""Lets a Dask worker's profiler sample less often while our tasks run.

By default it wakes a hundred times a second to note which line of Python each task is in. Ours are in one kernel nearly
all the time, so the samples say little, and each takes the core and part of its cache from that kernel.
"""

import contextlib
import threading
from collections import Counter
from collections.abc import Iterator
from typing import Any

_RARE_MILLISECONDS = 250

_lock = threading.Lock()
#: For each profiler's timer: how many of our tasks are running, and the period that it had before them.
_running: Counter[Any] = Counter()
_usual_milliseconds: dict[Any, float] = {}


@contextlib.contextmanager
def sampling_rarely() -> Iterator[None]:
    """For the body of a task. The worker has its own period back as soon as none of ours is running."""
    timer = _timer_of_profiler()
    if timer is None:
        yield
        return
    _slow_down(timer)
    try:
        yield
    finally:
        _restore(timer)


def _timer_of_profiler() -> Any:
    """None outside a worker, and where the profiler is switched off."""
    from distributed import get_worker

    try:
        return get_worker().periodic_callbacks.get("profile")
    except ValueError:
        return None


def _slow_down(timer: Any) -> None:
    with _lock:
        usual = _usual_milliseconds.setdefault(timer, timer.callback_time)
        timer.callback_time = max(usual, _RARE_MILLISECONDS)
        _running[timer] += 1


def _restore(timer: Any) -> None:
    with _lock:
        _running[timer] -= 1
        if not _running[timer]:
            del _running[timer]
            timer.callback_time = _usual_milliseconds.pop(timer)
