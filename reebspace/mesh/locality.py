"""An order of the vertices in which those near in space are near in the order, and so in memory or in time."""

import numpy as np

from predicates.runtime.buffers import Array

#: A key has so many bits of each axis.
KEY_BITS = 10
_SAMPLED = 1 << 12
#: Each number below 2^KEY_BITS, with two zeros after each of its bits.
_SPREAD = np.bitwise_or.reduce(
    [(np.arange(1 << KEY_BITS, dtype=np.int32) >> bit & 1) << 3 * bit for bit in range(KEY_BITS)]
)


def keys_of_points(points: Array) -> Array:
    """The place of each of (n, 3) points on a Z-order curve. Steps go by rank, so they are fine where the mesh is."""
    sample = np.sort(points[:: len(points) // _SAMPLED + 1], axis=0)
    steps = [np.searchsorted(sample[:-1, axis], points[:, axis]) * len(_SPREAD) // len(sample) for axis in range(3)]
    return _interleaved(*steps)


def keys_of_grid(shape: tuple[int, int, int]) -> Array:
    """The same for the points of a grid, x fastest."""
    k, j, i = (indices * len(_SPREAD) // max(shape) for indices in np.indices(shape[::-1], sparse=True))
    return _interleaved(i, j, k).ravel()


def order_of(keys: Array) -> Array:
    """The stable order of int32 keys. NumPy sorts numbers several times as fast as it finds their order."""
    numbered = keys.astype(np.int64)
    numbered <<= 32
    numbered |= np.arange(len(keys), dtype=np.int32)
    numbered.sort()
    return numbered.astype(np.int32)


def _interleaved(i: Array, j: Array, k: Array) -> Array:
    return _SPREAD[i] | _SPREAD[j] << 1 | _SPREAD[k] << 2
