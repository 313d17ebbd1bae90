"""The (u, v) by which the scheme `tilt` moves each vertex: two linear functions of its place.

Saved sheets hold only under the tilts that they were found with, so all of this is part of the stored format. It uses
no operation that rounds differently on another machine.
"""

import numpy as np

from predicates.plane import POINT
from predicates.runtime.buffers import Array
from reebspace.mesh.complex import SPARE_POINTS
from reebspace.mesh.grid import Grid
from reebspace.mesh.tets import Simplices

#: The factors of x, y and z in u and in v. They are large and share no divisor, so that the direction along which both
#: are constant lies in no plane of small whole numbers, as the faces of a grid's tets do.
_FACTORS = {"a": (8191, 4967, 2293), "b": (-3163, 7673, 4513)}
#: Places are whole numbers up to this, which keeps tilts exact and below 2^50.
_STEPS = 2.0**36
#: A thinner side of the bounding box may be mere rounding, which is not to be magnified.
_THINNEST = 2.0**-16


def tilts_of(domain: Grid | Simplices) -> Array:
    """For each site and spare point. Those that are no vertex are not tilted."""
    tilts = np.zeros(domain.site_count + SPARE_POINTS, POINT)
    real = domain.real_part(tilts)
    x, y, z = (np.rint(_STEPS * share) for share in _places_in_box(domain))
    for name, (of_x, of_y, of_z) in _FACTORS.items():
        real[name] = (of_x * x + (of_y * y + of_z * z)).reshape(real.shape)
    return tilts


def _places_in_box(domain: Grid | Simplices) -> list[Array]:
    """x, y and z, from 0 to 1. So a grid's spacing does not matter, nor whether it comes as a list of tets."""
    if domain.points is None:
        assert isinstance(domain, Grid)
        return [index / max(index.max(), 1) for index in np.indices(domain.shape[::-1], sparse=True)[::-1]]
    # A point that no cell uses may have no place. Halves cannot overflow.
    axes = np.nan_to_num(np.array(domain.points.T, np.float64, order="C") / 2, copy=False, posinf=0, neginf=0)
    sides = np.ptp(axes, axis=1)
    sides = sides.clip(_THINNEST * sides.max() or 1)
    return [(axis - axis.min()) / side for axis, side in zip(axes, sides, strict=True)]
