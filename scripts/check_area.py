"""Checks a result's total area by brute force: the mean number of fiber components at random points of the range.

    python scripts/check_area.py RESULT_FOLDER [--side 60]

The count uses no sheet, only the triangles over a point and how they chain.
"""

import argparse
import math

import numpy as np

import reebspace
from reebspace.edges.fiber import fiber_over
from reebspace.features.fibers import set_query_point


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder")
    parser.add_argument(
        "--side", type=int, default=60, help="the range is cut into SIDE x SIDE cells, with two points in each"
    )
    arguments = parser.parse_args()
    space, side = reebspace.load(arguments.folder), arguments.side
    solution, (a0, a1, b0, b1) = space._solution, space.summary["options"]["window"] or space._solution.data.bounds
    shares = (
        np.indices((side, side)).reshape(2, -1).T[:, None] + np.random.default_rng(0).random((side * side, 2, 2))
    ) / side

    def components(a: float, b: float) -> int:
        return len(
            fiber_over(
                solution.data.complex, solution.data.domain.site_count, set_query_point(solution, 0, a, b)
            ).closed
        )

    counts = np.array([components(a0 + s * (a1 - a0), b0 + t * (b1 - b0)) for s, t in shares.reshape(-1, 2)]).reshape(
        -1, 2
    )
    box = (a1 - a0) * (b1 - b0)
    estimate, error = box * counts.mean(), box * math.sqrt((np.diff(counts) ** 2).sum()) / counts.size
    print(
        f"total_area {space.total_area:.6g}; brute force {estimate:.6g} with standard error {error:.2g}, "
        f"from {counts.size} points"
    )
    raise SystemExit(int(abs(estimate - space.total_area) > 4 * error + 1e-9 * estimate))


if __name__ == "__main__":
    main()
