"""Exact values of table rows at float64 coordinates, in integer arithmetic.

Coordinates that fit 60 bits at a common scale for each axis are moved so that slot 0 is the origin and summed in 320
bits. Any others go through an accumulator that spans all exponents of a product of five float64s.
"""

import math
from typing import NamedTuple

from predicates.packed import (
    FACTOR_BITS,
    MAX_DEGREE,
    NEGATIVE_BIT,
    ONE,
    ROW_START,
    ROW_TRANSLATED_END,
    SET_SHIFT,
    TERMS,
)
from predicates.plane import Plane
from predicates.runtime.buffers import Array, stack
from predicates.runtime.intrinsics import WIDE_WORDS, add_product, float_bits, trailing_zeros
from predicates.runtime.jit import helper, inline

_NARROW_BITS = 60
_DIGIT = (1 << 32) - 1
_DIGITS = (MAX_DEGREE * 2100 + 64 * WIDE_WORDS) // 32 + 4
COORDINATES = ONE + 1


class Operands(NamedTuple):
    """The coordinates of a predicate's arguments: each is mantissa * 2^(exponent - 1075)."""

    mantissas: Array
    exponents: Array
    #: Whether each axis has one exponent, and slot 0 is the origin.
    narrow: bool
    #: The set of coordinates that are zero.
    zeros: int


@inline
def _split_float(bits: int) -> tuple[int, int]:
    """The float64 with these bits is mantissa * 2^(exponent - 1075)."""
    exponent = bits >> 52 & 2047
    magnitude = bits & ((1 << 52) - 1) | (exponent != 0) << 52
    return -magnitude if bits < 0 else magnitude, max(exponent, 1)


@inline
def load_operands(plane: Plane, ids: Array, mantissas: Array, exponents: Array) -> Operands:
    """Read the points `ids` into the two buffers, of COORDINATES elements each."""
    count = 2 * len(ids)
    for index in range(count):
        point = plane.points[ids[index >> 1]]
        mantissas[index], exponents[index] = _split_float(float_bits(point.b if index & 1 else point.a))
    mantissas[ONE], exponents[ONE] = 1, 0
    scale_a, scale_b = _common_scale(mantissas, exponents, 0, count), _common_scale(mantissas, exponents, 1, count)
    narrow = scale_a >= 0 and scale_b >= 0
    if narrow:
        for index in range(count):
            scale = scale_b if index & 1 else scale_a
            shift = min(max(exponents[index] - scale, -63), 63)
            mantissas[index] = mantissas[index] << shift if shift > 0 else mantissas[index] >> -shift
            exponents[index] = scale
        for index in range(count - 1, -1, -1):
            mantissas[index] -= mantissas[index & 1]
    zeros = 0
    for index in range(count):
        zeros |= (mantissas[index] == 0) << index
    return Operands(mantissas, exponents, narrow, zeros)


@inline
def _common_scale(mantissas: Array, exponents: Array, axis: int, count: int) -> int:
    """The exponent of the lowest set bit on an axis, or -1 if the values are too wide to share it."""
    low, high = 4096, 0
    for index in range(axis, count, 2):
        if mantissas[index]:
            low = min(low, exponents[index] + trailing_zeros(mantissas[index]))
            high = max(high, exponents[index] + 53)
    return low if high - low <= _NARROW_BITS else -1


@inline
def _terms_end(operands: Operands, row: int) -> int:
    return ROW_TRANSLATED_END[row] if operands.narrow else ROW_START[row + 1]


@inline
def may_be_nonzero(operands: Operands, row: int) -> bool:
    """False if every term of the row has a zero factor, which is the rule among duplicate points."""
    for index in range(ROW_START[row], _terms_end(operands, row)):  # noqa: SIM110
        if TERMS[index] >> SET_SHIFT & operands.zeros == 0:
            return True
    return False


@inline
def _factor(term: int, position: int) -> int:
    return term >> FACTOR_BITS * position & (1 << FACTOR_BITS) - 1


@inline
def _add_term(total: Array, m: Array, term: int) -> None:
    first = -m[_factor(term, 0)] if term >> NEGATIVE_BIT & 1 else m[_factor(term, 0)]
    add_product(total, first, m[_factor(term, 1)], m[_factor(term, 2)], m[_factor(term, 3)], m[_factor(term, 4)])


@inline
def _exponent(operands: Operands, term: int) -> int:
    total = 0
    for position in range(MAX_DEGREE):
        total += operands.exponents[_factor(term, position)]
    return total


