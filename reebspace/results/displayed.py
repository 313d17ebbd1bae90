"""What all public results can do in a script or a notebook."""

import io
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from predicates.runtime.buffers import Array
from reebspace.plots.axes import Picture, as_figure, save_picture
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
        save_picture(file := io.BytesIO(), self._picture())
        return file.getvalue()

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
