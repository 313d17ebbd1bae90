"""Evaluation tables of any polynomial (Algorithm 1 of Hristov, Hotz and Masood), evaluated exactly by gmpy2."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import sympy

from predicates.any_order import AnyOrder
from predicates.expansion import Monomials, Terms, expand, monomials_of, rational, value_of
from predicates.schemes import TABLE_SCHEMES, TILT, Exponents, check_scheme, product_key

Points = tuple[tuple[sympy.Symbol, ...], ...]


@dataclass(frozen=True)
class Row:
    """The coefficient of one ε-product; under Yap's schemes, one partial derivative."""

    product: str
    variables: tuple[sympy.Symbol, ...]
    #: Each term as its rational coefficient and the indices of its factors in `variables`.
    monomials: Monomials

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
        arguments: The same in the order in which the predicate takes them. Only `paper_table` can make them differ.
        rows: Each has `product`, `expression`, `terms` and `operations`.

    Example:
        >>> print(predicates.paper_table("orient", "sos").evaluate([(0, 0), (1, 1), (2, 2)]))
        +1 at depth 1
    """

    predicate: str
    scheme: str
    points: Points
    rows: tuple[Row, ...]
    arguments: Points = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "arguments", self.arguments or self.points)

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
            if total := value_of(row.monomials, values):
                return Evaluation(1 if total > 0 else -1, depth)
        return Evaluation(None, None)

    def __call__(self, points: Any, ids: Any) -> Any:
        """The perturbed sign of the polynomial for rows of ids in any order, as `orient` gives it.

        Args:
            points: (n, coordinates) ints, floats or fractions. A point's id is its index.
            ids: One row with an id for each of `arguments`, which gives an int; or many, which give an int8 array.

        Returns:
            +1 or -1. Only the scheme "world" can give 0, for unresolved.

        Example:
            >>> predicates.paper_table("orient", "sos")([(0, 0), (1, 1), (2, 2)], [(0, 1, 2), (1, 0, 2)]).tolist()
            [1, -1]
        """
        return any_order_of(self).signs(points, ids)


@lru_cache(64)
def _any_order(polynomial: sympy.Expr, arguments: Points, scheme: str) -> AnyOrder:
    return AnyOrder(polynomial, arguments, scheme)


def any_order_of(table: Table) -> AnyOrder:
    return _any_order(table.rows[0].expression if table.rows else sympy.S.Zero, table.arguments, table.scheme)


def derive_table(
    polynomial: sympy.Expr, points: Sequence[Sequence[sympy.Symbol]], scheme: str = "sos", name: str = "predicate"
) -> Table:
    """Derive the evaluation table of a polynomial.

    Args:
        polynomial: A SymPy expression with rational coefficients.
        points: The coordinate symbols of each point, by rising vertex id. The rows, and `evaluate`, hold for that
            order of ids. Calling the table takes any order.
        scheme: One of `SCHEMES`; or "tilt", for which each point is (a, b, u, v).
        name: For messages and for C++.

    Example:
        >>> import sympy
        >>> p, q = sympy.symbols("p q")
        >>> [str(row) for row in predicates.derive_table(p - q, [[p], [q]]).rows]
        ['p - q', '1']
    """
    check_scheme(scheme, TABLE_SCHEMES)
    if scheme == TILT and any(len(point) != 4 for point in points):
        raise ValueError("the scheme 'tilt' needs four symbols a point: its two coordinates, and then their tilts")
    if scheme == "world" and any(len(point) != 2 for point in points):
        raise ValueError("the scheme 'world' is defined for points of the plane only; give two symbols a point")
    variables = tuple(symbol for point in points for symbol in point)
    grouped = expand(polynomial, points, scheme)

    sizes = list(map(len, points))
    rows = []
    for powers in sorted(grouped, key=lambda powers: product_key(scheme, powers, sizes, range(len(points)))):
        rows.append(make_row(scheme, variables, powers, grouped[powers]))
        if rows[-1].is_constant:
            break
    return Table(name, scheme, tuple(tuple(point) for point in points), tuple(rows))


def make_row(scheme: str, variables: tuple[sympy.Symbol, ...], powers: Exponents, terms: Terms) -> Row:
    """The row of one entry of `expand`."""
    derivative = scheme.startswith("yap")
    names = ["e"] if scheme == "world" else [f"{'d' if derivative else 'e'}({symbol})" for symbol in variables]
    names += ["delta1", "delta2"] * (scheme == TILT)
    product = " ".join(name + (f"^{n}" if n > 1 else "") for name, n in zip(names, powers, strict=True) if n)
    scale = math.prod(map(math.factorial, powers)) if derivative else 1
    return Row(product or "1", variables, monomials_of(terms, scale))
