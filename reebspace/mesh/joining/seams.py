"""Joins the mesh of a dataset as the option --merge-points says, and carries the user's fields over to it."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from reebspace.io.dataset import Array, Dataset
from reebspace.io.fields import FieldEvaluator
from reebspace.io.remarks import add_notes
from reebspace.io.vtk_objects.cells import block_of_grid, cut_blocks
from reebspace.mesh.budget import check_cells_fit
from reebspace.mesh.embedding import boundary_triangles
from reebspace.mesh.grid import Grid
from reebspace.mesh.joining.border import Border, find_twins
from reebspace.mesh.joining.method import Joined, join
from reebspace.mesh.joining.walls import Witness


class Seams:
    """A listed mesh is joined before its fields are evaluated. A grid stays one until it is cropped and strided."""

    def __init__(self, evaluator: FieldEvaluator, fields: Mapping[str, str | Array]) -> None:
        self._evaluator, self._fields = evaluator, fields
        #: Those of `Joined`, once a listed mesh has changed.
        self.twins: Array | None = None

    def join_listed(self) -> FieldEvaluator:
        """The fields on the joined mesh. A grid is left as it is."""
        dataset = self._evaluator.dataset
        if dataset.shape is not None or self._evaluator.options.merge_points is False:
            return self._evaluator
        if (joined := self._join(dataset, lambda values: values)) is None:
            return self._evaluator
        self.twins = joined.twins
        return OnJoinedMesh(self._evaluator, joined)

    def join_grid(self, grid: Grid, hidden: Array | None, cut: Callable[[Array], Array]) -> Joined | None:
        """None unless it bends round to meet itself, as an O-grid does. `cut` crops and strides an array."""
        options = self._evaluator.options
        if not self._evaluator.dataset.is_curvilinear or options.merge_points is False or not _may_have_twins(grid):
            return None
        fix = "use --stride or --crop; a grid that is joined to itself takes many times the memory of a plain one"
        check_cells_fit(grid.tet_count or 2 * grid.vertex_count, options, fix)
        blocks = [block_of_grid(grid.shape, hidden)]
        cells = cut_blocks(blocks, 3 if grid.tet_count else 2)
        return self._join(Dataset({}, points=grid.points, cells=cells, uncut=blocks), cut)

    def _join(self, mesh: Dataset, cut: Callable[[Array], Array]) -> Joined | None:
        joined = join(
            mesh,
            lambda: [own._replace(values=cut(own.values)) for own in witnesses_of(self._evaluator, self._fields)],
            is_forced=bool(self._evaluator.options.merge_points),
        )
        add_notes(self._evaluator.dataset, joined.notes, joined.warnings)
        return joined if joined.is_changed else None


def _may_have_twins(grid: Grid) -> bool:
    """Judged by the triangles of its sides, so that a grid without any lists no tet."""
    assert grid.points is not None
    triangles = boundary_triangles(grid) if grid.tet_count else grid.list_triangles()
    vertices, renumbered = np.unique(triangles, return_inverse=True)
    surface = Border(grid.points[vertices], renumbered.reshape(-1, 3).astype(np.int32))
    surface.vertices = np.arange(len(vertices))
    return bool(np.isfinite(surface.points).all() and (find_twins(surface) != surface.vertices).any())


def witnesses_of(evaluator: FieldEvaluator, fields: Mapping[str, str | Array]) -> list[Witness]:
    """What must agree on the two sides of a crack: the fields without smoothing, and what they take derivatives of."""
    witnesses: list[Witness] = []
    for name, field in fields.items():
        trial = _Pointwise(evaluator, [], [])
        values = trial.scalar(field) if isinstance(field, str) else evaluator.checked(field, name)
        witnesses += [Witness(own, bool(trial.cell_arrays)) for own in (values, *trial.arguments)]
    return witnesses


class _Pointwise(FieldEvaluator):
    """Takes every derivative for 1. Across a crack, the true one would differ even where the arrays agree."""

    def __init__(self, evaluator: FieldEvaluator, arguments: list[Array], cell_arrays: list[str]) -> None:
        super().__init__(replace(evaluator.dataset, from_cells=set()), replace(evaluator.options, smooth=0.0))
        self._evaluator, self.arguments, self.cell_arrays = evaluator, arguments, cell_arrays

    def stored(self, name: str) -> Array:
        if name in self._evaluator.dataset.from_cells:
            self.cell_arrays.append(name)
        return self._evaluator.stored(name)

    def file(self, text: str) -> FieldEvaluator | None:
        other = self._evaluator.file(text)
        return other and _Pointwise(other, self.arguments, self.cell_arrays)

    def derivative(self, function: str, values: Array) -> Array:
        self.arguments.append(np.broadcast_to(values[:, 0], self.dataset.point_count))
        return np.ones((1, 1))


class OnJoinedMesh(FieldEvaluator):
    """Evaluates fields after the joining, so that smoothing and derivatives reach across the seams."""

    def __init__(self, evaluator: FieldEvaluator, joined: Joined) -> None:
        mesh = replace(evaluator.dataset, points=joined.border.points, cells=joined.border.simplices, uncut=[])
        super().__init__(mesh, evaluator.options)
        self._evaluator, self._joined = evaluator, joined

    def stored(self, name: str) -> Array:
        return self._joined.carry(self._evaluator.stored(name), name in self.dataset.from_cells)

    def checked(self, values: Array, name: str) -> Array:
        return self._joined.carry(self._evaluator.checked(values, name))

    def file(self, text: str) -> FieldEvaluator | None:
        other = self._evaluator.file(text)
        return other and OnJoinedMesh(other, self._joined)
