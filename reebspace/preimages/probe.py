"""A mesh with two fields, ready for queries that need no Reeb space; and the plain forms of their answers."""

import math
import numbers
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.origin import Origin
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.torus import Torus
from reebspace.preimages.course import polyline_course
from reebspace.preimages.index import RangeIndex, build_index
from reebspace.preimages.lines import trace_fiber
from reebspace.preimages.nodes import place_nodes, weave
from reebspace.preimages.parts import Selection, select_parts
from reebspace.preimages.regions import Region, checked_point, checked_points
from reebspace.preimages.walls import wall_jobs
from reebspace.run.errors import InputError, shown


class Polylines(NamedTuple):
    """Fiber components, with the fields of the public `Fibers`."""

    polylines: list[Array]
    sheets: Array
    labels: Array
    values: Array
    closed: Array


class Triangles(NamedTuple):
    """A surface, with the fields of the public `FiberSurface`."""

    triangles: Array
    values: Array
    sheets: Array
    labels: Array
    segments: Array
    faces: Array


@dataclass(eq=False)
class Probe:
    """The methods take `labels`, the feature of each vertex, if there are features."""

    data: Bivariate
    origin: Origin

    def __reduce__(self) -> tuple[Any, ...]:
        """The index is quicker to build than to copy."""
        return Probe, (self.data, self.origin)

    @cached_property
    def index(self) -> RangeIndex:
        with self.origin.pool.timed("index"):
            return build_index(self.data.domain, self.data.a, self.data.b)

    def fibers(self, point: Any, labels: Array | None = None) -> Polylines:
        at = checked_point(point)
        lines = trace_fiber(self.index, *at, self.origin.pool)
        polylines, count = np.split(lines.points, lines.starts[1:])[:-1], len(lines.closed)
        if isinstance(self.data.domain, Torus):
            polylines = list(map(self.data.domain.without_jumps, polylines))
        features = nothing = np.full(count, -1, np.int32)
        if labels is not None:
            passed = np.split(labels[lines.vertices] + 1, lines.starts[1:])[:-1]
            features = np.array([np.bincount(own).argmax() - 1 for own in passed], np.int32)
        return Polylines(polylines, nothing, features, np.tile(at, (count, 1)), lines.closed)

    def fiber_points(self, point: Any) -> tuple[Array, Array]:
        """The points of all lines, and where each starts. In noise, a list of the lines takes longer than the fiber."""
        if isinstance(self.data.domain, Torus):
            polylines = self.fibers(point).polylines
            return np.concatenate([np.zeros((0, 3)), *polylines]), np.cumsum([0, *map(len, polylines)])
        lines = trace_fiber(self.index, *checked_point(point), self.origin.pool)
        return lines.points, lines.starts

    def surface(self, polyline: Any, labels: Array | None = None) -> Triangles:
        course, segments = polyline_course(self.index, checked_points(polyline, "polyline", 2))
        welded = weave(wall_jobs(self.index, course), self.origin.pool)
        points, values, vertices = place_nodes(self.index, course, welded.nodes, self.origin.pool)
        faces = welded.triangles[:, ::-1] if self.index.embedding.is_mirrored else welded.triangles
        nothing = np.full(len(faces), -1, np.int32)
        features = nothing if labels is None else labels[vertices][faces[:, 0]]
        segments = segments.astype(np.int32)[welded.sides]
        return Triangles(points.take(faces, axis=0), values.take(faces, axis=0), nothing, features, segments, faces)

    def select(self, region: Region, min_volume: float) -> Selection:
        index = self.index
        with self.origin.pool.timed("selecting"):
            return select_parts(index, region.course(index), min_volume, self.origin.pool)


def checked_volume(min_volume: Any) -> float:
    if not (isinstance(min_volume, numbers.Real) and 0 <= float(min_volume) < math.inf):
        raise InputError(f"--min-volume must be a number of at least 0, not {shown(min_volume)}")
    return float(min_volume)
