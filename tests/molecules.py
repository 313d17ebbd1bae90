"""The covalent bonds of a molecule with a density and a reduced gradient, found without any sheet."""

import itertools

import numpy as np

#: In ångström: the longest bond, and how far from its axis its critical point may be.
LONGEST, OFF_AXIS = 1.65, 0.25


def bond_vertices(data):
    """For each bond the vertex near its axis, and away from the nuclei, with the least reduced gradient."""
    numbers, nuclei, angstrom = data.atoms
    points, found = data.domain.positions(np.arange(data.domain.vertex_count)), []
    for one, other in itertools.combinations(range(len(numbers)), 2):
        way = nuclei[other] - nuclei[one]
        if np.linalg.norm(way) < LONGEST * angstrom and max(numbers[one], numbers[other]) > 1:
            along = (points - nuclei[one]) @ way / (way @ way)
            off = np.linalg.norm(points - nuclei[one] - np.outer(along, way), axis=1)
            near = np.flatnonzero((abs(along - 0.5) < 0.36) & (off < OFF_AXIS * angstrom))
            found.append(near[data.b[near].argmin()])
    return np.array(found)
