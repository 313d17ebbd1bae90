"""The arguments of the public predicates: points, and rows of their ids."""

from typing import Any, NamedTuple

import numpy as np

from predicates.plane import exact_floats
from predicates.runtime.buffers import Array


class IdRows(NamedTuple):
    """Only the points that the rows name, so that a few rows take no time for the others."""

    #: The ids as they were given.
    given: Array
    #: The same as (n, width) places among `points`, which are in the order of their ids.
    rows: Array
    points: Any
    #: The points again; None if float64 cannot hold them.
    floats: Array | None

    def answer(self, signs: Array, may_vanish: bool = False) -> Any:
        """An int for one row, and otherwise an array in the shape of the rows."""
        if not may_vanish and not signs.all():
            ids = self.given.reshape(self.rows.shape)[signs == 0][0].tolist()
            raise ValueError(f"the ids {ids} repeat so that no perturbation can decide them")
        return int(signs[0]) if self.given.ndim == 1 else signs.reshape(self.given.shape[:-1])


def read_rows(points: Any, ids: Any, width: int, dimension: int = 2) -> IdRows:
    given = np.asarray(ids)
    if given.dtype.kind not in "iu" or given.shape[-1:] != (width,):
        raise ValueError(f"ids must be rows of {width} integers")
    if given.size and not 0 <= given.min() <= given.max() < len(points):
        raise ValueError(f"ids must lie between 0 and {len(points) - 1}")
    used, places = _renumbered(given.astype(np.int64, copy=False).ravel(), len(points))
    is_list = isinstance(points, list | tuple)
    own = [points[one] for one in used.tolist()] if is_list else np.asanyarray(points)[used]
    if len(own) and np.shape(own)[1:] != (dimension,):
        raise ValueError(f"points must have the shape (n, {dimension}), not {(len(points), *np.shape(own)[1:])}")
    floats = _as_floats(own) if len(own) else np.zeros((0, dimension))
    if floats is not None and not np.isfinite(floats).all():
        raise ValueError("points must be finite; remove those with NaN or infinity")
    return IdRows(given, places.reshape(-1, width), own, floats)


def _renumbered(ids: Array, count: int) -> tuple[Array, Array]:
    """As `np.unique` with the inverse, which sorts. Marking is quicker, unless the ids are few."""
    if 32 * len(ids) < count:
        return np.unique(ids, return_inverse=True)
    is_used = np.zeros(count, np.bool_)
    is_used[ids] = True
    return np.flatnonzero(is_used), ids if is_used.all() else (np.cumsum(is_used) - 1).take(ids)


def _as_floats(points: Any) -> Array | None:
    try:
        floats = exact_floats(points)
    except ValueError:
        return None
    # NumPy silently rounds a large int that stands in a list beside a float.
    if not isinstance(points, np.ndarray) and np.isfinite(floats).all() and floats.tolist() != list(map(list, points)):
        return None
    return floats
