"""Smoothing and derivatives of point arrays."""

import itertools
import math

import numpy as np

from reebspace.io.dataset import ANGSTROMS, Array, Dataset
from reebspace.io.far_values import is_usable

_TRUNCATE_SIGMAS = 4


def smooth(dataset: Dataset, values: Array, sigma: float) -> Array:
    """Blur by a Gaussian of `sigma` grid steps or mesh edges. NaN and fill values stay, and do not spread."""
    if values.ndim == 2:
        return np.column_stack([smooth(dataset, column, sigma) for column in values.T])
    blur = _blur_grid if dataset.shape else _blur_mesh
    known = is_usable(values)
    if known.all():
        return blur(dataset, values.astype(np.float64), sigma)
    total = blur(dataset, np.where(known, values, 0.0), sigma)
    weight = blur(dataset, known.astype(np.float64), sigma)
    return np.divide(total, weight, out=values.astype(np.float64), where=known)


def smoothing_radius(sigma: float) -> int:
    """On a grid, in its steps."""
    return math.ceil(min(_TRUNCATE_SIGMAS * sigma, 2**31))


def _blur_grid(dataset: Dataset, values: Array, sigma: float) -> Array:
    from scipy.ndimage import gaussian_filter

    volume, periodic = dataset.as_volume(values), dataset.periodic[::-1]
    reaches = np.subtract(volume.shape, 1) * np.where(periodic, _TRUNCATE_SIGMAS, 1)
    modes = ["wrap" if wraps else "nearest" for wraps in periodic]
    return gaussian_filter(volume, sigma, mode=modes, radius=reaches.clip(max=smoothing_radius(sigma)).tolist()).ravel()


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
    if dataset.shape is not None and dataset.points is None:
        from reebspace.io.slopes import grid_slopes

        return grid_slopes(values, dataset.shape, dataset.periodic, _inverse_steps(dataset))
    with np.errstate(all="ignore"):
        return np.sqrt(sum(component**2 for component in _gradient(dataset, values.astype(np.float64))))


def reduced_gradient(dataset: Dataset, density: Array) -> Array:
    """|grad rho| / (2 (3 pi^2)^(1/3) |rho|^(4/3)), which has no unit."""
    per_length = 1.0
    if dataset.unit in ANGSTROMS and dataset.density_unit:
        per_length = ANGSTROMS[dataset.density_unit] / ANGSTROMS[dataset.unit]
    # The magnitude lets NCIPLOT's signed densities through.
    density = np.abs(density.astype(np.float64))
    with np.errstate(all="ignore"):
        return per_length * gradient_magnitude(dataset, density) / (2 * (3 * np.pi**2) ** (1 / 3) * density ** (4 / 3))


def laplacian(dataset: Dataset, values: Array) -> Array:
    """By second differences on a uniform grid; elsewhere as the divergence of the gradient."""
    values = values.astype(np.float64)
    total = np.zeros(len(values))
    with np.errstate(all="ignore"):
        if dataset.points is not None:
            for axis, component in enumerate(_gradient(dataset, values)):
                total += _gradient(dataset, component)[axis]
            return total
        inverse = _inverse_steps(dataset)
        metric = inverse @ inverse.T
        for first, second in itertools.combinations_with_replacement(range(3), 2):
            if first == second:
                total += metric[first, first] * _second_difference(dataset, values, first)
            elif metric[first, second]:
                total += 2 * metric[first, second] * _difference(dataset, _difference(dataset, values, first), second)
    return total


def _gradient(dataset: Dataset, values: Array) -> list[Array]:
    """Its three components, on anything but a uniform grid."""
    if dataset.shape is None:
        return list(_mesh_gradient(dataset, values).T)
    by_index = _index_derivatives(dataset, values)
    assert dataset.points is not None
    tangents = [np.stack(_index_derivatives(dataset, axis.astype(float)), axis=1) for axis in dataset.points.T]
    return list(_solve(np.stack(tangents, axis=2), np.stack(by_index, axis=1)).T)


def _inverse_steps(dataset: Dataset) -> Array:
    steps = dataset.placement.steps
    if dataset.shown is not None:
        # Where the two differ by a rotation only, the one without it has no rounding to break the data's ties.
        shown = dataset.shown.steps
        if np.allclose(shown.T @ shown, steps.T @ steps, rtol=0, atol=1e-5 * (steps**2).max()):
            steps = shown
    return np.linalg.inv(steps) if np.linalg.det(steps) else np.linalg.pinv(steps)


def _index_derivatives(dataset: Dataset, values: Array) -> list[Array]:
    return [_difference(dataset, values, axis) for axis in range(3)]


def _difference(dataset: Dataset, values: Array, axis: int) -> Array:
    volume, along = dataset.as_volume(values), 2 - axis
    if dataset.periodic[axis]:
        return ((np.roll(volume, -1, along) - np.roll(volume, 1, along)) / 2).ravel()
    return np.gradient(volume, axis=along).ravel() if volume.shape[along] > 1 else np.zeros(volume.size)


def _second_difference(dataset: Dataset, values: Array, axis: int) -> Array:
    """A face of the grid takes the value of the layer next to it."""
    volume, along = dataset.as_volume(values), 2 - axis
    if dataset.periodic[axis]:
        return (np.roll(volume, -1, along) - 2 * volume + np.roll(volume, 1, along)).ravel()
    if volume.shape[along] < 3:
        return np.zeros(volume.size)
    return np.diff(volume, 2, along).take(np.arange(volume.shape[along]) - 1, axis=along, mode="clip").ravel()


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
