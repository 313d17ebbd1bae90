"""A user's program against the release 10e4a5f: the public names, flags and output names that it added.

It prints what it saw as JSON. `program_10e4a5f.json` is what that release printed. Neither file may change.
Of features it notes names and shapes, and no numbers: their grouping is a heuristic, which later releases correct.
"""

import csv
import json
import os
import re
import sys
from pathlib import Path

import numpy as np
import pyvista
from program_95ae646 import A, B, attributes, content, plain, printed, summary

import reebspace

SIZE = 14
Z, Y, X = np.indices((SIZE,) * 3) / (SIZE - 1)
SCALE = "--scale 0.1 --resolution 16 --by density --count 2"
COMMANDS = [
    "features balls/1_a.npz --fields heat z -o found_features",
    f"features balls/1_a.npz --fields heat z -o cut_features {SCALE} --window 0 2 0 13 --frame grid --threads 1 -q",
    "features found_features --scale 0.2 --by branching --count 2 -o again_features",
    "features balls/1_a.npz --fields heat second:heat --pair _a _b --by both -o paired_features",
    "fiber found_features --at 0.5 6.5",
    "surface found_features --polyline 0.5 0 0.5 13",
    "compute in.npz --fields a b --keep 5 -o with_features",
    "compute in.npz --fields log10(a+1) max(b,3)**2 --periodic x z --frame world -o periodic",
    "select in.npz --fields a b --box 5 inf 2 20 --min-volume 0.01",
    "select periodic --polygon 0.5 20 1.4 20 1 500 -o polygon_parts -q",
    "fiber in.npz --fields a b --at 14.5 13.2",
    "surface in.npz --fields a b --polyline 3 5.5 20 21 -o wall.ply",
    f"batch balls --fields heat second:heat --pair _a _b --features {SCALE} --track 2 -o study_features",
    "batch balls --fields heat z --pair _a _b --box 0.5 inf -inf inf --min-volume 1 -o study_parts",
    "batch balls --fields heat z --pair _a _b --polygon 0.5 -1 2 -1 2 14 0.5 14 -o study_polygon -q",
]


def balls(shift):
    return sum(np.exp(-((X - at) ** 2 + (Y - 0.5 - shift) ** 2 + (Z - 0.5) ** 2) / 0.03) for at in (0.27, 0.73))


def write_inputs():
    Path("balls").mkdir()
    np.savez("in.npz", a=A, b=B)
    for step in (1, 2):
        np.savez(f"balls/{step}_a.npz", heat=balls(step / 30))
        np.savez(f"balls/{step}_b.npz", heat=Z)


def form(value):
    """The names in a value, and the axes of its arrays but the first."""
    if isinstance(value, dict):
        return {name: form(item) for name, item in value.items()}
    return ["array", *value.shape[1:]] if isinstance(value, np.ndarray) else "present"


def file_seen(path):
    if path.suffix == ".csv":
        return dict.fromkeys(next(csv.reader(path.read_text().splitlines())), "present")
    if path.suffix == ".graphml":
        return dict.fromkeys(re.findall(r'attr.name="(\w+)"', path.read_text()), "present")
    return form(content(path)) if "features" in path.as_posix() else content(path)


def command_line():
    seen = {line: printed(line)[0] for line in COMMANDS}
    for command in [
        "batch",
        "compile",
        "compute",
        "degeneracies",
        "explore",
        "features",
        "fiber",
        "info",
        "jacobi",
        "select",
        "surface",
        "view",
    ]:
        seen[command] = dict.fromkeys(re.findall(r"(?<![\w-])--?[a-z][a-z-]*", printed(f"{command} -h")[1]), "present")
    return seen


def displays(result, *views):
    arrays = [dict.fromkeys(result.to_pyvista(*view).array_names, "present") for view in views or [()]]
    return [dict.fromkeys(result.to_dataframe().columns, "present"), arrays, type(result.plot()).__name__]


def features():
    found = reebspace.features(
        source=(balls(0), Z), fields=None, scale=0.05, resolution=32, by="both", count=None, progress=None,
        window=None, frame="world", periodic="", pair=None, scheme="sos", threads=1,
    )  # fmt: skip
    found.regroup(scale=0.1, by="density", count=2).save(folder="saved_features")
    graph, fibers = found.graph(), found.fiber(a=0.5, b=0.5)
    surface = found.fiber_surface(polyline=[(0.5, 0), (0.5, 1)])
    return {
        "class": [isinstance(own, reebspace.Features) for own in (found, reebspace.load("saved_features"))],
        "labels": [found.labels.shape, int(found.labels.max()) + 1 == len(found) == len(found.table["feature"])],
        "table": form(found.table),
        "summary": form(found.summary),
        "net": [found.summary[name] for name in ("nodes", "links", "classes", "margin", "lattice")],
        "graph": [form(graph.nodes[0]), form(next(iter(graph.edges.values())))],
        "queries": [fibers.features.shape, surface.features.shape, surface.faces.shape],
        "parts": found.select(box=(0.5, 9, 0, 1), polygon=None, min_volume=1).table,
        "displays": displays(found, ["surfaces"], ["mesh"]),
    }


def queries():
    parts = reebspace.select(source=(A, B), fields=None, box=None, polygon=[(5, 2), (25, 3), (15, 20)], min_volume=0.01)
    parts.save(path="saved_parts"), parts.save("parts.stl")
    fibers = reebspace.fiber(source=(A, B), fields=None, at=(14.5, 13.2), frame="grid")
    surface = reebspace.fiber_surface(source=(A, B), fields=None, polyline=[(3, 5.5), (20, 21)])
    space = reebspace.compute((A, B), frame="world", periodic="", pair=None)
    return {
        "class": isinstance(parts, reebspace.Parts),
        "parts": [len(parts), attributes(parts, "labels table"), summary(parts.summary), parts.surface(part=0)],
        "fibers": attributes(fibers, "polylines sheets features values closed colors"),
        "surface": attributes(surface, "triangles values sheets features segments faces colors"),
        "feature graph": sorted(space.simplify(0.1).feature_graph().nodes(data="sheets")),
        "displays": [
            *map(displays, (parts, fibers, surface)),
            displays(space, ["sheets"], ["segmentation"]),
            displays(space.jacobi, ["domain"], ["range"]),
        ],
    }


def studies():
    common = {"inputs": "balls", "fields": ("heat", "z"), "pair": ("_a", "_b")}
    rows = reebspace.batch(**common, output="python_parts", box=(0.5, 9, -1, 14), polygon=None, min_volume=1)
    others = reebspace.batch(**common, output="python_features", features=True, scale=0.1, resolution=16, by="both")
    graph = reebspace.tracking_graph(study="python_parts")
    return {
        "rows": [{name: value for name, value in row.items() if name != "seconds"} for row in rows],
        "rows of features": list(map(form, others)),
        "graph": [sorted(graph.nodes(data=True)), sorted(graph.edges(data=True))],
    }


if __name__ == "__main__":
    os.environ["XDG_DATA_HOME"] = str(Path(".data").resolve())
    pyvista.OFF_SCREEN = True
    write_inputs()
    inputs = set(Path().rglob("*"))
    seen = {"command line": command_line(), "features": features(), "queries": queries(), "studies": studies()}
    outputs = sorted(path for path in set(Path().rglob("*")) - inputs if not re.search(r"(^|/)\.", path.as_posix()))
    seen["files"] = {path.as_posix(): file_seen(path) for path in outputs}
    json.dump(plain(seen), sys.stdout, separators=(",", ":"))
