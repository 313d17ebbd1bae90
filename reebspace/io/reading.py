"""Reads a file in a process of its own.

A corrupt file can crash a native reader or make it print; neither reaches the user. Ctrl-C works in mid-read, VTK's
libraries leave with the child, and the parent loads its kernels in the meantime.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Self

from reebspace.io.dataset import Dataset
from reebspace.io.formats import read_file
from reebspace.io.limits import corrupt
from reebspace.run.errors import InputError
from reebspace.run.options import Options
from reebspace.run.processes import child_command


class Reading:
    """A file being read, as a context manager."""

    def __init__(self, path: Path, options: Options, memory: int) -> None:
        self._path = path
        self._complaints = tempfile.TemporaryFile()  # noqa: SIM115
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
                f"cannot read {self._path}: {corrupt(f'the reader stopped with status {status}. {last}')}"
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
    answer = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    outcome: Dataset | InputError
    try:
        outcome = read_file(*pickle.load(sys.stdin.buffer))
    except InputError as error:
        outcome = error
    with answer:
        pickle.dump(outcome, answer, protocol=5)
