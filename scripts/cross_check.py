"""Runs both methods on many seeded, degenerate inputs: the property test, at length. Needs the `test` extra.

python scripts/cross_check.py [COUNT]
"""

import importlib
import sys
from pathlib import Path

import reebspace
from predicates.schemes import MESH_SCHEMES


def main(count: int) -> int:
    sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
    random_case, failures, sheets = importlib.import_module("samples").random_case, 0, 0
    for seed in range(count):
        source, fields, _, _ = random_case(seed)
        try:
            sheets += reebspace.compute(
                source, fields, verify=True, segmentation=False, threads=1, scheme=MESH_SCHEMES[seed % 7 % 4]
            ).sheet_count
        except (reebspace.SelfCheckError, reebspace.InputError) as error:
            failures += 1
            print(f"seed {seed}: {error}", flush=True)
    print(f"{count - failures:,} of {count:,} cases agree, with {sheets:,} sheets in all")
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if len(sys.argv) > 1 else 10_000))
