"""VTK's arrays as NumPy's."""

from typing import Any

import numpy as np

from reebspace.io.dataset import Array


def view_of(array: Any) -> Array:
    """It shares the memory of a VTK array that has its values in plain rows."""
    from vtkmodules.util.numpy_support import vtk_to_numpy

    if array.IsA("vtkBitArray"):
        return np.array([array.GetValue(index) for index in range(array.GetNumberOfValues())], np.uint8)
    # Some arrays compute their values, or keep each component apart. VTK converts those only with its conveniences.
    if not array.HasStandardMemoryLayout():
        original, array = array, array.CreateDataArray(array.GetDataType())
        array.DeepCopy(original)
    return vtk_to_numpy(array)


def to_numpy(array: Any) -> Array:
    """A copy."""
    return np.array(view_of(array))
