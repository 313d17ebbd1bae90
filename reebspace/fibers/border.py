"""The border of a window: the fibers at its corners, and where its stretches start."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, record
from reebspace.fibers.covering import fiber_over
from reebspace.fibers.locate import CORNER_FIBER
from reebspace.mesh.complex import Complex
from reebspace.run.errors import InputError
from reebspace.sheets.fences import VERTEX, Fences
from reebspace.sheets.table import NO_STRAND

#: Where a stretch of the border starts: a side, and an edge that crosses it or else a triangle over its first corner.
DEPARTURE = record(side=np.int32, edge=np.int32, tip=np.int32, u=np.int32, w=np.int32, x=np.int32, dart=np.int32)


class Border(NamedTuple):
    """The fiber components at the window's corners, and where stretches of its border start."""

    corner_fibers: Array
    departures: Array


def survey_border(mesh: Complex, fences: Fences) -> Border:
    """Find the border's starting points. The components at the corner where a side stops become its strands."""
    edges, count = fences.edges, fences.jacobi_count
    fibers: list[tuple[int, ...]] = []
    starts: list[tuple[int, ...]] = []
    for side in range(count, len(edges)):
        edges["base"][side] = base = edges["base"][count] + len(fibers)
        fiber = fiber_over(mesh, len(fences.singular), edges["q"][side])
        if len(fiber.closed) >= NO_STRAND:
            raise InputError(f"a corner of the window has over {NO_STRAND:,} fiber components; move the corner")
        rows = fiber.triangles.view(np.int32).reshape(-1, 4)
        for strand, (start, stop) in enumerate(zip(fiber.starts[:-1], fiber.starts[1:], strict=True)):
            fibers.append((side, strand, *min(np.sort(rows[start:stop, :3], axis=1).tolist())))
            starts.append((count + (side + 1 - count) % 4, VERTEX, 2 * (base + strand) + 1, *rows[start]))
    departures = [np.array(starts, DEPARTURE)]
    for cut in ("enter", "leave"):
        numbers = np.flatnonzero(edges[cut] != VERTEX)
        departures.append(np.zeros(len(numbers), DEPARTURE))
        departures[-1]["side"] = edges[cut][numbers]
        departures[-1]["edge"] = numbers
    return Border(np.array(fibers, CORNER_FIBER), np.concatenate(departures))
