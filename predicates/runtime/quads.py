"""Four float64 values that one instruction works on, on processors that can; on others it takes two or four.

Quads can be subtracted and multiplied, and have an `abs`. Each *lane* is rounded as a float is.
"""

from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.interpreting import Float
from predicates.runtime.marks import operation

Quad = Any
#: What `lanes_above` gives if it holds in all four.
ALL_LANES = 0b1111
_BITS = (1, 2, 4, 8)


class _Lanes(np.ndarray):
    """A quad in Python. Its class keeps it from being taken for a buffer."""


@operation
def quad(first: float, second: float, third: float, fourth: float) -> Quad:
    """The quad with these lanes."""
    return np.array([first, second, third, fourth]).view(_Lanes)


@operation
def spread(value: float) -> Quad:
    """The quad with one value in all lanes."""
    return quad(value, value, value, value)


@operation
def lanes_above(values: Quad, limits: Quad) -> int:
    """A bit for each lane, the lowest for the first: whether its value exceeds its limit. NaN does not."""
    return int((values > limits) @ _BITS)


@operation
def negative_lanes(values: Quad) -> int:
    """A bit for each lane, as above: its sign bit."""
    return int(np.signbit(values) @ _BITS)


@operation
def lane_of(values: Quad, lane: int) -> float:
    """The value in one lane."""
    return Float(values[lane])


@operation
def store_lanes(buffer: Array, start: int, values: Quad) -> None:
    """Write the lanes to four elements of a buffer of float64."""
    for lane in range(4):
        buffer[start + lane] = values[lane]


@operation
def with_lanes(values: Quad, lanes: int, source: Quad) -> Quad:
    """`values`, but with the lanes whose bits are set taken from `source`. Only the lowest four bits count."""
    return quad(*(source[lane] if lanes >> lane & 1 else values[lane] for lane in range(4)))
