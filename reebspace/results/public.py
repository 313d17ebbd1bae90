"""What all public functions do first, and what all public results can do in a script or a notebook."""

import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.fields import Fields
from reebspace.io.origin import Origin
from reebspace.io.sources import Source
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.loading import start
from reebspace.mesh.scan import Volume
from reebspace.results.exporting import Exportable, export
from reebspace.run.errors import InputError, optional_module, shown
from reebspace.run.kernels import expect
from reebspace.run.keywords import options_of, refuse_unused
from reebspace.run.options import InputOptions, checked_integrands
from reebspace.run.threads import Progress, ThreadPool, make_pool
from reebspace.views.pictures import Picture, as_figure, picture_png

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def reading_options(job: str, keywords: Mapping[str, Any], *others: type, is_exact: bool = False) -> InputOptions:
    """The options for reading among a function's keywords. It takes the `others` too, and refuses the rest."""
    refuse_unused(keywords, job, InputOptions, *others, is_exact=is_exact)
    return options_of(InputOptions, keywords)


def started(
    work: str,
    source: Source,
    fields: Fields,
    options: InputOptions,
    progress: Progress | None = None,
    integrate: Any = (),
) -> tuple["Bivariate", Origin]:
    return start(source, fields, options, pool_for(work, options, progress), checked_integrands(integrate))


def pool_for(work: str, options: InputOptions, progress: Progress | None) -> ThreadPool:
    if not (progress is None or callable(progress)):
        raise InputError(f"progress must be a function of (stage, done, total), not {shown(progress)}")
    expect(work)
    return make_pool(options.threads, progress)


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
