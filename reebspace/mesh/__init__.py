"""A mesh with two fields, and its Jacobi edges.

- `choosing`, `budget`, `selection`, `validity`: from a dataset to a cropped and repaired `bivariate.Bivariate`
- `joining`: one solid of a mesh in parts
- `grid`, `torus`, `tets`: the kinds of domain; `complex`: the one form in which kernels see them
- `scan`: two fields on a grid that is too large to hold; `stack`: labels of its vertices, compressed
- `simplex_parts`, `gluing`, `adjacency`: the faces and edges of listed tets, how they meet, and their tables
- `locality`: an order in space; `fetching`: loading listed tets ahead of a walk
- `ring`: the triangles around an edge, and its strands; `jacobi`: which edges are Jacobi edges
- `cutout`: which points of its input a grid has; `embedding`: a domain as a body in space; `boundary`: its outside
- `sections`: how a plane cuts a tet; `overlaps`: the volume that two meshes share; `degeneracies`: counting ties
- `extents`: the volume and the place of labelled vertices
- `union_find`, `equal_rows`: two tools that everything uses
"""
