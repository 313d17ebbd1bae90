"""The plain forms of fibers and fiber surfaces. Their `labels` are features, or groups of sheets."""

from typing import NamedTuple

from predicates.runtime.buffers import Array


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
