"""Scores Jacobi curves on random blobs, beside what a user would try first: the exact set after `--smooth 2`.

python scripts/score_curves.py FIRST COUNT
"""

import sys
from pathlib import Path

# The samples and their known answers are those of the tests.
sys.path.append(str(Path(__file__).parents[1] / "tests"))

import numpy as np
from blob_curves import SHAPE, Blobs, is_right, random_blobs
from scipy.spatial import KDTree

import reebspace
from predicates.runtime.buffers import Array


def share_of_smoothed(blobs: Blobs, fields: tuple[Array, Array]) -> float:
    """Of the inner edges of the exact set after `--smooth 2`, the share within 3 voxels of an analytic curve."""
    jacobi = reebspace.jacobi_set(fields, smooth=2)
    middles = jacobi.positions[~jacobi.boundary].mean(axis=1)
    return (KDTree(np.vstack(blobs.analytic()) * SHAPE[0]).query(middles)[0] <= 3).mean()


def main(first: int, count: int) -> None:
    for noise, scale in ((0, 0.08), (0.03, 0.08), (0.05, 0.1)):
        wrong, shares = [], []
        for seed in range(first, first + count):
            blobs = random_blobs(rng := np.random.default_rng(seed))
            fields = blobs.fields(SHAPE, noise, rng)
            if not is_right(blobs, reebspace.jacobi_set(fields, scale=scale).curves):
                wrong.append(seed)
            shares.append(share_of_smoothed(blobs, fields))
        print(f"noise {noise:.0%}, scale {scale}: {count - len(wrong)} of {count} right {wrong or ''}", end="; ")
        print(f"{np.median(shares):.0%} of the smoothed exact set is near a true curve")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
