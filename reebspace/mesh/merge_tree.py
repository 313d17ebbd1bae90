"""The merge tree of a height on a graph, with the persistence of its peaks.

As a level is lowered, a component of what lies above it appears at each peak. Where two meet, the one with the lower
peak ends: that is the elder rule. The peak's height above that saddle is its persistence. See Edelsbrunner and Harer,
"Computational Topology", chapter VII.

    heights      5  1  3  2     on a path
    peaks        5     3        the 3 ends at the saddle 1, into the 5; its persistence is 2
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.mesh.graph import Graph, border_edges, numbered, summits
from reebspace.mesh.union_find import find
from reebspace.run.threads import ThreadPool

NO_PEAK = -1


class MergeTree(NamedTuple):
    """Peaks are numbered from the highest, so one ends into an earlier one."""

    #: For each peak: its vertex, the vertex at which it ends, and the peak that goes on there. The last two can be
    #: NO_PEAK.
    tips: Array
    saddles: Array
    parents: Array
    #: For each vertex, the peak that it climbs to.
    basins: Array


def merge_tree(graph: Graph, heights: Array, pool: ThreadPool, exits: Array | None = None) -> MergeTree:
    """A peak also ends, into no other, where its component first reaches one of the vertices `exits`."""
    tips, basins = numbered(summits(graph, heights, pool))
    order = np.argsort(-heights[tips], kind="stable")
    # Number 0 stands for the outside, which is higher than all.
    basins = (np.argsort(order) + 1).astype(np.int32).take(basins)
    near, far = border_edges(graph, basins)
    exits = np.zeros(0, np.int32) if exits is None else exits
    passes = np.concatenate([np.where(heights[near] < heights[far], near, far), exits]).astype(np.int32)
    first, second = np.concatenate([basins[near], basins[exits]]), np.concatenate([basins[far], 0 * basins[exits]])
    saddles, parents = np.full(len(tips) + 1, NO_PEAK, np.int32), np.zeros(len(tips) + 1, np.int32)
    sets = np.arange(len(tips) + 1, dtype=np.int32)
    _merge_down(np.argsort(-heights[passes], kind="stable"), first, second, passes, sets, saddles, parents)
    return MergeTree(tips[order], saddles[1:], parents[1:] - 1, basins - 1)


@kernel
def _merge_down(
    order: Array, first: Array, second: Array, passes: Array, sets: Array, saddles: Array, parents: Array
) -> None:
    for position in range(len(order)):
        link = order[position]
        one, other = find(sets, first[link]), find(sets, second[link])
        if one != other:
            younger = max(one, other)
            sets[younger] = parents[younger] = min(one, other)
            saddles[younger] = passes[link]
