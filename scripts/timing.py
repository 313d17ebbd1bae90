"""Times whole processes, of this checkout or of an earlier commit. The benchmarks share this."""

import contextlib
import io
import os
import shlex
import signal
import subprocess
import sys
import time
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

ROOT = Path(__file__).resolve().parent.parent


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float
    gigabytes: float


class Turns(NamedTuple):
    """What a process printed, and the (start, stop) times at which it was let run."""

    output: str
    spans: list[tuple[float, float]]

    def seconds_between(self, start: float, stop: float) -> float:
        return sum(max(min(stop, last) - max(start, first), 0) for first, last in self.spans)


#: Linux starts a child's peak memory at that of its parent, so a small process stands in between.
_LAUNCHER = """
import os, subprocess, sys, time
start = time.monotonic()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(start, time.monotonic(), usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e9)
sys.exit(status != 0)
"""
#: Long enough for the caches to fill, and short against the changes of a shared machine's speed.
_TURN_SECONDS = 0.5


def timed(command: list[str], code: Path = ROOT) -> Timing:
    """The wall time, processor time and peak resident memory of a process that takes reebspace from `code`."""
    return timed_in_turns([(command, code)])[0]


def timed_in_turns(commands: list[tuple[list[str], Path]], *pacing: Any) -> list[Timing]:
    """The same for processes that take turns, as for `run_in_turns`. Each one's time counts only while it runs."""
    timings, launched = [], [([sys.executable, "-c", _LAUNCHER, *command], code) for command, code in commands]
    for turns in run_in_turns(launched, *pacing):
        start, stop, cpu_seconds, gigabytes = map(float, turns.output.split())
        timings.append(Timing(turns.seconds_between(start, stop), cpu_seconds, gigabytes))
    return timings


def run_in_turns(
    commands: list[tuple[list[str], Path]],
    turn_seconds: float = _TURN_SECONDS,
    between: Callable[[], None] | None = None,
) -> list[Turns]:
    """Let one process run at a time, so that a machine that slows down or speeds up does so for all.

    `between` is called after each turn, while none of them runs.
    """
    processes: dict[int, subprocess.Popen[str]] = {}
    spans: list[list[tuple[float, float]]] = [[] for _ in commands]
    waiting = list(range(len(commands)))
    # A process that waits for its turn must not outlive this one.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        while waiting:
            number, start = waiting.pop(0), time.monotonic()
            process = processes[number] = processes.get(number) or _start(*commands[number])
            _tell(process, signal.SIGCONT)
            try:
                if process.wait(turn_seconds if waiting or between else None):
                    sys.exit(f"{shlex.join(commands[number][0])} failed")
            except subprocess.TimeoutExpired:
                _tell(process, signal.SIGSTOP)
                waiting.append(number)
            spans[number].append((start, time.monotonic()))
            if between:
                between()
        return [Turns(processes[number].communicate()[0], own) for number, own in enumerate(spans)]
    finally:
        for process in processes.values():
            if process.poll() is None:
                _tell(process, signal.SIGKILL)


def _start(command: list[str], code: Path) -> subprocess.Popen[str]:
    environment = {**os.environ, "PYTHONPATH": str(code), "PYTHONSAFEPATH": "1"}
    # An installed package has its bytecode.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=environment, start_new_session=True)


def _tell(process: subprocess.Popen[str], number: int) -> None:
    """A process and its children."""
    with contextlib.suppress(ProcessLookupError):
        os.killpg(process.pid, number)


def check_out(commit: str, folder: Path) -> Path:
    """Put the packages of a commit into a new folder."""
    archive = subprocess.check_output(["git", "archive", "--format=zip", commit, "reebspace", "predicates"], cwd=ROOT)
    zipfile.ZipFile(io.BytesIO(archive)).extractall(folder)
    return folder
