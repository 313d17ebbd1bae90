"""Puts sheets into a folder. They include their Jacobi set, which is not kept twice."""

import logging
from pathlib import Path
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.contents import JACOBI, SHEET_FILES, SHEETS, STORE, Contents
from reebspace.io.folder import CHECKPOINT, ResultFolder
from reebspace.io.vtkxml import write_polydata
from reebspace.jacobi.diagnosis import explain_crowding
from reebspace.jacobi.files import has_same_data, write_jacobi
from reebspace.jacobi.method import find_jacobi_set
from reebspace.results.commands import Command
from reebspace.results.summary import write_summary
from reebspace.results.vtk_files import write_labelled_mesh, write_scatterplot
from reebspace.run.options import SheetOptions
from reebspace.sheets.columns import write_graphs, write_tables
from reebspace.sheets.edges.planning import Estimate
from reebspace.sheets.filling import fill
from reebspace.sheets.measure import true_points
from reebspace.sheets.method import LONG_SECONDS, find_reeb_space, simplified
from reebspace.sheets.pictures import canvas_of, density_of, picture_of, view_settings
from reebspace.sheets.record import SpaceRecord, space_summary
from reebspace.sheets.rings import rings_of_faces
from reebspace.sheets.store import open_sheets, write_store
from reebspace.views.paraview.launching import write_view_script
from reebspace.views.pictures import picture_png
from reebspace.views.range_images import HEIGHT, WIDTH

_log = logging.getLogger("reebspace")


def sheets_to_folder(command: Command, options: SheetOptions) -> dict[str, Any]:
    """What `reebspace compute` does. Returns the summary."""
    with command.started(SHEETS, SHEET_FILES) as (data, origin, target):
        jacobi = find_jacobi_set(data, origin, options)
        write_jacobi(jacobi, target.staging)
        target.check_staged()
        explain_crowding(jacobi)

        def before_sweeps(estimate: "Estimate") -> None:
            if estimate.seconds > LONG_SECONDS:
                _log.info("The Jacobi set is in %s.", target.preview())

        space = find_reeb_space(jacobi, target.staging / CHECKPOINT, before_sweeps)
        publish_sheets(space, target, with_jacobi=False)
        (target.staging / CHECKPOINT).unlink(missing_ok=True)
        return space_summary(space)


def simplify_in_folder(command: Command, options: SheetOptions) -> None:
    """Give the sheets that the folder has the simplification of some options."""
    with command.target(SHEETS, SHEET_FILES) as target:
        space = simplified(open_sheets(command.folder, command.pool), options.simplify, options.measure)
        publish_sheets(space, target, with_jacobi=True)


def publish_sheets(space: "SpaceRecord", target: ResultFolder, with_jacobi: bool) -> None:
    """Without `with_jacobi`, the Jacobi set is staged already."""
    write_outputs(space, target, with_jacobi)
    contents = Contents(target.path)
    # Sheets do not include curves, so a Jacobi set that has some stays.
    is_included = has_same_data(contents, JACOBI, space.jacobi) and "curves" not in contents.summary(JACOBI)
    target.publish(includes=JACOBI if is_included else None)


def save_sheets(space: "SpaceRecord", folder: Path) -> None:
    with ResultFolder(folder, SHEETS, SHEET_FILES, inputs=space.origin.paths) as target:
        publish_sheets(space, target, with_jacobi=True)


def write_outputs(space: SpaceRecord, target: ResultFolder, with_jacobi: bool) -> None:
    """Stage all files. Without `with_jacobi`, the Jacobi set is staged already, as it was before simplifying."""
    folder = target.staging
    pool = space.origin.pool
    simplification = space.simplification
    if with_jacobi or simplification:
        write_jacobi(space.jacobi, folder, simplification.bounding if simplification else None)
    if space.labels is not None:
        # Three of the writers need them.
        space.measured()
    # Text is written by Python, the store by the system, and pictures by kernels, so they go well side by side.
    writers = [_write_store, _write_pictures, _write_tables, _write_graphs, _write_domain]
    pool.map("Writing", lambda write: write(space, target), writers)
    write_summary(space_summary(space), folder)


def _write_store(space: SpaceRecord, target: ResultFolder) -> None:
    with space.origin.pool.timed("writing"):
        write_store(space, target.staging / STORE)


def _write_tables(space: SpaceRecord, target: ResultFolder) -> None:
    folder = target.staging
    with space.origin.pool.timed("writing"):
        write_shapes(space, folder)
        write_tables(space, folder)
        write_arrangement(space, folder)


def _write_graphs(space: SpaceRecord, target: ResultFolder) -> None:
    with space.origin.pool.timed("graph"):
        write_graphs(space, target.staging)


def _write_pictures(space: SpaceRecord, target: ResultFolder) -> None:
    with space.origin.pool.timed("picture"):
        density = density_of(space)
        write_scatterplot(density, canvas_of(space, WIDTH // 2, HEIGHT // 2), target.staging)
        (target.staging / "overview.png").write_bytes(picture_png(picture_of(space, density)))


def _write_domain(space: SpaceRecord, target: ResultFolder) -> None:
    segmentation = None
    if space.labels is not None:
        with space.origin.pool.timed("segmentation"):
            segmentation = write_segmentation(space, target.staging)
    write_view_script(target, view_settings(space, segmentation))


def write_segmentation(space: SpaceRecord, folder: Path) -> str:
    labels = space.segmentation
    own = {"sheet": labels, "color": space.colours(labels)}
    if space.simplification and space.labels is not None:
        own["original_sheet"] = space.labels
    return write_labelled_mesh(space.solution.data, own, folder, "segmentation")


def write_shapes(space: SpaceRecord, folder: Path) -> None:
    frame, rings = space.solution.frame, space.rings_of(space.exported_count)
    groups = space.groups[: space.exported_count]
    columns = {"area": space.areas, "feature": groups, "color": space.colours(groups)}

    def arrays(sheets: Array) -> dict[str, Array]:
        return {"sheet": sheets} | {name: values.take(sheets, axis=0) for name, values in columns.items()}

    with_area = int(np.count_nonzero(space.solution.table.areas[: space.exported_count]))
    filling = fill(rings.of_first(with_area))
    points = true_points(frame, filling.points)
    write_polydata(folder / "sheets.vtp", points, "Polys", filling.triangles, {}, arrays(filling.owners))
    segments, numbers = np.column_stack([np.arange(len(rings.points), dtype=np.int32), rings.following]), rings.numbers
    own = arrays(rings.owners) | {"ring": numbers, "hole": rings.is_hole.take(numbers), "jacobi_edge": rings.edges}
    write_polydata(folder / "sheet_boundaries.vtp", true_points(frame, rings.points), "Lines", segments, {}, own)


def write_arrangement(space: SpaceRecord, folder: Path) -> None:
    """If the result has one."""
    if space.faces is not None:
        points, triangles, faces = fill(rings_of_faces(space.faces))
        arrays = {"fiber_components": space.faces.components[faces], "face": faces}
        points = true_points(space.solution.frame, points)
        write_polydata(folder / "arrangement.vtp", points, "Polys", triangles, {}, arrays)
