"""Times solids beside `compute`, and Jacobi curves beside `jacobi`. Each is the best of three whole processes.

python scripts/bench_shapes.py [DATA]
"""

import sys
import tempfile
from pathlib import Path

# The samples and their known answers are those of the tests.
sys.path.append(str(Path(__file__).parents[1] / "tests"))

import numpy as np
from blob_curves import random_blobs
from timing import ROOT, Timing, timed


def best(*words: object) -> Timing:
    return min(timed([sys.executable, "-m", "reebspace", *map(str, words), "--quiet"]) for _ in range(3))


def report(name: str, own: Timing, base: Timing, target: float) -> None:
    ratio = own.seconds / base.seconds
    print(
        f"{name}: {own.seconds:.1f} s and {own.gigabytes:.2f} GB, against {base.seconds:.1f} s: {ratio:.2f} of {target}"
    )


def main(data: Path, scratch: Path) -> None:
    for name, stride in (("molecule", 1), ("isabel", 2)):
        words = data / f"volumes/{name}.vti", "--fields", "a", "b", "--stride", stride, "--no-features"
        base = best("compute", *words, "-o", scratch / name)
        report(f"20 solids of {name}, stride {stride}", best("solids", scratch / name), base, 2)
    rng, shape = np.random.default_rng(3), (128, 128, 128)
    a, b = random_blobs(rng, shape).fields(shape, 0.03, rng)
    np.savez(scratch / "blobs.npz", a=a, b=b)
    command = "jacobi", scratch / "blobs.npz", "--fields", "a", "b", "-o", scratch / "blobs"
    report("curves of noisy blobs, 128³", best(*command, "--scale", 0.08), best(*command), 10)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(sys.argv[1]) if len(sys.argv) > 1 else ROOT.parent / "shared/data", Path(folder))
