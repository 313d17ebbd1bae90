"""Takes the zigzags out of a line of beads."""

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.curves.chains import BEAD

#: A fit reaches this many of its widths to each side.
_REACH = 3


def cells_along(beads: Array) -> Array:
    """For each bead, the way to it from the first, in cells."""
    steps = np.linalg.norm(np.diff(beads["place"], axis=0), axis=1) / ((beads["cell"][1:] + beads["cell"][:-1]) / 2)
    return np.concatenate([[0], np.cumsum(steps)])


def polished(beads: Array, width: float) -> Array:
    """Averaged over `width` cells, with a bead at least in every cell. A loop, which ends with its first, stays one.

    The values hardly change across a curve, so they have no zigzags.
    """
    beads, is_loop = beads.copy(), len(beads) > 2 and bool(beads[0] == beads[-1])
    # Zigzags make a way longer, so the first round measures it too long, and smooths too little.
    for _ in range(2):
        way = cells_along(beads)
        even = np.linspace(0, way[-1], max(int(way[-1]), 2) + 1)
        for name in ("place", "point"):
            beads[name] = _resampled(way, even, _smoothed(_resampled(even, way, beads[name]), width, is_loop))
    counts = np.ceil(np.diff(cells_along(beads)).round(6))
    marks = np.concatenate([[0], np.cumsum(counts)])
    return _resampled(np.arange(marks[-1] + 1), marks, beads.view(float).reshape(len(beads), -1)).view(BEAD).ravel()


def _resampled(at: Array, known_at: Array, rows: Array) -> Array:
    return np.column_stack([np.interp(at, known_at, column) for column in rows.T])


def _smoothed(rows: Array, width: float, is_loop: bool) -> Array:
    """By a straight line through the rows near each, which unlike their mean does not draw the ends in."""
    offsets = np.arange(-int(_REACH * width), int(_REACH * width) + 1)
    numbers = np.arange(len(rows))[:, None] + offsets
    weights = np.exp(-((offsets / width) ** 2) / 2) * (is_loop | (numbers >= 0) & (numbers < len(rows)))
    first, second = weights @ offsets, weights @ offsets**2
    weights = weights * (second[:, None] - first[:, None] * offsets)
    near = rows[numbers % (len(rows) - 1) if is_loop else numbers.clip(0, len(rows) - 1)]
    return np.einsum("nk,nkc->nc", weights / weights.sum(axis=1, keepdims=True), near)
