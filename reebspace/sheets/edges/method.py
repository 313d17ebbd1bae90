"""Runs the method: the jobs that are not in the journal yet, then the joining of the slabs and their stitching."""

import contextlib
import hashlib
import shutil
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from isal.isal_zlib import crc32

from predicates.runtime.stock import Stock
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.complex import spoke_total
from reebspace.run.errors import InputError
from reebspace.run.machine import format_size
from reebspace.run.revisions import CHECKPOINT_REVISION
from reebspace.run.threads import Stage, ThreadPool
from reebspace.sheets.edges.backlog import Backlog, Legs, read_knots
from reebspace.sheets.edges.joining import JoinedSlab, Joiner, Joining, read_joined
from reebspace.sheets.edges.journal import Journal
from reebspace.sheets.edges.knots import Knots
from reebspace.sheets.edges.planning import (
    Estimate,
    Needs,
    Room,
    estimate,
    plan_cuts,
    plan_room,
    plan_slabs,
    sheets_from,
)
from reebspace.sheets.edges.spreading import Cluster
from reebspace.sheets.edges.stitching import Stitcher
from reebspace.sheets.edges.tasks import CUTS, SWEEPS, VERTICES, Job, Tasks, slab_job
from reebspace.sheets.fences import Fences
from reebspace.sheets.measure import Frame
from reebspace.sheets.solution import Solution
from reebspace.sheets.table import SheetTable

_CUTS = Job(CUTS, 0)


@dataclass(frozen=True)
class Setting:
    """The circumstances of a run."""

    needs: Needs
    #: Whether a segmentation will follow.
    note_crossings: bool = False
    checkpoint: Path | None = None
    cluster: Cluster | None = None
    #: Told the estimate and the expected peak of memory, before the long part starts.
    announce: Callable[[Estimate, float], None] = lambda estimate, peak: None


def solve(
    data: Bivariate, fences: Fences, frame: Frame, pool: ThreadPool, setting: Setting, facts: dict[str, Any]
) -> Solution:
    """The sheets, by a sweep along each Jacobi edge. `facts` gets figures for the summary."""
    with contextlib.ExitStack() as stack:
        with pool.timed("estimate"):
            crossed = np.zeros(spoke_total(data.complex), np.bool_) if setting.note_crossings else None
            tasks = Tasks(data, fences, frame, crossed)
            run = _begin(tasks, pool, setting, stack)
        all_here = run.journal.entries.keys() == {_CUTS} and not setting.cluster
        tasks.tracked.clear()
        with pool.timed("sweeps"):
            run.sweep()
        facts["tracked_triangles"] = sum(tasks.tracked) if all_here else None
        tasks.release_buffers()
        return Solution(data, fences, frame, run.join(), crossed if all_here else None)


@dataclass
class _Run:
    tasks: Tasks
    journal: Journal
    pool: ThreadPool
    setting: Setting
    expected: Estimate
    #: Set if it is clear before the sweeps that only the largest sheets will be held.
    room: Room | None

    @property
    def _backlog(self) -> Backlog:
        return _backlog_of(self.tasks, self.journal, self.room, self.setting)

    def sweep(self) -> None:
        """Run the jobs whose results go into the journal."""
        jobs, only_splices = self._backlog.journal_jobs(), self._backlog.joins_on_cluster
        stage = Stage("Sweeping edges").followed_by(self.expected.joining_seconds + self.expected.last_seconds)
        cluster = self.setting.cluster
        results = cluster.run_jobs(self.tasks, jobs) if cluster else self.pool.unordered(self.tasks.run, jobs)
        with contextlib.closing(results):  # type: ignore[type-var]
            for done, (job, payload) in enumerate(results, 1):
                self.journal.add(job, payload)
                self.pool.progress("Splicing" if only_splices else stage, done, len(jobs))

    def join(self) -> SheetTable:
        with self.pool.timed("joining"):
            knots, stretches = read_knots(self.tasks, self.journal)
        if self._backlog.joins_on_cluster:
            with self.pool.timed("sweeps"):
                self._join_on_cluster(knots)
        with self.pool.timed("joining"):
            legs = Legs(self.tasks, self.journal, self._backlog.needed_sweeps())
            sheets = sheets_from(self.tasks, legs.meetings)
            room = self.room or plan_room(self.tasks, sheets, self.journal.size, self.setting.needs, refuse=False)[0]
            self.room = room
            at_once, slab_room = plan_slabs(room, int(legs.slab_bytes.max()), self.pool.threads)
            joiner = Joining(knots, room.hold, slab_room, Stock()).joiner(self.tasks)
            stitcher = Stitcher(joiner, stretches, room.sheets)
            stage = Stage("Joining sheets").followed_by(self.expected.last_seconds)
            weights = np.cumsum(legs.slab_bytes + 1).tolist()
            with contextlib.closing(self._joined_slabs(joiner, legs, ThreadPool(at_once))) as slabs:  # type: ignore[type-var]
                for done in weights:
                    stitcher.add(next(slabs))
                    self.pool.progress(stage, done, weights[-1])
            joiner.stock.clear()
            return stitcher.close(self.pool)

    def _joined_slabs(self, joiner: Joiner, legs: Legs, pool: ThreadPool) -> Iterator[JoinedSlab]:
        def joined(slab: int) -> JoinedSlab:
            # With all its sheets, a slab takes longer to write than to join again.
            job = None if joiner.hold is None else slab_job(slab, joiner.hold)
            if job is not None and job in self.journal.entries:
                return read_joined(self.journal.read(job))
            with joiner.stock.lending() as borrow:
                result = joiner.join(legs.of_slab(slab, borrow))
            if job is not None:
                self.journal.add(job, result.to_bytes())
            return result

        return pool.in_order(joined, range(self.tasks.slab_count))

    def _join_on_cluster(self, knots: Knots) -> None:
        """The logs stay on the workers, and the joined slabs go into the journal."""
        assert self.room is not None and self.room.hold is not None and self.setting.cluster is not None
        joining = Joining(knots, self.room.hold, plan_slabs(self.room, 0, 1)[1], Stock())
        stage = Stage("Sweeping edges").followed_by(self.expected.last_seconds)
        tell = partial(self.pool.progress, stage)
        results = self.setting.cluster.join_slabs(self.tasks, joining, self._backlog.slabs(), tell)
        with contextlib.closing(results):  # type: ignore[type-var]
            for slab, payload in results:
                self.journal.add(slab_job(slab, self.room.hold), payload)


