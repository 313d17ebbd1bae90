"""Joins the blocks or pieces of an unstructured mesh into one dataset.

An array that only some of them have is masked in the others, and in the end NaN.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from predicates.schemes import TILT
from reebspace.io.dataset import Array, CellBlock, Dataset
from reebspace.io.vtk_objects.cells import Group, cut_blocks
from reebspace.io.vtk_objects.polyhedra import cut_at_centres, is_sound
from reebspace.run.errors import InputError
from reebspace.run.options import InputOptions


class MeshPiece(NamedTuple):
    """One block."""

    points: Array
    global_ids: Array | None
    point_arrays: dict[str, Array]
    cell_arrays: dict[str, Array]
    groups: list[Group]


def _are_surely_distinct(points: Array) -> bool:
    """Equal points are equally far along a slanted line. Sorting by that is ten times as quick as by three numbers."""
    x, y, z = points.astype(float, copy=False).T
    with np.errstate(all="ignore"):
        return bool((np.diff(np.sort(x + y / np.e + z / np.pi)) > 0).all())


def _first_equal_point(points: Array) -> Array:
    if _are_surely_distinct(points):
        return np.arange(len(points))
    order = np.lexsort(points.T)
    fresh = np.append(True, (points[order[1:]] != points[order[:-1]]).any(axis=1))
    first = np.empty(len(points), np.int64)
    first[order] = order[fresh][np.cumsum(fresh) - 1]
    return first


def join_pieces(pieces: list[MeshPiece], options: InputOptions, appended: bool) -> Dataset:
    """One mesh of the cells of the highest dimension.

    `appended` says that a piece was itself put together from several.
    The points that pieces repeat between them are known by their global ids, or else by their places. Whatever depends
    on the fields, or on a tolerance, is left to `mesh/joining`.
    """
    dimension = max((group.dimension for piece in pieces for group in piece.groups), default=0)
    if dimension < 2:
        raise InputError("it has only points and lines; give it cells first, for example with ParaView's Delaunay 3D")
    stray = sum(len(group.numbers) for piece in pieces for group in piece.groups if group.dimension < dimension)
    names = [name for piece in pieces for name in (*piece.point_arrays, *piece.cell_arrays)]
    pieces = [
        piece._replace(groups=[group for group in piece.groups if group.dimension == dimension]) for piece in pieces
    ]
    pieces = [piece for piece in pieces if piece.groups]
    points = np.concatenate([piece.points for piece in pieces])
    kept, renumbered = _merged(pieces, points, options.merge_points, appended)
    arrays = _point_arrays(pieces)
    dataset = Dataset({name: at_merged_points(values, kept, renumbered) for name, values in arrays.items()})
    note_partial(dataset, (name for name, values in arrays.items() if is_partial(values)))
    dataset.points = points[kept]
    starts = np.cumsum([0, *(len(piece.points) for piece in pieces)])
    is_as_listed = len(pieces) == 1 and np.array_equal(renumbered, np.arange(len(points)))
    groups = [
        (piece, group if is_as_listed else group._replace(nodes=renumbered[start:].take(group.nodes)))
        for piece, start in zip(pieces, starts, strict=False)
        for group in piece.groups
    ]
    blocks = _blocks([group for _, group in groups], dataset.notes)
    dataset.is_cut_by_place = options.scheme == TILT
    dataset.cells = cut_blocks(blocks, dimension, dataset.points if dataset.is_cut_by_place else None)
    dataset.uncut = blocks if any(block.nodes.shape[1] > dimension + 1 for block in blocks) else []
    dataset.pieces = np.searchsorted(starts, kept, "right") - 1 if len(pieces) > 1 else None
    _average_cell_data(dataset, groups)
    if stray:
        theirs = ", ".join(name for name in dict.fromkeys(names) if name not in dataset.arrays)
        their_arrays = f", and their {theirs}" if theirs else ""
        dataset.notes.append(f"Left out {stray:,} cells of a lower dimension{their_arrays}.")
    if len(kept) < len(points):
        dataset.kept_points = kept
        dataset.notes.append(f"Merged {len(points) - len(kept):,} points with others.")
    if any(group.is_polyhedral for _, group in groups) and not is_sound(dataset.points, dataset.cells):
        cut_at_centres(dataset, [group for _, group in groups])
    return dataset


def _merged(pieces: list[MeshPiece], points: Array, merge: bool | None, appended: bool) -> tuple[Array, Array]:
    """The points that stay, and the new number of every point."""
    ids = [piece.global_ids for piece in pieces if piece.global_ids is not None]
    is_shared = appended or len(pieces) > 1
    if is_shared and not merge and len(ids) == len(pieces):
        _, kept, renumbered = np.unique(np.concatenate(ids), return_index=True, return_inverse=True)
        # Some writers number each piece from 0 and still call that global.
        if np.array_equal(points[kept][renumbered], points):
            return kept, renumbered
    own = np.arange(len(points))
    first = _first_equal_point(points) if merge or is_shared else own
    if is_shared and merge is False:
        # Points of one piece that coincide and differ in their values are the two sides of a crack.
        piece_of = np.repeat(np.arange(len(pieces)), [len(piece.points) for piece in pieces])
        first = np.where((piece_of[first] != piece_of) | _have_values_of(pieces, first), first, own)
    elif (merge or is_shared) and not _have_values_of(pieces, first).all():
        first = own
    stays = first == own
    return np.flatnonzero(stays), (np.cumsum(stays) - 1)[first]


def _have_values_of(pieces: list[MeshPiece], others: Array) -> Array:
    """Whether each point agrees with another one, to the digits of float32. Integers may be ids, so not those."""
    agree = np.ones(len(others), bool)
    for values in _point_arrays(pieces).values():
        if values.dtype.kind == "f" and not is_partial(values):
            rows = values.reshape(len(values), -1)
            largest = np.abs(rows[np.isfinite(rows)]).max(initial=0)
            agree &= np.isclose(rows, rows[others], rtol=0, atol=1e-6 * largest, equal_nan=True).all(axis=1)
    return agree


def _point_arrays(pieces: list[MeshPiece]) -> dict[str, Array]:
    return end_to_end([piece.point_arrays for piece in pieces], [len(piece.points) for piece in pieces])


def _blocks(groups: list[Group], notes: list[str]) -> list[CellBlock]:
    # A cell that is cut at all its nodes would not conform to a neighbour that is cut at its corners.
    fine = all(group.parts for group in groups)
    if not fine:
        notes.append("Used only the corners of the higher-order cells.")
    return [CellBlock(group.nodes, group.parts if fine and group.parts else (group.faces,)) for group in groups]


def _average_cell_data(dataset: Dataset, groups: list[tuple[MeshPiece, Group]]) -> None:
    """A point gets the mean of those cells around it that have a value."""
    arrays = end_to_end(
        [{name: values[group.numbers] for name, values in piece.cell_arrays.items()} for piece, group in groups],
        [len(group.numbers) for _, group in groups],
    )
    note_shadowed(dataset, arrays)
    arrays = {name: values for name, values in arrays.items() if name not in dataset.arrays}
    if not arrays:
        return
    nodes = np.concatenate([group.nodes.ravel() for _, group in groups])
    sizes = np.concatenate([np.full(len(group.nodes), group.nodes.shape[1]) for _, group in groups])

    def sums(per_cell: Array) -> Array:
        return np.bincount(nodes, np.repeat(per_cell, sizes), dataset.point_count)

    all_counts = np.maximum(sums(np.ones(len(sizes))), 1)
    for name, values in arrays.items():
        counts = sums(present_rows(values)) if is_partial(values) else all_counts
        columns = np.ma.filled(values, 0).reshape(len(values), -1).T
        with np.errstate(invalid="ignore"):
            means = np.column_stack([sums(column) / counts for column in columns])
        dataset.arrays[name] = means.reshape(-1, *values.shape[1:])
        dataset.from_cells.add(name)
    note_partial(dataset, (name for name, values in arrays.items() if is_partial(values)))


def is_partial(values: Array) -> bool:
    """It asks first whether there is a mask, since most files are read without importing NumPy's masked arrays."""
    return hasattr(values, "mask") and np.ma.is_masked(values)


