"""Divides the range into *slabs*, upright strips that are joined independently.

A *cut* is a vertex, at whose perturbed abscissa one slab ends and the next begins. The cuts change the work, never the
result.
"""

import numpy as np

from predicates.abscissae import abscissa_bounds, crossing_follows_point, left_to_right
from predicates.orientation import is_left, precedes
from predicates.plane import Plane
from predicates.runtime.buffers import Array, Record
from predicates.runtime.jit import helper, inline


def choose_cuts(plane: Plane, edges: Array, meetings: Array, slabs: int) -> Array:
    """Cuts, from left to right, that share out about evenly the meetings of a sample of the edges."""
    vertices, which = np.unique(np.concatenate([edges["p"], edges["q"]]), return_inverse=True)
    if not len(vertices):
        return vertices
    ordered = left_to_right(plane, vertices)
    ranks = np.argsort(ordered)
    starts, stops = ranks[which].reshape(2, -1)
    # Meetings are dense where vertices are, so those of an edge are spread evenly over the vertices that it passes.
    rates = (meetings + 1) / (stops - starts)
    changes = np.bincount(starts, rates, len(ranks)) - np.bincount(stops, rates, len(ranks))
    before = np.cumsum(np.cumsum(changes))
    places = np.searchsorted(before, before[-1] * np.arange(1, slabs) / slabs)
    return ordered[places[np.diff(places, prepend=-1) > 0]]


def slabs_reached(plane: Plane, cuts: Array, edges: Array) -> range:
    """All slabs that some edges pass through, and perhaps a few more."""
    abscissae = plane.points["a"]
    first = np.searchsorted(abscissae[cuts], abscissae[edges["p"]].min(), "left")
    last = np.searchsorted(abscissae[cuts], abscissae[edges["q"]].max(), "right")
    return range(first, last + 1)


@helper
def slab_of(plane: Plane, cuts: Array, vertex: int) -> int:
    """How many cuts lie left of a vertex."""
    low, high = 0, len(cuts)
    while low < high:
        middle = (low + high) >> 1
        if cuts[middle] != vertex and precedes(plane, cuts[middle], vertex):
            low = middle + 1
        else:
            high = middle
    return low


@helper
def meet_beyond(plane: Plane, e: Record, d: Record, cut: int) -> bool:
    """Whether two edges that cross do so to the right of a cut."""
    if _is_at_or_before(plane, cut, e.p) or _is_at_or_before(plane, cut, d.p):
        return True
    if _is_at_or_before(plane, e.q, cut) or _is_at_or_before(plane, d.q, cut):
        return False
    least, greatest = abscissa_bounds(plane, e.p, e.q, d.p, d.q)
    if not least <= plane.points[cut].a <= greatest:
        return plane.points[cut].a < least
    right, left = (d.q, d.p) if is_left(plane, e.p, e.q, d.p) else (d.p, d.q)
    return crossing_follows_point(plane, e.p, e.q, right, left, cut)


@inline
def _is_at_or_before(plane: Plane, first: int, second: int) -> bool:
    return first == second or precedes(plane, first, second)
