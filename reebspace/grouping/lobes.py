"""Lobes: parts of the net that stand alone where one field is high, or low, and join the rest further in.

Linked nodes of one column of cells form a *layer*. The layers are the Reeb graph of the first field, in steps of one
cell, and its leaves are the lobes. Rows give those of the second field.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.grouping.trees import Tree, bulk, grow_tree
from reebspace.mesh.union_find import number_sets, unite
from reebspace.net.graph import NO_NODE, Net


class Slope(NamedTuple):
    """The tree of the layers in one of the four directions."""

    #: The field, 0 or 1; and +1 if its lobes are where it is high, else -1.
    axis: int
    sign: int
    tree: Tree
    #: For each vertex its layer, or NO_NODE.
    vertex_layers: Array
    #: For each branch, its `bulk`; zero for one that never ends.
    bulks: Array
    #: How wide a cell is in the other field.
    other_step: float


def find_slopes(net: Net, axis: int) -> list[Slope]:
    """Both directions of one field."""
    layers = np.arange(len(net.volumes) + 1, dtype=np.int32)
    _join_within_layers(net, axis, layers)
    count = number_sets(layers[:-1])
    layers[-1] = NO_NODE
    levels, pairs = np.empty(count), np.empty((len(net.linked), 2), np.int32)
    pairs = pairs[: _link_layers(net, axis, layers, levels, np.full(count, NO_NODE, np.int32), pairs)]
    first, second = np.divmod(np.unique(pairs[:, 0].astype(np.int64) * count + pairs[:, 1]), count)
    vertex_layers = layers.take(net.vertex_nodes)
    weights = np.bincount(vertex_layers + 1, minlength=count + 1)[1:]
    trees = {sign: grow_tree(sign * levels, weights, first, second, by_bulk=True) for sign in (1, -1)}
    a0, a1, b0, b1, size = net.lattice
    other_step = a1 / size - a0 / size if axis else b1 / size - b0 / size
    bulks = {
        sign: bulk(np.where(tree.is_root, 0, tree.depths), tree.branches["weight"]) for sign, tree in trees.items()
    }
    return [Slope(axis, sign, tree, vertex_layers, bulks[sign], other_step) for sign, tree in trees.items()]


@kernel
def _join_within_layers(net: Net, axis: int, parents: Array) -> None:
    size = net.lattice.size
    for row in range(size):
        next_row = net.first_node[(row + 1) * size]
        for node in range(net.first_node[row * size], next_row):
            for link in range(net.first_link[node], net.first_link[node + 1]):
                if (net.linked[link] >= next_row) == (axis == 0):
                    unite(parents, node, net.linked[link])


@kernel
def _link_layers(net: Net, axis: int, layers: Array, levels: Array, partners: Array, pairs: Array) -> int:
    """Note each layer's column or row, and list the pairs that are linked. Its last partner skips most repeats."""
    size, count = net.lattice.size, 0
    for cell in range(size * size):
        level = cell // size if axis else cell % size
        for node in range(net.first_node[cell], net.first_node[cell + 1]):
            layer = layers[node]
            levels[layer] = level
            for link in range(net.first_link[node], net.first_link[node + 1]):
                other = layers[net.linked[link]]
                if other != layer and partners[layer] != other:
                    partners[layer] = other
                    pairs[2 * count], pairs[2 * count + 1] = layer, other
                    count += 1
    return count
