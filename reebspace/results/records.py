"""Results as the stages pass them on. The public classes are views of these."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.derived.rings import Rings, rings_of
from reebspace.derived.simplification import Simplification, groups_of
from reebspace.derived.volumes import Volumes, estimate_volumes
from reebspace.io.origin import Origin
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.jacobi import EdgeClasses
from reebspace.mesh.stack import looked_up
from reebspace.plots.colours import colours
from reebspace.run.errors import InputError, counted
from reebspace.run.options import SheetOptions
from reebspace.sheets.measure import true_areas
from reebspace.sheets.solution import FaceCounts, Solution

if TYPE_CHECKING:
    from reebspace.results.curve_files import CurvesRecord

#: Of the range. A sliver counts as this large, so that a few vertices do not make it bulky.
_LEAST_SHARE = 0.01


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


@dataclass(eq=False)
class SpaceRecord:
    """A Jacobi set with its sheets. `ReebSpace` describes the derived arrays."""

    jacobi: JacobiRecord
    solution: Solution
    #: For each vertex, its sheet; None without a segmentation.
    labels: Array | None
    #: Only from the method `arrangement`.
    faces: FaceCounts | None = None
    simplification: Simplification | None = None
    #: Filled by the first use of `volumes`, or from the saved result.
    known_volumes: Volumes | None = None

    @property
    def origin(self) -> Origin:
        return self.jacobi.origin

    @property
    def options(self) -> SheetOptions:
        return self.jacobi.sheet_options

    @cached_property
    def areas(self) -> Array:
        return true_areas(self.solution.frame, self.solution.table.areas)

    @property
    def total_area(self) -> float:
        return float(true_areas(self.solution.frame, self.solution.table.total_area))

    @property
    def exported_count(self) -> int:
        keep, areas = self.options.keep, self.solution.table.areas
        return len(areas) if keep == "all" else int(np.count_nonzero(areas[:keep]))

    @property
    def merged(self) -> Array | None:
        """For each held sheet its group, if the result is simplified."""
        return None if self.simplification is None else self.simplification.groups

    @property
    def groups(self) -> Array:
        return np.arange(len(self.areas), dtype=np.int32) if self.merged is None else self.merged

    @property
    def group_count(self) -> int:
        return int(np.count_nonzero(self.groups == np.arange(len(self.groups))))

    def describe(self, shown: int) -> str:
        """What a picture of so many sheets shows, as in "12 of 348,648 sheets"."""
        if self.merged is None:
            return f"{shown:,} of {counted(self.solution.table.count, 'sheet')}"
        return f"{shown:,} of {counted(self.group_count, 'simplified sheet')}"

    def by_group(self, values: Array) -> Array:
        """Sums over the sheets of each group, at the group's id."""
        return (
            values.astype(float, copy=False) if self.merged is None else np.bincount(self.merged, values, len(values))
        )

    @cached_property
    def largest_groups(self) -> Array:
        """The groups with an area, largest first."""
        if self.merged is None:
            return np.flatnonzero(self.solution.table.areas)
        areas = self.by_group(self.solution.table.areas)
        with_area = np.flatnonzero(areas)
        return with_area[np.argsort(-areas[with_area], kind="stable")]

    def bulkiness(self, ids: Array) -> Array:
        """Each group's share of the domain over its share of the range. It is high for a background, as the empty
        space around a molecule is, and 0 without a segmentation."""
        if self.labels is None or not len(ids):
            return np.zeros(len(ids))
        areas = self.by_group(self.solution.table.areas)[ids] / self.solution.table.total_area
        return self.by_group(self.volumes)[ids] / (self.vertex_volumes.sum() or 1) / areas.clip(_LEAST_SHARE)

    def colours(self, groups: Array) -> Array:
        """(n, 3) bytes. Groups go by their rank, since the ids of the largest can be any and could share a colour."""
        if self.merged is None:
            return colours(groups)
        ranks = np.append(np.arange(len(self.merged)), -1)
        ranks[self.largest_groups] = np.arange(len(self.largest_groups))
        return colours(ranks[groups])

    @property
    def segmentation(self) -> Array:
        return groups_of(self._required_labels(), self.merged)

    def rows_of(self, ids: Array) -> Array:
        """For each vertex, the place of its group among some ids, or -1."""
        if self.labels is None:
            return np.full(self.solution.data.domain.vertex_count, -1, np.int32)
        rows = np.full(len(self.areas), -1, np.int32)
        rows[ids] = np.arange(len(ids))
        return looked_up(np.append(rows.take(self.groups), np.int32(-1)), self.labels)

    def count_with(self, ids: Array) -> int:
        """How many of the largest sheets it takes to have all those of some groups."""
        return int(np.flatnonzero(np.isin(self.groups, ids)).max(initial=-1)) + 1

    def rings_of(self, count: int) -> Rings:
        """Of so many of the largest sheets."""
        if count == self.exported_count:
            return self._exported_rings
        return rings_of(self.solution, self.solution.outline_arcs(0, count))

    @cached_property
    def _exported_rings(self) -> Rings:
        return rings_of(self.solution, self.solution.outline_arcs(0, self.exported_count))

    @cached_property
    def vertex_counts(self) -> Array:
        # The label -1 goes to a bin of its own, which is dropped.
        return np.bincount(self._required_labels() + 1, minlength=len(self.areas) + 1)[1:]

    def measured(self) -> Volumes:
        """The sheets' volumes, with their errors."""
        if self.known_volumes is None:
            labels, crew = self._required_labels(), self.origin.crew
            with crew.timed("volumes"):
                self.known_volumes = estimate_volumes(self.solution, labels, self.vertex_volumes.sum(), crew)
        return self.known_volumes

    @property
    def volumes(self) -> Array:
        return self.measured().volumes

    @cached_property
    def vertex_volumes(self) -> Array:
        return self.solution.data.domain.vertex_volumes()

    def _required_labels(self) -> Array:
        if self.labels is None:
            raise InputError("the result has no segmentation; compute it again without --no-segmentation")
        return self.labels


@kernel
def _look_up_ends(edges: Array, numbers: Array, ends: Array) -> None:
    for index in range(len(edges)):
        ends[2 * index], ends[2 * index + 1] = numbers[edges[index].low], numbers[edges[index].high]


@kernel
def _mark_opposed(points: Array, edges: Array, opposed: Array) -> None:
    for index in range(len(edges)):
        p, q = points[edges[index].low], points[edges[index].high]
        opposed[index] = (p.a < q.a) & (p.b > q.b) | (p.a > q.a) & (p.b < q.b)
