"""Puts a Jacobi set into a folder: jacobi.vtp, jacobi_range.vtp and its summary."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.io.contents import CURVE_FILES, JACOBI, JACOBI_FILES, SHEETS, Contents
from reebspace.io.folder import ResultFolder
from reebspace.io.vtkxml import Arrays, TwinLines, write_twin_lines
from reebspace.jacobi.diagnosis import explain_crowding
from reebspace.jacobi.method import find_jacobi_set, with_curves
from reebspace.jacobi.record import JacobiRecord, jacobi_summary
from reebspace.mesh.torus import Torus
from reebspace.results.commands import Command
from reebspace.results.summary import is_of, write_summary
from reebspace.results.vtk_files import beside, id_arrays, write_atoms, write_labelled_mesh
from reebspace.run.revisions import is_current

_log = logging.getLogger("reebspace")


def jacobi_to_folder(command: Command, scale: float | None = None) -> dict[str, Any]:
    """What `reebspace jacobi` does. Returns the summary."""
    with command.started(JACOBI, JACOBI_FILES + (CURVE_FILES if scale else ())) as (data, origin, target):
        jacobi = find_jacobi_set(data, origin)
        if scale:
            jacobi = with_curves(jacobi, scale)
        else:
            explain_crowding(jacobi)
        publish_jacobi_set(jacobi, target)
        return jacobi_summary(jacobi)


def has_same_data(contents: Contents, kind: str, jacobi: "JacobiRecord") -> bool:
    summary, origin = contents.summary(kind), jacobi.origin
    # With a window, the same share is another tolerance.
    is_moved_alike = summary.get("tolerance") == origin.facts.get("tolerance")
    return is_moved_alike and is_of(summary, origin.files, jacobi.data.names, origin.options)


def publish_jacobi_set(jacobi: "JacobiRecord", target: ResultFolder) -> None:
    contents = Contents(target.path)
    is_there = contents.newest() == SHEETS and contents.is_whole(SHEETS) and has_same_data(contents, SHEETS, jacobi)
    if is_there and not jacobi.curves and is_current(contents.summary(SHEETS), JACOBI):
        _log.info("The sheets in %s have this Jacobi set already, and stay as they are.", target.path)
        return
    write_jacobi(jacobi, target.staging)
    if jacobi.curves:
        from reebspace.jacobi.curves.files import write_curves

        write_curves(jacobi.curves, target.staging)
    write_summary(jacobi_summary(jacobi), target.staging)
    target.publish()


def save_jacobi_set(jacobi: "JacobiRecord", folder: Path) -> None:
    with ResultFolder(folder, JACOBI, JACOBI_FILES, inputs=jacobi.origin.paths) as target:
        publish_jacobi_set(jacobi, target)


def write_jacobi(jacobi: JacobiRecord, folder: Path, bounding: Array | None = None) -> None:
    """Write the Jacobi set in the domain and in the range, and any atoms and moved fields."""
    data, pool = jacobi.data, jacobi.origin.pool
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

    with pool.timed("writing"):
        used = np.zeros(data.domain.site_count, np.bool_)
        _mark_ends(jacobi.classes.jacobi, used)
        point_of_site = np.cumsum(used, dtype=np.int32) - 1
        vertices = jacobi.vertices.ravel() if is_periodic else data.vertex_of_site[used]
        paths = [folder / name for name in JACOBI_FILES[:2]]
        write_twin_lines(paths, TwinLines(len(vertices), jacobi.count, points, lines), pool)
        write_atoms(data, folder)
        if jacobi.origin.is_nearby:
            write_labelled_mesh(replace(data, extras={}), {}, folder, "nearby")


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
