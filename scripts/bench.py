"""Times whole `reebspace` processes on the benchmark data, with a warm cache, and checks their results.

python scripts/bench.py                      the jobs that take under a minute each
python scripts/bench.py long                 engine at stride 2, and the whole tooth and engine: over an hour
python scripts/bench.py scaling features     threads, ties and growth; the cost of segmentation, graph and picture
python scripts/bench.py quick start sample --baseline 10e4a5f     each beside that commit, in turns
python scripts/bench.py peer --peer "PROGRAM -f {}"
"""

import argparse
import csv
import hashlib
import json
import shlex
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from timing import ROOT, Timing, check_out, timed

BARE = "--no-segmentation"
_COMPARED = ("sheet", "area", "a_min", "a_max", "b_min", "b_max", "feature")
#: In place of a file: the engine at stride 4 as a list of tets, with its vertices and its tets shuffled.
SHUFFLED = "shuffled-engine.npz"
#: Writes the seconds that 100 MB of logs take, from 0.5% to 3% of the sweeps. Jobs differ much in their work.
_SAMPLE = """
import os, pathlib, sys, time, reebspace
marks = []
def progress(stage, done, total):
    if stage == "Sweeping edges" and done >= total * (0.03 if marks else 0.005):
        marks.append((time.perf_counter(), max(file.stat().st_size for file in pathlib.Path(sys.argv[2]).rglob("*"))))
        if len(marks) == 2:
            (start, before), (stop, after) = marks
            open(sys.argv[2] + "/seconds", "w").write(str((stop - start) / (after - before) * 1e8))
            os._exit(0)
reebspace.compute(sys.argv[1], ("a", "b"), segmentation=False, progress=progress, checkpoint=sys.argv[2])
"""


class Job(NamedTuple):
    command: str
    file: str
    stride: int
    seconds: float
    gigabytes: float | None
    options: str = BARE

    @property
    def name(self) -> str:
        return (
            f"{self.command} {Path(self.file).stem}"
            + f" stride {self.stride}" * (self.stride > 1)
            + f" {self.options}".replace(f" {BARE}", "")
        )


JOBS = {
    "quick": [
        Job("jacobi", "volumes/tooth.vti", 1, 2.5, 0.8, ""),
        Job("jacobi", "volumes/engine.vti", 1, 4, 1.2, ""),
        Job("compute", "cases/tooth-jittered.vtu", 1, 2.5, None, ""),
        Job("compute", "cases/molecule-jittered.vtu", 1, 4, None, ""),
        Job("compute", "volumes/molecule.vti", 1, 6, 1),
        Job("compute", "volumes/tooth.vti", 4, 6, 0.8),
        Job("compute", "volumes/isabel.vti", 2, 6, 0.8),
        Job("compute", "volumes/engine.vti", 4, 20, 1.5),
        Job("compute", "volumes/isabel.vti", 1, 40, 2),
        Job("compute", SHUFFLED, 1, 40, 1.5),
        Job("compute", "cases/tooth-jittered.vtu", 1, 10, 1, "--method arrangement"),
        Job("compute", "cases/molecule-jittered.vtu", 1, 10, 1, "--method arrangement"),
    ],
    "engine2": [Job("compute", "volumes/engine.vti", 2, 4 * 60, 6)],
    "tooth": [Job("compute", "volumes/tooth.vti", 1, 25 * 60, 16)],
    "engine": [Job("compute", "volumes/engine.vti", 1, 60 * 60, 16)],
}


def against(seconds: float, baseline: float) -> str:
    return f"{seconds:.2f} s against the baseline's {baseline:.2f} s: {baseline / seconds:.2f} times as fast"


