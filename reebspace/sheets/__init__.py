"""The exact Reeb space: its sheets, and what follows from them.

- `computing` and `public` are what users call; `method` is the order of the stages, which gives a `record`
- `edges` and `arrangement` are the two exact methods, and `fibers` moves a fiber for the first and for queries
- Both give a `solution`: the `fences` that bound sheets, and the `table` of those; `measure` has corners and areas
- `segmentation`: the sheet of each vertex; `volumes`: how much of the mesh each sheet has
- `attachments`: the graph of sheets; `simplification` merges small ones into *groups*
- `rings`: closed outlines; `filling`: the surfaces within those; `solids`: a sheet's shape in space
- `queries`: fibers and fiber surfaces with their sheets; `degeneracies`: the ties of an input
- `files` writes a folder, with the `columns` of its tables, its `pictures` and its `store`; `figures` are for print
"""
