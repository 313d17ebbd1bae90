"""Times the plane sweep alone, DCEL included, and optionally another program on the same segments.

    python scripts/bench_sweep.py [--peer "PROGRAM {}"]

The peer gets a text file with one segment a line, `a0 b0 a1 b1`. It prints its number of faces and its seconds, not
counting the reading. Times are processor time, the least of three runs.
"""

import argparse
import shlex
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import reebspace
from reebspace.arrangement import Arrangement
from reebspace.io.dataset import Array

DATA = Path(__file__).resolve().parents[2] / "shared/data"


def measure(name: str, points: Array, segments: Array, peer: str | None) -> float:
    """Print a line, and return the seconds for each crossing."""
    times = []
    for _ in range(3):
        start = time.process_time()
        arrangement = Arrangement(points, segments)
        times.append(time.process_time() - start)
    crossings = len(arrangement.crossings)
    line = (
        f"{name:18}{len(segments):6,} segments {crossings:10,} crossings {min(times):6.3f} s, "
        f"{min(times) / crossings * 1e9:4.0f} ns each"
    )
    if peer:
        with tempfile.TemporaryDirectory() as folder:
            np.savetxt(path := Path(folder, "segments.txt"), points[segments].reshape(-1, 4), fmt="%.17g")
            runs = [
                subprocess.check_output(
                    [word.replace("{}", str(path)) for word in shlex.split(peer)], text=True
                ).split()
                for _ in range(3)
            ]
        seconds, same = min(float(run[1]) for run in runs), int(runs[0][0]) == arrangement.face_count
        line += (
            f"; peer {seconds:.2f} s, {seconds / min(times):.1f} times as long, {'the same' if same else 'OTHER'} faces"
        )
    print(line, flush=True)
    return min(times) / crossings


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--peer", metavar="COMMAND")
    parser.add_argument("--data", type=Path, default=DATA)
    arguments = parser.parse_args()
    for name in ("tooth-jittered", "molecule-jittered"):
        jacobi = reebspace.jacobi_set(arguments.data / f"cases/{name}.vtu", ("a", "b"))
        _, first, segments = np.unique(jacobi.edges, return_index=True, return_inverse=True)
        measure(name, jacobi.values.reshape(-1, 2)[first], segments.reshape(-1, 2), arguments.peer)
    random = np.random.default_rng(0)
    few, many = (
        measure("random", random.random((2 * n, 2)), np.arange(2 * n).reshape(-1, 2), None) for n in (1500, 4750)
    )
    print(f"At ten times the crossings, each takes {many / few:.2f} times as long.")


if __name__ == "__main__":
    main()
