"""The public predicates: perturbed signs for rows of point ids."""

from collections.abc import Callable
from typing import Any

import numpy as np

from predicates.crossings import is_later
from predicates.exact import perturbed_sign
from predicates.id_rows import read_rows
from predicates.orientation import is_left, precedes
from predicates.packed import ORDER, SLANT
from predicates.plane import Plane, make_plane
from predicates.runtime.buffers import Array, part, stack
from predicates.runtime.jit import inline, kernel


def compare(points: Any, ids: Any, scheme: str = "sos") -> Any:
    """The perturbed lexicographic order of two points.

    Args:
        points: (n, 2) ints, floats or fractions. A point's id is its index.
        ids: One row (i, j), which gives an int; or rows (..., 2), which give an int8 array (...).
        scheme: "sos", "yap-lex" or "yap-total".

    Returns:
        -1 if point i comes before point j, else +1.

    Example:
        >>> predicates.compare([(0, 5), (1, 0), (1, 0)], [(0, 1), (1, 2)]).tolist()
        [-1, 1]
    """
    return _signs(points, ids, 2, scheme, _compare_rows, ["compare"])


def orient(points: Any, ids: Any, scheme: str = "sos") -> Any:
    """The perturbed orientation of three points.

    Args:
        points: As for `compare`.
        ids: One row (i, j, k), or rows (..., 3).
        scheme: As for `compare`.

    Returns:
        +1 if point k is left of the line from i to j, else -1.

    Example:
        Collinear points turn, too:

        >>> predicates.orient([(0, 0), (1, 1), (2, 2)], (0, 1, 2))
        1
    """
    return _signs(points, ids, 3, scheme, _orient_rows, ["orient"])


def order(points: Any, ids: Any, scheme: str = "sos") -> Any:
    """The perturbed order in which two lines cross a third. They may share points.

    Args:
        points: As for `compare`.
        ids: One row (p, q, r, s, u, v), or rows (..., 6).
        scheme: As for `compare`.

    Returns:
        -1 if the line rs crosses the line from p to q before uv does, else +1.

    Example:
        >>> predicates.order([(0, 0), (9, 0), (2, -1), (2, 1), (5, -1), (5, 1)], (0, 1, 2, 3, 4, 5))
        -1
    """
    return _signs(points, ids, 6, scheme, _order_rows, ["order", "slant", "slant"])


def _signs(points: Any, ids: Any, width: int, scheme: str, compiled: Callable[..., None], factors: list[str]) -> Any:
    given = read_rows(points, ids, width)
    signs = np.zeros(len(given.rows), np.int8)
    if given.floats is None:
        signs[:] = [_rational_sign(given.points, row, scheme, factors) for row in given.rows.tolist()]
    else:
        compiled(make_plane(given.floats, scheme)[0], given.rows, signs)
    return given.answer(signs)


def _rational_sign(points: Any, row: list[int], scheme: str, factors: list[str]) -> int:
    from predicates import polynomials
    from predicates.reference import reference_sign

    sign = 1
    for name, ids in zip(factors, [row, row[:4], row[:2] + row[4:]], strict=False):
        sign *= reference_sign(getattr(polynomials, name), points, ids, scheme)
    return sign


@kernel
def _compare_rows(plane: Plane, ids: Array, signs: Array) -> None:
    for row in range(len(signs)):
        i, j = ids[2 * row], ids[2 * row + 1]
        if i != j:
            signs[row] = -1 if precedes(plane, i, j) else 1


@kernel
def _orient_rows(plane: Plane, ids: Array, signs: Array) -> None:
    for row in range(len(signs)):
        i = ids[3 * row]
        j = ids[3 * row + 1]
        k = ids[3 * row + 2]
        if i != j and j != k and i != k:
            signs[row] = 1 if is_left(plane, i, j, k) else -1


@kernel
def _order_rows(plane: Plane, ids: Array, signs: Array) -> None:
    for row in range(len(signs)):
        signs[row] = _order(plane, part(ids, 6 * row, 6 * row + 6))


@inline
def _passes(plane: Plane, p: int, q: int, r: int, s: int) -> bool:
    return p != q and r != p and r != q and s != p and s != q and is_left(plane, p, q, r) != is_left(plane, p, q, s)


@inline
def _order(plane: Plane, ids: Array) -> int:
    p = ids[0]
    q = ids[1]
    r = ids[2]
    s = ids[3]
    u = ids[4]
    v = ids[5]
    if _passes(plane, p, q, r, s) and _passes(plane, p, q, u, v):
        r, s = (s, r) if is_left(plane, p, q, r) else (r, s)
        u, v = (v, u) if is_left(plane, p, q, u) else (u, v)
        if r == u and s == v:
            return 0
        return 1 if is_later(plane, p, q, r, s, u, v) else -1
    second = stack(4)
    second[0], second[1], second[2], second[3] = p, q, u, v
    slants = perturbed_sign(plane, SLANT, part(ids, 0, 4)) * perturbed_sign(plane, SLANT, second)
    return slants * perturbed_sign(plane, ORDER, ids)
