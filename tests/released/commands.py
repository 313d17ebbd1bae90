"""A script that follows the command-line manual of the releases up to 1831275. It runs in an empty folder."""

import csv
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyvista


def run(line):
    subprocess.run([sys.executable, "-m", "reebspace", *line.split(), "-q"], check=True)


def columns(path):
    return set(next(csv.reader(Path(path).read_text().splitlines())))


z, y, x = np.indices((10, 10, 20))
Path("steps").mkdir()
for step in range(2):
    blobs = sum(np.exp(-((x - at - step) ** 2 + (y - 4.4) ** 2 + (z - 4.7) ** 2) / 9) for at in (4.2, 14.1))
    np.savez(f"steps/{step}.npz", a=blobs, b=z + 0.113 * x, solid=1.0 * (blobs > 0.3))

run("compute steps/0.npz --fields a b --keep 50 --simplify 0.02 -o sheets")
summary = json.loads(Path("sheets/summary.json").read_text())
assert summary["jacobi_edges"] == summary["definite_edges"] + summary["indefinite_edges"] and summary["sheets"] > 2
assert {"edge_type", "multiplicity", "pareto"} <= set(pyvista.read("sheets/jacobi.vtp").cell_data)
assert {"sheet", "original_sheet"} <= set(pyvista.read("sheets/segmentation.vti").point_data)
assert {"sheet", "area", "vertices", "volume"} <= columns("sheets/sheets.csv")
run("solids sheets")
run("fiber sheets --at 0.5 6")
assert pyvista.read("sheets/fiber.vtp").n_cells and {"sheet", "volume"} <= columns("sheets/solids.csv")

run("select steps/0.npz --fields a b --box 0.5 inf -inf inf -o parts")
assert set(pyvista.read("parts/parts.vtp")["part"]) == {0, 1}
run("features steps/0.npz --fields solid b -o features")
run("edit features --name 1 left")
run("export features labels.nrrd")
assert "left" in Path("labels.csv").read_text() and {"feature", "volume", "name"} <= columns("features/features.csv")

run("batch steps --fields a b -o study")
assert {"input", "status", "sheets"} <= columns("study/study.csv") and "previous_sheet" in columns("study/tracks.csv")
