"""The segments that the sweep line cuts, from the bottom up: a treap whose nodes also know their neighbours.

A crossing swaps the segments of two neighbouring nodes and leaves the tree as it is. A node's priority is
the hash of its number.
"""

from typing import NamedTuple

import numpy as np

from predicates.orientation import is_left
from predicates.plane import Plane
from predicates.runtime.buffers import Array, record
from predicates.runtime.intrinsics import scramble
from predicates.runtime.jit import helper, inline

#: A segment from left to right, the node that holds it, and its piece under the sweep line.
SEGMENT = record(p=np.int32, q=np.int32, node=np.int32, piece=np.int32)
NODE = record(
    segment=np.int32, parent=np.int32, left=np.int32, right=np.int32, below=np.int32, above=np.int32, event=np.int32
)
#: Node 0 is no node. As a parent it holds the root on its left; what else is written to it is never read.
NIL = 0


class Status(NamedTuple):
    """Segment s enters as node s + 1."""

    plane: Plane
    segments: Array
    nodes: Array


@inline
def _replace_child(nodes: Array, parent: int, old: int, new: int) -> None:
    if nodes[parent].left == old:
        nodes[parent].left = new
    else:
        nodes[parent].right = new
    nodes[new].parent = parent


@helper
def _lift(nodes: Array, index: int) -> None:
    """Rotate a node above its parent."""
    node, upper = nodes[index], nodes[index].parent
    _replace_child(nodes, nodes[upper].parent, upper, index)
    if nodes[upper].left == index:
        _replace_child(nodes, upper, index, node.right)
        node.right = upper
    else:
        _replace_child(nodes, upper, index, node.left)
        node.left = upper
    nodes[upper].parent = index


@helper
def insert(status: Status, number: int) -> int:
    """Add a segment at its left end, after those that end there have been removed. Returns its node."""
    nodes = status.nodes
    new = status.segments[number]
    index = number + 1
    parent = NIL
    child = nodes[NIL].left
    below = NIL
    above = NIL
    while child != NIL:
        other = status.segments[nodes[child].segment]
        if is_left(status.plane, other.p, other.q, new.q if other.p == new.p else new.p):
            parent = child
            below = child
            child = nodes[child].right
        else:
            parent = child
            above = child
            child = nodes[child].left
    node = nodes[index]
    node.segment = number
    node.parent = parent
    node.below = below
    node.above = above
    new.node = index
    nodes[below].above = nodes[above].below = index
    if parent == above:
        nodes[parent].left = index
    else:
        nodes[parent].right = index
    while node.parent != NIL and scramble(index) > scramble(node.parent):
        _lift(nodes, index)
    return index


@helper
def remove(status: Status, index: int) -> None:
    """Take a node out."""
    nodes, node = status.nodes, status.nodes[index]
    while node.left != NIL and node.right != NIL:
        _lift(nodes, node.left if scramble(node.left) > scramble(node.right) else node.right)
    _replace_child(nodes, node.parent, index, node.left if node.left != NIL else node.right)
    nodes[node.below].above, nodes[node.above].below = node.above, node.below
