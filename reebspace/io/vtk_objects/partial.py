"""Arrays that only some blocks of a mesh have. Where one is absent it is masked, and in the end NaN."""

from collections.abc import Iterable

import numpy as np

from reebspace.io.dataset import Array, Dataset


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
