"""The perturbation schemes: what each adds to a point, and which of two ε-products is larger."""

from collections.abc import Sequence

Exponents = tuple[int, ...]

#: The schemes that make every map generic, in the order of their numbers in compiled code.
GENERIC_SCHEMES = ("sos", "yap-lex", "yap-total")
SCHEMES = (*GENERIC_SCHEMES, "world")
SOS, YAP_LEX, YAP_TOTAL = range(3)


def significance(scheme: str, exponents: Sequence[Exponents]) -> Exponents:
    """A sort key of an ε-product, the largest product first.

    `exponents` has one tuple for each point, by rising id, with one exponent for each coordinate.
    """
    if scheme == "sos":
        # The smallest variable, the first coordinate of the last point, decides first.
        return tuple(power for point in reversed(exponents) for power in point)
    flat = tuple(power for point in exponents for power in point)
    return (sum(flat), *flat) if scheme == "yap-total" else flat


def check_scheme(scheme: str, choices: Sequence[str] = SCHEMES) -> None:
    """Raise ValueError unless `scheme` is one of the choices."""
    if scheme not in choices:
        raise ValueError(f"unknown scheme {scheme!r}; choose one of {', '.join(choices)}")


def scheme_number(scheme: str) -> int:
    """The number by which compiled code knows a scheme that can perturb a whole map."""
    if scheme == "world":
        raise ValueError(
            "the scheme 'world' moves equal points equally, so it cannot separate duplicates and leaves "
            "predicates at zero; use sos, yap-lex or yap-total"
        )
    check_scheme(scheme, GENERIC_SCHEMES)
    return GENERIC_SCHEMES.index(scheme)
