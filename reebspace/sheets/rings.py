"""The outlines of sheets as closed *rings*, each with its sheet on the left.

Arcs follow each other where they name the same corner. Where a sheet has a corner several times, the exact order of the
arcs around it says which two bound one wedge.
"""

from typing import NamedTuple

import numpy as np

from predicates.orientation import is_left, precedes
from predicates.plane import Plane
from predicates.positions import FRACTION_ERROR
from predicates.runtime.buffers import Array, Record, part, record
from predicates.runtime.jit import inline, kernel
from reebspace.mesh.equal_rows import first_equal
from reebspace.sheets.fences import VERTEX, Fences
from reebspace.sheets.solution import FaceCounts, Solution

#: An arc as seen from one of its corners. It runs along the line from the site `near` to `far`.
_RAY = record(corner=np.int32, arc=np.int32, near=np.int32, far=np.int32, arrives=np.bool_)
_UNMATCHED = -1


class Rings(NamedTuple):
    """A segment goes from each point to the next of its ring, and from the last to the first."""

    #: (n, 2) in the frame.
    points: Array
    #: For each segment: its sheet, which never falls; and its Jacobi edge, or -1.
    owners: Array
    edges: Array
    #: Ring r has the points from starts[r] up to starts[r + 1].
    starts: Array

    def of_first(self, count: int) -> "Rings":
        """Those of the sheets below an id."""
        stop = np.searchsorted(self.owners, count)
        return Rings(self.points[:stop], self.owners[:stop], self.edges[:stop], self.starts[self.starts <= stop])

    @property
    def following(self) -> Array:
        following = np.arange(1, len(self.points) + 1, dtype=np.int32)
        following[self.starts[1:] - 1] = self.starts[:-1]
        return following

    @property
    def numbers(self) -> Array:
        """For each segment, its ring."""
        return np.repeat(np.arange(len(self.starts) - 1, dtype=np.int32), np.diff(self.starts))

    @property
    def is_hole(self) -> Array:
        """For each ring. A hole runs clockwise, or is a slit without area. A sheet's largest ring is none."""
        numbers, firsts = self.numbers, self.starts[:-1]
        a, b = (own - own.take(firsts).take(numbers) for own in self.points.T)
        next_a, next_b = a.take(following := self.following), b.take(following)
        areas = np.bincount(numbers, a * next_b - b * next_a) / 2
        is_hole = areas <= 2 * FRACTION_ERROR * np.bincount(numbers, np.abs(next_a - a) + np.abs(next_b - b))
        by_area = np.lexsort((-areas, sheets := self.owners[firsts]))
        is_hole[by_area[np.diff(sheets[by_area], prepend=-1) != 0]] = False
        return is_hole


def rings_of(solution: Solution, arcs: Array) -> Rings:
    """From the `outline_arcs` of some sheets."""
    corners = np.empty((2 * len(arcs), 3), np.int32)
    _name_corners(solution.fences, arcs, corners)
    numbers = first_equal(corners)
    following = _any_pairing(numbers)
    crowded = np.flatnonzero(np.bincount(numbers).take(numbers) > 2)
    rays = _rays_at(solution.fences, arcs, numbers, crowded[np.argsort(numbers[crowded], kind="stable")])
    _pair_by_angle(solution.data.plane, rays, np.empty(len(rays), np.int32), following)
    edges = np.where(arcs["edge"] < solution.fences.jacobi_count, arcs["edge"], np.int32(-1))
    return _chained(solution.segments_of(arcs)[:, 0], arcs["sheet"], edges, following)


def rings_of_faces(faces: FaceCounts) -> Rings:
    """Faces are stored as coordinates alone. Any pairing of their segments bounds the same region."""
    words = (faces.segments.reshape(-1, 2) + 0.0).view(np.int32)
    numbers = first_equal(np.column_stack([np.repeat(faces.faces, 2), words]))
    following = np.empty(len(faces.faces), np.int32)
    following[np.argsort(numbers[1::2], kind="stable")] = np.argsort(numbers[::2], kind="stable")
    return _chained(faces.segments[:, 0], faces.faces, np.full(len(following), -1, np.int32), following)


