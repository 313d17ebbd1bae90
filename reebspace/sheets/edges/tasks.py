"""The independent jobs of the method, in a form that a thread or another machine can run."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, realigned
from predicates.runtime.scratch import Scratch
from reebspace.mesh.bivariate import Bivariate
from reebspace.sheets.edges.legs import Logs, split_logs
from reebspace.sheets.edges.slabs import slabs_reached
from reebspace.sheets.edges.splices import SPLICE, splice_along_border, splice_at_vertices
from reebspace.sheets.edges.sweep import sweep_edges
from reebspace.sheets.fences import Fences
from reebspace.sheets.fibers.front import make_front
from reebspace.sheets.fibers.junction import make_junction
from reebspace.sheets.fibers.locate import make_walker, nearby_order, survey_border
from reebspace.sheets.measure import Frame

#: The kinds of job. The journal also has the cuts, and the joined slabs.
SWEEPS, VERTICES, BORDER, CUTS, _SLABS = range(5)
#: Each job costs some Python. So jobs are up to some times their least size, while there are still enough to share.
_LEAST_SIZES = {SWEEPS: 128, VERTICES: 256, BORDER: 64}
_MOST_GROWTH, _ENOUGH_JOBS = 4, 200
#: Jobs that follow each other find their fibers in the cache.
_JOBS_IN_A_RUN = 4


class Job(NamedTuple):
    """A chunk of one kind of work."""

    kind: int
    chunk: int


def slab_job(slab: int, hold: int) -> Job:
    """A joined slab serves only a run that holds as many sheets, so that number is part of its kind."""
    return Job(_SLABS + min(hold, 2**31), slab)


class Tasks:
    """All jobs for one input. A job's result is bytes, the same wherever it runs.

    SWEEPS gives a table of int64 and then legs: how many meetings there are, and at which byte the legs of each slab
    start and the last end. VERTICES gives splices. BORDER gives the departure of each splice (int32), then the splices.
    """

    def __init__(self, data: Bivariate, fences: Fences, frame: Frame, crossed: Array | None = None) -> None:
        self.mesh, self.fences, self.frame, self.crossed = data.complex, fences, frame, crossed
        #: For each run of sweeps in this process, the triangles that it newly tracked.
        self.tracked: list[int] = []
        #: Between the slabs. They are set before any job runs.
        self.cuts = np.zeros(0, np.int32)
        self.border = survey_border(self.mesh, fences)
        edges = fences.edges
        swept = np.flatnonzero(edges["active"])
        vertices = np.flatnonzero(fences.singular)
        self._items = {
            SWEEPS: swept[nearby_order(data, frame, edges["p"][swept], edges["q"][swept])].astype(np.int32),
            VERTICES: vertices[nearby_order(data, frame, vertices, vertices)].astype(np.int32),
            BORDER: self.border.departures,
        }
        self.release_buffers()

    def release_buffers(self) -> None:
        """Let every thread start with new, small buffers."""
        self._sweeping = Scratch(
            lambda n: (
                make_front(n, self.fences, self.crossed),
                make_junction(n),
                np.empty(n << 18, np.uint16),
            )
        )
        self._splitting = Scratch(lambda n: np.empty(n << 18, np.uint16))
        self._walking = Scratch(
            lambda n: (make_walker(n, self.fences, self.border.corner_fibers), np.empty(n << 14, SPLICE))
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "crossed": None, "_sweeping": None, "_splitting": None, "_walking": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.mesh, self.fences = realigned(self.mesh), realigned(self.fences)
        self.release_buffers()

    def all_items(self, kind: int) -> Array:
        """The edges, vertices or departures of all jobs of a kind."""
        return self._items[kind]

    def _size_of(self, kind: int) -> int:
        least = _LEAST_SIZES[kind]
        return min(max(len(self._items[kind]) // _ENOUGH_JOBS, least), _MOST_GROWTH * least)

    def items(self, job: Job) -> Array:
        """The edges, vertices or departures of a job."""
        size = self._size_of(job.kind)
        return self._items[job.kind][job.chunk * size : (job.chunk + 1) * size]

    def jobs_of(self, kind: int) -> list[Job]:
        return [Job(kind, chunk) for chunk in range(-(-len(self._items[kind]) // self._size_of(kind)))]

    def jobs(self) -> list[Job]:
        """Every job, in short runs that are mixed, so that those done so far are a fair sample of the rest."""
        jobs = [job for kind in self._items for job in self.jobs_of(kind)]
        # Multiples of the golden ratio, modulo one, spread any run of indices evenly.
        places = np.arange(len(jobs)) // _JOBS_IN_A_RUN * 0.6180339887498949 % 1
        return [jobs[index] for index in np.argsort(places, kind="stable")]

    @property
    def slab_count(self) -> int:
        return len(self.cuts) + 1

    @property
    def table_bytes(self) -> int:
        """The size of the table with which the result of SWEEPS starts."""
        return 8 * (self.slab_count + 2)

    def reach(self, job: Job) -> range:
        """The slabs in which a job of SWEEPS may have legs."""
        return slabs_reached(self.mesh.plane, self.cuts, self.fences.edges.take(self.items(job)))

    def run(self, job: Job) -> bytes:
        """Do a job."""
        if job.kind != SWEEPS:
            return self.walk(job.kind, self.items(job))
        logs = self.sweep(self.items(job))
        words, starts = self.split(logs)
        table = np.concatenate([[logs.meetings.sum(dtype=np.int64)], self.table_bytes + 2 * starts])
        return b"".join([table.data, words.data])

    def sweep(self, numbers: Array) -> Logs:
        """The logs of any edges. Their words are valid until this thread sweeps again."""

        def attempt(buffers: Any) -> Logs:
            front, junction, log = buffers
            meetings = np.empty(len(numbers), np.int32)
            front.status["tracked"] = 0
            words = sweep_edges(self.mesh, self.fences, front, junction, numbers, log, meetings)
            self.tracked.append(front.status["tracked"].item())
            return Logs(numbers, meetings, log[:words])

        return self._sweeping.run(attempt)

    def split(self, logs: Logs) -> tuple[Array, Array]:
        """As `split_logs`. The words are valid until this thread splits again."""
        return self._splitting.run(partial(split_logs, self.mesh.plane, self.fences.edges, self.cuts, logs))

    def walk(self, kind: int, items: Array) -> bytes:
        """The result of VERTICES or BORDER for any of its items."""

        def attempt(buffers: Any) -> bytes:
            walker, splices = buffers
            if kind == VERTICES:
                return splices[: splice_at_vertices(self.mesh, self.fences, walker, items, splices)].tobytes()
            owners = np.empty(len(splices), np.int32)
            count = splice_along_border(self.mesh, self.fences, walker, items, splices, owners)
            return owners[:count].tobytes() + splices[:count].tobytes()

        return self._walking.run(attempt)
