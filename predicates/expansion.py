"""A polynomial with its perturbation multiplied out, in exact rationals."""

import numbers
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import gmpy2
import sympy

from predicates.schemes import TILT, Exponents

#: A polynomial: for the exponents of each term, its coefficient.
Terms = dict[Exponents, Any]
#: The same as pairs of a coefficient and the indices of its factors.
Monomials = tuple[tuple[Any, tuple[int, ...]], ...]


def rational(value: Any) -> Any:
    """`value` as a gmpy2 rational, without rounding."""
    if isinstance(value, gmpy2.mpq):
        return value
    if isinstance(value, numbers.Rational):
        return gmpy2.mpq(int(value.numerator), int(value.denominator))
    try:
        return gmpy2.mpq(*value.as_integer_ratio())
    except (OverflowError, ValueError, AttributeError):
        raise ValueError(f"{value!r} is not a finite number") from None


def expand(polynomial: sympy.Expr, points: Sequence[Sequence[sympy.Symbol]], scheme: str) -> dict[Exponents, Terms]:
    """The perturbed polynomial: for the exponents of each ε-product, its coefficient's terms.

    Under the tilt a point is (a, b, u, v), and the exponents of δ1 and δ2 follow those of the εs.
    """
    variables = [symbol for point in points for symbol in point]
    epsilons = [sympy.Dummy() for _ in range(1 if scheme == "world" else len(variables) + 2 * (scheme == TILT))]
    ring, *generators = sympy.ring(variables + epsilons, sympy.QQ)
    plain = generators[: len(variables)]
    small = generators[len(variables) :]
    if scheme == "world":
        (e,) = small
        moved = []
        for a, b in zip(plain[::2], plain[1::2], strict=True):
            moved += [a + e * b, b + e**2 * a + e**3 * (a**2 + b**2)]
    elif scheme == TILT:
        moved = []
        for first in range(0, len(plain), 4):
            a, b, u, v = plain[first : first + 4]
            moved += [a + small[-2] * u + small[first], b + small[-1] * v + small[first + 1], u, v]
    else:
        moved = [x + e for x, e in zip(plain, small, strict=True)]
    try:
        unperturbed = ring.from_expr(sympy.sympify(polynomial))
    except ValueError:
        raise ValueError(f"the predicate must be a polynomial in {variables} with rational coefficients") from None
    grouped: dict[Exponents, Terms] = defaultdict(dict)
    for powers, coefficient in unperturbed.compose(list(zip(plain, moved, strict=True))).items():
        grouped[powers[len(variables) :]][powers[: len(variables)]] = rational(coefficient)
    return grouped


def monomials_of(terms: Terms, scale: int = 1) -> Monomials:
    return tuple(
        (scale * terms[exponents], tuple(i for i, n in enumerate(exponents) for _ in range(n)))
        for exponents in sorted(terms, reverse=True)
    )


def value_of(monomials: Monomials, values: Sequence[Any]) -> Any:
    total = 0
    for term, factors in monomials:
        for index in factors:
            term = term * values[index]
        total += term
    return total
