"""Closed, smooth surfaces around sets of vertices, by VTK's filters."""

from typing import Any

import numpy as np

from reebspace.io.dataset import Array
from reebspace.io.vtk_objects.convert import unstructured_grid
from reebspace.io.vtk_objects.grids import to_numpy

_TETRA = 10


def contour_volume(values: Array, level: float) -> tuple[Array, Array]:
    """Points (n, 3) in indices and triangles (m, 3), facing outwards, around the values [z, y, x] above a level."""
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkCommonDataModel import vtkImageData
    from vtkmodules.vtkFiltersCore import vtkFlyingEdges3D

    # A border of zeros closes the surface.
    padded = np.pad(values.astype(np.float32), 1)
    image, contour = vtkImageData(), vtkFlyingEdges3D()
    image.SetDimensions(padded.shape[::-1])
    image.SetOrigin(-1, -1, -1)
    image.GetPointData().SetScalars(numpy_to_vtk(padded.ravel()))
    contour.SetInputData(image)
    contour.SetValue(0, level)
    contour.ComputeNormalsOff()
    contour.ComputeScalarsOff()
    return _arrays(_smoothed(contour))


def contour_tets(points: Array, tets: Array, inside: Array, most_triangles: int) -> tuple[Array, Array]:
    """The same around some vertices of positive tets. The boundary of those closes it."""
    from vtkmodules.util.numpy_support import numpy_to_vtk
    from vtkmodules.vtkFiltersCore import vtkDecimatePro, vtkTriangleFilter
    from vtkmodules.vtkFiltersGeneral import vtkTableBasedClipDataSet
    from vtkmodules.vtkFiltersGeometry import vtkDataSetSurfaceFilter

    mesh, clip = unstructured_grid(points, [(_TETRA, tets)]), vtkTableBasedClipDataSet()
    mesh.GetPointData().SetScalars(numpy_to_vtk(inside.astype(np.float32), deep=True))
    clip.SetInputData(mesh)
    clip.SetValue(0.5)
    surface = _after(_after(clip, vtkDataSetSurfaceFilter()), vtkTriangleFilter())
    surface.Update()
    if (count := surface.GetOutput().GetNumberOfCells()) > most_triangles:
        surface = _after(surface, vtkDecimatePro())
        surface.PreserveTopologyOn()
        surface.SetTargetReduction(1 - most_triangles / count)
    return _arrays(_smoothed(surface))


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
