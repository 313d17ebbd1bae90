"""The Joint Contour Net: the Reeb space at a scale, computed without any sheet. docs/features.md has the definitions.

- `method` runs it all, and `graph` is the form of its result
- `blocks` cuts the mesh into parts. In each, `footprints` finds the cells of a tet, and `labelling` joins those pieces
- `stitching` joins the parts
- `classes` groups the nodes at a scale
"""
