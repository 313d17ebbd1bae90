"""A user's program against the release 95ae646: every public name, flag and output name.

It prints what it saw as JSON. `program_95ae646.json` is what that release printed. Neither file may change.
"""

import contextlib
import csv
import io
import json
import os
import re
import sys
from pathlib import Path

import networkx
import numpy as np
import pyvista
import sympy

import predicates
import reebspace
from reebspace.arrangement import Arrangement
from reebspace.cli import run

A, B = (np.arange(64).reshape(4, 4, 4) * factor % 29 * 1.0 for factor in (7, 11))
INPUT = "--stride 1 --crop 0 3 0 3 0 2 --smooth 0.5 --drop-nan --merge-points --threads 2 --max-memory 4G"
COMMANDS = [
    "--version",
    f"info in.npz --fields a b {INPUT} --scheme yap-lex",
    "jacobi scan.raw --fields value gradient(value) --dims 4 4 4 --dtype uint8 --output raw --scheme yap-total --quiet",
    "jacobi series.pvd --fields v:0 magnitude(v) --time 2 -o timed -q",
    f"jacobi in.npz --fields z grid.vti:v:y -o jacobi {INPUT}",
    "compute in.npz --fields a b",
    f"compute in.npz --fields a b -o window --window 3 25 2 27 --keep all --no-segmentation {INPUT}",
    "compute tets.vtu --fields v:x x -o all --method arrangement --all-edges --verify --simplify 0.1 --measure volume",
    "fiber in_reeb --at 14.5 13.2",
    "fiber in_reeb --sheet 1 --samples 3 --output one.vtp --quiet",
    "surface in_reeb --polyline 3 5.5 20 21 --quiet",
    "simplify in_reeb 0.05 --measure hypervolume -o simple -q",
    "batch steps --fields a b -o study --track 3 --keep 5",
    "batch steps --fields a b -o jacobi_study --jacobi-only --quiet",
    "plugin",
    "tables --predicate orient --scheme sos --format json",
    "degeneracies in.npz --fields a b --samples 1000 --seed 3 --json",
]


def plain(value):
    """JSON values; an array as its shape and sum."""
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, np.ndarray):
        return {"shape": list(value.shape), "sum": float(value.sum(dtype=float))}
    return value.item() if isinstance(value, np.generic) else value


def attributes(result, names):
    return {name: getattr(result, name) for name in names.split()}


def summary(content):
    """The counts, and the names of what varies from run to run."""
    varying = ("input", "input_files", "version", "threads", "peak_memory_bytes", "seconds")
    return {name: "present" if name in varying else value for name, value in content.items()}


def content(path):
    if path.suffix in (".vtp", ".vti", ".vtu"):
        mesh = pyvista.read(path)
        return {name: np.asarray(mesh[name]) for name in mesh.array_names} | {"points": np.asarray(mesh.points)}
    if path.suffix == ".csv":
        return {"columns": dict.fromkeys(next(csv.reader(path.read_text().splitlines())), "present")}
    if path.suffix == ".graphml":
        graph = networkx.read_graphml(path)
        return {name: graph.size(name) for name in ("length", "domain_length")} | {"area": graph.nodes["0"]["area"]}
    return summary(json.loads(path.read_text())) if path.name == "summary.json" else "present"


def write_inputs():
    Path("steps").mkdir()
    for name in ("in.npz", "steps/1.npz", "steps/2.npz"):
        np.savez(name, a=A, b=B)
    A.astype(np.uint8).tofile("scan.raw")
    grid = pyvista.ImageData(dimensions=(4, 4, 4))
    grid["v"] = np.column_stack([A.ravel(), B.ravel()])
    grid.save("grid.vti")
    grid.extract_subset((0, 1, 0, 2, 0, 2)).triangulate().save("tets.vtu")
    Path("series.pvd").write_text(
        '<VTKFile type="Collection"><Collection><DataSet timestep="2" file="grid.vti"/></Collection></VTKFile>'
    )


def printed(line):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        return run(line.split()), out.getvalue()


