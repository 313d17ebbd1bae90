"""Nearest neighbours, by VTK's point locator."""

import numpy as np

from reebspace.io.dataset import Array
from reebspace.io.vtk_objects.arrays import to_numpy


def nearest_points(points: Array, queries: Array) -> Array:
    """For each of (m, 3) queries, the number of the nearest of (n, 3) points."""
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkPolyData
    from vtkmodules.vtkFiltersPoints import vtkPointInterpolator, vtkVoronoiKernel

    if not len(queries):
        return np.zeros(0, int)
    source, target, finder = vtkPolyData(), vtkPolyData(), vtkPointInterpolator()
    for cloud, positions in ((source, points), (target, queries)):
        cloud.SetPoints(vtkPoints())
        cloud.GetPoints().SetData(numpy_to_vtk(np.ascontiguousarray(positions, float), deep=True))
    numbers = numpy_to_vtk(np.arange(len(points), dtype=float), deep=True)
    numbers.SetName("number")
    source.GetPointData().AddArray(numbers)
    finder.SetSourceData(source)
    finder.SetInputData(target)
    finder.SetKernel(vtkVoronoiKernel())
    finder.Update()
    return to_numpy(finder.GetOutput().GetPointData().GetArray("number")).astype(int)
