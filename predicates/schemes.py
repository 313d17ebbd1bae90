"""The perturbation schemes: what each adds to a point, and which of two ε-products is larger."""

from collections.abc import Sequence

Exponents = tuple[int, ...]

#: The schemes that make every map generic, in the order of their numbers in compiled code.
GENERIC_SCHEMES = ("sos", "yap-lex", "yap-total")
SCHEMES = (*GENERIC_SCHEMES, "world")
SOS, YAP_LEX, YAP_TOTAL = range(3)
#: This one needs places in a mesh. It moves (a, b) to (a + δ1 u, b + δ2 v), and leaves the remaining ties to "sos".
TILT = "tilt"
MESH_SCHEMES = (TILT, *GENERIC_SCHEMES)
TABLE_SCHEMES = (*SCHEMES, TILT)


def significance(scheme: str, exponents: Sequence[Exponents]) -> Exponents:
    """A sort key of an ε-product, the largest product first.

    `exponents` has one tuple for each point, by rising id, with one exponent for each coordinate.
    """
    if scheme in ("sos", TILT):
        # The smallest variable, the first coordinate of the last point, decides first.
        return tuple(power for point in reversed(exponents) for power in point)
    flat = tuple(power for point in exponents for power in point)
    return (sum(flat), *flat) if scheme == "yap-total" else flat


def product_key(scheme: str, powers: Exponents, sizes: Sequence[int], ranks: Sequence[int]) -> Exponents:
    """A sort key of a product of `expand`, for points with so many coordinates. Points of one rank are the same."""
    if scheme == "world":
        return powers
    remaining = iter(powers)
    sums = [[0] * max(sizes, default=0) for _ in ranks]
    for size, rank in zip(sizes, ranks, strict=True):
        for axis in range(size):
            sums[rank][axis] += next(remaining)
    # The δs come last, since any ε is smaller than all their products.
    deltas = list(remaining)
    return *significance(scheme, list(map(tuple, sums))), *reversed(deltas)


def check_scheme(scheme: str, choices: Sequence[str]) -> None:
    """Raise ValueError unless `scheme` is one of the choices."""
    if scheme not in choices:
        raise ValueError(f"unknown scheme {scheme!r}; choose one of {', '.join(choices)}")


def scheme_number(scheme: str, choices: Sequence[str] = GENERIC_SCHEMES) -> int:
    """The number by which compiled code knows the εs of a scheme that can perturb a whole map."""
    if scheme == "world":
        raise ValueError(
            "the scheme 'world' moves equal points equally, so it cannot separate duplicates and leaves "
            f"predicates at zero; use {', '.join(choices[:-1])} or {choices[-1]}"
        )
    check_scheme(scheme, choices)
    return SOS if scheme == TILT else GENERIC_SCHEMES.index(scheme)
