"""Tells cracks from thin walls. On the two sides of a crack the fields agree; across a wall they jump."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.far_values import usual_range
from reebspace.mesh.joining.border import Border
from reebspace.mesh.union_find import connect

#: Means of the cells on either side of a seam differ by the changes over the two layers beside it. This allows for
#: uneven cells and for curvature.
_ONE_SIDED = 1.5
#: A jump of over this share of a field's range is a wall, however coarse the cells are.
_LARGEST_STEP = 0.25


class Witness(NamedTuple):
    """Values at the points that a field is made of."""

    values: Array
    #: Whether they are means of cell data. Those always differ a little on the two sides of a crack.
    from_cells: bool

    @property
    def span(self) -> float:
        low, high = usual_range(self.values)
        return high - low

    @property
    def tolerance(self) -> float:
        """What rounding explains: of the values, of the places they were computed at, or to six printed digits."""
        size = float(np.abs(usual_range(self.values)).max())
        last_digit = float(np.finfo(self.values.dtype).eps) if self.values.dtype.kind == "f" else 0.0
        return max(4 * last_digit * size, 1e-4 * self.span, min(1e-5 * size, 0.02 * self.span))


def agreeing_twins(twins: Array, witnesses: list[Witness]) -> Array:
    """For each point, the least of its twins that has the same values. NaN agrees with the least value in its place."""
    members = np.flatnonzero(np.bincount(twins)[twins] > 1)
    sets = twins[members]
    for witness in witnesses:
        values = witness.values[members].astype(float)
        order = np.lexsort((values, sets))
        with np.errstate(invalid="ignore"):
            is_new = (np.diff(sets[order]) != 0) | (np.diff(values[order]) > witness.tolerance)
        sets[order] = np.cumsum(np.append(False, is_new))
    agreeing = np.arange(len(twins))
    agreeing[members] = members[np.unique(sets, return_index=True)[1]][sets] if witnesses else sets
    return agreeing


def is_one_sided(border: Border, twins: Array, agreeing: Array, witnesses: list[Witness], pieces: Array) -> Array:
    """For each point, whether it differs from its twins only because each side took its values from its own cells.

    That holds for cell data, and for the point data that many solvers write for each of their pieces. A seam is judged
    as a whole, so that noise does not leave it ragged.
    """
    count = len(twins)
    differs = np.isin(twins, twins[agreeing != twins])
    places = np.flatnonzero(differs & (twins == np.arange(count)))
    edges = np.column_stack([border.facets.ravel(), np.roll(border.facets, 1, axis=1).ravel()])
    seams = connect(count, *twins[edges[differs[edges].all(axis=1)]].T)
    is_between_pieces = _spreads(twins, pieces)[places] > 0

    def by_seam(values: Array) -> Array:
        return np.bincount(seams[places], np.nan_to_num(values), count)

    is_explained = np.ones(count, bool)
    for witness in witnesses:
        allowed = 2 * _ONE_SIDED * _changes_inwards(border, twins, witness.values)[places]
        if witness.from_cells:
            allowed[is_between_pieces] = witness.span
        else:
            allowed = np.minimum(allowed, _LARGEST_STEP * witness.span) * is_between_pieces
        is_explained &= by_seam(_spreads(twins, witness.values)[places]) <= by_seam(allowed + witness.tolerance)
    return differs & is_explained[seams[twins]]


def _spreads(twins: Array, values: Array) -> Array:
    """At the first of each set of twins, the difference between their greatest and least value."""
    low, high = values.astype(float), values.astype(float)
    np.fmin.at(low, twins, values.astype(float))
    np.fmax.at(high, twins, values.astype(float))
    with np.errstate(invalid="ignore"):
        return high - low


def _changes_inwards(border: Border, twins: Array, values: Array) -> Array:
    """At the first of each set of twins, the mean change of the values straight across the simplices beside it."""
    on_seam = (np.bincount(twins)[twins] > 1)[border.facets].all(axis=1)
    facets, apexes = border.facets[on_seam], border.apexes[on_seam]
    values, origins = values.astype(float), border.points[facets[:, 0]]
    sides = border.points[facets[:, 1:]] - origins[:, None]
    # The foot of the apex on its facet, as multiples of the facet's sides.
    foot = np.einsum("nak,na->nk", np.linalg.pinv(sides), border.points[apexes] - origins)
    with np.errstate(invalid="ignore"):
        at_foot = values[facets[:, 0]] + (foot * (values[facets[:, 1:]] - values[facets[:, :1]])).sum(axis=1)
        changes = np.repeat(np.nan_to_num(np.abs(values[apexes] - at_foot)), facets.shape[1])
    places = twins[facets.ravel()]
    return np.bincount(places, changes, len(twins)) / np.bincount(places, minlength=len(twins)).clip(1)
