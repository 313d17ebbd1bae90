"""Machine operations that Numba does not spell: float bits, fused multiply-add, 320-bit products and the like."""

from predicates.runtime.buffers import Array
from predicates.runtime.marks import operation

WIDE_WORDS = 5
LANES = 64


@operation
def float_bits(value: float) -> None:
    """The bits of a float64."""


@operation
def fma(x: float, y: float, z: float) -> None:
    """x * y + z, rounded once."""


@operation
def trailing_zeros(value: int) -> None:
    """The index of the lowest set bit; 64 for zero."""


@operation
def bit_count(value: int) -> None:
    """The number of set bits."""


@operation
def add_product(total: Array, v: int, w: int, x: int, y: int, z: int) -> None:
    """Add v * w * x * y * z to the two's complement integer in the WIDE_WORDS words of `total`, lowest first."""


@operation
def select(condition: bool, chosen: int, otherwise: int) -> None:
    """`chosen if condition else otherwise` for integers, without a branch for the processor to guess."""


@operation
def scramble(value: int) -> None:
    """A hash of an integer, one to one. Numba's own multiplication leaves overflow undefined."""


@operation
def rarely(condition: bool) -> None:
    """The condition, with a hint that keeps the code for its being true out of the way."""


@operation
def at_most(values: Array, start: int, limit: float) -> None:
    """A bit for each of LANES float32 values from `start` on: whether it is at most `limit`, rounded to float32."""