def end_to_end(blocks: list[dict[str, Array]], lengths: list[int]) -> dict[str, Array]:
    """The arrays of all blocks. One with other components than it has in the first block counts as absent."""
    shapes = {name: values.shape[1:] for block in reversed(blocks) for name, values in block.items()}
    joined = {}
    for name in dict.fromkeys(name for block in blocks for name in block):
        parts = [
            block[name]
            if name in block and block[name].shape[1:] == shapes[name]
            else np.ma.masked_array(np.zeros((length, *shapes[name])), True)
            for block, length in zip(blocks, lengths, strict=True)
        ]
        joined[name] = (
            np.ma.concatenate(parts) if any(map(is_partial, parts)) else np.concatenate(list(map(np.asarray, parts)))
        )
    return joined


def present_rows(values: Array) -> Array:
    return np.count_nonzero(np.ma.getmaskarray(values).reshape(len(values), -1), axis=1) == 0


def at_merged_points(values: Array, kept: Array, renumbered: Array) -> Array:
    """A point that several blocks share has the value of the first that has one."""
    if not is_partial(values):
        return np.asarray(values)[kept]
    rows = np.flatnonzero(present_rows(values))
    points, firsts = np.unique(renumbered[rows], return_index=True)
    merged = np.full((len(kept), *values.shape[1:]), np.nan)
    merged[points] = np.asarray(values)[rows[firsts]]
    return merged


def note_partial(dataset: Dataset, names: Iterable[str]) -> None:
    if listed := ", ".join(dict.fromkeys(names)):
        dataset.notes.append(f"Only part of the mesh has {listed}, and the rest NaN; --drop-nan leaves that out.")


def note_shadowed(dataset: Dataset, cell_arrays: Iterable[str]) -> None:
    """Call it before the cell arrays are averaged."""
    if listed := ", ".join(name for name in cell_arrays if name in dataset.arrays):
        dataset.notes.append(f"It has {listed} both at the points and in the cells; the points' values are used.")