@inline
def _clear(words: Array) -> None:
    for index in range(len(words)):
        words[index] = 0


@inline
def sum_sign(operands: Operands, rows: Array) -> int:
    """The sign of the sum of `rows`, which have the same degree in each axis."""
    if not operands.narrow:
        value, _ = sum_value(operands, rows)
        return (value > 0) - (value < 0)
    total = stack(WIDE_WORDS)
    _clear(total)
    for position in range(len(rows)):
        for index in range(ROW_START[rows[position]], ROW_TRANSLATED_END[rows[position]]):
            _add_term(total, operands.mantissas, TERMS[index])
    if total[WIDE_WORDS - 1] < 0:
        return -1
    return int(total[0] | total[1] | total[2] | total[3] | total[4] != 0)


@helper
def sum_value(operands: Operands, rows: Array) -> tuple[float, int]:
    """The sum of `rows` as (x, k): x * 2^(k - 1075 * degree), exact in sign and to a few ulps in size."""
    digits, product = stack(_DIGITS), stack(WIDE_WORDS)
    _clear(digits)
    low, high = _DIGITS, 0
    for position in range(len(rows)):
        row = rows[position]
        for index in range(ROW_START[row], _terms_end(operands, row)):
            if TERMS[index] >> SET_SHIFT & operands.zeros == 0:
                _clear(product)
                _add_term(product, operands.mantissas, TERMS[index])
                exponent = _exponent(operands, TERMS[index])
                _accumulate(digits, product, exponent)
                low = min(low, exponent >> 5)
                high = max(high, (exponent >> 5) + 2 * WIDE_WORDS + 1)
    return _leading_digits(digits, low, high)


@inline
def put_product(terms: Array, index: int, factor: int, x: float, y: float) -> None:
    """Write a term of `products_value` as three words."""
    terms[3 * index] = factor
    terms[3 * index + 1], terms[3 * index + 2] = float_bits(x), float_bits(y)


@helper
def products_value(terms: Array) -> tuple[float, int]:
    """A sum of products of an integer and two floats as (x, k): x * 2^(k - 2 * 1075), exact in sign."""
    digits, product = stack(_DIGITS), stack(WIDE_WORDS)
    _clear(digits)
    low, high = _DIGITS, 0
    for at in range(0, len(terms), 3):
        x, x_exponent = _split_float(terms[at + 1])
        y, y_exponent = _split_float(terms[at + 2])
        if terms[at] and x and y:
            _clear(product)
            add_product(product, terms[at], x, y, 1, 1)
            _accumulate(digits, product, x_exponent + y_exponent)
            low = min(low, (x_exponent + y_exponent) >> 5)
            high = max(high, ((x_exponent + y_exponent) >> 5) + 2 * WIDE_WORDS + 1)
    return _leading_digits(digits, low, high)


@helper
def triple_products_value(terms: Array) -> tuple[float, int]:
    """A sum of products of three floats, given by their bits, as (x, k): x * 2^(k - 3 * 1075), exact in sign."""
    digits, product = stack(_DIGITS), stack(WIDE_WORDS)
    _clear(digits)
    for at in range(0, len(terms), 3):
        x, x_exponent = _split_float(terms[at])
        y, y_exponent = _split_float(terms[at + 1])
        z, z_exponent = _split_float(terms[at + 2])
        _clear(product)
        add_product(product, x, y, z, 1, 1)
        _accumulate(digits, product, x_exponent + y_exponent + z_exponent)
    return _leading_digits(digits, 0, _DIGITS - 2)


@inline
def _accumulate(digits: Array, product: Array, exponent: int) -> None:
    """Add product * 2^exponent. Digits hold 32 bits in 64, so that carries can wait."""
    base, shift = exponent >> 5, exponent & 31
    for index in range(2 * WIDE_WORDS):
        digit = product[index >> 1] >> 32 * (index & 1)
        if index < 2 * WIDE_WORDS - 1:
            digit &= _DIGIT
        digits[base + index] += digit << shift & _DIGIT
        digits[base + index + 1] += digit << shift >> 32


@inline
def _leading_digits(digits: Array, low: int, high: int) -> tuple[float, int]:
    # With digits balanced about zero, the highest non-zero one has the sign of the whole.
    top = -1
    for index in range(low, high + 1):
        carry = (digits[index] + (1 << 31)) >> 32
        digits[index] -= carry << 32
        digits[index + 1] += carry
        if digits[index]:
            top = index
    value = 0.0
    for index in range(max(top - 2, 0), top + 1):
        value = math.ldexp(value, -32) + digits[index]
    return value, 32 * top
