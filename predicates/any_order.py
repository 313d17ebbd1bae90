"""Signs of any polynomial, for rows of ids in any order: a float filter on arrays, and then rationals.

The filter. With u = 2^-53, a term of degree d is off by at most 2d + 1 roundings: of its coefficient, of the
differences that are its factors, and of their products. Summing n terms adds n - 1. So the sum is within
(2d + n) u + O(u²) times the sum of the terms' sizes, and twice that covers the rounding of the bound too. Factors are
kept to sizes at which nothing overflows or underflows.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import sympy

from predicates.expansion import Monomials, Terms, expand, monomials_of, rational, value_of
from predicates.id_rows import read_rows
from predicates.runtime.buffers import Array
from predicates.schemes import Exponents, product_key

#: Binades that the factors of a term may span together, and its coefficient.
_FACTOR_BITS, _COEFFICIENT_BITS = 900, 100
#: So many rows stay in the processor's cache.
_ROWS_AT_ONCE = 1 << 13


class Filter(NamedTuple):
    """The unperturbed polynomial in floats."""

    monomials: list[tuple[float, tuple[int, ...]]]
    #: If moving all points alike changes nothing, they are taken from the first. The terms are then fewer and smaller.
    is_translated: bool
    #: The greatest error, as a share of the sum of the terms' sizes.
    error: float
    #: A factor must be zero, or between the inverse of this and this.
    largest: float

    def signs(self, coordinates: Array) -> Array:
        """For (points, axes, rows) floats; 0 where it cannot tell."""
        moved = coordinates - coordinates[0] if self.is_translated else coordinates
        factors = moved.reshape(-1, coordinates.shape[2])
        total, size = np.zeros((2, coordinates.shape[2]))
        for coefficient, indices in self.monomials:
            term = np.full(len(total), coefficient)
            for index in indices:
                term *= factors[index]
            total += term
            size += np.abs(term)
        sizes = np.abs(factors)
        is_safe = ((sizes == 0) | (sizes > 1 / self.largest) & (sizes < self.largest)).all(axis=0)
        return np.where(is_safe & (np.abs(total) > self.error * size), np.sign(total), 0)


def make_filter(polynomial: sympy.Expr, arguments: Sequence[Sequence[sympy.Symbol]]) -> Filter:
    variables = [symbol for point in arguments for symbol in point]
    whole = sympy.Poly(polynomial, *variables, domain=sympy.QQ)
    is_translated = all(sum(map(whole.diff, axis), 0 * whole).is_zero for axis in zip(*arguments, strict=True))
    monomials = [
        (coefficient, factors)
        for coefficient, factors in monomials_of({powers: rational(own) for powers, own in whole.terms() if own})
        if not (is_translated and min(factors, default=len(variables)) < len(arguments[0]))
    ]
    if not all(2.0**-_COEFFICIENT_BITS < abs(coefficient) < 2.0**_COEFFICIENT_BITS for coefficient, _ in monomials):
        monomials = []
    degree = max((len(factors) for _, factors in monomials), default=0)
    error, largest = (2 * degree + len(monomials)) * 2.0**-52, 2.0 ** (_FACTOR_BITS // max(degree, 1))
    return Filter([(float(own), factors) for own, factors in monomials], is_translated, error, largest)


class AnyOrder:
    """One expansion serves all orders of ids. They only decide the order of its rows, and which of them merge."""

    def __init__(self, polynomial: sympy.Expr, arguments: Sequence[Sequence[sympy.Symbol]], scheme: str) -> None:
        if len(set(map(len, arguments))) != 1:
            raise ValueError("to take ids, all points of a table must have the same number of coordinates")
        self.width, self.dimension, self.scheme = len(arguments), len(arguments[0]), scheme
        self.filter = make_filter(polynomial, arguments)
        self.expansion = expand(polynomial, arguments, scheme)
        self._rows_by_ranks: dict[tuple[int, ...], list[Monomials]] = {}

    def signs(self, points: Any, ids: Any) -> Any:
        given = read_rows(points, ids, self.width, self.dimension)
        signs = np.zeros(len(given.rows), np.int8)
        if given.floats is not None:
            floats = given.floats.astype(np.float64, copy=False)
            with np.errstate(all="ignore"):
                for start in range(0, len(signs), _ROWS_AT_ONCE):
                    coordinates = floats.take(given.rows[start : start + _ROWS_AT_ONCE], axis=0).transpose(1, 2, 0)
                    signs[start : start + _ROWS_AT_ONCE] = self.filter.signs(np.ascontiguousarray(coordinates))
        for row in np.flatnonzero(signs == 0).tolist():
            signs[row] = self._exact_sign(given.points, given.rows[row].tolist())
        return given.answer(signs, may_vanish=self.scheme == "world")

    def _exact_sign(self, points: Any, ids: list[int]) -> int:
        values = [rational(value) for one in ids for value in points[one]]
        ranks = tuple(sum(other < one for other in ids) for one in ids)
        if ranks not in self._rows_by_ranks:
            self._rows_by_ranks[ranks] = self._rows_for(ranks)
        for row in self._rows_by_ranks[ranks]:
            if value := value_of(row, values):
                return 1 if value > 0 else -1
        return 0

    def _rows_for(self, ranks: tuple[int, ...]) -> list[Monomials]:
        """The most significant first. Arguments of one rank are one point."""
        merged: dict[Exponents, Terms] = defaultdict(lambda: defaultdict(int))
        for powers, terms in self.expansion.items():
            key = product_key(self.scheme, powers, [self.dimension] * self.width, ranks)
            for exponents, coefficient in terms.items():
                merged[key][exponents] += coefficient
        return [monomials_of(merged[key]) for key in sorted(merged)]
