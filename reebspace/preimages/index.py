"""The tets in small groups, each with the box around its image. A query opens only the groups whose box it meets.

A group has its own numbers for its vertices, edges and tets, which a *pattern* gives. The groups of a grid share a few
patterns, so its index is small.
"""

import itertools
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from predicates.plane import POINT, rescale
from predicates.runtime.buffers import Array, Record, part, record
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.bivariate import Domain
from reebspace.mesh.embedding import Embedding, boundary_triangles, embedding_of
from reebspace.mesh.equal_rows import number_rows
from reebspace.mesh.gluing import sorted_edges
from reebspace.mesh.grid import Grid

#: Cubes along the side of a grid's group. It is even, so that all groups of one shape have the same tets.
_SIDE = 4
GROUP_TETS = 5 * _SIDE**3
#: The box around its image, and its pattern, whose offsets are counted from the vertex `base`.
_GROUP = record(a0=np.float64, a1=np.float64, b0=np.float64, b1=np.float64, base=np.int32, pattern=np.int32)


class Groups(NamedTuple):
    """What kernels see of the index."""

    groups: Array
    #: Pattern p has the offsets from first_offset[p] up to first_offset[p + 1], and likewise edges and tets.
    first_offset: Array
    first_edge: Array
    first_tet: Array
    offsets: Array
    #: In a pattern's own numbers: two vertices for each edge; four vertices, and six edges, for each tet.
    edges: Array
    tets: Array
    tet_edges: Array
    #: For each vertex of the mesh: its image, with each axis scaled by a power of two, and three coordinates.
    points: Array
    positions: Array


class Pattern(NamedTuple):
    """One group's part of those arrays."""

    base: int
    offsets: Array
    edges: Array
    tets: Array
    tet_edges: Array


@dataclass(eq=False)
class RangeIndex:
    embedding: Embedding
    tables: Groups
    #: The points are the fields times 2 to these powers.
    shifts: tuple[int, int]

    @cached_property
    def boundary(self) -> Array:
        return boundary_triangles(self.embedding.mesh)

    @cached_property
    def bounds(self) -> tuple[float, float, float, float]:
        """Of the scaled points."""
        groups = self.tables.groups
        return groups["a0"].min(), groups["a1"].max(), groups["b0"].min(), groups["b1"].max()

    def groups_meeting(self, points: Array) -> Array:
        """The numbers of those whose box meets that around some scaled points."""
        groups, a, b = self.tables.groups, points["a"], points["b"]
        meets = (groups["a0"] <= a.max()) & (groups["a1"] >= a.min())
        return np.flatnonzero(meets & (groups["b0"] <= b.max()) & (groups["b1"] >= b.min()))


def build_index(domain: Domain, a: Array, b: Array) -> RangeIndex:
    embedding = embedding_of(domain)
    mesh = embedding.mesh
    points = np.empty(mesh.vertex_count, POINT)
    shifts = rescale(embedding.spread(a), points["a"]), rescale(embedding.spread(b), points["b"])
    positions = np.ascontiguousarray(mesh.positions(np.arange(mesh.vertex_count)), float)
    groups, tets, patterns = _grid_groups(mesh) if isinstance(mesh, Grid) else _listed_groups(mesh.cells, positions)
    tables = Groups(groups, *_in_own_numbers(tets, patterns), points, positions)  # type: ignore[call-arg]
    _find_boxes(tables)
    return RangeIndex(embedding, tables, shifts)


def _grid_groups(grid: Grid) -> tuple[Array, Array, Array]:
    """The groups; the tets of all patterns, as offsets; and the pattern of each of those."""
    steps = np.array([1, grid.shape[0], grid.shape[0] * grid.shape[1]])
    firsts = np.stack(np.meshgrid(*(np.arange(0, size - 1, _SIDE) for size in grid.shape[::-1]), indexing="ij")[::-1])
    firsts = firsts.reshape(3, -1).T
    groups = np.zeros(len(firsts), _GROUP)
    # Along each axis, the last group can be shorter.
    groups["base"], groups["pattern"] = firsts @ steps, (firsts + _SIDE >= grid.shape) @ (4, 2, 1)
    sizes = [(_SIDE + 1, (size - 1) % _SIDE + 1) for size in grid.shape]
    units = [Grid((nx, ny, nz)) for nx, ny, nz in itertools.product(*sizes)]
    tets = [(unit.cell_positions(unit.list_tets()) @ steps).astype(np.int32) for unit in units]
    return groups, np.concatenate(tets), np.repeat(np.arange(len(tets)), [len(own) for own in tets])


