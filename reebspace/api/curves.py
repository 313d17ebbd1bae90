"""Jacobi curves at a scale as users see them."""

from typing import Any, Literal

from predicates.runtime.buffers import Array
from reebspace.api.displayed import Displayed, read_back
from reebspace.io.contents import CURVE_FILES
from reebspace.io.origin import Origin
from reebspace.plots.axes import Picture
from reebspace.plots.curves import curves_picture
from reebspace.results.curve_files import CurvesRecord, write_curves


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
        return curves_picture(self._record.data, self.polylines, self.values, self.table, title, self._origin.crew)
