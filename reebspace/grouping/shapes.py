"""What the labels alone say of each feature: its size, its place, its pieces, and what it touches."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.grouping.faces import FaceSums, sum_faces
from reebspace.grouping.joints import list_joints, summed
from reebspace.grouping.passes import SHAPES
from reebspace.grouping.pieces import PieceJoiner, TierPieces, ends_of, find_pieces
from reebspace.grouping.tiers import Tier, Tiers
from reebspace.mesh.extents import Extents, measure_extents
from reebspace.mesh.grid import Grid
from reebspace.mesh.stack import Stack


class Shapes(NamedTuple):
    """A row for each label from 0."""

    extents: Extents
    #: Its vertices on the boundary.
    outer: Array
    #: Only on a grid.
    faces: FaceSums
    pieces: Array
    joints: Array
    #: Of all vertices on the boundary.
    outer_total: int

    @property
    def sums(self) -> Array:
        return self.extents.sums

    @property
    def outer_shares(self) -> Array:
        """Of the boundary; or of all vertices, if the mesh has none."""
        if self.outer_total:
            return self.outer / self.outer_total
        return self.sums["vertices"] / self.sums["vertices"].sum()


class _OfTier(NamedTuple):
    #: The labels that the other arrays have rows for.
    labels: Array
    extents: Extents
    outer: Array
    faces: FaceSums
    pieces: TierPieces
    joints: Array
    outer_total: int


def measure_shapes(tiers: Tiers, labels: Stack, count: int) -> Shapes:
    extents, outer, faces = Extents.empty(count), np.zeros(count, int), FaceSums.empty(count)
    joiner, joints, outer_total = PieceJoiner(), [], 0
    for own in tiers.map(SHAPES, _measure_tier, tiers.cut(halo=2), lambda _: (labels, count)):
        extents.add(own.labels, own.extents)
        outer[own.labels] += own.outer
        faces.add(own.labels, own.faces)
        joiner.add(own.pieces)
        joints.append(own.joints)
        outer_total += own.outer_total
    roots = joiner.roots()
    pieces = np.bincount(np.concatenate(joiner.labels)[roots == np.arange(len(roots))] + 1, minlength=count + 1)[1:]
    return Shapes(extents, outer, faces, pieces, summed(joints, np.arange(count)), outer_total)


def volumes_by_label(tiers: Tiers, labels: Stack, count: int) -> Array:
    """Only that, for the materials."""

    def measure(tier: Tier) -> Array:
        totals = np.zeros(count + 1)
        _add_volumes(labels.only(tier.own).whole(), tier.volumes(), totals)
        return totals[1:]

    return np.sum(list(tiers.crew.in_order(measure, tiers.cut(halo=0, least_layers=1))), axis=0)


@kernel
def _add_volumes(labels: Array, volumes: Array, totals: Array) -> None:
    """OUTSIDE has the first total."""
    for vertex in range(len(labels)):
        totals[labels[vertex] + 1] += volumes[vertex]


def _measure_tier(tier: Tier, stack: Stack, count: int) -> _OfTier:
    graph, labels, own = tier.graph(), stack.whole(), slice(tier.start, tier.stop)
    extents = measure_extents(tier.domain, tier.own.start * tier.plane, labels[own], tier.volumes(), count)
    outer = np.bincount(labels[own][graph.on_boundary[own]] + 1, minlength=count + 1)
    faces = sum_faces(tier, labels, count) if isinstance(tier.domain, Grid) else FaceSums.empty(count)
    pieces = ends_of(*find_pieces(graph, labels, tier.start, tier.stop), tier.plane)
    joints = summed([list_joints(graph, tier.start, tier.stop, labels)], np.arange(count))
    rows = np.flatnonzero(extents.sums["vertices"] + faces.counts)
    return _OfTier(rows, extents.only(rows), outer[rows + 1], faces.only(rows), pieces, joints, int(outer.sum()))
