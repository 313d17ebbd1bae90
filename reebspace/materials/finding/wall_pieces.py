"""A piece of a material with no inside, between a lower material and a higher one, is their wall. It goes to those."""

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.materials.pieces import PieceJoiner, SlabPieces, ends_of, find_pieces
from reebspace.materials.slabs import WALLS, Slab, Slabs
from reebspace.mesh.graph import OUTSIDE, Graph, edges_of
from reebspace.mesh.stack import Stack, looked_up, piled, stacked

#: What is known of a piece is bits: this one, and for each field two more, for a higher and a lower neighbour.
_HAS_INSIDE = 1


def without_wall_pieces(slabs: Slabs, centres: Array, labels: Stack, second_choices: Stack) -> Stack:
    rises = centres[None] > centres[:, None]
    sides = (np.where(rises, 2, 4) << 2 * np.arange(centres.shape[1])).sum(axis=2).astype(np.uint8)
    cut, joiner, found = slabs.cut(halo=1), PieceJoiner(), []
    for pieces, own in slabs.map(WALLS, _survey, cut, lambda _: (labels, sides)):
        joiner.add(pieces)
        found.append(own)
    roots, facts = joiner.roots(), np.concatenate(found)
    np.bitwise_or.at(facts, roots, facts.copy())
    is_wall = facts[roots] == (2 << 2 * centres.shape[1]) - 2
    of_slab = dict(zip((slab.own for slab in cut), np.split(is_wall, np.cumsum(list(map(len, found)))), strict=False))
    return piled(slabs.map(WALLS, _give_away, cut, lambda slab: (labels, second_choices, of_slab[slab.own])))


def _survey(slab: Slab, stack: Stack, sides: Array) -> tuple[SlabPieces, Array]:
    """`sides` has the bits that a neighbour of one material gives a piece of another."""
    graph, labels = slab.graph(), stack.whole().astype(np.int32)
    pieces, piece_labels = find_pieces(graph, labels, slab.start, slab.stop)
    facts = np.zeros(len(piece_labels), np.uint8)
    _gather_facts(graph, slab.start, labels, pieces, sides, len(sides), facts)
    return ends_of(pieces, piece_labels, slab.plane), facts


def _give_away(slab: Slab, stack: Stack, second_choices: Stack, is_wall: Array) -> Stack:
    own = range(slab.start // slab.plane, slab.stop // slab.plane)
    if not is_wall.any():
        return stack.only(own)
    labels = stack.whole()
    goes = looked_up(is_wall, find_pieces(slab.graph(), labels, slab.start, slab.stop)[0])
    return stacked(np.where(goes, second_choices.only(own).whole(), labels[slab.start : slab.stop]), slab.plane)


@kernel
def _gather_facts(
    graph: Graph, start: int, labels: Array, pieces: Array, sides: Array, count: int, facts: Array
) -> None:
    for own in range(len(pieces)):
        vertex, label = start + own, labels[start + own]
        # The inside of a large piece is soon found, and then nothing else matters.
        if facts[pieces[own]] & _HAS_INSIDE or label == OUTSIDE:
            continue
        found, is_inside = 0, not graph.on_boundary[vertex]
        for edge in edges_of(graph, vertex):
            other = labels[vertex + graph.offsets[edge]]
            if other != label:
                found, is_inside = found | (0 if other == OUTSIDE else sides[label * count + other]), False
        facts[pieces[own]] |= _HAS_INSIDE if is_inside else found
