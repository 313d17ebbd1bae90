"""Perturbed signs in gmpy2, by multiplying out the perturbation itself. It reads no generated table.

This is the reference for the compiled signs, and the last fallback for numbers that float64 cannot hold.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from predicates.expansion import rational
from predicates.polynomials import Polynomial
from predicates.schemes import Exponents, scheme_number, significance


class _Series:
    """A polynomial in the ε-variables with rational coefficients."""

    def __init__(self, terms: dict[Exponents, Any]) -> None:
        self.terms = {powers: coefficient for powers, coefficient in terms.items() if coefficient}

    def __add__(self, other: "_Series") -> "_Series":
        return _Series(
            {k: self.terms.get(k, 0) + other.terms.get(k, 0) for k in self.terms.keys() | other.terms.keys()}
        )

    def __sub__(self, other: "_Series") -> "_Series":
        return self + _Series({powers: -coefficient for powers, coefficient in other.terms.items()})

    def __mul__(self, other: "_Series") -> "_Series":
        terms: dict[Exponents, Any] = defaultdict(int)
        for powers, coefficient in self.terms.items():
            for other_powers, other_coefficient in other.terms.items():
                terms[tuple(map(int.__add__, powers, other_powers))] += coefficient * other_coefficient
        return _Series(terms)


def reference_sign(polynomial: Polynomial, points: Any, ids: Sequence[int], scheme: str = "sos") -> int:
    """The sign of `polynomial` at the perturbed `points[i]` for i in `ids`; 0 if it vanishes identically."""
    scheme_number(scheme)
    ranked = sorted(set(ids))
    size = 2 * len(ranked)

    def perturbed(point: int, axis: int) -> _Series:
        variable = 2 * ranked.index(point) + axis
        return _Series({(0,) * size: rational(points[point][axis]), tuple(int(i == variable) for i in range(size)): 1})

    terms = polynomial(*((perturbed(point, 0), perturbed(point, 1)) for point in ids)).terms
    if not terms:
        return 0
    leading = min(terms, key=lambda powers: significance(scheme, list(zip(powers[::2], powers[1::2], strict=True))))
    return 1 if terms[leading] > 0 else -1
