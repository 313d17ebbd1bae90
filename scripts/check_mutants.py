"""Checks that the tests can fail: puts small faults into a copy of the code, one at a time, and runs the tests on each.

    python scripts/check_mutants.py [WORD]     only the faults in files with this word in their path

The exit status is 1 if a fault passes the tests, keeps them from ending, or no longer fits its file.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from timing import ROOT

#: Longer than pytest waits for a test that hangs.
_MOST_SECONDS = 900


class Mutant(NamedTuple):
    file: str
    right: str
    wrong: str


#: By the test files that must notice them.
MUTANTS = {
    "sheets/test_edges.py": [
        Mutant("sheets/fibers/meeting.py", "rarely(earlier.follower != NO_END) and", "False and"),
        Mutant("sheets/fibers/junction.py", "(before + 1 < size and junction.strands[before + 2].start == gap)", "0"),
        Mutant("sheets/fibers/flood.py", "node.l == triangle.x)", "node.r == triangle.x)"),
        Mutant("sheets/edges/ledger.py", "if area >= least_area and", "if area > least_area and"),
        Mutant("sheets/edges/ledger.py", " and not is_open[patch]:", ":"),
    ],
    "sheets/test_fibers.py": [
        Mutant("sheets/fibers/turns.py", "needed |= 1 << pose.x", "pass"),
    ],
    "sheets/test_sheets.py": [
        Mutant("sheets/fibers/parking.py", "place = _make_way_among_ties(mesh, front, place, at, node)", "pass"),
    ],
    "preimages/test_preimages.py": [
        Mutant("preimages/volumes.py", "volumes >= least_volume", "volumes > least_volume"),
        Mutant("preimages/volumes.py", "x[axis]) / 4", "x[axis]) / 3"),
        Mutant("preimages/volumes.py", "argsort(-volumes[kept]", "argsort(volumes[kept]"),
        Mutant("preimages/volumes.py", "sums[low + 1] = max(", "sums[low + 1] = min("),
        Mutant("preimages/volumes.py", "_ROUNDING = 1e-13", "_ROUNDING = 1e-2"),
        Mutant("preimages/parts.py", "both & _DOUBTFUL and _is_crossed(tables, course, u, w)", "False"),
        Mutant("preimages/parts.py", "if index.embedding.is_mirrored else", "if False else"),
        Mutant("preimages/parts.py", "if is_near or own == 0:", "if own == 0:"),
        Mutant("preimages/parts.py", "ranks.take(vertex_parts)", "vertex_parts"),
        Mutant("preimages/parts.py", "if len(order) < count:", "if False:"),
        Mutant("preimages/probe.py", "segments.astype(np.int32)[welded.sides]", "0 * welded.sides"),
        Mutant("preimages/probe.py", "if self.index.embedding.is_mirrored else", "if True else"),
    ],
    "materials/test_grouping.py": [
        Mutant("mesh/graph.py", "~is_at_end | np.repeat(periodic, 2)", "~is_at_end"),
        Mutant("materials/pieces.py", "and labels[start + other] == labels[vertex]:", ":"),
        Mutant("mesh/merge_tree.py", "heights[near] < heights[far]", "heights[near] > heights[far]"),
        Mutant(
            "materials/finding/plateaus.py", "varies = differing > sample.sums(steps == 0)", "varies = differing >= 0"
        ),
        Mutant("materials/finding/plateaus.py", "min(max(field[vertex], least), most)", "max(field[vertex], least)"),
        Mutant("materials/finding/plateaus.py", "np.argmin(follows)", "np.argmax(follows)"),
        Mutant("materials/finding/plateaus.py", "= -max(total /", "= max(total /"),
        Mutant("materials/finding/peaks.py", "0.0 if is_chance else", "0.0 if False else"),
        Mutant("materials/finding/peaks.py", "fall = density[tip] - floor", "fall = density[tip]"),
        Mutant("materials/finding/peaks.py", "(way @ way or 1.0)).clip(0, 1)", "(way @ way or 1.0)).clip(0, 2)"),
        Mutant("materials/finding/peaks.py", "centres = min(fewer,", "centres = max(fewer,"),
        Mutant("materials/finding/centres.py", "- _VOTES * alike", "- 2 * _VOTES * alike"),
        Mutant(
            "materials/finding/wall_sides.py", "value, sides.upper, sides.lower)", "value, sides.upper, sides.upper)"
        ),
        Mutant("materials/finding/wall_pieces.py", "_HAS_INSIDE if is_inside else found", "found"),
        Mutant("materials/finding/centres.py", "own.centres[is_second & ", "own.centres["),
        Mutant("materials/finding/contrasts.py", "[usual.mean(), usual", "[usual.sum(), usual"),
        Mutant("materials/finding/contrasts.py", "np.count_nonzero(~is_tail) < 2", "True"),
        Mutant("materials/finding/contrasts.py", "< LEAST_INSIDE and is_between", "< LEAST_INSIDE"),
        Mutant("materials/finding/seeds.py", "np.median(own", "np.mean(own"),
        Mutant("materials/finding/wall_sides.py", "thin.sign * (own - middle) >= 0", "True"),
        Mutant("materials/finding/bodies.py", "width >= NECK * parts.radii[thinner]", "width >= 0"),
        Mutant("materials/finding/bodies.py", "width >= NECK * parts", "width >= parts"),
        Mutant(
            "materials/finding/bodies.py", "parts.sizes[smaller] < parts.least", "parts.sizes[smaller] <= parts.least"
        ),
        Mutant("materials/finding/distance_transform.py", "if graph.on_boundary[vertex]:", "if False:"),
        Mutant("materials/finding/distance_transform.py", "select(is_same, run + 1, 1)", "select(is_same, run + 1, 0)"),
        Mutant("materials/finding/distance_transform.py", "- near * far) <=", "+ near * far) <="),
        Mutant("materials/hierarchy.py", "argsort(-significance[used]", "argsort(significance[used]"),
        Mutant("materials/hierarchy.py", "kept[hierarchy.parents[feature]]", "feature - 1"),
        Mutant("materials/finding/lobes.py", ", np.flatnonzero(graph.on_boundary))", ")"),
        Mutant("materials/finding/lobes.py", "np.maximum.at(forks,", "np.minimum.at(forks,"),
        Mutant("materials/finding/lobes.py", "far[labels[far] == around]", "far"),
    ],
    "materials/test_materials.py": [
        Mutant("materials/finding/wall_sides.py", "of_a.height >= of_b.height", "of_a.height <= of_b.height"),
        Mutant("materials/finding/wall_sides.py", "own = value.b if sides.column else value.a", "own = value.a"),
    ],
    "materials/test_large.py": [
        Mutant("materials/finding/centres.py", "= 1 + ROUNDS + WALL_REACH + ROUNDS + 1", "= 2"),
        Mutant("materials/pieces.py", "links[below.labels[lower] == slab.labels[upper]]", "links[:0]"),
        Mutant("materials/finding/watershed.py", "own + firsts[-1], own)", "own, own)"),
        Mutant("materials/measuring/shapes.py", "slabs.cut(halo=2)", "slabs.cut(halo=1)"),
        Mutant("materials/measuring/values.py", "> 0, between, 0)", "> 0, 0, 0)"),
        Mutant("materials/finding/sample.py", "int(distances.argmax())", "int(distances.argmin())"),
        Mutant("mesh/scan.py", '"laplacian": 2', '"laplacian": 0'),
        Mutant("io/stored_volumes.py", "rows[0] * stored[0].nbytes", "0"),
        Mutant("mesh/scan.py", "range(first + stride * own.start,", "range(stride * own.start,"),
    ],
    "study/test_group_tracks.py": [
        Mutant("study/sheet_matching.py", "            partners[earlier] = parts[0]\n", ""),
        Mutant("study/sheet_matching.py", "nested * np.maximum(of_earlier, of_later) * (1 + in_range)", "in_range"),
        Mutant("study/sheet_matching.py", " & ~np.outer(is_bulky, is_bulky)", ""),
        Mutant("study/sheet_matching.py", "is_large & ~is_bulky", "is_large & False"),
        Mutant("study/assignments.py", "elif _needs_only_simplifying(work):", "elif False:"),
    ],
    "study/test_matching.py": [
        Mutant("study/matching.py", "_LEAST_PAIRED, LEAST_JOINED = 0.1,", "_LEAST_PAIRED, LEAST_JOINED = 0.05,"),
        Mutant("study/matching.py", "and of_earlier >= LEAST_JOINED", "and of_later >= LEAST_JOINED"),
        Mutant("study/matching.py", "and of_later >= LEAST_JOINED", "and of_later > LEAST_JOINED"),
        Mutant("study/matching.py", "(1 + link.range_overlap)", "1"),
        Mutant("study/matching.py", "(one + other - shared)", "(one + other)"),
        Mutant("study/matching.py", "link.later)[1] < LEAST_JOINED", "link.later)[1] < 0"),
        Mutant("study/matching.py", " and is_background <= was_background", ""),
        Mutant("study/matching.py", 'is_near &= np.equal(*column("material"))', "pass"),
        Mutant("study/matching.py", "(is_alike or link.domain_overlap > 0.5) and ", ""),
        Mutant("study/matching.py", "distances <= _LONGEST_JUMP", "distances < _LONGEST_JUMP"),
        Mutant("study/matching.py", "_MOST_GROWTH = 2.0, 3.0", "_MOST_GROWTH = 2.0, 4.0"),
        Mutant("study/tracks.py", "(following[node[0]], ", "(node[0] + 1, "),
        Mutant("study/tracks.py", 'if link["kind"] != "merge"', ""),
    ],
}


def verdict(copy: Path, tests: str, mutant: Mutant) -> str:
    path = copy / "reebspace" / mutant.file
    source = path.read_text()
    if source.count(mutant.right) != 1:
        return "DOES NOT FIT"
    path.write_text(source.replace(mutant.right, mutant.wrong))
    environment = os.environ | {"PYTHONPATH": str(copy), "PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-m", "pytest", "-xq", *(f"tests/{name}" for name in tests.split())]
    try:
        run = subprocess.run(command, cwd=copy, env=environment, capture_output=True, timeout=_MOST_SECONDS)
    except subprocess.TimeoutExpired:
        return "NO VERDICT"
    finally:
        path.write_text(source)
    return "PASSED" if run.returncode == 0 else "caught"


def main() -> None:
    word, verdicts = "".join(sys.argv[1:]), []
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy")
        shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "__pycache__"))
        for tests, mutants in MUTANTS.items():
            for mutant in (mutant for mutant in mutants if word in mutant.file):
                verdicts.append(verdict(copy, tests, mutant))
                print(f"{verdicts[-1]:13}{mutant.file}: {mutant.right} -> {mutant.wrong}", flush=True)
    print(f"{verdicts.count('caught')} of {len(verdicts)} caught")
    sys.exit(verdicts.count("caught") < len(verdicts))


if __name__ == "__main__":
    main()
