"""Lobes: the parts that stand alone where a field is high, or low, and join the rest further in.

They are the leaves of that field's merge tree, which is how the Reeb space branches along the field. The score of a
lobe is its persistence, as a share of the field's range. A lobe also ends where it reaches the boundary of the mesh: a
field that is merely cut off there has no peak.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.materials.constants import CROWD, LEAST_BODY, ROUNDS, VERTICES_PER_LOBE
from reebspace.materials.finding.plateaus import spread_of, steps_from, without_spikes
from reebspace.mesh.graph import Graph
from reebspace.mesh.merge_tree import NO_PEAK, MergeTree, merge_tree
from reebspace.run.threads import ThreadPool

#: At the peak, with the four merge trees of a noisy volume.
BYTES_PER_VERTEX = 160


class Lobe(NamedTuple):
    depth: float
    tip: int
    #: In rising order.
    vertices: Array

    def holds(self, vertex: int) -> bool:
        return bool(vertex in self.vertices[np.searchsorted(self.vertices, vertex) :][:1])


class Slope(NamedTuple):
    """One field, or its negative, in shares of its range."""

    heights: Array
    tree: MergeTree
    #: For each peak: the height at which it ends, and its persistence.
    ends: Array
    depths: Array


def find_slopes(graph: Graph, fields: Sequence[Array], pool: ThreadPool) -> list[Slope]:
    def slope(heights: Array) -> Slope:
        tree = merge_tree(graph, heights, ThreadPool(1), np.flatnonzero(graph.on_boundary))
        # Without a boundary the highest peak never ends. It gets the upper half of the mesh.
        ends = np.where(tree.saddles == NO_PEAK, np.median(heights[graph.sample()]), heights[tree.saddles])
        return Slope(heights, tree, ends, heights[tree.tips] - ends)

    shares = [_without_outliers(graph, field.astype(float), pool) for field in fields]
    return pool.map("Lobes", slope, [sign * own for own in shares for sign in (1, -1)])


def _without_outliers(graph: Graph, field: Array, pool: ThreadPool) -> Array:
    """In shares of its range. A true peak can be one vertex wide, so only those that jump by the whole range go."""
    tamed = without_spikes(graph, field, pool)
    low, high, _ = spread_of(steps_from(graph, graph.sample()), tamed)
    with np.errstate(over="ignore"):
        return (np.where(np.abs(field - tamed) > np.ptp(tamed), tamed, field) / 2 - low / 2) / (high / 2 - low / 2)


def are_significant(depths: Array, scale: float, vertex_count: int) -> Array:
    """The cut: deeper than the scale, and twice as deep as the lobes of noise. Where there is no noise, all count."""
    crowd = np.sort(depths)[::-1][max(vertex_count // VERTICES_PER_LOBE, CROWD) :]
    is_deep = depths > max(scale, 2 * crowd[:1].sum(), 0)
    return depths > 0 if np.count_nonzero(depths > 0) <= 2 * is_deep.sum() + CROWD else is_deep


def significant_lobes(slopes: list[Slope], scale: float) -> list[Lobe]:
    """The deepest first. Where both fields have a lobe at one place, it is there once."""
    lobes = [
        lobe
        for slope in slopes
        for lobe in _cut(slope, are_significant(slope.depths, scale, len(slope.heights)), scale)
    ]
    kept: list[Lobe] = []
    tips = np.zeros(0, np.int64)
    for lobe in sorted(lobes, key=lambda lobe: (-lobe.depth, lobe.tip)):
        if not any(kept[other].holds(lobe.tip) for other in np.flatnonzero(np.isin(tips, lobe.vertices))):
            kept.append(lobe)
            tips = np.append(tips, lobe.tip)
    return kept


def grown(graph: Graph, vertices: Array, labels: Array, around: int) -> Array:
    """A lobe of a few vertices would have no shape. It takes their neighbours that have the label `around`."""
    if len(vertices) >= LEAST_BODY:
        return vertices
    _, far = graph.edges_from(vertices)
    return np.union1d(vertices, far[labels[far] == around])


def paint_lobes(graph: Graph, lobes: list[Lobe]) -> Array:
    """Their labels, from 1. Where lobes of the two fields overlap, the smaller one shows."""
    labels = np.zeros(graph.size, np.int32)
    for number in sorted(range(len(lobes)), key=lambda number: -len(lobes[number].vertices)):
        labels[lobes[number].vertices] = number + 1
    shown = [lobe.vertices[labels[lobe.vertices] == number] for number, lobe in enumerate(lobes, 1)]
    for _ in range(ROUNDS):
        for number, vertices in enumerate(shown):
            shown[number] = grown(graph, vertices, labels, 0)
            labels[shown[number]] = number + 1
    return labels


def lesser_lobes(slopes: list[Slope], scale: float) -> Iterator[Lobe]:
    """Those below the cut, the deepest first."""
    depths = [np.where(are_significant(own.depths, scale, len(own.heights)), 0, own.depths) for own in slopes]
    starts, joined = np.cumsum([0, *map(len, depths)]), np.concatenate(depths)
    for place in np.argsort(-joined, kind="stable")[: np.count_nonzero(joined > 0)]:
        number = int(np.searchsorted(starts, place, "right")) - 1
        yield from _cut(slopes[number], np.arange(len(depths[number])) == place - starts[number], scale)


def _cut(slope: Slope, is_chosen: Array, scale: float) -> list[Lobe]:
    """A lobe reaches down to its first fork with another, less the scale, by which noise may have moved the fork."""
    tree, forks = slope.tree, slope.ends.copy()
    joining = is_chosen & (tree.parents != NO_PEAK)
    np.maximum.at(forks, tree.parents[joining], slope.ends[joining])
    levels = forks + np.minimum(scale, (slope.heights[tree.tips] - forks) / 4)
    owners = np.where(is_chosen, np.arange(len(forks)), NO_PEAK)
    _hand_down(tree.parents, slope.ends, levels, owners)
    vertices = np.flatnonzero(slope.heights > np.append(levels, np.inf)[owners].take(tree.basins))
    vertices = vertices[np.argsort(owners[tree.basins[vertices]], kind="stable")]
    peaks, firsts = np.unique(owners[tree.basins[vertices]], return_index=True)
    return [
        Lobe(float(slope.depths[peak]), int(tree.tips[peak]), own)
        for peak, own in zip(peaks, np.split(vertices, firsts[1:]), strict=False)
    ]


@kernel
def _hand_down(parents: Array, ends: Array, levels: Array, owners: Array) -> None:
    """A peak that is no lobe belongs to the lobe that it joins above that one's level."""
    for peak in range(len(parents)):
        if owners[peak] == NO_PEAK and parents[peak] != NO_PEAK:
            owner = owners[parents[peak]]
            if owner != NO_PEAK and ends[peak] > levels[owner]:
                owners[peak] = owner
