"""result.npz: a result in a form that can be loaded. docs/outputs.md describes the format."""

from pathlib import Path

from predicates.runtime.buffers import Array
from reebspace.analysis.simplification import Simplification
from reebspace.mesh.jacobi import classify_edges
from reebspace.results.archive import Header, pack_data, read_archive, restore_data, restore_origin, write_archive
from reebspace.results.names import FORMAT_VERSION, STORE
from reebspace.results.records import JacobiRecord, SpaceRecord
from reebspace.results.store_checks import check_array, check_faces, check_indices, check_table
from reebspace.run.crew import Crew
from reebspace.run.errors import InputError
from reebspace.run.kernels import expect
from reebspace.sheets.curves import make_curves
from reebspace.sheets.measure import make_frame
from reebspace.sheets.solution import FaceCounts, Solution
from reebspace.sheets.table import SheetTable


def write_store(space: SpaceRecord, path: Path) -> None:
    """Save the mesh, the fields and the sheets. What is quick to compute again is left out."""
    table = space.solution.table
    header, arrays = pack_data(space.solution.data, space.origin, with_extras=space.labels is not None)
    header |= {"sheets": table.count, "zero_area_sheets": table.zero_area_count, "total_area": table.total_area}
    arrays |= {"areas": table.areas, "arcs": table.arcs, "first_arc": table.first_arc, "labels": space.labels}
    if space.simplification is not None:
        arrays |= space.simplification._asdict()
    if space.faces is not None:
        arrays |= {f"face_{name}": values for name, values in space.faces._asdict().items()}
    write_archive(path, FORMAT_VERSION, header, arrays)


def read_store(folder: Path, crew: Crew) -> SpaceRecord:
    """Load the result in a folder, and warn of any input that has moved or changed since."""
    expect("saved")
    if not (folder / STORE).is_file():
        raise InputError(f"{folder} has no {STORE}; name a folder that `reebspace compute` wrote")
    return read_archive(
        folder / STORE, FORMAT_VERSION, "compute", lambda header, arrays: _restore(header, arrays, crew)
    )


def _restore(header: Header, arrays: dict[str, Array], crew: Crew) -> SpaceRecord:
    origin = restore_origin(header, crew)
    data = restore_data(header, arrays, origin.options)
    classes = classify_edges(data, crew, with_sizes=True)
    curves = make_curves(data, classes, origin.options.window, crew)
    totals = int(header["sheets"]), int(header["zero_area_sheets"]), float(header["total_area"])
    table = SheetTable(*totals, arrays["areas"], arrays["arcs"], arrays["first_arc"])
    check_table(data.plane, curves, table)
    held = len(table.areas)
    solution = Solution(data, curves, make_frame(data), table)
    space = SpaceRecord(JacobiRecord(data, classes, origin), solution, arrays.get("labels"))
    if space.labels is not None:
        check_indices(space.labels, "labels", -1, held, data.domain.vertex_count)
    if "face_faces" in arrays:
        space.faces = FaceCounts(*(arrays[f"face_{name}"] for name in FaceCounts._fields))
        check_faces(space.faces)
    if origin.options.simplify is not None:
        check_indices(arrays["features"], "features", 0, held, held)
        check_array(arrays["bounding"], "bounding", "b", curves.jacobi_count)
        space.simplification = Simplification(arrays["features"], arrays["bounding"])
    return space
