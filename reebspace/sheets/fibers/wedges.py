"""The wedges at a vertex v: the pieces of sheets that surround it.

The edges of v, its *rays*, cut the directions into sectors. A *tile* is a triangle (v, x, y) in one sector that it
covers. Tiles are joined along the fiber in each sector, then across the rays that leave their component unchanged.
A *leaf* is a whole triangle at v.
"""

from typing import NamedTuple

import numpy as np

from predicates.orientation import is_left, precedes
from predicates.runtime.buffers import Array, record
from predicates.runtime.jit import helper, inline
from predicates.runtime.scratch import Full
from reebspace.mesh.complex import Complex, Triangle, apex, is_ghost, mirror, rotate, spin, spoke_range, spoke_triangle
from reebspace.mesh.fetching import fetch_star
from reebspace.mesh.ring import BLADE, opens_strand, read_ring
from reebspace.mesh.union_find import find, unite
from reebspace.sheets.fences import Fences, find_edge
from reebspace.sheets.fibers.covering import step

#: An edge from v. Sector i follows ray i.
_RAY = record(
    # Its other vertex, and its index in `Complex.spokes`.
    vertex=np.int32,
    spoke=np.int32,
    # Its number as a Jacobi edge, or -1.
    edge=np.int32,
    # Its leaves run from here to the first leaf of the next ray.
    first_leaf=np.int32,
)
#: A counter-clockwise triangle at v.
_LEAF = record(
    # It is (v, the vertex of `ray`, `vertex`), with this dart.
    ray=np.int32,
    vertex=np.int32,
    dart=np.int32,
    # It covers `span` sectors, with one tile in each, numbered from `tile` on.
    span=np.int32,
    tile=np.int32,
    # The fiber by which it leaves the star, or -1.
    outing=np.int32,
)
#: A fiber that leaves the star: the tet's link triangle, by its least and greatest vertex and its sum, and the
#: triangle that the fiber has reached.
_OUTING = record(
    low=np.int32, high=np.int32, total=np.int64, u=np.int32, w=np.int32, x=np.int32, dart=np.int32, state=np.int32
)
_UNDER_WAY, _RETURNED, _LOST = range(3)
#: A strand of a Jacobi edge at v, and its tile.
_TOUCH = record(edge=np.int32, strand=np.int32, tile=np.int32, outgoing=np.bool_)
#: At a tile that names its class. `touch` is the wedge's least touch and `ray` a regular ray that goes left, or -1.
_WEDGE = record(
    touch=np.int32,
    ray=np.int32,
    # At a tile that names a component: whether a Jacobi edge ends that component at the next ray.
    cut_after=np.bool_,
    # Whether a Jacobi edge from the left bounds the wedge. If none does, v may be the leftmost point of a hole.
    bounded_left=np.bool_,
)
_COUNTS = record(rays=np.int64, leaves=np.int64, tiles=np.int64, outings=np.int64, touches=np.int64)
_STRIDE = 16


class Star(NamedTuple):
    """Buffers for one vertex."""

    counts: Array
    rays: Array
    leaves: Array
    outings: Array
    touches: Array
    blades: Array
    #: Union-find over the tiles: the components of each sector, and the wedges.
    components: Array
    parents: Array
    wedges: Array


def make_star(scale: int) -> Star:
    """Buffers that grow with `scale`."""
    few, many = 256 * scale, 2048 * scale
    lists = (np.empty(few, kind) for kind in (_RAY, _LEAF, _OUTING, _TOUCH, BLADE))
    return Star(np.zeros(1, _COUNTS), *lists, *(np.empty(many, kind) for kind in (np.int32, np.int32, _WEDGE)))  # type: ignore[call-arg]


@helper
def find_wedges(mesh: Complex, fences: Fences, star: Star, v: int) -> None:
    """Fill `star` for the vertex v."""
    fetch_star(mesh, v)
    interior = _sort_rays(mesh, fences, star, v)
    _list_leaves(mesh, star, v)
    _join_inside(mesh, star, v)
    _trace_outings(mesh, star, v, interior)
    _join_outside(star)
    _list_touches(mesh, star, v)
    _join_sectors(star)
    _describe_wedges(mesh, star, v)


@inline
def _turns_before(mesh: Complex, v: int, x: int, y: int) -> bool:
    """Whether the ray to x comes before that to y, counter-clockwise from straight down."""
    x_right = precedes(mesh.plane, v, x)
    return x_right if x_right != precedes(mesh.plane, v, y) else is_left(mesh.plane, v, x, y)


