"""result.npz: a result in a form that can be loaded.

Beside what `results/archive.py` puts into any archive, it has `areas` of the held sheets, in the `frame` of the header;
their boundaries as `arcs` and `first_arc`, as in `table.py`; and where there are any:

- `labels`: the segmentation; `features`, `bounding`: the simplification
- `volume_sheets`, `volumes`, `least_volume_error`: the sheets that the sample met, their volumes and errors, and the
  error of all others. Without these, the sample is taken on demand
- `face_segments`, `face_faces`, `face_components`: the arrangement's faces

Arcs name edges and strands by numbers that are computed again on loading. So the order of Jacobi edges and the
numbering of strands are part of the format. Version 1 stored no frame; it is taken from the data.
"""

import logging
from pathlib import Path

import numpy as np

from predicates.crossings import crosses
from predicates.plane import Plane
from predicates.runtime.buffers import Array
from predicates.runtime.intrinsics import scramble
from predicates.runtime.jit import inline, kernel
from reebspace.io.contents import SHEETS, STORE, Contents
from reebspace.jacobi.record import JacobiRecord
from reebspace.mesh.jacobi_edges import classify_edges
from reebspace.results.archive import (
    ANY,
    Header,
    check_array,
    check_indices,
    pack_data,
    read_archive,
    require,
    restore_data,
    restore_origin,
    write_archive,
)
from reebspace.results.versions import STORE_VERSION
from reebspace.run.errors import InputError
from reebspace.run.kernels import expect
from reebspace.run.keywords import restored, stored
from reebspace.run.options import SheetOptions
from reebspace.run.threads import ThreadPool
from reebspace.sheets.fences import VERTEX, Fences, make_fences
from reebspace.sheets.measure import Frame, make_frame
from reebspace.sheets.record import SpaceRecord
from reebspace.sheets.simplification import Simplification
from reebspace.sheets.solution import FaceCounts, Solution
from reebspace.sheets.table import ARC, SheetTable
from reebspace.sheets.volumes import Volumes

_log = logging.getLogger("reebspace")


def require_sheets(folder: Path) -> Path:
    """The file that a folder's sheets are saved in."""
    if not (contents := Contents(folder)).newest(SHEETS):
        raise InputError(f"{folder} has no {STORE}; name a folder that `reebspace compute` wrote")
    return contents.file(SHEETS, STORE)


def open_sheets(folder: Path, pool: ThreadPool, work: str = "saved") -> "SpaceRecord":
    path = require_sheets(folder)
    expect(work)
    space = read_store(path, pool)
    if space.origin.is_nearby:
        _log.info(
            "These sheets are those of a nearby map, within %.4g and %.4g of the data.",
            *space.origin.facts["tolerance"],
        )
    return space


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


def read_store(path: Path, pool: ThreadPool) -> SpaceRecord:
    """Load a result, and warn of any input that has moved or changed since."""
    return read_archive(path, STORE_VERSION, "compute", lambda header, arrays: _restore(header, arrays, pool))


def _restore(header: Header, arrays: dict[str, Array], pool: ThreadPool) -> SpaceRecord:
    origin, options = restore_origin(header, pool), restored(SheetOptions, header["options"])
    data = restore_data(header, arrays, origin.options)
    classes = classify_edges(data, pool, with_sizes=True)
    fences = make_fences(data, classes, options.window, pool)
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


def check_table(plane: Plane, fences: Fences, table: SheetTable) -> None:
    """The arcs lie on the fences, in their groups, and close up around each sheet."""
    arcs = table.arcs
    edge_count = len(fences.edges)
    require(arcs.dtype == ARC and arcs.ndim == 1, "'arcs' has the wrong shape or type")
    check_array(table.areas, "areas", "f", ANY)
    require(np.isfinite(table.areas).all() and len(table.areas) <= table.count, "its areas do not fit its sheets")
    check_indices(table.first_arc, "first_arc", 0, len(arcs) + 1, edge_count + 1)
    grouped = table.first_arc[0] == 0 and table.first_arc[-1] == len(arcs) and (np.diff(table.first_arc) >= 0).all()
    outlined = np.zeros(len(table.areas), np.bool_)
    fit = grouped and _arcs_fit(plane, fences.edges, arcs, table.first_arc, outlined)
    require(fit and outlined.all(), "its sheets do not fit its mesh")


def check_faces(faces: FaceCounts) -> None:
    """Each face's outline is closed, as filling it needs."""
    check_array(faces.components, "face_components", "i", ANY)
    check_array(faces.segments, "face_segments", "f", ANY, 2, 2)
    check_indices(faces.faces, "face_faces", 0, len(faces.components), len(faces.segments))
    starts, stops = (np.column_stack([faces.segments[:, end], faces.faces]) for end in (0, 1))
    closed = np.array_equal(starts[np.lexsort(starts.T)], stops[np.lexsort(stops.T)])
    require(closed and np.isfinite(starts).all(), "a face of its arrangement is not closed")
    require((np.diff(faces.faces) >= 0).all(), "the faces of its arrangement are out of order")


@kernel
def _arcs_fit(plane: Plane, edges: Array, arcs: Array, first_arc: Array, outlined: Array) -> bool:
    """Outlines are closed if each corner of a sheet starts as many arcs as it stops. Sums of hashes compare that."""
    balance = 0
    for number in range(len(edges)):
        for index in range(first_arc[number], first_arc[number + 1]):
            arc = arcs[index]
            if arc.edge != number or not 0 <= arc.sheet < len(outlined):
                return False
            if not (_is_corner(plane, edges, number, arc.start) and _is_corner(plane, edges, number, arc.stop)):
                return False
            if not arc.seam:
                outlined[arc.sheet] = True
                change = _hash_corner(arc.sheet, number, arc.stop, edges[number].q)
                change -= _hash_corner(arc.sheet, number, arc.start, edges[number].p)
                balance += change if arc.left else -change
    return balance == 0


@inline
def _is_corner(plane: Plane, edges: Array, number: int, other: int) -> bool:
    if other == VERTEX:
        return True
    return 0 <= other < len(edges) and crosses(plane, edges[number].p, edges[number].q, edges[other].p, edges[other].q)


@inline
def _hash_corner(sheet: int, number: int, other: int, vertex: int) -> int:
    """32 bits, so that a sum over all arcs cannot overflow."""
    name = ~vertex if other == VERTEX else min(number, other) << 32 | max(number, other)
    return scramble(scramble(name) ^ sheet) >> 32
