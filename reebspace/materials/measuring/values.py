"""What the fields say of each feature: their bounds, integrals and deviations, and its footprint."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from predicates.lattice import Lattice
from predicates.runtime.buffers import Array, record
from predicates.runtime.jit import kernel
from reebspace.materials.measuring.footprints import Brush, Footprints, brush_for, draw_edges, fill_faces, is_coarse
from reebspace.materials.slabs import VALUES, Slab, Slabs
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.graph import OUTSIDE
from reebspace.mesh.scan import Volume
from reebspace.mesh.stack import Stack

#: Of one field over one feature. `spread` is the integral of the squared difference from the mean.
MOMENTS = record(**dict.fromkeys(("volume", "integral", "spread", "least", "most"), np.float64))


class Measures(NamedTuple):
    #: (features, fields) of `MOMENTS`: a, b, and the integrands.
    moments: Array
    footprints: Footprints

    @property
    def deviations(self) -> Array:
        with np.errstate(all="ignore"):
            return np.sqrt(self.moments["spread"] / self.moments["volume"])


def measure_values(
    data: Volume, slabs: Slabs, labels: Stack, sizes: Array, lattice: Lattice, expressions: Sequence[str] = ()
) -> Measures:
    """For features of so many vertices."""
    brush = brush_for(lattice, sizes)
    which: list[int | str] = [0, 1, *expressions]
    moments = np.tile(_no_moments(len(sizes))[:, None], len(which))
    weights = np.zeros((len(sizes), brush.lattice.size, brush.lattice.size), np.int64)
    found = slabs.map(
        VALUES._replace(size=VALUES.size + 8 * len(expressions)),
        _measure_slab,
        slabs.cut(halo=1),
        lambda slab: (labels, data.values_in(slab.box, which), brush),
    )
    for rows, own_moments, own_weights in found:
        moments[rows] = _together(moments[rows], own_moments)
        weights[rows] += own_weights
    footprints = Footprints(brush.lattice, weights.clip(max=2**31 - 1).astype(np.int32))
    if isinstance(data, Bivariate) and is_coarse(data.domain.vertex_count, brush.lattice):
        fill_faces(data, labels.whole(), footprints)
    return Measures(moments, footprints)


def _no_moments(count: int) -> Array:
    return np.full(count, np.array((0, 0, 0, np.inf, -np.inf), MOMENTS))


def _measure_slab(slab: Slab, stack: Stack, fields: list[Array], brush: Brush) -> tuple[Array, Array, Array]:
    """The features that it has, and their moments and weights."""
    labels, volumes, own = stack.whole(), slab.volumes(), slice(slab.start, slab.stop)
    fields = [np.ascontiguousarray(field, float) for field in fields]
    moments = [_no_moments(len(brush.thinning)) for _ in fields]
    for field, sums in zip(fields, moments, strict=True):
        _add_moments(volumes, labels[own], field[own], sums)
    weights = draw_edges(slab, labels, fields[0], fields[1], brush)
    rows = np.flatnonzero(weights.any(axis=(1, 2)))
    return rows, np.column_stack([sums[rows] for sums in moments]), weights[rows]


def _together(one: Array, other: Array) -> Array:
    """By the formula of Chan, Golub and LeVeque, which keeps a small deviation beside a large mean."""
    both = one.copy()
    for name in ("volume", "integral", "spread"):
        both[name] += other[name]
    with np.errstate(all="ignore"):
        gap = one["integral"] / one["volume"] - other["integral"] / other["volume"]
        between = gap**2 * (one["volume"] / both["volume"]) * other["volume"]
    both["spread"] += np.where(np.minimum(one["volume"], other["volume"]) > 0, between, 0)
    both["least"], both["most"] = np.minimum(one["least"], other["least"]), np.maximum(one["most"], other["most"])
    return both


@kernel
def _add_moments(volumes: Array, labels: Array, field: Array, moments: Array) -> None:
    """In two passes, for the same reason. A run of one label is summed by itself, which keeps the sums in registers."""
    stop = 0
    while stop < len(labels):
        label, volume, integral, least, most = labels[stop], 0.0, 0.0, np.inf, -np.inf
        while stop < len(labels) and labels[stop] == label:
            value = field[stop]
            volume, integral = volume + volumes[stop], integral + volumes[stop] * value
            least, most = least if least < value else value, most if most > value else value
            stop += 1
        if label != OUTSIDE:
            own = moments[label]
            own.volume, own.integral = own.volume + volume, own.integral + integral
            own.least, own.most = min(own.least, least), max(own.most, most)
    stop = 0
    while stop < len(labels):
        label, spread = labels[stop], 0.0
        mean = 0.0 if label == OUTSIDE else moments[label].integral / moments[label].volume
        while stop < len(labels) and labels[stop] == label:
            spread += volumes[stop] * (field[stop] - mean) ** 2
            stop += 1
        if label != OUTSIDE:
            moments[label].spread += spread
