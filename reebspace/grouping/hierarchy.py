"""Features as one hierarchy: the default cut, the merges that make it coarser, and the splits that make it finer.

Feature k, counted from the most significant, is split off from an earlier one, its *parent*. So the cut with n features
is the cut with n + 1 after its last feature has gone back to its parent.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array, record
from predicates.runtime.jit import kernel
from reebspace.grouping.contacts import (
    LEAST_BODY,
    OUTSIDE,
    Contacts,
    borders,
    contact_table,
    find_pieces,
    speck_size,
    without_specks,
)
from reebspace.grouping.lobes import Slope, find_slopes
from reebspace.grouping.materials import LEAST_BITS, Materials, find_materials, label_vertices
from reebspace.grouping.objects import Lobe, add_objects, find_lobes
from reebspace.grouping.trees import NO_BRANCH, Tree, bulk
from reebspace.mesh.bivariate import Bivariate
from reebspace.net.graph import NO_NODE, Net
from reebspace.run.crew import Crew

#: The default cut has no more features than a legend can show.
MOST_BY_DEFAULT = 30
NO_PARENT = -1
#: The lines of the lattice around a feature's values, and its size.
_EXTENT = record(left=np.int64, right=np.int64, low=np.int64, high=np.int64, vertices=np.int64)


class Grouping(NamedTuple):
    """One cut of the hierarchy."""

    #: For each vertex its feature, or OUTSIDE.
    labels: Array
    #: For each feature: its significance, which falls with its number, and its parent.
    significance: Array
    parents: Array
    #: How many features the default cut has.
    default_count: int


class Evidence(NamedTuple):
    """What features are made from."""

    data: Bivariate
    contacts: Contacts
    classes: Net
    margin: int
    #: Either is left out if the grouping does not go by it.
    materials: Materials | None
    slopes: list[Slope]
    lobes: list[Lobe]


def gather_evidence(
    data: Bivariate, contacts: Contacts, net: Net, classes: Net, margin: int, by: str, crew: Crew
) -> Evidence:
    """`by` is "density", "branching" or "both"."""
    pairs = [] if by == "density" else crew.map("Lobes", lambda axis: find_slopes(net, axis), (0, 1))
    slopes = [slope for pair in pairs for slope in pair]
    found = crew.map("Objects", lambda slope: find_lobes(slope, data, contacts, margin, MOST_BY_DEFAULT), slopes)
    lobes = [lobe for own in found for lobe in own]
    materials = None
    if by != "branching":
        materials = find_materials(
            classes, [lobe.vertices for lobe in lobes] if by == "both" else None, MOST_BY_DEFAULT
        )
    return Evidence(data, contacts, classes, margin, materials, slopes, lobes)


def group(evidence: Evidence, count: int | None, crew: Crew) -> Grouping:
    """The cut with `count` features, or as many as there are; by default, those that are significant."""
    grouping = _ranked(evidence, _default_labels(evidence))
    if count is None:
        return grouping
    return coarser(grouping, count) if count <= grouping.default_count else _finer(evidence, grouping, count, crew)


def _default_labels(evidence: Evidence) -> Array:
    data, contacts, classes, _, materials, _, lobes = evidence
    if materials is None:
        labels = np.where(classes.vertex_nodes == NO_NODE, OUTSIDE, 0).astype(np.int32)
        in_core = np.zeros(len(labels), np.bool_)
    else:
        labels = label_vertices(materials, classes, contacts)
        in_core = np.append(materials.in_core, False).take(classes.vertex_nodes)
    add_objects(labels, in_core, lobes, data, MOST_BY_DEFAULT)
    return without_specks(contacts, labels)


def _significance(evidence: Evidence, labels: Array, count: int) -> Array:
    """The share of the range that a feature's values span, times its diameter as a share of the mesh's."""
    size = evidence.classes.lattice.size
    extents = np.zeros(count, _EXTENT)
    extents["left"] = extents["low"] = size
    rows, columns = np.divmod(evidence.classes.cells(), size)
    _find_extents(labels, evidence.classes.vertex_nodes, rows, columns, extents)
    areas = (extents["right"] - extents["left"]) * (extents["high"] - extents["low"]) / size**2
    return areas * np.cbrt(extents["vertices"] / extents["vertices"].sum())


@kernel
def _find_extents(labels: Array, vertex_classes: Array, rows: Array, columns: Array, extents: Array) -> None:
    for vertex in range(len(labels)):
        if labels[vertex] != OUTSIDE:
            own, row, column = extents[labels[vertex]], rows[vertex_classes[vertex]], columns[vertex_classes[vertex]]
            own.left, own.right = min(own.left, column), max(own.right, column + 1)
            own.low, own.high = min(own.low, row), max(own.high, row + 1)
            own.vertices += 1


def _ranked(evidence: Evidence, labels: Array) -> Grouping:
    """Number the features by significance, and give each the parent that it touches most."""
    significance = _significance(evidence, labels, labels.max() + 1)
    order = np.argsort(-significance, kind="stable")[: np.count_nonzero(significance)]
    numbers = np.full(len(significance) + 1, OUTSIDE, np.int32)
    numbers[order] = np.arange(len(order))
    labels = numbers.take(labels)
    table = contact_table(evidence.contacts, labels, len(order))
    parents = np.full(len(order), NO_PARENT, np.int32)
    for feature in range(len(order) - 1, 0, -1):
        parent = parents[feature] = table[feature, :feature].argmax()
        table[parent] += table[feature]
        table[:, parent] += table[:, feature]
    return Grouping(labels, significance[order], parents, len(order))


def coarser(grouping: Grouping, count: int) -> Grouping:
    """The cut with fewer features."""
    kept = np.append(np.arange(len(grouping.parents), dtype=np.int32), np.int32(OUTSIDE))
    for feature in range(count, len(grouping.parents)):
        kept[feature] = kept[grouping.parents[feature]]
    return Grouping(
        kept.take(grouping.labels), grouping.significance[:count], grouping.parents[:count], grouping.default_count
    )


def _finer(evidence: Evidence, grouping: Grouping, count: int, crew: Crew) -> Grouping:
    """Split off the next best branches, one at a time, each from the one feature that holds most of it."""
    labels, parents = grouping.labels.copy(), grouping.parents.tolist()
    significance = grouping.significance.tolist()
    for region in _lesser_regions(evidence):
        parent = int(np.bincount(labels[region]).argmax())
        own = _piece_to_split(evidence.contacts, labels == parent, region)
        if own is not None:
            labels[own] = len(parents)
            parents.append(parent)
            significance.append(min(significance[-1], _significance(evidence, labels, len(parents))[-1]))
            crew.progress("Splitting features", len(parents), count)
        if len(parents) == count:
            break
    return Grouping(labels, np.array(significance), np.array(parents, np.int32), grouping.default_count)


def _lesser_regions(evidence: Evidence) -> Iterator[Array]:
    """For each branch of any tree, by falling bulk, which vertices it holds."""
    sources: list[tuple[Tree, Array, Array]] = [
        (slope.tree, slope.vertex_layers, slope.bulks) for slope in evidence.slopes
    ]
    if evidence.materials is not None:
        tree = evidence.materials.tree
        # A peak that is just high enough for a material counts like a lobe that is just deep enough.
        depths = np.where(tree.is_root, 0, tree.depths) / LEAST_BITS * max(2 * evidence.margin, 2)
        sources.append(
            (tree, evidence.classes.vertex_nodes, bulk(depths, tree.branches["weight"] * len(evidence.data.a)))
        )
    ranked = [
        (-bulks[at], source, at) for source, (*_, bulks) in enumerate(sources) for at in np.flatnonzero(bulks >= 1)
    ]
    for _, source, branch in sorted(ranked):
        tree, vertex_items, _ = sources[source]
        held = tree.regions(np.arange(len(tree.branches)) == branch, tree.branches["end"].copy()) != NO_BRANCH
        region = np.append(held, False).take(vertex_items)
        if np.count_nonzero(region) >= LEAST_BODY:
            yield region


def _piece_to_split(contacts: Contacts, parent: Array, region: Array) -> Array | None:
    """The largest piece of the region within the parent, with the specks that it would cut off; None if that is no
    split.
    """
    pieces, kinds = find_pieces(contacts, parent.astype(np.int32) + (parent & region))
    sizes = np.bincount(pieces)
    own = pieces == np.where(kinds == 2, sizes, 0).argmax()
    if not LEAST_BODY <= np.count_nonzero(own) <= np.count_nonzero(parent) / 2:
        return None
    pieces, kinds = find_pieces(contacts, parent.astype(np.int32) + own)
    sizes, (near, far) = np.bincount(pieces), borders(contacts, pieces)
    touching = np.concatenate([near[kinds[far] == 2], far[kinds[near] == 2]])
    is_taken = kinds == 2
    is_taken[touching] = (kinds[touching] == 1) & (sizes[touching] < speck_size(len(parent)))
    is_taken[np.where(kinds == 1, sizes, 0).argmax()] = False
    return is_taken[pieces]
