"""Reads a file in a process of its own.

A corrupt file can crash a native reader or make it print; neither reaches the user. Ctrl-C works in mid-read, VTK's
libraries leave with the child, and the parent imports its modules in the meantime. This module imports little, so that
the child can start early.
"""

import contextlib
import importlib
import os
import pickle
import select
import signal
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, Self

from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions
from reebspace.run.processes import child_command, may_fork

if TYPE_CHECKING:
    from reebspace.io.dataset import Dataset

#: The most that Linux grants by default.
_PIPE_BYTES = 1 << 20


class _Forked:
    """A copy of this process that reads a file, with as much of `Popen` as `Reading` uses."""

    def __init__(self, complaints: int) -> None:
        import fcntl

        (request_out, request_in), (answer_out, answer_in) = os.pipe(), os.pipe()
        # Each time that the pipe is full, the two processes wait for each other.
        with contextlib.suppress(OSError):
            fcntl.fcntl(answer_in, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)
        self._status: int | None = None
        self._pid = os.fork()
        if not self._pid:
            try:
                os.close(request_in)
                os.close(answer_out)
                for stream in (1, 2):
                    os.dup2(complaints, stream)
                _answer(request_out, answer_in)
            except BaseException:
                traceback.print_exc()
            # The parent's clean-up is not the child's to do.
            os._exit(1)
        os.close(request_out)
        os.close(answer_in)
        self.stdin, self.stdout = os.fdopen(request_in, "wb"), os.fdopen(answer_out, "rb")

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


def _start_child() -> tuple[Any, IO[bytes]]:
    """One that imports and then waits for its request; and the file that takes whatever it prints."""
    complaints = tempfile.TemporaryFile()  # noqa: SIM115
    if may_fork():
        return _Forked(complaints.fileno()), complaints
    pipe, environment = subprocess.PIPE, {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    child = subprocess.Popen(child_command(__name__), stdin=pipe, stdout=pipe, stderr=complaints, env=environment)
    return child, complaints


#: The children that have no request yet.
_prepared: list[tuple[Any, IO[bytes]]] = []


def prepare_child() -> None:
    """Let a child do its imports while the command line is still parsed. If it gets no request, it ends with us."""
    with contextlib.suppress(OSError):
        _prepared.append(_start_child())


class Reading:
    """A file being read, as a context manager."""

    def __init__(self, path: Path, options: InputOptions) -> None:
        self.request = path, options
        self._child, self._complaints = _prepared.pop() if _prepared else _start_child()
        # If the child has died, `result` says so.
        with contextlib.suppress(OSError), self._child.stdin as request:
            pickle.dump(self.request, request)

    def is_done(self) -> bool:
        """Whether the answer has begun to arrive. Only POSIX can ask that of a pipe; elsewhere the answer is no."""
        if not hasattr(select, "poll"):
            return False
        poll = select.poll()
        poll.register(self._child.stdout or -1, select.POLLIN)
        return bool(poll.poll(0))

    def result(self) -> "Dataset":
        """Wait for the dataset."""
        assert self._child.stdout is not None
        try:
            outcome = pickle.load(self._child.stdout)
        except (EOFError, pickle.UnpicklingError):
            from reebspace.io.limits import failed

            status = self._child.wait()
            self._complaints.seek(0)
            last = self._complaints.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise InputError(
                f"cannot read {self.request[0]}: {failed(f'it stopped with status {status}. {last}')}"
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


#: Those that were started before they were asked for.
_ahead: list[Reading] = []


@contextlib.contextmanager
def reading_ahead(path: Path, options: InputOptions) -> Iterator[None]:
    """For a command that will read a file: start on it while the command still imports. Errors wait their turn."""
    with contextlib.ExitStack() as stack:
        if may_fork() and os.path.isfile(path):
            _ahead.append(stack.enter_context(Reading(path, options)))
            stack.callback(_ahead.clear)
        yield


def start_reading(path: Path, options: InputOptions) -> contextlib.AbstractContextManager[Reading]:
    """One that was started ahead is closed with its command, which then does not wait for the child to leave."""
    if _ahead and _ahead[-1].request == (path, options):
        return contextlib.nullcontext(_ahead.pop())
    return Reading(path, options)


def main() -> None:
    """The child: read the request from standard input, and write the dataset or the error to standard output."""
    sink = os.dup(1)
    os.dup2(2, 1)
    _answer(sys.stdin.fileno(), sink)


def _import_plain_vtk() -> None:
    """Without the import hook by which VTK adds conveniences to its classes.

    No reader uses those, and they take as long to import as the classes themselves.
    """
    finders = list(sys.meta_path)
    # Most formats are read without it.
    with contextlib.suppress(ImportError):
        importlib.import_module("vtkmodules")
    sys.meta_path[:] = finders
    # Of the many functions in VTK's libraries, link only those that are called.
    if sys.platform == "linux":
        sys.setdlopenflags(os.RTLD_LAZY)


def _answer(source: int, sink: int) -> None:
    _import_plain_vtk()
    from reebspace.io.formats import read_file
    from reebspace.run.memory import limit_for

    with os.fdopen(source, "rb") as request:
        path, options = pickle.load(request)
    outcome: Dataset | InputError
    try:
        outcome = read_file(path, options, limit_for(options.max_memory))
    except InputError as error:
        outcome = error
    with os.fdopen(sink, "wb") as answer:
        pickle.dump(outcome, answer, protocol=5)
