"""The wedges at a vertex v: the pieces of sheets that surround it.

The edges of v, its *rays*, cut the directions into sectors. A *cell* is a triangle (v, x, y) in one sector that it
covers. Cells are joined along the fiber in each sector, then across the rays that leave their component unchanged.
"""

from typing import NamedTuple

import numpy as np

from predicates.buffers import Array, record
from predicates.full import Full
from predicates.jit import helper, inline
from predicates.orientation import is_left, precedes
from reebspace.edges.fiber import step
from reebspace.mesh.classes import find, unite
from reebspace.mesh.complex import Complex, Triangle, apex, is_ghost, mirror, rotate, spin, spoke_range, spoke_triangle
from reebspace.mesh.ring import BLADE, opens_strand, read_ring
from reebspace.sheets.skeleton import Skeleton, find_edge

#: Sector i follows ray i. A ray's leaves run from `first_leaf` to that of the next ray.
_RAY = record(vertex=np.int32, spoke=np.int32, edge=np.int32, first_leaf=np.int32)
#: The counter-clockwise triangle of v, the vertex of `ray` and `vertex`. It covers `span` sectors, from `cell` on.
_LEAF = record(ray=np.int32, vertex=np.int32, dart=np.int32, span=np.int32, cell=np.int32, outing=np.int32)
#: A fiber that leaves the star: the tet's link triangle, by its least and greatest vertex and its sum, and the
#: triangle that the fiber has reached.
_OUTING = record(
    low=np.int32, high=np.int32, total=np.int64, u=np.int32, w=np.int32, x=np.int32, dart=np.int32, state=np.int32
)
_UNDER_WAY, _RETURNED, _LOST = range(3)
#: A strand of a Jacobi edge at v, and its cell.
_TOUCH = record(edge=np.int32, strand=np.int32, cell=np.int32, outgoing=np.bool_)
#: At a cell that names its class. `touch` is the wedge's least touch and `ray` a regular ray that goes left, or -1.
_WEDGE = record(touch=np.int32, ray=np.int32, cut_after=np.bool_, bounded_left=np.bool_)
_COUNTS = record(rays=np.int64, leaves=np.int64, cells=np.int64, outings=np.int64, touches=np.int64)
_STRIDE = 16


class Star(NamedTuple):
    """Buffers for one vertex."""

    counts: Array
    rays: Array
    leaves: Array
    outings: Array
    touches: Array
    blades: Array
    #: Union-find over the cells: the components of each sector, and the wedges.
    components: Array
    parents: Array
    wedges: Array


def make_star(scale: int) -> Star:
    """Buffers that grow with `scale`."""
    few, many = 256 * scale, 2048 * scale
    lists = (np.empty(few, kind) for kind in (_RAY, _LEAF, _OUTING, _TOUCH, BLADE))
    return Star(np.zeros(1, _COUNTS), *lists, *(np.empty(many, kind) for kind in (np.int32, np.int32, _WEDGE)))  # type: ignore[call-arg]


@helper
def find_wedges(mesh: Complex, skeleton: Skeleton, star: Star, v: int) -> None:
    """Fill `star` for the vertex v."""
    interior = _sort_rays(mesh, skeleton, star, v)
    _list_leaves(mesh, star, v)
    _join_inside(mesh, star, v)
    _trace_outings(mesh, star, v, interior)
    _join_outside(star)
    _list_touches(mesh, star, v)
    _join_sectors(star)
    _describe_wedges(mesh, star, v)


@inline
def _turns_before(mesh: Complex, v: int, x: int, y: int) -> bool:
    x_right = precedes(mesh.plane, v, x)
    return x_right if x_right != precedes(mesh.plane, v, y) else is_left(mesh.plane, v, x, y)


