"""Materials from a few points that the user has named."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.grouping.constants import ROUNDS
from reebspace.grouping.materials import Materials
from reebspace.grouping.plateaus import Cleaned, clean_like
from reebspace.grouping.sample import bricks_at
from reebspace.grouping.tiers import Tiers
from reebspace.mesh.bivariate import Domain, is_uniform
from reebspace.mesh.overlaps import nearest_vertices
from reebspace.mesh.scan import Volume
from reebspace.mesh.validity import place
from reebspace.run.errors import InputError


def seed_vertices(domain: Domain, inside: Array | None, seeds: Mapping[str, Any]) -> tuple[Array, Array]:
    """The vertices nearest to the points, and the name of each. `inside` says which vertices are in the window."""
    points = np.concatenate([np.reshape(own, (-1, 3)) for own in seeds.values()])
    names = np.repeat(np.array(list(seeds), object), [len(own) for own in seeds.values()])
    vertices = nearest_vertices(domain, points)
    for stray in np.flatnonzero((vertices < 0) | (inside is not None and ~inside[vertices]))[:1]:
        fault = "lies outside the mesh; give x, y and z in the frame of the outputs, as ParaView shows them"
        if vertices[stray] >= 0:
            fault = "has its values outside the --window; move the seed, or widen the window"
        raise InputError(f"the seed {place(points[stray])} of {names[stray]!r} {fault}")
    return vertices, names


def cleaned_values_at(data: Volume, tiers: Tiers, model: Cleaned, vertices: Array) -> Array:
    """Of a large grid, from a small brick around each vertex."""
    assert is_uniform(data.domain)
    reach, shape = 1 + ROUNDS, np.array(data.domain.shape)
    sides, indices = np.minimum(2 * reach + 1, shape), np.column_stack(np.unravel_index(vertices, shape, order="F"))
    corners = (indices - reach).clip(0, shape - sides)
    cleaned = clean_like(model, *bricks_at(data, corners, 2 * reach + 1, model.axes, tiers), tiers.crew)
    places = np.ravel_multi_index(tuple((indices - corners).T), sides, order="F")
    return cleaned.in_own_units(np.arange(len(vertices)) * sides.prod() + places)


def seeded_materials(axes: list[int], values: Array, names: Array) -> Materials:
    """A centre is the median of its seeds, so that one which slipped does no harm."""
    of_name = {name: values[names == name] for name in dict.fromkeys(names)}
    centres = np.array([np.median(own, axis=0) for own in of_name.values()])
    spreads = [np.abs(own - centre).mean(axis=0) for own, centre in zip(of_name.values(), centres, strict=True)]
    return Materials(axes, centres, np.mean(spreads, axis=0), list(of_name))
