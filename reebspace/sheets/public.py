"""The Reeb space as users see it."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.jacobi.public import JacobiSet
from reebspace.mesh.bivariate import Bivariate
from reebspace.preimages.public import Fibers, FiberSurface
from reebspace.preimages.regions import checked_points
from reebspace.results.exporting import Exportable
from reebspace.results.public import Labelled, read_back
from reebspace.run.errors import InputError
from reebspace.sheets.columns import SheetGraph, group_graph, sheet_columns, sheet_graph
from reebspace.sheets.files import save_sheets, write_segmentation, write_shapes
from reebspace.sheets.filling import fill
from reebspace.sheets.measure import true_points
from reebspace.sheets.method import simplified
from reebspace.sheets.pictures import picture_of
from reebspace.sheets.queries import fiber_surface, fibers_at, points_across
from reebspace.sheets.record import SpaceRecord, space_summary
from reebspace.sheets.solids.files import exportable_sheets, find_solids
from reebspace.sheets.solids.public import Solids
from reebspace.views.pictures import Picture

if TYPE_CHECKING:
    import networkx
    from matplotlib.figure import Figure


class ReebSpace(Labelled):
    """The sheets of two fields, as `compute` and `load` give them. Sheet ids start at 0, largest area first.

    The sheets that are *held* have an id and an entry in the arrays here: all, unless there are over
    8 million. The largest of those, as many as `keep` says, are *exported* to the files.

    Attributes:
        jacobi: The `JacobiSet`.

    Example:
        Two tets around one edge: two fiber components merge there into a third. The methods' examples use this.

        >>> import reebspace
        >>> points = [[0, 0, 0], [0, 0, 2], [1, 0, 1], [0, 1, 1], [-1, 0, 1]]
        >>> tets = [[0, 1, 2, 3], [0, 1, 3, 4]]
        >>> space = reebspace.compute((points, tets), ([0, 4, 2, 2, 1], [0, 0, 1, -3, 2]))
        >>> space.areas.tolist()
        [6.0, 4.0, 2.0]
    """

    def __init__(self, record: SpaceRecord) -> None:
        self._record = record
        self.jacobi = JacobiSet(record.jacobi)

    def __repr__(self) -> str:
        return f"<ReebSpace of {self._record.solution.data.names}: {self.sheet_count:,} sheets>"

    @property
    def sheet_count(self) -> int:
        """The number of all sheets, held or not."""
        return self._record.solution.table.count

    @property
    def zero_area_count(self) -> int:
        """The number of sheets whose area is within its rounding bound of zero."""
        return self._record.solution.table.zero_area_count

    @property
    def total_area(self) -> float:
        """The area of all sheets, held or not."""
        return self._record.total_area

    @property
    def areas(self) -> Array:
        """(held,) the area of each sheet."""
        return self._record.areas

    @property
    def exported_count(self) -> int:
        """The number of exported sheets. Those of zero area are among them only with keep="all"."""
        return self._record.exported_count

    @property
    def features(self) -> Array:
        """(held,) for each sheet, the sheet that absorbed it in the simplification, or else itself."""
        return self._record.groups

    @property
    def segmentation(self) -> Array:
        """For each vertex id, its sheet (its feature, if simplified); -1 if that is not held, or it was left out."""
        return self._data().domain.by_vertex_id(self._record.segmentation)

    @property
    def vertex_counts(self) -> Array:
        """(held,) the vertices of each sheet, before simplification."""
        return self._record.vertex_counts

    @property
    def volumes(self) -> Array:
        """(held,) an estimate of each sheet's volume from a sample, before simplification. `solids` is exact."""
        return self._record.volumes

    @property
    def volume_errors(self) -> Array:
        """(held,) the standard error of each of the `volumes`."""
        return self._record.measured().errors

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return space_summary(self._record)

    def outlines(self, count: int | None = None) -> tuple[Array, Array]:
        """The outlines of the largest sheets.

        Args:
            count: How many sheets; by default the exported ones.

        Returns:
            Segments (n, 2, 2) in the range, each with its sheet on the left; and (n,) that sheet.

        Example:
            >>> segments, sheets = space.outlines(1)
            >>> segments.shape, sheets.tolist()
            ((3, 2, 2), [0, 0, 0])
        """
        solution = self._record.solution
        segments, sheets = solution.outlines(0, self._count(count))
        return true_points(solution.frame, segments), sheets

    def rings(self, count: int | None = None) -> list[dict[str, Any]]:
        """The same outlines as closed rings, each with its sheet on the left.

        Args:
            count: As for `outlines`.

        Returns:
            For each ring its `sheet`; whether it is a `hole`; its (n, 2) `points`, of which the last leads back to the
            first; and the (n,) `jacobi_edges` that lead on from those, as rows of `jacobi`, or -1 along a window.

        Example:
            >>> [(ring["sheet"], ring["hole"], len(ring["points"])) for ring in space.rings(1)]
            [(0, False, 3)]
        """
        rings = self._record.rings_of(self._count(count))
        points, edges, starts = true_points(self._record.solution.frame, rings.points), rings.edges.copy(), rings.starts
        return [
            {
                "sheet": int(rings.owners[start]),
                "hole": hole,
                "points": points[start:stop],
                "jacobi_edges": edges[start:stop],
            }
            for start, stop, hole in zip(starts, starts[1:], rings.is_hole.tolist(), strict=False)
        ]

    def triangles(self, count: int | None = None) -> tuple[Array, Array]:
        """The largest sheets, filled.

        Args:
            count: As for `outlines`.

        Returns:
            Counter-clockwise triangles (n, 3, 2) in the range, and (n,) the sheet of each.

        Example:
            >>> triangles, sheets = space.triangles()
            >>> triangles.shape[1:], sorted(set(sheets.tolist()))
            ((3, 2), [0, 1, 2])
        """
        triangles, sheets = fill(self._record.rings_of(self._count(count))).with_area()
        return true_points(self._record.solution.frame, triangles), sheets

    def graph(self, count: int | None = None) -> "networkx.Graph[int]":
        """Which of the largest sheets are attached.

        Args:
            count: As for `outlines`.

        Returns:
            A NetworkX graph. Nodes have `area`, and `lacks_neighbours` if one that is attached is left out; edges have
            `length` and `domain_length`.

        Example:
            >>> space.graph().edges[0, 1]
            {'length': 4.0, 'domain_length': 2.0}
        """
        return _as_networkx(sheet_graph(self._record, self._count(count)))

    def feature_graph(self) -> "networkx.Graph[int]":
        """Which features of a simplified result are attached.

        Returns:
            A NetworkX graph like that of `graph`, with sums over the sheets of each feature. Nodes have `sheets` too.

        Example:
            >>> dict(space.simplify(0.2).feature_graph().nodes(data="sheets"))
            {0: 2, 1: 1}
        """
        return _as_networkx(group_graph(self._record, np.unique(self.features)))

    def fiber(self, a: float, b: float) -> Fibers:
        """The fiber over a point of the range.

        Args:
            a: The value of the first field.
            b: The value of the second.

        Example:
            >>> sorted(space.fiber(2, 0.5).sheets.tolist())
            [1, 2]
        """
        return self._fibers([(a, b)])

    def sheet_fibers(self, sheet: int, count: int = 50) -> Fibers:
        """The components on one sheet of the fibers over points spread across it.

        Args:
            sheet: A held sheet that has an area.
            count: How many points.

        Example:
            >>> space.sheet_fibers(2, 3).sheets.tolist()
            [2, 2, 2]
        """
        solution = self._record.solution
        with_area = int(np.count_nonzero(solution.table.areas))
        if not 0 <= sheet < with_area:
            raise InputError(
                f"sheet {sheet} is not one of the {with_area:,} held sheets with an area; see sheets.csv for ids"
            )
        return self._fibers(points_across(solution, sheet, count).tolist(), sheet)

    def fiber_surface(self, polyline: Any) -> FiberSurface:
        """The preimage of a polyline, cut where its sheet changes.

        Args:
            polyline: (n, 2) points of the range; inside the window, if there is one.

        Example:
            >>> surface = space.fiber_surface([(1.5, -5), (1.5, 5)])
            >>> sorted(set(surface.sheets.tolist()))
            [0, 1, 2]
        """
        points, window = checked_points(polyline, "polyline", 2), self._record.options.window
        if window is not None and not ((points > window[::2]) & (points < window[1::2])).all():
            raise InputError(f"the result covers only the window {window}; keep the polyline inside it")
        found = fiber_surface(self._record.solution, points, self._record.merged, self._record.origin.pool)
        return FiberSurface(*found, self._record.colours(found.labels))

    def solids(
        self, sheets: Sequence[int] | Literal["all"] | None = None, *, max_memory: str | int | None = None
    ) -> Solids:
        """The parts of the domain whose fibers lie on some sheets, each with a closed surface and its exact volume.

        Args:
            sheets: Their ids, or those of features if the result is simplified. By default the 20 largest by area.
            max_memory: A request that would need more is refused. By default most of what is free.

        Example:
            >>> space.solids([0, 2])
            <Solids of 2 sheets: 10 triangles>
        """
        return Solids(find_solids(self._record, sheets, max_memory))

    def plot_sheets(
        self,
        sheets: Sequence[int] | Literal["all"] | None = None,
        axes: Any = None,
        *,
        view: Sequence[float] | None = None,
        max_memory: str | int | None = None,
    ) -> "Figure":
        """Draw each of some sheets in the range over the Jacobi set, beside its solid, as `reebspace plot` does.

        Args:
            sheets: As for `solids`; by default those of overview.png.
            axes: Two plain Matplotlib axes for each, for the range and for the solid. By default a figure is made.
            view: The azimuth and the elevation from which the solids are seen, in degrees.
            max_memory: As for `solids`.

        Example:
            >>> [axes.get_title("left") for axes in space.plot_sheets([0, 2]).axes[::2]]
            ['sheet 0, area 6', 'sheet 2, area 2']
        """
        from matplotlib import pyplot

        from reebspace.sheets.figures import draw_figure, figure_ids

        return draw_figure(self._record, figure_ids(self._record, sheets), view, max_memory, axes, pyplot.figure)

    def simplify(
        self, fraction: float | None, measure: Literal["area", "volume", "hypervolume"] = "area"
    ) -> "ReebSpace":
        """The same sheets, with the small ones merged into groups, which the attributes and files call features.

        Args:
            fraction: Merge what has less than this share of the total. None undoes a simplification.
            measure: What makes a sheet small; "hypervolume" is area times volume.

        Example:
            >>> space.simplify(0.2).features.tolist()
            [0, 1, 0]
        """
        return ReebSpace(simplified(self._record, fraction, measure))

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write all files, as `reebspace compute` does.

        Args:
            folder: Made if need be. Earlier sheets in it are replaced, and all else stays.

        Example:
            >>> space.save("three_reeb")
            >>> reebspace.load("three_reeb")
            <ReebSpace of ('a', 'b'): 3 sheets>
        """
        save_sheets(self._record, Path(folder))

    def to_pyvista(self, what: Literal["sheets", "segmentation"] = "sheets") -> Any:
        """The exported sheets in the range, or the mesh with `sheet` at its points. It needs the extra `notebook`."""
        write = {"sheets": write_shapes, "segmentation": write_segmentation}[what]
        return read_back(lambda folder: write(self._record, folder), f"{what}.vt?")

    def _data(self) -> Bivariate:
        return self._record.solution.data

    def _exportable(self) -> Exportable:
        return exportable_sheets(self._record)

    def _columns(self) -> dict[str, Array]:
        return sheet_columns(self._record)

    def _picture(self) -> Picture:
        return picture_of(self._record)

    def _fibers(self, points: list[Any], only: int | None = None) -> Fibers:
        found = fibers_at(self._record.solution, points, self._record.merged, only)
        return Fibers(*found, self._record.colours(found.labels))

    def _count(self, count: int | None) -> int:
        return self.exported_count if count is None else max(0, min(count, len(self.areas)))


def _as_networkx(found: SheetGraph) -> "networkx.Graph[int]":
    import networkx

    def rows(columns: dict[str, Array]) -> list[dict[str, Any]]:
        lists = (own.tolist() for own in columns.values())
        return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]

    graph: networkx.Graph[int] = networkx.Graph()
    graph.add_nodes_from(zip(found.ids.tolist(), rows(found.nodes), strict=True))
    first, second = found.attachments.first.tolist(), found.attachments.second.tolist()
    graph.add_edges_from(zip(first, second, rows(found.edges), strict=True))
    return graph
