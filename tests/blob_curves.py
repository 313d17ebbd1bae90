"""Gaussian blobs under a tilted height, their analytic Jacobi curves, and a score of the curves that are found."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

import reebspace
from predicates.runtime.buffers import Array

SHAPE = (64, 52, 48)


class Blobs(NamedTuple):
    #: In shares of the longest side: (n, 3) centres, and (n,) widths. Then the heights, and the height's direction.
    centres: Array
    widths: Array
    heights: Array
    up: Array

    def terms(self, points: Array) -> tuple[Array, Array]:
        ways = points[..., None, :] - self.centres
        return ways, self.heights * np.exp(-(ways**2).sum(axis=-1) / (2 * self.widths**2))

    def fields(self, shape: Sequence[int], noise: float, rng: np.random.Generator) -> tuple[Array, Array]:
        """Each with uniform noise of up to a share of its range, either way."""
        points = np.moveaxis(np.indices(shape[::-1])[::-1], 0, -1) / shape[0]
        clean = self.terms(points)[1].sum(axis=-1), points @ self.up
        a, b = (field + noise * np.ptp(field) * rng.uniform(-1, 1, field.shape) for field in clean)
        return a, b

    def critical_points(self, starts: Array) -> tuple[Array, Array]:
        """By Newton's method within the level of each start: where it ends, and whether that is a saddle."""
        plane, points = np.linalg.svd(self.up[None])[2][1:], starts.copy()
        for _ in range(40):
            ways, terms = self.terms(points)
            flat, slopes = ways @ plane.T, terms / self.widths**2
            gradient = -np.einsum("pn,pnc->pc", slopes, flat)
            hessian = np.einsum("pn,pnc,pnd->pcd", slopes / self.widths**2, flat, flat)
            hessian -= slopes.sum(axis=1)[:, None, None] * np.eye(2)
            steps = -(np.linalg.pinv(hessian) @ gradient[..., None])[..., 0]
            points += steps.clip(-0.02, 0.02) @ plane
        is_still = np.abs(steps).max(axis=1) < 1e-6
        return points[is_still], np.linalg.det(hessian[is_still]) < 0

    def analytic(self) -> tuple[Array, Array]:
        """Points of the definite curves and of the indefinite ones."""
        pairs = itertools.product(itertools.combinations(self.centres, 2), (0.4, 0.5, 0.6))
        bases = np.vstack([self.centres, *(share * one + (1 - share) * other for (one, other), share in pairs)])
        starts = (bases[:, None] + np.linspace(-0.6, 0.6, 300)[:, None] * self.up).reshape(-1, 3)
        points, is_saddle = self.critical_points(starts)
        return points[~is_saddle], points[is_saddle]


def random_blobs(rng: np.random.Generator, shape: Sequence[int] = SHAPE) -> Blobs:
    """One to five in a winding row. Each stands well out from the saddle to the next, which is above the noise."""
    box = (np.array(shape) - 1) / shape[0]
    while True:
        count = int(rng.integers(1, 6))
        widths = rng.uniform(0.85, 1.15, count) * rng.uniform(0.055, 0.11 if count < 4 else 0.075)
        steps = (widths[1:] + widths[:-1]) * rng.uniform(1.75, 2.2, count - 1)
        angles = rng.uniform(0, 2 * np.pi) + np.cumsum(rng.uniform(-1.5, 1.5, count - 1))
        moves = steps[:, None] * np.column_stack([np.cos(angles), np.sin(angles), rng.uniform(-0.25, 0.25, count - 1)])
        centres = np.cumsum([np.zeros(3), *moves], axis=0)
        centres += box * rng.uniform(0.42, 0.58, 3) - centres.mean(axis=0)
        apart = np.linalg.norm(centres[:, None] - centres, axis=2) / (widths[:, None] + widths)
        margins = np.minimum(centres, box - centres).min(axis=1)
        if (margins > 1.8 * widths).all() and (apart[np.triu_indices(count, 2)] > 2.6).all():
            up = np.array([*rng.uniform(-0.15, 0.15, 2), 1])
            return Blobs(centres, widths, rng.uniform(0.6, 1, count), up / np.linalg.norm(up))


def score(blobs: Blobs, lines: list[Array], kinds: Array, side: int) -> tuple[int, int, float]:
    """For inner curves: how many are definite and indefinite, and the least share of a curve within 3 voxels."""
    trees = [KDTree(points * side) if len(points) else None for points in blobs.analytic()]
    shares = [
        (trees[kind].query(line)[0] <= 3).mean() if trees[kind] else 0 for line, kind in zip(lines, kinds, strict=True)
    ]
    return list(kinds).count(0), list(kinds).count(1), min(shares, default=0)


def is_right(blobs: Blobs, curves: reebspace.JacobiCurves, side: int = SHAPE[0]) -> bool:
    inner = np.flatnonzero(curves.table["boundary"] == 0)
    *counts, share = score(blobs, [curves.polylines[own] for own in inner], curves.table["edge_type"][inner], side)
    return counts == [len(blobs.widths), len(blobs.widths) - 1] and share >= 0.9
