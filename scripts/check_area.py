"""Checks a result's total area by brute force: the mean number of fiber components at random points of the range.

    python scripts/check_area.py RESULT_FOLDER [--side 60]

The count uses no sheet, only the triangles over a point and how they chain.
"""

import argparse
import math
from pathlib import Path

import numpy as np

from reebspace.run.threads import ThreadPool
from reebspace.sheets.fibers.covering import fiber_over
from reebspace.sheets.queries import set_query_point
from reebspace.sheets.store import open_sheets


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder")
    parser.add_argument(
        "--side", type=int, default=60, help="the range is cut into about SIDE x SIDE cells, with two points in each"
    )
    arguments = parser.parse_args()
    space, side = open_sheets(Path(arguments.folder), ThreadPool()), arguments.side
    solution, (a0, a1, b0, b1) = space.solution, space.options.window or space.solution.data.bounds
    # Half of the cuts follow the data, since components crowd where the vertices do.
    steps = np.linspace(0, 1, side // 2 + 1)
    a_cuts, b_cuts = (
        np.unique(np.concatenate([low + steps * (high - low), np.quantile(values, steps).clip(low, high)]))
        for values, low, high in ((solution.data.a, a0, a1), (solution.data.b, b0, b1))
    )
    corners = np.stack(np.meshgrid(a_cuts[:-1], b_cuts[:-1]), axis=-1).reshape(-1, 1, 2)
    sizes = np.stack(np.meshgrid(np.diff(a_cuts), np.diff(b_cuts)), axis=-1).reshape(-1, 1, 2)
    points = corners + sizes * np.random.default_rng(0).random((len(corners), 2, 2))

    def components(a: float, b: float) -> int:
        return len(
            fiber_over(
                solution.data.complex, solution.data.domain.site_count, set_query_point(solution, 0, a, b)
            ).closed
        )

    counts = np.array([components(a, b) for a, b in points.reshape(-1, 2)]).reshape(-1, 2)
    halves = counts * sizes.prod(axis=2) / 2
    estimate, error = halves.sum(), math.sqrt((np.diff(halves) ** 2).sum())
    print(
        f"total_area {space.total_area:.6g}; brute force {estimate:.6g} with standard error {error:.2g}, "
        f"from {counts.size} points"
    )
    raise SystemExit(int(abs(estimate - space.total_area) > 4 * error + 1e-9 * estimate))


if __name__ == "__main__":
    main()
