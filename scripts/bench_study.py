"""Times a study of generated steps, against the same computations one after another in a warm process.

python scripts/bench_study.py [--steps 100] [--size 64]
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
from timing import timed

import reebspace
from predicates.runtime.cores import available_cores
from reebspace.io.contents import read_json


def make_step(share: float, size: int) -> dict[str, Any]:
    """Two blobs that close in on each other and one that rises, with 1% noise; and the height."""
    points = np.moveaxis(np.indices((size,) * 3, np.float32), 0, -1) / (size - 1)
    centres = [(0.5, 0.3, 0.2 + 0.25 * share), (0.5, 0.3, 0.8 - 0.25 * share), (0.25 + 0.5 * share, 0.75, 0.5)]
    heat = sum(np.exp(-((points - np.array(centre, np.float32)) ** 2).sum(axis=-1) / 0.015) for centre in centres)
    noise = np.random.default_rng(round(1e6 * share)).uniform(-0.01, 0.01, points.shape[:3])
    return {"heat": (heat + noise).astype(np.float32), "height": points[..., 0]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--steps", type=int, default=100)
    parser.add_argument("--size", type=int, default=64)
    arguments = parser.parse_args()
    steps = [make_step(share, arguments.size) for share in np.linspace(0, 1, arguments.steps)]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "in").mkdir()
        for number, step in enumerate(steps):
            np.savez(folder / f"in/{number}.npz", **step)
        command = [sys.executable, "-m", "reebspace", "batch", "--fields", "heat", "height", "--features", "--quiet"]
        # These fill the cache of kernels, and warm this process.
        timed([*command, str(folder / "in/0.npz"), "-o", str(folder / "warm")])
        reebspace.features(steps[0]).save(folder / "alone")
        study = timed([*command, str(folder / "in"), "-o", str(folder / "out")])
        window = read_json(folder / "out/0/summary.json")["lattice"]
        start = time.perf_counter()
        for number, step in enumerate(steps):
            reebspace.features(step, window=window, threads=1).save(folder / f"alone/{number}")
        alone = time.perf_counter() - start
        print(f"{len(steps)} steps: the study {study.seconds:.1f} s; from memory, on one thread, {alone:.1f} s")
        print(f"ratio {study.seconds / (alone / available_cores()):.2f} of 1.2, on {available_cores()} cores")
        print((folder / "out/events.csv").read_text(), end="")


if __name__ == "__main__":
    main()
