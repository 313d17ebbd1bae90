"""The classes of a net at a scale: nodes of one cell that links connect within the block of cells around it.

The blocks of one row of cells lie in one band of rows. So each column of the band is contracted once, into *stems*, its
parts that upward links connect. A block is then a few columns of stems, with far fewer items than it has nodes.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.union_find import find, unite
from reebspace.net.graph import NO_NODE, Net, count_to_starts, without_repeats
from reebspace.run.crew import Crew


class _Band(NamedTuple):
    """The rows from `low` up to `high`, and buffers for their stems."""

    low: int
    high: int
    #: For each node of the band, counted from its first: its parent in a union-find, then its stem.
    stems: Array
    #: Column i has the stems from first_stem[i] up to first_stem[i + 1].
    first_stem: Array
    #: Pairs of stems. Those from column i to the next run from first_pair[i] up to first_pair[i + 1].
    pairs: Array
    first_pair: Array
    #: For each stem: its parent in the union-find of a block, and a note for whoever needs one.
    parents: Array
    notes: Array


def find_classes(net: Net, margin: int, crew: Crew) -> tuple[Net, Array]:
    """The classes as a net of their own, and the class of each node."""
    size = net.lattice.size
    class_of = np.empty(len(net.volumes), np.int32)
    first_class = np.zeros(size * size + 1, np.int64)

    def classify(row: int) -> None:
        low, high = max(row - margin, 0), min(row + margin + 1, size)
        start, stop = net.first_node[low * size], net.first_node[high * size]
        stems, parents, notes = np.empty((3, stop - start), np.int32)
        first_stem, first_pair = np.zeros((2, size + 1), np.int64)
        pairs = np.empty(2 * (int(net.first_link[stop]) - int(net.first_link[start])), np.int32)
        band = _Band(low, high, stems, first_stem, pairs, first_pair, parents, notes)
        _classify_row(net, band, row, margin, class_of, first_class)

    crew.map("Classes", classify, range(size))
    np.cumsum(first_class, out=first_class)
    return _contract(net, class_of, first_class), class_of


def _contract(net: Net, class_of: Array, first_class: Array) -> Net:
    count = int(first_class[-1])
    volumes, first_link = np.zeros(count), np.zeros(count + 2, np.int32)
    _number_classes(net, class_of, first_class, volumes, first_link)
    linked = np.empty(first_link[-1], np.int32)
    _copy_links(net, class_of, first_link, linked)
    vertex_classes = np.append(class_of, np.int32(NO_NODE)).take(net.vertex_nodes)
    return Net(net.lattice, first_class, volumes, *without_repeats(first_link[:-1], linked), vertex_classes)


@kernel
def _classify_row(net: Net, band: _Band, row: int, margin: int, class_of: Array, counts: Array) -> None:
    """Number the classes of each cell of a row from 0, and count them at the next cell's place in `counts`."""
    size = net.lattice.size
    base = net.first_node[band.low * size]
    _find_stems(net, band, base)
    _pair_stems(net, band, base)
    for column in range(size):
        cell = row * size + column
        if net.first_node[cell] == net.first_node[cell + 1]:
            continue
        first, last = max(column - margin, 0), min(column + margin, size - 1)
        for stem in range(band.first_stem[first], band.first_stem[last + 1]):
            band.parents[stem] = stem
            band.notes[stem] = NO_NODE
        for pair in range(band.first_pair[first], band.first_pair[last]):
            unite(band.parents, band.pairs[2 * pair], band.pairs[2 * pair + 1])
        for node in range(net.first_node[cell], net.first_node[cell + 1]):
            root = find(band.parents, band.stems[node - base])
            if band.notes[root] == NO_NODE:
                band.notes[root] = counts[cell + 1]
                counts[cell + 1] += 1
            class_of[node] = band.notes[root]


@inline
def _find_stems(net: Net, band: _Band, base: int) -> None:
    size, stems = net.lattice.size, band.stems
    for index in range(len(stems)):
        stems[index] = index
    for row in range(band.low, band.high - 1):
        next_row = net.first_node[(row + 1) * size]
        for node in range(net.first_node[row * size], next_row):
            for link in range(net.first_link[node], net.first_link[node + 1]):
                if net.linked[link] >= next_row:
                    unite(stems, node - base, net.linked[link] - base)
    # A parent is earlier in the same column, so it has its stem by the time that it is asked.
    count = 0
    for column in range(size):
        for cell in range(band.low * size + column, band.high * size, size):
            for index in range(net.first_node[cell] - base, net.first_node[cell + 1] - base):
                if stems[index] == index:
                    stems[index] = count
                    band.notes[count] = NO_NODE
                    count += 1
                else:
                    stems[index] = stems[stems[index]]
        band.first_stem[column + 1] = count


@inline
def _pair_stems(net: Net, band: _Band, base: int) -> None:
    """List the links to the right as pairs of stems. A stem's note is its last partner, which skips most repeats."""
    size, count = net.lattice.size, 0
    for column in range(size):
        for row in range(band.low, band.high):
            cell, next_row = row * size + column, net.first_node[(row + 1) * size]
            for node in range(net.first_node[cell], net.first_node[cell + 1]):
                stem = band.stems[node - base]
                for link in range(net.first_link[node], net.first_link[node + 1]):
                    if net.linked[link] < next_row:
                        other = band.stems[net.linked[link] - base]
                        band.pairs[2 * count], band.pairs[2 * count + 1] = stem, other
                        count += band.notes[stem] != other
                        band.notes[stem] = other
        band.first_pair[column + 1] = count


@kernel
def _number_classes(net: Net, class_of: Array, first_class: Array, volumes: Array, first_link: Array) -> None:
    """Number the classes among all, weigh them, and make room for their links."""
    for cell in range(len(first_class) - 1):
        for node in range(net.first_node[cell], net.first_node[cell + 1]):
            class_of[node] += first_class[cell]
            volumes[class_of[node]] += net.volumes[node]
            first_link[class_of[node] + 2] += net.first_link[node + 1] - net.first_link[node]
    count_to_starts(first_link)


@kernel
def _copy_links(net: Net, class_of: Array, first_link: Array, linked: Array) -> None:
    for node in range(len(class_of)):
        slot = class_of[node] + 1
        for link in range(net.first_link[node], net.first_link[node + 1]):
            linked[first_link[slot]] = class_of[net.linked[link]]
            first_link[slot] += 1
