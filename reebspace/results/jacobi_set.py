"""The Jacobi set as users see it."""

import json
import os
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from predicates.buffers import Array
from predicates.jit import kernel
from reebspace._version import __version__
from reebspace.io.folder import SUMMARY, ResultFolder
from reebspace.io.stamps import Stamp
from reebspace.io.vtkxml import write_polydata
from reebspace.jacobi import EdgeClasses
from reebspace.memory import peak_bytes
from reebspace.mesh.bivariate import Bivariate
from reebspace.options import Options
from reebspace.results.names import FORMAT_VERSION, JACOBI_FILES
from reebspace.work import Crew


@dataclass
class Origin:
    """Where a result came from."""

    #: The input's path as it was given, or None for data in memory.
    input: str | None
    files: list[Stamp]
    options: Options
    crew: Crew
    #: More entries for the summary.
    facts: dict[str, Any] = field(default_factory=dict)


class JacobiSet:
    """The Jacobi edges of two fields. Each array has one entry for each edge, in rising order of their vertices."""

    def __init__(self, data: Bivariate, classes: EdgeClasses, origin: Origin) -> None:
        self._data, self._classes, self._origin = data, classes, origin

    def __len__(self) -> int:
        return len(self._classes.jacobi)

    def __repr__(self) -> str:
        return f"<JacobiSet of {self._data.names}: {len(self):,} edges>"

    @cached_property
    def _vertices(self) -> Array:
        return _renumbered(self._classes.jacobi, self._data.vertex_of_site)

    @property
    def edges(self) -> Array:
        """(n, 2) vertex ids."""
        return self._data.domain.input_ids(self._vertices)

    @property
    def positions(self) -> Array:
        """(n, 2, 3) the ends of each edge in the domain."""
        return self._data.domain.positions(self._vertices.ravel()).reshape(-1, 2, 3)

    @property
    def values(self) -> Array:
        """(n, 2, 2) the ends of each edge in the range."""
        return np.stack([self._data.a[self._vertices], self._data.b[self._vertices]], axis=-1)

    @property
    def definite(self) -> Array:
        """True where a fiber component is born or dies; False where the edge is indefinite, a saddle."""
        return self._classes.jacobi["ends"] == 0

    @property
    def boundary(self) -> Array:
        """Whether the edge lies on the boundary of the mesh."""
        return ~self._classes.jacobi["closed"]

    @property
    def multiplicity(self) -> Array:
        """How many simple saddles an indefinite edge stands for; 1 for a definite edge."""
        return np.maximum((self._classes.jacobi["ends"] >> self._classes.jacobi["closed"]) - 1, 1)

    @cached_property
    def pareto(self) -> Array:
        """Whether one field strictly rises along the edge while the other strictly falls."""
        opposed = np.empty(len(self), np.bool_)
        _mark_opposed(self._data.plane.points, self._classes.jacobi, opposed)
        return opposed

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return self._summary({})

    def _summary(self, more: dict[str, Any]) -> dict[str, Any]:
        domain, origin, definite = self._data.domain, self._origin, int(np.count_nonzero(self.definite))
        return {
            "format_version": FORMAT_VERSION,
            "vertices": domain.vertex_count,
            "edges": self._classes.edge_count,
            "tetrahedra": domain.tet_count,
            "jacobi_edges": len(self),
            "definite_edges": definite,
            "indefinite_edges": len(self) - definite,
            **more,
            **origin.facts,
            "input": origin.input,
            "input_files": origin.files,
            "fields": list(self._data.names),
            "options": origin.options.record(),
            "version": __version__,
            "threads": origin.crew.threads,
            "peak_memory_bytes": peak_bytes(),
            "seconds": {stage: round(seconds, 4) for stage, seconds in origin.crew.seconds.items()},
        }

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write jacobi.vtp, jacobi_range.vtp and summary.json."""
        with ResultFolder(Path(folder), JACOBI_FILES) as target:
            write_jacobi(self, target.staging)
            write_summary(self.summary, target.staging)
            target.publish(keep_checkpoint=True)


def write_summary(summary: dict[str, Any], folder: Path) -> None:
    """Write summary.json."""
    (folder / SUMMARY).write_text(json.dumps(summary, indent=2, allow_nan=False) + "\n", encoding="ascii")


def beside(own: dict[str, Array], others: list[tuple[str, Array]]) -> dict[str, Array]:
    """Our arrays followed by the user's, of which one whose name is taken gets underscores."""
    arrays = dict(own)
    for name, values in others:
        while name in arrays:
            name += "_"
        arrays[name] = values
    return arrays


def write_jacobi(jacobi: JacobiSet, folder: Path, bounding: Array | None = None) -> None:
    """Write the Jacobi set in the domain and in the range."""
    data, crew = jacobi._data, jacobi._origin.crew
    with crew.timed("writing"):
        edges, used = jacobi._classes.jacobi, np.zeros(data.domain.site_count, np.bool_)
        _mark_ends(edges, used)
        vertices, lines = data.vertex_of_site[used], _renumbered(edges, np.cumsum(used, dtype=np.int32) - 1)
        a, b = data.a[vertices], data.b[vertices]
        point_data = beside({"vertex_id": data.domain.input_ids(vertices)}, [(data.names[0], a), (data.names[1], b)])
        cell_data = {
            "edge_type": ~jacobi.definite,
            "multiplicity": jacobi.multiplicity,
            "boundary": jacobi.boundary,
            "pareto": jacobi.pareto,
            "vertex_ids": jacobi.edges,
            **({} if bounding is None else {"bounds_feature": bounding}),
        }

        def write(name: str) -> None:
            points = (
                data.domain.positions(vertices)
                if name == JACOBI_FILES[0]
                else np.column_stack([a, b, np.zeros(len(a))])
            )
            write_polydata(folder / name, points, "Lines", lines, point_data, cell_data)

        crew.map("Writing the Jacobi set", write, JACOBI_FILES[:2])


def _renumbered(edges: Array, numbers: Array) -> Array:
    """(n, 2) the numbers of the edges' sites. Indexing in NumPy would first copy the millions of sites to int64."""
    ends = np.empty((len(edges), 2), np.int32)
    _look_up(edges, numbers, ends)
    return ends


@kernel
def _look_up(edges: Array, numbers: Array, ends: Array) -> None:
    for index in range(len(edges)):
        ends[2 * index], ends[2 * index + 1] = numbers[edges[index].low], numbers[edges[index].high]


@kernel
def _mark_ends(edges: Array, used: Array) -> None:
    for index in range(len(edges)):
        used[edges[index].low] = used[edges[index].high] = True


@kernel
def _mark_opposed(points: Array, edges: Array, opposed: Array) -> None:
    for index in range(len(edges)):
        p, q = points[edges[index].low], points[edges[index].high]
        opposed[index] = (p.a < q.a) & (p.b > q.b) | (p.a > q.a) & (p.b < q.b)