@inline
def _sort_rays(mesh: Complex, fences: Fences, star: Star, v: int) -> bool:
    """List the rays counter-clockwise. Returns whether v is an interior vertex."""
    rays = star.rays
    count = 0
    interior = True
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
        rays[hole].vertex = x
        rays[hole].spoke = spoke
        rays[hole].edge = find_edge(fences, v, x)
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
    """List the counter-clockwise triangles at v by their first ray, and give each its tiles."""
    counts = star.counts[0]
    count = 0
    tiles = 0
    for ray in range(counts.rays):
        star.rays[ray].first_leaf = count
        triangle = spoke_triangle(mesh, v, star.rays[ray].spoke)
        first = triangle.x
        while True:
            if not is_ghost(mesh, triangle.x) and is_left(mesh.plane, v, triangle.w, triangle.x):
                if count == len(star.leaves):
                    raise Full
                leaf = star.leaves[count]
                leaf.ray = ray
                leaf.vertex = triangle.x
                leaf.dart = triangle.dart
                leaf.tile = tiles
                leaf.outing = -1
                leaf.span = _sectors_from(star, ray, ray_of(star, triangle.x))
                count, tiles = count + 1, tiles + leaf.span
            triangle = spin(mesh, triangle)
            if triangle.x == first:
                break
    if tiles > len(star.parents):
        raise Full
    star.rays[counts.rays].first_leaf = count
    counts.leaves = count
    counts.tiles = tiles
    counts.outings = 0
    for tile in range(tiles):
        star.components[tile] = tile
        wedge = star.wedges[tile]
        wedge.touch = -1
        wedge.ray = -1
        wedge.cut_after = False
        wedge.bounded_left = False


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
    """Join the tiles of two leaves in each sector that both cover, and count those. The second may be -1."""
    if second < 0:
        return 0
    leaf = star.leaves[first]
    other = star.leaves[second]
    shared = 0
    offset = _sectors_from(star, other.ray, leaf.ray)
    for tile in range(leaf.tile, leaf.tile + leaf.span):
        if offset < other.span:
            unite(star.components, tile, other.tile + offset)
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
    """The outing that leaves the star by a triangle of its link; a new one if no leaf has used that yet."""
    u, w, x, dart = triangle
    count = star.counts[0].outings
    for number in range(count):
        known = star.outings[number]
        if known.total == u + w + x and known.low == min(u, w, x) and known.high == max(u, w, x):
            return number
    new = star.outings[count]
    new.low = min(u, w, x)
    new.high = max(u, w, x)
    new.total = u + w + x
    new.u = u
    new.w = w
    new.x = x
    new.dart = dart
    new.state = _UNDER_WAY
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
    """Join each leaf whose fiber came back to the star with the leaves that it came back to."""
    for number in range(star.counts[0].leaves):
        if star.leaves[number].outing >= 0:
            outing = star.outings[star.leaves[number].outing]
            if outing.state == _RETURNED:
                _join_shared_sectors(star, number, leaf_of(star, outing.u, outing.w))
                _join_shared_sectors(star, number, leaf_of(star, outing.w, outing.x))
                _join_shared_sectors(star, number, leaf_of(star, outing.x, outing.u))


@inline
def _list_touches(mesh: Complex, star: Star, v: int) -> None:
    """List the strands of the Jacobi edges at v, each with the tile next to its edge."""
    count = 0
    for number in range(star.counts[0].rays):
        ray = star.rays[number]
        if ray.edge < 0:
            continue
        triangle = spoke_triangle(mesh, v, ray.spoke)
        outgoing = precedes(mesh.plane, v, ray.vertex)
        blades, _ = read_ring(mesh, triangle if outgoing else mirror(mesh, triangle), star.blades)
        if count + blades > len(star.touches):
            raise Full
        for position in range(blades):
            blade, touch = star.blades[position], star.touches[count]
            if not opens_strand(star.blades, position):
                continue
            touch.edge = ray.edge
            touch.strand = blade.strand
            touch.outgoing = outgoing
            if blade.left == outgoing:
                touch.tile = star.leaves[leaf_of(star, ray.vertex, blade.vertex)].tile
            else:
                leaf = star.leaves[leaf_of(star, blade.vertex, ray.vertex)]
                touch.tile = leaf.tile + leaf.span - 1
                star.wedges[find(star.components, touch.tile)].cut_after = True
            count += 1
    star.counts[0].touches = count


@inline
def _join_sectors(star: Star) -> None:
    """Join the components of neighbouring sectors into wedges, wherever no Jacobi edge lies between them."""
    for tile in range(star.counts[0].tiles):
        star.parents[tile] = find(star.components, tile)
    for number in range(star.counts[0].leaves):
        leaf = star.leaves[number]
        last = leaf.tile + leaf.span - 1
        for tile in range(leaf.tile, last):
            if not star.wedges[find(star.components, tile)].cut_after:
                unite(star.parents, tile, tile + 1)
        ray = star.rays[(leaf.ray + leaf.span) % star.counts[0].rays]
        if ray.edge < 0:
            unite(star.parents, last, star.leaves[ray.first_leaf].tile)


@inline
def _describe_wedges(mesh: Complex, star: Star, v: int) -> None:
    """Give each wedge its least touch, and its regular ray that reaches furthest left."""
    for number in range(star.counts[0].touches):
        touch = star.touches[number]
        wedge = star.wedges[find(star.parents, touch.tile)]
        wedge.bounded_left |= not touch.outgoing
        # The strands of an edge come in rising order, so the first in a wedge is the least of its component.
        if wedge.touch < 0:
            wedge.touch = number
    for number in range(star.counts[0].rays):
        ray = star.rays[number]
        if ray.edge < 0 and precedes(mesh.plane, ray.vertex, v):
            wedge = star.wedges[find(star.parents, star.leaves[ray.first_leaf].tile)]
            if wedge.ray < 0 or precedes(mesh.plane, ray.vertex, star.rays[wedge.ray].vertex):
                wedge.ray = number