@inline
def _sort_rays(mesh: Complex, skeleton: Skeleton, star: Star, v: int) -> bool:
    """List the rays counter-clockwise. Returns whether v is an interior vertex."""
    rays, count, interior = star.rays, 0, True
    for spoke in spoke_range(mesh, v):
        x, hole = v + mesh.spokes[spoke].offset, count
        if is_ghost(mesh, x):
            interior = False
            continue
        if count + 2 > len(rays):
            raise Full
        while hole and _turns_before(mesh, v, x, rays[hole - 1].vertex):
            rays[hole] = rays[hole - 1]
            hole -= 1
        rays[hole].vertex, rays[hole].spoke, rays[hole].edge = x, spoke, find_edge(skeleton, v, x)
        count += 1
    star.counts[0].rays = count
    return interior


@inline
def ray_of(star: Star, vertex: int) -> int:
    """The ray to a neighbour."""
    ray = 0
    while star.rays[ray].vertex != vertex:
        ray += 1
    return ray


@inline
def _sectors_from(star: Star, first: int, second: int) -> int:
    return second - first if second >= first else second - first + star.counts[0].rays


@inline
def _list_leaves(mesh: Complex, star: Star, v: int) -> None:
    counts, count, cells = star.counts[0], 0, 0
    for ray in range(counts.rays):
        star.rays[ray].first_leaf = count
        triangle = spoke_triangle(mesh, v, star.rays[ray].spoke)
        first = triangle.x
        while True:
            if not is_ghost(mesh, triangle.x) and is_left(mesh.plane, v, triangle.w, triangle.x):
                if count == len(star.leaves):
                    raise Full
                leaf = star.leaves[count]
                leaf.ray, leaf.vertex, leaf.dart, leaf.cell, leaf.outing = ray, triangle.x, triangle.dart, cells, -1
                leaf.span = _sectors_from(star, ray, ray_of(star, triangle.x))
                count, cells = count + 1, cells + leaf.span
            triangle = spin(mesh, triangle)
            if triangle.x == first:
                break
    if cells > len(star.parents):
        raise Full
    star.rays[counts.rays].first_leaf, counts.leaves, counts.cells, counts.outings = count, count, cells, 0
    for cell in range(cells):
        star.components[cell] = cell
        wedge = star.wedges[cell]
        wedge.touch, wedge.ray, wedge.cut_after, wedge.bounded_left = -1, -1, False, False


@helper
def leaf_of(star: Star, x: int, y: int) -> int:
    """The leaf (v, x, y), or -1 if that triangle is clockwise."""
    ray = ray_of(star, x)
    for leaf in range(star.rays[ray].first_leaf, star.rays[ray + 1].first_leaf):
        if star.leaves[leaf].vertex == y:
            return leaf
    return -1


@helper
def _join_shared_sectors(star: Star, first: int, second: int) -> int:
    """Join the cells of two leaves in each sector that both cover, and count those. The second may be -1."""
    if second < 0:
        return 0
    leaf, other, shared = star.leaves[first], star.leaves[second], 0
    offset = _sectors_from(star, other.ray, leaf.ray)
    for cell in range(leaf.cell, leaf.cell + leaf.span):
        if offset < other.span:
            unite(star.components, cell, other.cell + offset)
            shared += 1
        offset = 0 if offset + 1 == star.counts[0].rays else offset + 1
    return shared


@inline
def _join_inside(mesh: Complex, star: Star, v: int) -> None:
    """Follow the fiber from each leaf through one tet: to another leaf, or out of the star."""
    for number in range(star.counts[0].leaves):
        leaf = star.leaves[number]
        triangle = Triangle(v, star.rays[leaf.ray].vertex, leaf.vertex, leaf.dart)
        z = apex(mesh, triangle)
        if not is_ghost(mesh, z):
            shared = _join_shared_sectors(star, number, leaf_of(star, triangle.w, z))
            if not shared + _join_shared_sectors(star, number, leaf_of(star, z, triangle.x)):
                leaf.outing = _outing_through(star, spin(mesh, rotate(triangle)))


@inline
def _outing_through(star: Star, triangle: Triangle) -> int:
    u, w, x, dart = triangle
    count = star.counts[0].outings
    for number in range(count):
        known = star.outings[number]
        if known.total == u + w + x and known.low == min(u, w, x) and known.high == max(u, w, x):
            return number
    new = star.outings[count]
    new.low, new.high, new.total = min(u, w, x), max(u, w, x), u + w + x
    new.u, new.w, new.x, new.dart, new.state = u, w, x, dart, _UNDER_WAY
    star.counts[0].outings += 1
    return count


