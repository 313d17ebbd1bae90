"""Reads a file in a process of its own.

A corrupt file can crash a native reader or make it print; neither reaches the user. Ctrl-C works in mid-read, VTK's
libraries leave with the child, and the parent imports its modules in the meantime.
"""

import os
import pickle
import select
import signal
import subprocess
import sys
import tempfile
import traceback
from pathlib import Path
from typing import Any, Self

from reebspace.io.dataset import Dataset
from reebspace.io.formats import read_file
from reebspace.io.limits import failed
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions
from reebspace.run.processes import child_command, may_fork


class _Forked:
    """A copy of this process that reads the file, with as much of `Popen` as `Reading` uses."""

    def __init__(self, request: tuple[Path, InputOptions, int], complaints: int) -> None:
        source, sink = os.pipe()
        self._status: int | None = None
        self._pid = os.fork()
        if not self._pid:
            try:
                os.close(source)
                for stream in (1, 2):
                    os.dup2(complaints, stream)
                _answer(request, sink)
            except BaseException:
                traceback.print_exc()
            # The parent's clean-up is not the child's to do.
            os._exit(1)
        os.close(sink)
        self.stdout = os.fdopen(source, "rb")

    def wait(self) -> int | None:
        if self._status is None:
            self._status = os.waitstatus_to_exitcode(os.waitpid(self._pid, 0)[1])
        return self._status

    def kill(self) -> None:
        if self._status is None:
            os.kill(self._pid, signal.SIGKILL)

    def __exit__(self, *_: object) -> None:
        self.stdout.close()
        self.wait()


class Reading:
    """A file being read, as a context manager."""

    def __init__(self, path: Path, options: InputOptions, memory: int) -> None:
        self._path = path
        self._complaints = tempfile.TemporaryFile()  # noqa: SIM115
        if may_fork():
            self._child: Any = _Forked((path, options, memory), self._complaints.fileno())
            return
        self._child = subprocess.Popen(
            child_command(__name__),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._complaints,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},
        )
        assert self._child.stdin is not None
        with self._child.stdin as request:
            pickle.dump((path, options, memory), request)

    def is_done(self) -> bool:
        """Whether the answer has begun to arrive. Only POSIX can ask that of a pipe; elsewhere the answer is no."""
        if not hasattr(select, "poll"):
            return False
        poll = select.poll()
        poll.register(self._child.stdout or -1, select.POLLIN)
        return bool(poll.poll(0))

    def result(self) -> Dataset:
        """Wait for the dataset."""
        assert self._child.stdout is not None
        try:
            outcome = pickle.load(self._child.stdout)
        except (EOFError, pickle.UnpicklingError):
            status = self._child.wait()
            self._complaints.seek(0)
            last = self._complaints.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise InputError(
                f"cannot read {self._path}: {failed(f'it stopped with status {status}. {last}')}"
            ) from None
        if isinstance(outcome, InputError):
            raise outcome
        return outcome

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._child.kill()
        self._child.__exit__(None, None, None)
        self._complaints.close()


def main() -> None:
    """The child: read the request from standard input, and write the dataset or the error to standard output."""
    sink = os.dup(1)
    os.dup2(2, 1)
    _answer(pickle.load(sys.stdin.buffer), sink)


def _answer(request: tuple[Path, InputOptions, int], sink: int) -> None:
    outcome: Dataset | InputError
    try:
        outcome = read_file(*request)
    except InputError as error:
        outcome = error
    with os.fdopen(sink, "wb") as answer:
        pickle.dump(outcome, answer, protocol=5)
