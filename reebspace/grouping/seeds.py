"""Materials from a few points that the user has named."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.grouping.materials import Materials
from reebspace.grouping.plateaus import Cleaned
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.overlaps import nearest_vertices
from reebspace.mesh.validity import place
from reebspace.run.errors import InputError


def seed_vertices(data: Bivariate, inside: Array, seeds: Mapping[str, Any]) -> dict[str, Array]:
    """For each name, the vertices nearest to its points, numbered among those `inside` the window."""
    points = np.concatenate([np.reshape(own, (-1, 3)) for own in seeds.values()])
    names = np.repeat(np.array(list(seeds), object), [len(own) for own in seeds.values()])
    vertices = nearest_vertices(data.domain, points)
    for stray in np.flatnonzero((vertices < 0) | ~inside[vertices])[:1]:
        fault = "lies outside the mesh; give x, y and z in the frame of the outputs, as ParaView shows them"
        if vertices[stray] >= 0:
            fault = "has its values outside the --window; move the seed, or widen the window"
        raise InputError(f"the seed {place(points[stray])} of {names[stray]!r} {fault}")
    numbers = np.cumsum(inside)[vertices] - 1
    return {name: numbers[names == name] for name in seeds}


def seeded_materials(cleaned: Cleaned, vertices: Mapping[str, Array]) -> Materials:
    """A centre is the median of its seeds, so that one which slipped does no harm."""
    values = [cleaned.in_own_units(own) for own in vertices.values()]
    centres = np.array([np.median(own, axis=0) for own in values])
    spreads = np.mean([np.abs(own - centre).mean(axis=0) for own, centre in zip(values, centres, strict=True)], axis=0)
    return Materials(cleaned.axes, centres, spreads, list(vertices))
