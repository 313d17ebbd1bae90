"""Exact values of table rows at float64 coordinates, in integer arithmetic.

Coordinates that fit 60 bits at a common scale for each axis are moved so that slot 0 is the origin and summed in 320
bits. Any others go through an accumulator that spans all exponents of a product of five float64s.

Under a tilt, a row is a polynomial in δ1 and δ2. The coefficient of δ1^m δ2^n has the row's terms with tilts for m
factors of the first axis and n of the second, in every way. Its *power* is the number m + POWER_STEP * n.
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
from predicates.runtime.buffers import Array, part, stack
from predicates.runtime.intrinsics import WIDE_WORDS, add_product, bit_count, float_bits, trailing_zeros
from predicates.runtime.jit import helper, inline

_NARROW_BITS = 60
_CROSS_WORDS = 3 * 8
_DIGIT = (1 << 32) - 1
_DIGITS = (MAX_DEGREE * 2100 + 64 * WIDE_WORDS) // 32 + 4
#: The tilt of a coordinate is so much further on among the operands.
_TILT = ONE + 1
COORDINATES = 2 * _TILT
POWER_STEP, POWER_BITS = 4, 4
_FIRST_AXIS, _SECOND_AXIS = 0x5555, 0xAAAA


class Operands(NamedTuple):
    """The coordinates of a predicate's arguments: each is mantissa * 2^(exponent - 1075)."""

    mantissas: Array
    exponents: Array
    #: Whether each axis has one exponent, and slot 0 is the origin.
    narrow: bool
    #: The set of coordinates that are zero, and of those whose tilt is not.
    zeros: int
    tilted: int


@inline
def _split_float(bits: int) -> tuple[int, int]:
    """The float64 with these bits is mantissa * 2^(exponent - 1075)."""
    exponent = bits >> 52 & 2047
    magnitude = bits & ((1 << 52) - 1) | (exponent != 0) << 52
    return -magnitude if bits < 0 else magnitude, max(exponent, 1)


@inline
def load_operands(plane: Plane, ids: Array, mantissas: Array, exponents: Array) -> Operands:
    """Read the points `ids` and their tilts into the two buffers, of COORDINATES elements each."""
    mantissas[ONE], exponents[ONE] = 1, 0
    narrow, nonzero = _load(plane.points, ids, mantissas, exponents)
    tilted = 0
    if len(plane.tilts):
        _, tilted = _load(plane.tilts, ids, part(mantissas, _TILT, COORDINATES), part(exponents, _TILT, COORDINATES))
    return Operands(mantissas, exponents, narrow, ~nonzero & (1 << ONE) - 1, tilted)


@helper
def _load(points: Array, ids: Array, mantissas: Array, exponents: Array) -> tuple[bool, int]:
    """Return whether the coordinates are narrow, as tilts always are, and the set of those that are not zero."""
    count = 2 * len(ids)
    for index in range(count):
        point = points[ids[index >> 1]]
        mantissas[index], exponents[index] = _split_float(float_bits(point.b if index & 1 else point.a))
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
    nonzero = 0
    for index in range(count):
        nonzero |= (mantissas[index] != 0) << index
    return narrow, nonzero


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
        if TERMS[index] >> SET_SHIFT & operands.zeros & ~operands.tilted == 0:
            return True
    return False


@inline
def _power_of(coordinates: int) -> int:
    return bit_count(coordinates & _FIRST_AXIS) + POWER_STEP * bit_count(coordinates & _SECOND_AXIS)


@inline
def highest_power(row: int) -> int:
    """That with tilts in place of all factors."""
    return _power_of(TERMS[ROW_START[row]] >> SET_SHIFT)


