"""How simple `--tolerance` makes a result, and whether the clean data's sheets survive it.

python scripts/score_tolerance.py sheets           the sheets of the reference data, with and without it
python scripts/score_tolerance.py blobs 100 12     so many random rows of blobs from that seed on
python scripts/score_tolerance.py growth           the search's time and memory at ten times the size
"""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

# The samples and their known answers are those of the tests.
sys.path.append(str(Path(__file__).parents[1] / "tests"))

import numpy as np
from blob_curves import SHAPE, Blobs, random_blobs
from timing import ROOT, timed

import reebspace
from predicates.runtime.buffers import Array

DATA = ROOT.parent / "shared/data"
_ETHANEDIOL = DATA / "chemistry/ethanediol-rho.cube.gz", ("log10(value)", "log10(ethanediol-rdg.cube.gz)")
#: A blob's sheet is compared where the clean field is above this share of its range.
_ABOVE = 0.06


def three_blobs() -> Blobs:
    rows = (random_blobs(np.random.default_rng(seed)) for seed in range(100))
    return next(own for own in rows if len(own.widths) == 3)


def count_sheets() -> None:
    rows = {
        "Three blobs, 2% noise": (three_blobs().fields(SHAPE, 0.02, np.random.default_rng(0)), None, 1, [0.04]),
        "Ethanediol": (*_ETHANEDIOL, 1, [0.01, 0.03]),
        "Isabel, stride 2": (DATA / "volumes/isabel.vti", ("a", "b"), 2, [0.05]),
        "Molecule, stride 2": (DATA / "volumes/molecule.vti", ("a", "b"), 2, [0.02]),
        "kitchen.vtk": (DATA / "formats/kitchen.vtk", ("magnitude(velocity)", "ke"), 1, [0.02]),
        "disk_out_ref.ex2": (DATA / "formats/disk_out_ref.ex2", ("Temp", "Pres"), 1, [0.02]),
    }
    for name, (source, fields, stride, tolerances) in rows.items():
        plain = reebspace.compute(source, fields, stride=stride, segmentation=False)
        for tolerance in tolerances:
            near = reebspace.compute(source, fields, stride=stride, segmentation=False, tolerance=tolerance)
            print(
                f"{name}, {tolerance}: {plain.sheet_count:,} sheets become {near.sheet_count:,}, and "
                f"{len(plain.jacobi):,} Jacobi edges {len(near.jacobi):,}; "
                f"the area changes by {near.total_area / plain.total_area - 1:+.0%}"
            )


def dice_of_blobs(blobs: Blobs, clean: Array, labels: Array, is_counted: Array) -> list[float]:
    """For the clean sheet around each blob's middle, that of the one most like it."""
    points = np.moveaxis(np.indices(SHAPE[::-1])[::-1], 0, -1).reshape(-1, 3) / SHAPE[0]
    sizes, scores = np.bincount(labels[is_counted]), []
    for centre, width in zip(blobs.centres, blobs.widths, strict=True):
        own = is_counted & (clean == np.bincount(clean[np.linalg.norm(points - centre, axis=1) < width]).argmax())
        scores.append((2 * np.bincount(labels[own], minlength=len(sizes)) / (own.sum() + sizes)).max())
    return scores


def score_blobs(first: int, count: int) -> None:
    for seed in range(first, first + count):
        blobs, noise = random_blobs(rng := np.random.default_rng(seed)), 0.01 * (1 + seed % 3)
        fields, noisy = blobs.fields(SHAPE, 0, rng), blobs.fields(SHAPE, noise, rng)
        clean, near = reebspace.compute(fields), reebspace.compute(noisy, tolerance=0.05)
        is_counted = fields[0].ravel() > _ABOVE * np.ptp(fields[0])
        scores = np.array(dice_of_blobs(blobs, clean.segmentation, near.segmentation, is_counted))
        gain = near.total_area / clean.total_area - 1
        print(f"seed {seed}, noise {noise:.0%}: {near.sheet_count} sheets, {gain:+.0%} area, Dice {scores.round(2)}")


def measure_growth() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for factor in (1.3, 2.8):
            shape = [round(factor * size) for size in SHAPE]
            a, b = three_blobs().fields(shape, 0.02, np.random.default_rng(0))
            np.savez(path := f"{folder}/{factor}.npz", a=a, b=b)
            options = ["--fields", "a", "b", "--tolerance", "0.04", "-q", "-o", f"{folder}/{factor}"]
            timing = timed([sys.executable, "-m", "reebspace", "jacobi", path, *options])
            print(f"{a.size:,} points: {timing.seconds:.1f} s, {timing.gigabytes:.2f} GB")


if __name__ == "__main__":
    jobs: dict[str, Callable[..., None]] = {"sheets": count_sheets, "blobs": score_blobs, "growth": measure_growth}
    jobs[sys.argv[1]](*map(int, sys.argv[2:]))
