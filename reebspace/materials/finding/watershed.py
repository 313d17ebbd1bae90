"""The *basins* of the materials: the vertices that climb to one peak of the depth, within their material.

A climb may cross many slabs. So each slab first says where the climbs from its first and last layer lead: to a peak of
its own, or into the next slab. Once those *seams* are followed to their ends, each slab can name all its basins.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.intrinsics import select
from predicates.runtime.jit import inline, kernel
from reebspace.materials.contacts import list_contacts, summed
from reebspace.materials.finding.distance_transform import grid_distance_transform, mesh_distance_transform, runs_beyond
from reebspace.materials.slabs import PARTS, SEAMS, Slab, Slabs
from reebspace.materials.space import Shares, grid_shares, mesh_shares, space_of, steps_of
from reebspace.mesh.bivariate import is_uniform
from reebspace.mesh.graph import OUTSIDE, Graph, Offsets, for_each
from reebspace.mesh.grid import Grid
from reebspace.mesh.stack import Stack, looked_up, piled, stacked
from reebspace.run.errors import InputError

#: Two layers of each slab are kept as seams, so slabs are thick.
LEAST_LAYERS = 32
#: In a seam, `_LEADS_ON - n` says that a climb goes on at the place n of all seams.
_LEADS_ON, _UNNAMED = -2, np.iinfo(np.int32).min


class Basins(NamedTuple):
    """They are numbered in the order of their peaks' vertices."""

    labels: Stack
    #: For each: the depth at its peak, its material, its vertices, and its volume in quanta.
    radii: Array
    materials: Array
    sizes: Array
    volumes: Array
    #: Lists of `CONTACT`.
    contacts: list[Array]


def find_basins(slabs: Slabs, materials: Stack) -> Basins:
    cut = slabs.cut(halo=1, least_layers=LEAST_LAYERS)
    below, above = slabs.pool.in_order(lambda sign: runs_beyond(materials, cut, sign), (1, -1))

    def shared(slab: Slab) -> tuple[Any, ...]:
        return materials, (below[slab.own.start], above[slab.own.start])

    seams, firsts = _follow_seams(slabs, cut, shared) if len(cut) > 1 else (np.zeros((2, 0), np.int32), [0])

    def arguments_of(slab: Slab) -> tuple[Any, ...]:
        number = cut.index(slab)
        return *shared(slab), seams[_halo_seams(number, len(cut))], firsts[number]

    found = list(slabs.map(PARTS, _name_basins, cut, arguments_of))
    radii, kinds = (np.concatenate([own[field] for _, own in found]) for field in (1, 2))
    sizes, volumes = np.zeros((2, len(radii)), np.int64)
    for numbers, own in found:
        np.add.at(sizes, numbers, own.sizes)
        np.add.at(volumes, numbers, own.volumes)
    return Basins(
        piled(own.labels for _, own in found), radii, kinds, sizes, volumes, [own.contacts[0] for _, own in found]
    )


def _halo_seams(number: int, count: int) -> list[int]:
    """Slab n has the seams 2n and 2n + 1. Its halo is the seams beside those."""
    return [seam for seam in (2 * number - 1, 2 * number + 2) if 0 <= seam < 2 * count]


def _follow_seams(slabs: Slabs, cut: list[Slab], shared: Callable[[Slab], tuple[Any, ...]]) -> tuple[Array, list[int]]:
    """The basins in the seams, and the first basin of each slab."""
    if 2 * len(cut) * slabs.plane >= 2**31 - 4:
        raise InputError("the volume has over 34 billion points; use --crop or --stride")
    seams, firsts = np.empty((2 * len(cut), slabs.plane), np.int32), [0]
    found = slabs.map(
        SEAMS, _climb_from_seams, cut, lambda slab: (*shared(slab), _halo_seams(cut.index(slab), len(cut)))
    )
    for number, (own, count) in enumerate(found):
        seams[2 * number : 2 * number + 2] = np.where(own >= 0, own + firsts[-1], own)
        firsts.append(firsts[-1] + count)
    _lead_to_basins(seams)
    return seams, firsts


class _Climbs(NamedTuple):
    graph: Graph
    materials: Array
    depths: Array
    #: For each of a slab's own vertices, the next on its way up; itself at a peak.
    steps: Array
    shares: Shares


def _climbs_in(slab: Slab, stack: Stack, runs: tuple[Stack, Stack]) -> _Climbs:
    graph, materials, domain = slab.graph(), stack.whole(), slab.domain
    if is_uniform(domain):
        depths = grid_distance_transform(
            materials, domain.shape[:2], steps_of(domain), runs[0].whole(), runs[1].whole()
        )
        shares = grid_shares(domain, graph)
    else:
        # The edges of a bent or periodic grid each get a length of their own.
        graph = graph.within(np.ones(graph.size, np.bool_)) if isinstance(domain, Grid) else graph
        space = space_of(domain, np.arange(graph.size))
        depths, shares = mesh_distance_transform(graph, space, materials), mesh_shares(domain, graph, space)
    steps = np.empty(graph.size, np.int32)
    _step_deeper(graph, slab.start, slab.stop, materials, depths.view(np.int32), steps)
    return _Climbs(graph, materials, depths, steps, shares)


