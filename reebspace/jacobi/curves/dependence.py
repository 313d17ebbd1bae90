"""Whether two fields depend on each other over whole regions.

The Jacobi set is where the gradients are parallel. Where they are so throughout a region, it is that region.
"""

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.jacobi.curves.constants import EXPLAINED, NEARLY_EVERYWHERE, PARALLEL
from reebspace.mesh.graph import Graph


class _Changes:
    """Those of fields along the edges of a sample of the vertices."""

    def __init__(self, graph: Graph) -> None:
        self.vertices = graph.sample(100_000)
        self._near, self._far = graph.edges_from(self.vertices)
        self._places = np.searchsorted(self.vertices, self._near)

    def of(self, field: Array) -> Array:
        """Without their mean at each vertex, which is curvature."""
        changes = field[self._far].astype(float) - field[self._near]
        return changes - (self.summed(changes) / np.maximum(self.summed(np.ones(len(changes))), 1))[self._places]

    def summed(self, per_edge: Array) -> Array:
        return np.bincount(self._places, per_edge, len(self.vertices))


def are_parallel(graph: Graph, a: Array, b: Array) -> bool:
    """Whether the gradients are, at nearly all vertices, each weighed by both its slopes.

    Then the changes of one field along a vertex's edges are a multiple of the other's.
    """
    changes = _Changes(graph)
    of_a, of_b = changes.of(a), changes.of(b)
    aa, bb, ab = changes.summed(of_a * of_a), changes.summed(of_b * of_b), changes.summed(of_a * of_b)
    weights = np.sqrt(aa * bb)
    return bool(weights[ab**2 > (1 - PARALLEL**2) * aa * bb].sum() >= NEARLY_EVERYWHERE * weights.sum())


def is_slope_of_other(graph: Graph, a: Array, b: Array) -> bool:
    """Whether either field goes with the other's slope. On a wall, the slope is then a function of the value."""
    changes = _Changes(graph)
    for field, other in ((a, b), (b, a)):
        slopes, values = np.sqrt(changes.summed(changes.of(other) ** 2)), field[changes.vertices].astype(float)
        covariance = np.cov(slopes, values)
        if covariance[0, 1] > np.sqrt(EXPLAINED * covariance[0, 0] * covariance[1, 1]) > 0:
            return True
    return False
