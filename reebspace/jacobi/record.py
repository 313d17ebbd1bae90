"""A Jacobi set as the stages pass it on, and its summary."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.io.origin import Origin
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.jacobi_edges import EdgeClasses
from reebspace.results.summary import Summary, origin_summary
from reebspace.results.versions import FORMAT_VERSION
from reebspace.run.keywords import stored
from reebspace.run.options import SheetOptions

if TYPE_CHECKING:
    from reebspace.jacobi.curves.files import CurvesRecord


@dataclass(eq=False)
class JacobiRecord:
    """A mesh with its classified edges. `JacobiSet` describes the derived arrays."""

    data: Bivariate
    classes: EdgeClasses
    origin: Origin
    #: Those of the sheets, if any follow.
    sheet_options: SheetOptions = SheetOptions()
    #: Only if a scale was given.
    curves: "CurvesRecord | None" = None

    @property
    def count(self) -> int:
        return len(self.classes.jacobi)

    @cached_property
    def vertices(self) -> Array:
        """(n, 2) the ends of each edge, as vertices of the repaired mesh."""
        return self.ends_numbered(self.data.vertex_of_site)

    @property
    def definite(self) -> Array:
        return self.classes.jacobi["ends"] == 0

    @property
    def boundary(self) -> Array:
        return ~self.classes.jacobi["closed"]

    @property
    def perturbed(self) -> Array:
        return self.classes.jacobi["perturbed"].copy()

    @property
    def multiplicity(self) -> Array:
        # Around an interior edge the sign changes come in pairs, so their number is halved.
        passes = self.classes.jacobi["ends"] >> self.classes.jacobi["closed"]
        return np.maximum(passes - 1, 1)

    @cached_property
    def pareto(self) -> Array:
        opposed = np.empty(self.count, np.bool_)
        _mark_opposed(self.data.plane.points, self.classes.jacobi, opposed)
        return opposed

    def ends_numbered(self, numbers: Array) -> Array:
        """(n, 2) the `numbers` of the edges' sites. Indexing in NumPy would first copy millions of sites to int64."""
        ends = np.empty((self.count, 2), np.int32)
        _look_up_ends(self.classes.jacobi, numbers, ends)
        return ends


@kernel
def _look_up_ends(edges: Array, numbers: Array, ends: Array) -> None:
    for index in range(len(edges)):
        ends[2 * index], ends[2 * index + 1] = numbers[edges[index].low], numbers[edges[index].high]


@kernel
def _mark_opposed(points: Array, edges: Array, opposed: Array) -> None:
    for index in range(len(edges)):
        p, q = points[edges[index].low], points[edges[index].high]
        opposed[index] = (p.a < q.a) & (p.b > q.b) | (p.a > q.a) & (p.b < q.b)


def jacobi_summary(jacobi: JacobiRecord, more: Summary | None = None) -> Summary:
    """The summary of a Jacobi set, with `more` after its counts."""
    if curves := jacobi.curves:
        more = {"curves": len(curves.chains), "scale": curves.scale, "warnings": curves.warnings}
    definite = int(np.count_nonzero(jacobi.definite))
    return {
        "format_version": FORMAT_VERSION,
        "vertices": jacobi.data.domain.vertex_count,
        "edges": jacobi.classes.edge_count,
        "tetrahedra": jacobi.data.domain.tet_count,
        "jacobi_edges": jacobi.count,
        "definite_edges": definite,
        "indefinite_edges": jacobi.count - definite,
        "perturbed_edges": int(np.count_nonzero(jacobi.perturbed)),
        **(more or {}),
        **origin_summary(jacobi.origin, jacobi.data.names, stored(jacobi.origin.options, jacobi.sheet_options)),
    }
