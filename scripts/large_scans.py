"""Writes large generated scans to raw files of 16-bit numbers, some layers at a time."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy import ndimage

from predicates.runtime.buffers import Array

_LAYERS, _BLUR, _MARGIN = 32, 0.9, 4
#: The pitch of the grains, and their least and greatest radius. The larger ones touch their neighbours.
PITCH, _RADII = 14, (5.0, 7.2)


def _write(folder: Path, name: str, size: int, levels_at: Callable[[Array], Array]) -> Path:
    """Blurred, with noise. `levels_at` gives the true values in some layers."""
    path, noise = folder / f"{name}_{size}x{size}x{size}_uint16.raw", np.random.default_rng(0)
    with path.open("wb") as file:
        for start in range(0, size, _LAYERS):
            layers = np.arange(start - _MARGIN, min(start + _LAYERS, size) + _MARGIN)
            scan = ndimage.gaussian_filter(levels_at(layers.clip(0, size - 1)), _BLUR)[_MARGIN:-_MARGIN]
            (scan + 400 * noise.standard_normal(scan.shape, np.float32)).clip(0).astype("<u2").tofile(file)
    return path


def phantom(folder: Path, size: int) -> Path:
    """A block with two inserts and a cavity: five features."""

    def levels_at(layers: Array) -> Array:
        z, y, x = (np.float32(2) * own.astype(np.float32) / size - 1 for own in np.ix_(layers, *[np.arange(size)] * 2))
        levels = np.where((abs(x) < 0.8) & (abs(y) < 0.78) & (abs(z) < 0.82), np.float32(11_000), np.float32(2_000))
        for (a, b, c), level in (((1, 1, 1), 20_000), ((1, -1, -1), 20_000), ((-1, 1, -1), 2_000)):
            levels[(x - 0.35 * a) ** 2 + (y - 0.35 * b) ** 2 + (z - 0.35 * c) ** 2 < 0.24**2] = level
        return levels

    return _write(folder, "phantom", size, levels_at)


def grains(folder: Path, side: int) -> Path:
    """A cubic pack of side³ balls."""
    radii = np.random.default_rng(1).uniform(*_RADII, (side,) * 3).astype(np.float32)

    def levels_at(layers: Array) -> Array:
        indices = np.ix_(layers, *[np.arange(side * PITCH)] * 2)
        squares = sum((own % PITCH - np.float32(PITCH - 1) / 2).astype(np.float32) ** 2 for own in indices)
        is_grain = squares < radii[tuple(own // PITCH for own in indices)] ** 2
        return np.where(is_grain, np.float32(11_000), np.float32(2_000))

    return _write(folder, "grains", side * PITCH, levels_at)
