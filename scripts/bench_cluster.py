"""Times `compute` on two local Dask workers beside two threads, with what it cannot spread and the bytes that it moves.

python scripts/bench_cluster.py ../shared/data/volumes/engine.vti --stride 2
"""

import argparse
import time
from typing import Any

import reebspace


def timed_run(path: str, stride: int, **options: Any) -> tuple[float, dict[str, Any]]:
    start = time.perf_counter()
    summary = reebspace.compute(path, ("a", "b"), stride=stride, segmentation=False, **options).summary
    return time.perf_counter() - start, summary


def main() -> None:
    from distributed import LocalCluster

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("input")
    parser.add_argument("--stride", type=int, default=1)
    arguments = parser.parse_args()
    local = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    # The first runs load the kernels. Then in turns, so that a machine that slows down does so for both.
    timed_run(arguments.input, 4 * arguments.stride)
    threaded, _ = timed_run(arguments.input, arguments.stride, threads=2)
    with LocalCluster(**local) as cluster:
        strides = (4 * arguments.stride, arguments.stride, arguments.stride)
        _, *runs = (timed_run(arguments.input, stride, scheduler=cluster.scheduler_address) for stride in strides)
    threaded = min(threaded, timed_run(arguments.input, arguments.stride, threads=2)[0])
    total, summary = min(runs, key=lambda run: run[0])
    seconds, moved = summary["seconds"], summary["cluster"]
    print(f"{summary['tetrahedra']:,} tets, {summary['sheets']:,} sheets: {total:.1f} s")
    print(f"two threads: {threaded:.1f} s; the workers take {total / threaded:.2f} times as long, of 1.15")
    print(", ".join(f"{stage} {spent:.1f}" for stage, spent in seconds.items()))
    # The stage "sweeps" is all that the workers do, and "joining" what is left of that for the client.
    work = total + (moved["workers"] - 1) * seconds["sweeps"]
    print(f"the client's share of the work: {(total - seconds['sweeps']) / work:.1%}")
    print(f"of that, joining: {seconds['joining'] / work:.1%}")
    print(f"to each worker {moved['bytes_to_workers'] / moved['workers'] / 1e6:.1f} MB")
    print(f"back in all {moved['bytes_from_workers'] / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
