"""Which lobes are objects in their own right, and not noise, a material again, a wall, or part of another object."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.grouping.contacts import LEAST_BODY, Contacts, borders
from reebspace.grouping.lobes import Slope
from reebspace.grouping.trees import bulk
from reebspace.mesh.bivariate import Bivariate
from reebspace.net.graph import NO_NODE

#: A lobe is significant if it has the bulk of one that is two margins deep and an eighth of the mesh across.
_MARGINS_DEEP, _MESH_SHARE = 2, 8.0**-3
#: A field that is cut off by the boundary has lobes there for that reason alone. They need this many times the bulk.
_BOUNDARY_PENALTY = 8
#: So many lobes of one depth are a crowd, which is what noise makes.
_CROWD = 16
#: A lobe that is under one vertex thick is flat, unless it is small and round. A ball is 0.28 of the
#: cube root of its vertices thick, by the measure here.
_ROUND_ENOUGH = 0.28 * 2 / 3
#: So many vertices thick, a lobe has an inside.
_SOLID = 2
#: Less than this share of a lobe is only a fringe.
_FRINGE = 0.15


class Lobe(NamedTuple):
    #: The field along which it stands out, and the sign of its slope.
    direction: tuple[int, int]
    #: Its vertices, and for each whether it is in the half of the lobe's depth that is nearer to the tip.
    vertices: Array
    near_tip: Array
    bulk: float
    #: About how many vertices thick it is.
    thickness: float


def find_lobes(slope: Slope, data: Bivariate, contacts: Contacts, margin: int, most: int) -> list[Lobe]:
    """Up to `most` significant lobes of one direction, and as many faint ones if the field is free of noise."""
    tree, depths = slope.tree, np.where(slope.tree.is_root, 0, slope.tree.depths)
    is_body = tree.branches["weight"] >= LEAST_BODY
    least = max(_MARGINS_DEEP * margin, 2) ** 2 * np.cbrt(_MESH_SHARE * len(data.a))
    significant = _greatest(slope.bulks, is_body & (depths > margin) & (slope.bulks >= least), most)
    # Where a significant lobe joins another branch, the part of that above the fork is a lobe too.
    forks = tree.highest_forks(significant)
    leaves = significant | _greatest(tree.branches["weight"], tree.is_root & np.isfinite(forks), most)
    if not significant.any() and (lone := _lone_lobe(slope, contacts, margin, least)) is not None:
        leaves[lone[0]], forks[lone[0]] = True, lone[1]
    lobes = _cut_lobes(slope, data, contacts, leaves, forks, margin, _BOUNDARY_PENALTY * least)
    noise = np.sort(np.append(depths[depths > 0], np.zeros(_CROWD)))[-_CROWD]
    faint = _greatest(slope.bulks, is_body & ~significant & (depths > max(2 * noise, margin / 4)), most)
    return lobes + _cut_lobes(slope, data, contacts, faint, tree.branches["end"], margin, np.inf)


def _lone_lobe(slope: Slope, contacts: Contacts, margin: int, least: float) -> tuple[int, float] | None:
    """A single peak has no fork, and ends at the boundary or at half the mesh. Returns its branch and that level."""
    tops, inside = slope.tree.branches["top"], slope.vertex_layers != NO_NODE
    if np.count_nonzero(slope.tree.is_root) > 1 or not inside.all():
        return None
    root = int(slope.tree.is_root.argmax())
    floor = tops[slope.vertex_layers[contacts.on_boundary]].max(initial=-np.inf)
    floor = max(floor, np.median(tops[slope.vertex_layers[:: len(inside) // 100_000 + 1]]))
    size = np.count_nonzero((tops > floor).take(slope.vertex_layers))
    return (root, floor) if tops[root] - floor > margin and bulk(tops[root] - floor, np.array(size)) >= least else None


def _greatest(values: Array, among: Array, most: int) -> Array:
    numbers = np.flatnonzero(among)
    chosen = np.zeros(len(values), np.bool_)
    chosen[numbers[np.argsort(-values[numbers], kind="stable")[:most]]] = True
    return chosen


def _cut_lobes(
    slope: Slope,
    data: Bivariate,
    contacts: Contacts,
    chosen: Array,
    forks: Array,
    margin: int,
    least_at_boundary: float,
) -> list[Lobe]:
    """A lobe stops a margin short of its fork, where the classes no longer tell it from its neighbour.

    One that this would leave thin stops half a margin short, which is as far as noise may have moved the fork. None
    gives up more than a quarter of its depth.
    """
    if not chosen.any():
        return []
    tops = slope.tree.branches["top"]
    depths = np.where(chosen, tops - forks, 0)
    tight, loose = (
        _bodies(slope, contacts, chosen, forks + np.minimum(inset, depths // 4))
        for inset in (margin, (margin + 1) // 2)
    )
    lobes = []
    for branch in tight:
        vertices, thickness = tight[branch] if tight[branch][1] >= _SOLID else loose[branch]
        if len(vertices) < LEAST_BODY or _is_scrap(slope, data, vertices, thickness, margin):
            continue
        values = slope.sign * (data.a, data.b)[slope.axis][vertices]
        size = float(bulk(depths[branch], np.array(len(vertices))))
        if size >= least_at_boundary or not contacts.on_boundary[vertices[values == values.max()]].all():
            near_tip = tops[slope.vertex_layers[vertices]] > tops[branch] - depths[branch] / 2
            lobes.append(Lobe((slope.axis, slope.sign), vertices, near_tip, size, thickness))
    return lobes


def _is_scrap(slope: Slope, data: Bivariate, vertices: Array, thickness: float, margin: int) -> bool:
    """Whether it is a bit of some wall: flat, and with a step of the other field across it."""
    if thickness >= min(1, _ROUND_ENOUGH * np.cbrt(len(vertices))):
        return False
    other = (data.b, data.a)[slope.axis][vertices]
    return bool(other.max() > other.min() + margin * slope.other_step)


def _bodies(slope: Slope, contacts: Contacts, chosen: Array, levels: Array) -> dict[int, tuple[Array, float]]:
    """For each chosen branch, its vertices above its level, and about how many vertices thick they are."""
    branches = np.flatnonzero(chosen)
    numbers = np.zeros(len(chosen) + 1, np.uint8)
    numbers[branches] = 1 + np.arange(len(branches))
    owners = np.append(numbers[slope.tree.regions(chosen, levels)], np.uint8(0)).take(slope.vertex_layers)
    leaving = np.bincount(np.concatenate(borders(contacts, owners)), minlength=len(branches) + 1)
    # Of the edges of a sheet that is one vertex thick, a third leave it.
    per_vertex = 2 * len(contacts.first) / len(owners) / 3
    bodies = {int(branch): np.flatnonzero(owners == numbers[branch]) for branch in branches}
    return {at: (body, len(body) * per_vertex / max(leaving[numbers[at]], 1)) for at, body in bodies.items()}


def add_objects(labels: Array, in_core: Array, lobes: list[Lobe], data: Bivariate, most: int) -> None:
    """Give labels of their own to the lobes that are objects, up to `most` labels in all.

    `labels` has the material of each vertex, and `in_core` whether it is in that material's core. Thick lobes come
    first, so that an object is known before the wall around it is judged.
    """
    materials = labels.copy()
    core_sizes = np.bincount(materials[in_core], minlength=labels.max() + 1)
    near_tip = np.zeros(len(labels), np.bool_)
    count = len(core_sizes)
    added: dict[int, Lobe] = {}
    of_materials: list[tuple[Lobe, int]] = []
    for lobe in sorted(lobes, key=lambda lobe: -lobe.thickness):
        held = np.bincount(materials[lobe.vertices[in_core[lobe.vertices]]], minlength=len(core_sizes))
        own = np.flatnonzero(2 * held > core_sizes)
        if len(own) == 1:
            of_materials.append((lobe, int(own[0])))
        if len(own) or near_tip[lobe.vertices].mean() > _FRINGE or _is_wall(lobe, labels, data):
            continue
        labels[lobe.vertices] = count
        near_tip[lobe.vertices[lobe.near_tip]] = True
        added[count] = lobe
        count += 1
    for label in sorted(added, key=lambda label: -added[label].bulk)[max(most - len(core_sizes), 0) :]:
        surplus = labels == label
        labels[surplus] = materials[surplus]
    _part_like_materials(labels, of_materials)


def _part_like_materials(labels: Array, of_materials: list[tuple[Lobe, int]]) -> None:
    """Two bodies of one stuff share classes near their walls. In its own lobe, each takes back what the other got."""
    for lobe, material in of_materials:
        rivals = [own for other, own in of_materials if other.direction == lobe.direction and own != material]
        labels[lobe.vertices[np.isin(labels[lobe.vertices], rivals) & lobe.near_tip]] = material


def _is_wall(lobe: Lobe, labels: Array, data: Bivariate) -> bool:
    """Whether it is the border of two features, across which the other field passes from one's value to the other's."""
    shares = np.bincount(labels[lobe.vertices]) / len(lobe.vertices)
    sides = np.flatnonzero(shares > _FRINGE)
    if len(sides) < 2:
        return False
    other = (data.b, data.a)[lobe.direction[0]]
    step = len(labels) // 300_000 + 1
    samples = [other[::step][labels[::step] == side] for side in sides]
    values = [np.median(own if len(own) else other[labels == side]) for own, side in zip(samples, sides, strict=True)]
    low, middle, high = np.quantile(
        other[lobe.vertices[:: len(lobe.vertices) // 10_000 + 1]], [_FRINGE, 0.5, 1 - _FRINGE]
    )
    return bool(min(values) < middle < max(values) and high - low > _FRINGE * (max(values) - min(values)))
