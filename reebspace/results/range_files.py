"""What any result can have in the range: its scatterplot, and the frame of its view."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.vtkxml import write_image, write_polydata
from reebspace.plots.axes import ticks
from reebspace.plots.raster import Canvas

if TYPE_CHECKING:
    from reebspace.grouping.footprints import Footprints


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


def view_items(ids: Iterable[int], palette: Array, texts: list[str], opacities: list[float]) -> list[dict[str, Any]]:
    """The sheets, features or parts that the view script shows, as many as have an opacity."""
    rows = enumerate(zip(ids, (palette / 255).tolist(), texts, opacities, strict=False))
    return [
        {"id": int(number), "rank": rank, "colour": colour, "text": text, "opacity": opacity}
        for rank, (number, colour, text, opacity) in rows
    ]


def write_footprints(path: Path, footprints: "Footprints", ids: Array, palette: Array) -> None:
    """A rectangle for each run of cells in a row, with the id of its footprint in the cell array `feature`."""
    steps = np.diff(footprints.masks.astype(np.int8), axis=2, prepend=0, append=0)
    owners, rows, starts = np.nonzero(steps > 0)
    stops = np.nonzero(steps < 0)[2]
    columns = np.column_stack([starts, stops, stops, starts]).ravel()
    points = footprints.corners(columns, (rows[:, None] + (0, 0, 1, 1)).ravel())
    arrays = {"feature": ids.astype(np.int32)[owners], "color": palette[owners]}
    write_polydata(path, points, "Polys", np.arange(len(points)).reshape(-1, 4), {}, arrays)
