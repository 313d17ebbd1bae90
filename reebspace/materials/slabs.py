"""Cuts a volume into *slabs*: runs of whole layers, which are worked on one by one; and what each pass over them costs.

The cuts follow from the shape alone, and no label depends on them. Any mesh but a uniform grid is a single slab.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.origin import Origin
from reebspace.io.stored_volumes import Box
from reebspace.mesh.bivariate import Domain, is_uniform
from reebspace.mesh.graph import Graph, graph_of, grid_graph
from reebspace.mesh.grid import Cutout, Grid
from reebspace.mesh.scan import Volume
from reebspace.mesh.stack import Stack, layer_size
from reebspace.mesh.tets import Simplices
from reebspace.run.blocks import Work, through_blocks
from reebspace.run.threads import ThreadPool

Result = TypeVar("Result")
#: A slab has at least so many vertices, so that its halo and its start cost little.
SLAB_VERTICES = 1 << 21


class Voxels(NamedTuple):
    #: For each axis, the width of each point's voxels, in steps of the grid. With a stride, those at the ends differ.
    widths: list[Array]
    cube_volume: float

    def volumes(self, layers: range | None = None) -> Array:
        """Of the points in some layers, or in all."""
        along_x, along_y, along_z = self.widths
        heights = along_z if layers is None else along_z[layers.start : layers.stop]
        return (self.cube_volume * heights[:, None, None] * np.outer(along_y, along_x)).ravel()

    def volumes_of(self, mesh: Simplices) -> Array:
        """For the tets of a masked grid. Of a point that was split, the first copy has the voxel."""
        volumes, (ids, firsts) = np.zeros(mesh.vertex_count), np.unique(mesh.sources, return_index=True)
        volumes[firsts[ids >= 0]] = self.volumes()[ids[ids >= 0]]
        return volumes

    @property
    def box(self) -> tuple[Array, Array]:
        """Its lowest and its highest corner, in the grid's indices."""
        return np.array([0.5 - own[0] for own in self.widths]), np.array(
            [len(own) - 1.5 + own[-1] for own in self.widths]
        )


class Slab(NamedTuple):
    """Its own layers, and those that it holds: a *halo* more on each side. Vertices are numbered among the held."""

    domain: Domain
    own: range
    held: range
    #: None for a uniform grid, whose graph is made where it is needed.
    whole_graph: Graph | None
    voxels: Voxels | None

    @property
    def plane(self) -> int:
        """The vertices in a layer."""
        return layer_size(self.domain)

    @property
    def start(self) -> int:
        """The first of its own vertices."""
        return (self.own.start - self.held.start) * self.plane

    @property
    def stop(self) -> int:
        return (self.own.stop - self.held.start) * self.plane

    @property
    def box(self) -> Box | None:
        """What it holds; None is everything."""
        return (*map(range, self.domain.shape[:2]), self.held) if is_uniform(self.domain) else None  # type: ignore[return-value]

    def graph(self) -> Graph:
        if is_uniform(self.domain):
            return grid_graph((*self.domain.shape[:2], len(self.held)))
        assert self.whole_graph is not None
        return self.whole_graph

    def volumes(self) -> Array:
        """Of its own vertices: their voxels, or else a quarter of each of their tets."""
        if self.voxels and isinstance(self.domain, Simplices):
            return self.voxels.volumes_of(self.domain)
        if self.voxels:
            return self.voxels.volumes(self.own if is_uniform(self.domain) else None)
        return self.domain.volumes_in(self.own) if is_uniform(self.domain) else self.domain.vertex_volumes()


class Slabs:
    """A domain, with the threads and the memory for its blocks."""

    def __init__(self, domain: Domain, pool: ThreadPool, limit: int, voxels: Voxels | None = None) -> None:
        self.domain, self.pool, self.limit, self.voxels = domain, pool, limit, voxels
        self.plane = layer_size(domain)
        self.depth = domain.vertex_count // self.plane

    @cached_property
    def graph(self) -> Graph:
        """Of all vertices at once."""
        return graph_of(self.domain)

    def cut(self, halo: int, least_layers: int = 8) -> list[Slab]:
        count = max(self.depth // max(least_layers, -(-SLAB_VERTICES // self.plane)), 1)
        # Two threads share even a small volume.
        count = max(count, min(self.depth // least_layers, self.domain.vertex_count * 8 // SLAB_VERTICES, 2))
        graph = None if is_uniform(self.domain) else self.graph
        return [
            Slab(
                self.domain,
                range(start, stop),
                range(max(start - halo, 0), min(stop + halo, self.depth)),
                graph,
                self.voxels,
            )
            for start, stop in itertools.pairwise(self.depth * number // count for number in range(count + 1))
        ]

    def map(
        self, work: Work, task: Callable[..., Result], slabs: list[Slab], more: Callable[[Slab], tuple[Any, ...]]
    ) -> Iterator[Result]:
        """`task(slab, *more(slab))` for each in order. Of a `Stack` among those, it gets the layers that it holds."""

        def arguments_of(slab: Slab) -> tuple[Any, ...]:
            return slab, *(own.only(slab.held) if isinstance(own, Stack) else own for own in more(slab))

        vertices = max(len(slab.held) for slab in slabs) * self.plane
        return through_blocks(self.pool, self.limit, work, task, arguments_of, slabs, vertices)


def _in_order(*passes: tuple[str, float, float]) -> list[Work]:
    """From names, bytes and nanoseconds of one core, as measured on a noisy scan."""
    seconds = [nanoseconds * 1e-9 for _, _, nanoseconds in passes]
    return [Work(name, size, seconds[at], sum(seconds[at + 1 :])) for at, (name, size, _) in enumerate(passes)]


PASSES = LABELLING, WALLS, SEAMS, PARTS, SHAPES, VALUES, SURFACES = _in_order(
    ("Labelling materials", 48, 110),
    ("Finding walls", 24, 20),
    ("Measuring depths", 20, 60),
    ("Finding bodies", 24, 90),
    ("Measuring shapes", 36, 50),
    ("Measuring values", 60, 50),
    ("Making surfaces", 8, 30),
)


def voxels_of(data: Volume, origin: Origin) -> Voxels | None:
    """None unless the input is a uniform grid."""
    domain, cutout = data.domain, data.cutout
    if isinstance(domain, Grid) and domain.points is None:
        cube_volume = domain.cube_volume
        cutout = cutout or Cutout(list(domain.shape), list(domain.shape), [0, 0, 0], [1, 1, 1])
    elif isinstance(domain, Simplices) and cutout and origin.facts.get("input_grid"):
        # Most tets of a grid are a sixth of a cube.
        cube_volume = 6 * float(np.median(domain.batch(domain.tet_batches()[0])[1]))
    else:
        return None
    nearest = cutout.nearest_indices(origin.options.crop, origin.options.periodic_axes)
    widths = [
        np.bincount(own[own >= 0], minlength=size) / math.fabs(step)
        for own, size, step in zip(nearest, cutout.shape, cutout.step, strict=True)
    ]
    return Voxels(widths, cube_volume)