@inline
def _next_choice(operands: Operands, term: int, power: int, last: int) -> int:
    """The next set of a term's factors to take tilts for, or -1. The first follows -1. None leaves a zero factor."""
    factors = term >> SET_SHIFT
    needed, free = factors & operands.zeros, factors & operands.tilted & ~operands.zeros
    if needed & ~operands.tilted or (power == 0 and last >= 0):
        return -1
    if power == 0:
        return -1 if needed else 0
    while last != needed | free:
        # The subsets of `free`, counting up.
        last = needed if last < 0 else needed | ((last & free) - free) & free
        if _power_of(last) == power:
            return last
    return -1


@inline
def _factor(term: int, choice: int, position: int) -> int:
    coordinate = term >> FACTOR_BITS * position & (1 << FACTOR_BITS) - 1
    return coordinate + _TILT * (choice >> coordinate & 1)


@inline
def _add_term(total: Array, m: Array, term: int, choice: int) -> None:
    first, second = m[_factor(term, choice, 0)], m[_factor(term, choice, 1)]
    third, fourth, fifth = m[_factor(term, choice, 2)], m[_factor(term, choice, 3)], m[_factor(term, choice, 4)]
    add_product(total, -first if term >> NEGATIVE_BIT & 1 else first, second, third, fourth, fifth)


@inline
def _exponent(operands: Operands, term: int, choice: int) -> int:
    total = 0
    for position in range(MAX_DEGREE):
        total += operands.exponents[_factor(term, choice, position)]
    return total


@inline
def _clear(words: Array) -> None:
    for index in range(len(words)):
        words[index] = 0


@inline
def sum_sign(operands: Operands, rows: Array, power: int) -> int:
    """The sign of one power's coefficient in the sum of `rows`, which have the same degree in each axis."""
    if not operands.narrow:
        value, _ = sum_value(operands, rows, power)
        return (value > 0) - (value < 0)
    total = stack(WIDE_WORDS)
    _clear(total)
    for position in range(len(rows)):
        for index in range(ROW_START[rows[position]], ROW_TRANSLATED_END[rows[position]]):
            choice = _next_choice(operands, TERMS[index], power, -1)
            while choice >= 0:
                _add_term(total, operands.mantissas, TERMS[index], choice)
                choice = _next_choice(operands, TERMS[index], power, choice)
    if total[WIDE_WORDS - 1] < 0:
        return -1
    return int(total[0] | total[1] | total[2] | total[3] | total[4] != 0)


@helper
def sum_value(operands: Operands, rows: Array, power: int) -> tuple[float, int]:
    """That coefficient as (x, k): x * 2^(k - 1075 * degree), exact in sign and to a few ulps in size."""
    digits, product = stack(_DIGITS), stack(WIDE_WORDS)
    _clear(digits)
    low, high = _DIGITS, 0
    for position in range(len(rows)):
        row = rows[position]
        for index in range(ROW_START[row], _terms_end(operands, row)):
            choice = _next_choice(operands, TERMS[index], power, -1)
            while choice >= 0:
                _clear(product)
                _add_term(product, operands.mantissas, TERMS[index], choice)
                exponent = _exponent(operands, TERMS[index], choice)
                _accumulate(digits, product, exponent)
                low = min(low, exponent >> 5)
                high = max(high, (exponent >> 5) + 2 * WIDE_WORDS + 1)
                choice = _next_choice(operands, TERMS[index], power, choice)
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
def cross_value(
    pa: float, pb: float, qa: float, qb: float, ra: float, rb: float, sa: float, sb: float
) -> tuple[float, int]:
    """(q - p) x (s - r) as (x, k): x * 2^k, exact in sign."""
    terms = stack(_CROSS_WORDS)
    for index, (sign, a, b) in enumerate(((1, qa, qb), (-1, pa, pb))):
        put_product(terms, 4 * index, sign, a, sb)
        put_product(terms, 4 * index + 1, -sign, a, rb)
        put_product(terms, 4 * index + 2, -sign, b, sa)
        put_product(terms, 4 * index + 3, sign, b, ra)
    value, exponent = products_value(terms)
    return value, exponent - 2 * 1075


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
