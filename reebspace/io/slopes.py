"""The magnitude of the gradient on a uniform grid. NumPy would make ten arrays of the grid's size for it."""

import numpy as np

from predicates.runtime.buffers import Array, part
from predicates.runtime.jit import inline, kernel


def grid_slopes(values: Array, shape: tuple[int, int, int], periodic: tuple[bool, ...], inverse: Array) -> Array:
    """By central differences, one-sided at the faces. `inverse` is that of the matrix of the grid's steps."""
    slopes = np.empty(len(values))
    _fill_slopes(np.ascontiguousarray(values, float), np.array(shape), np.array(periodic), inverse.T.copy(), slopes)
    return slopes


@inline
def _around(index: int, size: int, wraps: bool) -> tuple[int, int, float]:
    """The indices before and after, and one over their distance."""
    if wraps:
        return (index + size - 1) % size, (index + 1) % size, 0.5
    before, after = max(index - 1, 0), min(index + 1, size - 1)
    return before, after, 1 / max(after - before, 1)


@inline
def _magnitude(matrix: Array, by_i: float, by_j: float, by_k: float) -> float:
    x = matrix[0] * by_i + matrix[1] * by_j + matrix[2] * by_k
    y = matrix[3] * by_i + matrix[4] * by_j + matrix[5] * by_k
    z = matrix[6] * by_i + matrix[7] * by_j + matrix[8] * by_k
    return np.sqrt(x * x + y * y + z * z)


@inline
def _row(values: Array, shape: Array, j: int, k: int) -> Array:
    start = (k * shape[1] + j) * shape[0]
    return part(values, start, start + shape[0])


@kernel
def _fill_slopes(values: Array, shape: Array, periodic: Array, matrix: Array, slopes: Array) -> None:
    for k in range(shape[2]):
        for j in range(shape[1]):
            front, back, per_j = _around(j, shape[1], periodic[1])
            below, above, per_k = _around(k, shape[2], periodic[2])
            rows_j = _row(values, shape, front, k), _row(values, shape, back, k)
            rows_k = _row(values, shape, j, below), _row(values, shape, j, above)
            own, found = _row(values, shape, j, k), _row(slopes, shape, j, k)
            # The inner points have a loop of their own, in which the processor takes several at once.
            for i in range(1, len(own) - 1):
                by_j, by_k = (rows_j[1][i] - rows_j[0][i]) * per_j, (rows_k[1][i] - rows_k[0][i]) * per_k
                found[i] = _magnitude(matrix, (own[i + 1] - own[i - 1]) * 0.5, by_j, by_k)
            for i in (0, len(own) - 1):
                left, right, per_i = _around(i, len(own), periodic[0])
                by_j, by_k = (rows_j[1][i] - rows_j[0][i]) * per_j, (rows_k[1][i] - rows_k[0][i]) * per_k
                found[i] = _magnitude(matrix, (own[right] - own[left]) * per_i, by_j, by_k)
