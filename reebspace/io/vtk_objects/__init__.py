"""VTK's data objects as datasets.

- `convert` is the way in, for `grids` and for the unstructured blocks that `pieces` joins
- `layers`: blocks that are one mesh; `partial`: arrays that only some blocks have
- `cells` cuts cells into tets; `polyhedra` does so where that needs more points
- `contouring`: surfaces around sets of vertices; `nearest`: nearest neighbours; `polygons`: reads ours back
- `arrays`: VTK's as NumPy's; `ghosts`: the layers that pieces of a grid share
"""
