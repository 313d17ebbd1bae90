"""Large arrays that one task after another borrows. Fresh ones are slow: the system must find and clear each page."""

import contextlib
from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array

#: Gives an array of some length and dtype with any contents, as `np.empty` does.
Allocate = Callable[[int, Any], Array]
#: An array is made this much longer than asked, for a later task that needs more. Untouched pages take no memory.
_HEADROOM = 1.5


class Stock:
    """Threads can share one. Of each dtype, it holds only as many arrays as were in use at once."""

    def __init__(self) -> None:
        self._spares: defaultdict[np.dtype, list[Array]] = defaultdict(list)

    def __reduce__(self) -> tuple[type, tuple[()]]:
        """Another process starts with none."""
        return Stock, ()

    @contextlib.contextmanager
    def lending(self) -> Iterator[Allocate]:
        """What is allocated goes back at the end of the block, and must not be used after it."""
        lent: list[Array] = []

        def allocate(count: int, dtype: Any) -> Array:
            lent.append(self._take(count, np.dtype(dtype)))
            return lent[-1][:count]

        yield allocate
        for array in lent:
            self._spares[array.dtype].append(array)

    def _take(self, count: int, dtype: np.dtype) -> Array:
        # Another thread could take the last one between a test and `pop`.
        with contextlib.suppress(IndexError):
            spare = self._spares[dtype].pop()
            if len(spare) >= count:
                return spare
        return np.empty(int(count * _HEADROOM), dtype)

    def clear(self) -> None:
        """Give the memory back."""
        self._spares.clear()
