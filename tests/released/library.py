"""A script that follows the Python manual of the releases up to 1831275. It runs in an empty folder."""

import numpy as np

import predicates
import reebspace
from reebspace.arrangement import Arrangement

z, y, x = np.indices((12, 12, 24))
blobs = sum(np.exp(-((x - at) ** 2 + (y - 5.4) ** 2 + (z - 5.7) ** 2) / 14) for at in (6.2, 17.1))
height = z + 0.113 * x + 0.0371 * y
fields = blobs + 1e-6 * np.random.default_rng(0).random(x.shape), height

space = reebspace.compute(fields, keep=100, threads=1)
assert space.sheet_count >= len(space.areas) >= space.exported_count > 2
assert (
    np.isclose(space.areas.sum(), space.total_area) and space.vertex_counts.sum() == len(space.segmentation) == x.size
)
assert space.jacobi.edges.shape == (len(space.jacobi), 2) and space.jacobi.definite.any()
assert np.array_equal(reebspace.jacobi_set(fields).edges, space.jacobi.edges)
assert space.graph(5).number_of_nodes() == 5 and space.rings(1)[0]["sheet"] == 0
assert len(space.triangles(1)[0]) and len(space.outlines(1)[0]) and space.solids([0]).volumes[0] > 0
fibers = space.fiber(0.5, 7)
assert len(set(fibers.sheets)) == len(fibers.polylines) == 2 and fibers.closed.all()
assert set(space.fiber_surface([(0.5, 6.9), (0.5, 7.1)]).sheets) >= set(fibers.sheets)
simplified = space.simplify(0.02)
simplified.save("sheets")
assert np.array_equal(reebspace.load("sheets").features, simplified.features)
assert simplified.feature_graph().number_of_nodes() == simplified.summary["features"]

assert len(reebspace.fiber(fields, at=(0.5, 7)).polylines) == 2
assert len(reebspace.fiber_surface(fields, polyline=[(0.5, 6), (0.5, 8)]).triangles)
parts = reebspace.select(fields, box=(0.5, 2, -99, 99), integrate=["a"])
assert len(parts) == 2 and np.allclose(parts.table["integral(a)"], parts.table["a_mean"] * parts.table["volume"])
assert len(reebspace.jacobi_set(fields, scale=0.08).curves.polylines) >= 2
assert reebspace.degeneracies((x, y), samples=1000)["duplicates"] > 0

found = reebspace.features((1.0 * (blobs > 0.3), 0 * height))
assert len(found) == len(found.table["volume"]) == 3 and found.graph().number_of_edges() == 2
edited = found.merge(1, 2).name(1, "both")
edited.save("features")
edited.export("labels.nrrd")
assert reebspace.load("features").table["name"].tolist() == ["", "both"] and len(edited.undo().undo()) == 3

square = [(0, 0), (1, 0), (1, 1), (0, 1)]
assert Arrangement(square, [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2), (1, 3)]).face_count == 5
assert predicates.orient(square, [0, 1, 2]) == 1
