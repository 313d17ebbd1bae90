"""Evaluation tables of any polynomial (Algorithm 1 of Hristov, Hotz and Masood), evaluated exactly by gmpy2."""

import math
import numbers
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import gmpy2
import sympy

from predicates.schemes import Exponents, check_scheme, significance

Terms = dict[Exponents, Any]


@dataclass(frozen=True)
class Row:
    """The coefficient of one ε-product; under Yap's schemes, one partial derivative."""

    product: str
    variables: tuple[sympy.Symbol, ...]
    #: Each term as its rational coefficient and the indices of its factors in `variables`.
    monomials: tuple[tuple[Any, tuple[int, ...]], ...]

    @cached_property
    def expression(self) -> sympy.Expr:
        """The row as a SymPy expression."""
        return sympy.Add(
            *(
                sympy.Mul(sympy.Rational(int(c.numerator), int(c.denominator)), *(self.variables[i] for i in factors))
                for c, factors in self.monomials
            )
        )

    def __str__(self) -> str:
        """The row in Python syntax."""
        terms = []
        for coefficient, factors in self.monomials:
            powers = [f"{self.variables[i]}" + f"**{n}" * (n > 1) for i, n in Counter(factors).items()]
            size = [str(abs(coefficient))] * (abs(coefficient) != 1 or not factors)
            terms.append(("- " if coefficient < 0 else "+ ") + "*".join(size + powers))
        text = " ".join(terms)
        return text[2:] if text[0] == "+" else "-" + text[2:]

    @property
    def terms(self) -> int:
        """The number of terms."""
        return len(self.monomials)

    @property
    def operations(self) -> int:
        """Additions and multiplications, as written out. A power is one operation; a sign is none."""
        total = self.terms - 1
        for coefficient, factors in self.monomials:
            bases = set(factors)
            if bases:
                total += len(bases) - 1 + (abs(coefficient) != 1) + sum(factors.count(i) > 1 for i in bases)
        return total

    @property
    def is_constant(self) -> bool:
        """Whether the row is a non-zero constant, which ends its table."""
        return not any(factors for _, factors in self.monomials)


class Evaluation(NamedTuple):
    """A sign and the row that gave it, counted from 0. Both are None when every row vanished.

    Example:
        >>> predicates.paper_table("orient", "world").evaluate([(1, 1)] * 3).resolved
        False
    """

    sign: int | None
    depth: int | None

    @property
    def resolved(self) -> bool:
        """Whether some row decided."""
        return self.sign is not None

    def __str__(self) -> str:
        return f"{self.sign:+d} at depth {self.depth}" if self.resolved else "unresolved"


@dataclass(frozen=True)
class Table:
    """The non-zero rows of a perturbed polynomial, the most significant first, up to the first constant.

    Attributes:
        predicate, scheme: Their names.
        points: The coordinate symbols of each point, by rising id.
        rows: Each has `product`, `expression`, `terms` and `operations`.

    Example:
        >>> print(predicates.paper_table("orient", "sos").evaluate([(0, 0), (1, 1), (2, 2)]))
        +1 at depth 1
    """

    predicate: str
    scheme: str
    points: tuple[tuple[sympy.Symbol, ...], ...]
    rows: tuple[Row, ...]

    @property
    def has_constant_row(self) -> bool:
        """Whether the table is sure to decide every input."""
        return bool(self.rows) and self.rows[-1].is_constant

    @property
    def depth(self) -> int:
        """The index of the last row."""
        return len(self.rows) - 1

    def evaluate(self, points: Sequence[Sequence[Any]]) -> Evaluation:
        """The exact perturbed sign at `points` (ints, floats or fractions), given in the order of `self.points`."""
        if [len(point) for point in points] != [len(point) for point in self.points]:
            raise ValueError(f"the table takes the points {self.points}; pass one number for each coordinate")
        values = [rational(value) for point in points for value in point]
        for depth, row in enumerate(self.rows):
            total = 0
            for term, factors in row.monomials:
                for index in factors:
                    term = term * values[index]
                total += term
            if total:
                return Evaluation(1 if total > 0 else -1, depth)
        return Evaluation(None, None)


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
    """The perturbed polynomial: for the exponents of each ε-product, its coefficient's terms."""
    variables = [symbol for point in points for symbol in point]
    epsilons = [sympy.Dummy() for _ in range(1 if scheme == "world" else len(variables))]
    ring, *generators = sympy.ring(variables + epsilons, sympy.QQ)
    plain = generators[: len(variables)]
    small = generators[len(variables) :]
    if scheme == "world":
        (e,) = small
        moved = []
        for a, b in zip(plain[::2], plain[1::2], strict=True):
            moved += [a + e * b, b + e**2 * a + e**3 * (a**2 + b**2)]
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


def derive_table(
    polynomial: sympy.Expr, points: Sequence[Sequence[sympy.Symbol]], scheme: str = "sos", name: str = "predicate"
) -> Table:
    """Derive the evaluation table of a polynomial.

    Args:
        polynomial: A SymPy expression with rational coefficients.
        points: The coordinate symbols of each point, by rising vertex id. The table holds for that order of ids.
        scheme: One of `SCHEMES`.
        name: For messages and for C++.

    Example:
        >>> import sympy
        >>> p, q = sympy.symbols("p q")
        >>> [str(row) for row in predicates.derive_table(p - q, [[p], [q]]).rows]
        ['p - q', '1']
    """
    check_scheme(scheme)
    if scheme == "world" and any(len(point) != 2 for point in points):
        raise ValueError("the scheme 'world' is defined for points of the plane only; give two symbols a point")
    variables = tuple(symbol for point in points for symbol in point)
    grouped = expand(polynomial, points, scheme)

    def rank(powers: Exponents) -> Exponents:
        remaining = iter(powers)
        return (
            powers if scheme == "world" else significance(scheme, [tuple(next(remaining) for _ in p) for p in points])
        )

    rows = []
    for powers in sorted(grouped, key=rank):
        rows.append(make_row(scheme, variables, powers, grouped[powers]))
        if rows[-1].is_constant:
            break
    return Table(name, scheme, tuple(tuple(point) for point in points), tuple(rows))


def make_row(scheme: str, variables: tuple[sympy.Symbol, ...], powers: Exponents, terms: Terms) -> Row:
    """The row of one entry of `expand`."""
    derivative = scheme.startswith("yap")
    names = ["e"] if scheme == "world" else [f"{'d' if derivative else 'e'}({symbol})" for symbol in variables]
    product = " ".join(name + (f"^{n}" if n > 1 else "") for name, n in zip(names, powers, strict=True) if n)
    scale = math.prod(map(math.factorial, powers)) if derivative else 1
    monomials = tuple(
        (scale * terms[exponents], tuple(i for i, n in enumerate(exponents) for _ in range(n)))
        for exponents in sorted(terms, reverse=True)
    )
    return Row(product or "1", variables, monomials)
