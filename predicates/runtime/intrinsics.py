"""Machine operations that Numba does not spell: float bits, fused multiply-add, 320-bit products and the like."""

import math
from fractions import Fraction

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.interpreting import Float
from predicates.runtime.marks import operation

WIDE_WORDS = 5
LANES = 64
#: The factors and shifts of `scramble`.
SCRAMBLING = ((0x9E3779B97F4A7C15, 30), (0xBF58476D1CE4E5B9, 27), (0x94D049BB133111EB, 31))
_WORD = 2**64 - 1


@operation
def float_bits(value: float) -> int:
    """The bits of a float64."""
    return int(np.float64(value).view(np.int64))


@operation
def fma(x: float, y: float, z: float) -> float:
    """x * y + z, rounded once."""
    if not all(map(math.isfinite, (x, y, z))):
        return x * y + z
    exact = Fraction(x) * Fraction(y) + Fraction(z)
    return Float(exact) if abs(exact) < 2**1024 - 2**970 else Float(math.inf if exact > 0 else -math.inf)


@operation
def trailing_zeros(value: int) -> int:
    """The index of the lowest set bit; 64 for zero."""
    return (value & -value).bit_length() - 1 if value else 64


@operation
def bit_count(value: int) -> int:
    """The number of set bits."""
    return (value & _WORD).bit_count()


@operation
def add_product(total: Array, v: int, w: int, x: int, y: int, z: int) -> None:
    """Add v * w * x * y * z to the two's complement integer in the WIDE_WORDS words of `total`, lowest first."""
    wide = sum((total[word] & _WORD) << 64 * word for word in range(WIDE_WORDS)) + v * w * x * y * z
    for word in range(WIDE_WORDS):
        total[word] = wide >> 64 * word


@operation
def select(condition: bool, chosen: int, otherwise: int) -> int:
    """`chosen if condition else otherwise` for integers, without a branch for the processor to guess."""
    return chosen if condition else otherwise


@operation
def scramble(value: int) -> int:
    """A hash of an integer, one to one. Numba's own multiplication leaves overflow undefined."""
    for factor, shift in SCRAMBLING:
        value = value * factor & _WORD
        value ^= value >> shift
    return value - (value >> 63 << 64)


@operation
def rarely(condition: bool) -> bool:
    """The condition, with a hint that keeps the code for its being true out of the way."""
    return condition


@operation
def at_most(values: Array, start: int, limit: float) -> int:
    """A bit for each of LANES float32 values from `start` on: whether it is at most `limit`, rounded to float32."""
    return sum(bool(values[start + lane] <= float(np.float32(limit))) << lane for lane in range(LANES))
