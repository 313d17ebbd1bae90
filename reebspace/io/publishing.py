"""Moves a result's files into their folder as one act, which a kill can delay but not leave half done.

The moves are first written down as a plan. From then on the result counts as published: whoever opens the folder next
carries out what is left of the plan.
"""

import contextlib
import json
import signal
import threading
from collections.abc import Iterator
from pathlib import Path

import filelock

#: The folder in which a run stages its files, and the lock that it holds meanwhile.
UNFINISHED, LOCK = ".unfinished", ".reebspace.lock"
#: Among the staged files: the plan, and a file with one byte for each of its moves that is done.
_PLAN, _PROGRESS = ".plan", ".progress"
#: A file, relative to the folder, and its new name there; or None to remove it.
Move = tuple[str, str | None]


def has_plan(folder: Path) -> bool:
    with contextlib.suppress(OSError):
        return (folder / UNFINISHED / _PLAN).exists()
    return False


def publish(folder: Path, moves: list[Move]) -> None:
    """The caller holds the lock."""
    staging = folder / UNFINISHED
    with _uninterrupted():
        (staging / _PROGRESS).write_bytes(b"")
        (staging / f"{_PLAN}.new").write_text(json.dumps(moves), encoding="ascii")
        (staging / f"{_PLAN}.new").replace(staging / _PLAN)
        carry_out_plan(folder)


def carry_out_plan(folder: Path) -> None:
    """If there is one. The caller holds the lock."""
    if not has_plan(folder):
        return
    staging = folder / UNFINISHED
    with (staging / _PROGRESS).open("ab", buffering=0) as progress:
        for old, new in json.loads((staging / _PLAN).read_bytes())[progress.tell() :]:
            # A folder may have come from anywhere, so its plan gets no say outside of it.
            source = (staging if old.startswith(f"{UNFINISHED}/") else folder) / Path(old).name
            # A kill can come between a move and its byte.
            with contextlib.suppress(FileNotFoundError):
                if new is None:
                    source.unlink()
                else:
                    source.replace(folder / Path(new).name)
            progress.write(b".")
    (staging / _PLAN).unlink()
    (staging / _PROGRESS).unlink()


def finish_interrupted(folder: Path) -> None:
    """For a reader. If the lock is held, the run that holds it is still at work."""
    if has_plan(folder):
        with contextlib.suppress(OSError), filelock.FileLock(folder / LOCK, timeout=0):
            carry_out_plan(folder)


@contextlib.contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignore Ctrl-C for the moment that it takes to rename the files."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
        yield
        return
    handler = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
