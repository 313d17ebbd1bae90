"""A mesh with two fields.

- `loading`, `choosing`, `budget`, `selection`, `validity`: from a source to a cropped and repaired `bivariate`
- `joining`: one solid of a mesh in parts
- `grid`, `torus`, `tets`: the kinds of domain; `complex`: the one form in which kernels see them
- `tilts`: how the scheme `tilt` moves each vertex
- `scan`: two fields on a grid that is too large to hold; `stack`: labels of its vertices, compressed
- `gluing`, `adjacency`: how listed tets meet, and their tables; `fetching`: loading those ahead of a walk
- `graph`: the vertices with their neighbours; `merge_tree`: that of a field on those; `locality`: an order in space
- `ring`: the triangles around an edge, and its strands; `jacobi_edges`: which edges are those
- `sections`: how a plane cuts a tet
- `embedding`: a domain as a body in space; `shells`: surfaces of triangles
- `extents`: the volume and the place of labelled vertices; `overlaps`: the volume that two meshes share
- `union_find`, `equal_rows`: two tools that everything uses
"""
