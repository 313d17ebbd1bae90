"""An order of walks in which the fibers of one are still cached for the next."""

import numpy as np

from predicates.plane import Plane
from predicates.runtime.buffers import Array
from predicates.runtime.jit import inline, kernel
from reebspace.sheets.measure import Frame, framed


def nearby_order(plane: Plane, frame: Frame, first: Array, second: Array) -> Array:
    """An order of segments by their middles. Those near in the range have much the same fibers, which stay cached."""
    keys = np.empty(len(first), np.int64)
    _z_order(plane, frame, first.astype(np.int32), second.astype(np.int32), keys)
    return np.sort(keys) & 0xFFFFFFFF


@kernel
def _z_order(plane: Plane, frame: Frame, first: Array, second: Array, keys: Array) -> None:
    for index in range(len(keys)):
        p = framed(plane, frame, first[index])
        q = framed(plane, frame, second[index])
        key = 0
        a, b = _step(p.a + q.a), _step(p.b + q.b)
        for bit in range(15):
            key |= (a >> bit & 1) << 2 * bit | (b >> bit & 1) << 2 * bit + 1
        keys[index] = key << 32 | index


@inline
def _step(total: float) -> int:
    """Of the sum of two coordinates. Beyond a window's frame they can be of any size."""
    return int(total * 2**14) if abs(total) < 2.0**32 else 0
