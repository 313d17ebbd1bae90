"""Volumes whose true parts are known, for scripts/check_features.py and the tests.

A part is given by its core: the vertices that beyond doubt belong to it. The cores of the scans are model-labelled, by
the thresholds here.
"""

import itertools
import json
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from reebspace.io.dataset import Array
from reebspace.io.formats import read_file
from reebspace.run.options import InputOptions

#: The longest covalent bond of ethanediol, in bohr, with some room.
_BOND = 3.0


class Case(NamedTuple):
    source: Any
    fields: tuple[str, str] | None
    #: The vertices of each part's core.
    cores: dict[str, Array]
    #: For each vertex its part, in the order of `cores`, if that is known.
    truth: Array | None = None


def volumes_of(path: Path) -> dict[str, Array]:
    dataset = read_file(path, InputOptions(), 2**40)
    return {name: dataset.as_volume(values) for name, values in dataset.arrays.items()}


def _inside(mask: Array, depth: int = 2) -> Array:
    return np.flatnonzero(ndimage.binary_erosion(mask, iterations=depth))


def _bodies(mask: Array, least: int) -> list[Array]:
    """The connected parts with more than `least` points, largest first."""
    labels, _ = ndimage.label(mask)
    sizes = np.bincount(labels.ravel())[1:]
    return [labels == index + 1 for index in np.argsort(-sizes)[: np.count_nonzero(sizes > least)]]


def tooth(data: Path) -> Case:
    a = volumes_of(path := data / "volumes/tooth.vti")["a"]
    bands = {"background": (350, 620), "pulp": (0, 300), "dentin": (720, 900), "enamel": (1020, 1400)}
    cores = {name: _inside(_bodies((a >= low) & (a < high), 100)[0]) for name, (low, high) in bands.items()}
    return Case(path, ("a", "b"), cores)


def engine(data: Path) -> Case:
    a = volumes_of(path := data / "volumes/engine.vti")["a"]
    # The slices from 104 on are the face where the block was cut, which is bright and no part.
    bodies = _bodies((a > 215) & (np.arange(len(a)) < 104)[:, None, None], 1000)
    steel = {f"steel {index + 1}": np.flatnonzero(body) for index, body in enumerate(bodies)}
    return Case(path, ("a", "b"), {"air": _inside(a < 30), "block": _inside((a > 110) & (a < 170)), **steel})


def _labelled(source: Any, fields: tuple[str, str] | None, truth: Array) -> Case:
    parts = np.unique(truth)
    cores = {f"part {part}": _inside(truth == part, 1) for part in parts}
    return Case(source, fields, cores, np.searchsorted(parts, truth.ravel()))


def phantom(data: Path) -> Case:
    return _labelled(data / "volumes/phantom.vti", ("a", "b"), volumes_of(data / "volumes/phantom.vti")["truth"])


def random_phantom(seed: int, size: int = 64) -> Case:
    """A noisy scan of a block with two inserts and a cavity, of random sizes, places and contrasts."""
    rng = np.random.default_rng(seed)
    points = np.moveaxis(np.indices((size,) * 3, np.float32), 0, -1) / size * 2 - 1
    truth = np.array((np.abs(points) < rng.uniform(0.75, 0.85, 3)).all(axis=-1), np.int8)
    for part, corner in enumerate(rng.permutation([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)])[:3], 2):
        offsets = (points - np.float32(0.35) * corner) / rng.uniform(0.17, 0.28, 3)
        truth[np.linalg.norm(offsets, rng.choice([2, 4]), axis=-1) < 1] = part
    insert = rng.uniform(170, 240)
    levels = np.array([20, rng.uniform(90, 130), insert, insert * rng.choice([1, 0.9]), 20], np.float32)
    scan = ndimage.gaussian_filter(levels[truth], rng.uniform(0.7, 1.1))
    scan += rng.normal(0, rng.uniform(2, 6), scan.shape).astype(np.float32)
    return _labelled((scan, np.linalg.norm(np.gradient(scan), axis=0)), None, truth)


