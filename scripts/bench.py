"""Times whole `reebspace` processes on the benchmark data, with a warm cache, and checks their results.

python scripts/bench.py                      the jobs that take under a minute each
python scripts/bench.py long                 engine at stride 2, and the whole tooth and engine: about 20 minutes
python scripts/bench.py scaling features     threads, ties and growth; the cost of segmentation, graph and picture
python scripts/bench.py tilt                 the default scheme beside sos
python scripts/bench.py extras               the cost of joining a mesh, and of the sheets' volumes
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
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from timing import ROOT, Timing, check_out, run_in_turns, timed, timed_in_turns

BARE = "--no-segmentation"
_PEER_TURN_SECONDS = 3
_COMPARED = ("sheet", "area", "a_min", "a_max", "b_min", "b_max", "feature")
#: In place of a file: the engine at stride 4 as a list of tets, with its vertices and its tets shuffled.
SHUFFLED = "shuffled-engine.npz"
#: Prints the time and the bytes of the logs at 0.5% and at 3% of the sweeps. Jobs differ much in their work.
_SAMPLE = """
import os, pathlib, sys, time, reebspace
marks = []
def progress(stage, done, total):
    if stage == "Sweeping edges" and done >= total * (0.03 if marks else 0.005):
        marks.extend([time.monotonic(), max(file.stat().st_size for file in pathlib.Path(sys.argv[2]).rglob("*"))])
        if len(marks) == 4:
            print(*marks, flush=True)
            os._exit(0)
