"""*Pieces*: connected sets of vertices with one label. Each slab finds its own, and those that touch are joined."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.graph import Graph, Offsets, for_each
from reebspace.mesh.union_find import connect, number_sets, unite


def find_pieces(graph: Graph, labels: Array, start: int = 0, stop: int | None = None) -> tuple[Array, Array]:
    """Among the vertices from `start` up to `stop`: the piece of each, and the label of each piece."""
    pieces = np.arange((len(labels) if stop is None else stop) - start, dtype=np.int32)
    labels = labels.astype(np.int32, copy=False)
    _join_alike(graph, start, labels, pieces)
    piece_labels = np.empty(number_sets(pieces), np.int32)
    _label_pieces(labels[start:], pieces, piece_labels)
    return pieces, piece_labels


@inline
def _join_one(vertex: int, offsets: Offsets, arguments: tuple[int, Array, Array]) -> None:
    start, labels, parents = arguments
    own = vertex - start
    for edge in range(len(offsets)):
        other = own + offsets[edge]
        if offsets[edge] < 0 <= other and labels[start + other] == labels[vertex]:
            # Most often it is the vertex's first link, or one to the set that it is in already.
            if parents[own] == own:
                parents[own] = parents[other]
            elif parents[other] != parents[own]:
                parents[own] = unite(parents, own, other)


@kernel
def _join_alike(graph: Graph, start: int, labels: Array, parents: Array) -> None:
    for_each(graph, start, start + len(parents), _join_one, (start, labels, parents))


@kernel
def _label_pieces(labels: Array, pieces: Array, piece_labels: Array) -> None:
    for vertex in range(len(pieces)):
        piece_labels[pieces[vertex]] = labels[vertex]


class SlabPieces(NamedTuple):
    """What joining needs: the label of each piece, and the pieces in a slab's first and last layer."""

    labels: Array
    bottom: Array
    top: Array


def ends_of(pieces: Array, labels: Array, plane: int) -> SlabPieces:
    return SlabPieces(labels, pieces[:plane].copy(), pieces[-plane:].copy())


class PieceJoiner:
    """Takes the slabs from the bottom up, and numbers all their pieces in that order."""

    def __init__(self) -> None:
        self.labels: list[Array] = []
        self._links: list[Array] = [np.zeros(0, np.int64)]
        self._below: SlabPieces | None = None
        self._count = 0

    def add(self, slab: SlabPieces) -> None:
        if (below := self._below) is not None:
            # A link that repeats the one before it says nothing new.
            places = np.flatnonzero(np.diff(below.top, prepend=-1) | np.diff(slab.bottom, prepend=-1))
            lower, upper = below.top[places].astype(np.int64), slab.bottom[places].astype(np.int64)
            links = (self._count - len(below.labels) + lower) << 32 | self._count + upper
            self._links.append(np.unique(links[below.labels[lower] == slab.labels[upper]]))
        self.labels.append(slab.labels)
        self._below, self._count = slab, self._count + len(slab.labels)

    def roots(self) -> Array:
        """For each piece of a slab, the first that it is joined to."""
        links = np.concatenate(self._links)
        return connect(self._count, links >> 32, links & 0xFFFFFFFF)
