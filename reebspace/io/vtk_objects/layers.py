"""Blocks that are the same mesh, each with some of its arrays."""

from typing import Any

import numpy as np

from reebspace.io.vtk_objects.arrays import to_numpy


def layered(blocks: list[Any]) -> tuple[list[Any], list[str]]:
    """One block for each mesh, with the arrays of all that repeat it; and notes of the names that clash."""
    meshes: dict[tuple[Any, ...], list[Any]] = {}
    notes = []
    for block in blocks:
        outline = (block.GetClassName(), block.GetNumberOfPoints(), block.GetNumberOfCells(), block.GetBounds())
        alike = meshes.setdefault(outline, [])
        index = next((index for index, other in enumerate(alike) if _is_same_mesh(block, other)), None)
        if index is None:
            alike.append(block)
            continue
        # The caller's own object stays as it is.
        joined = block.NewInstance()
        joined.ShallowCopy(alike[index])
        notes += _add_arrays(joined.GetPointData(), block.GetPointData())
        notes += _add_arrays(joined.GetCellData(), block.GetCellData())
        alike[index] = joined
    return [block for alike in meshes.values() for block in alike], notes


def _is_same_mesh(one: Any, other: Any) -> bool:
    """For two of one class, size and bounds."""
    if one.IsA("vtkUnstructuredGrid") or one.IsA("vtkPolyData"):
        cells = [own.GetCells() if own.IsA("vtkUnstructuredGrid") else own.GetPolys() for own in (one, other)]
        if not _are_equal(cells[0].GetConnectivityArray(), cells[1].GetConnectivityArray()):
            return False
    elif one.GetExtent() != other.GetExtent():
        return False
    return not one.IsA("vtkPointSet") or _are_equal(one.GetPoints().GetData(), other.GetPoints().GetData())


def _are_equal(one: Any, other: Any) -> bool:
    return np.array_equal(to_numpy(one), to_numpy(other), equal_nan=True)


def _add_arrays(target: Any, source: Any) -> list[str]:
    notes = []
    for array in filter(None, map(source.GetArray, range(source.GetNumberOfArrays()))):
        name, known = array.GetName(), target.GetArray(array.GetName() or "")
        if known is not None and _are_equal(known, array):
            continue
        if known is not None:
            number = next(number for number in range(2, 1 << 30) if not target.HasArray(f"{name}_{number}"))
            original, array = array, array.NewInstance()
            array.DeepCopy(original)
            array.SetName(f"{name}_{number}")
            notes.append(f"Another block on the same mesh has an array {name} too; it is called {name}_{number}.")
        target.AddArray(array)
    return notes
