"""Writes jacobi.vtp and jacobi_range.vtp."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.io.contents import JACOBI_FILES
from reebspace.io.vtkxml import Arrays, TwinLines, write_twin_lines
from reebspace.mesh.torus import Torus
from reebspace.results.domain_files import beside, id_arrays, write_atoms
from reebspace.results.records import JacobiRecord


def write_jacobi(jacobi: JacobiRecord, folder: Path, bounding: Array | None = None) -> None:
    """Write the Jacobi set in the domain and in the range, and the atoms if there are any."""
    data, crew = jacobi.data, jacobi.origin.crew
    # On a torus a vertex can be drawn at both sides of the box, so each edge has points of its own.
    is_periodic = isinstance(data.domain, Torus)

    def points(rows: slice) -> tuple[list[Array], Arrays]:
        own = vertices[rows]
        a, b = data.a[own], data.b[own]
        placed = data.domain.cell_positions(own.reshape(-1, 2)) if is_periodic else data.domain.positions(own)
        arrays = beside(id_arrays(data, own), [(data.names[0], a), (data.names[1], b)])
        return [placed.reshape(-1, 3), np.column_stack([a, b, np.zeros(len(a))])], arrays

    def lines(rows: slice) -> tuple[Array, Arrays]:
        own = replace(jacobi, classes=jacobi.classes._replace(jacobi=jacobi.classes.jacobi[rows]))
        ends = np.arange(2 * rows.start, 2 * rows.stop) if is_periodic else own.ends_numbered(point_of_site)
        return ends, _cell_data(own) | ({} if bounding is None else {"bounds_feature": bounding[rows]})

    with crew.timed("writing"):
        used = np.zeros(data.domain.site_count, np.bool_)
        _mark_ends(jacobi.classes.jacobi, used)
        point_of_site = np.cumsum(used, dtype=np.int32) - 1
        vertices = jacobi.vertices.ravel() if is_periodic else data.vertex_of_site[used]
        paths = [folder / name for name in JACOBI_FILES[:2]]
        write_twin_lines(paths, TwinLines(len(vertices), jacobi.count, points, lines), crew)
        write_atoms(data, folder)


def _cell_data(jacobi: JacobiRecord) -> dict[str, Array]:
    return {
        "edge_type": ~jacobi.definite,
        "multiplicity": jacobi.multiplicity,
        "boundary": jacobi.boundary,
        "pareto": jacobi.pareto,
        "perturbed": jacobi.perturbed,
        "vertex_ids": jacobi.data.domain.vertex_ids(jacobi.vertices),
    }


@kernel
def _mark_ends(edges: Array, used: Array) -> None:
    for index in range(len(edges)):
        used[edges[index].low] = used[edges[index].high] = True