def _listed_groups(tets: Array, positions: Array) -> tuple[Array, Array, Array]:
    """The same for runs of tets along a Z-shaped curve. It goes by rank, which suits a graded mesh too."""
    places = np.zeros(len(positions), np.int64)
    for axis in range(3):
        ranks = np.searchsorted(np.sort(positions[:, axis]), positions[:, axis]) * 1024 // len(positions)
        for bit in range(10):
            places |= (ranks >> bit & 1) << (3 * bit + axis)
    patterns = np.arange(len(tets)) // GROUP_TETS
    groups = np.zeros(patterns[-1] + 1, _GROUP)
    groups["pattern"] = np.arange(len(groups))
    return groups, tets[np.argsort(places[tets].min(axis=1), kind="stable")], patterns


def _in_own_numbers(tets: Array, patterns: Array) -> tuple[Array, ...]:
    """The fields of `Groups` from `first_offset` to `tet_edges`."""
    marks = np.arange(patterns[-1] + 2)
    slots, vertices = number_rows(np.column_stack([np.repeat(patterns, 4), tets.ravel()]))
    slots, first_offset = slots.reshape(-1, 4), np.searchsorted(vertices[:, 0], marks)
    tet_edges, edges = number_rows(sorted_edges(slots))
    edge_patterns = vertices[edges[:, 0], 0]
    first_edge = np.searchsorted(edge_patterns, marks)
    own = (
        edges - first_offset[edge_patterns, None],
        slots - first_offset[patterns, None],
        tet_edges.reshape(-1, 6) - first_edge[patterns, None],
    )
    firsts = first_offset, first_edge, np.searchsorted(patterns, marks)
    return *firsts, vertices[:, 1].astype(np.int32), *(numbers.astype(np.int16, order="C") for numbers in own)


@inline
def pattern_of(tables: Groups, group: Record) -> Pattern:
    number = group.pattern
    first, last = tables.first_tet[number], tables.first_tet[number + 1]
    return Pattern(
        group.base,
        part(tables.offsets, tables.first_offset[number], tables.first_offset[number + 1]),
        part(tables.edges, 2 * tables.first_edge[number], 2 * tables.first_edge[number + 1]),
        part(tables.tets, 4 * first, 4 * last),
        part(tables.tet_edges, 6 * first, 6 * last),
    )


@inline
def vertex_of(pattern: Pattern, own: int) -> int:
    return pattern.base + pattern.offsets[own]


@inline
def tet_key(group: int, tet: int) -> int:
    """One number for a tet, from its group's and its own in that."""
    return group * GROUP_TETS + tet


@inline
def shared_bits(pattern: Pattern, codes: Array, tet: int) -> int:
    """The bits that the codes of all four corners have."""
    corners = part(pattern.tets, 4 * tet, 4 * tet + 4)
    return codes[corners[0]] & codes[corners[1]] & codes[corners[2]] & codes[corners[3]]


@kernel
def _find_boxes(tables: Groups) -> None:
    for number in range(len(tables.groups)):
        group = tables.groups[number]
        pattern = pattern_of(tables, group)
        a0, a1, b0, b1 = np.inf, -np.inf, np.inf, -np.inf
        for own in range(len(pattern.offsets)):
            point = tables.points[vertex_of(pattern, own)]
            a0, a1 = min(a0, point.a), max(a1, point.a)
            b0, b1 = min(b0, point.b), max(b1, point.b)
        group.a0, group.a1 = a0, a1
        group.b0, group.b1 = b0, b1