@inline
def _trace_outings(mesh: Complex, star: Star, v: int, interior: bool) -> None:
    """Trace the fibers that leave the star, in turns.

    While no fiber has met the boundary, the last one could only close a chain into a loop, which changes no component.
    It is not traced; and it is the longest.
    """
    under_way = star.counts[0].outings
    while under_way > interior:
        for number in range(star.counts[0].outings):
            outing = star.outings[number]
            if outing.state != _UNDER_WAY:
                continue
            triangle = Triangle(outing.u, outing.w, outing.x, outing.dart)
            for _ in range(_STRIDE):
                y = apex(mesh, triangle)
                if y == v or is_ghost(mesh, y):
                    outing.state = _RETURNED if y == v else _LOST
                    under_way, interior = under_way - 1, interior and y == v
                    break
                triangle = step(mesh, v, triangle, y)
            outing.u, outing.w, outing.x, outing.dart = triangle


@inline
def _join_outside(star: Star) -> None:
    for number in range(star.counts[0].leaves):
        if star.leaves[number].outing >= 0:
            outing = star.outings[star.leaves[number].outing]
            if outing.state == _RETURNED:
                _join_shared_sectors(star, number, leaf_of(star, outing.u, outing.w))
                _join_shared_sectors(star, number, leaf_of(star, outing.w, outing.x))
                _join_shared_sectors(star, number, leaf_of(star, outing.x, outing.u))


@inline
def _list_touches(mesh: Complex, star: Star, v: int) -> None:
    count = 0
    for number in range(star.counts[0].rays):
        ray = star.rays[number]
        if ray.edge < 0:
            continue
        triangle, outgoing = spoke_triangle(mesh, v, ray.spoke), precedes(mesh.plane, v, ray.vertex)
        blades, _ = read_ring(mesh, triangle if outgoing else mirror(mesh, triangle), star.blades)
        if count + blades > len(star.touches):
            raise Full
        for position in range(blades):
            blade, touch = star.blades[position], star.touches[count]
            if not opens_strand(star.blades, position):
                continue
            touch.edge, touch.strand, touch.outgoing = ray.edge, blade.strand, outgoing
            if blade.left == outgoing:
                touch.cell = star.leaves[leaf_of(star, ray.vertex, blade.vertex)].cell
            else:
                leaf = star.leaves[leaf_of(star, blade.vertex, ray.vertex)]
                touch.cell = leaf.cell + leaf.span - 1
                star.wedges[find(star.components, touch.cell)].cut_after = True
            count += 1
    star.counts[0].touches = count


@inline
def _join_sectors(star: Star) -> None:
    for cell in range(star.counts[0].cells):
        star.parents[cell] = find(star.components, cell)
    for number in range(star.counts[0].leaves):
        leaf = star.leaves[number]
        last = leaf.cell + leaf.span - 1
        for cell in range(leaf.cell, last):
            if not star.wedges[find(star.components, cell)].cut_after:
                unite(star.parents, cell, cell + 1)
        ray = star.rays[(leaf.ray + leaf.span) % star.counts[0].rays]
        if ray.edge < 0:
            unite(star.parents, last, star.leaves[ray.first_leaf].cell)


@inline
def _describe_wedges(mesh: Complex, star: Star, v: int) -> None:
    for number in range(star.counts[0].touches):
        touch = star.touches[number]
        wedge = star.wedges[find(star.parents, touch.cell)]
        wedge.bounded_left |= not touch.outgoing
        # The strands of an edge come in rising order, so the first in a wedge is the least of its component.
        if wedge.touch < 0:
            wedge.touch = number
    for number in range(star.counts[0].rays):
        ray = star.rays[number]
        if ray.edge < 0 and precedes(mesh.plane, ray.vertex, v):
            wedge = star.wedges[find(star.parents, star.leaves[ray.first_leaf].cell)]
            if wedge.ray < 0 or precedes(mesh.plane, ray.vertex, star.rays[wedge.ray].vertex):
                wedge.ray = number
