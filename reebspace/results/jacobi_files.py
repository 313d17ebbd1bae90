"""Writes jacobi.vtp and jacobi_range.vtp."""

from pathlib import Path

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.io.vtkxml import write_twin_lines
from reebspace.mesh.torus import Torus
from reebspace.results.domain_files import beside, write_atoms
from reebspace.results.names import JACOBI_FILES
from reebspace.results.records import JacobiRecord


def write_jacobi(jacobi: JacobiRecord, folder: Path, bounding: Array | None = None) -> None:
    """Write the Jacobi set in the domain and in the range, and the atoms if there are any."""
    data, crew = jacobi.data, jacobi.origin.crew
    with crew.timed("writing"):
        vertices, lines = _points_and_lines(jacobi)
        a, b = data.a[vertices], data.b[vertices]
        point_data = beside({"vertex_id": data.domain.input_ids(vertices)}, [(data.names[0], a), (data.names[1], b)])
        cell_data = {
            "edge_type": ~jacobi.definite,
            "multiplicity": jacobi.multiplicity,
            "boundary": jacobi.boundary,
            "pareto": jacobi.pareto,
            "vertex_ids": data.domain.input_ids(jacobi.vertices),
            **({} if bounding is None else {"bounds_feature": bounding}),
        }

        def in_domain() -> Array:
            if isinstance(data.domain, Torus):
                return data.domain.cell_positions(jacobi.vertices).reshape(-1, 3)
            return data.domain.positions(vertices)

        points = {
            folder / JACOBI_FILES[0]: in_domain,
            folder / JACOBI_FILES[1]: lambda: np.column_stack([a, b, np.zeros(len(a))]),
        }
        write_twin_lines(points, lines, point_data, cell_data, crew)
        write_atoms(data, folder)


def _points_and_lines(jacobi: JacobiRecord) -> tuple[Array, Array]:
    """The vertex of each point of the files, and the (n, 2) points of each edge."""
    if isinstance(jacobi.data.domain, Torus):
        # A vertex can be drawn at both sides of the box, so each edge has points of its own.
        return jacobi.vertices.ravel(), np.arange(2 * jacobi.count).reshape(-1, 2)
    used = np.zeros(jacobi.data.domain.site_count, np.bool_)
    _mark_ends(jacobi.classes.jacobi, used)
    return jacobi.data.vertex_of_site[used], jacobi.ends_numbered(np.cumsum(used, dtype=np.int32) - 1)


@kernel
def _mark_ends(edges: Array, used: Array) -> None:
    for index in range(len(edges)):
        used[edges[index].low] = used[edges[index].high] = True
