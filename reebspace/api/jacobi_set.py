"""The Jacobi set as users see it."""

import os
from pathlib import Path
from typing import Any, Literal

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.api.curves import JacobiCurves
from reebspace.api.displayed import OnVertices, read_back
from reebspace.io.contents import JACOBI_FILES
from reebspace.mesh.bivariate import Bivariate
from reebspace.pipeline.saving import save_jacobi_set
from reebspace.plots.axes import Picture
from reebspace.plots.overview import HEIGHT, WIDTH, jacobi_picture
from reebspace.plots.raster import canvas_around, scatterplot
from reebspace.results.jacobi_files import write_jacobi
from reebspace.results.records import JacobiRecord
from reebspace.results.summary import jacobi_summary
from reebspace.run.errors import InputError


class JacobiSet(OnVertices):
    """The Jacobi edges of two fields, as `jacobi_set` and `ReebSpace.jacobi` give them.

    Each array has one entry for each of the n = `len(...)` edges, in rising order of their vertices.

    Example:
        A cube seen askew has a hexagon for its outline, and folds along those six edges.

        >>> import numpy as np, reebspace
        >>> z, y, x = np.indices((2, 2, 2))
        >>> jacobi = reebspace.jacobi_set((x + 0.1 * z, y + 0.2 * z))
        >>> len(jacobi), jacobi.positions.shape, bool(jacobi.definite.all())
        (6, (6, 2, 3), True)
    """

    def __init__(self, record: JacobiRecord) -> None:
        self._record = record

    def __len__(self) -> int:
        return self._record.count

    def __repr__(self) -> str:
        return f"<JacobiSet of {self._record.data.names}: {len(self):,} edges>"

    @property
    def edges(self) -> Array:
        """(n, 2) vertex ids."""
        return self._record.data.domain.vertex_ids(self._record.vertices)

    @property
    def positions(self) -> Array:
        """(n, 2, 3) the ends of each edge in the domain."""
        return self._record.data.domain.cell_positions(self._record.vertices)

    @property
    def values(self) -> Array:
        """(n, 2, 2) the ends of each edge in the range."""
        data, vertices = self._record.data, self._record.vertices
        return np.stack([data.a[vertices], data.b[vertices]], axis=-1)

    @property
    def definite(self) -> Array:
        """(n,) True where a fiber component is born or dies; False where the edge is indefinite, a saddle."""
        return self._record.definite

    @property
    def boundary(self) -> Array:
        """(n,) whether the edge lies on the boundary of the mesh."""
        return self._record.boundary

    @property
    def multiplicity(self) -> Array:
        """(n,) how many simple saddles an indefinite edge stands for; 1 for a definite edge."""
        return self._record.multiplicity

    @property
    def pareto(self) -> Array:
        """(n,) whether one field strictly rises along the edge while the other strictly falls."""
        return self._record.pareto

    @property
    def perturbed(self) -> Array:
        """(n,) whether a vertex around the edge lies on the edge's line in the range, so that the scheme decided."""
        return self._record.perturbed

    @property
    def curves(self) -> JacobiCurves:
        """The few, long curves that last up to the `scale` that `jacobi_set` was given."""
        if self._record.curves is None:
            raise InputError("this Jacobi set has no curves; give `jacobi_set` a scale, such as scale=0.08")
        return JacobiCurves(self._record.curves, self._record.origin)

    @property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json."""
        return jacobi_summary(self._record)

    def to_pyvista(self, what: Literal["domain", "range"] = "domain") -> Any:
        """The edges, with the arrays of jacobi.vtp. It needs the extra `notebook`."""
        name = {"domain": JACOBI_FILES[0], "range": JACOBI_FILES[1]}[what]
        return read_back(lambda folder: write_jacobi(self._record, folder), name)

    def _data(self) -> Bivariate:
        return self._record.data

    def _columns(self) -> dict[str, Array]:
        kinds = {name: getattr(self, name) for name in ("definite", "boundary", "multiplicity", "pareto", "perturbed")}
        return dict(zip(("first", "second"), self.edges.T, strict=True)) | kinds

    def _picture(self) -> Picture:
        data, origin = self._record.data, self._record.origin
        coarse = canvas_around(data.usual_bounds, WIDTH // 2, HEIGHT // 2)
        density = scatterplot(data, coarse, origin.crew) if data.domain.tet_count else np.zeros(coarse[:3:-1])
        canvas, title = canvas_around(data.usual_bounds, WIDTH, HEIGHT), f"{origin.heading}{len(self):,} Jacobi edges"
        return jacobi_picture(data, self._record.vertices, self.definite, canvas, density, title)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write jacobi.vtp, jacobi_range.vtp and summary.json, and the files of the curves if there are any.

        Args:
            folder: Made if need be. An earlier Jacobi set in it is replaced, and all else stays.
        """
        save_jacobi_set(self._record, Path(folder))
