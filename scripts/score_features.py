"""Scores the default features on volumes with known classes, beside multi-Otsu thresholds.

    python scripts/score_features.py [--data FOLDER] [--set-aside] [--mirrored]

A score is the mean, over the classes but the background, of the Dice coefficient with the best single label of the
array `feature` or `material`. Multi-Otsu is told the true number of materials, which `features` is not; its labels are
the classes of the first field and their connected pieces. The exit status is 1 if a score misses its target, or if one
under 0.6 came without a warning.
"""

import argparse
import logging
import math
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

# The samples and their known answers are those of the tests.
sys.path.append(str(Path(__file__).parents[1] / "tests"))

import generated_scans as generated
import known_answers as known
import numpy as np
from timing import ROOT

import reebspace
from reebspace.io.dataset import Array
from reebspace.io.stored_volumes import LARGE

_MUST_WARN_BELOW = 0.6
#: For each real volume: its materials, its target, and its target with seeds.
_REAL = {
    "brainweb": (4, 0.86, 0.86),
    "abdomen_ct": (4, 0.82, 0.88),
    "nuclei": (2, 0.88, None),
    "weave": (2, 0.95, None),
    "brats1": (4, 0.75, 0.70),
    "brats5": (4, 0.46, None),
}
#: For each generated kind: its materials, and its target.
_GENERATED = {
    "touching_balls": (2, 0.9),
    "interwoven": (4, 0.94),
    **{"rock": (4, None), "faint_inclusions": (2, None), "foam": (2, None), "fibres": (3, None)},
    **{"stained_cells": (3, None), "layered_head": (5, None), "five_steps": (5, None), "one_stain": (4, None)},
}
#: Of generated volumes. The grouping was developed on seed 0.
_SEEDS = (1, 2, 3)


class Row(NamedTuple):
    name: str
    score: float
    otsu: float
    target: float | None
    warns: bool

    @property
    def is_met(self) -> bool:
        return self.score >= (self.target or 0) and (self.warns or self.score >= _MUST_WARN_BELOW)


def otsu_score(scan: generated.Scan, materials: int) -> float:
    from skimage import filters, measure

    a, _, truth = scan
    classes = np.digitize(
        a, filters.threshold_multiotsu(a.astype(float), materials, nbins=256 if materials < 5 else 64)
    )
    return known.score(truth, classes, measure.label(classes + 1, connectivity=1))


def scored(
    name: str, scans: list[generated.Scan], materials: int, target: float | None, path: Path | None = None
) -> Row:
    """The means over some scans. It warns if all of them do."""
    results = [reebspace.features(path, ("a", "b")) if path else reebspace.features(scan[:2]) for scan in scans]
    scores = [known.score(scan[2], own.labels, own.materials) for scan, own in zip(scans, results, strict=True)]
    otsu = np.mean([otsu_score(scan, materials) for scan in scans])
    return Row(name, float(np.mean(scores)), float(otsu), target, all(own.summary["warnings"] for own in results))


def random_seeds(truth: Array, spacing: Array, draw: int) -> dict[str, Array]:
    """Ten points of each class."""
    rng = np.random.default_rng(draw)
    return {
        str(own): rng.choice(np.argwhere(truth == own), 10)[:, ::-1] * spacing for own in np.unique(truth[truth >= 0])
    }


def real_rows(data: Path) -> Iterator[Row]:
    for name, (materials, target, seeded_target) in _REAL.items():
        arrays = np.load(path := data / f"labelled/{name}.npz")
        yield (row := scored(name, [(arrays["a"], arrays["b"], arrays["truth"])], materials, target, path))
        if seeded_target:
            found = reebspace.features(path, ("a", "b"))
            draws = [found.regroup(seeds=random_seeds(arrays["truth"], arrays["spacing"], draw)) for draw in range(5)]
            score = np.mean([known.score(arrays["truth"], own.labels, own.materials) for own in draws])
            warns = all(own.summary["warnings"] for own in draws)
            yield Row(f"{name}, ten seeds a class", float(score), row.otsu, seeded_target, warns)
    volumes = known.volumes_of(data / "volumes/phantom.vti")
    yield scored("phantom", [(volumes["a"], volumes["b"], volumes["truth"])], 3, 0.9)
    scans = []
    for seed in _SEEDS:
        a = volumes["a"].astype(float)
        a.flat[np.random.default_rng(seed).integers(a.size)] = 30_000
        scans.append(generated.with_gradient(a, volumes["truth"]))
    yield scored("phantom, one voxel at 30,000", scans, 3, 0.9)


def mirrored_rows(data: Path) -> Iterator[Row]:
    """Each real volume, continued by its mirror images until it is a large scan. Its first copy is scored."""
    for name, (materials, _, _) in _REAL.items():
        arrays = np.load(data / f"labelled/{name}.npz")
        a, b, truth = arrays["a"], arrays["b"], arrays["truth"]
        copies = math.ceil((LARGE / a.size) ** (1 / 3))
        large = [np.pad(own, [(0, (copies - 1) * size) for size in a.shape], "symmetric") for own in (a, b)]
        found = reebspace.features({"a": large[0], "b": large[1], "spacing": arrays["spacing"]}, ("a", "b"))
        first = (own.reshape(large[0].shape)[tuple(map(slice, a.shape))] for own in (found.labels, found.materials))
        score, otsu = known.score(truth, *map(np.ravel, first)), otsu_score((a, b, truth), materials)
        yield Row(f"{name}, {copies**3} copies", score, otsu, None, bool(found.summary["warnings"]))


def generated_rows(with_set_aside: bool) -> Iterator[Row]:
    for make in generated.DEVELOPED_ON + generated.SET_ASIDE * with_set_aside:
        yield scored(make.__name__.replace("_", " "), list(map(make, _SEEDS)), *_GENERATED[make.__name__])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data", help="the reference data")
    parser.add_argument("--set-aside", action="store_true", help="also the kinds on which no threshold was set")
    parser.add_argument("--mirrored", action="store_true", help="only the real volumes, made large, which are sampled")
    arguments = parser.parse_args()
    logging.getLogger("reebspace").setLevel(logging.ERROR)
    if not arguments.data.is_dir():
        print(f"{arguments.data} is absent, so only generated volumes are scored.")
    print("| Data | `features` | Multi-Otsu | Target | Warns |\n| --- | --- | --- | --- | --- |")
    is_met = True
    real = (mirrored_rows if arguments.mirrored else real_rows)(arguments.data) if arguments.data.is_dir() else ()
    for rows in (real, () if arguments.mirrored else generated_rows(arguments.set_aside)):
        for row in rows:
            target = f"{row.target or ''}{'' if row.is_met else ', missed'}"
            print(f"| {row.name} | {row.score:.3f} | {row.otsu:.3f} | {target} | {'yes' * row.warns} |", flush=True)
            is_met &= row.is_met
    sys.exit(not is_met)


if __name__ == "__main__":
    main()
