"""The Joint Contour Net: the Reeb space at a scale, computed without any sheet. docs/features.md has the definitions.

- `method` runs it all, block by block, and `graph` is the form of its result
- In a block, `footprints` finds the cells of a tet, and `labelling` joins those pieces
- `classes` groups the nodes at a scale
"""
