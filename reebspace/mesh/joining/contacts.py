"""Finds the faces of cells that lie on each other without matching, and the polygons that they have in common.

This looks at the cells before they are cut into tets. A hanging node in the middle of a warped square lies on neither
of the square's two triangles.
"""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.dataset import CellBlock
from reebspace.mesh.equal_rows import first_equal, number_rows
from reebspace.mesh.joining.border import Border
from reebspace.mesh.joining.boxes import BoxTree, boxes_around
from reebspace.run.threads import spans

#: Faces are opposite if the cosine between their outward normals is below this. The parts of a warped one tilt.
_OPPOSITE = -0.8
_FACES_AT_ONCE = 1 << 14


class CellFaces:
    """The faces of all cells, each with three or four corners. A block's parts count as cells, one after the other."""

    def __init__(self, points: Array, blocks: list[CellBlock]) -> None:
        corners, cells, self.cell_count = [], [], 0
        for nodes, faces in ((block.nodes, faces) for block in blocks for faces in block.parts):
            corners += [nodes[:, [*face, face[-1]][:4]] for face in faces]
            cells += [self.cell_count + np.arange(len(nodes))] * len(faces)
            self.cell_count += len(nodes)
        keys = vertex_sets(np.concatenate(corners))
        has_area = keys[:, 1] >= 0
        #: (n, 4) in order around each face; a triangle repeats one. And the same as `vertex_sets`, and each one's cell.
        self.corners, self.keys = np.concatenate(corners)[has_area], keys[has_area]
        self.cells = np.concatenate(cells)[has_area]
        #: For each face, the first that has the same vertices.
        self.firsts = first_equal(self.keys)
        self.points = points

    def cell_means(self, values: Array) -> Array:
        """For each cell, the mean over the corners of its faces."""
        sums = np.bincount(self.cells, values[self.corners].mean(axis=1), self.cell_count)
        return sums / np.bincount(self.cells, minlength=self.cell_count).clip(1)


def vertex_sets(corners: Array) -> Array:
    """Rising rows, with -1 in front for each repeated vertex."""
    rising = np.sort(corners, axis=1)
    rising[:, 1:][rising[:, 1:] == rising[:, :-1]] = -1
    return np.sort(rising, axis=1)


class Planes(NamedTuple):
    """The mean planes of some faces."""

    centres: Array
    #: (n, 3, 3) as rows: two axes in the plane, and the normal around which the corners run counter-clockwise.
    axes: Array

    def only(self, rows: Array) -> "Planes":
        return Planes(self.centres[rows], self.axes[rows])

    def coordinates(self, positions: Array) -> Array:
        """Of (n, k, 3) positions, along the axes."""
        return (positions - self.centres[:, None]) @ self.axes.transpose(0, 2, 1)


def planes_of(corners: Array) -> Planes:
    """Of (n, 4, 3) positions. A face without area gets NaN."""
    first, second = corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]
    normals = np.cross(first, second)
    axes = np.stack([first, np.cross(normals, first), normals], axis=1)
    with np.errstate(invalid="ignore"):
        return Planes(corners.mean(axis=1), axes / np.linalg.norm(axes, axis=2, keepdims=True))


class Contacts(NamedTuple):
    """Pairs of faces, and what each pair has in common: a convex polygon."""

    #: (n, 2) the numbers of the faces, the larger first.
    faces: Array
    #: (n, 24) which of these are the polygon's corners: the first face's four, the second's four, and the crossing of
    #: each side of the first with each of the second.
    has_corner: Array
    #: (n, 4, 4, 2) for each crossing, how far along the first face's side it is, and along the second's.
    crossings: Array

    def only(self, rows: Array) -> "Contacts":
        return Contacts(*(own[rows] for own in self))


def find_contacts(faces: CellFaces, border: Border) -> Contacts:
    outer = np.flatnonzero(np.bincount(faces.firsts)[faces.firsts] == 1)
    corners = faces.points[faces.corners[outer]]
    planes = planes_of(corners)
    inwards = np.column_stack([faces.cell_means(axis) for axis in faces.points.T])[faces.cells[outer]] - planes.centres
    outwards = -np.sign((inwards * planes.axes[:, 2]).sum(axis=1, keepdims=True)) * planes.axes[:, 2]
    areas = np.linalg.norm(np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]), axis=1)
    ranks = np.argsort(np.argsort(areas, kind="stable"))
    reaches = np.nan_to_num(border.reaches)[faces.corners[outer]]
    boxes = boxes_around(corners, reaches.max(axis=1, keepdims=True))
    tree, found = BoxTree(boxes), []
    for start, stop in spans(len(outer), _FACES_AT_ONCE):
        small, large = tree.overlapping(boxes[start:stop])
        small = small + start
        is_opposite = (outwards[small] * outwards[large]).sum(axis=1) < _OPPOSITE
        is_candidate = is_opposite & (ranks[small] < ranks[large])
        small, large = small[is_candidate], large[is_candidate]
        pairs = np.column_stack([large, small])
        flat = planes.only(large).coordinates(corners[pairs].reshape(-1, 8, 3))
        found.append(
            _intersect(outer[pairs], flat[:, :4], flat[:, 4:], reaches[pairs].min(axis=(1, 2), initial=np.inf))
        )
    return Contacts(*map(np.concatenate, zip(*found, strict=True)))


