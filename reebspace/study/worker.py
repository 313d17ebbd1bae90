"""Computes one dataset of a study in a process of its own, so that a crash costs only that dataset."""

import contextlib
import logging
import os
import pickle
import subprocess
import sys
import threading
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from reebspace.io.folder import SUMMARY, owned_files, read_json
from reebspace.io.stamps import changes
from reebspace.results.names import FORMAT_VERSION
from reebspace.run.crew import make_crew
from reebspace.run.errors import InputError, MemoryLimitError
from reebspace.run.options import Options
from reebspace.run.processes import child_command


class Assignment(NamedTuple):
    """One dataset to compute. Paths are absolute."""

    path: Path
    fields: tuple[str, str]
    options: Options
    folder: Path
    for_sheets: bool
    #: Where a second file named in a field is looked for first.
    working_folder: Path


class Outcome(NamedTuple):
    """How it went."""

    error: str = ""
    #: Whether it might succeed with the machine to itself.
    wants_memory: bool = False
    warnings: tuple[str, ...] = ()


def is_done(work: Assignment) -> bool:
    """Whether the folder holds the whole result for this input, these options and this format."""
    summary = read_json(work.folder / SUMMARY)
    wanted = {"format_version": FORMAT_VERSION, "fields": list(work.fields), "options": work.options.record()}
    return (
        all(summary.get(name) == value for name, value in wanted.items())
        and ("sheets" in summary) == work.for_sheets
        and [file["path"] for file in summary["input_files"][:1]] == [str(work.path)]
        and all((work.folder / name).exists() for name in owned_files(work.folder))
        and not changes(summary["input_files"])
    )


def carry_out(work: Assignment) -> Outcome:
    """Run an assignment in a child process, which lives only as long as this one."""
    with subprocess.Popen(
        child_command(__name__), stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as child:
        assert child.stdin is not None and child.stdout is not None
        child.stdin.write(pickle.dumps((work, os.getpid())))
        child.stdin.close()
        answer = child.stdout.read()
        status = child.wait()
    if status or not answer:
        cause = f"was killed by signal {-status}" if status < 0 else f"stopped with status {status}"
        return Outcome(
            f"the worker {cause}; if it ran out of memory, lower --max-memory or use --stride",
            wants_memory=status == -9,
        )
    return pickle.loads(answer)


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


def main() -> None:
    """The child: read an assignment from standard input, and write its outcome to standard output."""
    from reebspace.pipeline.folders import run_to_folder

    work, parent = pickle.load(sys.stdin.buffer)
    warnings = _Warnings()
    threading.Thread(target=_exit_with, args=[psutil.Process(parent)], daemon=True).start()
    logging.getLogger("reebspace").addHandler(warnings)
    outcome = Outcome()
    try:
        if work.working_folder.is_dir():
            os.chdir(work.working_folder)
        crew = make_crew(work.options.threads, None)
        run_to_folder(work.path, work.fields, work.options, crew, work.folder, work.for_sheets, wait=True)
    except InputError as refusal:
        outcome = Outcome(str(refusal), isinstance(refusal, MemoryLimitError))
    except MemoryError:
        outcome = Outcome("the memory ran out; use --stride, --crop or --smooth", wants_memory=True)
    except Exception as failure:
        outcome = Outcome(f"{type(failure).__name__}: {failure}; this is a bug")
    sys.stdout.buffer.write(pickle.dumps(outcome._replace(warnings=tuple(warnings.messages))))
