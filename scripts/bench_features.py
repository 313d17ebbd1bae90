"""Times `reebspace features`, each run a whole process, beside an earlier commit and beside the plain method.

python scripts/bench_features.py [JOB ...] [--baseline COMMIT] [--data FOLDER] [--rounds N]

The jobs are engine, 256 and 512, which run by default, and grains and 1024. The last needs 3 GB of disk.
"""

import argparse
import json
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import cached_property, partial
from pathlib import Path

import large_scans
import numpy as np
import pyvista
from timing import ROOT, Timing, check_out, timed

FIELDS = ["--fields", "value", "gradient(value)"]
#: 37³ is 50,653.
GRAINS_A_SIDE = 37


def reebspace(*arguments: object, code: Path = ROOT) -> Timing:
    return timed([sys.executable, "-m", "reebspace", *map(str, arguments), "--quiet"], code)


def verdict(name: str, value: float, most: float) -> str:
    return f"{name} {value:.3g} of {most:g}: {'met' if value <= most else 'MISSED'}"


class Bench:
    def __init__(self, folder: Path, baseline: str, data: Path, rounds: int) -> None:
        self.folder, self.baseline, self.engine_file, self.rounds = (
            folder,
            baseline,
            data / "volumes/engine.vti",
            rounds,
        )
        self.old, self.output = check_out(baseline, folder / "code"), folder / "output"
        # Small runs fill the caches of kernels.
        for code in (self.old, ROOT):
            self.features(large_scans.phantom(folder, 32), *FIELDS, code=code)

    def features(self, *arguments: object, code: Path = ROOT) -> Timing:
        shutil.rmtree(self.output, ignore_errors=True)
        return reebspace("features", *arguments, "-o", self.output, code=code)

    def best(self, *runs: Callable[[], Timing]) -> list[Timing]:
        """They take turns."""
        return list(map(min, zip(*([run() for run in runs] for _ in range(self.rounds)), strict=True)))

    def plain(self, scan: np.ndarray) -> Callable[[], Timing]:
        np.save(self.folder / "plain.npy", scan)
        return partial(timed, [sys.executable, str(ROOT / "scripts/plain_method.py"), str(self.folder / "plain.npy")])

    def report(self, name: str, timing: Timing, *remarks: str) -> None:
        """Of the latest output."""
        summary = json.loads((self.output / "summary.json").read_text())
        stages = ", ".join(f"{stage} {seconds:.2f}" for stage, seconds in summary["seconds"].items())
        print(
            f"{name}: {spelled(timing)}; {summary['features']:,} features", stages, *remarks, sep="\n    ", flush=True
        )

    def beside_others(self, name: str, scan: np.ndarray, arguments: list[object], most: float) -> Timing:
        ours = partial(self.features, *arguments)
        plain, old, new = self.best(self.plain(scan), partial(ours, code=self.old), ours)
        self.report(
            name,
            new,
            f"{self.baseline}: {spelled(old)}; {verdict('ratio', new.seconds / old.seconds, most)}",
            f"plain method: {spelled(plain)}; ratio {new.seconds / plain.seconds:.2f}",
        )
        return new

    def engine(self) -> None:
        image = pyvista.read(self.engine_file)
        scan = np.asarray(image["a"]).reshape(image.dimensions[::-1])
        first = self.beside_others("engine", scan, [self.engine_file, "--fields", "a", "b"], 1 / 2)

        def again(command: str, *options: object) -> Timing:
            shutil.rmtree(self.folder / "again", ignore_errors=True)
            return reebspace(command, self.output, *options, "-o", self.folder / "again")

        for change in ("features --count 6", "features --scale 0.08", "edit --merge 3 4", "edit --split 2"):
            (timing,) = self.best(partial(again, *change.split()))
            print(
                f"    {change}: {spelled(timing)}; {verdict('to the first run', timing.seconds / first.seconds, 0.25)}"
            )

    @cached_property
    def small_file(self) -> Path:
        return large_scans.phantom(self.folder, 256)

    def small(self) -> None:
        timing = self.beside_others("256³", cube_in(self.small_file), [self.small_file, *FIELDS], 1 / 10)
        print(f"    {verdict('GB', timing.gigabytes, 1.2)}")

    def medium(self) -> None:
        path = large_scans.phantom(self.folder, 512)
        plain, small, timing = self.best(
            self.plain(cube_in(path)),
            partial(self.features, self.small_file, *FIELDS),
            partial(self.features, path, *FIELDS, "--max-memory", "3G"),
        )
        ratio = verdict("to 256³", timing.seconds / small.seconds, 10)
        self.report(
            "512³ under 3G", timing, ratio, verdict("GB", timing.gigabytes, 3), f"plain method: {spelled(plain)}"
        )

    def large(self) -> None:
        timing = self.features(large_scans.phantom(self.folder, 1024), *FIELDS, "--max-memory", "4G")
        self.report("1,024³ under 4G", timing, verdict("GB", timing.gigabytes, 4))

    def grains(self) -> None:
        path = large_scans.grains(self.folder, GRAINS_A_SIDE)
        plain = self.plain(cube_in(path))()
        self.report(f"{GRAINS_A_SIDE**3:,} grains", self.features(path, *FIELDS), f"plain method: {spelled(plain)}")


def cube_in(path: Path) -> np.ndarray:
    values = np.memmap(path, "<u2", "r")
    return values.reshape([round(len(values) ** (1 / 3))] * 3)


def spelled(timing: Timing) -> str:
    return f"{timing.seconds:.1f} s, {timing.gigabytes:.2f} GB"


JOBS = {"engine": Bench.engine, "256": Bench.small, "512": Bench.medium, "grains": Bench.grains, "1024": Bench.large}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("jobs", nargs="*", default=["engine", "256", "512"], metavar="JOB")
    parser.add_argument("--baseline", default="10e4a5f", metavar="COMMIT")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data")
    parser.add_argument("--rounds", type=int, default=2, help="of the first three jobs; the best counts")
    arguments = parser.parse_args()
    if unknown := set(arguments.jobs) - JOBS.keys():
        parser.error(f"there is no job {unknown.pop()}")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), arguments.baseline, arguments.data, arguments.rounds)
        for job in arguments.jobs:
            JOBS[job](bench)


if __name__ == "__main__":
    main()
