"""Smoothing and gradients of point arrays."""

import itertools
import math

import numpy as np

from reebspace.io.dataset import Array, Dataset

_TRUNCATE_SIGMAS = 4


def smooth(dataset: Dataset, values: Array, sigma: float) -> Array:
    """Blur by a Gaussian of `sigma` grid steps or mesh edges. Values that are not finite stay, and do not spread."""
    if values.ndim == 2:
        return np.column_stack([smooth(dataset, column, sigma) for column in values.T])
    blur = _blur_grid if dataset.shape else _blur_mesh
    known = np.isfinite(values)
    if known.all():
        return blur(dataset, values.astype(np.float64), sigma)
    total = blur(dataset, np.where(known, values, 0.0), sigma)
    weight = blur(dataset, known.astype(np.float64), sigma)
    return np.divide(total, weight, out=values.astype(np.float64), where=known)


def _blur_grid(dataset: Dataset, values: Array, sigma: float) -> Array:
    assert dataset.shape is not None
    volume = values.reshape(dataset.shape[::-1])
    for axis, size in enumerate(volume.shape):
        radius = min(math.ceil(_TRUNCATE_SIGMAS * sigma), size - 1)
        weights = np.exp(-0.5 * np.minimum(np.abs(np.arange(-radius, radius + 1)) / max(sigma, 1e-3), 40) ** 2)
        padded = np.moveaxis(volume, axis, 0)[np.clip(np.arange(-radius, size + radius), 0, size - 1)]
        blurred = np.zeros_like(padded[:size])
        for shift, weight in enumerate(weights / weights.sum()):
            blurred += weight * padded[shift : shift + size]
        volume = np.moveaxis(blurred, 0, axis)
    return volume.ravel()


def _directed_edges(dataset: Dataset) -> tuple[Array, Array]:
    assert dataset.cells is not None
    pairs = np.sort(
        dataset.cells[:, list(itertools.combinations(range(dataset.cells.shape[1]), 2))].reshape(-1, 2), axis=1
    )
    keys = np.sort(pairs[:, 0].astype(np.int64) << 32 | pairs[:, 1].astype(np.int64))
    low, high = np.divmod(keys[np.append(True, np.diff(keys) != 0)], 1 << 32)
    return np.concatenate([low, high]), np.concatenate([high, low])


def _blur_mesh(dataset: Dataset, values: Array, sigma: float) -> Array:
    # A step of one edge in a random direction adds 1/3 to the variance along each axis.
    tails, heads = _directed_edges(dataset)
    steps = math.ceil(6 * sigma**2)
    degrees = np.maximum(np.bincount(tails, minlength=len(values)), 1)
    for _ in range(steps):
        values = (
            values + 3 * sigma**2 / steps * np.bincount(tails, values[heads] - values[tails], len(values)) / degrees
        )
    return values


def gradient_magnitude(dataset: Dataset, values: Array) -> Array:
    """By central differences on a grid, one-sided at its faces; by least squares over a vertex's edges on a mesh."""
    values = values.astype(np.float64)
    with np.errstate(all="ignore"):
        if dataset.shape is None:
            return np.linalg.norm(_mesh_gradient(dataset, values), axis=1)
        by_index = _index_derivatives(dataset, values)
        if dataset.points is None:
            steps = dataset.direction * dataset.spacing if dataset.true_steps is None else dataset.true_steps
            inverse = np.linalg.inv(steps) if np.linalg.det(steps) else np.linalg.pinv(steps)
            return np.sqrt(
                sum(sum(f * d for f, d in zip(column, by_index, strict=True) if f) ** 2 for column in inverse.T)
            )
        tangents = np.stack(
            [np.stack(_index_derivatives(dataset, axis.astype(float)), axis=1) for axis in dataset.points.T], axis=2
        )
        return np.linalg.norm(_solve(tangents, np.stack(by_index, axis=1)), axis=1)


def _index_derivatives(dataset: Dataset, values: Array) -> list[Array]:
    assert dataset.shape is not None
    volume = values.reshape(dataset.shape[::-1])
    return [
        np.gradient(volume, axis=axis).ravel() if volume.shape[axis] > 1 else np.zeros(volume.size)
        for axis in (2, 1, 0)
    ]


def _mesh_gradient(dataset: Dataset, values: Array) -> Array:
    tails, heads = _directed_edges(dataset)
    points = dataset.coordinates().astype(np.float64)
    count = len(values)
    steps, rises = points[heads] - points[tails], values[heads] - values[tails]
    lengths = (steps**2).sum(axis=1, keepdims=True)
    weighted = np.divide(steps, lengths, out=np.zeros_like(steps), where=lengths > 0)
    normal = np.array([[np.bincount(tails, row * column, count) for column in steps.T] for row in weighted.T])
    return _solve(normal.transpose(2, 0, 1), np.array([np.bincount(tails, row * rises, count) for row in weighted.T]).T)


def _solve(matrices: Array, sides: Array) -> Array:
    """Many 3x3 systems; the least solution where one is singular, as on a flat surface."""
    matrices = np.nan_to_num(matrices)
    regular = np.abs(np.linalg.det(matrices)) > 1e-9 * np.linalg.norm(matrices, axis=2).prod(axis=1)
    solutions = np.empty_like(sides)
    solutions[regular] = np.linalg.solve(matrices[regular], sides[regular, :, None])[..., 0]
    solutions[~regular] = (np.linalg.pinv(matrices[~regular], rcond=1e-9) @ sides[~regular, :, None])[..., 0]
    return solutions
