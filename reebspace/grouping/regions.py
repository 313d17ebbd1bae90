"""The vertices of one feature, as a graph of their own. On a uniform grid only its box is read."""

import math
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.grouping.graph import Graph, grid_graph
from reebspace.grouping.tiers import Tiers
from reebspace.mesh.bivariate import is_uniform
from reebspace.mesh.stack import Stack, looked_up
from reebspace.run.blocks import check_room

#: For each vertex of a box, and for each of the feature while it is split.
_BOX_BYTES, _MEMBER_BYTES = 20, 260


class Region(NamedTuple):
    #: Rising.
    vertices: Array
    #: Its boundary is the feature's.
    graph: Graph


def region_of(tiers: Tiers, labels: Stack, is_member: Array, ends: Array, most: float = math.inf) -> Region:
    """`is_member` has an entry for each label and for OUTSIDE, and `ends` (2, 3) the box's least and greatest indices.

    Of a box with more than `most` vertices it takes every Nth, unless that misses the feature.
    """
    if not is_uniform(domain := tiers.domain):
        inside = labels.whole(is_member)
        return Region(np.flatnonzero(inside), tiers.graph.within(inside))
    stride = max(math.ceil((np.prod(ends[1] - ends[0] + 1) / most) ** (1 / 3)), 1)
    i, j, k = (range(low, high + 1, stride) for low, high in ends.T.tolist())
    check_room(_BOX_BYTES * len(i) * len(j) * len(k), tiers.limit, "editing this feature")
    inside = looked_up(is_member, labels.within((i, j, k), domain.shape[0]).ravel())
    if not inside.any():
        return region_of(tiers, labels, is_member, ends)
    check_room(_MEMBER_BYTES * int(inside.sum()), tiers.limit, "editing this feature")
    indices = np.unravel_index(np.flatnonzero(inside), (len(i), len(j), len(k)), order="F")
    vertices = np.ravel_multi_index(
        [low + stride * own for low, own in zip(ends[0], indices, strict=True)], domain.shape, order="F"
    )
    graph = grid_graph((len(i), len(j), len(k)))
    # A box that is one vertex thick has no boundary of its own there.
    graph.on_boundary[:] |= min(len(i), len(j), len(k)) == 1
    return Region(vertices, graph.within(inside))
