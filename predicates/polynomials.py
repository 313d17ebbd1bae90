"""The predicates as polynomials in the coordinates of their points."""

from collections.abc import Callable, Sequence

import sympy

Point = tuple[sympy.Expr, sympy.Expr]
Polynomial = Callable[..., sympy.Expr]


def symbolic_points(names: Sequence[object]) -> list[Point]:
    """One point (a<name>, b<name>) for each name."""
    return [(sympy.Symbol(f"a{name}"), sympy.Symbol(f"b{name}")) for name in names]


def _cross(tail: Point, head: Point, other_tail: Point, other_head: Point) -> sympy.Expr:
    return (head[0] - tail[0]) * (other_head[1] - other_tail[1]) - (head[1] - tail[1]) * (other_head[0] - other_tail[0])


def compare(p: Point, q: Point) -> sympy.Expr:
    """Positive when p follows q. Perturbed abscissae never tie, so this is the whole lexicographic order."""
    return p[0] - q[0]


def orient(p: Point, q: Point, r: Point) -> sympy.Expr:
    """Positive when r is left of the line from p to q."""
    return _cross(p, q, p, r)


def slant(p: Point, q: Point, r: Point, s: Point) -> sympy.Expr:
    """Positive when rs passes the line pq from right to left: the denominator of their crossing."""
    return _cross(p, q, r, s)


def order(p: Point, q: Point, r: Point, s: Point, u: Point, v: Point) -> sympy.Expr:
    """Parametrized segment order: times both slants, positive when rs crosses pq later than uv does."""
    return _cross(p, r, r, s) * slant(p, q, u, v) - _cross(p, u, u, v) * slant(p, q, r, s)


def dual_line(p: Point, q: Point) -> list[sympy.Expr]:
    """The line pq as a homogeneous point of the dual plane; its last coordinate is 0 if it passes the origin."""
    return [q[1] - p[1], p[0] - q[0], q[0] * p[1] - p[0] * q[1]]


def order_dual(p: Point, q: Point, r: Point, s: Point, u: Point, v: Point) -> sympy.Expr:
    """Dual segment order: the orientation of the three lines as homogeneous points."""
    return sympy.Matrix([dual_line(p, q), dual_line(r, s), dual_line(u, v)]).det(method="berkowitz")


def dual_side(p: Point, q: Point, r: Point, s: Point) -> sympy.Expr:
    """The sign correction of the dual form: which of the two double cones of pq holds the dual point of rs.

    It is the line rs evaluated at p less its value at q. Nothing is divided by the last homogeneous coordinate,
    so a line through the origin needs no case of its own.
    """
    x, y, _ = dual_line(r, s)
    return x * (q[0] - p[0]) + y * (q[1] - p[1])


def _abscissa_numerator(p: Point, q: Point, r: Point, s: Point) -> sympy.Expr:
    return p[0] * slant(p, q, r, s) + (q[0] - p[0]) * _cross(p, r, r, s)


def crossing_after_point(p: Point, q: Point, r: Point, s: Point, x: Point) -> sympy.Expr:
    """Times the slant, positive when the crossing of pq and rs has a greater abscissa than x."""
    return _abscissa_numerator(p, q, r, s) - x[0] * slant(p, q, r, s)


def crossing_after_crossing(*points: Point) -> sympy.Expr:
    """Times both slants, positive when the crossing of the first two segments lies right of that of the last two."""
    first, second = points[:4], points[4:]
    return _abscissa_numerator(*first) * slant(*second) - _abscissa_numerator(*second) * slant(*first)
