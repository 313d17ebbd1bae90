"""Cuts the cells at faces that do not match, so that both sides have the same triangles.

Each such face is replaced by the polygons that it has in common with the other side. An edge is cut at the points that
lie on it, also in the cells that only touch it there. A cell that changes becomes a cone from its centre, and so does a
polygon that has a point within a side. Any other polygon is a fan from its least vertex, as in the cells that stay.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.dataset import CellBlock
from reebspace.io.vtk_objects.cells import cut_blocks
from reebspace.mesh.equal_rows import first_equal, number_rows, pair_up
from reebspace.mesh.joining.border import Border
from reebspace.mesh.joining.boxes import BoxTree, boxes_around
from reebspace.mesh.joining.contacts import CellFaces, Contacts, Polygons, common_polygons, cross, planes_of
from reebspace.mesh.validity import place
from reebspace.run.errors import InputError

#: Three points are in a line if the sine of their angle is below this.
_STRAIGHT = 1e-4
#: The diagonals of a warped square are at most this share of its shortest side apart. With more, it is a cavity.
_MOST_WARPED = 0.25


class Means(NamedTuple):
    """New points, each a weighted mean of earlier ones. There is a row for each term, point by point."""

    points: Array
    parents: Array
    weights: Array

    def extend(self, values: Array) -> Array:
        """An array over the earlier points, with the new ones after them. Equal parents give just their value."""
        terms = values[self.parents].astype(float)
        starts = np.flatnonzero(np.diff(self.points, prepend=-1))
        with np.errstate(invalid="ignore"):
            offsets = ((terms - terms[starts][self.points]).T * self.weights).T
        return np.concatenate([values, terms[starts] + np.add.reduceat(offsets, starts)]) if len(starts) else values


def _centres(owners: Array, vertices: Array) -> tuple[Array, Means]:
    """The distinct owners, and for each a point at the mean of its vertices."""
    order = np.argsort(owners, kind="stable")
    distinct, numbers, counts = np.unique(owners[order], return_inverse=True, return_counts=True)
    return distinct, Means(numbers, vertices[order], 1 / counts[numbers])


def recut(faces: CellFaces, blocks: list[CellBlock], contacts: Contacts, reaches: Array) -> tuple[Array, list[Means]]:
    """All tets of the mesh, and the points that are added for them, in order."""
    common, parents, weights = common_polygons(faces, contacts)
    crossings = Means(np.repeat(np.arange(len(parents)), 4), parents.ravel(), weights.ravel())
    points, reaches = crossings.extend(faces.points), np.nan_to_num(crossings.extend(reaches))
    is_covered = np.isin(np.arange(len(faces.cells)), contacts.faces)
    # Only the cells at a vertex of a contact can have an edge with a point on it.
    is_at_contact = np.isin(np.arange(len(points)), faces.corners[is_covered])
    near = np.flatnonzero(np.isin(faces.cells, faces.cells[is_at_contact[faces.corners].any(axis=1)]))
    distinct = np.unique(faces.firsts[near])
    hanging = np.unique(common.starts)
    rings, is_ring_cut = _cut_sides(_rings_of(faces, distinct), points, hanging, reaches)
    common, is_common_cut = _cut_sides(common, points, hanging, reaches)
    rest, rest_faces = _remainders(faces, contacts, rings, common, points)

    # Polygons are numbered: the faces, then the common ones, then the triangles of the remainders.
    first_common, first_rest = len(faces.cells), len(faces.cells) + len(contacts.faces)
    owners = np.concatenate([rings.owners, first_common + common.owners, first_rest + rest.owners])
    starts = np.concatenate([rings.starts, common.starts, rest.starts])
    stops = np.concatenate([rings.stops, common.stops, rest.stops])
    is_cut = np.concatenate([is_ring_cut, is_common_cut, np.zeros(len(rest.owners), bool)])
    centred, centres = _centres(*(own[np.isin(owners, owners[is_cut])] for own in (owners, starts)))
    hubs = np.full(first_rest + len(rest_faces), len(points))
    np.minimum.at(hubs, owners, starts)
    hubs[centred] = len(points) + np.arange(len(centred))
    is_fan = (starts != hubs[owners]) & (stops != hubs[owners])
    triangles, owners = np.column_stack([hubs[owners], starts, stops])[is_fan], owners[is_fan]

    # Which face has which polygon.
    plain = near[~is_covered[near]]
    of_faces = np.concatenate([plain, contacts.faces.ravel(), rest_faces])
    commons, rests = first_common + np.arange(len(contacts.faces)), first_rest + np.arange(len(rest_faces))
    polygons = np.concatenate([faces.firsts[plain], commons.repeat(2), rests])
    is_changed = np.isin(polygons, centred) | (np.bincount(of_faces)[of_faces] > 1)
    is_coned = np.isin(np.arange(faces.cell_count), faces.cells[of_faces[is_changed]])
    of_coned = is_coned[faces.cells]
    coned, apexes = _centres(faces.cells[of_coned].repeat(4), faces.corners[of_coned].ravel())
    of_faces, polygons = of_faces[of_coned[of_faces]], polygons[of_coned[of_faces]]
    uses, rows = _matches(polygons, owners)
    tips = len(points) + len(centred) + np.searchsorted(coned, faces.cells[of_faces[uses]])
    tets = np.concatenate([_cut_others(blocks, is_coned), np.column_stack([tips, triangles[rows]])])
    return tets.astype(np.int32), [crossings, centres, apexes]


def _matches(wanted: Array, keys: Array) -> tuple[Array, Array]:
    """All pairs of places in the two that have the same number. `keys` do not fall."""
    first, stop = np.searchsorted(keys, wanted), np.searchsorted(keys, wanted, "right")
    rows = np.repeat(np.arange(len(wanted)), stop - first)
    return rows, first[rows] + np.arange(len(rows)) - np.searchsorted(rows, rows)


def _rings_of(faces: CellFaces, numbers: Array) -> Polygons:
    starts, stops = faces.corners[numbers].ravel(), np.roll(faces.corners[numbers], -1, axis=1).ravel()
    return Polygons(*(own[starts != stops] for own in (numbers.repeat(4), starts, stops)))


def _cut_sides(polygons: Polygons, points: Array, hanging: Array, reaches: Array) -> tuple[Polygons, Array]:
    """With each side cut at the `hanging` points that lie within it. Also returns which sides are such parts."""
    ends = np.column_stack([polygons.starts, polygons.stops])
    # A polygon's neighbour runs along their side the other way, and must find the same points.
    numbers, edges = number_rows(np.sort(ends, axis=1))
    tree = BoxTree(boxes_around(points[hanging, None], reaches[hanging, None]))
    rows, found = tree.overlapping(boxes_around(points[edges]))
    found = hanging[found]
    steps, offsets = points[edges[rows, 1]] - points[edges[rows, 0]], points[found] - points[edges[rows, 0]]
    with np.errstate(invalid="ignore"):
        shares = (steps * offsets).sum(axis=1) / (steps * steps).sum(axis=1)
    is_on_line = np.linalg.norm(offsets - shares[:, None] * steps, axis=1) <= reaches[found]
    is_within = (shares > 0) & (shares < 1) & (found[:, None] != edges[rows]).all(axis=1)
    chosen = np.flatnonzero(is_on_line & is_within)
    chosen = chosen[np.argsort(rows[chosen], kind="stable")]
    sides, hits = _matches(numbers, rows[chosen])
    along = np.where(ends[sides, 0] < ends[sides, 1], shares[chosen[hits]], 1 - shares[chosen[hits]])
    # Each side starts at its own start, and again at each point on it.
    every = np.append(np.arange(len(ends)), sides)
    order = np.lexsort((np.append(np.full(len(ends), -1), along), every))
    every, starts = every[order], np.append(polygons.starts, found[chosen[hits]])[order]
    stops = np.where(np.diff(every, append=-1) == 0, np.roll(starts, -1), polygons.stops[every])
    return Polygons(polygons.owners[every], starts, stops), np.bincount(every)[every] > 1


def _remainders(
    faces: CellFaces, contacts: Contacts, rings: Polygons, common: Polygons, points: Array
) -> tuple[Polygons, Array]:
    """Triangles for what the common polygons leave of their faces, and the face of each."""
    covered = np.unique(contacts.faces)
    own = np.isin(rings.owners, covered)
    rows = [np.column_stack(rings)[own]]
    normals = planes_of(points[faces.corners[contacts.faces.ravel()]]).axes[:, 2].reshape(-1, 2, 3)
    for which in (0, 1):
        # A polygon runs around the normal of its first face. Taken backwards, it cancels the sides that it covers.
        is_alike = ((normals[:, 0] * normals[:, which]).sum(axis=1) > 0)[common.owners, None]
        ends = np.column_stack([common.starts, common.stops])
        rows.append(np.column_stack([contacts.faces[common.owners, which], np.where(is_alike, ends[:, ::-1], ends)]))
    sides = np.concatenate(rows)
    first = first_equal(np.column_stack([sides[:, 0], np.sort(sides[:, 1:], axis=1)]))
    sides = sides[np.bincount(first)[first] == 1]
    sides = sides[np.argsort(sides[:, 0], kind="stable")]
    triangles, owners = [], []
    for left in np.split(sides, np.flatnonzero(np.diff(sides[:, 0])) + 1) if len(sides) else ():
        corners, vertices = points[faces.corners[left[0, 0]]], np.unique(left[:, 1:])
        flat = planes_of(corners[None]).coordinates(points[None, vertices])[0, :, :2]
        filled = fill_remainder(set(map(tuple, left[:, 1:].tolist())), dict(zip(vertices.tolist(), flat, strict=True)))
        if filled is None:
            raise InputError(
                f"the cells at {place(corners)} lie on each other with faces that do not match, and cannot be joined; "
                "resample the mesh to one grid, or keep them apart with --no-merge-points"
            )
        triangles += filled
        owners += [left[0, 0]] * len(filled)
    cells = np.array(triangles, int).reshape(-1, 3)
    rest = Polygons(np.arange(len(cells)).repeat(3), cells.ravel(), np.roll(cells, -1, axis=1).ravel())
    return rest, np.array(owners, int)


def _cut_others(blocks: list[CellBlock], is_coned: Array) -> Array:
    """The tets of the cells that stay, which are numbered as in `CellFaces`."""
    parts = [(block.nodes, faces) for block in blocks for faces in block.parts]
    masks = np.split(~is_coned, np.cumsum([len(nodes) for nodes, _ in parts])[:-1])
    return cut_blocks([CellBlock(nodes[mask], (faces,)) for (nodes, faces), mask in zip(parts, masks, strict=True)], 3)


def fill_remainder(sides: set[tuple[int, int]], places: dict[int, Array]) -> list[tuple[int, int, int]] | None:
    """Triangles on the left of the sides, whose vertices have the `places` in a plane. None if they enclose no region.

    Each step cuts a triangle off one side: that to the vertex from which the side looks widest. It holds no other
    vertex, so this also works around holes.
    """
    front = set(sides)
    triangles: list[tuple[int, int, int]] = []
    while front:
        u, w = min(front)
        visible = [x for x in sorted({start for start, _ in front}) if _is_free(u, w, x, front, places)]
        if not visible or len(triangles) > 2 * len(sides):
            return None
        x = min(visible, key=lambda x: _direction(places[u] - places[x]) @ _direction(places[w] - places[x]))
        triangles.append((u, w, x))
        for side in ((u, w), (w, x), (x, u)):
            if side in front:
                front.remove(side)
            else:
                front.add(side[::-1])
    return triangles


def _is_free(u: int, w: int, x: int, front: set[tuple[int, int]], places: dict[int, Array]) -> bool:
    """Whether x is left of uw, and the ways to it cross no side."""

    def turn(p: int, q: int, r: int) -> int:
        if r in (p, q):
            return 0
        sine = cross(_direction(places[q] - places[p]), _direction(places[r] - places[p]))
        return int(np.sign(sine)) if abs(sine) > _STRAIGHT else 0

    def crosses(end: int, p: int, q: int) -> bool:
        return turn(end, x, p) * turn(end, x, q) < 0 and turn(p, q, end) * turn(p, q, x) < 0

    return turn(u, w, x) > 0 and not any(crosses(end, p, q) for p, q in front for end in (u, w))


def _direction(vector: Array) -> Array:
    return vector / (np.hypot(*vector) or 1.0)


def tets_between_diagonals(border: Border) -> Array:
    """(n, 4) the two ends of one diagonal, and those of the other."""
    turned = [np.roll(border.facets, -steps, axis=1).ravel() for steps in range(3)]
    edges = np.column_stack([np.minimum(turned[0], turned[1]), np.maximum(turned[0], turned[1])])
    first = first_equal(edges)
    # A diagonal lies in just two triangles of the border. The square's sides lie in four.
    later = np.flatnonzero((first != np.arange(len(first))) & (np.bincount(first)[first] == 2))
    tips = np.sort(np.column_stack([turned[2][later], turned[2][first[later]]]), axis=1)
    squares = np.hstack([edges[later], tips])
    partners = pair_up(first_equal(np.sort(squares, axis=1)))
    chosen = np.flatnonzero(partners > np.arange(len(squares)))
    are_crossed = (squares[chosen, :2] == squares[partners[chosen], 2:]).all(axis=1)
    # The four faces of a lone tet look the same.
    is_one_tet = border.owners[later[chosen] // 3] == border.owners[later[partners[chosen]] // 3]
    squares = squares[chosen[are_crossed & ~is_one_tet]]
    return squares[_are_flat(border.points[squares])]


def _are_flat(corners: Array) -> Array:
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 3] - corners[:, 2])
    gaps = np.abs((normals * (corners[:, 2] - corners[:, 0])).sum(axis=1))
    sides = np.linalg.norm(corners[:, [0, 0, 1, 1]] - corners[:, [2, 3, 2, 3]], axis=2)
    return gaps < _MOST_WARPED * sides.min(axis=1) * np.linalg.norm(normals, axis=1)
