"""A smooth, light, closed surface around each feature, half way to the other vertices. It holds its volume."""

import itertools
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.io.vtk_objects.contouring import contour_volume, soften
from reebspace.materials.measuring.faces import FaceSums
from reebspace.materials.measuring.shapes import Shapes
from reebspace.materials.slabs import SURFACES, Slabs
from reebspace.mesh.embedding import is_mirrored
from reebspace.mesh.graph import OUTSIDE
from reebspace.mesh.grid import Grid
from reebspace.mesh.shells import NO_SHELL, Shell
from reebspace.mesh.stack import Stack
from reebspace.mesh.tets import Simplices
from reebspace.preimages.course import box_course
from reebspace.preimages.index import build_index
from reebspace.preimages.parts import select_parts
from reebspace.run.threads import ThreadPool

_FITTING_ROUNDS, _VOLUME_TOLERANCE = 5, 0.002
#: Features whose boxes have so many cubes together go through VTK in one call, since each call has its price.
_CUBES_AT_ONCE = 1 << 16
#: The triangles of one surface; those that it keeps when there are many; and those of all, beyond which some get none.
MOST_TRIANGLES, _LEAST_TRIANGLES, _ALL_TRIANGLES = 150_000, 64, 4_000_000
#: The cubes of all boxes. Thin things that lie askew have far larger boxes than surfaces.
_ALL_CUBES = 1 << 26
#: A cube of this side can still be counted in 16 bits.
_LARGEST_SIDE = 40


def shells_around(slabs: Slabs, labels: Stack, shapes: Shapes, ids: Array | None = None) -> list[Shell]:
    """For some features, or all. The more there are, the lighter each is."""
    ids = np.arange(len(shapes.sums)) if ids is None else ids
    domain, volumes = slabs.domain, shapes.sums["volume"]
    if isinstance(domain, Grid):
        cubes = plan_cubes(shapes.faces, ids[volumes[ids] > 0])
        counts = count_in_cubes(labels, domain.shape, cubes, slabs.pool)
        place = partial(_placed, domain, slabs.voxels.box if slabs.voxels else (0, np.subtract(domain.shape, 1)))
        batches = slabs.pool.map("Smoothing", lambda own: _on_grid(place, cubes, counts, own, volumes), _batches(cubes))
        shells = {label: shell for batch in batches for label, shell in batch.items()}
        return [shells.get(label, NO_SHELL) for label in ids.tolist()]
    # Each tet once for each label of its corners.
    whole = labels.whole()
    pairs = np.unique(whole[domain.cells].astype(np.int64) << 32 | np.arange(len(domain.cells))[:, None])
    starts = np.searchsorted(pairs >> 32, np.arange(len(volumes) + 1))

    def surround(label: int) -> Shell:
        tets = domain.cells[pairs[starts[label] : starts[label + 1]] & 0xFFFFFFFF]
        shell = _on_tets(domain.points, tets, whole, label)
        return _holding(_Batch(shell, np.zeros(len(shell.points), int)), volumes[[label]], lambda own: own)

    return slabs.pool.map("Smoothing", lambda label: surround(label) if volumes[label] else NO_SHELL, ids.tolist())


def _on_tets(points: Array, tets: Array, labels: Array, label: int) -> Shell:
    vertices, own = np.unique(tets, return_inverse=True)
    near = Simplices(points[vertices], own.reshape(-1, 4).astype(np.int32), vertices)
    index = build_index(near, (labels[vertices] == label).astype(float), np.zeros(len(vertices)))
    half = select_parts(index, box_course(index, np.array([0.5, np.inf, -np.inf, np.inf])), 0, ThreadPool(1))
    return Shell(*soften(half.points, half.triangles, MOST_TRIANGLES))


class _Batch(NamedTuple):
    """Several surfaces as one, and for each point the number of its surface. Those numbers rise."""

    shell: Shell
    owners: Array

    def sums(self, of_triangles: Array, count: int) -> Array:
        return np.bincount(self.owners[self.shell.triangles[:, 0]], of_triangles, count)


class Cubes(NamedTuple):
    """For each label."""

    #: The vertices along a cube's side; 0 if it gets no surface.
    factors: Array
    #: (n, 3) the indices of its box's first vertex, and the cubes along each axis.
    firsts: Array
    shapes: Array
    #: Where its counts start among all; and at the end, how many there are.
    starts: Array


