"""Four float64 values that one instruction works on, on processors that can; on others it takes two or four.

Quads can be subtracted and multiplied, and have an `abs`. Each *lane* is rounded as a float is.
"""

from typing import Any

from predicates.runtime.marks import operation

Quad = Any
#: What `lanes_above` gives if it holds in all four.
ALL_LANES = 0b1111


@operation
def quad(first: float, second: float, third: float, fourth: float) -> None:
    """The quad with these lanes."""


@operation
def spread(value: float) -> None:
    """The quad with one value in all lanes."""


@operation
def lanes_above(values: Quad, limits: Quad) -> None:
    """A bit for each lane, the lowest for the first: whether its value exceeds its limit. NaN does not."""


@operation
def negative_lanes(values: Quad) -> None:
    """A bit for each lane, as above: its sign bit."""


@operation
def with_lane(values: Quad, lane: int, source: Quad) -> None:
    """`values`, but with one lane taken from `source`."""
