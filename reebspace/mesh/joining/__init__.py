"""Makes one solid of a mesh that its solver wrote in parts. Fibers would otherwise end at every seam.

`seams` is the way in, for listed meshes and for grids. `method` runs the steps:
- `twins` finds the points that are in one place, and `walls` tells a crack from a thin wall by the fields
- `diagonals` joins squares that their two sides cut differently
- `contacts` finds the faces that lie on each other without matching, and `recutting` cuts their cells to fit;
  `remainders` fills what is left of a face that is only partly covered
- `probing` finds where cells reach into each other

They share `border`, the outside of a mesh, and `boxes`, the search for what is near. `fields` evaluates the user's
fields before and after the joining.
"""
