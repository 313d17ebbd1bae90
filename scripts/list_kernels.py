"""Writes reebspace/pipeline/kernels.json, by doing every kind of work on small inputs and noting its kernels.

A kernel that is not listed still works: it is compiled when it is first called.
"""

import hashlib
import json
import multiprocessing
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

import predicates
import reebspace
from predicates.runtime.cache import Request
from predicates.runtime.loading import loaded
from reebspace.arrangement import Arrangement
from reebspace.cli.survey import forecast
from reebspace.io import sources, stored_volumes
from reebspace.materials import slabs
from reebspace.materials.finding import sample, watershed
from reebspace.mesh.grid import Grid
from reebspace.mesh.loading import start
from reebspace.run import kernels
from reebspace.run.kernels import LIST
from reebspace.run.options import InputOptions
from reebspace.run.threads import ThreadPool
from reebspace.sheets.figures import write_figure
from reebspace.sheets.solids.files import solids_to_folder
from reebspace.sheets.store import open_sheets

WORKS = ("jacobi", "estimate", "sheets", "saved", "solids", "plot", "curves", "features", "queries", "other")
_SIZE = 7


def inputs() -> Iterator[tuple[Any, Any]]:
    """Sources with their fields: a grid and a list of tets, in both precisions."""
    grid = Grid((_SIZE,) * 3)
    points = grid.positions(np.arange(grid.vertex_count))
    values = np.random.default_rng(0).integers(0, 9, (2, len(points)))
    for kind in (np.float32, np.float64):
        yield tuple(values.astype(kind).reshape(2, *grid.shape)), None
        yield (points.astype(kind), grid.list_tets()), tuple(values.astype(kind))


def query(result: Any) -> None:
    for answer in (result.fiber(4.5, 4.5), result.fiber_surface([(1, 1), (7, 6)])):
        answer.to_pyvista()


def do_the_rest(source: Any, fields: Any, folder: Path) -> None:
    """What only some options need."""
    reebspace.compute(source, fields, window=(2, 6, 2, 6), max_memory="2G").save(folder / "window")
    reebspace.compute(source, fields, tolerance=0.1)
    if fields is None:
        corner = tuple(field[:3, :3, :3] for field in source)
        reebspace.compute(corner, verify=True, method="arrangement", all_edges=True).save(folder / "arranged")
        periodic = reebspace.compute(corner, periodic="xz")
        periodic.save(folder / "periodic")
        query(periodic)
        reebspace.features(source, periodic="xz", count=9).save(folder / "features")
        reebspace.select(source, box=(2, 6, 2, 6), periodic="xz")
        reebspace.jacobi_set(tuple(field[0] for field in source)).save(folder / "flat")
        reebspace.jacobi_set(source, smooth=1).plot()
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    Arrangement(square, [(0, 2), (1, 3), (0, 1)]).locate((0.5, 0.1))
    predicates.compare(square, [0, 1])
    predicates.orient(square, [0, 1, 2])


def do_in_blocks(values: Any, folder: Path) -> None:
    """The features of a scan that is made to count as large."""
    np.save(path := folder / "scan.npy", values)
    sources.read_in_this_process()
    with patch.object(stored_volumes, "LARGE", 99), patch.object(sample, "MOST_UNSAMPLED", 99):  # noqa: SIM117
        with patch.object(slabs, "SLAB_VERTICES", 1), patch.object(watershed, "LEAST_LAYERS", 3):
            reebspace.features(path, ("value", "gradient(value)"), materials=3).save(folder / "large")
            reebspace.load(folder / "large").export(folder / "labels.nrrd")


def do(work: str, source: Any, fields: Any, folder: Path) -> None:
    if work == "jacobi":
        reebspace.jacobi_set(source, fields).save(folder / "jacobi")
    elif work == "estimate":
        forecast(*start(source, fields, InputOptions(), ThreadPool()))
    elif work == "sheets":
        reebspace.compute(source, fields).save(folder / "sheets")
    elif work == "saved":
        space = reebspace.load(folder / "sheets")
        space.simplify(0.1).save(folder / "simplified")
        space.sheet_fibers(0, 2)
        query(space)
    elif work == "solids":
        solids_to_folder(folder / "sheets", "all", None, ThreadPool())
    elif work == "plot":
        write_figure(open_sheets(folder / "sheets", ThreadPool()), [0], None, None, folder / "figure.svg")
    elif work == "curves":
        reebspace.jacobi_set(source, fields, scale=0.3).save(folder / "curves")
    elif work == "features":
        reebspace.features(source, fields, resolution=16).save(folder / "features")
        reebspace.load(folder / "features").regroup(count=9)
        bodies = reebspace.features(source, fields, materials=2)
        points = Grid((_SIZE,) * 3).positions(np.flatnonzero(bodies.labels == 0)[[0, -1]])
        bodies.split(0, points).merge(0, 1).save(folder / "bodies")
        if fields is None:
            do_in_blocks(source[0], folder)
    elif work == "queries":
        reebspace.select(source, fields, polygon=[(1, 1), (7, 1), (4, 3), (4, 7)]).save(folder / "parts")
        reebspace.fiber(source, fields, at=(4, 4))
    else:
        do_the_rest(source, fields, folder)


def requests_of(work: str, folder: str) -> list[Request]:
    """In a process that has loaded none yet."""
    # The old list may name kernels that are gone.
    kernels.requests_for = lambda work: []
    for number, (source, fields) in enumerate(inputs()):
        do(work, source, fields, Path(folder, str(number)))
    return [request for request, _ in loaded.values()]


def listing() -> str:
    works: dict[tuple[str, ...], list[str]] = defaultdict(list)
    kinds: dict[str, Any] = {}
    spawning = multiprocessing.get_context("spawn")
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, spawning, max_tasks_per_child=1) as pool:
        for work in WORKS:
            for name, arguments in pool.submit(requests_of, work, folder).result():
                named = [(hashlib.sha256(json.dumps(kind).encode()).hexdigest()[:6], kind) for kind in arguments]
                kinds.update(named)
                works[(name, *(key for key, _ in named))].append(work)
    kind_lines = [f"{json.dumps(key)}: {json.dumps(kind)}" for key, kind in sorted(kinds.items())]
    kernel_lines = [json.dumps([name, arguments, own]) for (name, *arguments), own in sorted(works.items())]
    return '{"kinds": {\n' + ",\n".join(kind_lines) + '\n}, "kernels": [\n' + ",\n".join(kernel_lines) + "\n]}\n"


if __name__ == "__main__":
    Path(sys.argv[1] if len(sys.argv) > 1 else LIST).write_text(listing())