def _named(slab: Slab, climbs: _Climbs, halo: Array) -> tuple[Array, int]:
    """A name for each vertex, and how many peaks the slab has. Those are named from 0, and the halo as it is given."""
    names = np.empty(climbs.graph.size, np.int32)
    names[: slab.start], names[slab.stop :] = halo[: slab.start], halo[slab.start :]
    count = _name_peaks(slab.start, slab.stop, climbs.materials, climbs.steps, names)
    return names, count


def _climb_from_seams(slab: Slab, stack: Stack, runs: tuple[Stack, Stack], halo: list[int]) -> tuple[Array, int]:
    climbs = _climbs_in(slab, stack, runs)
    names, count = _named(
        slab, climbs, _LEADS_ON - (np.array(halo)[:, None] * slab.plane + np.arange(slab.plane)).ravel()
    )
    starts = (slab.start, slab.stop - slab.plane)
    for start in starts:
        _name_after_peaks(start, start + slab.plane, climbs.steps, names)
    return np.stack([names[start : start + slab.plane] for start in starts]), count


def _name_basins(slab: Slab, stack: Stack, runs: tuple[Stack, Stack], halo: Array, first: int) -> tuple[Array, Basins]:
    """The numbers of the basins that the slab holds; and those, with the radii and materials of only its own."""
    climbs = _climbs_in(slab, stack, runs)
    names, count = _named(slab, climbs, halo.ravel())
    others = np.unique(halo[(halo != OUTSIDE) & (np.diff(halo, prepend=OUTSIDE) != 0)])
    for own in (names[: slab.start], names[slab.stop :]):
        own[own != OUTSIDE] = count + np.searchsorted(others, own[own != OUTSIDE])
    _name_after_peaks(slab.start, slab.stop, climbs.steps, names)
    numbers = np.concatenate([first + np.arange(count), others]).astype(np.int32)
    radii, kinds, (sizes, volumes) = (
        np.empty(count, np.float32),
        np.empty(count, np.int32),
        np.zeros((2, len(numbers)), int),
    )
    _measure_basins(slab.start, slab.stop, climbs, names, radii, kinds, sizes, volumes)
    listed = list_contacts(climbs.graph, slab.start, slab.stop, names, climbs.depths, climbs.shares.areas)
    del climbs
    labels = stacked(looked_up(np.append(numbers, np.int32(OUTSIDE)), names[slab.start : slab.stop]), slab.plane)
    return numbers, Basins(labels, radii, kinds, sizes, volumes, [summed([listed], numbers)])


@inline
def _step_one(vertex: int, offsets: Offsets, arguments: tuple[Array, Array, Array]) -> None:
    """Equal depths are common. Counting the later vertex as deeper lets a climb go on across a level stretch."""
    materials, depth_bits, steps = arguments
    deepest = depth_bits[vertex] << 32 | vertex
    for edge in range(len(offsets)):
        other = vertex + offsets[edge]
        deepest = max(deepest, (depth_bits[other] << 32 | other) * (materials[other] == materials[vertex]))
    steps[vertex] = deepest & 0xFFFFFFFF


@kernel
def _step_deeper(graph: Graph, start: int, stop: int, materials: Array, depth_bits: Array, steps: Array) -> None:
    """Depths are not negative, so their bits are in their order."""
    for_each(graph, start, stop, _step_one, (materials, depth_bits, steps))


@kernel
def _name_peaks(start: int, stop: int, materials: Array, steps: Array, names: Array) -> int:
    count = 0
    for vertex in range(start, stop):
        is_peak = (steps[vertex] == vertex) & (materials[vertex] != OUTSIDE)
        names[vertex] = select(is_peak, count, select(materials[vertex] == OUTSIDE, OUTSIDE, _UNNAMED))
        count += is_peak
    return count


@kernel
def _name_after_peaks(start: int, stop: int, steps: Array, names: Array) -> None:
    for vertex in range(start, stop):
        last = vertex
        while names[last] == _UNNAMED:
            last = steps[last]
        while vertex != last:
            names[vertex], vertex = names[last], steps[vertex]


@kernel
def _lead_to_basins(seams: Array) -> None:
    for place in range(len(seams)):
        last = place
        while seams[last] <= _LEADS_ON:
            last = _LEADS_ON - seams[last]
        while place != last:
            following = _LEADS_ON - seams[place]
            seams[place], place = seams[last], following


@kernel
def _measure_basins(
    start: int, stop: int, climbs: _Climbs, names: Array, radii: Array, kinds: Array, sizes: Array, volumes: Array
) -> None:
    for vertex in range(start, stop):
        name = names[vertex]
        if name != OUTSIDE:
            sizes[name] += 1
            volumes[name] += climbs.shares.volumes[climbs.graph.kinds[vertex]]
            if climbs.steps[vertex] == vertex:
                radii[name], kinds[name] = climbs.depths[vertex], climbs.materials[vertex]
