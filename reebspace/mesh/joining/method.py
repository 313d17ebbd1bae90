"""Joins a mesh wherever it is cut without a cause in its fields."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from predicates.runtime.buffers import Array
from reebspace.io.dataset import CellBlock, Dataset
from reebspace.io.vtk_objects.cells import block_of_simplices, cut_blocks
from reebspace.mesh.joining.border import Border, find_twins
from reebspace.mesh.joining.contacts import CellFaces, Contacts, find_contacts
from reebspace.mesh.joining.probing import deep_overlaps, shallow_overlaps, touches_itself
from reebspace.mesh.joining.recutting import Means, recut, tets_between_diagonals
from reebspace.mesh.joining.walls import Witness, agreeing_twins, is_one_sided
from reebspace.mesh.union_find import connect
from reebspace.mesh.validity import check_cell_count, place
from reebspace.run.errors import InputError

#: A mesh in so many unconnected parts was written patch by patch, as spectral elements are. Those count as pieces.
_MANY_PARTS = 8
_STAYS_OPEN = "That stays open, as a thin wall; --merge-points closes it."


@dataclass
class Joined:
    """A mesh on the input's points, and on some more after those. A point that a twin stands for is in no cell."""

    border: Border
    blocks: list[CellBlock]
    #: For each of the input's points, the one that stands for it.
    twins: Array
    is_cut_by_place: bool
    #: For each of the input's points, how many cells had it, if any twins were joined.
    cell_counts: Array | None = None
    added: list[Means] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_changed: bool = False

    def carry(self, values: Array, from_cells: bool = False) -> Array:
        """An array over the input's points, on these. Twins get their mean, or that of their cells."""
        if self.cell_counts is not None:
            values = _means_of_twins(values, self.twins, self.cell_counts if from_cells else np.ones(len(values)))
        for means in self.added:
            values = means.extend(values)
        return values

    def recut(self, blocks: list[CellBlock]) -> None:
        self.blocks, self.is_changed = blocks, True
        points, dimension = self.border.points, self.border.simplices.shape[1] - 1
        self.border = _border_of(points, cut_blocks(blocks, dimension, points if self.is_cut_by_place else None))


def join(mesh: Dataset, witnesses: Callable[[], list[Witness]], is_forced: bool) -> Joined:
    """If it `is_forced`, walls are joined too. The `witnesses` are asked for only if the mesh touches itself."""
    assert mesh.points is not None and mesh.cells is not None
    check_cell_count(mesh.cells)
    border = _border_of(np.ascontiguousarray(mesh.points, float), mesh.cells)
    blocks = mesh.uncut or [block_of_simplices(mesh.cells)]
    joined = Joined(border, blocks, np.arange(mesh.point_count), mesh.is_cut_by_place)
    # A closed surface has nothing to join, and coordinates that are no numbers are refused later.
    if not len(border.facets) or not np.isfinite(border.points[border.vertices]).all():
        return joined
    witnesses = list if is_forced else cache(witnesses)
    is_on_wall = _join_twins(joined, mesh.pieces, witnesses)
    if mesh.cells.shape[1] == 4 and len(joined.border.facets):
        _join_diagonals(joined)
        if touches_itself(joined.border):
            _join_contacts(joined, is_on_wall, witnesses)
            _refuse_overlaps(joined)
    return joined


def _border_of(points: Array, simplices: Array) -> Border:
    """Without the simplices that have a vertex twice."""
    corners = simplices.T
    is_proper = np.logical_and.reduce([one != other for at, one in enumerate(corners) for other in corners[:at]])
    return Border(points, np.ascontiguousarray(simplices if is_proper.all() else simplices[is_proper], np.int32))


def _join_twins(joined: Joined, pieces: Array | None, witnesses: Callable[[], list[Witness]]) -> Array:
    """Returns for each point whether it has a twin that stays apart."""
    border, own = joined.border, joined.twins
    places = find_twins(border)
    if (places == own).all():
        return np.zeros(len(own), bool)
    agreeing = twins = agreeing_twins(places, witnesses())
    if (agreeing != places).any():
        part_count = len(np.unique(border.components[border.simplices[:, 0]]))
        if part_count == sum(len(block.nodes) for block in joined.blocks) > 1:
            twins = places
        else:
            pieces = pieces if pieces is not None else border.components * (part_count >= _MANY_PARTS)
            twins = np.where(is_one_sided(border, places, agreeing, witnesses(), pieces), places, agreeing)
    if len(moved := np.flatnonzero(twins != own)):
        joined.notes.append(
            f"Joined {len(moved):,} points with others in the same place, "
            f"the first at {place(border.points[moved[0]])}."
        )
        if averaged := len(np.unique(twins[twins != agreeing])):
            joined.notes.append(f"Each side had its own values at {averaged:,} places, which now have the mean.")
        nodes = np.concatenate([block.nodes.ravel() for block in joined.blocks])
        joined.twins, joined.cell_counts = twins, np.bincount(nodes, minlength=len(own))
        joined.recut([block._replace(nodes=twins[block.nodes].astype(np.int32)) for block in joined.blocks])
    if len(apart := np.flatnonzero((twins == own) & (places != own))):
        joined.notes.append(
            f"The fields jump between {len(apart):,} points and others in the same place, the first at "
            f"{place(border.points[apart[0]])}. {_STAYS_OPEN}"
        )
    return np.isin(places, places[apart])


