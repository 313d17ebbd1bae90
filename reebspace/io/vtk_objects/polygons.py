"""Reads back the polygons that a result wrote."""

import os
from pathlib import Path

from reebspace.io.geometry import Geometry
from reebspace.io.vtk_objects.arrays import to_numpy
from reebspace.io.vtk_objects.grids import named_arrays
from reebspace.run.errors import InputError


def read_polygons(path: Path) -> Geometry:
    from vtkmodules.vtkIOXML import vtkXMLPolyDataReader

    reader = vtkXMLPolyDataReader()
    reader.SetFileName(os.fsencode(path))
    reader.Update()
    surface = reader.GetOutput()
    if not surface.GetCellData().GetNumberOfArrays():
        raise InputError(f"{path} is not as it was written; remove it, and run this again")
    polygons = surface.GetPolys()
    return Geometry(
        to_numpy(surface.GetPoints().GetData()),
        to_numpy(polygons.GetConnectivityArray()),
        named_arrays(surface.GetPointData(), surface.GetNumberOfPoints()),
        named_arrays(surface.GetCellData(), surface.GetNumberOfCells()),
        to_numpy(polygons.GetOffsetsArray())[1:],
    )
