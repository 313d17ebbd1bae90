"""Joins the mesh of a dataset as the option --merge-points says, and notes what that did."""

from collections.abc import Callable, Mapping

import numpy as np

from reebspace.io.dataset import Array, Dataset
from reebspace.io.fields import Speller
from reebspace.io.remarks import add_notes
from reebspace.io.vtk_objects.cells import block_of_grid, cut_blocks
from reebspace.mesh.boundary import boundary_triangles
from reebspace.mesh.budget import check_cells_fit
from reebspace.mesh.grid import Grid
from reebspace.mesh.joining.border import Border
from reebspace.mesh.joining.fields import OnJoinedMesh, witnesses_of
from reebspace.mesh.joining.method import Joined, join
from reebspace.mesh.joining.twins import find_twins


class Seams:
    """A listed mesh is joined before its fields are evaluated. A grid stays one until it is cropped and strided."""

    def __init__(self, speller: Speller, fields: Mapping[str, str | Array]) -> None:
        self._speller, self._fields = speller, fields
        #: Those of `Joined`, once a listed mesh has changed.
        self.twins: Array | None = None

    def join_listed(self) -> Speller:
        """The fields on the joined mesh. A grid is left as it is."""
        dataset = self._speller.dataset
        if dataset.shape is not None or self._speller.options.merge_points is False:
            return self._speller
        if (joined := self._join(dataset, lambda values: values)) is None:
            return self._speller
        self.twins = joined.twins
        return OnJoinedMesh(self._speller, joined)

    def join_grid(self, grid: Grid, hidden: Array | None, cut: Callable[[Array], Array]) -> Joined | None:
        """None unless it bends round to meet itself, as an O-grid does. `cut` crops and strides an array."""
        options = self._speller.options
        if not self._speller.dataset.is_curvilinear or options.merge_points is False or not _may_have_twins(grid):
            return None
        fix = "use --stride or --crop; a grid that is joined to itself takes many times the memory of a plain one"
        check_cells_fit(grid.tet_count or 2 * grid.vertex_count, options, fix)
        blocks = [block_of_grid(grid.shape, hidden)]
        cells = cut_blocks(blocks, 3 if grid.tet_count else 2)
        return self._join(Dataset({}, points=grid.points, cells=cells, uncut=blocks), cut)

    def _join(self, mesh: Dataset, cut: Callable[[Array], Array]) -> Joined | None:
        joined = join(
            mesh,
            lambda: [own._replace(values=cut(own.values)) for own in witnesses_of(self._speller, self._fields)],
            is_forced=bool(self._speller.options.merge_points),
        )
        add_notes(self._speller.dataset, joined.notes, joined.warnings)
        return joined if joined.is_changed else None


def _may_have_twins(grid: Grid) -> bool:
    """Judged by the triangles of its sides, so that a grid without any lists no tet."""
    assert grid.points is not None
    triangles = boundary_triangles(grid) if grid.tet_count else grid.list_triangles()
    vertices, renumbered = np.unique(triangles, return_inverse=True)
    surface = Border(grid.points[vertices], renumbered.reshape(-1, 3).astype(np.int32))
    surface.vertices = np.arange(len(vertices))
    return bool(np.isfinite(surface.points).all() and (find_twins(surface) != surface.vertices).any())
