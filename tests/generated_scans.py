"""Generated volumes with known parts, for scripts/score_features.py and the tests.

Each function takes a seed and gives two fields and the truth, all indexed [z, y, x]. The truth has a class for each
vertex, of which 0 is the background.
"""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from reebspace.io.dataset import Array

Scan = tuple[Array, Array, Array]
Generator = np.random.Generator


def with_gradient(scan: Array, truth: Array) -> Scan:
    return scan, np.linalg.norm(np.gradient(scan), axis=0), truth


def _imaged(rng: Generator, values: Array, blur: float | tuple[float, ...], noise: float) -> Array:
    return ndimage.gaussian_filter(values.astype(float), blur) + rng.normal(0, noise, values.shape)


def _smooth_noise(rng: Generator, size: int, width: float) -> Array:
    """Of deviation one."""
    field = ndimage.gaussian_filter(rng.normal(size=(size,) * 3), width, mode="wrap")
    return (field - field.mean()) / field.std()


def _places(size: int) -> Array:
    return np.moveaxis(np.indices((size,) * 3, float), 0, -1)


def touching_balls(seed: int, count: int = 60, size: int = 72) -> Scan:
    """Balls of radius 5 to 9, each of which touches an earlier one; blurred, with noise of 5% of the contrast."""
    rng = np.random.default_rng(seed)
    centres, radii = [np.full(3, size / 2)], [rng.uniform(5, 9)]
    while len(radii) < count:
        other, radius, way = rng.integers(len(radii)), rng.uniform(5, 9), rng.normal(size=3)
        centre = centres[other] + way / np.linalg.norm(way) * (radii[other] + radius - 0.5)
        is_clear = (np.linalg.norm(centres - centre, axis=1) >= np.add(radii, radius - 1)).all()
        if is_clear and radius / 2 < centre.min() and centre.max() < size - radius / 2:
            centres.append(centre)
            radii.append(radius)
    places = _places(size)
    depths = np.array(
        [radius - np.linalg.norm(places - at, axis=-1) for at, radius in zip(centres, radii, strict=True)]
    )
    truth = np.where(depths.max(axis=0) > 0, depths.argmax(axis=0) + 1, 0)
    return with_gradient(_imaged(rng, truth > 0, 1, 0.05), truth)


def interwoven(seed: int, size: int = 72) -> Scan:
    """Four materials in two blurred, noisy, slightly shaded scans, each of which tells only two groups apart."""
    rng = np.random.default_rng(seed)
    groups = [_smooth_noise(rng, size, 4) > 0 for _ in range(2)]
    a, b = (_imaged(rng, own, 0.8, 0.08) + 0.15 * _places(size)[..., axis] / size for axis, own in enumerate(groups))
    return a, b, 1 + groups[0] + 2 * groups[1]


def _phases(rng: Generator, size: int, width: float, shares: list[float]) -> Array:
    """Phases with these shares of the volume, each of which touches all others."""
    truth = np.zeros((size,) * 3, int)
    for phase, share in enumerate(shares[1:], 1):
        field = _smooth_noise(rng, size, width)
        free = truth == 0
        truth[free & (field > np.quantile(field[free], 1 - share / free.mean()))] = phase
    return truth


def rock(seed: int) -> Scan:
    """Pores, clay, quartz and 2% of a bright ore, with correlated noise as a reconstruction has it."""
    rng = np.random.default_rng(seed)
    truth = _phases(rng, 80, 3, [0.58, 0.22, 0.18, 0.02])
    scan = _imaged(rng, np.array([120, 20, 80, 400])[truth], 0.8, 0) + 6 * _smooth_noise(rng, 80, 0.7)
    return with_gradient(scan, truth + 1)


def faint_inclusions(seed: int) -> Scan:
    """Two phases whose contrast is twice the noise."""
    rng = np.random.default_rng(seed)
    truth = _phases(rng, 72, 4, [0.8, 0.2])
    return with_gradient(_imaged(rng, truth, 0.7, 0.5), truth + 1)


