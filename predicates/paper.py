"""The tables of the paper's predicates, under the conventions that give its Tables 2 and 3."""

import functools
from dataclasses import replace

import sympy

from predicates import polynomials
from predicates.schemes import TILT
from predicates.tables import Table, derive_table

#: For each predicate, the ranks of its arguments' ids under Simulation of Simplicity. The paper's segments are
#: (l, i), (v, j) and (u, k), for i < j < k < l < u < v. The other schemes take the arguments in order.
_SOS_RANKS = {"compare": (0, 1), "orient": (0, 1, 2), "order": (3, 0, 5, 1, 4, 2)}
_NAMES = "ijkluv"


def argument_names(predicate: str, scheme: str, in_order: bool = False) -> list[str]:
    """The points that a table's polynomial is applied to. Their ids rise in alphabetical order."""
    if predicate not in _SOS_RANKS:
        raise ValueError(f"unknown predicate {predicate!r}; choose one of {', '.join(_SOS_RANKS)}")
    ranks = _SOS_RANKS[predicate]
    return [_NAMES[rank] for rank in (ranks if scheme == "sos" and not in_order else sorted(ranks))]


@functools.cache
def paper_table(predicate: str, scheme: str, form: str = "parametrized", *, in_order: bool = False) -> Table:
    """The table of one of the paper's predicates.

    Args:
        predicate: "compare", "orient" or "order".
        scheme: One of `SCHEMES`; or "tilt", for which each point is (a, b, u, v).
        form: For segment order, "parametrized" or "dual". Its sign is that of `order` times those of the two slants.
        in_order: Take the arguments by rising id under every scheme, so that `evaluate` means the same for all. By
            default segment order under "sos" takes them as the paper does, which its `arguments` say.

    Example:
        >>> print(predicates.paper_table("orient", "sos").rows[1])
        -aj + ak
    """
    if form not in ("parametrized", "dual"):
        raise ValueError(f"unknown form {form!r}; choose parametrized or dual")
    names = argument_names(predicate, scheme, in_order)
    polynomial = getattr(polynomials, "order_dual" if (predicate, form) == ("order", "dual") else predicate)
    plain = polynomials.symbolic_points(names)
    tilts = [sympy.symbols(f"u{name} v{name}") if scheme == TILT else () for name in names]
    arguments = tuple((*point, *tilt) for point, tilt in zip(plain, tilts, strict=True))
    points = [arguments[names.index(name)] for name in sorted(names)]
    return replace(derive_table(polynomial(*plain), points, scheme, predicate), arguments=arguments)
