"""Measures what a distributed `compute` cannot spread, and the bytes that it moves, on two local Dask workers.

python scripts/bench_cluster.py ../shared/data/volumes/engine.vti --stride 4
"""

import argparse
import time

import reebspace


def main() -> None:
    from distributed import LocalCluster

    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("input")
    parser.add_argument("--stride", type=int, default=1)
    arguments = parser.parse_args()
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        # The first run loads the kernels on the workers.
        for stride in (4 * arguments.stride, arguments.stride):
            start = time.perf_counter()
            space = reebspace.compute(
                arguments.input, ("a", "b"), stride=stride, segmentation=False, scheduler=cluster.scheduler_address
            )
            total, summary = time.perf_counter() - start, space.summary
    spread, moved = summary["seconds"]["sweeps"], summary["cluster"]
    print(
        f"{summary['tetrahedra']:,} tets, {summary['sheets']:,} sheets: {total:.1f} s, of which "
        f"{spread:.1f} s on the workers"
    )
    print(f"serial share of the work: {(total - spread) / (total - spread + moved['workers'] * spread):.1%}")
    print(
        f"to each worker {moved['bytes_to_workers'] / moved['workers'] / 1e6:.1f} MB; back in all "
        f"{moved['bytes_from_workers'] / 1e6:.1f} MB"
    )


if __name__ == "__main__":
    main()
