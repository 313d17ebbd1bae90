"""VTK's data objects as datasets.

- `convert` is the way in, for `grids` and for the unstructured blocks that `pieces` joins
- `cells` cuts cells into tets; `polyhedra` does so where that needs more points
- `contouring`: surfaces around sets of vertices; `polygons`: reads ours back; `arrays`: VTK's as NumPy's
"""
