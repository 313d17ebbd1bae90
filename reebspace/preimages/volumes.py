"""The volumes, centroids and bounds of parts, from their closed surfaces."""

import numpy as np

from predicates.runtime.buffers import Array, record
from predicates.runtime.jit import inline, kernel

_MEASURES = record(
    volume=np.float64,
    # The centroid, and the box around the part.
    **dict.fromkeys(("x", "y", "z", "x_min", "x_max", "y_min", "y_max", "z_min", "z_max"), np.float64),
)
#: As a row of numbers: how many, and where the box starts.
_WIDTH, _BOX = 10, 4
#: A part that only touches the polygon's border has no volume, but for rounding: this share of its diameter cubed.
_ROUNDING = 1e-13


def measure_parts(points: Array, triangles: Array, node_parts: Array, count: int) -> Array:
    """A record of `_MEASURES` for each part, given the part of each point."""
    sums = np.zeros((count, _WIDTH))
    sums[:, _BOX::2], sums[:, _BOX + 1 :: 2] = np.inf, -np.inf
    _add_cones(points, triangles, node_parts, sums)
    with np.errstate(invalid="ignore", divide="ignore"):
        sums[:, 1:_BOX] = sums[:, _BOX::2] + sums[:, 1:_BOX] / sums[:, :1]
    return sums.view(_MEASURES).ravel()


def by_volume(measures: Array, least_volume: float) -> Array:
    """The parts that have so much volume, and any at all, largest first."""
    diameters = np.max([measures[f"{axis}_max"] - measures[f"{axis}_min"] for axis in "xyz"], axis=0)
    volumes = measures["volume"]
    kept = np.flatnonzero((volumes >= least_volume) & (volumes > _ROUNDING * diameters.clip(0) ** 3))
    return kept[np.argsort(-volumes[kept], kind="stable")]


@kernel
def _add_cones(points: Array, triangles: Array, node_parts: Array, sums: Array) -> None:
    """Find each part's box. Then add up the cones from its lowest corner to the triangles: volumes and moments."""
    for number in range(len(node_parts)):
        for axis in range(3):
            low = _WIDTH * node_parts[number] + _BOX + 2 * axis
            sums[low] = min(sums[low], points[3 * number + axis])
            sums[low + 1] = max(sums[low + 1], points[3 * number + axis])
    for first in range(0, len(triangles), 3):
        row = _WIDTH * node_parts[triangles[first]]
        u, w, x = (
            _from_corner(points, triangles[first], sums, row),
            _from_corner(points, triangles[first + 1], sums, row),
            _from_corner(points, triangles[first + 2], sums, row),
        )
        volume = u[0] * (w[1] * x[2] - w[2] * x[1]) + u[1] * (w[2] * x[0] - w[0] * x[2])
        volume = (volume + u[2] * (w[0] * x[1] - w[1] * x[0])) / 6
        sums[row] += volume
        for axis in range(3):
            sums[row + 1 + axis] += volume * (u[axis] + w[axis] + x[axis]) / 4


@inline
def _from_corner(points: Array, node: int, sums: Array, row: int) -> tuple[float, float, float]:
    at, box = 3 * node, row + _BOX
    return points[at] - sums[box], points[at + 1] - sums[box + 2], points[at + 2] - sums[box + 4]
