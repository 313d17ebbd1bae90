"""Compares the sheets of two computations."""

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.run.errors import SelfCheckError
from reebspace.sheets.solution import Solution

_COLUMNS = ("edge", "strand", "start", "stop", "left", "seam", "sheet")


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
