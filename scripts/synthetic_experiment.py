"""The paper's Tables 5 and 6: how deep the evaluation tables go on rational degenerate cases.

    python scripts/synthetic_experiment.py [--cases 1000000]

Collinear points lie on y = x, and concurrent segments are diameters of the unit circle; each case is then turned and
moved at random. The paper does not say how it draws a rational; here it is n / d with n and d from 1 to --largest.

Beside the paper:
- The paper's operation counts leave out the row that decides: at depth 1 they are those of row 0 alone.
- A case goes beyond depth 1 only by a coincidence among the random rationals, and the paper does not say how it draws
  them. Ours are n/d with n and d from 1 to 100. About half of our coincidences are two equal points or segments,
  which skip depth 2 and go to 3, 5 or 7; the paper's nearly all stop at 2. That also makes our means and deviations
  larger.
- The paper's deviation of depth for orientation, 0.001, does not fit its own Table 6, which gives 0.03. Ours is
  0.045.
"""

import argparse
import random
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
from gmpy2 import mpq

from predicates import paper_table
from predicates.paper import argument_names
from predicates.schemes import GENERIC_SCHEMES

_CHUNK = 10_000


def degenerate_case(predicate: str, draws: random.Random, largest: int) -> list[tuple[Any, Any]]:
    def rational() -> Any:
        return mpq(draws.randint(1, largest), draws.randint(1, largest))

    def on_circle() -> tuple[Any, Any]:
        t = rational()
        return (1 - t * t) / (1 + t * t), 2 * t / (1 + t * t)

    if predicate == "orient":
        points = [(t, t) for t in (rational(), rational(), rational())]
    else:
        points = [(sign * x, sign * y) for x, y in (on_circle(), on_circle(), on_circle()) for sign in (1, -1)]
    (cosine, sine), right, up = on_circle(), rational(), rational()
    return [(cosine * x - sine * y + right, sine * x + cosine * y + up) for x, y in points]


def depths(predicate: str, seed: int, count: int, largest: int) -> dict[str, Counter[int]]:
    """For each scheme, how often each row decides."""
    draws, found = random.Random(seed), {scheme: Counter[int]() for scheme in GENERIC_SCHEMES}
    tables = {scheme: paper_table(predicate, scheme) for scheme in GENERIC_SCHEMES}
    by_id = {scheme: np.argsort(argument_names(predicate, scheme)).tolist() for scheme in GENERIC_SCHEMES}
    for _ in range(count):
        points = degenerate_case(predicate, draws, largest)
        for scheme, table in tables.items():
            depth = table.evaluate([points[argument] for argument in by_id[scheme]]).depth
            assert depth, "the case is degenerate, and the scheme resolves it"
            found[scheme][depth] += 1
    return found


def report(predicate: str, scheme: str, histogram: Counter[int]) -> str:
    reached, weights = np.array(sorted(histogram.items())).T
    spent = np.cumsum([0, *(row.operations for row in paper_table(predicate, scheme).rows)])

    def statistics(values: Any) -> str:
        mean = np.average(values, weights=weights)
        return f"{mean:8.3f} ± {np.average((values - mean) ** 2, weights=weights) ** 0.5:5.3f}"

    counts = ", ".join(f"{depth}: {count:,}" for depth, count in sorted(histogram.items()))
    figures = "  ".join(map(statistics, (reached, spent[reached], spent[reached + 1])))
    return f"{predicate:7}{scheme:10}{figures}   {counts}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cases", type=int, default=1_000_000)
    parser.add_argument("--largest", type=int, default=100)
    arguments, start = parser.parse_args(), time.perf_counter()
    print(f"{'':17}{'depth':>16}  {'operations before':>16}  {'and with its row':>15}   cases by depth")
    with ProcessPoolExecutor() as pool:
        for predicate in ("orient", "order"):
            chunks = [
                pool.submit(depths, predicate, first, min(_CHUNK, arguments.cases - first), arguments.largest)
                for first in range(0, arguments.cases, _CHUNK)
            ]
            for scheme in GENERIC_SCHEMES:
                print(
                    report(predicate, scheme, sum((chunk.result()[scheme] for chunk in chunks), Counter[int]())),
                    flush=True,
                )
    print(f"{time.perf_counter() - start:.0f} s")


if __name__ == "__main__":
    main()
