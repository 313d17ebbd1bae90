"""An order of walks in which the fibers of one are still cached for the next."""

import numpy as np

from predicates.plane import Plane
from predicates.runtime.buffers import Array
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.locality import KEY_BITS
from reebspace.sheets.measure import Frame, framed

#: A key halves the range so many times, and with the last few of those the domain too. It has 31 bits.
_RANGE_LEVELS, _DOMAIN_LEVELS = 8, 5


def nearby_order(data: Bivariate, frame: Frame, first: Array, second: Array) -> Array:
    """An order of segments between sites. Those near in the range and in the domain have much the same fibers."""
    keys = np.empty(len(first), np.int64)
    _z_order(data.plane, frame, data.site_keys, first.astype(np.int32), second.astype(np.int32), keys)
    return np.sort(keys) & 0xFFFFFFFF


@kernel
def _z_order(plane: Plane, frame: Frame, site_keys: Array, first: Array, second: Array, keys: Array) -> None:
    for index in range(len(keys)):
        p = framed(plane, frame, first[index])
        q = framed(plane, frame, second[index])
        a, b = _step(p.a + q.a), _step(p.b + q.b)
        place = site_keys[first[index]] >> 3 * (KEY_BITS - _DOMAIN_LEVELS)
        key = 0
        for level in range(_RANGE_LEVELS - 1, -1, -1):
            key = key << 2 | (a >> level & 1) << 1 | b >> level & 1
            if level < _DOMAIN_LEVELS:
                key = key << 3 | place >> 3 * level & 7
        keys[index] = key << 32 | index


@inline
def _step(total: float) -> int:
    """Of the sum of two coordinates. Beyond a window's frame they can be of any size."""
    return int(total * 2 ** (_RANGE_LEVELS - 1)) if abs(total) < 2.0**32 else 0
