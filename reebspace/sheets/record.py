"""A Reeb space as the stages pass it on, and its summary. `ReebSpace` is the public view."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.origin import Origin
from reebspace.jacobi.record import JacobiRecord, jacobi_summary
from reebspace.mesh.stack import looked_up
from reebspace.results.summary import Summary
from reebspace.run.errors import InputError, counted
from reebspace.run.options import SheetOptions
from reebspace.sheets.measure import true_areas
from reebspace.sheets.rings import Rings, rings_of
from reebspace.sheets.simplification import Simplification, groups_of
from reebspace.sheets.solution import FaceCounts, Solution
from reebspace.sheets.volumes import Volumes, estimate_volumes
from reebspace.views.colours import colours

#: Of the range. A sliver counts as this large, so that a few vertices do not make it bulky.
_LEAST_SHARE = 0.01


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

    def title(self, shown: int) -> str:
        """The same where no heading names the data."""
        return self.describe(shown) + (" of a nearby map" if self.origin.is_nearby else "")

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
            labels, pool = self._required_labels(), self.origin.pool
            with pool.timed("volumes"):
                self.known_volumes = estimate_volumes(self.solution, labels, self.vertex_volumes.sum(), pool)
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


def space_summary(space: SpaceRecord) -> Summary:
    """The summary of a Reeb space."""
    counts = {
        "sheets": space.solution.table.count,
        "zero_area_sheets": space.solution.table.zero_area_count,
        "total_area": space.total_area if math.isfinite(space.total_area) else None,
        "held_sheets": len(space.areas),
        "exported_sheets": space.exported_count,
    }
    if space.merged is not None:
        counts["features"] = space.group_count
    return jacobi_summary(space.jacobi, counts)
