"""Materials: much volume with nearly the same two values, which is a peak of density over the classes."""

import math
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.jit import inline, kernel
from reebspace.grouping.contacts import OUTSIDE, Contacts
from reebspace.grouping.trees import NO_BRANCH, Tree, grow_tree
from reebspace.net.graph import Net

#: A peak is a material if every way to a higher one falls below half its density: one bit of the logarithm. Where
#: lobes find the objects, a peak must be eight times as dense as that way, or three times if a lobe holds it.
LEAST_BITS, _BITS_ALONE, _BITS_IN_A_LOBE = 1.0, 3.0, math.log2(3)
#: It must also hold a fifteenth of the mesh, across.
_LEAST_SHARE = 15.0**-3


#: A link is twice as long where the density is sixteen times lower.
_DETOUR = 1 / 4
#: A border moves by up to so many vertices.
_BORDER_STEPS = 2
#: The shortest way from any core to a class, and the material of that core.
_WAY = record(length=np.float64, label=np.int32)
#: The cell of a class, and whether the class is in the core of a material.
_PLACE = record(row=np.int16, column=np.int16, in_core=np.bool_)


class Materials(NamedTuple):
    tree: Tree
    #: For each class: its material, numbered from 0, and whether it lies in that material's core.
    labels: Array
    in_core: Array
    #: For each material, the class at its peak.
    peaks: Array


def find_materials(classes: Net, lobes: list[Array] | None, most: int) -> Materials:
    """Up to `most` materials. Every class goes to the one whose core is nearest along links.

    `lobes` has the vertices of each lobe, if the grouping goes by those too.
    """
    first, second = classes.link_starts(), classes.linked
    tree = grow_tree(_heights(classes, first, second), classes.volumes, first, second, by_bulk=False)
    weights = tree.branches["weight"]
    peaks = _choose_peaks(tree, classes, lobes)
    peaks = peaks[np.argsort(-weights[peaks], kind="stable")][:most]
    chosen = np.zeros(len(weights), np.bool_)
    chosen[peaks] = True
    # A core reaches half way, in the logarithm, from its peak down to where it meets another.
    tops = tree.branches["top"]
    forks = np.where(np.isfinite(forks := tree.highest_forks(chosen)), forks, tops - _BITS_ALONE)
    cores = tree.regions(chosen, (tops + forks) / 2)
    numbers = np.full(len(weights) + 1, NO_BRANCH, np.int32)
    numbers[peaks] = np.arange(len(peaks))
    ways = np.empty(len(weights), _WAY)
    ways["label"], ways["length"] = numbers[cores], np.where(cores == NO_BRANCH, np.inf, 0)
    # Where three materials meet, a few vertices link all their walls. Thin ways count as longer, so that a wall is
    # not taken through them by the third material.
    _find_ways(ways, first, second, 2.0 ** (-_DETOUR * np.minimum(tops[first], tops[second])))
    labels = ways["label"].copy()
    return Materials(tree, _by_nearest_peak(labels, classes, peaks), cores != NO_BRANCH, peaks)


def label_vertices(materials: Materials, classes: Net, contacts: Contacts) -> Array:
    """The material of each vertex. Where two touch, their border moves to half way between their values."""
    labels = np.append(materials.labels, np.int32(OUTSIDE)).take(classes.vertex_nodes)
    places = np.empty(len(materials.labels), _PLACE)
    places["row"], places["column"] = np.divmod(classes.cells(), classes.lattice.size)
    places["in_core"] = materials.in_core
    for _ in range(_BORDER_STEPS):
        moved = labels.copy()
        _move_borders(contacts, classes.vertex_nodes, places, places[materials.peaks], labels, moved)
        labels = moved
    return labels


@kernel
def _move_borders(
    contacts: Contacts, vertex_classes: Array, places: Array, peaks: Array, labels: Array, moved: Array
) -> None:
    """A vertex outside the cores goes to the material beside it whose peak is nearest in the range."""
    for edge in range(len(contacts.first)):
        u, w = contacts.first[edge], contacts.second[edge]
        if labels[u] == labels[w] or min(labels[u], labels[w]) == OUTSIDE:
            continue
        for own, other in ((u, w), (w, u)):
            place = places[vertex_classes[own]]
            if not place.in_core and _distance(place, peaks[labels[other]]) < _distance(place, peaks[moved[own]]):
                moved[own] = labels[other]


@inline
def _distance(place: Record, other: Record) -> int:
    return (place.row - other.row) ** 2 + (place.column - other.column) ** 2


def _choose_peaks(tree: Tree, classes: Net, lobes: list[Array] | None) -> Array:
    weights = tree.branches["weight"]
    depths = np.where((weights >= _LEAST_SHARE) | (weights == weights.max()), tree.depths, 0)
    if lobes is None:
        return np.flatnonzero(depths >= LEAST_BITS)
    chosen, candidates = depths >= _BITS_ALONE, np.flatnonzero(depths >= _BITS_IN_A_LOBE)
    candidates = candidates[np.argsort(-tree.branches["top"][candidates], kind="stable")]
    for vertices in lobes:
        is_held = np.zeros(len(weights), np.bool_)
        is_held[classes.vertex_nodes.take(vertices)] = True
        chosen[candidates[is_held[candidates]][:1]] = True
    return np.flatnonzero(chosen)


def _heights(classes: Net, first: Array, second: Array) -> Array:
    """The logarithm of the density. Values that come in steps leave rows of empty cells, which this closes."""
    densities = classes.volumes.copy()
    np.maximum.at(densities, first, classes.volumes[second])
    np.maximum.at(densities, second, classes.volumes[first])
    # Each peak is now a plateau, whose middle stays the highest by this.
    return np.log2(np.maximum(densities + classes.volumes / 16, 1e-300))


@kernel
def _find_ways(ways: Array, first: Array, second: Array, lengths: Array) -> None:
    """Shortest paths. Links are in the order of the cells, so a few passes each way settle them."""
    changed = True
    while changed:
        changed = False
        for link in range(len(first)):
            changed |= _shorten(ways[second[link]], ways[first[link]], lengths[link])
        for link in range(len(first) - 1, -1, -1):
            changed |= _shorten(ways[first[link]], ways[second[link]], lengths[link])


@inline
def _shorten(way: Record, other: Record, length: float) -> bool:
    is_shorter = other.length + length < way.length
    if is_shorter:
        way.length = other.length + length
        way.label = other.label
    return is_shorter


def _by_nearest_peak(labels: Array, classes: Net, peaks: Array) -> Array:
    """A part of the net that no core is linked to, as a window leaves them, goes by its place in the range."""
    stray = np.flatnonzero(labels == NO_BRANCH)
    if len(stray):
        places = np.stack(np.divmod(classes.cells(), classes.lattice.size), axis=1)
        distances = [np.abs(places[stray] - places[peak]).sum(axis=1) for peak in peaks]
        labels[stray] = np.argmin(distances, axis=0)
    return labels
