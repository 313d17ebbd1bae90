"""The comparisons of a plane sweep: the abscissa of a crossing against that of a point or of another crossing."""

import math

import numpy as np

from predicates.exact import perturbed_sign
from predicates.packed import CROSSING_AFTER_CROSSING, CROSSING_AFTER_POINT
from predicates.plane import Plane
from predicates.positions import FRACTION_ERROR, fraction, spot_on
from predicates.runtime.buffers import Array, stack
from predicates.runtime.jit import inline
from predicates.schemes import SOS


def left_to_right(plane: Plane, ids: Array) -> Array:
    """Distinct points in the order of their perturbed abscissae."""
    tilts = [plane.tilts["a"][ids]] if len(plane.tilts) else []
    return ids[np.lexsort((-ids if plane.scheme == SOS else ids, *tilts, plane.points["a"][ids]))]


@inline
def abscissa_bounds(plane: Plane, p: int, q: int, r: int, s: int) -> tuple[float, float]:
    """An interval that holds the unperturbed abscissa of the crossing: the filter of the two predicates below."""
    spot = spot_on(plane, p, q, fraction(plane, p, q, r, s), FRACTION_ERROR)
    if not spot.error_a < math.inf:
        return -math.inf, math.inf
    return spot.a - spot.error_a, spot.a + spot.error_a


@inline
def crossing_follows_point(plane: Plane, p: int, q: int, r: int, s: int, x: int) -> bool:
    """Whether pq and rs cross at a greater abscissa than point x has. rs passes pq from right to left."""
    ids = stack(5)
    ids[0], ids[1], ids[2], ids[3], ids[4] = p, q, r, s, x
    return perturbed_sign(plane, CROSSING_AFTER_POINT, ids) > 0


@inline
def crossing_follows_crossing(
    plane: Plane, first: tuple[int, int, int, int], second: tuple[int, int, int, int]
) -> bool:
    """Whether the first crossing (p, q, r, s) has the greater abscissa. In both, rs passes pq from right to left."""
    ids = stack(8)
    ids[0], ids[1], ids[2], ids[3] = first
    ids[4], ids[5], ids[6], ids[7] = second
    return perturbed_sign(plane, CROSSING_AFTER_CROSSING, ids) > 0
