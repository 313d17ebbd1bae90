"""What must hold of a saved result before a kernel indexes by it. Each check raises ValueError with the fault."""

import math
from collections.abc import Mapping

import numpy as np

from predicates.crossings import crosses
from predicates.plane import Plane
from predicates.runtime.buffers import Array
from predicates.runtime.intrinsics import scramble
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.validity import repair
from reebspace.sheets.fences import VERTEX, Fences
from reebspace.sheets.solution import FaceCounts
from reebspace.sheets.table import ARC, SheetTable

#: In a shape: any length.
ANY = -1


def require(holds: object, fault: str) -> None:
    if not holds:
        raise ValueError(fault)


def check_array(values: Array, name: str, kinds: str, *shape: int) -> None:
    """The array has one of NumPy's `kinds` of type, and the shape."""
    fits = values.ndim == len(shape) and all(
        want in (ANY, size) for want, size in zip(shape, values.shape, strict=True)
    )
    require(fits and values.dtype.kind in kinds and values.dtype.isnative, f"'{name}' has the wrong shape or type")


def check_indices(values: Array, name: str, least: int, stop: int, *shape: int) -> None:
    """The array has the shape, and holds whole numbers from `least` up to `stop`."""
    check_array(values, name, "i", *shape)
    require(not values.size or least <= values.min() <= values.max() < stop, f"'{name}' has a number out of range")


def check_mesh(arrays: Mapping[str, Array]) -> int:
    """The members of a grid or of a list of tets. Returns the number of vertices."""
    if "cells" in arrays:
        points, cells = arrays["points"], arrays["cells"]
        check_array(points, "points", "f", ANY, 3)
        check_indices(cells, "cells", 0, len(points), ANY, 4)
        # A walk around an edge of a mesh that is no oriented manifold would never end.
        repaired = repair(points, cells)
        whole = not repaired.notes and np.array_equal(repaired.mesh.cells, cells)
        require(whole and cells.dtype == np.int32, "its tets are not a valid mesh")
        return len(points)
    check_indices(arrays["shape"], "shape", 2, 2**31, 3)
    count = math.prod(arrays["shape"].tolist())
    for name, shape in (("origin", (3,)), ("spacing", (3,)), ("direction", (3, 3)), ("points", (count, 3))):
        if name in arrays:
            check_array(arrays[name], name, "fi", *shape)
    return count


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
