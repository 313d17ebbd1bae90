"""The independent jobs of the method, in a form that a thread or another machine can run."""

from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.scratch import Scratch
from reebspace.edges.splices import SPLICE, splice_along_border, splice_at_vertices
from reebspace.edges.sweep import sweep_edges
from reebspace.fibers.border import survey_border
from reebspace.fibers.front import make_front
from reebspace.fibers.locate import make_walker
from reebspace.fibers.meeting import make_junction
from reebspace.fibers.ordering import nearby_order
from reebspace.mesh.complex import Complex
from reebspace.sheets.curves import Curves
from reebspace.sheets.measure import Frame

SWEEPS, VERTICES, BORDER = range(3)
_SIZES = {SWEEPS: 128, VERTICES: 256, BORDER: 64}


class Job(NamedTuple):
    """A chunk of one kind of work."""

    kind: int
    chunk: int


class Tasks:
    """All jobs for one input. A job's result is bytes, the same wherever it runs.

    SWEEPS gives the edges' meeting counts (int32), then their logs. VERTICES gives splices. BORDER gives the departure
    of each splice (int32), then the splices.
    """

    def __init__(self, mesh: Complex, curves: Curves, frame: Frame, crossed: Array | None = None) -> None:
        self.mesh, self.curves, self.frame, self.crossed = mesh, curves, frame, crossed
        #: For each run of sweeps in this process, the triangles that it newly tracked.
        self.tracked: list[int] = []
        self.border = survey_border(mesh, curves)
        edges = curves.edges
        swept = np.flatnonzero(edges["active"] & (edges["ends"] > 0))
        vertices = np.flatnonzero(curves.singular)
        self._items = {
            SWEEPS: swept[nearby_order(mesh.plane, frame, edges["p"][swept], edges["q"][swept])].astype(np.int32),
            VERTICES: vertices[nearby_order(mesh.plane, frame, vertices, vertices)].astype(np.int32),
            BORDER: self.border.departures,
        }
        self.release_buffers()

    def release_buffers(self) -> None:
        """Let every thread start with new, small buffers."""
        self._sweeping = Scratch(
            lambda n: (
                make_front(n, self.curves.strand_sizes, self.crossed),
                make_junction(n),
                np.empty(n << 18, np.uint16),
            )
        )
        self._walking = Scratch(
            lambda n: (make_walker(n, self.curves, self.border.corner_fibers), np.empty(n << 14, SPLICE))
        )

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "crossed": None, "_sweeping": None, "_walking": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.release_buffers()

    def all_items(self, kind: int) -> Array:
        """The edges, vertices or departures of all jobs of a kind."""
        return self._items[kind]

    def items(self, job: Job) -> Array:
        """The edges, vertices or departures of a job."""
        size = _SIZES[job.kind]
        return self._items[job.kind][job.chunk * size : (job.chunk + 1) * size]

    def jobs(self) -> list[Job]:
        """Every job, mixed, so that those done so far are a fair sample of the rest."""
        jobs = [
            Job(kind, chunk) for kind, size in _SIZES.items() for chunk in range(-(-len(self._items[kind]) // size))
        ]
        # Multiples of the golden ratio, modulo one, spread any run of indices evenly.
        return [jobs[index] for index in np.argsort(np.arange(len(jobs)) * 0.6180339887498949 % 1)]

    def run(self, job: Job) -> bytes:
        """Do a job."""
        return self.run_items(job.kind, self.items(job))

    def run_items(self, kind: int, items: Array) -> bytes:
        """Do the work of a kind for any of its items."""

        def sweep(buffers: Any) -> bytes:
            front, junction, log = buffers
            meetings = np.empty(len(items), np.int32)
            front.status["tracked"] = 0
            words = sweep_edges(self.mesh, self.curves, front, junction, items, log, meetings)
            self.tracked.append(front.status["tracked"].item())
            return meetings.tobytes() + log[:words].tobytes()

        def walk(buffers: Any) -> bytes:
            walker, splices = buffers
            if kind == VERTICES:
                return splices[: splice_at_vertices(self.mesh, self.curves, walker, items, splices)].tobytes()
            owners = np.empty(len(splices), np.int32)
            count = splice_along_border(self.mesh, self.curves, walker, items, splices, owners)
            return owners[:count].tobytes() + splices[:count].tobytes()

        return self._sweeping.run(sweep) if kind == SWEEPS else self._walking.run(walk)
