"""Runs the method: the jobs that are not in the journal yet, then the joining."""

import contextlib
import hashlib
import logging
import shutil
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from reebspace._version import __version__
from reebspace.edges.joining import join, read_cursors
from reebspace.edges.journal import Journal
from reebspace.edges.planning import Estimate, Needs, estimate, plan_room, sheets_from
from reebspace.edges.tasks import Job, Tasks
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.complex import spoke_total
from reebspace.run.crew import Crew
from reebspace.run.errors import InputError
from reebspace.run.memory import spell_size
from reebspace.run.pace import Stage
from reebspace.sheets.curves import Curves
from reebspace.sheets.measure import make_frame
from reebspace.sheets.solution import Solution

_log = logging.getLogger("reebspace")
#: Runs jobs somewhere, and yields each with its result.
Spread = Callable[[Tasks, list[Job]], Iterator[tuple[Job, bytes]]]


@dataclass(frozen=True)
class Setting:
    """The circumstances of a run."""

    needs: Needs
    #: Whether a segmentation will follow.
    note_crossings: bool = False
    checkpoint: Path | None = None
    spread: Spread | None = None
    #: Told the estimate and the expected peak of memory, before the long part starts.
    announce: Callable[[Estimate, float], None] = lambda estimate, peak: None


def solve(data: Bivariate, curves: Curves, crew: Crew, setting: Setting, facts: dict[str, Any]) -> Solution:
    """The sheets, by a sweep along each Jacobi edge. `facts` gets figures for the summary."""
    frame = make_frame(data)
    with contextlib.ExitStack() as stack:
        with crew.timed("estimate"):
            crossed = np.zeros(spoke_total(data.complex), np.bool_) if setting.note_crossings else None
            tasks = Tasks(data.complex, curves, frame, crossed)
            journal, expected = _open_journal(tasks, crew, setting, stack)
        all_here = not journal.entries and not setting.spread
        tasks.tracked.clear()
        with crew.timed("sweeps"):
            stage = Stage("Sweeping edges").followed_by(expected.joining_seconds + expected.last_seconds)
            _run_jobs(tasks, journal, crew, setting.spread, stage)
        facts["tracked_triangles"] = sum(tasks.tracked) if all_here else None
        with crew.timed("joining"):
            tasks.release_buffers()
            cursors = read_cursors(tasks, journal)
            sheets = sheets_from(tasks, cursors["remaining"].sum(dtype=np.int64) / 2)
            room, _ = plan_room(tasks, sheets, journal.size, setting.needs, refuse=False)
            stage = Stage("Joining sheets").followed_by(expected.last_seconds)
            table = join(tasks, journal, cursors, room, partial(crew.progress, stage))
            return Solution(data, curves, frame, table, crossed if all_here else None)


def _open_journal(tasks: Tasks, crew: Crew, setting: Setting, stack: contextlib.ExitStack) -> tuple[Journal, Estimate]:
    """Estimate, refuse what cannot fit, and open the journal where it fits."""
    path = setting.checkpoint
    journal = None
    jobs = len(tasks.jobs())
    if path is not None and path.exists():
        journal = stack.enter_context(contextlib.closing(Journal(path, _fingerprint(tasks))))
        if journal.entries:
            _log.info("Resuming: %s of %s jobs are in the checkpoint.", f"{len(journal.entries):,}", f"{jobs:,}")
    remaining = 1 - len(journal.entries) / max(jobs, 1) if journal else 1.0
    expected = estimate(tasks, crew, remaining)
    room, peak = plan_room(tasks, expected.sheets, expected.journal_bytes, setting.needs)
    if path is None and expected.journal_bytes > room.log_bytes / 4:
        path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="reebspace-")), "checkpoint")
    if path is not None and (free := shutil.disk_usage(path.parent).free) < remaining * expected.journal_bytes:
        raise InputError(
            f"the run needs about {spell_size(remaining * expected.journal_bytes)} of scratch disk in "
            f"{path.parent} and "
            f"{spell_size(free)} is free; free some space, or choose another place with -o"
        )
    setting.announce(expected, peak)
    journal = journal or stack.enter_context(contextlib.closing(Journal(path, _fingerprint(tasks) if path else b"")))
    return journal, expected


def _fingerprint(tasks: Tasks) -> bytes:
    """Differs between any two runs whose jobs may have different results."""
    mesh = tasks.mesh
    digest = hashlib.sha256(f"{__version__} {mesh.plane.scheme}".encode())
    for array in (mesh.plane.points, mesh.turns, mesh.spokes):
        digest.update(array.view(np.uint8).data)
    return digest.digest()


def _run_jobs(tasks: Tasks, journal: Journal, crew: Crew, spread: Spread | None, stage: str) -> None:
    jobs = [job for job in tasks.jobs() if job not in journal.entries]
    results = spread(tasks, jobs) if spread else crew.unordered(tasks.run, jobs)
    with contextlib.closing(results):  # type: ignore[type-var]
        for done, (job, payload) in enumerate(results, 1):
            journal.add(job, payload)
            crew.progress(stage, done, len(jobs))