reebspace.compute(sys.argv[1], ("a", "b"), segmentation=False, progress=progress, checkpoint=sys.argv[2])
"""

#: The published program finds the sheets, and writes nothing.
_SHEETS_ONLY = "import sys, reebspace; reebspace.compute(sys.argv[1], ('a', 'b'), segmentation=False)"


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
        self.baseline, self.baseline_out = baseline, (baseline or ROOT) / "out"
        self.data, self.out, self.quiet = data, out, [] if verbose else ["--quiet"]

    @cached_property
    def shuffled(self) -> Path:
        from reebspace.mesh.loading import start
        from reebspace.run.options import InputOptions
        from reebspace.run.threads import ThreadPool

        data, _ = start(self.data / "volumes/engine.vti", ("a", "b"), InputOptions(stride=4), ThreadPool())
        random, path = np.random.default_rng(0), self.out.with_name(SHUFFLED)
        order, tets = random.permutation(len(data.a)), random.permutation(data.domain.list_tets())
        np.savez(
            path, points=data.domain.positions(order), tets=order.argsort()[tets], a=data.a[order], b=data.b[order]
        )
        return path

    def command(
        self, command: str, file: str | Path, options: str, out: Path, fields: tuple[str, str] = ("a", "b")
    ) -> list[str]:
        """The command line of a run into a folder, which is cleared."""
        # Other kinds of result would stay, and count among the bytes. A checkpoint stays, so that a long run resumes.
        for path in out.glob("*.*"):
            if path.is_file():
                path.unlink()
        source = str(self.shuffled if file == SHUFFLED else self.data / file)
        arguments = [command, source, "--fields", *fields, "-o", str(out), *self.quiet, *options.split()]
        return [sys.executable, "-m", "reebspace", *arguments]

    def run(self, command: str, file: str | Path, options: str, code: Path = ROOT) -> tuple[Timing, dict[str, Any]]:
        return timed(self.command(command, file, options, self.out), code), self.summary()

    def summary(self) -> dict[str, Any]:
        return json.loads((self.out / "summary.json").read_text())

    def table(self, jobs: list[Job]) -> None:
        for job in jobs:
            (timing, *old), summary = self.best_times(job), self.summary()
            met = timing.seconds <= job.seconds and timing.gigabytes <= (job.gigabytes or np.inf)
            print(
                f"{job.name:50} {timing.seconds:7.1f} s of {job.seconds:<5g} {timing.gigabytes:5.2f} GB of "
                f"{job.gigabytes or '-':<4}"
                f"{'met' if met else 'MISSED'}, {self.check(job, summary)}"
            )
            if summary.get("tracked_triangles"):
                print(f"    {summary['tracked_triangles']:,} triangles tracked")
            # A run's own clock also counts the turns of the other.
            stages = "".join(f"{stage} {seconds:.2f}, " for stage, seconds in summary["seconds"].items() if not old)
            print(f"    {stages}processor {timing.cpu_seconds:.1f}; {summary.get('sheets', 0):,} sheets", flush=True)
            if old:
                self.compare(job, timing, old[0])

    def best_times(self, job: Job) -> list[Timing]:
        """Of this checkout, and of the baseline if there is one. The two take turns, in a few runs of a short job."""
        # The expected values, and the commits before the tilt, are those of sos.
        options = f"--stride {job.stride} {job.options} --scheme sos"
        if not self.baseline:
            return [self.run(job.command, job.file, options)[0]]
        if job.seconds >= 60:
            self.run(job.command, job.file, f"--stride 16 {job.options}", self.baseline)  # It compiles.
        sides = ((self.out, ROOT), (self.baseline_out, self.baseline))
        runs = [
            timed_in_turns([(self.command(job.command, job.file, options, out), code) for out, code in sides])
            for _ in range(4 if job.seconds < 60 else 1)
        ]
        return [min(side) for side in zip(*runs, strict=True)]

    def compare(self, job: Job, own: Timing, old: Timing) -> None:
        (digest, size), (old_digest, old_size) = self.result(job, self.out), self.result(job, self.baseline_out)
        print(
            f"    {against(own.seconds, old.seconds)}; {own.gigabytes:.2f} GB against {old.gigabytes:.2f}; "
            f"{size / 1e6:.0f} MB of files against {old_size / 1e6:.0f}; "
            f"{'the same' if digest == old_digest else 'ANOTHER'} result",
            flush=True,
        )

    def result(self, job: Job, out: Path) -> tuple[str, int]:
        """A digest of the sheets or the Jacobi edges in a folder, and the bytes of all its files."""
        if job.command == "compute":
            with (out / "sheets.csv").open() as file:
                rows = [[row[name] for name in _COMPARED] for row in csv.DictReader(file)]
            digest = hashlib.sha256(repr(rows).encode())
        else:
            import pyvista

            digest = hashlib.sha256(np.asarray(pyvista.read(out / "jacobi.vtp")["vertex_ids"]).data)
        return digest.hexdigest(), sum(path.stat().st_size for path in out.glob("*.*") if path.is_file())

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

        with tempfile.TemporaryDirectory() as folder:
            runs = [
                (["env", f"REEBSPACE_CACHE_DIR={folder}/cache{number}", *command, "-o", f"{folder}/{number}"], code)
                for number, code in enumerate(self.codes)
            ]
            self.report("first run", [timing.seconds for timing in timed_in_turns(runs)])

    def sample(self) -> None:
        command, seconds = [sys.executable, "-c", _SAMPLE, str(self.data / "volumes/engine.vti")], []
        with tempfile.TemporaryDirectory() as folder:
            runs = [([*command, f"{folder}/{number}"], code) for number, code in enumerate(self.codes)]
            for turns in run_in_turns(runs):
                start, before, stop, after = map(float, turns.output.split())
                seconds.append(turns.seconds_between(start, stop) / (after - before) * 1e8)
        self.report("100 MB of logs in a sample of the whole engine", seconds)

    @property
    def codes(self) -> list[Path]:
        return [ROOT, self.baseline] if self.baseline else [ROOT]

    def report(self, name: str, seconds: list[float]) -> None:
        print(f"{name}: {against(*seconds) if self.baseline else f'{seconds[0]:.1f} s'}", flush=True)

    def scaling(self) -> None:
        from reebspace.io.sources import open_source
        from reebspace.run.options import InputOptions

        dataset, twin = open_source(self.data / "volumes/engine.vti", InputOptions()), self.out.with_name("twin.npz")
        fields = {name: dataset.arrays[name].reshape(np.flip(dataset.shape or ()))[::4, ::4, ::4] for name in "ab"}
        noise = np.random.default_rng(0)
        np.savez(twin, **{name: values + noise.uniform(-1e-3, 1e-3, values.shape) for name, values in fields.items()})  # type: ignore[arg-type]
        self.run("compute", "volumes/engine.vti", "--stride 16 --window 170 256 0 80")  # It has kernels of its own.
        runs = {
            "two threads": self.run("compute", "volumes/engine.vti", f"--stride 4 {BARE} --threads 2"),
            "one thread": self.run("compute", "volumes/engine.vti", f"--stride 4 {BARE} --threads 1"),
            "jittered twin": self.run("compute", twin, f"{BARE} --threads 2"),
            "window": self.run("compute", "volumes/engine.vti", f"--stride 4 {BARE} --window 170 256 0 80"),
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

    def extras(self) -> None:
        """What the search for cracks and overlaps adds to a whole run, and what the sheets' volumes add."""
        for file in (SHUFFLED, "cases/molecule-jittered.vtu"):
            runs = [[self.run("compute", file, options) for options in ("", "--no-merge-points")] for _ in range(3)]
            with_it, without = np.median([[summary["seconds"]["mesh"] for _, summary in pair] for pair in runs], axis=0)
            whole = np.median([pair[1][0].seconds for pair in runs])
            print(
                f"{file}: joining takes {with_it - without:.3f} s, {(with_it - without) / whole:.1%} of {whole:.2f} s"
            )
        volumes = [(f"volumes/{name}.vti", stride) for name, stride in (("molecule", 1), ("isabel", 2), ("engine", 4))]
        for file, stride in (*volumes, ("cases/molecule-jittered.vtu", 1), ("cases/tooth-jittered.vtu", 1)):
            timing, summary = self.run("compute", file, f"--stride {stride}")
            own = summary["seconds"]["volumes"]
            print(f"{file} stride {stride}: volumes take {own:.2f} s, adding {own / (timing.seconds - own):.0%}")

    def tilt(self) -> None:
        still, volumes = ("Pressure", "X Velocity"), (("engine", 4), ("isabel", 1), ("molecule", 1))
        cases = [("formats/cth.vtr", still, 2), ("labelled/brats1.npz", ("a", "b"), 4)]
        for file, fields, stride in cases + [(f"volumes/{name}.vti", ("a", "b"), stride) for name, stride in volumes]:
            outs = {scheme: self.out / scheme for scheme in ("tilt", "sos")}
            runs = [
                (self.command("compute", file, f"--stride {stride} {BARE} --scheme {scheme}", out, fields), ROOT)
                for scheme, out in outs.items()
            ]
            tilted, plain = timed_in_turns(runs)
            sheets = [f"{json.loads((out / 'summary.json').read_text())['sheets']:,}" for out in outs.values()]
            print(f"{file} stride {stride}: {against(tilted.seconds, plain.seconds)}; sheets", *sheets, flush=True)
        whole = timed(self.command("compute", "formats/cth.vtr", BARE, self.out, still))
        print(f"formats/cth.vtr: {whole.seconds:.2f} s, {self.summary()['sheets']:,} sheets")

    def peer(self, template: str, names: list[str]) -> None:
        for name in names:
            self.beside_peer(template, f"cases/{name}-jittered.vtu")

    def beside_peer(self, template: str, file: str) -> None:
        """The peer is halted every few seconds for a run of ours, so both see the machine at all its speeds."""
        command, runs = [word.replace("{}", str(self.data / file)) for word in shlex.split(template)], []
        same_work = [sys.executable, "-c", _SHEETS_ONLY, str(self.data / file)]
        (theirs,) = timed_in_turns([(command, ROOT)], _PEER_TURN_SECONDS, lambda: runs.append(timed(same_work)))
        ours = Timing(*np.mean(runs, axis=0))
        timings = {f"ours, {len(runs)} runs": ours, "peer": theirs}
        figures = "; ".join(f"{name} {own.seconds:.2f} s, {own.gigabytes:.2f} GB" for name, own in timings.items())
        print(f"{Path(file).stem}: {figures}; ratio {theirs.seconds / ours.seconds:.0f} of 50", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument(
        "groups",
        nargs="*",
        default=["quick"],
        help=f"any of: {', '.join(JOBS)}, long, start, sample, scaling, features, extras, tilt, peer",
    )
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data", help="the folder with expected.json")
    parser.add_argument("--baseline", metavar="COMMIT", help="run the jobs on this commit too, in turns")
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
            "extras": bench.extras,
            "tilt": bench.tilt,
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