def command_line():
    seen = {line: printed(line)[0] for line in COMMANDS}
    for command in sorted({line.split()[0] for line in COMMANDS[1:]} | {"view"}):
        seen[command] = dict.fromkeys(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", printed(f"{command} -h")[1]), "present")
    for line in COMMANDS[-2:]:
        seen[f"output of {line}"] = json.loads(re.sub(r'"seconds": [^\s,]+', '"seconds": 0', printed(line)[1]))
    return seen | {"refusal": printed("compute gone.vti --fields a b")[0]}


def library():
    stages = set()
    space = reebspace.compute(
        source={"a": A, "b": B}, fields=("a", "b"), checkpoint="kept", progress=lambda *heard: stages.add(heard[0]),
        stride=1, crop=None, smooth=0, time=None, dims=None, dtype=None, drop_nan=False, merge_points=False,
        scheme="sos", threads=1, max_memory="4G", method="edges", all_edges=False, verify=False, window=None, keep=9,
        segmentation=True, simplify=None, measure="area", scheduler=None,
    )  # fmt: skip
    space.simplify(fraction=0.1, measure="area").save(folder="saved")
    jacobi = reebspace.jacobi_set(source=(A, B), fields=None, progress=None)
    fibers, surface = space.fiber(a=14.5, b=13.2), space.fiber_surface(polyline=[(3, 5.5), (20, 21)])
    jacobi.save(folder="saved_jacobi"), fibers.save(path="fibers.vtp"), surface.save(path="surface.vtp")
    rows = reebspace.batch(inputs="steps", fields=("a", "b"), output="study", jacobi_only=False, track=3, keep=5)
    square = Arrangement(
        points=[(0, 0), (2, 0), (2, 2), (0, 2)], segments=[(0, 1), (1, 2), (2, 0), (1, 3)], scheme="sos"
    )
    classes = reebspace.ReebSpace, reebspace.JacobiSet, reebspace.Fibers, reebspace.FiberSurface
    return {
        "classes": list(map(isinstance, (space, jacobi, fibers, surface), classes)),
        "errors": [issubclass(reebspace.InputError, ValueError), issubclass(reebspace.SelfCheckError, RuntimeError)],
        "version": isinstance(reebspace.__version__, str),
        "progress": "Sweeping edges" in stages,
        "space": attributes(space, "sheet_count zero_area_count exported_count total_area areas volumes vertex_counts"),
        "loaded": attributes(reebspace.load(folder="saved"), "features segmentation"),
        "summaries": [summary(space.summary), summary(jacobi.summary), len(space.jacobi)],
        "shapes": [space.triangles(count=2), space.outlines(count=2), sorted(space.graph(count=9).edges)],
        "jacobi": attributes(jacobi, "edges positions values definite boundary multiplicity pareto"),
        "fibers": attributes(fibers, "polylines sheets features values closed"),
        "sheet fibers": space.sheet_fibers(sheet=1, count=3).sheets,
        "surface": attributes(surface, "triangles values sheets features segments"),
        "rows": [{name: value for name, value in row.items() if name != "seconds"} for row in rows],
        "dcel": attributes(square, "origin next twin face segment outer holes crossings vertices face_count"),
        "faces": [square.locate(points=(1, 0.2)), square.boundary(half_edge=0)],
    }


def signs():
    points = [(0, 0), (1, 1), (2, 2), (0, 2), (2, 0), (1, 1)]
    p, q = sympy.symbols("p q")
    own = predicates.derive_table(polynomial=p - q, points=[[p], [q]], scheme="sos", name="less")
    table = predicates.paper_table(predicate="orient", scheme="yap-lex", form="parametrized")
    found = table.evaluate(points=points[:3])
    return {
        "schemes": predicates.SCHEMES,
        "classes": [isinstance(own, predicates.Table), isinstance(found, predicates.Evaluation)],
        "compare": predicates.compare(points=points, ids=(1, 5), scheme="sos"),
        "orient": predicates.orient(points=points, ids=[(0, 1, 2)], scheme="yap-total"),
        "order": predicates.order(points=points, ids=(0, 2, 3, 4, 1, 5), scheme="yap-lex"),
        "table": attributes(table, "predicate scheme depth has_constant_row") | {"points": str(table.points)},
        "rows": [
            attributes(row, "product terms operations is_constant") | {"is": str(row.expression)} for row in own.rows
        ],
        "evaluation": attributes(found, "sign depth resolved"),
        "cpp": predicates.to_cpp(table=own),
    }


if __name__ == "__main__":
    os.environ["XDG_DATA_HOME"] = str(Path(".data").resolve())
    write_inputs()
    inputs = set(Path().rglob("*"))
    seen = {"command line": command_line(), "library": library(), "predicates": signs()}
    outputs = sorted(path for path in set(Path().rglob("*")) - inputs if not re.search(r"(^|/)\.", path.as_posix()))
    seen["files"] = {path.as_posix(): content(path) for path in outputs}
    json.dump(plain(seen), sys.stdout, separators=(",", ":"))
