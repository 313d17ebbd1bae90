"""Cuts a volume into *tiers*: runs of whole layers, which are worked on one by one.

The cuts follow from the shape alone, and no label depends on them. Any mesh but a uniform grid is a single tier.
"""

import itertools
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

from predicates.runtime.buffers import Array
from reebspace.grouping.graph import Graph, graph_of, grid_graph
from reebspace.grouping.voxels import Voxels
from reebspace.io.stored_volumes import Box
from reebspace.mesh.bivariate import Domain, is_uniform
from reebspace.mesh.stack import Stack, layer_size
from reebspace.mesh.tets import Simplices
from reebspace.run.blocks import Work, through_blocks
from reebspace.run.crew import Crew

Result = TypeVar("Result")
#: A tier has at least so many vertices, so that its halo and its start cost little.
TIER_VERTICES = 1 << 21


class Tier(NamedTuple):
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


class Tiers:
    """A domain, with the threads and the memory for its blocks."""

    def __init__(self, domain: Domain, crew: Crew, limit: int, voxels: Voxels | None = None) -> None:
        self.domain, self.crew, self.limit, self.voxels = domain, crew, limit, voxels
        self.plane = layer_size(domain)
        self.depth = domain.vertex_count // self.plane

    @cached_property
    def graph(self) -> Graph:
        """Of all vertices at once."""
        return graph_of(self.domain)

    def cut(self, halo: int, least_layers: int = 8) -> list[Tier]:
        count = max(self.depth // max(least_layers, -(-TIER_VERTICES // self.plane)), 1)
        # Two threads share even a small volume.
        count = max(count, min(self.depth // least_layers, self.domain.vertex_count * 8 // TIER_VERTICES, 2))
        graph = None if is_uniform(self.domain) else self.graph
        return [
            Tier(
                self.domain,
                range(start, stop),
                range(max(start - halo, 0), min(stop + halo, self.depth)),
                graph,
                self.voxels,
            )
            for start, stop in itertools.pairwise(self.depth * number // count for number in range(count + 1))
        ]

    def map(
        self, work: Work, task: Callable[..., Result], tiers: list[Tier], more: Callable[[Tier], tuple[Any, ...]]
    ) -> Iterator[Result]:
        """`task(tier, *more(tier))` for each in order. Of a `Stack` among those, it gets the layers that it holds."""

        def arguments_of(tier: Tier) -> tuple[Any, ...]:
            return tier, *(own.only(tier.held) if isinstance(own, Stack) else own for own in more(tier))

        vertices = max(len(tier.held) for tier in tiers) * self.plane
        return through_blocks(self.crew, self.limit, work, task, arguments_of, tiers, vertices)
