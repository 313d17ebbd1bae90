"""The form of a net. Its classes form a smaller graph of the same kind."""

from typing import NamedTuple

import numpy as np

from predicates.lattice import Lattice
from predicates.runtime.buffers import Array, record
from predicates.runtime.jit import inline, kernel

NO_NODE = -1
#: A node before it has its final number.
NODE = record(cell=np.int32, volume=np.float32)


class Net(NamedTuple):
    """Nodes over the cells of a lattice, and their links. The cell in column i and row j is number j * size + i."""

    lattice: Lattice
    #: Cell c has the nodes from first_node[c] up to first_node[c + 1].
    first_node: Array
    #: For each node, an estimate of its volume, as a share of that of all nodes.
    volumes: Array
    #: Node n is linked to linked[first_link[n]:first_link[n + 1]]: once to each, in the cell to its right or above it.
    first_link: Array
    linked: Array
    #: For each vertex of the mesh its node, or NO_NODE outside the lattice.
    vertex_nodes: Array

    def cells(self) -> Array:
        """The cell of each node."""
        return np.repeat(np.arange(len(self.first_node) - 1, dtype=np.int32), np.diff(self.first_node))

    def link_starts(self) -> Array:
        """For each entry of `linked`, the node at the link's other end."""
        return np.repeat(np.arange(len(self.volumes), dtype=np.int32), np.diff(self.first_link))


def group_links(pairs: Array, node_count: int) -> tuple[Array, Array]:
    """`first_link` and `linked`, from a flat list of pairs that may repeat."""
    first_link, linked = np.zeros(node_count + 2, np.int32), np.empty(len(pairs) // 2, np.int32)
    _sort_by_start(pairs, first_link, linked)
    return without_repeats(first_link[:-1], linked)


def without_repeats(first_link: Array, linked: Array) -> tuple[Array, Array]:
    """The same links, each once. Both arrays are changed."""
    count = _drop_repeats(first_link, linked, np.full(len(first_link), NO_NODE, np.int32))
    return first_link, linked[:count].copy()


@inline
def count_to_starts(counts: Array) -> None:
    """The middle step of a counting sort: group g was counted at g + 2, and is then filled from the place at g + 1."""
    for group in range(2, len(counts)):
        counts[group] += counts[group - 1]


@kernel
def _sort_by_start(pairs: Array, first_link: Array, linked: Array) -> None:
    for index in range(0, len(pairs), 2):
        first_link[pairs[index] + 2] += 1
    count_to_starts(first_link)
    for index in range(0, len(pairs), 2):
        linked[first_link[pairs[index] + 1]] = pairs[index + 1]
        first_link[pairs[index] + 1] += 1


@kernel
def _drop_repeats(first_link: Array, linked: Array, seen_from: Array) -> int:
    count = 0
    for node in range(len(first_link) - 1):
        start, stop = first_link[node], first_link[node + 1]
        first_link[node] = count
        for index in range(start, stop):
            other = linked[index]
            linked[count] = other
            count += seen_from[other] != node
            seen_from[other] = node
    first_link[len(first_link) - 1] = count
    return count
