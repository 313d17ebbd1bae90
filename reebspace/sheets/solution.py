"""A computed Reeb space, in the form from which all else is derived."""

import threading
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from predicates.plane import Plane
from predicates.runtime.buffers import Array, record
from predicates.runtime.jit import kernel
from reebspace.mesh.bivariate import Bivariate
from reebspace.run.errors import SelfCheckError
from reebspace.sheets.fences import Fences
from reebspace.sheets.measure import Frame, corner
from reebspace.sheets.table import SheetTable

#: A piece of outline in the frame, with its sheet on the left.
SEGMENT = record(a0=np.float64, b0=np.float64, a1=np.float64, b1=np.float64)
_COLUMNS = ("edge", "strand", "start", "stop", "left", "seam", "sheet")


@dataclass(eq=False)
class Solution:
    """An input with its sheets."""

    data: Bivariate
    fences: Fences
    frame: Frame
    table: SheetTable
    #: By `spoke_number`, the regular edges that meet a Jacobi edge, and perhaps more; None if that is not known.
    crossed: Array | None = None
    #: Held while a query uses the plane's spare points.
    query_lock: threading.Lock = field(default_factory=threading.Lock)

    def __reduce__(self) -> tuple[Any, ...]:
        return Solution, (self.data, self.fences, self.frame, self.table)

    def arcs_of(self, first: int, stop: int) -> Array:
        """The arcs of the sheets with ids from `first` up to `stop`, in the table's order."""
        if first == 0 and stop >= len(self.table.areas):
            return self.table.arcs
        # Only the part that is written takes memory.
        chosen = np.empty(len(self.table.arcs), np.int64)
        return self.table.arcs.take(chosen[: _choose_arcs(self.table.arcs, int(first), int(stop), chosen)])

    def outline_arcs(self, first: int, stop: int) -> Array:
        """The same without seams, sheet by sheet."""
        arcs = self.arcs_of(first, stop)
        order = np.flatnonzero(~arcs["seam"])
        return arcs.take(order[np.argsort(arcs["sheet"][order], kind="stable")])

    def segments_of(self, arcs: Array) -> Array:
        """(n, 2, 2) in the frame, each with its sheet on the left."""
        segments = np.empty(len(arcs), SEGMENT)
        _place_arcs(self.data.plane, self.frame, self.fences.edges, arcs, segments)
        return segments.view(np.float64).reshape(-1, 2, 2)

    def outlines(self, first: int, stop: int) -> tuple[Array, Array]:
        """The segments of some sheets, and the sheet of each."""
        arcs = self.outline_arcs(first, stop)
        return self.segments_of(arcs), arcs["sheet"].copy()


@kernel
def _choose_arcs(arcs: Array, first: int, stop: int, chosen: Array) -> int:
    count = 0
    for index in range(len(arcs)):
        chosen[count] = index
        count += (arcs[index].sheet >= first) & (arcs[index].sheet < stop)
    return count


@kernel
def _place_arcs(plane: Plane, frame: Frame, edges: Array, arcs: Array, segments: Array) -> None:
    for index in range(len(arcs)):
        arc, segment = arcs[index], segments[index]
        start = corner(plane, frame, edges, arc.edge, arc.start, edges[arc.edge].p)
        stop = corner(plane, frame, edges, arc.edge, arc.stop, edges[arc.edge].q)
        segment.a0, segment.b0 = start if arc.left else stop
        segment.a1, segment.b1 = stop if arc.left else start


class FaceCounts(NamedTuple):
    """The outlines of the bounded faces in the frame, face by face; and each face's number of fiber components."""

    segments: Array
    faces: Array
    components: Array


def compare(first: Solution, second: Solution) -> None:
    """Both hold all sheets. They must have the same ids, the same arcs and, to the last bit, the same areas.

    Raises:
        SelfCheckError: If they differ.
    """
    if first.table.count != second.table.count:
        raise SelfCheckError(f"one method finds {first.table.count:,} sheets and the other {second.table.count:,}")
    if len(differing := np.flatnonzero(first.table.areas != second.table.areas)):
        raise SelfCheckError(f"the methods differ on the area of sheet {differing[0]}")
    arcs, others = _by_strand(first.table.arcs), _by_strand(second.table.arcs)
    if not np.array_equal(arcs, others):
        common = min(len(arcs), len(others))
        row = min(int(np.append((arcs[:common] != others[:common]).any(axis=1), True).argmax()), len(arcs) - 1)
        raise SelfCheckError(
            f"the methods differ on the boundary of sheet {arcs[row, -1]}, along Jacobi edge {arcs[row, 0]}"
        )


def _by_strand(arcs: Array) -> Array:
    """Rows of `_COLUMNS`. In a table, arcs of different strands that stop at one crossing can be in any order."""
    arcs = arcs.take(np.argsort(arcs["edge"].astype(np.int64) << 16 | arcs["strand"], kind="stable"))
    return np.column_stack([arcs[name] for name in _COLUMNS])
