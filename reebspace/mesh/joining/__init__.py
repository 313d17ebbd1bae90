"""Makes one solid of a mesh that its solver wrote in parts. Fibers would otherwise end at every seam.

`seams` is the way in, for listed meshes and for grids. `method` runs the steps:
- `border` finds the outside and its points that are in one place; `walls` tells a crack from a thin wall by the fields
- `contacts` finds the faces that lie on each other without matching, and `recutting` cuts their cells to fit
- `probing` finds where cells reach into each other

They share `boxes`, the search for what is near.
"""
