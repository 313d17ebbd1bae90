"""Each feature of a grid as counts of its vertices in *cubes*, within its box. Larger cubes give fewer triangles."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.grouping.faces import FaceSums
from reebspace.grouping.graph import OUTSIDE
from reebspace.grouping.passes import SURFACES
from reebspace.mesh.stack import Stack
from reebspace.run.crew import Crew

#: The triangles of one surface; those that it keeps when there are many; and those of all, beyond which some get none.
MOST_TRIANGLES, _LEAST_TRIANGLES, _ALL_TRIANGLES = 150_000, 64, 4_000_000
#: The cubes of all boxes. Thin things that lie askew have far larger boxes than surfaces.
_ALL_CUBES = 1 << 26
#: A cube of this side can still be counted in 16 bits.
_LARGEST_SIDE = 40


class Cubes(NamedTuple):
    """For each label."""

    #: The vertices along a cube's side; 0 if it gets no surface.
    factors: Array
    #: (n, 3) the indices of its box's first vertex, and the cubes along each axis.
    firsts: Array
    shapes: Array
    #: Where its counts start among all; and at the end, how many there are.
    starts: Array


def plan_cubes(faces: FaceSums, ids: Array) -> Cubes:
    """`ids` are those that need surfaces, the most significant first."""
    triangles, sides = 2.0 * faces.counts[ids], (faces.high[ids] - faces.low[ids] + 1).astype(float)
    needed, lightest = np.ceil(np.sqrt(triangles / MOST_TRIANGLES)), np.sqrt(triangles / _LEAST_TRIANGLES) // 1
    for common in range(1, _LARGEST_SIDE + 1):
        factors = np.maximum(needed, np.minimum(common, lightest))
        if (triangles / factors**2).sum() <= _ALL_TRIANGLES:
            break
    most = float(_ALL_CUBES)
    while np.ceil(sides / factors[:, None]).prod(axis=1).sum() > _ALL_CUBES and most > 1:
        most /= 2
        factors = np.maximum(factors, np.ceil(np.cbrt(sides.prod(axis=1) / most)))
    factors = factors.clip(1, _LARGEST_SIDE)
    every = np.zeros(len(faces.counts), int)
    every[ids] = np.where(np.cumsum(triangles / factors**2) <= 2 * _ALL_TRIANGLES, factors, 0)
    shapes = np.where(every[:, None] > 0, (faces.high - faces.low) // every.clip(1)[:, None] + 1, 0)
    return Cubes(every, faces.low, shapes, np.cumsum(np.append(0, shapes.prod(axis=1))))


def count_in_cubes(labels: Stack, shape: tuple[int, int, int], cubes: Cubes, crew: Crew) -> Array:
    counts, rows = np.zeros(cubes.starts[-1], np.uint16), labels.size // shape[0]
    for number, layer in enumerate(crew.in_order(labels.layer, range(len(labels.layers)))):
        _count_rows(layer, shape[0], shape[1], number * rows, cubes, counts)
        crew.progress(SURFACES.name, number + 1, len(labels.layers))
    return counts


@kernel
def _count_rows(labels: Array, nx: int, ny: int, first_row: int, cubes: Cubes, counts: Array) -> None:
    for row in range(len(labels) // nx):
        (k, j), stop = divmod(first_row + row, ny), 0
        while stop < nx:
            start, label = stop, labels[row * nx + stop]
            while stop < nx and labels[row * nx + stop] == label:
                stop += 1
            if label == OUTSIDE or cubes.factors[label] == 0:
                continue
            side, at = cubes.factors[label], 3 * label
            line = (k - cubes.firsts[at + 2]) // side * cubes.shapes[at + 1] + (j - cubes.firsts[at + 1]) // side
            left, right = start - cubes.firsts[at], stop - cubes.firsts[at]
            for cube in range(left // side, (right - 1) // side + 1):
                inside = min(right, (cube + 1) * side) - max(left, cube * side)
                counts[cubes.starts[label] + line * cubes.shapes[at] + cube] += inside
