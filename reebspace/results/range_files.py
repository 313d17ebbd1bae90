"""What any result can have in the range: its scatterplot, and the frame of its view."""

from pathlib import Path
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.vtkxml import write_image
from reebspace.plots.axes import ticks
from reebspace.plots.raster import Canvas


def write_scatterplot(density: Array, canvas: Canvas, folder: Path) -> None:
    """Write scatterplot.vti, with a point at the centre of each pixel."""
    run = canvas.a1 / canvas.width - canvas.a0 / canvas.width
    rise = canvas.b1 / canvas.height - canvas.b0 / canvas.height
    first = [canvas.a0 + run / 2, canvas.b0 + rise / 2, 0]
    shape = (canvas.width, canvas.height, 1)
    write_image(folder / "scatterplot.vti", shape, first, [run, rise, 1.0], np.eye(3), {"volume": density.ravel()})


def range_settings(fields: tuple[str, str], canvas: Canvas) -> dict[str, Any]:
    """The settings of the view script that describe the range."""
    labels = [float(text) for _, text in ticks(canvas.a0, canvas.a1)]
    return {"fields": list(fields), "range": list(canvas[:4]), "a_labels": labels}
