"""Reads a file in a process of its own.

A corrupt file can crash a native reader or make it print; neither reaches the user. Ctrl-C works in mid-read, and VTK's
libraries leave with the child.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

from reebspace.io.dataset import Dataset
from reebspace.io.formats import read_file
from reebspace.io.limits import failed
from reebspace.run.errors import InputError
from reebspace.run.machine import child_command, limit_for
from reebspace.run.options import InputOptions


def read_in_child(path: Path, options: InputOptions) -> Dataset:
    pipe, environment = subprocess.PIPE, {**os.environ, "OPENBLAS_NUM_THREADS": "1"}
    with (
        tempfile.TemporaryFile() as complaints,
        subprocess.Popen(child_command(__name__), stdin=pipe, stdout=pipe, stderr=complaints, env=environment) as child,
    ):
        assert child.stdin and child.stdout
        try:
            # If the child has died, its answer says so.
            with contextlib.suppress(OSError), child.stdin:
                pickle.dump((path, options), child.stdin)
            outcome = pickle.load(child.stdout)
        except (EOFError, pickle.UnpicklingError):
            status = child.wait()
            complaints.seek(0)
            last = complaints.read().decode(errors="replace").strip().rpartition("\n")[2]
            raise InputError(f"cannot read {path}: {failed(f'it stopped with status {status}. {last}')}") from None
        finally:
            child.kill()
    if isinstance(outcome, InputError):
        raise outcome
    return outcome


def main() -> None:
    """The child: read the request from standard input, and write the dataset or the error to standard output."""
    sink = os.dup(1)
    os.dup2(2, 1)
    path, options = pickle.load(sys.stdin.buffer)
    outcome: Dataset | InputError
    try:
        outcome = read_file(path, options, limit_for(options.max_memory))
    except InputError as error:
        outcome = error
    with os.fdopen(sink, "wb") as answer:
        pickle.dump(outcome, answer, protocol=5)