def _join_diagonals(joined: Joined) -> None:
    border = joined.border
    if len(tets := tets_between_diagonals(border)):
        joined.notes.append(
            f"Joined {len(tets):,} squares whose two sides have different diagonals, each by a flat tet, the first at "
            f"{place(border.points[tets[0]])}."
        )
        joined.recut([*joined.blocks, block_of_simplices(tets)])


def _join_contacts(joined: Joined, is_on_wall: Array, witnesses: Callable[[], list[Witness]]) -> None:
    border, blocks = joined.border, joined.blocks
    if any(len(face) > 4 for block in blocks for faces in block.parts for face in faces):
        blocks = [block_of_simplices(border.simplices)]
    faces = CellFaces(border.points, blocks)
    contacts = find_contacts(faces, border)
    if not len(contacts.faces):
        return
    seams = connect(len(faces.cells), *contacts.faces.T)[contacts.faces[:, 0]]
    is_open = np.isin(seams, seams[is_on_wall[faces.corners[contacts.faces]].any(axis=(1, 2))])
    has_jump = np.zeros(len(seams), bool)
    for witness in witnesses():
        jumps = _jumps(faces, contacts, joined.carry(witness.values, witness.from_cells), witness.tolerance)
        has_jump |= (2 * np.bincount(seams, jumps) > np.bincount(seams))[seams]
    if len(walls := contacts.faces[has_jump & ~is_open, 1]):
        joined.notes.append(
            f"The fields jump between {len(np.unique(walls)):,} faces and others that they lie on, the first at "
            f"{place(border.points[faces.corners[walls[0]]])}. {_STAYS_OPEN}"
        )
    if not len((contacts := contacts.only(~(is_open | has_jump))).faces):
        return
    tets, joined.added = recut(faces, blocks, contacts, border.reaches)
    points = border.points
    for means in joined.added:
        points = means.extend(points)
    joined.border, joined.is_changed = _border_of(points, tets), True
    joined.notes.append(
        f"Joined {len(np.unique(contacts.faces)):,} faces that lie on each other without matching, as at hanging "
        f"nodes, the first at {place(points[faces.corners[contacts.faces[0, 1]]])}. That added "
        f"{len(points) - len(border.points):,} points."
    )


def _jumps(faces: CellFaces, contacts: Contacts, values: Array, tolerance: float) -> Array:
    """Whether the values on two faces differ by more than they vary in the two cells. Interpolation explains less."""
    at_corners = values[faces.corners].astype(float)
    low, high = np.full(faces.cell_count, np.inf), np.full(faces.cell_count, -np.inf)
    np.fmin.at(low, faces.cells, at_corners.min(axis=1))
    np.fmax.at(high, faces.cells, at_corners.max(axis=1))
    with np.errstate(invalid="ignore"):
        first, second = at_corners[contacts.faces].mean(axis=2).T
        return np.abs(first - second) > (high - low)[faces.cells[contacts.faces]].sum(axis=1) + tolerance


def _refuse_overlaps(joined: Joined) -> None:
    if len(places := deep_overlaps(joined.border)):
        raise InputError(
            f"parts of the mesh overlap, as overset grids do, the first at {place(places[0])}; that volume would count "
            "twice, so resample them to one grid, or keep them apart with --no-merge-points"
        )
    if len(places := shallow_overlaps(joined.border)):
        joined.warnings.append(
            f"Some cells reach a little into others, the first at {place(places[0])}. The two sides "
            "have different shapes, so they stay apart, like bodies in contact."
        )


def _means_of_twins(values: Array, twins: Array, weights: Array) -> Array:
    """Twins that are equal keep just that value, and the array its type. NaN counts only where all have it."""
    if np.array_equal(values[twins], values, equal_nan=True):
        return values
    if values.ndim == 2:
        return np.column_stack([_means_of_twins(column, twins, weights) for column in values.T])
    is_known, least = ~np.isnan(values), values.astype(float)
    np.fmin.at(least, twins, least.copy())
    with np.errstate(invalid="ignore"):
        excess = np.where(is_known & (values != least[twins]), values - least[twins], 0) * weights
    totals = np.bincount(twins, is_known * weights, len(twins))
    return (least + np.bincount(twins, excess, len(twins)) / np.where(totals > 0, totals, 1))[twins]
