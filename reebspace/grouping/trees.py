"""How the high parts of a graph merge as a level is lowered through the heights of its items.

Each item starts a *branch*, named by that item. Where two branches meet, the lesser one ends, and the other goes on
with all that it had. Most branches end at once, at their own height.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, record
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.union_find import find

BRANCH = record(
    # The height of its first item, and the level at which it ends; -inf for one that never does.
    top=np.float64,
    end=np.float64,
    # The weight of its items above that level.
    weight=np.float64,
    # The branch that takes it up, or itself.
    into=np.int32,
)
NO_BRANCH = -1


class Tree(NamedTuple):
    branches: Array
    #: The branches that end, in the order in which they do.
    endings: Array

    @property
    def depths(self) -> Array:
        return self.branches["top"] - self.branches["end"]

    @property
    def is_root(self) -> Array:
        return self.branches["end"] == -np.inf

    def highest_forks(self, chosen: Array) -> Array:
        """For each branch, the highest level at which it ends or takes up a chosen one."""
        forks = self.branches["end"].copy()
        np.maximum.at(forks, self.branches["into"][chosen], self.branches["end"][chosen])
        return forks

    def regions(self, chosen: Array, levels: Array) -> Array:
        """For each item, the chosen branch that holds it above that branch's level, or NO_BRANCH."""
        owners = np.where(chosen, np.arange(len(chosen), dtype=np.int32), np.int32(NO_BRANCH))
        _hand_down(self.branches, self.endings, chosen, levels, owners)
        return owners


def grow_tree(heights: Array, weights: Array, first: Array, second: Array, by_bulk: bool) -> Tree:
    """The tree of a graph with the links (first[i], second[i]). The greater branch is the higher, or else by `bulk`."""
    branches = np.zeros(len(heights), BRANCH)
    branches["top"], branches["end"], branches["into"] = heights, -np.inf, np.arange(len(heights))
    # An item's first link is that to its highest neighbour.
    low, high = np.minimum(heights[first], heights[second]), np.maximum(heights[first], heights[second])
    order = np.lexsort((-high, -low))
    parents, endings = np.arange(len(heights), dtype=np.int32), np.empty(len(heights), np.int32)
    items = np.argsort(-heights, kind="stable")
    count = _merge_down(branches, items, weights.astype(float), first[order], second[order], by_bulk, parents, endings)
    return Tree(branches, endings[:count])


def bulk(depths: Array, vertex_counts: Array) -> Array:
    """How much a lobe stands out: the square of its depth, an area of the range, times its diameter in mesh edges."""
    return depths**2 * np.maximum(np.cbrt(vertex_counts) - 1, 0)


@inline
def _rank(branches: Array, number: int, level: float, by_bulk: bool) -> tuple[float, float]:
    branch = branches[number]
    return (branch.top - level) ** 2 * max(np.cbrt(branch.weight) - 1, 0.0) if by_bulk else 0.0, branch.top


@kernel
def _merge_down(
    branches: Array,
    items: Array,
    weights: Array,
    first: Array,
    second: Array,
    by_bulk: bool,
    parents: Array,
    endings: Array,
) -> int:
    count, weighed = 0, 0
    for link in range(len(first)):
        level = min(branches[first[link]].top, branches[second[link]].top)
        # An item at this very level is where the branches meet, and counts for neither.
        while branches[items[weighed]].top > level:
            branches[find(parents, items[weighed])].weight += weights[items[weighed]]
            weighed += 1
        greater, lesser = find(parents, first[link]), find(parents, second[link])
        if greater == lesser:
            continue
        if _rank(branches, greater, level, by_bulk) < _rank(branches, lesser, level, by_bulk):
            greater, lesser = lesser, greater
        parents[lesser] = branches[lesser].into = greater
        branches[lesser].end = level
        branches[greater].weight += branches[lesser].weight
        endings[count] = lesser
        count += 1
    for position in range(weighed, len(items)):
        branches[find(parents, items[position])].weight += weights[items[position]]
    return count


@kernel
def _hand_down(branches: Array, endings: Array, chosen: Array, levels: Array, owners: Array) -> None:
    """From the last ending back, so that whatever took a branch up has its owner already."""
    for position in range(len(endings) - 1, -1, -1):
        number = endings[position]
        owner = owners[branches[number].into]
        if not chosen[number] and owner != NO_BRANCH and branches[number].end > levels[owner]:
            owners[number] = owner
