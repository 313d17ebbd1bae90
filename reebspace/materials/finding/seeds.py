"""Materials from a few points that the user has named. A seed has its material, unless it has plainly slipped."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.materials.constants import LEAST_SEPARATION, ROUNDS
from reebspace.materials.finding.centres import Materials
from reebspace.materials.finding.plateaus import Cleaned, clean_like
from reebspace.materials.finding.sample import bricks_at
from reebspace.materials.slabs import Slabs
from reebspace.mesh.bivariate import Domain, is_uniform
from reebspace.mesh.graph import Graph
from reebspace.mesh.overlaps import nearest_vertices
from reebspace.mesh.scan import Volume
from reebspace.mesh.stack import Stack
from reebspace.mesh.validity import place
from reebspace.run.errors import InputError, counted

#: A message names no more seeds than this.
_MOST_NAMED = 10
#: The median distance from a bell's middle, in its deviations.
_MEDIAN_DISTANCE = 0.6745


class Seeds(NamedTuple):
    """A row for each."""

    points: Array
    #: The vertex nearest to it, and the number of its material.
    vertices: Array
    materials: Array


class Surroundings(NamedTuple):
    """Some vertices that have the seeds and their neighbours among them."""

    graph: Graph
    cleaned: Cleaned
    #: Where each seed is among those; and which vertex of the mesh each of those is, unless they are all.
    places: Array
    vertices: Array | None

    @property
    def seed_values(self) -> Array:
        return self.cleaned.in_own_units(self.places)


def placed_seeds(domain: Domain, inside: Array | None, named: Mapping[str, Any]) -> Seeds:
    """`inside` says which vertices are in the window."""
    points = np.concatenate([np.reshape(own, (-1, 3)) for own in named.values()])
    materials = np.repeat(np.arange(len(named)), [len(own) for own in named.values()])
    vertices = nearest_vertices(domain, points)
    for stray in np.flatnonzero((vertices < 0) | (inside is not None and ~inside[vertices]))[:1]:
        fault = "lies outside the mesh; give x, y and z in the frame of the outputs, as ParaView shows them"
        if vertices[stray] >= 0:
            fault = "has its values outside the --window; move the seed, or widen the window"
        raise InputError(f"the seed {place(points[stray])} of {list(named)[materials[stray]]!r} {fault}")
    return Seeds(points, vertices, materials)


def bricks_around(data: Volume, slabs: Slabs, model: Cleaned, vertices: Array) -> Surroundings:
    """Of a large grid, a small brick around each vertex."""
    assert is_uniform(data.domain)
    reach, shape = 1 + 2 * ROUNDS, np.array(data.domain.shape)
    sides, indices = np.minimum(2 * reach + 1, shape), np.column_stack(np.unravel_index(vertices, shape, order="F"))
    corners = (indices - reach).clip(0, shape - sides)
    graph, fields = bricks_at(data, corners, 2 * reach + 1, model.axes, slabs)
    places = (
        np.ravel_multi_index(tuple((indices - corners).T), sides, order="F") + np.arange(len(vertices)) * sides.prod()
    )
    strides = np.cumprod([1, *shape[:2]])
    within = np.column_stack(np.unravel_index(np.arange(sides.prod()), sides, order="F")) @ strides
    cleaned = clean_like(model, graph, fields, slabs.pool)
    return Surroundings(graph, cleaned, places, ((corners @ strides)[:, None] + within).ravel())


def seeded_materials(axes: list[int], values: Array, materials: Array, names: list[str]) -> Materials:
    """A centre is the median of its seeds, so that one which slipped does no harm."""
    of_each = [values[materials == number] for number in range(len(names))]
    centres = np.array([np.median(own, axis=0) for own in of_each])
    spreads = [np.abs(own - centre).mean(axis=0) for own, centre in zip(of_each, centres, strict=True)]
    return Materials(axes, centres, np.mean(spreads, axis=0), names)


def has_slipped(seeds: Seeds, near: Surroundings, centres: Array, found: Array) -> Array:
    """Whether a seed has a usual value of the material that was `found` there, and one far from its fellows'."""
    values = near.seed_values
    distances = np.abs(values - centres[seeds.materials])
    medians = [np.median(distances[seeds.materials == number], axis=0) for number in range(len(centres))]
    reaches = LEAST_SEPARATION * np.maximum(np.array(medians) / _MEDIAN_DISTANCE, near.cleaned.noises)
    is_usual = (np.abs(values - centres[found]) <= reaches[found]).all(axis=1)
    return (found != seeds.materials) & is_usual & (distances > reaches[seeds.materials]).any(axis=1)


def with_seeds_painted(labels: Stack, seeds: Seeds, near: Surroundings, centres: Array, is_kept: Array) -> Stack:
    """A seed that was found to be of another material gets its own, and so do those near it that are like it."""
    found = labels.at(seeds.vertices)
    for seed in np.flatnonzero(is_kept & (found != seeds.materials)).tolist():
        patch = _patch_around(near, near.places[seed], centres[found[seed]])
        labels = labels.painted(patch if near.vertices is None else near.vertices[patch], seeds.materials[seed])
    # A patch may have covered another seed.
    for material in np.unique(seeds.materials).tolist():
        labels = labels.painted(np.unique(seeds.vertices[is_kept & (seeds.materials == material)]), material)
    return labels


def _patch_around(near: Surroundings, start: int, other: Array) -> Array:
    """The vertices within a few steps whose values are nearer to the seed's than to the other material's."""
    patch, cleaned = np.array([start]), near.cleaned
    own = cleaned.in_own_units(patch)
    for _ in range(ROUNDS):
        beside = np.unique(near.graph.edges_from(patch)[1])
        to_own, to_other = (
            np.linalg.norm((cleaned.in_own_units(beside) - to) / cleaned.noises, axis=1) for to in (own, other)
        )
        patch = np.union1d(patch, beside[to_own < to_other])
    return patch


def overruled(seeds: Seeds, names: list[str], found: Array) -> list[str]:
    """A warning that names the seeds which do not have their material in the end."""
    lost = np.flatnonzero(found != seeds.materials)
    listed = [
        f"{names[seeds.materials[own]]!r} at {place(seeds.points[own])} in {names[found[own]]!r}"
        for own in lost[:_MOST_NAMED]
    ]
    if not listed:
        return []
    more = f", and {len(lost) - len(listed):,} more" if len(lost) > len(listed) else ""
    seem, them = ("seems", "it") if len(lost) == 1 else ("seem", "them")
    return [
        f"{counted(len(lost), 'seed')} {seem} to have slipped into another material: {'; '.join(listed)}{more}. "
        f"Move or remove {them}."
    ]
