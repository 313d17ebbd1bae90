"""Edge classes: which edges are regular, definite or indefinite."""

from typing import NamedTuple

import numpy as np

from predicates.orientation import TIED, estimate, exact_side, is_certain
from predicates.plane import Plane
from predicates.runtime.buffers import Array, join_records, record
from predicates.runtime.intrinsics import rarely, select
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.bivariate import Bivariate, Domain
from reebspace.mesh.complex import (
    Complex,
    Triangle,
    is_ghost,
    ring_size,
    spin,
    spoke_number,
    spoke_number_back,
    spoke_range,
    spoke_total,
    spoke_triangle,
)
from reebspace.mesh.equal_rows import first_equal
from reebspace.mesh.fetching import fetch_star
from reebspace.mesh.validity import place
from reebspace.run.errors import InputError
from reebspace.run.threads import ThreadPool, spans

#: Its two sites, low < high, the sign changes in its link, whether the link is a circle, and whether the
#: perturbation put a vertex of the link on its side.
JACOBI_EDGE = record(low=np.int32, high=np.int32, ends=np.int16, closed=np.bool_, perturbed=np.bool_)
#: The *rank* of a Jacobi edge is its place among those of its lower site. This stands for it and all greater ones.
MAX_RANK = 127
#: Counts around an edge are 16-bit numbers.
MAX_RING = 2**15 - 1
_SITES_PER_CHUNK = 1 << 15


class EdgeClasses(NamedTuple):
    """What classifying the edges gives."""

    #: The Jacobi edges, in rising order of their sites.
    jacobi: Array
    edge_count: int
    #: If asked for, by `spoke_number`: the triangles on the left of a regular edge, or minus a Jacobi edge's rank.
    strand_sizes: Array


def classify_edges(data: Bivariate, pool: ThreadPool, with_sizes: bool = False) -> EdgeClasses:
    """Classify every edge."""
    if not data.domain.tet_count:
        return EdgeClasses(*_fold_edges(data.plane, data.domain), np.zeros(0, np.int16))
    mesh = data.complex_by(pool)
    # Only a vertex with many edges can have one with a large ring.
    degrees, sites = np.diff(mesh.spoke_start), data.domain.site_count
    if degrees.max() > MAX_RING and mesh.darts["ring"].max() > MAX_RING:
        raise InputError(f"an edge lies in more than {MAX_RING:,} tets; remesh the input")
    sizes = np.zeros(spoke_total(mesh) * with_sizes, np.int16)

    def classify(span: tuple[int, int]) -> tuple[Array, int]:
        room = degrees[span[0] : span[1]].sum() if mesh.kind_mask < 0 else degrees.max() * (span[1] - span[0])
        found = np.empty(room, JACOBI_EDGE)
        count, edges = _classify(mesh, *span, found, sizes)
        return found[:count].view(np.uint8).copy(), edges

    parts = pool.map("Jacobi set", classify, spans(sites, min(_SITES_PER_CHUNK, sites // pool.cores + 1)))
    return EdgeClasses(join_records([part for part, _ in parts], JACOBI_EDGE), sum(edges for _, edges in parts), sizes)


class _Link(NamedTuple):
    """The link edges whose ends lie on different sides of an edge's image, and the link vertices by side."""

    changes: int
    left: int
    right: int
    closed: bool
    perturbed: bool


@inline
def _survey_link(mesh: Complex, triangle: Triangle, size: int) -> _Link:
    first = side = _side(mesh, triangle)
    changes = 0
    left = int(side > 0)
    right = int(side < 0)
    is_perturbed = abs(side) == TIED
    for _ in range(size - 1):
        triangle = spin(mesh, triangle)
        previous = side
        side = _side(mesh, triangle)
        changes = changes + (previous * side < 0)
        left = left + (side > 0)
        right = right + (side < 0)
        is_perturbed |= abs(side) == TIED
    return _Link(changes + (first * side < 0), left, right, left + right == size, is_perturbed)


@inline
def _side(mesh: Complex, triangle: Triangle) -> int:
    """As `exact_side`; 0 for a ghost, whose determinant is NaN and never certain."""
    determinant = estimate(mesh.plane, triangle.u, triangle.w, triangle.x)
    side = (determinant.value > 0) - (determinant.value < 0)
    if rarely(not is_certain(determinant)):
        side = 0 if is_ghost(mesh, triangle.x) else exact_side(mesh.plane, triangle.u, triangle.w, triangle.x)
    return side


@kernel
def _classify(mesh: Complex, start: int, stop: int, found: Array, sizes: Array) -> tuple[int, int]:
    count, edges = 0, 0
    for vertex in range(start, stop):
        if is_ghost(mesh, vertex):
            continue
        fetch_star(mesh, vertex)
        first = count
        for spoke in spoke_range(mesh, vertex):
            triangle = spoke_triangle(mesh, vertex, spoke)
            if triangle.w > vertex and not is_ghost(mesh, triangle.w):
                link = _survey_link(mesh, triangle, ring_size(mesh, triangle))
                edge = found[count]
                edge.low = vertex
                edge.high = triangle.w
                edge.ends = link.changes
                edge.closed = link.closed
                edge.perturbed = link.perturbed
                regular = link.changes == 1 + link.closed
                rank = min(count - first, MAX_RANK)
                count += not regular
                if len(sizes):
                    sizes[spoke_number(mesh, triangle)] = select(regular, link.left, -rank)
                    sizes[spoke_number_back(mesh, triangle)] = select(regular, link.right, -rank)
                edges += 1
    return count, edges


def _fold_edges(plane: Plane, surface: Domain) -> tuple[Array, int]:
    """On a surface, the Jacobi edges are those whose whole link is on one side: folds, and the boundary."""
    corners = np.sort(surface.list_tets(), axis=1)[:, [[0, 1, 2], [0, 2, 1], [1, 2, 0]]].reshape(-1, 3)
    first = first_equal(corners[:, :2])
    sides = np.empty(len(corners), np.int8)
    _sides(plane, np.ascontiguousarray(corners), sides)
    triangles = np.bincount(first)
    on_left = np.bincount(first, sides > 0)
    if triangles.max() > 2:
        raise InputError(
            f"the surface is not a manifold: {(triangles > 2).sum():,} edges lie in more than two triangles, the first "
            f"at {place(surface.positions(corners[np.argmax(triangles > 2), :2]))}; separate the surfaces there"
        )
    rows = np.flatnonzero((triangles > 0) & ((on_left == 0) | (on_left == triangles)))
    rows = rows[np.lexsort((corners[rows, 1], corners[rows, 0]))]
    found = np.zeros(len(rows), JACOBI_EDGE)
    found["low"] = corners[rows, 0]
    found["high"] = corners[rows, 1]
    found["closed"] = triangles[rows] == 2
    found["perturbed"] = np.bincount(first, np.abs(sides) == TIED)[rows] > 0
    return found, int(np.count_nonzero(triangles))


@kernel
def _sides(plane: Plane, corners: Array, sides: Array) -> None:
    for row in range(len(sides)):
        sides[row] = exact_side(plane, corners[3 * row], corners[3 * row + 1], corners[3 * row + 2])
