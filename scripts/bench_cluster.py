"""Times `compute` on two local Dask workers beside two threads, with what it cannot spread and the bytes that it moves.

python scripts/bench_cluster.py ../shared/data/volumes/engine.vti --stride 2
"""

import argparse
import contextlib
import json
import sys
import time
from typing import Any

from timing import ROOT, run_in_turns

import reebspace

_TWO_WORKERS = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
#: Longer than the periods of Dask's own checks, which all fall due while it waits for its turn.
_TURN_SECONDS = 4


def run_one_side(path: str, stride: int, side: str) -> None:
    """Print when the run started and stopped, and its summary."""
    with contextlib.ExitStack() as stack:
        options: dict[str, Any] = {"segmentation": False, "threads": 2}
        if side == "workers":
            from distributed import LocalCluster

            options["scheduler"] = stack.enter_context(LocalCluster(**_TWO_WORKERS)).scheduler_address
        reebspace.compute(path, ("a", "b"), stride=4 * stride, **options)  # It loads the kernels.
        start = time.monotonic()
        summary = reebspace.compute(path, ("a", "b"), stride=stride, **options).summary
        print(json.dumps([start, time.monotonic(), summary]))


def timed_sides(path: str, stride: int, sides: list[str]) -> list[tuple[float, dict[str, Any]]]:
    """They take turns, so that a machine that slows down does so for all."""
    command, results = [sys.executable, __file__, path, "--stride", str(stride), "--side"], []
    for turns in run_in_turns([([*command, side], ROOT / "scripts") for side in sides], _TURN_SECONDS):
        start, stop, summary = json.loads(turns.output)
        results.append((turns.seconds_between(start, stop), summary))
    return results


def compare(path: str, stride: int) -> None:
    (total, summary), (threaded, _) = timed_sides(path, stride, ["workers", "threads"])
    print(f"{summary['tetrahedra']:,} tets, {summary['sheets']:,} sheets: {total:.1f} s")
    print(f"two threads: {threaded:.1f} s; the workers take {total / threaded:.2f} times as long, of 1.15", flush=True)
    # Once more and alone, since a run's own clock also counts the turns of the other.
    total, summary = timed_sides(path, stride, ["workers"])[0]
    seconds, moved = summary["seconds"], summary["cluster"]
    print(f"alone {total:.1f} s:", ", ".join(f"{stage} {spent:.1f}" for stage, spent in seconds.items()))
    # The stage "sweeps" is all that the workers do, and "joining" what is left of that for the client.
    work = total + (moved["workers"] - 1) * seconds["sweeps"]
    print(f"the client's share of the work: {(total - seconds['sweeps']) / work:.1%}")
    print(f"of that, joining: {seconds['joining'] / work:.1%}")
    print(f"to each worker {moved['bytes_to_workers'] / moved['workers'] / 1e6:.1f} MB")
    print(f"back in all {moved['bytes_from_workers'] / 1e6:.1f} MB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("input")
    parser.add_argument("--stride", type=int, default=1)
    parser.add_argument("--side", choices=["workers", "threads"], help="run only this one, and print its summary")
    arguments = parser.parse_args()
    if arguments.side:
        run_one_side(arguments.input, arguments.stride, arguments.side)
    else:
        compare(arguments.input, arguments.stride)


if __name__ == "__main__":
    main()