def _intersect(pairs: Array, large: Array, small: Array, reaches: Array) -> Contacts:
    """Those pairs that share some area. The corners (n, 4, 3) are in the larger face's plane."""
    lies_on = (np.abs(small[..., 2] - _heights_over(large, small[..., :2])) <= reaches[:, None]).all(axis=1)
    pairs, large, small, reach = pairs[lies_on], large[lies_on], small[lies_on], reaches[lies_on, None, None]
    # Each is (n, side, corner): how far inside of that side of one face that corner of the other is.
    in_large, in_small = _depths_inside(large, small), _depths_inside(small, large)
    # Convex faces share no area if one has a side with the whole of the other beyond it.
    deepest = np.hstack([in_large, in_small]).max(axis=2).min(axis=1)
    are_parted = deepest <= reach.ravel()
    (small_cut, along_small), (large_cut, along_large) = _cuts(in_large, reach), _cuts(in_small, reach)
    are_crossed = small_cut & large_cut.transpose(0, 2, 1)
    inside = [(depths >= -reach).all(axis=1) for depths in (in_small, in_large)]
    has_corner = np.hstack([*inside, are_crossed.reshape(-1, 16)])
    return Contacts(pairs, has_corner, np.stack([along_large.transpose(0, 2, 1), along_small], axis=3)).only(
        ~are_parted
    )


def cross(first: Array, second: Array) -> Array:
    """Of vectors in a plane."""
    return first[..., 0] * second[..., 1] - first[..., 1] * second[..., 0]


def _depths_inside(face: Array, others: Array) -> Array:
    """Everything is inside of the side without length that a triangle has."""
    sides = np.roll(face[..., :2], -1, axis=1) - face[..., :2]
    lengths = np.linalg.norm(sides, axis=2)[..., None]
    turn = np.sign(cross(face[:, 2] - face[:, 0], face[:, 3] - face[:, 1]))[:, None, None]
    areas = turn * cross(sides[:, :, None], others[:, None, :, :2] - face[:, :, None, :2])
    return np.divide(areas, lengths, out=np.full(areas.shape, np.inf), where=lengths > 0)


def _cuts(depths: Array, reach: Array) -> tuple[Array, Array]:
    """For the line of each side of one face and each side of the other: whether it cuts that, and how far along."""
    following = np.roll(depths, -1, axis=2)
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = depths / (depths - following)
    return (np.minimum(depths, following) < -reach) & (np.maximum(depths, following) > reach), shares


def _heights_over(face: Array, places: Array) -> Array:
    """Those of the bilinear surface s U + t V + s t W through four corners, over (n, k, 2) places of its mean plane."""
    signs = np.array([(-1, 1, 1, -1), (-1, -1, 1, 1), (1, -1, 1, -1)]) / 4
    u, v, w = (signs @ face).transpose(1, 0, 2)[:, :, None]
    s, t = np.zeros((2, *places.shape[:2], 1))
    with np.errstate(all="ignore"):
        # Newton's method. A triangle is flat, so it does not matter that it fails there.
        for _ in range(4):
            rest, along_s, along_t = places - (s * u + t * v + s * t * w)[..., :2], u + t * w, v + s * w
            s = s + (cross(rest, along_t) / cross(along_s, along_t))[..., None]
            t = t + (cross(along_s, rest) / cross(along_s, along_t))[..., None]
        return (np.nan_to_num(s * t).clip(-1, 1) * w[..., 2:])[..., 0]


class Polygons(NamedTuple):
    """The sides of polygons, polygon by polygon and in order around each."""

    owners: Array
    starts: Array
    stops: Array


def common_polygons(faces: CellFaces, contacts: Contacts) -> tuple[Polygons, Array, Array]:
    """One for each contact. Sides cross at new points, numbered after the mesh's.

    Also returns for each new point (n, 4) the ends of its two sides, and (n, 4) their weights.
    """
    corners = faces.corners[contacts.faces]
    rows, large, small = np.nonzero(contacts.has_corner[:, 8:].reshape(-1, 4, 4))
    sides = np.stack([corners, np.roll(corners, -1, axis=2)], axis=3)
    ends = np.stack([sides[rows, 0, large], sides[rows, 1, small]], axis=1)
    shares = contacts.crossings[rows, large, small]
    # Up to four pairs of faces find each crossing.
    numbers, _ = number_rows(np.sort(ends.reshape(-1, 4), axis=1))
    firsts = np.unique(numbers, return_index=True)[1]
    parents, weights = ends[firsts].reshape(-1, 4), np.stack([1 - shares, shares], axis=2)[firsts].reshape(-1, 4) / 2
    points = np.concatenate([faces.points, (faces.points[parents] * weights[..., None]).sum(axis=1)])

    candidates = np.hstack([corners.reshape(-1, 8), np.zeros((len(corners), 16), corners.dtype)])
    candidates[rows, 8 + 4 * large + small] = len(faces.points) + numbers
    owners, columns = np.nonzero(contacts.has_corner)
    owners, vertices = number_rows(np.column_stack([owners, candidates[owners, columns]]))[1].T
    planes = planes_of(faces.points[corners[:, 0]]).only(owners)
    x, y, _ = planes.coordinates(points[vertices, None])[:, 0].T
    sizes = np.bincount(owners)
    x, y = (own - (np.bincount(owners, own) / sizes.clip(1))[owners] for own in (x, y))
    order = np.lexsort((np.arctan2(y, x), owners))
    owners, vertices = owners[order], vertices[order]
    following = np.arange(1, len(owners) + 1)
    following[np.cumsum(sizes[sizes > 0]) - 1] -= sizes[sizes > 0]
    return Polygons(owners, vertices, vertices[following]), parents, weights
