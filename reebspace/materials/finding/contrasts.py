"""How well materials stand apart, in their values and in space; and which of them are none."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.materials.constants import LEAST_INSIDE, LEAST_SHARPNESS
from reebspace.materials.finding.centres import Materials, metric_of
from reebspace.materials.finding.plateaus import Cleaned
from reebspace.mesh.graph import Graph, border_edges, distinct_pairs

#: So many vertices or edges are enough for a median.
_SAMPLED = 10_000
#: A tenth of the noise keeps the ratios finite for materials of one exact value.
_LEAST_DIVISOR = 0.1


class Contrast(NamedTuple):
    #: For each material: its vertices, and the share of those that touch no other material.
    sizes: Array
    insides: Array
    #: For each two that touch: their numbers, and the edges between them.
    first: Array
    second: Array
    contact: Array
    #: How steep the fields are there, over how steep they are inside the two.
    sharpness: Array
    #: The same over the inside of the steeper one alone. It is about one if that has no plateau.
    least_sharpness: Array
    #: The distance between their centres over the sum of their spreads, both along the line between the centres.
    separation: Array

    def pairs_of(self, material: int) -> Array:
        return np.flatnonzero((self.first == material) | (self.second == material))

    @property
    def least_separations(self) -> Array:
        """For each material, from one that it touches; NaN if it touches none."""
        least = np.full(len(self.sizes), np.nan)
        for own in (self.first, self.second):
            np.fmin.at(least, own, self.separation)
        return least


def find_contrasts(graph: Graph, cleaned: Cleaned, materials: Materials, labels: Array) -> Contrast:
    metric, values = metric_of(materials, cleaned), cleaned.records.view(np.float32).reshape(-1, 2)
    near, far = border_edges(graph, labels)
    first, second, places = distinct_pairs(labels[near], labels[far])
    is_inside, is_off_walls = np.ones(graph.size, np.bool_), ~np.any(cleaned.walls, axis=0)
    is_inside[near] = is_inside[far] = False
    count = len(materials.centres)
    sizes, inner_sizes = np.bincount(labels, minlength=count), np.bincount(labels[is_inside], minlength=count)
    members = [few(np.flatnonzero(labels == label)) for label in range(count)]
    inner = [own[is_inside[own]] if is_inside[own].any() else own for own in members]
    offsets = [values[own[is_off_walls[own]]] - centre for own, centre in zip(members, metric.centres, strict=True)]
    rows = []
    for place, pair in enumerate(zip(first, second, strict=True)):
        way = np.subtract(*metric.centres[list(pair)])
        along = way * (metric.weight_a, metric.weight_b)
        along /= np.linalg.norm(along) or 1.0
        edges = np.flatnonzero(places == place)
        across = _steepness(graph, values, along, np.union1d(near[few(edges)], far[few(edges)]))
        usual = np.array([_steepness(graph, values, along, inner[label]) for label in pair])
        spread = sum(deviation(offsets[label] @ along) for label in pair)
        ratios = np.array([across, across, abs(way @ along)]) / np.maximum(
            [usual.mean(), usual.max(), spread], _LEAST_DIVISOR
        )
        rows.append((len(edges), *ratios))
    return Contrast(sizes, inner_sizes / np.maximum(sizes, 1), first, second, *np.reshape(rows, (-1, 4)).T)


def few(items: Array) -> Array:
    return items[:: len(items) // _SAMPLED + 1]


def _steepness(graph: Graph, values: Array, along: Array, vertices: Array) -> float:
    """The median over some vertices of the greatest step to a neighbour, in one direction of the range."""
    near, far = graph.edges_from(vertices)
    steps = np.abs((values[near] - values[far]) @ along)
    return float(np.median(np.maximum.reduceat(steps, np.flatnonzero(np.diff(near, prepend=-1))))) if len(near) else 0.0


def deviation(offsets: Array) -> float:
    """From the mean distance, as for a bell, so that a long tail counts less than in the root mean square."""
    return float(np.abs(offsets).mean() * np.sqrt(np.pi / 2)) if len(offsets) else 0.0


def first_false(contrast: Contrast, materials: Materials, is_tail: Array) -> int | None:
    """The smallest that is no material: it has no vertices, it has no walls, or it is a wall."""
    # A small thing in a scan is all wall, and looks like a smooth hill. It is taken for a material only beside others.
    needs_plateau = is_tail & (np.count_nonzero(~is_tail) < 2)
    for number in np.argsort(contrast.sizes, kind="stable").tolist():
        sharpness = contrast.least_sharpness if needs_plateau[number] else contrast.sharpness
        if not contrast.sizes[number] or _fades(contrast, sharpness, number) or _is_wall(contrast, materials, number):
            return number
    return None


def _fades(contrast: Contrast, sharpness: Array, number: int) -> bool:
    """Whether it passes smoothly into the material that it touches most."""
    pairs = contrast.pairs_of(number)
    return bool(len(pairs) and sharpness[pairs[contrast.contact[pairs].argmax()]] < LEAST_SHARPNESS)


def _is_wall(contrast: Contrast, materials: Materials, number: int) -> bool:
    """Whether it is a thin layer whose values lie between those of two materials that it touches."""
    pairs = contrast.pairs_of(number)
    ways = materials.centres[contrast.first[pairs] + contrast.second[pairs] - number] - materials.centres[number]
    is_between = (np.sign(ways)[:, None] != np.sign(ways)).all(axis=2).any()
    return bool(contrast.insides[number] < LEAST_INSIDE and is_between)
