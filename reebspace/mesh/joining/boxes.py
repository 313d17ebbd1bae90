"""Finds the boxes that overlap, in a tree of boxes around boxes.

A k-d tree would need one radius for each item, and so compare every pair of the long, thin cells of a boundary layer.
"""

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import inline, kernel
from predicates.runtime.scratch import Full, Scratch
from reebspace.mesh.locality import keys_of_points, order_of


def boxes_around(points: Array, margins: Array | float = 0.0) -> Array:
    """(n, 6) the least and the greatest corner around each of n sets of points (n, k, 3)."""
    low = high = points[:, 0]
    for corner in range(1, points.shape[1]):
        low, high = np.minimum(low, points[:, corner]), np.maximum(high, points[:, corner])
    return np.hstack([low - margins, high + margins])


class BoxTree:
    """Node 1 is the root, and node n has the children 2n and 2n + 1. The leaves follow a curve through space."""

    def __init__(self, boxes: Array) -> None:
        self._order = order_of(keys_of_points(boxes[:, :3]))
        width = 1 << (len(boxes) - 1).bit_length()
        self._nodes = np.tile(np.repeat([np.inf, -np.inf], 3), (2 * width, 1))
        self._nodes[width : width + len(boxes)] = boxes[self._order]
        while width := width // 2:
            left, right = self._nodes[2 * width : 4 * width : 2], self._nodes[2 * width + 1 : 4 * width : 2]
            self._nodes[width : 2 * width, :3] = np.minimum(left[:, :3], right[:, :3])
            self._nodes[width : 2 * width, 3:] = np.maximum(left[:, 3:], right[:, 3:])

    def overlapping(self, others: Array) -> tuple[Array, Array]:
        """The pairs that overlap or touch: the numbers of the other boxes, and of the tree's."""
        others = np.ascontiguousarray(others, float)
        room = Scratch(lambda scale: np.empty((scale * (4 * len(others) + 64), 2), np.int32))
        pairs = room.run(lambda found: found[: _find_pairs(self._nodes, others, found)])
        return pairs[:, 0], self._order[pairs[:, 1]]


@kernel
def _find_pairs(nodes: Array, others: Array, found: Array) -> int:
    first_leaf, count = len(nodes) // 12, 0
    for other in range(len(others) // 6):
        node = 1
        while node:
            if _overlap(nodes, node, others, other):
                if node < first_leaf:
                    node *= 2
                    continue
                if 2 * count == len(found):
                    raise Full
                found[2 * count], found[2 * count + 1] = other, node - first_leaf
                count += 1
            # Climb while this is a right child, and then go on with the sibling. Above the root comes 0.
            while node & 1:
                node >>= 1
            node += node > 0
    return count


@inline
def _overlap(nodes: Array, node: int, others: Array, other: int) -> bool:
    overlap = True
    for axis in range(3):
        overlap &= nodes[6 * node + axis] <= others[6 * other + 3 + axis]
        overlap &= others[6 * other + axis] <= nodes[6 * node + 3 + axis]
    return overlap
