"""What maps to a point, a polyline or a polygon of the range, straight from the mesh and with no Reeb space.

- `public` is what users call; `probe` asks one mesh; parts have a `record` and `files`
- `index` groups the tets, with a box in the range around each group
- `course` is the polyline or polygon, and its exact predicates; `regions` checks what users give for one
- `nodes` are the points of a result, each named by where it lies, so that neighbouring tets weld
- `cutter` cuts one tet, and `patches` fills a piece of a face; the surfaces and solids of sheets use these too
- `lines` are fibers; `walls` are fiber surfaces; `caps` close those at the boundary of the mesh
- `parts` are the connected solids that walls and caps enclose, and `volumes` and `integrals` measure them
"""