def foam(seed: int) -> Scan:
    """Closed cells between walls that are three voxels thick. Each cell is a class, and so are the walls."""
    rng = np.random.default_rng(seed)
    distances = np.linalg.norm(_places(64)[..., None, :] - rng.uniform(0, 64, (25, 3)), axis=-1)
    nearest = np.sort(distances, axis=-1)
    truth = np.where(nearest[..., 1] - nearest[..., 0] < 3, 1, 2 + distances.argmin(axis=-1))
    return with_gradient(_imaged(rng, truth == 1, 0.8, 0.06), truth)


def fibres(seed: int) -> Scan:
    """Bright rods of radius 3 in a matrix with voids, in a cupped cylinder."""
    rng = np.random.default_rng(seed)
    places = _places(80) - 39.5
    out = np.linalg.norm(places[..., 1:], axis=-1) / 36
    truth = 1 + 2 * (_smooth_noise(rng, 80, 2.5) > 1.9)
    for at, way in zip(rng.uniform(-36, 36, (45, 3)), rng.normal((1, 0, 0), 0.3, (45, 3)), strict=True):
        truth[np.linalg.norm(np.cross(places - at, way), axis=-1) < 3 * np.linalg.norm(way)] = 2
    truth[out > 1] = 0
    return with_gradient(_imaged(rng, np.array([0, 100, 170, 0])[truth] * (0.9 + 0.1 * out**2), 0.8, 7), truth % 3)


def stained_cells(seed: int) -> Scan:
    """Cells of unequal brightness, counted in photons, in two channels: the cytoplasm's and the nucleus's."""
    rng = np.random.default_rng(seed)
    places, truth, light = _places(72), np.zeros((72,) * 3, int), np.full((2, 72, 72, 72), 4.0)
    for corner in np.ndindex(3, 3, 3):
        out = np.linalg.norm(
            (places - 12 - 24 * np.array(corner) - rng.uniform(-1, 1, 3)) / rng.uniform(8, 11, 3), axis=-1
        )
        truth[out < 1], truth[out < 0.55] = 1, 2
        light[0, (out >= 0.55) & (out < 1)] += rng.uniform(25, 45)
        light[1, out < 0.55] += rng.uniform(30, 70)
    a, b = (rng.poisson(ndimage.gaussian_filter(own, (1.4, 0.7, 0.7))).astype(float) for own in light)
    return a, b, truth


def layered_head(seed: int) -> Scan:
    """Four nested, wavy tissues in two magnitude images with Rician noise and a bias field."""
    rng = np.random.default_rng(seed)
    out = np.linalg.norm(_places(80) - 39.5, axis=-1) + 1.5 * _smooth_noise(rng, 80, 4)
    truth = np.digitize(-out, [-35, -30, -22, -10])
    bias = 1 + 0.04 * _smooth_noise(rng, 80, 20)
    levels = np.array([[0, 40, 75, 110, 30], [0, 120, 90, 60, 160]])
    a, b = (np.hypot(_imaged(rng, own[truth] * bias, 0.7, 6), rng.normal(0, 6, truth.shape)) for own in levels)
    return a, b, truth


def five_steps(seed: int) -> Scan:
    """Five phases at even steps of one field; the other is a coordinate."""
    rng = np.random.default_rng(seed)
    truth = _phases(rng, 80, 5, [0.2] * 5)
    return _imaged(rng, truth, 0.7, 0.15), _places(80)[..., 0], truth + 1


def one_stain(seed: int) -> Scan:
    """Four phases of any densities. The second field is a stain that only one of them takes."""
    rng = np.random.default_rng(seed)
    truth = _phases(rng, 72, 5, [0.4, 0.2, 0.2, 0.2])
    densities = rng.permutation(np.cumsum(rng.uniform(0.5, 1.5, 4)))
    blur, noise = rng.uniform(0.7, 1.4), rng.uniform(0.02, 0.1)
    return _imaged(rng, densities[truth], blur, noise), _imaged(rng, truth == rng.integers(4), blur, noise), truth + 1


#: The grouping was developed on the first. No threshold was set on the second, but two rules were made with
#: knowledge of some of them: docs/features.md says which.
DEVELOPED_ON: list[Callable[[int], Scan]] = [touching_balls, interwoven]
SET_ASIDE: list[Callable[[int], Scan]] = [
    rock,
    faint_inclusions,
    foam,
    fibres,
    stained_cells,
    layered_head,
    five_steps,
    one_stain,
]
