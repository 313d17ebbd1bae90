"""The Reeb space as users see it."""

import math
import os
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from predicates.buffers import Array
from reebspace.errors import InputError
from reebspace.features.attachments import attachments_among
from reebspace.features.fibers import Fibers, features_of, fibers_at, points_across
from reebspace.features.filling import fill
from reebspace.features.simplification import Simplification, simplify
from reebspace.features.surfaces import FiberSurface, fiber_surface
from reebspace.io.folder import ResultFolder
from reebspace.results.jacobi_set import JacobiSet
from reebspace.results.names import ALL_FILES
from reebspace.sheets.measure import true_areas, true_points
from reebspace.sheets.solution import Solution

if TYPE_CHECKING:
    import networkx

    from reebspace.arrangement.method import FaceCounts


class ReebSpace:
    """The sheets of two fields. Sheet ids start at 0, largest area first.

    The sheets that are *held* have an id and an entry in the arrays here: all, unless there are too many for the
    memory. The largest of those, as many as `keep` says, are *exported* to the files.
    """

    def __init__(
        self, jacobi: JacobiSet, solution: Solution, labels: Array | None, faces: "FaceCounts | None" = None
    ) -> None:
        #: The Jacobi set.
        self.jacobi = jacobi
        self._solution, self._labels, self._faces = solution, labels, faces
        self._options = jacobi._origin.options

    def __repr__(self) -> str:
        return f"<ReebSpace of {self._solution.data.names}: {self.sheet_count:,} sheets>"

    @property
    def sheet_count(self) -> int:
        """The number of all sheets, held or not."""
        return self._solution.table.count

    @property
    def zero_area_count(self) -> int:
        """The number of sheets whose area is within its rounding bound of zero."""
        return self._solution.table.zero_area_count

    @property
    def total_area(self) -> float:
        """The area of all sheets, held or not."""
        return float(true_areas(self._solution.frame, self._solution.table.total_area))

    @cached_property
    def areas(self) -> Array:
        """The area of each held sheet."""
        return true_areas(self._solution.frame, self._solution.table.areas)

    @property
    def exported_count(self) -> int:
        """The number of exported sheets. Those of zero area are among them only with keep="all"."""
        keep, areas = self._options.keep, self._solution.table.areas
        return len(areas) if keep == "all" else int(np.count_nonzero(areas[:keep]))

    @property
    def features(self) -> Array:
        """For each held sheet, the sheet that absorbed it in the simplification, or else itself."""
        return np.arange(len(self.areas), dtype=np.int32) if self._merged is None else self._merged

    @property
    def segmentation(self) -> Array:
        """For each vertex, its sheet (its feature, if simplified), or -1 if that is not held."""
        return features_of(self._require_labels(), self._merged)

    @cached_property
    def vertex_counts(self) -> Array:
        """The vertices of each held sheet, before simplification."""
        return np.bincount(self._require_labels() + 1, minlength=len(self.areas) + 1)[1:]

    @cached_property
    def volumes(self) -> Array:
        """The volume of each held sheet, before simplification: a quarter of each tet at each of its vertices."""
        weights = self._solution.data.domain.vertex_volumes()
        return np.bincount(self._require_labels() + 1, weights, len(self.areas) + 1)[1:]

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        more = {
            "sheets": self.sheet_count,
            "zero_area_sheets": self.zero_area_count,
            "total_area": self.total_area if math.isfinite(self.total_area) else None,
            "held_sheets": len(self.areas),
            "exported_sheets": self.exported_count,
        }
        if self._merged is not None:
            more["features"] = int(np.count_nonzero(self._merged == np.arange(len(self._merged))))
        return self.jacobi._summary(more)

    def outlines(self, count: int | None = None) -> tuple[Array, Array]:
        """The outlines of the `count` largest sheets, by default the exported ones.

        Returns segments (n, 2, 2) in the range, each with its sheet on the left, and that sheet for each.
        """
        segments, sheets = self._solution.outlines(0, self._count(count))
        return true_points(self._solution.frame, segments), sheets

    def triangles(self, count: int | None = None) -> tuple[Array, Array]:
        """The same sheets filled: triangles (n, 3, 2) in the range, and the sheet of each."""
        triangles, sheets = fill(*self._solution.outlines(0, self._count(count)))
        return true_points(self._solution.frame, triangles), sheets

    def graph(self, count: int | None = None) -> "networkx.Graph[int]":
        """Which of the same sheets are attached. Nodes have `area`; edges `length` and `domain_length`."""
        import networkx

        graph: networkx.Graph[int] = networkx.Graph()
        graph.add_nodes_from(
            (sheet, {"area": area}) for sheet, area in enumerate(self.areas[: self._count(count)].tolist())
        )
        columns = (column.tolist() for column in attachments_among(self._solution, self._count(count)))
        for first, second, length, domain_length in zip(*columns, strict=True):
            graph.add_edge(first, second, length=length, domain_length=domain_length)
        return graph

    def fiber(self, a: float, b: float) -> Fibers:
        """The fiber over a point of the range."""
        return fibers_at(self._solution, [(a, b)], self._merged)

    def sheet_fibers(self, sheet: int, count: int = 50) -> Fibers:
        """The components on one sheet of the fibers over `count` points spread across it."""
        solid = int(np.count_nonzero(self._solution.table.areas))
        if not 0 <= sheet < solid:
            raise InputError(
                f"sheet {sheet} is not one of the {solid:,} held sheets with an area; see sheets.csv for ids"
            )
        return fibers_at(self._solution, points_across(self._solution, sheet, count).tolist(), self._merged, sheet)

    def fiber_surface(self, polyline: Any) -> FiberSurface:
        """The preimage of a polyline, given as its points (n, 2) in the range."""
        points, window = np.asarray(polyline, float), self._options.window
        if points.ndim != 2 or points.shape[1] != 2 or len(points) < 2:
            raise InputError("a polyline needs at least two points, each two numbers: A0 B0 A1 B1 ...")
        if window is not None and not ((points > window[::2]) & (points < window[1::2])).all():
            raise InputError(f"the result covers only the window {window}; keep the polyline inside it")
        return fiber_surface(self._solution, points, self._merged)

    def simplify(
        self, fraction: float | None, measure: Literal["area", "volume", "hypervolume"] = "area"
    ) -> "ReebSpace":
        """The same sheets, with those below `fraction` of the total `measure` merged into features. None undoes it."""
        origin = replace(self.jacobi._origin, options=replace(self._options, simplify=fraction, measure=measure))
        return ReebSpace(
            JacobiSet(self.jacobi._data, self.jacobi._classes, origin), self._solution, self._labels, self._faces
        )

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write all files, as `reebspace compute` does."""
        from reebspace.results.outputs import write_outputs

        with ResultFolder(Path(folder), ALL_FILES) as target:
            write_outputs(self, target, with_jacobi=True)
            target.publish(keep_checkpoint=True)

    def _count(self, count: int | None) -> int:
        return self.exported_count if count is None else max(0, min(count, len(self.areas)))

    def _require_labels(self) -> Array:
        if self._labels is None:
            raise InputError("the result has no segmentation; compute it again without --no-segmentation")
        return self._labels

    @cached_property
    def _simplification(self) -> Simplification | None:
        fraction, measure, table = self._options.simplify, self._options.measure, self._solution.table
        if fraction is None:
            return None
        with self.jacobi._origin.crew.timed("simplification"):
            sizes = (
                table.areas
                if measure == "area"
                else self.volumes
                if measure == "volume"
                else table.areas * self.volumes
            )
            threshold = fraction * (table.total_area if measure == "area" else sizes.sum())
            return self.jacobi._origin.crew.run("Simplifying", lambda: simplify(self._solution, sizes, threshold))

    @property
    def _merged(self) -> Array | None:
        return None if self._simplification is None else self._simplification.features