def _begin(tasks: Tasks, pool: ThreadPool, setting: Setting, stack: contextlib.ExitStack) -> _Run:
    """Estimate, refuse what cannot fit, open the journal where it fits, and settle the slabs."""
    path, journal = setting.checkpoint, None
    if path is not None and path.exists():
        journal = stack.enter_context(contextlib.closing(Journal(path, _fingerprint(tasks))))
    whole = estimate(tasks, pool)
    room, peak = plan_room(tasks, whole.sheets, whole.journal_bytes, setting.needs)
    # The estimate is good to far better than a factor of two.
    is_clear = plan_room(tasks, whole.sheets / 2, whole.journal_bytes, setting.needs, False)[0].hold is not None
    clear_room = room if is_clear and room.hold is not None else None
    if journal and _CUTS in journal.entries:
        tasks.cuts = np.frombuffer(journal.read(_CUTS), np.int32)
    else:
        tasks.cuts = plan_cuts(tasks, whole, room, setting.cluster.threads if setting.cluster else pool.cores)
    rest = _backlog_of(tasks, journal, clear_room, setting).rest_of(whole)
    if path is None and whole.journal_bytes > room.slab_bytes / 4:
        path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="reebspace-")), "checkpoint")
    if path is not None:
        _check_disk(path.parent, rest.disk_bytes)
    setting.announce(rest, peak)
    journal = journal or stack.enter_context(contextlib.closing(Journal(path, _fingerprint(tasks) if path else b"")))
    if _CUTS not in journal.entries:
        journal.add(_CUTS, tasks.cuts.tobytes())
    return _Run(tasks, journal, pool, setting, rest, clear_room)


def _backlog_of(tasks: Tasks, journal: Journal | None, room: Room | None, setting: Setting) -> Backlog:
    return Backlog(tasks, journal.entries if journal else (), room.hold if room else None, setting.cluster is not None)


def _check_disk(folder: Path, needed: float) -> None:
    if (free := shutil.disk_usage(folder).free) < needed:
        raise InputError(
            f"the run needs about {format_size(needed)} of scratch disk in {folder} and {format_size(free)} is free; "
            "free some space, or choose another place with -o"
        )


def _fingerprint(tasks: Tasks) -> bytes:
    """Differs between any two runs whose jobs may have different results."""
    mesh = tasks.mesh
    digest = hashlib.sha256(f"{CHECKPOINT_REVISION} {mesh.plane.scheme}".encode())
    if not tasks.frame.holds_all:
        digest.update(repr(tasks.frame).encode())
    for array in (mesh.plane.points, mesh.plane.tilts, tasks.all_items(SWEEPS), tasks.all_items(VERTICES)):
        digest.update(array.view(np.uint8).data)
    # The darts are by far the most bytes, and a checksum is ten times as quick.
    digest.update(crc32(mesh.darts.view(np.uint8).data).to_bytes(4))
    return digest.digest()
