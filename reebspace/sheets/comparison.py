"""Compares the sheets of two computations one by one."""

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.run.errors import SelfCheckError
from reebspace.sheets.solution import Solution

_AREA_AGREEMENT = 1e-9


def compare(first: Solution, second: Solution) -> Array:
    """For each sheet of `first`, the sheet of `second` with the same boundary. Both hold all sheets.

    Raises:
        SelfCheckError: If there is no such matching, or matched areas differ.
    """
    if first.table.count != second.table.count:
        raise SelfCheckError(f"one method finds {first.table.count:,} sheets and the other {second.table.count:,}")
    (arcs, sheets), (other_arcs, other_sheets) = _longest_arcs(first.table.arcs), _longest_arcs(second.table.arcs)
    if not np.array_equal(arcs, other_arcs):
        common = min(len(arcs), len(other_arcs))
        row = min(int(np.argmax(np.append((arcs[:common] != other_arcs[:common]).any(axis=1), True))), len(arcs) - 1)
        raise SelfCheckError(
            f"the methods differ on the boundary of sheet {sheets[row]}, along Jacobi edge {arcs[row, 0]}"
        )
    matching = np.full(first.table.count, -1)
    matching[sheets] = other_sheets
    torn = np.flatnonzero(matching[sheets] != other_sheets)
    if len(torn) or not np.array_equal(np.sort(matching), np.arange(len(matching))):
        raise SelfCheckError(
            f"the methods group the same arcs into different sheets, at sheet {sheets[torn[0] if len(torn) else 0]}"
        )
    differences = np.abs(first.table.areas - second.table.areas[matching])
    if differences.max() > _AREA_AGREEMENT * first.table.areas[0]:
        raise SelfCheckError(f"the methods differ on the area of sheet {differences.argmax()}")
    return matching


def _longest_arcs(arcs: Array) -> tuple[Array, Array]:
    """Rows (edge, strand, start, stop) and their sheets, with consecutive arcs of one sheet made one."""
    arcs = arcs.take(np.argsort(arcs["edge"].astype(np.int64) << 16 | arcs["strand"], kind="stable"))
    goes_on = arcs["stop"][:-1] == arcs["start"][1:]
    for name in ("edge", "strand", "sheet"):
        goes_on &= arcs[name][:-1] == arcs[name][1:]
    heads = arcs[np.append(True, ~goes_on)]
    tails = arcs[np.append(~goes_on, True)]
    return np.column_stack([heads["edge"], heads["strand"], heads["start"], tails["stop"]]), heads["sheet"]
