"""Times `reebspace features`, each run a whole process, beside a job of an earlier commit as the yardstick.

python scripts/bench_features.py [--baseline COMMIT] [--data FOLDER] [--rounds N]
"""

import argparse
import json
import shutil
import sys
import tempfile
from pathlib import Path

import known_answers
import numpy as np
from timing import ROOT, Timing, check_out, timed


def reebspace(*arguments: object, code: Path = ROOT) -> Timing:
    return timed([sys.executable, "-m", "reebspace", *map(str, arguments), "--quiet"], code)


def fresh(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    return folder


def report(name: str, timing: Timing, unit: Timing, most: float, gigabytes: float, folder: Path) -> None:
    ratio = timing.seconds / unit.seconds
    verdict = "met" if ratio <= most and timing.gigabytes <= gigabytes else "MISSED"
    summary = json.loads((folder / "summary.json").read_text())
    print(f"{name}: {timing.seconds:.1f} s, ratio {ratio:.2f} of {most:g};", end=" ")
    print(f"{timing.gigabytes:.2f} GB of {gigabytes:g}; {verdict}")
    stages = ", ".join(f"{stage} {seconds:.2f}" for stage, seconds in summary["seconds"].items())
    print(f"    {summary['nodes']:,} nodes, {summary['features']} features; {stages}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--baseline", default="95ae646", metavar="COMMIT")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data")
    parser.add_argument("--rounds", type=int, default=2, help="of the engine's jobs, in turns; the best counts")
    arguments = parser.parse_args()
    engine = [arguments.data / "volumes/engine.vti", "--fields", "a", "b"]
    with tempfile.TemporaryDirectory() as folder:
        old, sheets, first, fewer, again, merged, split, large = (Path(folder, str(number)) for number in range(8))
        check_out(arguments.baseline, old)
        # Small runs fill the caches of kernels.
        reebspace("compute", *engine, "--stride", 12, "-o", sheets, code=old)
        reebspace("features", *engine, "--stride", 12, "-o", first)
        reebspace("features", first, "-o", again)
        rounds = [
            (
                reebspace("compute", *engine, "--stride", 4, "-o", sheets, code=old),
                reebspace("features", *engine, "-o", first),
                reebspace("features", first, "--count", 6, "-o", fewer),
                reebspace("features", first, "--scale", 0.08, "-o", again),
                reebspace("edit", first, "--merge", 3, 4, "-o", fresh(merged)),
                reebspace("edit", first, "--split", 2, "-o", fresh(split)),
            )
            for _ in range(arguments.rounds)
        ]
        yardstick, whole, recut, regrouped, merging, splitting = map(min, zip(*rounds, strict=True))
        print(f"{arguments.baseline}, compute engine --stride 4: {yardstick.seconds:.1f} s")
        report("engine, to that", whole, yardstick, 1, 2, first)
        report("engine --count 6, to its first run", recut, whole, 0.25, 2, fewer)
        report("engine --scale 0.08, to its first run", regrouped, whole, 0.25, 2, again)
        report("engine, edit --merge, to its first run", merging, whole, 0.25, 2, merged)
        report("engine, edit --split, to its first run", splitting, whole, 0.25, 2, split)
        a, b = known_answers.random_phantom(0, 256).source
        np.savez(Path(folder, "large.npz"), a=a, b=b)
        noisy = reebspace("features", Path(folder, "large.npz"), "--fields", "a", "b", "-o", large)
        report("noisy 256³, to the yardstick", noisy, yardstick, 6, 6, large)


if __name__ == "__main__":
    main()