def blobs(seed: int, noise: float, size: int = 40) -> Case:
    """Three blobs of random heights, widths and places, and the height; with uniform noise of a share of each range."""
    rng = np.random.default_rng(seed)
    points = np.moveaxis(np.indices((size,) * 3), 0, -1) / (size - 1) * 6 - 3
    while True:
        centres, widths = rng.uniform(-1.7, 1.7, (3, 3)), rng.uniform(0.4, 0.6, 3)
        pairs = itertools.combinations(range(3), 2)
        if all(np.linalg.norm(centres[i] - centres[j]) > 1.9 * (widths[i] + widths[j]) for i, j in pairs):
            break
    bells = [
        np.exp(-((points - at) ** 2).sum(axis=-1) / (2 * width**2)) for at, width in zip(centres, widths, strict=True)
    ]
    heat = np.tensordot([1, *rng.uniform(0.5, 1, 2)], bells, 1)
    cores = {f"blob {index}": np.flatnonzero(bell > 0.6) for index, bell in enumerate(bells)}
    fields = [field + noise * np.ptp(field) * rng.uniform(-1, 1, field.shape) for field in (heat, points[..., 0])]
    return Case(tuple(fields), None, cores | {"background": np.flatnonzero(heat < 0.05)})


def ethanediol(data: Path) -> Case:
    """The nuclei, heavy ones first, and the midpoints of the covalent bonds: each the nearest vertex."""
    dataset = read_file(path := data / "chemistry/ethanediol-rho.cube.gz", InputOptions(), 2**40)
    assert dataset.atoms is not None
    numbers, nuclei, _ = dataset.atoms
    names = [f"{'H' if number == 1 else 'C' if number == 6 else 'O'}{index}" for index, number in enumerate(numbers)]
    places = dict(zip(names, nuclei, strict=True))
    for i, j in itertools.combinations(range(len(names)), 2):
        if np.linalg.norm(nuclei[i] - nuclei[j]) < _BOND and numbers[[i, j]].max() > 1:
            places[f"{names[i]}-{names[j]}"] = (nuclei[i] + nuclei[j]) / 2
    points = dataset.coordinates()
    cores = {name: np.linalg.norm(points - at, axis=1).argmin(keepdims=True) for name, at in places.items()}
    return Case(path, ("log10(value)", "log10(ethanediol-rdg.cube.gz)"), cores)


def water_dimer(data: Path) -> Case:
    sites = json.loads((data / "labelled/truth.json").read_text())["water_dimer"]["sites"]
    shape = volumes_of(path := data / "labelled/water_dimer.npz")["a"].shape
    cores = {name: np.ravel_multi_index(np.transpose([index]), shape) for name, index in sites.items()}  # type: ignore[arg-type]
    return Case(path, ("a", "b"), cores | {"background": np.array([0])})


def shares_found(case: Case, labels: Array) -> dict[str, float]:
    """For each part, the share of its core that one feature holds; negative if that feature is another part's too."""
    best = {name: np.bincount(labels[core] + 1).argmax() - 1 for name, core in case.cores.items()}
    shares = {name: float(np.mean(labels[core] == best[name])) for name, core in case.cores.items()}
    return {name: share if list(best.values()).count(best[name]) == 1 else -share for name, share in shares.items()}


def least_dice(case: Case, labels: Array) -> float:
    """Of each true part with the feature that holds most of it."""
    assert case.truth is not None
    table = np.zeros((case.truth.max() + 1, labels.max() + 1))
    np.add.at(table, (case.truth, labels), 1)
    return float((2 * table.max(axis=1) / (table.sum(axis=1) + table.sum(axis=0)[table.argmax(axis=1)])).min())


def score(truth: Array, *labellings: Array) -> float:
    """The mean, over the classes from 1, of the Dice coefficient with the best single label. Class -1 is not scored."""
    is_scored, best = truth.ravel() >= 0, []
    classes = truth.ravel()[is_scored].astype(np.int64)
    for labels in labellings:
        own = labels.ravel()[is_scored] + 1
        width = own.max() + 1
        table = np.bincount(classes * width + own, minlength=(classes.max() + 1) * width).reshape(-1, width)
        best.append((2 * table / np.maximum(table.sum(axis=1, keepdims=True) + table.sum(axis=0), 1)).max(axis=1))
    return float(np.max(best, axis=0)[1:][np.bincount(classes)[1:] > 0].mean())


def steel_ratios(case: Case, labels: Array) -> list[float]:
    """For each steel part of the engine, the size of its feature over that of its core."""
    cores = [core for name, core in case.cores.items() if name.startswith("steel")]
    return [np.count_nonzero(labels == np.bincount(labels[core]).argmax()) / len(core) for core in cores]
