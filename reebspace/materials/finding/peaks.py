"""The centres of materials: candidates, one score, and one cut.

The candidates are the peaks of the density of plateaus. The score is a peak's *prominence*: the share of its height by
which the way to a higher peak falls, or zero if that could be chance. This is persistence-based clustering, as in
ToMATo (Chazal, Guibas, Oudot and Skraba, 2013). Stuff such as bone has values too scattered for a peak. So the plateaus
that no mixture of the materials explains are taken by themselves, and searched in the same way.
"""

import itertools
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.materials.constants import CUBE, LEAST_PROMINENCE, STANDARD_ERRORS, TAIL_REACH, TAIL_WIDENING
from reebspace.mesh.graph import grid_graph
from reebspace.mesh.merge_tree import NO_PEAK, merge_tree
from reebspace.run.threads import ThreadPool

#: Two narrow peaks that are one scale apart have half their height between them, if the kernel is this share of it.
_KERNEL = 0.3
#: These bound the size of the histogram: the bins in a kernel's width, and the ranges beyond the range.
_BINS, _FARTHEST = 2, 1000.0
#: Plateaus are gathered into cells of this share of the range.
_CELL = 2.0**-9
#: A quarter of a bell is within so many deviations of its centre.
_NEAREST_QUARTER = 0.3186


class Scatter(NamedTuple):
    """The plateaus of one volume or of many, with a column for each field that is used, in its own units."""

    lows: Array
    highs: Array
    values: Array
    #: How many vertices each row stands for, and the sum of the squares of its plateaus' vertices: its variance.
    weights: Array
    variances: Array

    @property
    def ranges(self) -> Array:
        return self.highs - self.lows

    def only(self, chosen: Array) -> "Scatter":
        return Scatter(self.lows, self.highs, self.values[chosen], self.weights[chosen], self.variances[chosen])

    def places(self) -> Array:
        """The values as shares of their ranges. Beyond those the axes are logarithmic, to make room for tails."""
        shares = (self.values - self.lows) / self.ranges
        beyond = (shares - shares.clip(0, 1)).clip(-_FARTHEST, _FARTHEST)
        return shares.clip(0, 1) + np.sign(beyond) * np.log1p(4 * np.abs(beyond)) / 4

    def nearest(self, centres: Array) -> Array:
        """For each plateau, the number of its centre."""
        return np.argmin([np.square((self.values - centre) / self.ranges).sum(axis=1) for centre in centres], axis=0)

    def quantile(self, share: float) -> Array:
        return np.array([np.quantile(own, share, weights=self.weights, method="inverted_cdf") for own in self.values.T])

    def spread_about(self, centre: Array) -> Array:
        """A deviation for each field, which holds even if most plateaus are of materials that are yet to be found."""
        if not len(self.values):
            return np.zeros(len(centre))
        return self._replace(values=np.abs(self.values - centre)).quantile(1 / 4) / _NEAREST_QUARTER


class Peak(NamedTuple):
    centre: Array
    prominence: float
    is_tail: bool = False


def gathered(scatter: Scatter) -> Scatter:
    """The same in a few thousand rows, however large the volume is."""
    cells = np.floor(scatter.places() / _CELL).astype(np.int64) @ (1, 1 << 32)[: len(scatter.lows)]
    _, rows = np.unique(cells, return_inverse=True)
    weights = np.bincount(rows, scatter.weights)
    values = np.column_stack([np.bincount(rows, scatter.weights * own) / weights for own in scatter.values.T])
    return Scatter(scatter.lows, scatter.highs, values, weights, np.bincount(rows, scatter.variances))


def find_candidates(scatter: Scatter, scale: float) -> list[Peak]:
    """The peaks and the tails, the most prominent first. The highest peak is a material whatever its score."""
    # With two fields, a step of one scale in each is that much longer.
    scale = scale * np.sqrt(len(scatter.lows))
    peaks = find_peaks(scatter, scale)
    peaks[0] = peaks[0]._replace(prominence=1.0)
    while len((rest := unexplained(scatter, centres_of(peaks), scale)).values):
        tail = find_peaks(
            rest._replace(variances=np.minimum(rest.variances, CUBE * rest.weights)), TAIL_WIDENING * scale
        )[0]
        peaks.append(tail._replace(is_tail=True))
        if tail.prominence < LEAST_PROMINENCE or np.count_nonzero((centres_of(peaks) == tail.centre).all(axis=1)) > 1:
            break
    return sorted(peaks, key=lambda peak: -peak.prominence)


def centres_of(peaks: list[Peak]) -> Array:
    """The cut."""
    return np.array([peak.centre for peak in peaks if peak.prominence >= LEAST_PROMINENCE])


