"""result.npz: a result in a form that can be loaded. docs/outputs.md describes the format."""

from pathlib import Path

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.derived.simplification import Simplification
from reebspace.derived.volumes import Volumes
from reebspace.mesh.jacobi import classify_edges
from reebspace.results.archive import Header, pack_data, read_archive, restore_data, restore_origin, write_archive
from reebspace.results.records import JacobiRecord, SpaceRecord
from reebspace.results.store_checks import ANY, check_array, check_faces, check_indices, check_table
from reebspace.results.stored_options import restored, stored
from reebspace.results.versions import STORE_VERSION
from reebspace.run.crew import Crew
from reebspace.run.options import SheetOptions
from reebspace.sheets.fences import make_fences
from reebspace.sheets.measure import Frame, make_frame
from reebspace.sheets.solution import FaceCounts, Solution
from reebspace.sheets.table import SheetTable


def write_store(space: SpaceRecord, path: Path) -> None:
    """Save the mesh, the fields and the sheets. What is quick to compute again is left out."""
    table = space.solution.table
    options = stored(space.origin.options, space.options)
    header, arrays = pack_data(space.solution.data, space.origin, options, with_extras=space.labels is not None)
    header |= {"sheets": table.count, "zero_area_sheets": table.zero_area_count, "total_area": table.total_area}
    header |= {"frame": space.solution.frame._asdict()}
    arrays |= {"areas": table.areas, "arcs": table.arcs, "first_arc": table.first_arc, "labels": space.labels}
    if space.labels is not None:
        arrays |= _packed_volumes(space.measured())
    if space.simplification is not None:
        arrays |= {"features": space.simplification.groups, "bounding": space.simplification.bounding}
    if space.faces is not None:
        arrays |= {f"face_{name}": values for name, values in space.faces._asdict().items()}
    write_archive(path, STORE_VERSION, header, arrays)


def read_store(path: Path, crew: Crew) -> SpaceRecord:
    """Load a result, and warn of any input that has moved or changed since."""
    return read_archive(path, STORE_VERSION, "compute", lambda header, arrays: _restore(header, arrays, crew))


def _restore(header: Header, arrays: dict[str, Array], crew: Crew) -> SpaceRecord:
    origin, options = restore_origin(header, crew), restored(SheetOptions, header["options"])
    data = restore_data(header, arrays, origin.options)
    classes = classify_edges(data, crew, with_sizes=True)
    fences = make_fences(data, classes, options.window, crew)
    totals = int(header["sheets"]), int(header["zero_area_sheets"]), float(header["total_area"])
    table = SheetTable(*totals, arrays["areas"], arrays["arcs"], arrays["first_arc"])
    check_table(data.plane, fences, table)
    held = len(table.areas)
    # Version 1 stored no frame, and had that around all data also with a window.
    frame = make_frame(data, None)
    if "frame" in header:
        frame = Frame(**{name: type(value)(header["frame"][name]) for name, value in frame._asdict().items()})
    solution = Solution(data, fences, frame, table)
    space = SpaceRecord(JacobiRecord(data, classes, origin, options), solution, arrays.get("labels"))
    if space.labels is not None:
        check_indices(space.labels, "labels", -1, held, data.domain.vertex_count)
    if "volumes" in arrays:
        space.known_volumes = _restored_volumes(arrays, held)
    if "face_faces" in arrays:
        space.faces = FaceCounts(*(arrays[f"face_{name}"] for name in FaceCounts._fields))
        check_faces(space.faces)
    if options.simplify is not None:
        check_indices(arrays["features"], "features", 0, held, held)
        check_array(arrays["bounding"], "bounding", "b", fences.jacobi_count)
        space.simplification = Simplification(arrays["features"], arrays["bounding"])
    return space


def _packed_volumes(measured: Volumes) -> dict[str, Array]:
    """Most of a million sheets have no volume, and all those have the least error."""
    least = measured.errors.min(initial=np.inf)
    sheets = np.flatnonzero((measured.volumes > 0) | (measured.errors > least))
    rows = np.column_stack([measured.volumes[sheets], measured.errors[sheets]])
    return {"volume_sheets": sheets, "volumes": rows, "least_volume_error": least}


def _restored_volumes(arrays: dict[str, Array], held: int) -> Volumes:
    sheets = arrays["volume_sheets"]
    check_indices(sheets, "volume_sheets", 0, held, ANY)
    check_array(arrays["volumes"], "volumes", "f", len(sheets), 2)
    measured = Volumes(np.zeros(held), np.full(held, float(arrays["least_volume_error"])))
    measured.volumes[sheets], measured.errors[sheets] = arrays["volumes"].T
    return measured
