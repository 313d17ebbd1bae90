"""What is derived from exact sheets, as plain arrays.

- `segmentation`: the sheet of each vertex; `volumes`: how much of the mesh each sheet has
- `attachments`: the graph of sheets; `simplification`: merging small ones
- `polylines`, `surfaces`: fibers and fiber surfaces with their sheets
- `rings`: closed outlines; `filling`: the surfaces within those
- `runs`: fiber components that move along a segment; `walls`: what they sweep; `marks`: how its nodes are named
- `solids`: the closed surface of a sheet, from the runs of its `outline`, and from `caps` on the `outer_faces`;
  `fins` takes out what has no thickness
"""
