"""Small inputs that are hard on purpose, and a brute-force count of fiber components."""

import csv
import itertools
import json
from pathlib import Path

import numpy as np
import pytest
import pyvista
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree

from reebspace import InputError
from reebspace.io.formats import read_file
from reebspace.io.reading import read_in_child
from reebspace.jacobi.method import find_jacobi_set
from reebspace.mesh.grid import Grid
from reebspace.mesh.loading import start
from reebspace.run.keywords import options_of
from reebspace.run.options import InputOptions, SheetOptions
from reebspace.run.threads import ThreadPool
from reebspace.sheets.method import find_reeb_space
from reebspace.sheets.public import ReebSpace

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared" / "data"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the folder ../shared/data is absent")
EXPECTED = json.loads((SHARED / "expected.json").read_text()) if SHARED.is_dir() else []

FIELDS = ("constant", "two levels", "integers", "a = b", "a = -b", "b = a²", "symmetric", "noise", "smooth", "winding")
MESHES = ("grid", "delaunay", "components", "cavity", "tunnel", "eroded")


def grid_mesh(shape):
    grid = Grid(tuple(shape))
    return grid.positions(np.arange(grid.vertex_count)), grid.list_tets()


def make_mesh(kind, rng):
    """Points, tets, and the shape (nx, ny, nz) if they are a whole grid."""
    if kind == "delaunay":
        points = 3 * rng.random((rng.integers(5, 40), 3))
        return points, Delaunay(points).simplices, None
    shape = (
        rng.integers(2, 5, 3)
        if kind in ("grid", "components")
        else [4, 4, 4 if kind == "cavity" else rng.integers(2, 5)]
    )
    points, tets = grid_mesh(shape)
    offsets = np.abs(points[tets].mean(axis=1) - 1.5) < 0.5
    if kind == "components":
        return np.concatenate([points, points + 5]), np.concatenate([tets, tets + len(points)]), None
    dropped = {
        "grid": np.zeros(len(tets), bool),
        "cavity": offsets.all(axis=1),
        "tunnel": offsets[:, :2].all(axis=1),
        "eroded": rng.random(len(tets)) < 0.25,
    }[kind]
    return points, tets[~dropped], tuple(shape) if kind == "grid" else None


def make_fields(kind, points, rng):
    count, centred = len(points), points - points.mean(axis=0)
    levels = rng.integers(-2, 3, count).astype(float)
    x, y, z = centred.T
    return {
        "constant": (np.ones(count), np.zeros(count)),
        "two levels": rng.integers(0, 2, (2, count)).astype(float),
        "integers": (levels, rng.integers(0, 5, count).astype(float)),
        "a = b": (levels, levels),
        "a = -b": (levels, -levels),
        "b = a²": (levels, levels**2),
        "symmetric": (x**2 + y**2 + z**2, np.abs(x) if rng.random() < 0.5 else z),
        "noise": rng.random((2, count)),
        "smooth": (
            points @ rng.normal(size=(3, 2)) + 2 * rng.normal(size=(count, 2)) * (rng.random((count, 1)) < 0.15)
        ).T,
        "winding": (x * x - y * y + 0.1 * z, 2 * x * y + 0.03 * rng.normal(size=count)),
    }[kind]


def random_case(seed):
    """A source and fields for `compute`, with the points and tets that they stand for. Seeds go through all kinds."""
    rng = np.random.default_rng(seed)
    points, tets, shape = make_mesh(MESHES[seed // len(FIELDS) % len(MESHES)], rng)
    a, b = make_fields(FIELDS[seed % len(FIELDS)], points, rng)
    source = (a.reshape(shape[::-1]), b.reshape(shape[::-1])) if shape else (points, tets)
    return source, None if shape else (a, b), tets, np.column_stack([a, b])


def solve(source, fields=None, **options):
    """The record behind the result of `compute`, and its public view."""
    data, origin = start(source, fields, options_of(InputOptions, options), ThreadPool())
    record = find_reeb_space(find_jacobi_set(data, origin, options_of(SheetOptions, options)), None)
    return record, ReebSpace(record)


def data_of(source, fields=None, **options):
    """The mesh with its two fields."""
    return start(source, fields, InputOptions(**options), ThreadPool())[0]


def saddle():
    """Two tets around the edge from (0, 0) to (4, 0) of the range. Its sheets are triangles of areas 6, 4 and 2."""
    points = [[0, 0, 0], [0, 0, 2], [1, 0, 1], [0, 1, 1], [-1, 0, 1]]
    return (points, [[0, 1, 2, 3], [0, 1, 3, 4]]), ([0, 4, 2, 2, 1], [0, 0, 1, -3, 2])


def meeting():
    """The three tets of docs/algorithm.md. The edges 01 and 23 meet at (2, 0)."""
    points = [[0, 0, 0], [2, 0, 0], [1, 1, 1], [1, -1, 1], [1, -1, -1], [3, 0, 2]]
    return (points, [[0, 1, 2, 3], [0, 1, 3, 4], [1, 2, 3, 5]]), ([0, 6, 2, 2, 5, 0], [0, 0, 3, -2, 3, -2])


def noisy(size, seed=0):
    return tuple(np.random.default_rng(seed).integers(0, 30, (2, size, size, size)).astype(float))


def cross(u, w):
    return u[..., 0] * w[..., 1] - u[..., 1] * w[..., 0]


def triangle_areas(triangles):
    return cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]) / 2


