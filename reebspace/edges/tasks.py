"""The independent jobs of the method, in a form that a thread or another machine can run."""

from typing import Any, NamedTuple

import numpy as np

from predicates.buffers import Array
from predicates.jit import kernel
from predicates.plane import Plane
from reebspace.edges.border import survey_border
from reebspace.edges.front import make_front
from reebspace.edges.locate import make_walker
from reebspace.edges.meeting import make_junction
from reebspace.edges.sweep import sweep_edges
from reebspace.edges.ties import TIE, tie_border, tie_vertices
from reebspace.mesh.complex import Complex
from reebspace.sheets.measure import Frame, framed
from reebspace.sheets.skeleton import Skeleton
from reebspace.work import Scratch

SWEEPS, VERTICES, BORDER = range(3)
_SIZES = {SWEEPS: 128, VERTICES: 256, BORDER: 64}


class Job(NamedTuple):
    """A chunk of one kind of work."""

    kind: int
    chunk: int


class Tasks:
    """All jobs for one input. A job's result is bytes, the same wherever it runs.

    SWEEPS gives the edges' meeting counts (int32), then their logs. VERTICES gives ties. BORDER gives the departure
    of each tie (int32), then the ties.
    """

    def __init__(self, mesh: Complex, skeleton: Skeleton, frame: Frame, crossed: Array | None = None) -> None:
        self.mesh, self.skeleton, self.frame, self.crossed = mesh, skeleton, frame, crossed
        #: For each run of sweeps in this process, the triangles that it newly tracked.
        self.tracked: list[int] = []
        self.border = survey_border(mesh, skeleton)
        edges = skeleton.edges
        swept, vertices = np.flatnonzero(edges["active"] & (edges["ends"] > 0)), np.flatnonzero(skeleton.singular)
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
                make_front(n, self.skeleton.strand_sizes, self.crossed),
                make_junction(n),
                np.empty(n << 18, np.uint16),
            )
        )
        self._walking = Scratch(
            lambda n: (make_walker(n, self.skeleton, self.border.corner_fibers), np.empty(n << 14, TIE))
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
        return [jobs[index] for index in np.argsort(np.arange(len(jobs)) * 0.6180339887498949 % 1)]

    def run(self, job: Job) -> bytes:
        """Do a job."""
        return self.run_items(job.kind, self.items(job))

    def run_items(self, kind: int, items: Array) -> bytes:
        """Do the work of a kind for any of its items."""

        def sweep(buffers: Any) -> bytes:
            front, junction, log = buffers
            meetings, front.status["tracked"] = np.empty(len(items), np.int32), 0
            words = sweep_edges(self.mesh, self.skeleton, front, junction, items, log, meetings)
            self.tracked.append(front.status["tracked"].item())
            return meetings.tobytes() + log[:words].tobytes()

        def walk(buffers: Any) -> bytes:
            walker, ties = buffers
            if kind == VERTICES:
                return ties[: tie_vertices(self.mesh, self.skeleton, walker, items, ties)].tobytes()
            owners = np.empty(len(ties), np.int32)
            count = tie_border(self.mesh, self.skeleton, walker, items, ties, owners)
            return owners[:count].tobytes() + ties[:count].tobytes()

        return self._sweeping.run(sweep) if kind == SWEEPS else self._walking.run(walk)


def nearby_order(plane: Plane, frame: Frame, first: Array, second: Array) -> Array:
    """An order of segments by their middles. Those near in the range have much the same fibers, which stay cached."""
    keys = np.empty(len(first), np.int64)
    _z_order(plane, frame, first.astype(np.int32), second.astype(np.int32), keys)
    return np.sort(keys) & 0xFFFFFFFF


@kernel
def _z_order(plane: Plane, frame: Frame, first: Array, second: Array, keys: Array) -> None:
    for index in range(len(keys)):
        p, q, key = framed(plane, frame, first[index]), framed(plane, frame, second[index]), 0
        a, b = int((p.a + q.a) * 2**14), int((p.b + q.b) * 2**14)
        for bit in range(15):
            key |= (a >> bit & 1) << 2 * bit | (b >> bit & 1) << 2 * bit + 1
        keys[index] = key << 32 | index
