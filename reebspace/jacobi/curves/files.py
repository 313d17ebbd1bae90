"""Jacobi curves at a scale as a table, as polylines and as a picture."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from predicates.runtime.buffers import Array
from reebspace.io.contents import CURVE_FILES
from reebspace.io.tables import write_csv
from reebspace.io.vtkxml import write_polydata
from reebspace.jacobi.curves.chains import Chain
from reebspace.mesh.bivariate import Bivariate
from reebspace.results.vtk_files import beside
from reebspace.run.threads import ThreadPool
from reebspace.views.pictures import LegendEntry, Picture
from reebspace.views.range_images import DEFINITE, INDEFINITE, backdrop, panel_of
from reebspace.views.raster import canvas_around, scatterplot
from reebspace.views.staging import SIZE, draw_lines


@dataclass(eq=False)
class CurvesRecord:
    data: Bivariate
    scale: float
    chains: list[Chain]
    warnings: list[str]

    @cached_property
    def polylines(self) -> list[Array]:
        return [chain.beads["point"].copy() for chain in self.chains]

    @cached_property
    def values(self) -> list[Array]:
        """Those in the range, in the fields' units."""
        low, high = np.reshape(self.data.usual_bounds, (2, 2)).T
        return [low * (1 - chain.beads["values"]) + high * chain.beads["values"] for chain in self.chains]

    @property
    def table(self) -> dict[str, Array]:
        """The columns of curves.csv."""
        return {
            "curve": np.arange(len(self.chains), dtype=np.int32),
            "edge_type": np.array([chain.kind for chain in self.chains], np.uint8),
            "boundary": np.array([chain.on_boundary for chain in self.chains], np.uint8),
            "length": np.array([np.linalg.norm(np.diff(line, axis=0), axis=1).sum() for line in self.polylines], float),
            "significance": np.array([chain.significance for chain in self.chains], float),
        }


def write_curves(curves: CurvesRecord, folder: Path) -> None:
    points = np.concatenate([np.zeros((0, 3)), *curves.polylines])
    values = np.concatenate([np.zeros((0, 2)), *curves.values])
    arrays = beside({}, list(zip(curves.data.names, values.T, strict=True)))
    offsets = np.cumsum([len(line) for line in curves.polylines], dtype=np.int64)
    for name, places in zip(CURVE_FILES, (points, values), strict=False):
        write_polydata(folder / name, places, "Lines", np.arange(len(points)), arrays, curves.table, offsets)
    write_csv(folder / CURVE_FILES[2], curves.table)


def curves_picture(
    data: Bivariate, polylines: list[Array], values: list[Array], table: dict[str, Array], title: str, pool: ThreadPool
) -> Picture:
    """The more significant a curve, the wider it is drawn."""
    canvas, coarse = (
        canvas_around(data.usual_bounds, SIZE, SIZE),
        canvas_around(data.usual_bounds, SIZE // 2, SIZE // 2),
    )
    density = scatterplot(data, coarse, pool) if data.domain.tet_count else np.zeros((SIZE // 2, SIZE // 2))
    image = Image.fromarray(backdrop(density).reshape(SIZE, SIZE, 3).astype(np.uint8))
    palette, pen = np.array([DEFINITE, INDEFINITE], np.uint8)[table["edge_type"]], ImageDraw.Draw(image)
    widths = 1 + np.rint(3 * table["significance"] / table["significance"].max(initial=1e-9)).astype(int)
    low, high = np.reshape(canvas[:4], (2, 2)).T
    for line, colour, width in reversed(list(zip(values, palette.tolist(), widths.tolist(), strict=True))):
        pen.line(((line - low) / (high - low) * SIZE).ravel().tolist(), tuple(colour), width, "curve")
    entries = [LegendEntry("definite", DEFINITE), LegendEntry("indefinite", INDEFINITE)]
    panel = panel_of(np.asarray(image).reshape(-1, 3), canvas, data.names)
    return Picture(title, entries, panel, draw_lines(polylines, palette))
