"""The ghost layers of a grid in pieces."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from reebspace.io.dataset import Array
from reebspace.io.vtk_objects.arrays import view_of

#: Older writers have the second array in place of the first: how many layers a point or cell lies outside its piece.
GHOSTS, GHOST_LEVELS = "vtkGhostType", "vtkGhostLevels"
#: Flags of that array: a copy of a point or cell that another piece owns; a duplicate, refined or hidden cell; and a
#: hidden point.
DUPLICATE, DROPPED_CELL, HIDDEN_POINT = 1, 1 | 8 | 32, 2


def with_ghost_flags(arrays: dict[str, Array]) -> dict[str, Array]:
    """The arrays of some points or cells, with flags in place of levels."""
    if GHOST_LEVELS in arrays:
        arrays.setdefault(GHOSTS, np.where(arrays.pop(GHOST_LEVELS) > 0, DUPLICATE, 0).astype(np.uint8))
    return arrays


def restore_owners(whole: Any, pieces: Iterable[Any]) -> None:
    """Give each point and cell the values of the piece that owns it. VTK leaves those of any piece, flags included."""
    extent = np.reshape(whole.GetExtent(), (3, 2))[::-1]
    for piece in pieces:
        part = np.reshape(piece.GetExtent(), (3, 2))[::-1] - extent[:, :1]
        for target, source, more in (
            (whole.GetPointData(), piece.GetPointData(), 1),
            (whole.GetCellData(), piece.GetCellData(), 0),
        ):
            ghosts = {name: view_of(source.GetArray(name)) for name in (GHOSTS, GHOST_LEVELS) if source.HasArray(name)}
            if not ghosts:
                continue
            shape, sizes = (np.maximum(box[:, 1] - box[:, 0] + more, 1) for box in (extent, part))
            owned = np.flatnonzero(with_ghost_flags(ghosts)[GHOSTS] & DUPLICATE == 0)
            places = np.ravel_multi_index(tuple(np.unravel_index(owned, sizes) + part[:, :1]), shape)
            for array in filter(None, map(source.GetArray, range(source.GetNumberOfArrays()))):
                if target.HasArray(array.GetName()):
                    view_of(target.GetArray(array.GetName()))[places] = view_of(array)[owned]
