"""Jacobi curves at a scale as a table and as polylines, and their files."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.curves.chains import Chain
from reebspace.io.contents import CURVE_FILES
from reebspace.io.tables import write_csv
from reebspace.io.vtkxml import write_polydata
from reebspace.mesh.bivariate import Bivariate
from reebspace.results.domain_files import beside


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
