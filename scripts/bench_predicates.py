"""Times the public predicates, and a derived in-circle test, on one core.

python scripts/bench_predicates.py
"""

import timeit
from collections.abc import Callable
from functools import partial

import numpy as np
import sympy

import predicates

POINTS, ROWS, TIED_ROWS = 1_500_000, 1_000_000, 10_000


def seconds(call: Callable[[], object]) -> float:
    return min(timeit.repeat(call, number=1, repeat=5))


def main() -> None:
    symbols = [sympy.symbols(f"x{i} y{i}") for i in range(4)]
    in_circle = predicates.derive_table(sympy.Matrix([[x, y, x**2 + y**2, 1] for x, y in symbols]).det(), symbols)
    rng = np.random.default_rng(0)
    generic, tied = rng.random((POINTS, 2)), rng.permutation(np.resize([(0.0, 0), (0, 1), (1, 0), (1, 1)], (POINTS, 2)))
    # Each id of a row is from another quarter of the points, so none repeats.
    rows = rng.permuted(rng.integers(0, POINTS // 4, (ROWS, 4)) + np.arange(4) * (POINTS // 4), axis=1)
    print("| Predicate | One row | Generic rows a second | Tied rows a second |\n| --- | --- | --- | --- |")
    for name, sign, own in (("`orient`", predicates.orient, rows[:, :3]), ("Derived in-circle", in_circle, rows)):
        one = seconds(partial(sign, generic, own[0]))
        many = ROWS / seconds(partial(sign, generic, own))
        ties = TIED_ROWS / seconds(partial(sign, tied, own[:TIED_ROWS]))
        print(f"| {name} | {one * 1e6:.0f} µs | {many / 1e6:.1f} million | {float(f'{ties:.2g}'):,.0f} |")


if __name__ == "__main__":
    main()
