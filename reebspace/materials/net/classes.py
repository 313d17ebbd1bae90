"""The classes of a net at a scale: nodes of one cell that links connect within the block of cells around it.

The blocks of one row of cells lie in one band of rows. So each column of the band is contracted once, into *stems*, its
parts that upward links connect. A block is then a few columns of stems, with far fewer items than it has nodes.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.intrinsics import select
from predicates.runtime.jit import inline, kernel
from reebspace.materials.net.graph import NO_NODE, Net, group_links
from reebspace.mesh.union_find import find, unite
from reebspace.run.threads import ThreadPool


class _Links(NamedTuple):
    """The links as flat runs of pairs, which are quicker to go through than a short list for each node."""

    #: Cell c has the pairs from first[2c] up to first[2c + 1] to its right, and from there up to first[2c + 2] upwards.
    first: Array
    ends: Array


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


def find_classes(net: Net, margin: int, pool: ThreadPool) -> tuple[Net, Array]:
    """The classes as a net of their own, and the class of each node."""
    size = net.lattice.size
    class_of = np.empty(len(net.volumes), np.int32)
    first_class = np.zeros(size * size + 1, np.int64)

    links = _Links(np.full(2 * size * size + 1, len(net.linked)), np.empty(2 * len(net.linked), np.int32))
    pool.map("Classes", lambda row: _list_links(net, row, links), range(size))

    def classify(row: int) -> None:
        low, high = max(row - margin, 0), min(row + margin + 1, size)
        start, stop = net.first_node[low * size], net.first_node[high * size]
        stems, parents, notes = np.empty((3, stop - start), np.int32)
        first_stem, first_pair = np.zeros((2, size + 1), np.int64)
        pairs = np.empty(2 * (int(net.first_link[stop]) - int(net.first_link[start])), np.int32)
        band = _Band(low, high, stems, first_stem, pairs, first_pair, parents, notes)
        _classify_row(net, links, band, row, margin, class_of, first_class)

    pool.map("Classes", classify, range(size))
    np.cumsum(first_class, out=first_class)
    return _contract(net, links, class_of, first_class), class_of


def _contract(net: Net, links: _Links, class_of: Array, first_class: Array) -> Net:
    """The list of links is used up."""
    count = int(first_class[-1])
    volumes = np.zeros(count)
    _number_classes(net, class_of, first_class, volumes)
    pairs = links.ends[: 2 * _link_classes(links.ends, class_of, np.full(count, NO_NODE, np.int32))]
    vertex_classes = np.append(class_of, np.int32(NO_NODE)).take(net.vertex_nodes)
    return Net(net.lattice, first_class, volumes, *group_links(pairs, count), vertex_classes)


@kernel
def _list_links(net: Net, row: int, links: _Links) -> None:
    """Fill each cell's run from both ends."""
    size = net.lattice.size
    next_row = net.first_node[(row + 1) * size]
    for cell in range(row * size, (row + 1) * size):
        front, back = net.first_link[net.first_node[cell]], net.first_link[net.first_node[cell + 1]]
        links.first[2 * cell] = front
        for node in range(net.first_node[cell], net.first_node[cell + 1]):
            for link in range(net.first_link[node], net.first_link[node + 1]):
                is_upward = net.linked[link] >= next_row
                back -= is_upward
                at = select(is_upward, back, front)
                links.ends[2 * at], links.ends[2 * at + 1] = node, net.linked[link]
                front += not is_upward
        links.first[2 * cell + 1] = front


@kernel
def _classify_row(net: Net, links: _Links, band: _Band, row: int, margin: int, class_of: Array, counts: Array) -> None:
    """Number the classes of each cell of a row from 0, and count them at the next cell's place in `counts`."""
    size = net.lattice.size
    base = net.first_node[band.low * size]
    for column in range(size):
        _find_stems(net, links, band, column, base)
        if column:
            _pair_stems(links, band, column - 1, size, base)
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
def _find_stems(net: Net, links: _Links, band: _Band, column: int, base: int) -> None:
    size, stems = net.lattice.size, band.stems
    bottom, top = band.low * size + column, (band.high - 1) * size + column
    for cell in range(bottom, top + 1, size):
        for index in range(net.first_node[cell] - base, net.first_node[cell + 1] - base):
            stems[index] = index
    for cell in range(bottom, top, size):
        for link in range(links.first[2 * cell + 1], links.first[2 * cell + 2]):
            _hang_on(stems, links.ends[2 * link] - base, links.ends[2 * link + 1] - base)
    # A parent is earlier in the same column, so it has its stem by the time that it is asked.
    count = band.first_stem[column]
    for cell in range(bottom, top + 1, size):
        for index in range(net.first_node[cell] - base, net.first_node[cell + 1] - base):
            is_root = stems[index] == index
            stems[index] = select(is_root, count, stems[stems[index]])
            count += is_root
    for stem in range(band.first_stem[column], count):
        band.notes[stem] = NO_NODE
    band.first_stem[column + 1] = count


@inline
def _hang_on(parents: Array, lower: int, upper: int) -> None:
    """`unite`, with a short way for the usual cases: the upper item is still alone, or is in that set already."""
    root = parents[parents[lower]]
    if (parents[upper] == upper) & (root < upper) | (parents[upper] == root):
        parents[upper] = root
    else:
        unite(parents, root, upper)


@inline
def _pair_stems(links: _Links, band: _Band, column: int, size: int, base: int) -> None:
    """List the links to the right as pairs of stems. A stem's note is its last partner, which skips most repeats."""
    count = band.first_pair[column]
    for cell in range(band.low * size + column, band.high * size, size):
        for link in range(links.first[2 * cell], links.first[2 * cell + 1]):
            stem, other = band.stems[links.ends[2 * link] - base], band.stems[links.ends[2 * link + 1] - base]
            band.pairs[2 * count], band.pairs[2 * count + 1] = stem, other
            count += band.notes[stem] != other
            band.notes[stem] = other
    band.first_pair[column + 1] = count


@kernel
def _number_classes(net: Net, class_of: Array, first_class: Array, volumes: Array) -> None:
    """Number the classes among all, and weigh them."""
    for cell in range(len(first_class) - 1):
        for node in range(net.first_node[cell], net.first_node[cell + 1]):
            class_of[node] += first_class[cell]
            volumes[class_of[node]] += net.volumes[node]


@kernel
def _link_classes(ends: Array, class_of: Array, partners: Array) -> int:
    """Turn pairs of nodes into fewer pairs of classes, in place. Returns how many."""
    count = 0
    for index in range(0, len(ends), 2):
        first, second = class_of[ends[index]], class_of[ends[index + 1]]
        ends[2 * count], ends[2 * count + 1] = first, second
        count += partners[first] != second
        partners[first] = second
    return count
