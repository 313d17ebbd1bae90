"""The Jacobi edges, directed left to right with their strands numbered, and the sides of the window if there is one.

Each of those is a *fence*.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from predicates.crossings import crosses
from predicates.orientation import is_left, precedes
from predicates.plane import Plane
from predicates.runtime.buffers import Array, Record, record
from predicates.runtime.intrinsics import rarely
from predicates.runtime.jit import helper, inline, kernel
from predicates.runtime.scratch import Scratch
from reebspace.mesh.bivariate import Bivariate
from reebspace.mesh.complex import Complex, Triangle, edge_triangle, spoke_number
from reebspace.mesh.jacobi_edges import MAX_RANK, EdgeClasses
from reebspace.mesh.ring import BLADE, Strands, read_ring, strand_counts
from reebspace.run.errors import InputError
from reebspace.run.threads import ThreadPool, spans

#: A Jacobi edge, or a side of the window.
EDGE = record(
    # Its sites, left to right; a side runs counter-clockwise.
    p=np.int32,
    q=np.int32,
    # The number of its strand 0 among the strands of all edges.
    base=np.int32,
    # The sides of the window that cut it, as edge numbers, or VERTEX.
    enter=np.int32,
    leave=np.int32,
    # The fields of `Strands`.
    ends=np.int16,
    closed=np.bool_,
    first_left=np.bool_,
    # False for an edge that misses the window.
    active=np.bool_,
)
#: In place of a crossing edge: the edge's own vertex.
VERTEX = -1


class Fences(NamedTuple):
    """The fences that bound sheets."""

    #: The Jacobi edges, then, counter-clockwise, the four sides of the window if there is one.
    edges: Array
    jacobi_count: int
    #: For each site, where the Jacobi edges start that have it as their lower site.
    first_edge: Array
    #: For each site, whether it is on a Jacobi edge.
    singular: Array
    #: `EdgeClasses.strand_sizes`.
    strand_sizes: Array


def make_fences(data: Bivariate, classes: EdgeClasses, window: Sequence[float] | None, pool: ThreadPool) -> Fences:
    """Describe the Jacobi edges. A window's corners go into the plane's spare points."""
    jacobi = classes.jacobi
    sites = data.domain.site_count
    count = len(jacobi)
    edges = np.zeros(count + 4 * (window is not None), EDGE)
    strands = strand_counts(jacobi).astype(np.int64)
    if strands.sum() >= 2**30 - 2**20:
        raise InputError(f"the {count:,} Jacobi edges have over 2^30 strands; use --stride, --crop or --smooth")
    edges["base"][:count], edges["base"][count:] = np.cumsum(strands) - strands, strands.sum()
    if window is not None:
        a0, a1, b0, b1 = window
        data.plane.points[sites : sites + 4] = [data.to_plane(*c) for c in ((a0, b0), (a1, b0), (a1, b1), (a0, b1))]
        sides = edges[count:]
        sides["p"], sides["q"] = sites + np.arange(4), sites + np.arange(1, 5) % 4
        sides["enter"] = sides["leave"] = VERTEX
    singular = np.zeros(sites, np.bool_)
    singular[jacobi["low"]] = singular[jacobi["high"]] = True
    first_edge = np.concatenate([[0], np.cumsum(np.bincount(jacobi["low"], minlength=sites))]).astype(np.int32)
    fences = Fences(edges, count, first_edge, singular, classes.strand_sizes)
    mesh = data.complex
    scratch = Scratch(lambda scale: np.empty(64 * scale, BLADE))

    def describe(span: tuple[int, int]) -> None:
        scratch.run(lambda blades: _describe(mesh, fences, jacobi, *span, blades))

    pool.map("Strands", describe, spans(count, min(1 << 17, count // pool.cores + 1)))
    return fences


@inline
def strands_of(edge: Record) -> Strands:
    return Strands(edge.ends, edge.closed, edge.first_left)


@inline
def find_edge(fences: Fences, u: int, w: int) -> int:
    """The number of the Jacobi edge between two sites, or -1."""
    for number in range(fences.first_edge[min(u, w)], fences.first_edge[min(u, w) + 1]):
        if fences.edges[number].p + fences.edges[number].q == u + w:
            return number
    return -1


@inline
def edge_under(mesh: Complex, fences: Fences, triangle: Triangle) -> int:
    """`find_edge` for a triangle whose edge uw is a Jacobi edge. It reads no edge's record, which is far in memory."""
    rank = -fences.strand_sizes[spoke_number(mesh, triangle)]
    if rarely(rank == MAX_RANK):
        return find_edge(fences, triangle.u, triangle.w)
    return fences.first_edge[min(triangle.u, triangle.w)] + rank


@helper
def in_window(plane: Plane, fences: Fences, point: int) -> bool:
    """Whether a point lies in the window; always, if there is none."""
    for side in range(fences.jacobi_count, len(fences.edges)):
        if not is_left(plane, fences.edges[side].p, fences.edges[side].q, point):
            return False
    return True


@helper
def side_left_by(plane: Plane, fences: Fences, p: int, q: int) -> int:
    """The side by which the segment from p to q leaves the window, or VERTEX."""
    for number in range(fences.jacobi_count, len(fences.edges)):
        side = fences.edges[number]
        if crosses(plane, side.p, side.q, p, q) and is_left(plane, side.p, side.q, p):
            return number
    return VERTEX


@kernel
def _describe(mesh: Complex, fences: Fences, jacobi: Array, start: int, stop: int, blades: Array) -> None:
    for number in range(start, stop):
        edge = fences.edges[number]
        p = jacobi[number].low
        q = jacobi[number].high
        if precedes(mesh.plane, q, p):
            p, q = q, p
        edge.p, edge.q = p, q
        edge.ends, edge.closed, edge.first_left = read_ring(mesh, edge_triangle(mesh, p, q), blades)[1]
        edge.enter, edge.leave = side_left_by(mesh.plane, fences, q, p), side_left_by(mesh.plane, fences, p, q)
        edge.active = edge.enter != VERTEX or in_window(mesh.plane, fences, p)
