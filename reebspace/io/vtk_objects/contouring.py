"""Closed, smooth surfaces around sets of vertices, by VTK's filters."""

from typing import Any

import numpy as np

from reebspace.io.dataset import Array
from reebspace.io.vtk_objects.arrays import to_numpy


def contour_volume(values: Array) -> tuple[Array, Array, Array]:
    """Points (n, 3) in indices and triangles (m, 3), facing outwards, around the positive float32 values [z, y, x].

    Then the z that each point had before the smoothing. Points and triangles come layer by layer.
    """
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkCommonDataModel import vtkImageData
    from vtkmodules.vtkFiltersCore import vtkFlyingEdges3D

    image, contour = vtkImageData(), vtkFlyingEdges3D()
    image.SetDimensions(values.shape[::-1])
    image.GetPointData().SetScalars(numpy_to_vtk(values.ravel()))
    contour.SetInputData(image)
    contour.SetValue(0, 0)
    contour.ComputeNormalsOff()
    contour.ComputeScalarsOff()
    return *_arrays(_smoothed(contour)), _arrays(contour)[0][:, 2]


def soften(points: Array, triangles: Array, most_triangles: int) -> tuple[Array, Array]:
    """A smoother surface of the same topology, with fewer triangles if it has too many."""
    from vtkmodules.util.numpy_support import numpy_to_vtk, numpy_to_vtkIdTypeArray
    from vtkmodules.vtkCommonCore import vtkPoints
    from vtkmodules.vtkCommonDataModel import vtkCellArray, vtkPolyData
    from vtkmodules.vtkCommonExecutionModel import vtkTrivialProducer
    from vtkmodules.vtkFiltersCore import vtkDecimatePro

    corners, cells, surface, source = vtkPoints(), vtkCellArray(), vtkPolyData(), vtkTrivialProducer()
    corners.SetData(numpy_to_vtk(points, deep=True))
    cells.SetData(3, numpy_to_vtkIdTypeArray(triangles.astype(np.int64).ravel(), deep=True))
    surface.SetPoints(corners)
    surface.SetPolys(cells)
    source.SetOutput(surface)
    if len(triangles) > most_triangles:
        source = _after(source, vtkDecimatePro())
        source.PreserveTopologyOn()
        source.SetTargetReduction(1 - most_triangles / len(triangles))
    return _arrays(_smoothed(source))


def _after(source: Any, following: Any) -> Any:
    following.SetInputConnection(source.GetOutputPort())
    return following


def _smoothed(source: Any) -> Any:
    """A low-pass filter, which takes out the steps of the mesh and hardly shrinks the surface."""
    from vtkmodules.vtkFiltersCore import vtkWindowedSincPolyDataFilter

    smoother = _after(source, vtkWindowedSincPolyDataFilter())
    smoother.SetNumberOfIterations(20)
    smoother.SetPassBand(0.1)
    smoother.NormalizeCoordinatesOn()
    return smoother


def _arrays(source: Any) -> tuple[Array, Array]:
    source.Update()
    surface = source.GetOutput()
    if not surface.GetNumberOfCells():
        return np.zeros((0, 3)), np.zeros((0, 3), np.int32)
    triangles = to_numpy(surface.GetPolys().GetConnectivityArray()).astype(np.int32).reshape(-1, 3)
    return to_numpy(surface.GetPoints().GetData()).astype(float), triangles