def covers(triangles, point):
    sides = cross(np.roll(triangles, -1, axis=1) - triangles, point - triangles)
    return (sides > 0).all(axis=1) | (sides < 0).all(axis=1)


def count_fiber_components(tets, values, point):
    """In floats, for a point in general position: triangles that cover it, joined where they share a tet."""
    faces = np.sort(tets[:, list(itertools.combinations(range(4), 3))], axis=2).reshape(-1, 3)
    active = faces[covers(values[faces], point)]
    if not len(active):
        return 0
    numbers = np.unique(active, axis=0, return_inverse=True)[1].reshape(-1, 2)
    size = numbers.max() + 1
    return connected_components(coo_matrix((np.ones(len(numbers)), tuple(numbers.T)), (size, size)), directed=False)[0]


def random_points(values, count, seed=0):
    return np.random.default_rng(seed).uniform(values.min(axis=0), values.max(axis=0), (count, 2))


def same_sheets(first, second):
    return np.array_equal(first.areas, second.areas) and all(map(np.array_equal, first.outlines(), second.outlines()))


#: A volume of 4 x 5 x 6 points, indexed [k, j, i], with the value 100i + 10j + k.
RAMP = np.tensordot([1.0, 10, 100], np.indices((6, 5, 4)), 1)


def read(path, **options):
    return read_file(Path(path), InputOptions(**options), 10**9)


def vtk_grid(reader, path, port=0):
    """What one of VTK's readers gives."""
    reader.SetFileName(str(path))
    reader.Update()
    return pyvista.wrap(reader.GetOutputDataObject(port))


def assert_cuts_are_refused(path, cut=None):
    """Wherever the file `cut`, by default the input itself, ends early."""
    cut = cut or path
    read(path)
    whole = cut.read_bytes()
    for share in (0.02, 0.3, 0.6, 0.9):
        cut.write_bytes(whole[: int(len(whole) * share)])
        # In a child process, as in a real run: one of VTK's readers may crash.
        with pytest.raises(InputError, match="cannot read"):
            read_in_child(path, InputOptions(max_memory=10**9))
    cut.write_bytes(whole)


def is_closed(triangles):
    """Whether each edge is passed as often one way as the other."""
    edges = np.stack([triangles, np.roll(triangles, -1, axis=1)], axis=2).reshape(-1, 2)
    return len(edges) > 0 and sorted(map(tuple, edges.tolist())) == sorted(map(tuple, edges[:, ::-1].tolist()))


def enclosed_volume(points, triangles):
    """Positive if the triangles face outwards."""
    return np.linalg.det(np.asarray(points, float)[triangles]).sum() / 6


def read_rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def said(dataset):
    return " ".join([*dataset.notes, *dataset.warnings])


def assert_is_grid(dataset, name, values, x, y, z):
    """An array has these values at these places, which are indexed [z, y, x] or broadcast to that, in any order."""
    expected = np.stack(np.broadcast_arrays(x, y, z, values), axis=-1).reshape(-1, 4).astype(float)
    found = np.column_stack([dataset.coordinates(), dataset.arrays[name]])
    scale = np.ptp(expected[:, :3], axis=0) + 1e-30
    distances, nearest = KDTree(found[:, :3] / scale).query(expected[:, :3] / scale)
    assert len(found) == len(set(nearest)) == len(expected) and distances.max() < 1e-4
    assert found[nearest, 3] == pytest.approx(expected[:, 3], rel=1e-6, nan_ok=True)


#: The indices of RAMP's points, each of a shape that broadcasts to it.
LAYER, ROW, COLUMN = np.ogrid[:6, :5, :4]


def distance_to(line, point):
    steps = np.diff(line, axis=0)
    shares = np.clip(((point - line[:-1]) * steps).sum(axis=1) / np.maximum((steps**2).sum(axis=1), 1e-300), 0, 1)
    return np.linalg.norm(line[:-1] + shares[:, None] * steps - point, axis=1).min()
