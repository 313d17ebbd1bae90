"""Checks that the default features are the known parts of real and generated volumes.

    python scripts/check_features.py [--data FOLDER] [--seeds N]

A part is found if one feature, its own, holds 90% of its core. The exit status is 1 if any case falls short.
"""

import argparse
import logging
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

# The samples and their known answers are those of the tests.
sys.path.append(str(Path(__file__).parents[1] / "tests"))

import known_answers as known
from timing import ROOT

import reebspace

_SHARE, _DICE, _MOST_STEEL = 0.9, 0.85, 2.2
#: The options that docs/features.md gives for a molecule's bonds.
FINE: dict[str, Any] = {"scale": 0, "count": 30}


def check(name: str, case: known.Case, most: int = 30, may_miss: int = 0, **options: Any) -> bool:
    """Print a line for a case. Of a molecule only hydrogens and bonds may be missed."""
    found = reebspace.features(case.source, case.fields, **options)
    shares = known.shares_found(case, found.labels)
    missed = {part: share for part, share in shares.items() if share < _SHARE}
    is_heavy_missed = any(part[0] in "CO" and "-" not in part for part in missed)
    is_met = len(found) <= most and len(missed) <= may_miss and not is_heavy_missed
    line = f"{name:36}{len(shares) - len(missed):3} of {len(shares):<3} parts in {len(found):3} features"
    if case.truth is not None:
        dice = known.least_dice(case, found.labels)
        is_met &= dice >= _DICE or options.get("by") != "density"
        line += f", least Dice {dice:.2f}"
    if ratios := known.steel_ratios(case, found.labels):
        is_met &= max(ratios) <= _MOST_STEEL
        line += f", steel {min(ratios):.2f} to {max(ratios):.2f} times its core"
    misses = "".join(f"; {part} {'shared' if share < 0 else f'{share:.0%}'}" for part, share in missed.items())
    print(f"{line}: {'met' if is_met else 'MISSED'}{misses}", flush=True)
    return is_met


def real_cases(data: Path) -> Iterator[bool]:
    yield check("tooth", known.tooth(data))
    yield check("engine", known.engine(data))
    yield check("phantom", known.phantom(data))
    yield check("phantom, by density", known.phantom(data), by="density")
    yield check("water dimer", known.water_dimer(data))
    yield check("ethanediol", known.ethanediol(data), most=40, may_miss=4)
    yield check("ethanediol, finer", known.ethanediol(data), most=40, **FINE)


def generated_cases(seeds: range) -> Iterator[bool]:
    for seed in seeds:
        noise = 0.005 * (seed % 5)
        yield check(f"blobs {seed}, noise {noise:.1%}", known.blobs(seed, noise))
        yield check(f"random phantom {seed}", known.random_phantom(seed))
        yield check(f"random phantom {seed}, by density", known.random_phantom(seed), by="density")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data", help="the reference data")
    parser.add_argument("--seeds", type=int, default=20, help="how many of each generated case")
    arguments = parser.parse_args()
    logging.getLogger("reebspace").setLevel(logging.ERROR)
    if not arguments.data.is_dir():
        print(f"{arguments.data} is absent, so only generated cases are checked.")
    results = [
        *(real_cases(arguments.data) if arguments.data.is_dir() else ()),
        *generated_cases(range(arguments.seeds)),
    ]
    print(f"{sum(results)} of {len(results)} cases met")
    sys.exit(not all(results))


if __name__ == "__main__":
    main()
