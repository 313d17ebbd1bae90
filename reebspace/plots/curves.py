"""The picture of Jacobi curves at a scale: on the scatterplot, and beside that in space."""

import numpy as np
from PIL import Image, ImageDraw

from predicates.runtime.buffers import Array
from reebspace.mesh.bivariate import Bivariate
from reebspace.plots.axes import Entry, Picture
from reebspace.plots.features import SIZE, draw_lines
from reebspace.plots.overview import DEFINITE, INDEFINITE, backdrop, panel_of
from reebspace.plots.raster import canvas_around, scatterplot
from reebspace.run.crew import Crew


def curves_picture(
    data: Bivariate, polylines: list[Array], values: list[Array], table: dict[str, Array], title: str, crew: Crew
) -> Picture:
    """The more significant a curve, the wider it is drawn."""
    canvas, coarse = (
        canvas_around(data.usual_bounds, SIZE, SIZE),
        canvas_around(data.usual_bounds, SIZE // 2, SIZE // 2),
    )
    density = scatterplot(data, coarse, crew) if data.domain.tet_count else np.zeros((SIZE // 2, SIZE // 2))
    image = Image.fromarray(backdrop(density).reshape(SIZE, SIZE, 3).astype(np.uint8))
    palette, pen = np.array([DEFINITE, INDEFINITE], np.uint8)[table["edge_type"]], ImageDraw.Draw(image)
    widths = 1 + np.rint(3 * table["significance"] / table["significance"].max(initial=1e-9)).astype(int)
    low, high = np.reshape(canvas[:4], (2, 2)).T
    for line, colour, width in reversed(list(zip(values, palette.tolist(), widths.tolist(), strict=True))):
        pen.line(((line - low) / (high - low) * SIZE).ravel().tolist(), tuple(colour), width, "curve")
    entries = [Entry("definite", DEFINITE), Entry("indefinite", INDEFINITE)]
    panel = panel_of(np.asarray(image).reshape(-1, 3), canvas, data.names)
    return Picture(title, entries, panel, draw_lines(polylines, palette))
