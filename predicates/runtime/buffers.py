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


def join_records(parts: list[Array], dtype: np.dtype) -> Array:
    """Concatenate records as bytes; NumPy would copy them field by field."""
    return np.concatenate([np.zeros(0, np.uint8), *(part.view(np.uint8) for part in parts)]).view(dtype)
