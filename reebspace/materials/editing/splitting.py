"""Parts one feature in two: at its narrowest neck, or between two of its vertices."""

import math
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.materials.constants import NECK
from reebspace.materials.contacts import touching
from reebspace.materials.finding.distance_transform import mesh_distance_transform
from reebspace.materials.pieces import find_pieces
from reebspace.materials.slabs import Slabs
from reebspace.materials.space import VertexSpace
from reebspace.mesh.bivariate import is_uniform
from reebspace.mesh.graph import Graph, grid_graph
from reebspace.mesh.merge_tree import NO_PEAK, MergeTree, merge_tree
from reebspace.mesh.stack import Stack, looked_up
from reebspace.run.blocks import check_room
from reebspace.run.threads import ThreadPool

#: For each vertex of a box, and for each of the feature while it is split.
_BOX_BYTES, _MEMBER_BYTES = 20, 260


class Splitter:
    """Of a graph that is just the feature. The *depth* of a vertex is its distance to the feature's border."""

    def __init__(self, graph: Graph, space: VertexSpace) -> None:
        self.graph, self.space = graph, space
        depths = mesh_distance_transform(graph, space, np.zeros(graph.size, np.int16)).astype(float)
        # The border itself is half a step deep. Of equal depths, which are common, the later counts as deeper.
        self.step = depths[depths > 0].min(initial=1.0)
        self.depths = (depths + self.step / 2) * (1 + np.arange(graph.size) * (1e-9 / graph.size))
        self.tree = merge_tree(graph, self.depths, ThreadPool(1))

    def across_neck(self) -> tuple[int, int] | None:
        """The middles of the two sides of the narrowest neck, if there is any.

        Two separate pieces have the narrowest.
        """
        tips, saddles, parents, _ = self.tree
        necks = np.where(saddles == NO_PEAK, 0.0, self.depths[saddles])[1:]
        bulges = self.depths[tips[1:]] - necks
        # A bump on a rough surface has a narrow neck too, but little beyond it.
        candidates = np.flatnonzero(bulges >= max(bulges.max(initial=0) / 2, self.step / 4))
        if not len(candidates):
            return None
        peak = 1 + candidates[np.argmin(necks[candidates].round(9))]
        return int(tips[max(parents[peak], 0)]), int(tips[peak])

    def side_of(self, first: int, second: int) -> Array:
        """Which vertices go with the second: those beyond the neck between the two, or if there is none the nearer."""
        starts = self.tree.tips[self.tree.basins[[first, second]]]
        if starts[0] != starts[1]:
            raised = self.depths.copy()
            raised[starts] = self.depths.max() * np.array([3, 2])
            tree = merge_tree(self.graph, raised, ThreadPool(1))
            is_beyond = _descends_from_second(tree).take(tree.basins)
            radius = min(self.depths[is_beyond].max(), self.depths[~is_beyond].max())
            neck = tree.saddles[1]
            if neck == NO_PEAK or (self.depths[neck] < NECK * radius and self._is_between(neck, first, second)):
                return self._with_what_it_cuts_off(is_beyond, starts[0])
        return self._with_what_it_cuts_off(self._squares_to(second) < self._squares_to(first), first)

    def _squares_to(self, vertex: int) -> Array:
        offsets = np.abs(self.space.positions - self.space.positions[vertex])
        return np.square(np.minimum(offsets, self.space.periods - offsets)).sum(axis=1)

    def _is_between(self, neck: int, first: int, second: int) -> bool:
        """Two points close together say where to cut, and a neck elsewhere is not meant.

        Two middles mean their neck.
        """
        squares = self._squares_to(neck)[[first, second]]
        return bool(squares.max() <= self._squares_to(first)[second] or np.isin([first, second], self.tree.tips).all())

    def _with_what_it_cuts_off(self, is_beyond: Array, first: int) -> Array:
        pieces, sides = find_pieces(self.graph, is_beyond.astype(np.int32))
        contacts = touching(self.graph, pieces)
        sides[contacts["first"]] = sides[contacts["second"]] = 1
        sides[pieces[first]] = 0
        return sides.take(pieces) > 0


def _descends_from_second(tree: MergeTree) -> Array:
    """For each peak, whether it has joined peak 1 by the time that this joins peak 0."""
    elders = np.where(tree.parents == NO_PEAK, 0, tree.parents)
    elders[:2] = 0, 1
    while (elders > 1).any():
        elders = elders[elders]
    return elders == 1


class FeatureRegion(NamedTuple):
    #: Rising.
    vertices: Array
    #: Its boundary is the feature's.
    graph: Graph


def region_of(slabs: Slabs, labels: Stack, is_member: Array, ends: Array, most: float = math.inf) -> FeatureRegion:
    """`is_member` has an entry for each label and for OUTSIDE, and `ends` (2, 3) the box's least and greatest indices.

    Of a box with more than `most` vertices it takes every Nth, unless that misses the feature.
    """
    if not is_uniform(domain := slabs.domain):
        inside = labels.whole(is_member)
        return FeatureRegion(np.flatnonzero(inside), slabs.graph.within(inside))
    stride = max(math.ceil((np.prod(ends[1] - ends[0] + 1) / most) ** (1 / 3)), 1)
    i, j, k = (range(low, high + 1, stride) for low, high in ends.T.tolist())
    check_room(_BOX_BYTES * len(i) * len(j) * len(k), slabs.limit, "editing this feature")
    inside = looked_up(is_member, labels.within((i, j, k), domain.shape[0]).ravel())
    if not inside.any():
        return region_of(slabs, labels, is_member, ends)
    check_room(_MEMBER_BYTES * int(inside.sum()), slabs.limit, "editing this feature")
    indices = np.unravel_index(np.flatnonzero(inside), (len(i), len(j), len(k)), order="F")
    vertices = np.ravel_multi_index(
        [low + stride * own for low, own in zip(ends[0], indices, strict=True)], domain.shape, order="F"
    )
    graph = grid_graph((len(i), len(j), len(k)))
    # A box that is one vertex thick has no boundary of its own there.
    graph.on_boundary[:] |= min(len(i), len(j), len(k)) == 1
    return FeatureRegion(vertices, graph.within(inside))
