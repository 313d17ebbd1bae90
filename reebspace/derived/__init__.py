"""What is derived from a computed result, as plain arrays.

- `segmentation`: the sheet of each vertex; `attachments`: the graph of sheets; `simplification`: merging small ones
- `polylines`, `surfaces`: fibers and fiber surfaces; `filling`: sheets as triangles
- `grouping`: from a net to features; `measures`, `shells`: their sizes and their surfaces
- `degeneracies`: how many ties an input has
"""
