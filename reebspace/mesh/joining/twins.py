"""Finds twins: points of a mesh's border that are in one place, but for rounding."""

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.mesh.equal_rows import first_equal
from reebspace.mesh.joining.border import Border
from reebspace.mesh.joining.boxes import BoxTree
from reebspace.mesh.union_find import connect


def find_twins(border: Border) -> Array:
    """For each point, the least one that is in its place."""
    vertices = border.vertices[~np.isnan(border.reaches[border.vertices])]
    if not len(vertices):
        return np.arange(len(border.points))
    # Equal points are searched for only once, since a pole can have thousands. Adding zero makes -0.0 plain.
    equal = vertices[first_equal((border.points[vertices] + 0.0).view(np.int32))]
    distinct = vertices[equal == vertices]
    points, reaches = border.points[distinct], border.reaches_by_axis(distinct)
    first, second = BoxTree(np.hstack([points, points])).overlapping(np.hstack([points - reaches, points + reaches]))
    # Each must be in the other's reach: a coarse block's point is near many of a fine block's.
    is_mutual = (np.abs(points[first] - points[second]) <= reaches[second]).all(axis=1)
    pairs = np.append(equal, distinct[first[is_mutual]]), np.append(vertices, distinct[second[is_mutual]])
    return connect(len(border.points), *pairs)