def _any_pairing(numbers: Array) -> Array:
    """For each arc, one that leaves the corner at which it arrives. `numbers` has both corners of each arc."""
    leaving = np.empty(len(numbers), np.int32)
    leaving[numbers[::2]] = np.arange(len(numbers) // 2, dtype=np.int32)
    return leaving.take(numbers[1::2])


def _rays_at(fences: Fences, arcs: Array, numbers: Array, ends: Array) -> Array:
    """For some places in `numbers`."""
    rays, own = np.empty(len(ends), _RAY), arcs.take(ends // 2)
    rays["corner"], rays["arc"], rays["arrives"] = numbers[ends], ends // 2, ends % 2
    edges, is_forward = fences.edges.take(own["edge"]), own["left"] != rays["arrives"]
    rays["near"], rays["far"] = np.where(is_forward, [edges["p"], edges["q"]], [edges["q"], edges["p"]])
    return rays


def _chained(points: Array, owners: Array, edges: Array, following: Array) -> Rings:
    order, starts = np.empty(len(following), np.int32), np.empty(len(following) + 1, np.int64)
    starts = starts[: _walk_rings(following, order, starts) + 1]
    # The two sides of a slit along one edge would be one edge of a surface, so the first gets a point in its middle.
    slits = starts[:-1][np.diff(starts) == 2]
    order, middles = np.insert(order, slits + 1, order[slits]), slits + 1 + np.arange(len(slits))
    placed = points.take(order, axis=0)
    placed[middles] = (placed[middles] + placed[middles + 1]) / 2
    return Rings(placed, owners.take(order), edges.take(order), starts + np.searchsorted(slits, starts))


@kernel
def _name_corners(fences: Fences, arcs: Array, corners: Array) -> None:
    """Where each arc leaves, then where it arrives: by its sheet, and two crossing edges or VERTEX and a site."""
    for index in range(len(arcs)):
        arc = arcs[index]
        edge = fences.edges[arc.edge]
        _name_corner(arc, arc.start, edge.p, corners, 2 * index + (not arc.left))
        _name_corner(arc, arc.stop, edge.q, corners, 2 * index + arc.left)


@inline
def _name_corner(arc: Record, crossing: int, site: int, corners: Array, row: int) -> None:
    corners[3 * row] = arc.sheet
    corners[3 * row + 1] = min(arc.edge, crossing)
    corners[3 * row + 2] = site if crossing == VERTEX else max(arc.edge, crossing)


@inline
def _comes_before(plane: Plane, one: Record, other: Record) -> bool:
    """Counter-clockwise from straight down. Along one edge, a wedge ends before the next begins."""
    if one.far == other.far:
        return one.arrives and not other.arrives
    is_rightward = precedes(plane, one.near, one.far)
    if is_rightward != precedes(plane, other.near, other.far):
        return is_rightward
    return is_left(plane, one.near, one.far, other.far)


@kernel
def _pair_by_angle(plane: Plane, rays: Array, order: Array, following: Array) -> None:
    """The rays of a corner stand together."""
    start = 0
    for stop in range(1, len(rays) + 1):
        if stop == len(rays) or rays[stop].corner != rays[start].corner:
            _sort_rays(plane, part(rays, start, stop), part(order, start, stop))
            _match_rays(part(rays, start, stop), part(order, start, stop), following)
            start = stop


@inline
def _sort_rays(plane: Plane, rays: Array, order: Array) -> None:
    for index in range(len(rays)):
        hole = index
        while hole and _comes_before(plane, rays[index], rays[order[hole - 1]]):
            order[hole] = order[hole - 1]
            hole -= 1
        order[hole] = index


@inline
def _match_rays(rays: Array, order: Array, following: Array) -> None:
    """A wedge runs counter-clockwise from a ray that leaves to one that arrives. They nest like brackets."""
    for place in range(len(rays)):
        if rays[order[place]].arrives:
            depth, before = 1, place
            while depth:
                before = (before + len(rays) - 1) % len(rays)
                depth += 1 if rays[order[before]].arrives else -1
            following[rays[order[place]].arc] = rays[order[before]].arc


@kernel
def _walk_rings(following: Array, order: Array, starts: Array) -> int:
    """It uses up `following`, and returns the number of rings."""
    count, listed = 0, 0
    for first in range(len(following)):
        starts[count], arc = listed, first
        count += following[first] != _UNMATCHED
        while following[arc] != _UNMATCHED:
            order[listed] = arc
            listed += 1
            following[arc], arc = _UNMATCHED, following[arc]
    starts[count] = listed
    return count
