"""Writes jacobi.vtp and jacobi_range.vtp."""

from pathlib import Path

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.io.vtkxml import write_polydata
from reebspace.results.names import JACOBI_FILES
from reebspace.results.records import JacobiRecord


def beside(own: dict[str, Array], others: list[tuple[str, Array]]) -> dict[str, Array]:
    """Our arrays followed by the user's, of which one whose name is taken gets underscores."""
    arrays = dict(own)
    for name, values in others:
        while name in arrays:
            name += "_"
        arrays[name] = values
    return arrays


def write_jacobi(jacobi: JacobiRecord, folder: Path, bounding: Array | None = None) -> None:
    """Write the Jacobi set in the domain and in the range."""
    data, crew = jacobi.data, jacobi.origin.crew
    with crew.timed("writing"):
        edges = jacobi.classes.jacobi
        used = np.zeros(data.domain.site_count, np.bool_)
        _mark_ends(edges, used)
        vertices = data.vertex_of_site[used]
        lines = jacobi.ends_numbered(np.cumsum(used, dtype=np.int32) - 1)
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

        def write(name: str) -> None:
            points = (
                data.domain.positions(vertices)
                if name == JACOBI_FILES[0]
                else np.column_stack([a, b, np.zeros(len(a))])
            )
            write_polydata(folder / name, points, "Lines", lines, point_data, cell_data)

        crew.map("Writing the Jacobi set", write, JACOBI_FILES[:2])


@kernel
def _mark_ends(edges: Array, used: Array) -> None:
    for index in range(len(edges)):
        used[edges[index].low] = used[edges[index].high] = True
