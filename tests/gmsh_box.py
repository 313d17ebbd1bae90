"""Gmsh writes a box with two steps of a linear field: gmsh_box.py FILE VERSION BINARY ORDER SECTION SLOPE SLOPE SLOPE.

This is a program of its own because starting Gmsh resets the signal handlers of its process. There a later write to a
closed socket would be fatal, and a crash would print no traceback.
"""

import sys

import gmsh
import numpy as np


def write(path, version, binary, order, section, slopes):
    gmsh.initialize(interruptible=False)
    options = {
        "General.Terminal": 0,
        "Mesh.MshFileVersion": version,
        "Mesh.Binary": binary,
        "PostProcessing.Binary": binary,
        "Mesh.MeshSizeMin": 2,
    }
    for name, value in options.items():
        gmsh.option.setNumber(name, value)
    gmsh.model.occ.addBox(0, 0, 0, 3, 4, 5)
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.generate(3)
    gmsh.model.mesh.setOrder(order)
    tags, points, _ = gmsh.model.mesh.getNodes()
    view = gmsh.view.add("f")
    for step in range(2):
        values = points.reshape(-1, 3) @ slopes + step
        owners, values = tags[::-1], values[::-1]
        if section == "ElementNodeData":
            _, (owners,), (nodes,) = gmsh.model.mesh.getElements(3)
            values = values[np.argsort(tags[::-1])][nodes - 1]
        gmsh.view.addHomogeneousModelData(view, step, "", section, owners, values, time=step / 2, numComponents=1)
    gmsh.view.write(view, path)
    gmsh.finalize()


if __name__ == "__main__":
    path, version, binary, order, section, *slopes = sys.argv[1:]
    write(path, float(version), int(binary), int(order), section, np.array(slopes, float))