def find_peaks(scatter: Scatter, scale: float) -> list[Peak]:
    """The highest first."""
    places = scatter.places()
    bins = ((places - places.min(axis=0)) * _BINS / (_KERNEL * scale)).astype(np.int64)
    shape = bins.max(axis=0) + 1
    nx, ny = (*shape.tolist(), 1)[:2]
    flat = np.ravel_multi_index(tuple(bins.T), shape, order="F")
    density = _blurred(np.bincount(flat, scatter.weights, nx * ny).reshape(ny, nx), _BINS)
    # The variance of a weighted sum goes by the squared weights, which are a narrower Gaussian.
    variance = _blurred(np.bincount(flat, scatter.variances, nx * ny).reshape(ny, nx), _BINS / np.sqrt(2))
    tree, peaks = merge_tree(grid_graph((nx, ny, 1)), density, ThreadPool(1)), []
    for peak in np.unique(tree.basins[flat]).tolist():
        tip, saddle = tree.tips[peak], tree.saddles[peak]
        floor, floor_variance = (0, 0) if saddle == NO_PEAK else (density[saddle], variance[saddle])
        fall = density[tip] - floor
        is_chance = fall < STANDARD_ERRORS * np.sqrt(variance[tip] + floor_variance)
        distances = np.abs(bins - np.unravel_index(tip, shape, order="F")).max(axis=1)
        centre = scatter.only(distances <= max(2 * _BINS, distances.min())).quantile(1 / 2)
        peaks.append(Peak(centre, 0.0 if is_chance else float(fall / density[tip])))
    return peaks


def _blurred(histogram: Array, width: float) -> Array:
    """Flat, by a Gaussian of height one."""
    rows, columns = (
        np.exp(-((np.subtract.outer(*[np.arange(size)] * 2) / width) ** 2) / 2) for size in histogram.shape
    )
    # Numbers near underflow would only make the products slow.
    return ((rows * (rows > 1e-9)) @ histogram @ (columns * (columns > 1e-9))).ravel()


def unexplained(scatter: Scatter, centres: Array, scale: float) -> Scatter:
    """The plateaus that are far from every material, and from every mixture of two."""
    owners, is_far = scatter.nearest(centres), np.zeros(len(scatter.values), np.bool_)
    for number, centre in enumerate(centres):
        own = scatter.only(owners == number)
        reach = np.maximum(TAIL_REACH * own.spread_about(centre), scale * scatter.ranges)
        ends = itertools.combinations_with_replacement(centres / reach, 2)
        is_far[owners == number] = np.min([_distances(own.values / reach, *pair) for pair in ends], axis=0) > 1
    return scatter.only(is_far)


def _distances(points: Array, start: Array, stop: Array) -> Array:
    """To a segment."""
    way = stop - start
    shares = ((points - start) @ way / (way @ way or 1.0)).clip(0, 1)
    return np.linalg.norm(points - start - shares[:, None] * way, axis=1)


def exactly(count: int, peaks: list[Peak], scatter: Scatter) -> Array:
    """So many centres, if there are that many values: fewer than the cut has, or the next best peaks, or halves."""
    centres = centres_of(peaks)
    while len(centres) > count:
        fewer = [np.delete(centres, number, axis=0) for number in range(len(centres))]
        centres = min(fewer, key=lambda own: _errors(scatter, own).sum())
    further = [peak.centre for peak in peaks if 0 < peak.prominence < LEAST_PROMINENCE]
    centres = np.vstack([centres, *further[: count - len(centres)]])
    while len(centres) < count:
        widest = int(_errors(scatter, centres).argmax())
        if (halves := _halves(scatter.only(scatter.nearest(centres) == widest))) is None:
            break
        centres = np.vstack([np.delete(centres, widest, axis=0), halves])
    return centres


def _errors(scatter: Scatter, centres: Array) -> Array:
    """For each centre, the sum of the distances of its vertices. Squares would let a few far values decide."""
    owners = scatter.nearest(centres)
    distances = np.linalg.norm((scatter.values - centres[owners]) / scatter.ranges, axis=1)
    return np.bincount(owners, scatter.weights * distances, len(centres))


def _halves(scatter: Scatter) -> Array | None:
    """The medians of the two sides of the mean, along the field that varies most."""
    places = scatter.places()
    offsets = places - np.average(places, axis=0, weights=scatter.weights) if len(places) else places
    is_upper = offsets[:, (scatter.weights @ offsets**2).argmax()] > 0
    return (
        np.array([scatter.only(side).quantile(1 / 2) for side in (~is_upper, is_upper)])
        if 0 < is_upper.sum() < len(places)
        else None
    )
