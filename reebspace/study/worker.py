"""Computes the datasets of a study in child processes, so that a crash costs only the dataset at hand."""

import contextlib
import itertools
import logging
import os
import pickle
import subprocess
import sys
import threading
import time
from typing import NamedTuple

import psutil

from reebspace.io.sources import read_in_this_process
from reebspace.run.errors import InputError, MemoryLimitError
from reebspace.run.machine import child_command, forget_peak, limit_for, resident_bytes, reuse_freed_memory
from reebspace.study.assignments import TIMES, Assignment, Survey, perform, read_times

_LEAN_BYTES = 1_000_000_000


class Outcome(NamedTuple):
    """How it went."""

    error: str = ""
    #: Whether it might succeed with the machine to itself.
    wants_memory: bool = False
    warnings: tuple[str, ...] = ()
    survey: Survey | None = None
    times: tuple[float, ...] = ()


class Workers:
    """Child processes that wait for their next assignment, since starting one takes longer than a small dataset.

    There are as many as there are threads that ask at once. They live only as long as this process.
    """

    def __init__(self) -> None:
        self._idle: list[subprocess.Popen[bytes]] = []
        self._all: set[subprocess.Popen[bytes]] = set()
        self._lock = threading.Lock()

    def carry_out(self, work: Assignment) -> Outcome:
        child = self._take()
        assert child.stdin is not None and child.stdout is not None
        try:
            pickle.dump((work, os.getpid()), child.stdin)
            child.stdin.flush()
            outcome, is_lean = pickle.load(child.stdout)
        except (OSError, ValueError, EOFError, pickle.UnpicklingError):
            status = child.wait()
            cause = f"was killed by signal {-status}" if status < 0 else f"stopped with status {status}"
            advice = "check that the file is whole; if the memory ran out, lower --max-memory or use --stride"
            outcome, is_lean = Outcome(f"the worker {cause}; {advice}", wants_memory=status == -9), False
        if is_lean and not outcome.error:
            self._idle.append(child)
        else:
            self._dismiss(child)
        return outcome

    def close(self) -> None:
        """Stop them all, also those at work. Later assignments start new ones."""
        for child in list(self._all):
            self._dismiss(child)

    def close_idle(self) -> None:
        with self._lock:
            while self._idle:
                self._dismiss(self._idle.pop())

    def _take(self) -> subprocess.Popen[bytes]:
        with self._lock:
            while self._idle:
                if (child := self._idle.pop()).poll() is None:
                    return child
            child = subprocess.Popen(
                child_command(__name__),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
            )
            self._all.add(child)
            return child

    def _dismiss(self, child: subprocess.Popen[bytes]) -> None:
        self._all.discard(child)
        child.kill()
        with contextlib.suppress(OSError):
            child.__exit__(None, None, None)


class _Warnings(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.messages.append(record.getMessage())


def _exit_with(parent: psutil.Process) -> None:
    """It polls: on Windows, a thread that blocks on standard input stops the others from loading libraries."""
    with contextlib.suppress(psutil.Error):
        while parent.is_running() and parent.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.2)
    os._exit(1)


def _outcome_of(work: Assignment) -> Outcome:
    try:
        if work.working_folder.is_dir():
            os.chdir(work.working_folder)
        return Outcome(times=tuple(read_times(work))) if work.goal.kind == TIMES else Outcome(survey=perform(work))
    except InputError as refusal:
        return Outcome(str(refusal), isinstance(refusal, MemoryLimitError))
    except MemoryError:
        return Outcome("the memory ran out; use --stride, --crop or --smooth", wants_memory=True)
    except Exception as failure:
        return Outcome(f"{type(failure).__name__}: {failure}; this is a bug")


def main() -> None:
    """The child: read assignments from standard input, and write their outcomes to standard output."""
    # What a native reader prints must not get among the answers.
    answers, warnings = os.fdopen(os.dup(1), "wb"), _Warnings()
    os.dup2(2, 1)
    read_in_this_process()
    reuse_freed_memory()
    logging.getLogger("reebspace").addHandler(warnings)
    for number in itertools.count():
        work, parent = pickle.load(sys.stdin.buffer)
        if not number:
            threading.Thread(target=_exit_with, args=[psutil.Process(parent)], daemon=True).start()
        forget_peak()
        outcome = _outcome_of(work)._replace(warnings=tuple(warnings.messages))
        warnings.messages.clear()
        # What a large dataset leaves behind would count against the next one's limit.
        is_lean = resident_bytes() < min(_LEAN_BYTES, limit_for(work.options.max_memory) / 2)
        pickle.dump((outcome, is_lean), answers)
        answers.flush()
