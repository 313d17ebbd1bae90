"""The function `jacobi_set`, and its result as users see it."""

import os
from pathlib import Path
from typing import Any, Literal, Unpack

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.contents import CURVE_FILES, JACOBI_FILES
from reebspace.io.fields import Fields
from reebspace.io.origin import Origin
from reebspace.io.sources import Source
from reebspace.jacobi.curves.files import CurvesRecord, curves_picture, write_curves
from reebspace.jacobi.files import save_jacobi_set, write_jacobi
from reebspace.jacobi.method import find_jacobi_set, with_curves
from reebspace.jacobi.record import JacobiRecord, jacobi_summary
from reebspace.mesh.bivariate import Bivariate
from reebspace.results.public import Displayed, OnVertices, read_back, reading_options, started
from reebspace.run.errors import InputError
from reebspace.run.keywords import JacobiKeywords
from reebspace.run.options import checked_scale
from reebspace.run.threads import Progress
from reebspace.views.pictures import Picture
from reebspace.views.range_images import HEIGHT, WIDTH, jacobi_picture
from reebspace.views.raster import canvas_around, scatterplot


def jacobi_set(
    source: Source,
    fields: Fields = None,
    *,
    scale: float | None = None,
    progress: Progress | None = None,
    **options: Unpack[JacobiKeywords],
) -> "JacobiSet":
    """The exact Jacobi set of two fields on a volume, a surface or a 2D image.

    Args:
        source: As for `compute`.
        fields: As for `compute`.
        scale: With a share of each field's range, such as 0.08, the result also has the `curves` that last up to that.
        progress: As for `compute`.
        **options: The options of `reebspace jacobi`, such as `stride=4` or `scheme="yap-lex"`.

    Raises:
        InputError: For bad input, with the cause and the fix.

    Example:
        An image that is folded along x = 2:

        >>> import numpy as np, reebspace
        >>> y, x = np.indices((3, 5))
        >>> jacobi = reebspace.jacobi_set((abs(x - 2), y))
        >>> jacobi.edges[~jacobi.boundary].tolist()
        [[2, 7], [7, 12]]
    """
    scale = checked_scale(scale)
    reading = reading_options("jacobi_set", options, is_exact=True)
    data, origin = started("jacobi", source, fields, reading, progress)
    if scale is None:
        return JacobiSet(find_jacobi_set(data, origin))
    return JacobiSet(with_curves(find_jacobi_set(data, origin), scale))


class JacobiCurves(Displayed):
    """The n = `len(...)` curves of a Jacobi set that last up to a scale, the most significant first.

    Example:
        A noisy blob under a height has one curve, through its top:

        >>> import numpy as np, reebspace
        >>> z, y, x = np.indices((24, 24, 24)) - 11.5
        >>> blob = np.exp(-(x**2 + y**2 + z**2) / 30) + np.random.default_rng(0).uniform(-0.03, 0.03, x.shape)
        >>> curves = reebspace.jacobi_set((blob, z), scale=0.08).curves
        >>> curves.table["edge_type"][curves.table["boundary"] == 0].tolist()
        [0]
    """

    def __init__(self, record: CurvesRecord, origin: Origin) -> None:
        self._record, self._origin = record, origin

    def __len__(self) -> int:
        return len(self._record.chains)

    def __repr__(self) -> str:
        return f"<JacobiCurves of {self._record.data.names}: {len(self):,} at the scale {self._record.scale:g}>"

    @property
    def polylines(self) -> list[Array]:
        """n arrays (k, 3) of points in the domain. A loop ends with its first point."""
        return self._record.polylines

    @property
    def values(self) -> list[Array]:
        """n arrays (k, 2) of the same points in the range, without their noise."""
        return self._record.values

    @property
    def table(self) -> dict[str, Array]:
        """The columns of curves.csv, each (n,): `curve`, `edge_type`, `boundary`, `length` and `significance`."""
        return self._record.table

    def to_pyvista(self, what: Literal["domain", "range"] = "domain") -> Any:
        """The curves, with the arrays of curves.vtp. It needs the extra `notebook`."""
        name = {"domain": CURVE_FILES[0], "range": CURVE_FILES[1]}[what]
        return read_back(lambda folder: write_curves(self._record, folder), name)

    def _columns(self) -> dict[str, Array]:
        return self.table

    def _picture(self) -> Picture:
        title = f"{self._origin.heading}{len(self):,} Jacobi curves at the scale {self._record.scale:g}"
        return curves_picture(self._record.data, self.polylines, self.values, self.table, title, self._origin.pool)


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
        density = scatterplot(data, coarse, origin.pool) if data.domain.tet_count else np.zeros(coarse[:3:-1])
        canvas, title = canvas_around(data.usual_bounds, WIDTH, HEIGHT), f"{origin.heading}{len(self):,} Jacobi edges"
        return jacobi_picture(data, self._record.vertices, self.definite, canvas, density, title)

    def save(self, folder: str | os.PathLike[str]) -> None:
        """Write jacobi.vtp, jacobi_range.vtp and summary.json, and the files of the curves if there are any.

        Args:
            folder: Made if need be. An earlier Jacobi set in it is replaced, and all else stays.
        """
        save_jacobi_set(self._record, Path(folder))
