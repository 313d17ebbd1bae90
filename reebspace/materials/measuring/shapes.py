"""What the labels alone say of each feature: its size, its place, its pieces, and what it touches."""

from typing import NamedTuple

import numpy as np

from predicates.runtime.buffers import Array
from predicates.runtime.jit import kernel
from reebspace.materials.contacts import list_contacts, summed
from reebspace.materials.measuring.faces import FaceSums, sum_faces
from reebspace.materials.pieces import PieceJoiner, SlabPieces, ends_of, find_pieces
from reebspace.materials.slabs import SHAPES, Slab, Slabs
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
    contacts: Array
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


class _OfSlab(NamedTuple):
    #: The labels that the other arrays have rows for.
    labels: Array
    extents: Extents
    outer: Array
    faces: FaceSums
    pieces: SlabPieces
    contacts: Array
    outer_total: int


def measure_shapes(slabs: Slabs, labels: Stack, count: int) -> Shapes:
    extents, outer, faces = Extents.empty(count), np.zeros(count, int), FaceSums.empty(count)
    joiner, contacts, outer_total = PieceJoiner(), [], 0
    for own in slabs.map(SHAPES, _measure_slab, slabs.cut(halo=2), lambda _: (labels, count)):
        extents.add(own.labels, own.extents)
        outer[own.labels] += own.outer
        faces.add(own.labels, own.faces)
        joiner.add(own.pieces)
        contacts.append(own.contacts)
        outer_total += own.outer_total
    roots = joiner.roots()
    pieces = np.bincount(np.concatenate(joiner.labels)[roots == np.arange(len(roots))] + 1, minlength=count + 1)[1:]
    return Shapes(extents, outer, faces, pieces, summed(contacts, np.arange(count)), outer_total)


def volumes_by_label(slabs: Slabs, labels: Stack, count: int) -> Array:
    """Only that, for the materials."""

    def measure(slab: Slab) -> Array:
        totals = np.zeros(count + 1)
        _add_volumes(labels.only(slab.own).whole(), slab.volumes(), totals)
        return totals[1:]

    return np.sum(list(slabs.pool.in_order(measure, slabs.cut(halo=0, least_layers=1))), axis=0)


@kernel
def _add_volumes(labels: Array, volumes: Array, totals: Array) -> None:
    """OUTSIDE has the first total."""
    for vertex in range(len(labels)):
        totals[labels[vertex] + 1] += volumes[vertex]


def _measure_slab(slab: Slab, stack: Stack, count: int) -> _OfSlab:
    graph, labels, own = slab.graph(), stack.whole(), slice(slab.start, slab.stop)
    extents = measure_extents(slab.domain, slab.own.start * slab.plane, labels[own], slab.volumes(), count)
    outer = np.bincount(labels[own][graph.on_boundary[own]] + 1, minlength=count + 1)
    faces = sum_faces(slab, labels, count) if isinstance(slab.domain, Grid) else FaceSums.empty(count)
    pieces = ends_of(*find_pieces(graph, labels, slab.start, slab.stop), slab.plane)
    contacts = summed([list_contacts(graph, slab.start, slab.stop, labels)], np.arange(count))
    rows = np.flatnonzero(extents.sums["vertices"] + faces.counts)
    return _OfSlab(rows, extents.only(rows), outer[rows + 1], faces.only(rows), pieces, contacts, int(outer.sum()))
