"""How kernels see a NumPy array: a bare pointer and a length.

A Numba array is seven words with a reference count, and each index is tested for being negative. A kernel here
passes dozens of arrays through small functions, so that would cost more than the work. A buffer is one-dimensional,
has no negative indices and owns nothing. Every integer read from it is an int64, so that a function compiles once
and not once for each width. Indices are checked only if the variable `BOUNDS_VARIABLE` is 1.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from predicates.runtime.interpreting import Buffer
from predicates.runtime.marks import operation

Array = NDArray[Any]
#: One element of a structured array, by reference: its fields are attributes.
Record = Any
_CACHE_LINE = 64


def record(**fields: Any) -> np.dtype[Any]:
    """The dtype of a record with the named fields."""
    return np.dtype(list(fields.items()), align=True)


@operation
def stack(size: int) -> Buffer:
    """An uninitialized int64 buffer of constant size, valid until the calling function returns."""
    return Buffer(np.zeros(size, np.int64))


@operation
def part(buffer: Buffer, start: int, stop: int) -> Buffer:
    """The elements from `start` up to `stop`, sharing memory with `buffer`."""
    return Buffer(buffer.array[start:stop])


@operation
def prefetch(buffer: Array, index: int) -> None:
    """Start loading an element into the cache. An index out of range does no harm."""


def aligned_zeros(count: int, dtype: np.dtype) -> Array:
    """An array that starts at the start of a cache line."""
    room = np.zeros(count * dtype.itemsize + _CACHE_LINE, np.uint8)
    return room[-room.ctypes.data % _CACHE_LINE :][: count * dtype.itemsize].view(dtype)


def realigned(value: Any) -> Any:
    """A copy of the flat arrays in a named tuple. Unpickled ones start anywhere, and get no large pages of memory."""
    if isinstance(value, tuple):
        return value._make(map(realigned, value))  # type: ignore[attr-defined]
    if not isinstance(value, np.ndarray):
        return value
    copy = aligned_zeros(len(value), value.dtype)
    copy.view(np.uint8)[:] = value.view(np.uint8)
    return copy


def join_records(parts: list[Array], dtype: np.dtype) -> Array:
    """Concatenate records as bytes; NumPy would copy them field by field."""
    return np.concatenate([np.zeros(0, np.uint8), *(part.view(np.uint8) for part in parts)]).view(dtype)
