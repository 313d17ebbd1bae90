"""What all public results can do in a script or a notebook."""

import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.mesh.scan import Volume
from reebspace.pipeline.exporting import Exportable, export
from reebspace.plots.axes import Picture, as_figure, picture_png
from reebspace.run.errors import InputError
from reebspace.run.extras import optional_module

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Displayed:
    """A result with a picture and a table."""

    def _picture(self) -> Picture:
        raise NotImplementedError

    def _columns(self) -> Mapping[str, Array]:
        raise NotImplementedError

    def _repr_png_(self) -> bytes:
        return picture_png(self._picture())

    def plot(self) -> "Figure":
        """Its picture as a Matplotlib figure. Where the first axes show the range, they are in the fields' units."""
        return as_figure(self._picture())

    def to_dataframe(self) -> Any:
        """A pandas table with a row for each of its items. It needs the extra `notebook`."""
        return optional_module("pandas", "to_dataframe", "notebook").DataFrame(self._columns())


def read_back(write: Callable[[Path], object], pattern: str) -> Any:
    """What PyVista reads from one of the files that `write` puts in a folder. So it always equals that file."""
    pyvista = optional_module("pyvista", "to_pyvista", "notebook")
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder))
        return pyvista.read(next(Path(folder).glob(pattern)))


class OnVertices(Displayed):
    """A result that names vertices, or has an entry for each.

    A *vertex id* is the number of a point in the input after `crop` and `stride`. Points that are left out have one.
    """

    def _data(self) -> Volume:
        raise NotImplementedError

    @property
    def summary(self) -> dict[str, Any]:
        raise NotImplementedError

    @property
    def input_ids(self) -> Array:
        """For each vertex id, the number of that point in the whole input, in the order in which it is stored."""
        data = self._data()
        if data.cutout is None and (self.summary["options"]["crop"] or self.summary["options"]["stride"] > 1):
            raise InputError("this result was saved without the shape of its input; compute it again")
        return data.input_ids(np.arange(data.domain.id_count))

    @property
    def vertex_ids(self) -> Array:
        """For each point of the mesh that was computed on, its vertex id; -1 for a point that a repair added."""
        return self._data().domain.vertex_ids(np.arange(self._data().domain.vertex_count))


class Labelled(OnVertices):
    """A result that gives each vertex an id."""

    def _exportable(self) -> Exportable:
        raise NotImplementedError

    def export(self, path: str | os.PathLike[str], ids: Sequence[int] | None = None, *, force: bool = False) -> None:
        """Write a label map that lies on the input, or the surfaces, as `reebspace export` does.

        Args:
            path: A .nii.gz, .nii, .nrrd or .tif file for labels, beside which goes a .csv with their ids and names; or
                a .stl, .ply, .obj or .vtp file for surfaces.
            ids: Which to write; by default all but the background. Surfaces of sheets are their exact solids, by
                default of the 20 largest.
            force: Replace the file also if it is no earlier export, or has been changed since. An input never goes.
        """
        export(self._exportable(), Path(path), None if ids is None else list(ids), force)
