"""The depths that the evaluation tables reach in a real run of the default method.

    python scripts/real_depths.py ../shared/data/volumes/engine.vti --fields a b --stride 4

It counts the calls that the float filter leaves open. Depth 0 means that the exact determinant decided.
"""

import argparse
from unittest import mock

import numpy as np

import reebspace
from predicates.packed import ORDER, ORIENT
from predicates.plane import DEPTHS, Plane
from reebspace.mesh import bivariate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("input")
    parser.add_argument("--fields", nargs=2, required=True)
    parser.add_argument("--stride", type=int, default=1)
    parser.add_argument("--schemes", nargs="+", default=["sos", "yap-lex", "yap-total"])
    arguments = parser.parse_args()
    for scheme in arguments.schemes:
        depth_counts = np.zeros((ORDER + 1, DEPTHS), np.int64)
        with mock.patch.object(
            bivariate, "Plane", lambda points, number, _, depth_counts=depth_counts: Plane(points, number, depth_counts)
        ):
            reebspace.compute(
                arguments.input, arguments.fields, stride=arguments.stride, scheme=scheme, threads=1, segmentation=False
            )
        for name, counts in (("orient", depth_counts[ORIENT]), ("order", depth_counts[ORDER])):
            if counts.any():
                shares = ", ".join(
                    f"{depth}: {share:.1%}" for depth, share in enumerate(counts / counts.sum()) if share >= 0.01
                )
                mean = np.average(np.arange(DEPTHS), weights=counts)
                print(
                    f"{scheme:10}{name:7}{counts.sum():>12,} calls, mean depth {mean:.2f}, deepest "
                    f"{np.flatnonzero(counts)[-1]}; {shares}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