def _batches(cubes: Cubes) -> list[Array]:
    """Labels with boxes of like widths, the widest first."""
    drawn = np.flatnonzero(cubes.factors)
    drawn = drawn[np.argsort(-cubes.shapes[drawn, :2].max(axis=1), kind="stable")]
    sizes = (cubes.shapes[drawn, :2].max(axis=1) + 2) ** 2 * (cubes.shapes[drawn, 2] + 2)
    return np.split(drawn, np.flatnonzero(np.diff(np.cumsum(sizes) // _CUBES_AT_ONCE)) + 1) if len(drawn) else []


def _on_grid(
    place: Callable[[Shell], Shell], cubes: Cubes, counts: Array, labels: Array, volumes: Array
) -> dict[int, Shell]:
    """The boxes are piled up along z, each within a border of empty cubes, and contoured as one volume."""
    shapes, factors = cubes.shapes[labels], cubes.factors[labels]
    floors = np.cumsum([0, *(shapes[:, 2] + 2)])
    pile = np.empty((floors[-1], *shapes.max(axis=0)[1::-1] + 2), np.float32)
    for label, floor, (nx, ny, nz) in zip(labels.tolist(), floors.tolist(), shapes.tolist(), strict=False):
        own = counts[cubes.starts[label] :][: nx * ny * nz].reshape(nz, ny, nx)
        pile[floor : floor + nz + 2] = -_level_for(own, int(cubes.factors[label]))
        pile[floor + 1 : floor + nz + 1, 1 : ny + 1, 1 : nx + 1] += own
    points, triangles, heights = contour_volume(pile)
    owners = np.searchsorted(floors - 0.5, heights) - 1
    points[:, 2] -= floors[owners]
    indices = (points - 0.5) * factors[owners, None] - 0.5 + cubes.firsts[labels][owners]
    batch = _Batch(Shell(indices, triangles), owners)
    placed = _holding(batch, volumes[labels], place)
    return dict(zip(labels.tolist(), _parted(batch._replace(shell=placed), len(labels)), strict=True))


def _level_for(counts: Array, factor: int) -> float:
    """The one that keeps the volume; a thin sheet would vanish at one half."""
    if factor == 1:
        return 0.5
    full, ordered = factor**3, np.sort(counts[counts > 0])[::-1]
    return min(int(ordered[-(-int(ordered.sum()) // full) - 1]), full // 2 + 1) - 0.5


def _parted(batch: _Batch, count: int) -> list[Shell]:
    points, triangles = batch.shell
    firsts = np.searchsorted(batch.owners, np.arange(count + 1)).tolist()
    starts = np.searchsorted(batch.owners[triangles[:, 0]], np.arange(count + 1)).tolist()
    return [
        Shell(points[firsts[own] : firsts[own + 1]], triangles[starts[own] : starts[own + 1]] - np.int32(firsts[own]))
        for own in range(count)
    ]


def _holding(batch: _Batch, volumes: Array, place: Callable[[Shell], Shell]) -> Shell:
    """Smoothing shrinks what is small or thin. This moves the points along their normals until the volumes are right.

    `place` puts them into the domain. The ways are found by the secant method.
    """
    shell, count = batch.shell, len(volumes)
    normals, placed, (areas, cones) = shell.normals(), place(shell), shell.measures().T
    # No further than the mean thickness, beyond which a surface would pass through itself.
    reach = 2 * np.abs(batch.sums(cones, count)) / batch.sums(areas, count).clip(1e-300)
    ways, errors = np.zeros(count), batch.sums(placed.measures()[:, 1], count) / volumes - 1
    steps = -errors * reach / 2
    for _ in range(_FITTING_ROUNDS):
        following = np.where(np.abs(errors) < _VOLUME_TOLERANCE, ways, (ways + steps).clip(-reach / 2, reach))
        if np.array_equal(following, ways):
            break
        placed = place(Shell(shell.points + following[batch.owners, None] * normals, shell.triangles))
        next_errors = batch.sums(placed.measures()[:, 1], count) / volumes - 1
        steps = next_errors * (ways - following) / np.where(next_errors == errors, np.inf, next_errors - errors)
        ways, errors = following, next_errors
    return placed


def _placed(grid: Grid, box: tuple[Any, Any], shell: Shell) -> Shell:
    """From indices, within a box, to the domain. A left-handed grid turns the triangles over."""
    nx, ny, _ = grid.shape
    indices = shell.points.clip(*box)
    if grid.points is None:
        points = grid.origin + indices @ (grid.direction * grid.spacing).T
    else:
        first = np.minimum(indices.astype(int), np.subtract(grid.shape, 2))
        points = np.zeros(indices.shape)
        for corner in itertools.product((0, 1), repeat=3):
            weights = np.where(corner, indices - first, 1 - (indices - first)).prod(axis=1, keepdims=True)
            points += weights * grid.points[(first + corner) @ (1, nx, nx * ny)]
    return Shell(points, shell.triangles[:, ::-1] if is_mirrored(grid) else shell.triangles)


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


def count_in_cubes(labels: Stack, shape: tuple[int, int, int], cubes: Cubes, pool: ThreadPool) -> Array:
    counts, rows = np.zeros(cubes.starts[-1], np.uint16), labels.size // shape[0]
    for number, layer in enumerate(pool.in_order(labels.layer, range(len(labels.layers)))):
        _count_rows(layer, shape[0], shape[1], number * rows, cubes, counts)
        pool.progress(SURFACES.name, number + 1, len(labels.layers))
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