class Bench:
    def __init__(self, data: Path, out: Path, verbose: bool, baseline: Path | None = None) -> None:
        self.baseline = baseline
        self.data, self.out, self.quiet = data, out, [] if verbose else ["--quiet"]

    @cached_property
    def shuffled(self) -> Path:
        from reebspace.pipeline.start import start
        from reebspace.run.crew import Crew
        from reebspace.run.options import InputOptions

        data, _ = start(self.data / "volumes/engine.vti", ("a", "b"), InputOptions(stride=4), Crew())
        random, path = np.random.default_rng(0), self.out.with_name(SHUFFLED)
        order, tets = random.permutation(len(data.a)), random.permutation(data.domain.list_tets())
        np.savez(
            path, points=data.domain.positions(order), tets=order.argsort()[tets], a=data.a[order], b=data.b[order]
        )
        return path

    def run(self, command: str, file: str | Path, options: str, code: Path = ROOT) -> tuple[Timing, dict[str, Any]]:
        # Other kinds of result would stay, and count among the bytes. A checkpoint stays, so that a long run resumes.
        for path in self.out.glob("*.*"):
            if path.is_file():
                path.unlink()
        arguments = [
            command,
            str(self.shuffled if file == SHUFFLED else self.data / file),
            "--fields",
            "a",
            "b",
            "-o",
            str(self.out),
            *self.quiet,
            *options.split(),
        ]
        timing = timed([sys.executable, "-m", "reebspace", *arguments], code)
        return timing, json.loads((self.out / "summary.json").read_text())

    def table(self, jobs: list[Job]) -> None:
        for job in jobs:
            timing, summary = self.run(job.command, job.file, f"--stride {job.stride} {job.options}")
            met = timing.seconds <= job.seconds and timing.gigabytes <= (job.gigabytes or np.inf)
            print(
                f"{job.name:50} {timing.seconds:7.1f} s of {job.seconds:<5g} {timing.gigabytes:5.2f} GB of "
                f"{job.gigabytes or '-':<4}"
                f"{'met' if met else 'MISSED'}, {self.check(job, summary)}"
            )
            if summary.get("tracked_triangles"):
                print(f"    {summary['tracked_triangles']:,} triangles tracked")
            stages = ", ".join(f"{stage} {seconds:.2f}" for stage, seconds in summary["seconds"].items())
            print(f"    {stages}; processor {timing.cpu_seconds:.1f}; {summary.get('sheets', 0):,} sheets", flush=True)
            if self.baseline:
                self.compare(job, timing, self.baseline)

    def compare(self, job: Job, own: Timing, baseline: Path) -> None:
        """The best of a few runs each, in turns. `own` is that of the run whose files are in the output folder."""
        best, results = {ROOT: own}, {ROOT: self.result(job)}
        if job.seconds >= 60:
            self.run(job.command, job.file, f"--stride 16 {job.options}", baseline)  # It compiles.
        for code in (baseline, ROOT) * 3 if job.seconds < 60 else (baseline,):
            timing, _ = self.run(job.command, job.file, f"--stride {job.stride} {job.options}", code)
            best[code] = min(timing, best.get(code, timing))
            results[code] = self.result(job)
        (digest, size), (old_digest, old_size) = results[ROOT], results[baseline]
        print(
            f"    {against(best[ROOT].seconds, best[baseline].seconds)}; {best[ROOT].gigabytes:.2f} GB against "
            f"{best[baseline].gigabytes:.2f}; {size / 1e6:.0f} MB of files against "
            f"{old_size / 1e6:.0f}; {'the same' if digest == old_digest else 'ANOTHER'} result",
            flush=True,
        )

    def result(self, job: Job) -> tuple[str, int]:
        """A digest of the sheets or the Jacobi edges in the output folder, and the bytes of all its files."""
        if job.command == "compute":
            with (self.out / "sheets.csv").open() as file:
                rows = [[row[name] for name in _COMPARED] for row in csv.DictReader(file)]
            digest = hashlib.sha256(repr(rows).encode())
        else:
            import pyvista

            digest = hashlib.sha256(np.asarray(pyvista.read(self.out / "jacobi.vtp")["vertex_ids"]).data)
        return digest.hexdigest(), sum(path.stat().st_size for path in self.out.glob("*.*") if path.is_file())

    def check(self, job: Job, summary: dict[str, Any]) -> str:
        rows = json.loads((self.data / "expected.json").read_text())
        row = next((row for row in rows if (row["file"], row["stride"]) == (job.file, job.stride)), None)
        if row is None:
            return "no expected values"
        right = all(
            summary[name] == row[name]
            for name in ("tetrahedra", "edges", "jacobi_edges", "definite_edges", "sheets")
            if name in row
        )
        if "sheets" in row:
            with (self.out / "sheets.csv").open() as file:
                areas = [float(sheet["area"]) for sheet in csv.DictReader(file)][:20]
            right &= abs(summary["total_area"] / row["total_area"] - 1) < 1e-9
            right &= np.allclose(areas, row["largest_areas"], rtol=0, atol=1e-9 * areas[0])
        return "as expected" if right else "WRONG RESULT"

    def start_up(self) -> None:
        program = [sys.executable, "-m", "reebspace"]
        print(f"--help: {min(timed([*program, '--help']).seconds for _ in range(3)):.2f} s of 0.3")
        command = [*program, "compute", str(self.data / "cases/tooth-jittered.vtu"), "--fields", "a", "b", "-q"]

        def first_run(code: Path) -> float:
            with tempfile.TemporaryDirectory() as cache:
                return timed(["env", f"REEBSPACE_CACHE_DIR={cache}", *command, "-o", str(self.out)], code).seconds

        self.report("first run", first_run)

    def sample(self) -> None:
        def sweeps(code: Path) -> float:
            with tempfile.TemporaryDirectory() as folder:
                timed([sys.executable, "-c", _SAMPLE, str(self.data / "volumes/engine.vti"), folder], code)
                return float(Path(folder, "seconds").read_text())

        self.report("100 MB of logs in a sample of the whole engine", sweeps)

    def report(self, name: str, measure: Callable[[Path], float]) -> None:
        if self.baseline:
            # In turns, so that a machine that slows down or speeds up does so for both.
            own, old, old_again, own_again = map(measure, (ROOT, self.baseline, self.baseline, ROOT))
            print(f"{name}: {against((own + own_again) / 2, (old + old_again) / 2)}", flush=True)
        else:
            print(f"{name}: {measure(ROOT):.1f} s", flush=True)

    def scaling(self) -> None:
        from reebspace.io.sources import open_source
        from reebspace.run.options import InputOptions

        dataset, twin = open_source(self.data / "volumes/engine.vti", InputOptions()), self.out.with_name("twin.npz")
        fields = {name: dataset.arrays[name].reshape(np.flip(dataset.shape or ()))[::4, ::4, ::4] for name in "ab"}
        noise = np.random.default_rng(0)
        np.savez(twin, **{name: values + noise.uniform(-1e-3, 1e-3, values.shape) for name, values in fields.items()})  # type: ignore[arg-type]
        for options in ("--window 170 256 0 80", "--stride 4 --max-memory 400M"):
            self.run("compute", "volumes/engine.vti", f"--stride 16 {options}")  # These use kernels of their own.
        runs = {
            "two threads": self.run("compute", "volumes/engine.vti", f"--stride 4 {BARE} --threads 2"),
            "one thread": self.run("compute", "volumes/engine.vti", f"--stride 4 {BARE} --threads 1"),
            "jittered twin": self.run("compute", twin, f"{BARE} --threads 2"),
            "window": self.run("compute", "volumes/engine.vti", f"--stride 4 {BARE} --window 170 256 0 80"),
            "400 MB limit": self.run("compute", "volumes/engine.vti", f"--stride 4 {BARE} --max-memory 400M"),
        }
        for name, (timing, summary) in runs.items():
            sweeps = summary["seconds"]["sweeps"]
            print(
                f"engine stride 4, {name:14} {timing.seconds:5.1f} s, sweeps {sweeps:5.1f} s, "
                f"{timing.gigabytes:.2f} GB, "
                f"{summary['sheets']:,} sheets, "
                f"{sweeps * summary['threads'] / summary['tracked_triangles'] * 1e9:.0f} ns a triangle"
            )

    def features(self) -> None:
        import reebspace

        for file, stride in (("volumes/molecule.vti", 1), ("volumes/engine.vti", 4)):
            timing, summary = self.run("compute", file, f"--stride {stride}")
            extra = sum(summary["seconds"][stage] for stage in ("segmentation", "graph", "picture"))
            space = reebspace.load(self.out)
            times = []
            for a, b in np.random.default_rng(0).permutation(space.jacobi.values.mean(axis=1))[:50].tolist():
                start = time.perf_counter()
                space.fiber(a, b)
                times.append(1000 * (time.perf_counter() - start))
            print(
                f"{file} stride {stride}: {timing.seconds:.1f} s, of which features {extra:.2f} s, adding "
                f"{extra / (timing.seconds - extra):.0%}; fiber query median {np.median(times):.0f} ms, "
                f"most {max(times):.0f} ms"
            )

    def peer(self, template: str, names: list[str]) -> None:
        for name in names:
            file = f"cases/{name}-jittered.vtu"
            ours = [
                min(self.run("compute", file, f"--method {method}")[0] for _ in range(3))
                for method in ("edges", "arrangement")
            ]
            theirs = timed([word.replace("{}", str(self.data / file)) for word in shlex.split(template)])
            figures = [
                f"{label} {t.seconds:.1f} s, {t.gigabytes:.2f} GB"
                for label, t in zip(("edges", "arrangement", "peer"), [*ours, theirs], strict=True)
            ]
            print(f"{name}-jittered: {'; '.join(figures)}; ratio {theirs.seconds / ours[0].seconds:.0f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "groups",
        nargs="*",
        default=["quick"],
        help=f"any of: {', '.join(JOBS)}, long, start, sample, scaling, features, peer",
    )
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data", help="the folder with expected.json")
    parser.add_argument("--baseline", metavar="COMMIT", help="run the jobs on this commit too, and compare")
    parser.add_argument("--peer", metavar="COMMAND", help="another program's command line; {} stands for the input")
    parser.add_argument(
        "--cases", nargs="+", default=["tooth", "engine", "isabel", "molecule"], help="jittered cases for the peer"
    )
    parser.add_argument("--output", type=Path, help="keep the last result here, and show the runs' own progress")
    arguments = parser.parse_args()
    if not (arguments.data / "expected.json").is_file():
        parser.error(f"{arguments.data} has no expected.json; give the benchmark data with --data")
    with tempfile.TemporaryDirectory() as scratch:
        baseline = arguments.baseline and check_out(arguments.baseline, Path(scratch, "baseline"))
        out = arguments.output or Path(scratch, "out")
        bench = Bench(arguments.data.resolve(), out, arguments.output is not None, baseline)
        others = {
            "start": bench.start_up,
            "sample": bench.sample,
            "scaling": bench.scaling,
            "features": bench.features,
            "peer": lambda: bench.peer(arguments.peer, arguments.cases),
        }
        tables = {**JOBS, "long": JOBS["engine2"] + JOBS["tooth"] + JOBS["engine"]}
        if set(arguments.groups) - {*tables, *others} or ("peer" in arguments.groups) != bool(arguments.peer):
            parser.error("unknown group, or only one of `peer` and --peer")
        Bench(bench.data, Path(scratch, "warm"), False).run(
            "compute", "cases/torus-height.vti", "--method arrangement --verify"
        )
        Bench(bench.data, Path(scratch, "warm"), False).run("compute", "cases/tooth-jittered.vtu", "")
        for group in arguments.groups:
            bench.table(tables[group]) if group in tables else others[group]()


if __name__ == "__main__":
    main()
